"""Gathers what the report shows for a continuous field in one zone."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from grf_plugin.io.stored import StoredField
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.bilinear import interpolated
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.region import Region
from grf_plugin.reporting.correlations import correlations
from grf_plugin.reporting.expectation import (
    Expected,
    allowed_misfit,
    can_predict,
    expected_levels,
    expected_semivariance,
    pick,
    to_scores,
    to_values,
)
from grf_plugin.reporting.extremes import Extremes
from grf_plugin.reporting.finished_run import FinishedRun
from grf_plugin.reporting.presence import Pool, frequencies, thinned
from grf_plugin.reporting.sample import ZoneView, cells_of
from grf_plugin.reporting.spike_shares import Spikes
from grf_plugin.settings.field import FieldConfig

_SAMPLED = 200  # cells or pairs from which an expectation is worked out
_SPREAD_CELLS = 20_000  # enough for the mean spread, in little memory
_UNKNOWN = Expected(np.nan, np.nan, np.nan)
_ROUNDING = 1e-5  # of a value at a limit, in a text file of six digits


class Moments:
    """A running mean and standard deviation (Welford)."""

    def __init__(self) -> None:
        self.count = 0
        self.mean: Array = np.zeros(())
        self._squares: Array = np.zeros(())

    def add(self, values: Array) -> None:
        """Count one realization in."""
        self.count += 1
        step = values - self.mean
        self.mean = self.mean + step / self.count
        self._squares = self._squares + step * (values - self.mean)

    @property
    def std(self) -> Array:
        """The sample standard deviation so far."""
        return np.asarray(np.sqrt(self._squares / max(self.count - 1, 1)))


class ZoneAssessment(ZoneView):
    """One field in one zone. Statistics are of normal scores, so trends and skewness do not blur them.

    Within realized facies there is one for each facies. Its statistics are of the cells that have that facies in
    each realization, and its maps are of the whole zone.
    """

    regions: list[Region]

    def __init__(self, run: FinishedRun, field: FieldConfig, regions: list[Region]) -> None:
        super().__init__(run, regions, [region.data for region in regions if region.data])
        layout, sample = run.ensemble.layout, self.sample
        self.prior: ZoneAssessment | None = None
        self.field, self.beyond_limits = field, 0
        self.layer, self.misfit = Moments(), Moments()
        self.edges: Array = np.zeros(0)
        self.counts = np.zeros(45)
        self.semivariances: list[list[float]] = []
        self.level, self.square, self.pooled = Pool(), Pool(), [Pool() for _ in sample.pairs]
        self._cells, self._filled = cells_of(sample.block)[sample.owner >= 0], sample.owner >= 0
        self._for_spread = slice(None, None, len(self._cells) // _SPREAD_CELLS + 1)
        self._power_sums = np.zeros((3, len(self._cells[self._for_spread])))  # of each cell's scores
        self.worst_misfit = np.zeros(len(self.data_values))  # in normal scores
        self.allowed_misfit = np.concatenate(
            [[], *(allowed_misfit(layout, own) for own in regions if own.data)]
        )
        frequency, of_pairs = frequencies(run, sample)
        self._predict(layout, frequency, of_pairs)
        self.spikes = Spikes(layout, regions, self._cells, frequency)
        self.extremes = Extremes(layout, regions)
        self.correlations = correlations(layout, regions, self._cells, frequency)

    def _predict(self, layout: Layout, frequency: Array | None, of_pairs: list[Array | None]) -> None:
        random, sample, regions = np.random.default_rng(0), self.sample, self.regions
        self.is_predictable = can_predict(layout, self.field.name)
        self.expected: list[Expected] = []
        for pairs, own in zip(sample.pairs, of_pairs, strict=True):
            ends = np.stack(pairs.cells(), axis=1) + sample.first
            if not (self.is_predictable and len(ends) and (own is None or own.any())):
                self.expected.append(_UNKNOWN)
                continue
            heads, tails = ends[pick(random, len(ends), _SAMPLED, own)].swapaxes(0, 1)
            self.expected.append(
                thinned(expected_semivariance(layout, regions, heads, tails, len(ends)), own)
            )
        if frequency is not None and not frequency.any():  # no realization has the facies
            frequency = None
        cells = self._cells[pick(random, len(self._cells), 2 * _SAMPLED, frequency)]
        draws = {"target": random.standard_normal((300, len(cells)))}
        self.expected_levels, self.expected_spread = (_UNKNOWN, _UNKNOWN), 1.0
        if self.is_predictable:
            level, square, conditional = expected_levels(layout, regions, cells, len(self._cells))
            draws |= {"expected with these data": conditional} if self.data_values.size else {}
            self.expected_levels = thinned(level, frequency), thinned(square, frequency)
            self.expected_spread = float(np.sqrt(conditional.var(axis=0).mean()))
        if any(region.variogram.is_intrinsic for region in self.regions):
            self.expected_levels, draws = (_UNKNOWN, _UNKNOWN), {}
        self.targets = {
            label: to_values(self.regions, scores, cells).ravel() for label, scores in draws.items()
        }

    def add(self, number: int, stored: StoredField, partners: Mapping[str, StoredField]) -> None:
        """Count one realization in. `partners` has the same realization of the fields that this one needs."""
        sample, extent = self.sample, self.regions[0].extent
        facies = partners[extent.realized_by] if extent.realized_by else None

        def is_foreign(axes: list[range]) -> Array:
            return np.asarray(facies.block(axes) != extent.facies if facies else False)

        def read(axes: list[range]) -> Array:
            return np.where(is_foreign(axes), np.nan, stored.block(axes))

        values = read(sample.block)[self._filled]
        if not self.edges.size:
            self._choose_bins(values)
        foreign = np.count_nonzero(is_foreign(sample.block) & self._filled)
        self.undefined += int(np.count_nonzero(~np.isfinite(values)) - foreign)
        self.beyond_limits += self._count_beyond_limits(values)
        self.layer.add(self._read_layer(number, stored))
        self.counts += np.histogram(values, self.edges)[0]
        scores = np.full(self._filled.shape, np.nan)
        scores[self._filled] = to_scores(self.regions, values, self._cells)
        some = scores[self._filled][self._for_spread]
        self._power_sums += np.where(np.isnan(some), 0, some ** np.arange(3)[:, None])
        self.spikes.add(values)
        self.extremes.add(number, read, self._cells, scores[self._filled])
        for name in dict.fromkeys(one.region.partner for one in self.correlations):
            if name is None or name in partners:
                others = None if name is None else partners[name].block(sample.block)[self._filled]
                for one in (one for one in self.correlations if one.region.partner == name):
                    one.add(scores[self._filled], others)
        self.level.add(scores)
        self.square.add(scores**2)
        halves = (pairs.differences(scores) ** 2 / 2 for pairs in sample.pairs)
        self.semivariances.append([pool.add(own) for pool, own in zip(self.pooled, halves, strict=True)])
        if self.data_values.size:
            found = np.concatenate([_at_data(own, stored) for own in self.regions if own.data])
            if facies:  # a datum says nothing of its cell where that has another facies
                found = np.where(facies.at(self.data_cells) == extent.facies, found, self.data_values)
            self.misfit.add(found - self.data_values)
            gap = np.subtract(*to_scores(self.regions, np.array([found, self.data_values]), self.data_cells))
            self.worst_misfit = np.maximum(self.worst_misfit, np.nan_to_num(np.abs(gap), nan=np.inf))

    @property
    def spread(self) -> float:
        """The standard deviation between realizations, in normal scores, as a root mean square over the cells."""
        count, total, squares = self._power_sums[:, self._power_sums[0] > 1]
        return float(np.sqrt((squares - total**2 / count).clip(0).sum() / max((count - 1).sum(), 1)))

    def _count_beyond_limits(self, values: Array) -> int:
        count, owner = 0, self.sample.owner[self._filled]
        for number, region in enumerate(self.regions):
            own, (low, high) = values[owner == number], region.transform.limits
            is_beyond = (own < low - _ROUNDING * abs(low)) | (own > high + _ROUNDING * abs(high))
            if region.transform.is_lognormal:
                is_beyond |= own < 0
            count += int(np.count_nonzero(is_beyond))
        return count

    def _choose_bins(self, values: Array) -> None:
        seen = np.concatenate(
            [
                values[np.isfinite(values)][:: len(values) // 100_000 + 1],
                *self.targets.values(),
                [] if self.targets or np.isfinite(values).any() else [0],
            ]
        )
        low, median, high = np.quantile(seen, [0.0005, 0.5, 0.9995])
        self.is_skewed = bool(low > 0 and high - median > 4 * (median - low))
        margin = 1e-3 * (high - low) or 0.5
        self.edges = (
            np.geomspace(low / 1.001, high * 1.001, 46)
            if self.is_skewed
            else np.linspace(low - margin, high + margin, 46)
        )


def _at_data(region: Region, stored: StoredField) -> Array:
    """A realization's values in a region's data cells. At picks, they are those of its interpolated scores."""
    assert region.data is not None and region.scored is not None and region.scored.measurements
    if region.data.places is None:
        return stored.at(region.data.cells)

    def scores(cells: Array) -> Array:
        return region.transform.to_scores(stored.at(cells), tuple(cells.T))

    found = interpolated(scores, region.scored.places, stored.shape)
    return region.transform.to_values(found, tuple(region.scored.measurements.cells.T))
