"""Judges each sample of a field, before it is averaged into a cell, by the settings and by the other samples."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from grf_plugin.data import outliers
from grf_plugin.data.cell_data import CellData, Unblocked
from grf_plugin.data.outliers import ABSURD, FAR
from grf_plugin.errors import GrfError, listing
from grf_plugin.findings import Finding, RegionName
from grf_plugin.numerics.arrays import Array, rows_among
from grf_plugin.pipeline.region import Region, place_of

_KEEP = "If the values are right, set outliers: keep on that source"


def standardized(region: Region, data: CellData) -> tuple[Array, Array]:
    """How many std each value lies from the mean: as a normal score, and in the field's own unit.

    A measurement error widens the std. Under ordinary kriging the data's own level stands for the mean, and
    so it does for a fitted mean, which a stray pulls along.
    """
    transform, where = region.transform, tuple(data.at.T)
    mean, std = transform.moments(where)
    with np.errstate(all="ignore"):  # std may be 0, and a lognormal field's sample negative
        linear = (data.values - mean) / std
        scores = transform.to_scores(data.values, where)
        errors = transform.error_scores(data.values, data.errors, where)
        has_score = np.isfinite(scores)
        if (region.is_ordinary or "mean" in region.settings.fitted_keys) and has_score.any():
            linear, scores = linear - _level(linear[has_score]), scores - _level(scores[has_score])
        linear = np.nan_to_num(linear / np.hypot(1, data.errors / std), posinf=0, neginf=0)
        return np.where(has_score, scores / np.hypot(1, errors), linear), linear


def _level(scores: Array) -> float:
    """The median; of two middle values, the one nearer to the mean."""
    ordered = np.sort(scores)
    return float(min(ordered[(len(ordered) - 1) // 2], ordered[len(ordered) // 2], key=abs))


@dataclass(frozen=True, eq=False)
class _Group:
    """Samples that stand out together, as `rows` marks them. `distances` is in std, for all samples."""

    rows: Array
    distances: Array
    is_percent: bool = False


class Outliers:
    """The samples of one field that lie far from its settings or from the rest.

    `_scores` and `_linear` are as from `standardized`, and NaN where there is no std.
    `_linear` is NaN under a fitted std too, which cannot speak for the values that it was fitted to.
    """

    def __init__(self, regions: Sequence[Region], samples: Unblocked) -> None:
        self._regions, self._samples, self._values = regions, samples, samples.data.values
        self._owner = np.zeros(len(self._values), int)
        self._scores, self._linear = np.full((2, len(self._values)), np.nan)
        for number, region in enumerate(regions):
            own = region.extent.takes(samples.data.cells, samples.data.facies)
            self._owner[own] = number
            if region.data:
                if region.has_std:
                    self._scores[own], self._linear[own] = standardized(region, samples.data[own])
                if "std" in region.settings.fitted_keys:
                    self._linear[own] = np.nan
        self._strays = self._find_strays()

    def refuse(self) -> None:
        """Raise GrfError for a minority that lies absurdly far from the rest."""
        for group in (*self._strays, self._past_absurd()):
            rows = group.rows & (group.distances > ABSURD) & ~(np.abs(self._linear) <= ABSURD)
            if rows.any() and self._is_minority(group.rows):
                raise GrfError(f"data: {self._describe(group, 'the other data')}. {_KEEP}")

    def findings(self, explained: Collection[RegionName]) -> Iterator[Finding]:
        """The samples that lie far out. The settings of the `explained` regions are known not to fit their data."""
        left = np.array([region.extent.name not in explained for region in self._regions])[self._owner]
        for group in self._strays:
            yield self._finding(group, f"{self._describe(group, 'the other data')}. {_KEEP}")
            left &= ~group.rows
        group = _Group(left & self._past_far(), np.abs(self._scores))
        if group.rows.any():
            ordinary = self._regions[self._owner[self._worst(group)]].is_ordinary
            problem = self._describe(group, "the data's level" if ordinary else "the mean")
            yield self._finding(group, f"{problem}. Or raise std. {_KEEP}")

    def _finding(self, group: _Group, text: str) -> Finding:
        return Finding(
            "warning", place_of([self._regions[n] for n in np.unique(self._owner[group.rows])]), text
        )

    def _find_strays(self) -> list[_Group]:
        """By the data alone, as a fitted or empirical distribution stretches to take in any value."""
        values, found = self._values, []
        rest = ~outliers.codes_among(values)
        found.append((~rest, False))
        percent = np.zeros(len(values), bool)
        percent[rest] = outliers.in_percent(values[rest], self._samples.origins[rest])
        rest &= ~percent
        apart = np.zeros(len(values), bool)
        apart[rest] = outliers.detached(values[rest])
        rest &= ~apart
        # The settings may expect such values, and a zone or facies may have a level of its own.
        expected = (np.abs(self._scores) <= FAR) & ~np.isnan(self._linear)
        for rows, is_percent in ((percent, True), (apart, False)):
            if np.isin(self._owner[rows], self._owner[rest]).any():
                found.append((rows & ~expected, is_percent))
        found = [(rows & ~self._samples.vouched, is_percent) for rows, is_percent in found]
        if not any(rows.any() for rows, _ in found) or not outliers.distinct_std(values[rest]):
            return []
        scale = np.hypot(1, self._samples.data.errors / outliers.distinct_std(values[rest]))
        distances = outliers.distances(values, values[rest]) / scale
        groups = (_Group(rows, distances, is_percent) for rows, is_percent in found if rows.any())
        return [one for one in groups if (distances[one.rows] > FAR).any() or self._is_negative(one.rows)]

    def _is_negative(self, rows: Array) -> bool:
        """A code among permeabilities is near them in std, and still impossible."""
        return bool((self._values[rows] < -FAR * self._samples.data.errors[rows]).all())

    def _past_absurd(self) -> _Group:
        """By the settings' std, or by that of the rest if that is wider."""
        far = (np.abs(self._linear) > ABSURD) & (np.abs(self._scores) > FAR)
        rest = ~far & ~np.isnan(self._linear)
        if not far.any() or not rest.any():
            return _Group(np.zeros(len(far), bool), self._linear)
        distances = np.abs(self._linear - np.median(self._linear[rest])) / max(1, self._linear[rest].std())
        beyond = (self._values < self._values[rest].min()) | (self._values > self._values[rest].max())
        return _Group(far & beyond & ~self._samples.vouched, distances)

    def _past_far(self) -> Array:
        """Samples vary more than cells. So one counts if its cell is far too, or if it is far from the others."""
        far = (np.abs(self._scores) > FAR) & ~self._samples.vouched
        for number in np.unique(self._owner[far]):
            region, own = self._regions[number], self._owner == number
            assert region.data is not None
            near = self._scores[own & ~far]
            reach = FAR * max(1, near.std()) if near.size else FAR
            far_cells = region.data.cells[np.abs(standardized(region, region.data)[0]) > FAR]
            in_far_cell = rows_among(self._samples.data.cells[own], far_cells) >= 0
            far[own] &= in_far_cell | (np.abs(self._scores[own]) > reach)
        return np.asarray(far)

    def _is_minority(self, rows: Array) -> bool:
        """Of the samples; or of the wells and tables, since one dense log may outnumber all the others."""
        origins = self._samples.origins
        clean = np.setdiff1d(origins, origins[rows])
        return bool(2 * rows.sum() <= len(rows) or clean.size > np.unique(origins[rows]).size)

    def _worst(self, group: _Group) -> int:
        return int(np.where(group.rows, group.distances, -1).argmax())

    def _describe(self, group: _Group, reference: str) -> str:
        data, row = self._samples.data, self._worst(group)
        distance = group.distances[row]
        how_far = f"{distance:,.0f} std from {reference}" if distance > FAR else f"unlike {reference}"
        text = f"{data.sample_in_words(row)}, which is {how_far}"
        if others := np.count_nonzero(group.rows) - 1:
            text += f" (and {others:,} more, in {listing(dict.fromkeys(data.origins[group.rows]), 5)})"
        return f"{text}. {self._mend(group, row)}"

    def _mend(self, group: _Group, row: int) -> str:
        value, rest = self._values[row], self._values[~group.rows]
        if group.is_percent:
            return "It looks like percent among fractions: divide those values by 100"
        is_repeated = group.rows.sum() > 1 and np.ptp(self._values[group.rows]) == 0
        if is_repeated or (value < 0 and value.is_integer()) or outliers.is_code(np.array(value)):
            return f"If it stands for no value, add missing: [{value:g}] to its source"
        if rest.size and 0 <= rest.min() <= value / 100 <= rest.max() <= 1 < value:
            return "If it is in percent, divide it by 100; else leave it out with trim: [0, 1]"
        return "Check its unit, or leave it out with trim: [LOW, HIGH]"
