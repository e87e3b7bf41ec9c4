"""One zone of a discrete field: its Gaussian fields, its wells as intervals, and the cut into facies."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from grf_plugin.data.cell_data import CellData
from grf_plugin.errors import GrfError
from grf_plugin.facies.legend import Legend
from grf_plugin.facies.proportions import average
from grf_plugin.facies.rule import Rule
from grf_plugin.grids.extent import Extent
from grf_plugin.numerics.arrays import Array, Window, cells_within, relative_to
from grf_plugin.numerics.threads import blocks, parallel
from grf_plugin.pipeline.region import Region
from grf_plugin.transforms.distributions import Transform
from grf_plugin.transforms.scores import ScoredData
from grf_plugin.transforms.trends import in_window

if TYPE_CHECKING:
    from grf_plugin.conditioning.alternatives import Alternatives

# A datum's interval of scores is widened to this, as the sampler bounces without end between closer walls.
# It is that of a facies of about 1 %, and moves the score by at most 0.015 std.
_THINNEST = 0.03


class Truncation:
    """`regions` are the Gaussian fields. `proportions` broadcast to the zone, and `shares` are their averages."""

    def __init__(
        self,
        field: str,
        extents: Sequence[Extent],
        rule: Rule,
        proportions: Mapping[str, Array],
        legend: Legend,
        data: CellData | None,
    ) -> None:
        self.extent, self.rule, self.proportions, self.data = extents[0], rule, proportions, data
        self.shares = {name: average(values, self.extent.zone) for name, values in proportions.items()}
        placed = {place.facies for place in rule.places}
        if left_out := [name for name, share in self.shares.items() if share and name not in placed]:
            raise GrfError(f"the rule has no place for {left_out[0]}. Add it, or give it the proportion 0")
        self._codes = np.array([legend.codes[place.facies] for place in rule.places], np.float32)
        self._thresholds = rule.thresholds(proportions)
        # For each Gaussian field, the data that bound it.
        self._rows: list[Array] = [np.zeros(0, bool)] * len(extents)
        if data:
            self._find_boxes(data, legend)
        self.regions = [
            Region(field, extent, Transform(extent.settings, 0.0, 1.0), data[rows] if data else None)
            for extent, rows in zip(extents, self._rows, strict=True)
        ]
        if data:
            boxes = self._alternatives.draw(0) if self._alternatives else self._is_open.argmax(axis=1)
            for region, scored in self._scored(boxes).items():
                region.scored = scored

    def _find_boxes(self, data: CellData, legend: Legend) -> None:
        in_zone, shape = tuple(self.extent.in_zone(data.cells).T), self.extent.zone.shape
        at_data = {name: np.broadcast_to(values, shape)[in_zone] for name, values in self.proportions.items()}
        low, high = self.rule.intervals(at_data, len(data))
        self._is_open = (high > low).all(axis=2) & (self._codes == data.values[:, None])
        _refuse_impossible(data[~self._is_open.any(axis=1)], legend)
        is_open = self._is_open[..., None]
        low, high = np.where(is_open, low, 0), np.where(is_open, high, 0)
        self._exact = low, high
        margin = is_open * np.maximum(_THINNEST - (high - low), 0) / 2
        self._low, self._high = low - margin, high + margin
        is_bounded = is_open & (np.isfinite(low) | np.isfinite(high))
        self._rows = list(is_bounded.any(axis=1).T)

    @functools.cached_property
    def _alternatives(self) -> Alternatives | None:
        """None unless a datum's facies stands in several places."""
        if not self.data or self._is_open.sum(axis=1).max() == 1:
            return None
        from grf_plugin.conditioning.alternatives import Alternatives

        return Alternatives([region.correlation(self.data.cells) for region in self.regions], *self._exact)

    def _scored(self, boxes: Array) -> dict[Region, ScoredData]:
        low, high = (ends[np.arange(len(boxes)), boxes] for ends in (self._low, self._high))
        return {
            region: KnownIntervals(low[rows, field], high[rows, field])
            for field, (region, rows) in enumerate(zip(self.regions, self._rows, strict=True))
            if rows.any()
        }

    def draw_intervals(self, seed: int) -> dict[Region, ScoredData]:
        """One realization's, where they are not the same in all."""
        return self._scored(self._alternatives.draw(seed)) if self._alternatives else {}

    def to_codes(self, scores: Sequence[Array], window: Window) -> Array:
        """From the Gaussian fields in a window of the grid. Overwrites the first of them."""
        in_zone, codes = relative_to(window, self.extent.window), scores[0]
        thresholds = {item: in_window(np.atleast_3d(own), in_zone) for item, own in self._thresholds.items()}
        axis = int(np.argmax(np.where(np.array(codes.shape) > 1, codes.strides, 0)))  # the outermost

        def truncate(block: slice) -> None:
            i, j, k = (block if n == axis else slice(None) for n in range(3))
            local = {item: in_window(own, (i, j, k)) for item, own in thresholds.items()}
            codes[i, j, k] = self._codes.take(self.rule.truncate([own[i, j, k] for own in scores], local))

        parallel(
            truncate, blocks(codes.shape[axis], codes.size // codes.shape[axis]), self.regions[0].threads
        )
        if self.data:  # a thin interval is widened, or can be lost to float32
            inside, local = cells_within(self.data.cells, window)
            codes[local] = self.data.values[inside]
        return codes


def _refuse_impossible(data: CellData, legend: Legend) -> None:
    if not data:
        return
    name = legend.names[int(data.values[0])]
    found = f"{data.origins[0]} has {name} in cell {tuple((data.cells[0] + 1).tolist())}"
    others = f" (and {len(data) - 1:,} more cells are like that)" if len(data) > 1 else ""
    if name in legend.codes:
        problem, mend = "where its proportion is 0", "Give it a proportion there"
    else:
        problem = f"but the field's facies are {legend.listing}"
        mend = "Use the log's own names or codes in proportions"
    raise GrfError(f"{found}, {problem}{others}. {mend}, or leave its code out with `missing`")


class KnownIntervals(ScoredData):
    """Data that are intervals of scores from the start."""

    def __init__(self, low: Array, high: Array) -> None:
        from scipy.special import ndtr, ndtri

        self.low, self.high = low, high
        self.is_interval = self._is_exact = np.ones(len(low), bool)
        self.scores = np.clip(ndtri(((ndtr(low) + ndtr(high)) / 2).clip(1e-15, 1 - 1e-15)), low, high)
        self.errors = np.zeros(len(low))
