"""What the report's maps and sections need of any field in one zone."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from grf_plugin.data.cell_data import CellData
from grf_plugin.findings import Place, RegionName
from grf_plugin.io.stored import StoredField
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.region import LatentField
from grf_plugin.reporting.finished_run import FinishedRun
from grf_plugin.reporting.sample import Sample, owners


class ZoneView:
    """One field in one zone, as the report's pictures show it: the cells to look at, the data, and the findings.

    An updated ensemble need not follow the job's model, nor need one whose realizations have settings of their
    own. `follows_model` is false for both.
    """

    is_skewed = False

    def __init__(self, run: FinishedRun, regions: Sequence[LatentField], data: Sequence[CellData]) -> None:
        self.is_updated, self.follows_model = run.is_updated, not (run.is_updated or run.varying)
        self.regions, self.zone = regions, regions[0].extent.zone
        extent = regions[0].extent
        self.name = extent.name if extent.realized_by else RegionName(self.zone.name)
        self.label = str(self.name)
        names = {region.extent.name for region in regions}
        self.findings = [
            own._replace(place=Place(extent.field, here))
            for own in run.findings
            if own.kind != "note" and own.place.subject == extent.field
            if (here := tuple(name for name in own.place.regions if name in names))
        ]
        self.length_unit = self.zone.geometry.unit
        self.sample = Sample(regions)
        self.stated_error, self.undefined = 0.0, 0
        self.first: tuple[int, Array, Array] | None = None  # a realization's number, layer and section
        self._shown = [owners(regions, axes) >= 0 for axes in (self.sample.layer, self.sample.section)]
        self.data_cells = np.vstack([np.zeros((0, 3), int), *(part.cells for part in data)])
        self.data_values = np.concatenate([[], *(part.values for part in data)])
        self.data_origins = np.concatenate([[], *(part.origins for part in data)])
        # A map shows the wells of all facies.
        others = run.ensemble.layout.regions[extent.field] if extent.realized_by else ()
        mapped = [own.data for own in others if own.data and own.extent.zone is self.zone] or data
        self.well_cells = np.vstack([np.zeros((0, 3), int), *(part.cells for part in mapped)])
        self.well_origins = np.concatenate([[], *(part.origins for part in mapped)])

    def _read_layer(self, number: int, stored: StoredField) -> Array:
        """The first realization's is kept, with its section."""
        layer = np.where(self._shown[0], stored.block(self.sample.layer), np.nan)
        if self.first is None:
            self.first = number, layer, np.where(self._shown[1], stored.block(self.sample.section), np.nan)
        return layer
