"""Judges each sample of a field, before it is averaged into a cell, by the settings and by the other samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from grf_plugin.data import outliers as strays
from grf_plugin.data.cell_data import CellData, Unblocked
from grf_plugin.data.outliers import ABSURD, FAR
from grf_plugin.errors import GrfError
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.region import Region, caution_once

_KEEP = "If the values are right, set outliers: keep on that source"


def standardized(region: Region, data: CellData) -> tuple[Array, Array]:
    """How many std each value lies from the mean: as a normal score, and in the field's own unit.

    A measurement error widens the std. Under ordinary kriging the data's own level stands for the mean, and
    so it does for a fitted mean, which a stray pulls along.
    """
    transform, where = region.transform, tuple(data.cells.T)
    mean, std = transform.moments(where)
    with np.errstate(all="ignore"):  # std may be 0, and a lognormal field's sample negative
        linear = (data.values - mean) / std
        scores = transform.to_scores(data.values, where)
        errors = transform.error_scores(data.values, data.errors, where)
        has_score = np.isfinite(scores)
        if (region.is_ordinary or "mean" in transform.settings.fitted_keys) and has_score.any():
            linear, scores = linear - _level(linear[has_score]), scores - _level(scores[has_score])
        linear = np.nan_to_num(linear / np.hypot(1, data.errors / std), posinf=0, neginf=0)
        return np.where(has_score, scores / np.hypot(1, errors), linear), linear


def _level(scores: Array) -> float:
    """The median; of two middle values, the one nearer to the mean."""
    ordered = np.sort(scores)
    return float(min(ordered[(len(ordered) - 1) // 2], ordered[len(ordered) // 2], key=abs))


@dataclass(frozen=True, eq=False)
class _Finding:
    """`distances` is in std, for all samples; `rows` marks those that are meant."""

    rows: Array
    distances: Array
    is_percent: bool = False


class Outliers:
    """`_scores` and `_linear` are as from `standardized`, and NaN where there is no std.

    `_linear` is NaN under a fitted std too, which cannot speak for the values that it was fitted to.
    """

    def __init__(self, regions: Sequence[Region], samples: Unblocked) -> None:
        self._regions, self._samples, self._values = regions, samples, samples.data.values
        self._owner = np.zeros(len(self._values), int)
        self._scores, self._linear = np.full((2, len(self._values)), np.nan)
        for number, region in enumerate(regions):
            if region.data:
                own = region.extent.takes(samples.data.cells, samples.data.facies)
                self._owner[own] = number
                if region.states_spread:
                    self._scores[own], self._linear[own] = standardized(region, samples.data[own])
                if "std" in region.extent.settings.fitted_keys:
                    self._linear[own] = np.nan
        self._strays = self._find_strays()

    def refuse(self) -> None:
        """A minority that lies absurdly far from the rest."""
        for finding in (*self._strays, self._past_absurd()):
            rows = finding.rows & (finding.distances > ABSURD) & ~(np.abs(self._linear) <= ABSURD)
            if rows.any() and self._is_minority(finding.rows):
                raise GrfError(f"data: {self._describe(finding, 'the other data')}. {_KEEP}")

    def warn(self, explained: Sequence[Region]) -> None:
        """The settings of the `explained` regions are known not to fit their data."""
        left = ~np.isin(self._owner, [self._regions.index(region) for region in explained])
        for finding in self._strays:
            self._caution(finding, f"{self._describe(finding, 'the other data')}. {_KEEP}")
            left &= ~finding.rows
        finding = _Finding(left & self._past_far(), np.abs(self._scores))
        if finding.rows.any():
            ordinary = self._regions[self._owner[self._worst(finding)]].is_ordinary
            problem = self._describe(finding, "the data's level" if ordinary else "the mean")
            self._caution(finding, f"{problem}. Or raise std. {_KEEP}")

    def _caution(self, finding: _Finding, message: str) -> None:
        caution_once([self._regions[number] for number in np.unique(self._owner[finding.rows])], message)

    def _find_strays(self) -> list[_Finding]:
        """By the data alone, as a fitted or empirical distribution stretches to take in any value."""
        values, found = self._values, []
        rest = ~strays.codes_among(values)
        found.append((~rest, False))
        percent = np.zeros(len(values), bool)
        percent[rest] = strays.in_percent(values[rest], self._samples.origins[rest])
        rest &= ~percent
        apart = np.zeros(len(values), bool)
        apart[rest] = strays.detached(values[rest])
        rest &= ~apart
        # The settings may expect such values, and a zone or facies may have a level of its own.
        expected = (np.abs(self._scores) <= FAR) & ~np.isnan(self._linear)
        for rows, is_percent in ((percent, True), (apart, False)):
            if np.isin(self._owner[rows], self._owner[rest]).any():
                found.append((rows & ~expected, is_percent))
        found = [(rows & ~self._samples.vouched, is_percent) for rows, is_percent in found]
        if not any(rows.any() for rows, _ in found) or not strays.spread(values[rest]):
            return []
        scale = np.hypot(1, self._samples.data.errors / strays.spread(values[rest]))
        distances = strays.distances(values, values[rest]) / scale
        findings = (_Finding(rows, distances, is_percent) for rows, is_percent in found if rows.any())
        return [one for one in findings if (distances[one.rows] > FAR).any() or self._is_negative(one.rows)]

    def _is_negative(self, rows: Array) -> bool:
        """A code among permeabilities is near them in std, and still impossible."""
        return bool((self._values[rows] < -FAR * self._samples.data.errors[rows]).all())

    def _past_absurd(self) -> _Finding:
        """By the settings' std, or by the spread of the rest if that is wider."""
        far = (np.abs(self._linear) > ABSURD) & (np.abs(self._scores) > FAR)
        rest = ~far & ~np.isnan(self._linear)
        if not far.any() or not rest.any():
            return _Finding(np.zeros(len(far), bool), self._linear)
        distances = np.abs(self._linear - np.median(self._linear[rest])) / max(1, self._linear[rest].std())
        beyond = (self._values < self._values[rest].min()) | (self._values > self._values[rest].max())
        return _Finding(far & beyond & ~self._samples.vouched, distances)

    def _past_far(self) -> Array:
        """Samples vary more than cells. So one counts if its cell is far too, or if it is far from the others."""
        far = (np.abs(self._scores) > FAR) & ~self._samples.vouched
        for number in np.unique(self._owner[far]):
            region, own = self._regions[number], self._owner == number
            assert region.data is not None
            near = self._scores[own & ~far]
            reach = FAR * max(1, near.std()) if near.size else FAR
            far_cells = region.data.cells[np.abs(standardized(region, region.data)[0]) > FAR]
            cells = self._samples.data.cells[own]
            shape = tuple(cells.max(axis=0) + 1)
            in_far_cell = np.isin(
                *(np.ravel_multi_index(tuple(some.T), shape) for some in (cells, far_cells))
            )
            far[own] &= in_far_cell | (np.abs(self._scores[own]) > reach)
        return np.asarray(far)

    def _is_minority(self, rows: Array) -> bool:
        """Of the samples; or of the wells and tables, since one dense log may outnumber all the others."""
        origins = self._samples.origins
        clean = np.setdiff1d(origins, origins[rows])
        return bool(2 * rows.sum() <= len(rows) or clean.size > np.unique(origins[rows]).size)

    def _worst(self, finding: _Finding) -> int:
        return int(np.where(finding.rows, finding.distances, -1).argmax())

    def _describe(self, finding: _Finding, reference: str) -> str:
        data, row = self._samples.data, self._worst(finding)
        cell = ", ".join(str(index + 1) for index in data.cells[row])
        distance = finding.distances[row]
        how_far = f"{distance:,.0f} std from {reference}" if distance > FAR else f"unlike {reference}"
        text = f"{data.origins[row]} has {data.values[row]:g} in cell ({cell}), which is {how_far}"
        if others := np.count_nonzero(finding.rows) - 1:
            names = list(dict.fromkeys(data.origins[finding.rows]))
            text += f" (and {others:,} more, in {', '.join(names[:5])}{', ...' * (len(names) > 5)})"
        return f"{text}. {self._mend(finding, row)}"

    def _mend(self, finding: _Finding, row: int) -> str:
        value, rest = self._values[row], self._values[~finding.rows]
        if finding.is_percent:
            return "It looks like percent among fractions: divide those values by 100"
        is_repeated = finding.rows.sum() > 1 and np.ptp(self._values[finding.rows]) == 0
        if is_repeated or (value < 0 and value.is_integer()) or strays.is_code(np.array(value)):
            return f"If it stands for no value, add missing: [{value:g}] to its source"
        if rest.size and 0 <= rest.min() <= value / 100 <= rest.max() <= 1 < value:
            return "If it is in percent, divide it by 100; else leave it out with trim: [0, 1]"
        return "Check its unit, or leave it out with trim: [LOW, HIGH]"
