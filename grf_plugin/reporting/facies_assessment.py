"""Gathers what the report shows for a discrete field in one zone."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from grf_plugin.io.stored import StoredField
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.field import FaciesField
from grf_plugin.pipeline.region import FaciesRegion
from grf_plugin.reporting.facies_expectation import Shares, expected_shares, targets
from grf_plugin.reporting.finished_run import FinishedRun
from grf_plugin.reporting.sample import ZoneView, cells_of, owners

_MOST_CELLS = 500_000
_MOST_LAYERS = 50  # that are tested one by one
_ZONE_BATCHES = 8  # of cells, which give the wells' pull to about half a per cent
_LEAST_TREND = 0.01  # above a layer's mean, for a cell to count as one where a facies is favoured


@dataclass(frozen=True, eq=False)
class Part:
    """Cells whose proportions are tested together. `found` has the facies' shares in each realization."""

    label: str
    rows: Array
    expected: Shares
    found: list[Array]


class FaciesAssessment(ZoneView):
    """A facies field in one zone. Arrays by facies are in the order of `names`; `layers` go by the grid's index."""

    def __init__(self, run: FinishedRun, field: FaciesField, region: FaciesRegion) -> None:
        truncation = region.truncation
        super().__init__(run, region.latents, [truncation.data] if truncation.data else [])
        self.field, self.truncation = field.config, truncation
        self.names, self.codes = list(field.legend.codes), np.array(list(field.legend.codes.values()))
        self.prior: FaciesAssessment | None = None
        self.count, self.forbidden = 0, np.zeros(len(self.names), int)
        self.misses = np.zeros(len(self.data_values), int)  # realizations, for each data cell
        self._in_layer = np.zeros((len(self.names), *self._shown[0].shape))
        self._axes = [range(run.start, run.stop) for run in truncation.extent.window]
        step = math.ceil(math.sqrt(truncation.extent.size / _MOST_CELLS))
        self._axes[:2] = [axis[::step] for axis in self._axes[:2]]
        self._filled = owners(self.regions[:1], self._axes) >= 0
        cells = cells_of(self._axes)[self._filled]
        wanted = targets(truncation, self.names, cells)
        self._is_forbidden = wanted == 0

        def part(label: str, rows: Array, batches: int) -> Part:
            shares = expected_shares(run.ensemble.layout, region, self.names, cells[rows], batches)
            return Part(label, np.flatnonzero(rows), shares, [])

        self.whole = part("the zone", np.ones(len(cells), bool), _ZONE_BATCHES)
        layers, in_layer, sizes = np.unique(cells[:, 2], return_inverse=True, return_counts=True)
        self.layers = {
            int(k): part(f"layer {k + 1}", cells[:, 2] == k, 1)
            for k in layers[:: -(-len(layers) // _MOST_LAYERS)]
        }
        # A map that is mirrored keeps the proportions of the zone and of each layer.
        self.favoured = [
            part(f"the cells that favour {name}", rows, 2)
            for name, own in zip(self.names, wanted, strict=True)
            if (rows := own > (np.bincount(in_layer, own) / sizes)[in_layer] + _LEAST_TREND).any()
        ]

    def add(self, number: int, stored: StoredField, partners: Mapping[str, StoredField]) -> None:
        """Count one realization in. Facies need no other field, so there are no `partners`."""
        self.count += 1
        self._in_layer += self._read_layer(number, stored) == self.codes[:, None, None, None]
        is_facies = stored.block(self._axes)[self._filled] == self.codes[:, None]
        self.undefined += int(np.count_nonzero(~is_facies.any(axis=0)))
        self.forbidden += np.count_nonzero(is_facies & self._is_forbidden, axis=1)
        for part in (self.whole, *self.layers.values(), *self.favoured):
            part.found.append(is_facies[:, part.rows].mean(axis=1))
        if self.data_values.size:
            self.misses += stored.at(self.data_cells) != self.data_values

    @property
    def probabilities(self) -> Array:
        """Each facies' share of the realizations, in the layer that is shown."""
        return np.where(self._shown[0], self._in_layer / self.count, np.nan)
