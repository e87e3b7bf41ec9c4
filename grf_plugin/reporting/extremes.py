"""Finds values that neither chance nor the data explain, as where kriging has swung in a corner."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.region import Region
from grf_plugin.reporting.expectation import as_stored, can_predict, moments, to_scores, to_values
from grf_plugin.reporting.sample import cells_of

_FARTHEST = 7.0  # std; one in 400 billion values lies beyond
_LINES = 40  # along each axis of the zone. A swing is smooth, so they meet it
_KEPT = 100  # of the most extreme values


class Extreme(NamedTuple):
    """One value far from the mean, and where it is."""

    score: float
    value: float
    cell: tuple[int, ...]
    realization: int


class Extremes:
    """The most extreme values of a zone. It looks at the block, and at a coarse lattice over the whole zone."""

    def __init__(self, layout: Layout, regions: list[Region]) -> None:
        self._layout, self._regions = layout, regions
        whole = [range(run.start, run.stop) for run in regions[0].extent.window]
        self._coarse = [axis[:: -(-len(axis) // _LINES)] for axis in whole]
        self._kept: list[Extreme] = []
        # Without a sill or data, a field may wander anywhere.
        self._is_bounded = can_predict(layout, regions[0].field) and not any(
            region.variogram.is_intrinsic and not region.data for region in regions
        )

    def add(self, number: int, read: Callable[[list[range]], Array], cells: Array, scores: Array) -> None:
        """Count one realization in. `scores` are those of the block's `cells`."""
        if not self._is_bounded:
            return
        coarse = cells_of(self._coarse).reshape(-1, 3)
        coarse_scores = to_scores(self._regions, read(self._coarse).ravel(), coarse)
        for where, found in ((cells, scores), (coarse, coarse_scores)):
            if np.isnan(found).all():
                continue
            rows = [np.nanargmin(found), np.nanargmax(found)]
            values = to_values(self._regions, found[rows], where[rows])
            self._kept += [
                Extreme(float(found[row]), float(value), tuple(where[row].tolist()), number)
                for row, value in zip(rows, values, strict=True)
            ]
        self._kept = sorted(self._kept, key=lambda extreme: -abs(extreme.score))[:_KEPT]

    def worst(self) -> Extreme | None:
        """The farthest of those that are beyond what the job can give in their cell."""
        if not self._kept:
            return None
        cells, scores = (
            np.array([one.cell for one in self._kept]),
            np.array([one.score for one in self._kept]),
        )
        mean, covariance = moments(self._layout, (self._regions[0].field, cells), like=self._regions[0])
        # Near data the kriging std is smaller, but there the misfit and the variogram are the sharper tests.
        reach = _FARTHEST * np.sqrt(np.diag(covariance).clip(1))
        low, high = as_stored(self._regions, np.array([mean - reach, mean + reach]), cells)
        is_beyond = (scores < low - 0.01) | (scores > high + 0.01)  # a value at a limit has been rounded
        return self._kept[int(is_beyond.argmax())] if is_beyond.any() else None
