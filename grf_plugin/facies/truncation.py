"""A truncation rule at the proportions of one zone: from Gaussian fields to facies, and from wells to intervals."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from grf_plugin.data.cell_data import CellData
from grf_plugin.errors import GrfError, and_more, cell_name
from grf_plugin.facies.legend import Legend
from grf_plugin.facies.proportions import average
from grf_plugin.facies.rule import Rule
from grf_plugin.grids.extent import Extent
from grf_plugin.numerics.arrays import Array, Window, at_cells, cells_within, relative_to, slabs
from grf_plugin.numerics.threads import parallel
from grf_plugin.transforms.distributions import ScoredData, known_intervals

# A datum's interval of scores is widened to this, as the sampler bounces without end between closer walls.
# It is that of a facies of about 1 %, and moves the score by at most 0.015 std.
_THINNEST = 0.03


class Truncation:
    """Cuts the Gaussian fields of one zone into facies.

    `proportions` broadcast to the zone, and `shares` are their averages. `low` and `high` bound the scores of
    each datum, as [datum, place in the rule, Gaussian field]; `is_open` marks the places that hold its facies.
    """

    def __init__(
        self,
        extent: Extent,
        rule: Rule,
        proportions: Mapping[str, Array],
        legend: Legend,
        data: CellData | None,
    ) -> None:
        self.extent, self.rule, self.proportions, self.data = extent, rule, proportions, data
        self.legend = legend
        self.shares = {name: average(values, extent.zone) for name, values in proportions.items()}
        placed = {place.facies for place in rule.places}
        if left_out := [name for name, share in self.shares.items() if share and name not in placed]:
            raise GrfError(f"the rule has no place for {left_out[0]}. Add it, or give it the proportion 0")
        self._codes = np.array([legend.codes[place.facies] for place in rule.places], np.float32)
        self._thresholds = rule.thresholds(proportions)
        if data:
            low, high = rule.intervals(self.proportions_at(data.cells), len(data))
            self.is_open = (high > low).all(axis=2) & (self._codes == data.values[:, None])
            _refuse_impossible(data[~self.is_open.any(axis=1)], legend)
            self.low, self.high = (np.where(self.is_open[..., None], end, 0) for end in (low, high))

    def proportions_at(self, cells: Array) -> dict[str, Array]:
        """Each facies' proportion in the rows (i, j, k) of the grid."""
        in_zone = tuple(self.extent.in_zone(cells).T)
        return {name: at_cells(values, in_zone) for name, values in self.proportions.items()}

    def intervals(self, places: Array) -> list[ScoredData | None]:
        """For each Gaussian field, the data that bound it, if each datum lies in this one of its places."""
        assert self.data is not None
        is_bounded = (self.is_open[..., None] & (np.isfinite(self.low) | np.isfinite(self.high))).any(axis=1)
        low, high = (end[np.arange(len(places)), places] for end in (self.low, self.high))
        margin = np.maximum(_THINNEST - (high - low), 0) / 2
        low, high = low - margin, high + margin
        return [
            known_intervals(self.data.cells[rows], low[rows, field], high[rows, field])
            if rows.any()
            else None
            for field, rows in enumerate(is_bounded.T)
        ]

    def nearest_places(self, scores: Array) -> Array:
        """For each datum, the place of its facies that these scores, as [datum, field], lie in or nearest to."""
        outside = np.maximum(self.low - scores[:, None], scores[:, None] - self.high).clip(0)
        return np.asarray(np.where(self.is_open, np.square(outside).sum(axis=2), np.inf).argmin(axis=1))

    def moved_to(self, other: Truncation, scores: Sequence[Array]) -> list[Array]:
        """The scores that `other` cuts into the same facies. Each keeps its place's box, and its share of each side."""
        from scipy.special import ndtr, ndtri

        numbers, moved = self.rule.truncate(scores, self._thresholds), [own.copy() for own in scores]
        here, there = (dict(self.rule.boxes(own.proportions)) for own in (self, other))
        for number, place in enumerate(self.rule.places):
            inside = numbers == number
            for field, sides in enumerate(zip(here[place], there[place], strict=True)):
                low, high, new_low, new_high = (
                    np.broadcast_to(end, inside.shape)[inside] for side in sides for end in side
                )
                share = (ndtr(scores[field][inside].astype(float)) - low) / np.maximum(high - low, 1e-300)
                moved[field][inside] = ndtri(
                    (new_low + share.clip(0, 1) * (new_high - new_low)).clip(1e-15, 1 - 1e-15)
                )
        return moved

    def to_codes(self, scores: Sequence[Array], window: Window, threads: int) -> Array:
        """The facies in a window of the grid, from the Gaussian fields there. Overwrites the first of them."""
        in_zone, codes = relative_to(window, self.extent.window), scores[0]
        thresholds = {item: at_cells(np.atleast_3d(own), in_zone) for item, own in self._thresholds.items()}

        def truncate(slab: Window) -> None:
            local = {item: at_cells(own, slab) for item, own in thresholds.items()}
            codes[slab] = self._codes.take(self.rule.truncate([own[slab] for own in scores], local))

        parallel(truncate, slabs(codes), threads)
        if self.data:  # a thin interval is widened, or can be lost to float32
            inside, local = cells_within(self.data.cells, window)
            codes[local] = self.data.values[inside]
        return codes


def _refuse_impossible(data: CellData, legend: Legend) -> None:
    if not data:
        return
    name = legend.names[int(data.values[0])]
    if name in legend.codes:
        problem, mend = "where its proportion is 0", "Give it a proportion there"
    else:
        problem = f"but the field's facies are {legend.listing}"
        mend = "Use the log's own names or codes in proportions"
    found = and_more(f"{data.origins[0]} has {name} in {cell_name(data.cells[0])}", len(data))
    raise GrfError(f"{found}, {problem}. {mend}, or leave its code out with `missing`")
