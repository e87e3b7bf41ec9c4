"""What the report's maps and sections need of any field in one zone."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from grf_plugin.data.cell_data import CellData
from grf_plugin.io.stored import StoredField
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.region import Region
from grf_plugin.reporting.finished_run import FinishedRun
from grf_plugin.reporting.sample import Sample, owners


class ZoneView:
    """An updated ensemble need not follow the job's model, nor need one whose realizations have settings of
    their own. `follows_model` is false for both.
    """

    is_skewed = False

    def __init__(self, run: FinishedRun, regions: list[Region], data: Sequence[CellData]) -> None:
        self.is_updated, self.follows_model = run.is_updated, not (run.is_updated or run.varying)
        self.regions, self.zone = regions, regions[0].extent.zone
        self.label = regions[0].extent.label if regions[0].extent.realized_by else f"zone {self.zone.name}"
        self.length_unit = self.zone.geometry.unit
        self.sample = Sample(regions)
        self.stated_error, self.undefined = 0.0, 0
        self.first: tuple[int, Array, Array] | None = None  # a realization's number, layer and section
        self._shown = [owners(regions, axes) >= 0 for axes in (self.sample.layer, self.sample.section)]
        self.data_cells = np.vstack([np.zeros((0, 3), int), *(part.cells for part in data)])
        self.data_values = np.concatenate([[], *(part.values for part in data)])
        self.data_origins = np.concatenate([[], *(part.origins for part in data)])
        # A map shows the wells of all facies.
        in_zone = [
            own for own in run.ensemble.layout.regions[regions[0].field] if own.extent.zone is self.zone
        ]
        mapped = [own.data for own in in_zone if own.data] if regions[0].extent.realized_by else data
        self.well_cells = np.vstack([np.zeros((0, 3), int), *(part.cells for part in mapped)])
        self.well_origins = np.concatenate([[], *(part.origins for part in mapped)])

    def _read_layer(self, number: int, stored: StoredField) -> Array:
        """The first realization's is kept, with its section."""
        layer = np.where(self._shown[0], stored.block(self.sample.layer), np.nan)
        if self.first is None:
            self.first = number, layer, np.where(self._shown[1], stored.block(self.sample.section), np.nan)
        return layer
