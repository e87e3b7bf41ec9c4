"""Goes through a finished run once, and gathers what the report shows for each field and zone."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from grf_plugin.fields.layout import Layout
from grf_plugin.fields.region import Region
from grf_plugin.fields.settings import FieldConfig
from grf_plugin.io.stored import StoredField
from grf_plugin.job.records import read_record
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.threads import one_blas_thread
from grf_plugin.qc.correlations import correlations
from grf_plugin.qc.expectation import (
    Expected,
    allowed_misfit,
    can_predict,
    expected_levels,
    expected_semivariance,
    to_scores,
    to_values,
)
from grf_plugin.qc.extremes import Extremes
from grf_plugin.qc.finished_run import FinishedRun
from grf_plugin.qc.sample import Sample, cells_of, owners
from grf_plugin.qc.spike_shares import Spikes

_SAMPLED = 200  # cells or pairs from which an expectation is worked out
_SPREAD_CELLS = 20_000  # enough for the mean spread, in little memory
_UNKNOWN = Expected(np.nan, np.nan, np.nan)
_APPROXIMATE = ("sequential", "piecewise")
_MOST_STATED = 0.06  # a larger correlation error shows in the variogram
_ROUNDING = 1e-5  # of a value at a limit, in a text file of six digits


class Moments:
    """A running mean and standard deviation (Welford)."""

    def __init__(self) -> None:
        self.count = 0
        self.mean: Array = np.zeros(())
        self._squares: Array = np.zeros(())

    def add(self, values: Array) -> None:
        self.count += 1
        step = values - self.mean
        self.mean = self.mean + step / self.count
        self._squares = self._squares + step * (values - self.mean)

    @property
    def std(self) -> Array:
        return np.asarray(np.sqrt(self._squares / max(self.count - 1, 1)))


class ZoneAssessment:
    """One field in one zone. Statistics are of normal scores, so trends and skewness do not blur them.

    An updated ensemble need not follow the job's variogram and distribution, nor need one whose realizations
    have settings of their own. `follows_model` is false for both.
    """

    def __init__(self, run: FinishedRun, field: FieldConfig, regions: list[Region]) -> None:
        layout = run.ensemble.layout
        self.is_updated, self.follows_model = run.is_updated, not (run.is_updated or run.varying)
        self.prior: ZoneAssessment | None = None
        self.field, self.regions, self.zone = field, regions, regions[0].extent.zone
        self.length_unit = layout.geometry.unit
        self.sample = sample = Sample(regions)
        self.stated_error, self.undefined, self.beyond_limits = 0.0, 0, 0
        self.first: tuple[int, Array, Array] | None = None  # a realization's number, layer and section
        self.layer, self.misfit, self._scores = Moments(), Moments(), Moments()
        self.edges: Array = np.zeros(0)
        self.levels: list[tuple[float, float]] = []
        self.semivariances: list[list[float]] = []
        self._cells, self._filled = cells_of(sample.block)[sample.owner >= 0], sample.owner >= 0
        self._shown = [owners(regions, axes) >= 0 for axes in (sample.layer, sample.section)]
        data = [region.data for region in regions if region.data]
        self.data_cells = np.vstack([np.zeros((0, 3), int), *(part.cells for part in data)])
        self.data_values = np.concatenate([[], *(part.values for part in data)])
        self.data_origins = np.concatenate([[], *(part.origins for part in data)])
        self.worst_misfit = np.zeros(len(self.data_values))  # in normal scores
        self.allowed_misfit = np.concatenate(
            [[], *(allowed_misfit(layout, own) for own in regions if own.data)]
        )
        self._predict(layout)
        self.spikes = Spikes(layout, regions, self._cells)
        self.extremes = Extremes(layout, regions)
        self.correlations = correlations(layout, regions, self._cells)

    def _predict(self, layout: Layout) -> None:
        random, name, sample = np.random.default_rng(0), self.field.name, self.sample

        def some(cells: Array, count: int = _SAMPLED) -> Array:
            return np.asarray(cells[random.choice(len(cells), min(count, len(cells)), replace=False)])

        self.is_predictable = can_predict(layout, name)
        self.expected: list[Expected] = []
        for pairs in sample.pairs:
            ends = np.stack(pairs.cells(), axis=1) + sample.first
            (heads, tails), known = some(ends).swapaxes(0, 1), self.is_predictable and len(ends)
            self.expected.append(
                expected_semivariance(layout, name, heads, tails, len(ends)) if known else _UNKNOWN
            )
        cells, self.expected_levels = some(self._cells, 2 * _SAMPLED), (_UNKNOWN, _UNKNOWN)
        draws = {"target": random.standard_normal((300, len(cells)))}
        self.expected_spread = 1.0
        if self.is_predictable:
            level, square, conditional = expected_levels(layout, name, cells, len(self._cells))
            draws |= {"expected with these data": conditional} if self.data_values.size else {}
            self.expected_levels = level, square
            self.expected_spread = float(np.sqrt(conditional.var(axis=0).mean()))
        if any(region.variogram.is_intrinsic for region in self.regions):
            self.expected_levels, draws = (_UNKNOWN, _UNKNOWN), {}
        self.targets = {
            label: to_values(self.regions, scores, cells).ravel() for label, scores in draws.items()
        }

    def add(self, number: int, stored: StoredField, partners: Mapping[str, StoredField]) -> None:
        """`partners` has the same realization of the fields that this one is correlated with."""
        sample = self.sample
        values = stored.block(sample.block)[self._filled]
        layer = np.where(self._shown[0], stored.block(sample.layer), np.nan)
        if self.first is None:
            self.first = number, layer, np.where(self._shown[1], stored.block(sample.section), np.nan)
            self.counts = np.zeros(45)
        if not self.edges.size:
            self._choose_bins(values)
        self.undefined += int(np.count_nonzero(~np.isfinite(values)))
        self.beyond_limits += self._count_beyond_limits(values)
        self.layer.add(layer)
        self.counts += np.histogram(values, self.edges)[0]
        scores = np.full(self._filled.shape, np.nan)
        scores[self._filled] = to_scores(self.regions, values, self._cells)
        self._scores.add(scores[self._filled][:: len(values) // _SPREAD_CELLS + 1])
        self.spikes.add(values)
        self.extremes.add(number, stored, self._cells, scores[self._filled])
        for name in dict.fromkeys(one.region.partner for one in self.correlations):
            if name is None or name in partners:
                others = None if name is None else partners[name].block(sample.block)[self._filled]
                for one in (one for one in self.correlations if one.region.partner == name):
                    one.add(scores[self._filled], others)
        self.levels.append((_mean(scores), _mean(scores**2)))
        self.semivariances.append([_mean(pairs.differences(scores) ** 2) / 2 for pairs in sample.pairs])
        if self.data_values.size:
            found = stored.at(self.data_cells)
            self.misfit.add(found - self.data_values)
            gap = np.subtract(*to_scores(self.regions, np.array([found, self.data_values]), self.data_cells))
            self.worst_misfit = np.maximum(self.worst_misfit, np.nan_to_num(np.abs(gap), nan=np.inf))

    @property
    def spread(self) -> float:
        """The standard deviation between realizations, in normal scores, as a root mean square over the cells."""
        return float(np.sqrt(_mean(self._scores.std**2)))

    def _count_beyond_limits(self, values: Array) -> int:
        count, owner = 0, self.sample.owner[self._filled]
        for number, region in enumerate(self.regions):
            own, (low, high) = values[owner == number], region.transform.limits
            is_beyond = (own < low - _ROUNDING * abs(low)) | (own > high + _ROUNDING * abs(high))
            if region.extent.settings.distribution.type == "lognormal":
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


def _mean(values: Array) -> float:
    values = values[~np.isnan(values)]
    return float(values.mean()) if values.size else np.nan


@dataclass(frozen=True)
class Assessment:
    """`problems` concern the files as a whole. `remarks` are worth knowing, and no fault."""

    label: str
    zones: list[ZoneAssessment]
    notes: list[str]
    problems: list[str]
    remarks: tuple[str, ...] = ()
    prior: Assessment | None = None


def _large_error(name: str, regions: list[Region], stated: float) -> list[str]:
    used = {region.extent.settings.simulator.name for region in regions}
    if stated <= _MOST_STATED or not (simulators := [one for one in _APPROXIMATE if one in used]):
        return []
    if any(message.startswith(_APPROXIMATE) for region in regions for message in region.cautions):
        return []  # a run in this process has said so already
    has_sill = not any(region.variogram.is_intrinsic for region in regions)
    return [
        f"{name}: {' or '.join(simulators)} states an error of {stated:.2g}, so the variogram is not quite the one "
        f"asked for. {'Use simulator: fft if the grid fits in memory' if has_sill else 'Raise neighbours'}."
    ]


@one_blas_thread()  # the matrices are small
def assess_run(run: FinishedRun, prior: FinishedRun | None = None) -> Assessment:
    zones = _empty_zones(run)
    problems, before = _read_files(run, zones), None
    if prior:
        earlier = _empty_zones(prior)
        for zone, own in zip(zones, earlier, strict=True):
            zone.prior, own.edges, own.is_skewed = own, zone.edges, zone.is_skewed
        before = Assessment(prior.label, earlier, [], _read_files(prior, earlier))
    remarks = [*run.notes, *(prior.notes if prior else [])]
    if run.is_updated:
        remarks.append(
            f"{run.label} has been updated, or written by another program, so it may depart from the job's "
            "variogram and histogram. Only data, limits and undefined values are tested."
        )
    if run.varying:
        remarks.append(
            f"Each realization has its own {', '.join(run.varying)}. The model that is drawn is that of "
            f"realization {run.realizations[0]}, and only data, limits and undefined values are tested."
        )
    label, notes = run.ensemble.loaded.label, run.ensemble.layout.all_notes
    return Assessment(label, zones, notes, problems, tuple(remarks), before)


def _empty_zones(run: FinishedRun) -> list[ZoneAssessment]:
    layout = run.ensemble.layout
    for field in layout.fields:
        run.paths(field.name)  # a missing run is refused before the slow part
    _ = layout.systems  # setting them up adds to the regions' cautions
    return [
        ZoneAssessment(run, field, list(regions))
        for field in layout.fields
        for _, regions in itertools.groupby(layout.regions[field.name], lambda region: region.extent.zone)
    ]


def _read_files(run: FinishedRun, zones: list[ZoneAssessment]) -> list[str]:
    """Adds each realization to the zones. Returns the problems of the files as a whole."""
    layout, problems = run.ensemble.layout, []
    for field in layout.fields:
        paths, changed = run.paths(field.name), []
        own = [zone for zone in zones if zone.field is field]
        for number, path in paths.items():
            stored, error = StoredField(path, field.name, layout.geometry), read_record(path).get("error")
            if change := run.change(field.name, number):
                changed.append(f"{path} ({change})")
            partners = {
                name: StoredField(other, name, layout.geometry)
                for name in field.partners
                if (other := run.path(name, number)).exists()
            }
            for zone in own:
                zone.add(number, stored, partners)
                zone.stated_error = max(zone.stated_error, error if isinstance(error, float) else 0.01)
        if missing := len(run.realizations) - len(paths):
            problems.append(f"{field.name}: {missing} of {len(run.realizations)} realizations are missing.")
        if changed:
            problems.append(
                f"{field.name}: {len(changed)} of {len(paths)} files, such as {changed[0]}, were not made by "
                "this job as it stands, or have been changed since."
            )
        if not run.is_updated:
            problems += _large_error(field.name, layout.regions[field.name], own[0].stated_error)
    return problems
