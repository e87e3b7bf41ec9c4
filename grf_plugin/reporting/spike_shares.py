"""The share of a zone's values that lie at a limit, or in a spike of an empirical distribution."""

from __future__ import annotations

import numpy as np

from grf_plugin.numerics.arrays import Array, rows_among
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.region import Region
from grf_plugin.reporting.expectation import (
    Expected,
    can_predict,
    expected_share,
    in_batches,
    moments,
    pooled,
)
from grf_plugin.reporting.presence import Pool, thinned

_BATCHES = 20  # with data the cells differ, and this many give the expected share to half a per cent
_LEAST_SPIKE = 0.05  # of a table; a smaller share could not be told wrong
_SAME = 2e-6  # relative; a value that has been through float32 and a text file


class Spikes:
    """The `expected` and found `shares` of a zone's spikes, by value. The data's own cells are tested elsewhere."""

    def __init__(self, layout: Layout, regions: list[Region], cells: Array, frequency: Array | None) -> None:
        self._values = {region: _spike_values(region) for region in regions}
        self.expected: dict[float, Expected] = {}
        self.shares: dict[float, Pool] = {}
        name = regions[0].field
        if not any(self._values.values()) or not can_predict(layout, name):
            return
        self._free = _without_data(regions, cells) & np.any(
            [region.extent.holds(cells) for region in regions if self._values[region]], axis=0
        )
        frequency = None if frequency is None else frequency[self._free]
        if not (total := int(self._free.sum())) or (frequency is not None and not frequency.any()):
            return
        found: dict[float, list[Expected]] = {value: [] for own in self._values.values() for value in own}
        for batch in in_batches(cells[self._free], _BATCHES, frequency):
            mean, covariance = moments(layout, (name, batch), like=regions[0])
            for value, batches in found.items():
                batches.append(expected_share(mean, covariance, *self._bounds(value, batch), total))
        self.expected = {value: thinned(pooled(batches), frequency) for value, batches in found.items()}
        self.shares = {value: Pool() for value in found}

    def _bounds(self, value: float, cells: Array) -> tuple[Array, Array]:
        """The scores that give this value. The interval is empty in a region that lacks the spike."""
        low, high = np.zeros((2, len(cells)))
        for region in (region for region, values in self._values.items() if value in values):
            own = region.extent.holds(cells)
            values = np.full(own.sum(), value)
            low[own], high[own] = region.transform.score_bounds(values, values, tuple(cells[own].T))
        # Where std is 0 and the mean is at the limit, every score gives it.
        return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)

    def add(self, values: Array) -> None:
        """Count one realization in."""
        for value, shares in self.shares.items():
            own = values[self._free]
            shares.add(np.abs(own[~np.isnan(own)] - value) <= _SAME * abs(value))


def _spike_values(region: Region) -> list[float]:
    if region.variogram.is_intrinsic:  # only differences are predicted
        return []
    (low, high), table = region.transform.limits, region.transform.table
    values = [limit for limit in (low, high) if np.isfinite(limit)]
    if table and region.transform.table_moments == (0, 1):  # else its spikes have moved
        tied, first, counts = np.unique(table.values, return_index=True, return_counts=True)
        wide = table.shares[first + counts - 1] - table.shares[first] >= _LEAST_SPIKE
        values = [limit for limit in values if table.lowest <= limit <= table.highest]
        values += [float(value) for value in tied[wide] if low < value < high]
    return values


def _without_data(regions: list[Region], cells: Array) -> Array:
    taken = np.vstack([np.zeros((0, 3), int), *(region.data.cells for region in regions if region.data)])
    return rows_among(cells, taken) < 0
