"""Fits a variogram to samples or grid properties, and says what the data cannot decide."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from grf_plugin.errors import GrfError, unknown
from grf_plugin.job.arguments import DATA, GRID_OR_LATTICE, PROPERTY, VALUES, DataLike, GridLike, PropertyLike
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.threads import one_blas_thread
from grf_plugin.pipeline.region import Region
from grf_plugin.signatures import TEXT, checked
from grf_plugin.variography.censoring import SpikeDistortion, fill_spikes
from grf_plugin.variography.empirical import Realizations
from grf_plugin.variography.fit_model import FREE_POWER, NUGGET, POWER, SILL, ranges_and_azimuth
from grf_plugin.variography.fit_search import search
from grf_plugin.variography.points import read_points, thinned
from grf_plugin.variography.vecchia import SampleGroup
from grf_plugin.variography.verdicts import RANGES, undecided

_TYPES = ("exponential", "spherical", FREE_POWER, "matern32", "matern52", "matern72", "gaussian")
_FEWEST_SAMPLES = 5
# Known noise with this share of the variance is added to the values. Without it, the choice among smooth types
# would rest on their last digits, which rounding and interpolation have set.
_BLUR = 0.002
_BLUR_SEED = 7_340_033  # unlike a seed that made-up data would have been drawn with
_MOST_CELLS = 3000  # a fit then takes about a second, and gives the ranges of one field to about 10 %
_CLUSTER = 6  # cells in a cluster: few, so that there are many places to take the sill from


@dataclass(frozen=True)
class VariogramFit:
    """A fitted variogram. `std` is the root of its sill.

    `undecided` gives the reason for each key of the variogram that the data leave open, and for "std".
    `length_unit` is that of the ranges, where a grid is not in metres or a job names its unit.
    """

    variogram: Variogram
    std: float
    undecided: dict[str, str]
    length_unit: str | None = None

    def __str__(self) -> str:
        """A block to paste under a field in a job file."""
        lines = ["variogram:"]
        settings = self.variogram.model_dump(exclude_defaults=True) | {"nugget": self.variogram.nugget}
        for name, value in settings.items():
            lines.append(f"  {name}: {value if isinstance(value, str) else f'{value:g}'}{self._remark(name)}")
        sill = f"# The sill is that of a standard deviation of {self.std:.3g}.{self._remark('std')}"
        unit = [f"# Ranges are in {self.length_unit}."] if self.length_unit else []
        return "\n".join([*lines, *unit, sill])

    def _remark(self, name: str) -> str:
        return f"  # the data cannot decide this: {self.undecided[name]}" if name in self.undecided else ""


@checked(values=VALUES, grid=GRID_OR_LATTICE, zonation=PROPERTY, type=TEXT, distances=TEXT)
def fit_variogram(
    values: PropertyLike | Iterable[PropertyLike],
    grid: GridLike | Lattice | None = None,
    *,
    zone: str | int | None = None,
    zonation: PropertyLike | None = None,
    type: str | None = None,
    logarithm: bool = False,
    distances: str = "box",
) -> VariogramFit:
    """Fit type, ranges, geographic azimuth and nugget to a property or an ensemble.

    Args:
        values: A grid property, an array or a file; or many of them, which are pooled.
        grid: An xtgeo.Grid, a grid file, a Box or a Lattice. Default: the property's grid, or unit cells.
        zone: A zone's name or code, if there are several. Pairs never cross zones.
        zonation: A discrete property of zones, or its file. Default: the grid's subgrids.
        type: The variogram type. Default: the one that fits best.
        logarithm: Fit the logarithm of the values, as for a lognormal field.
        distances: "box" gives all cells the zone's typical size. "map" takes each at its real position.

    Returns:
        A VariogramFit. Printed, it is a block to paste into a job file.
    """
    fields = Realizations(values, grid, zone, zonation, distances)
    found = fit(picked_samples(map(_logarithm, fields) if logarithm else fields, fields.positions), type)
    unit = fields.zone.geometry.unit
    return found if unit == "m" else replace(found, length_unit=unit)


@checked(data=DATA, type=TEXT)
def fit_point_variogram(data: DataLike, *, type: str | None = None, logarithm: bool = False) -> VariogramFit:
    """Fit type, ranges, geographic azimuth and nugget to scattered samples, with distances in x, y and z.

    Args:
        data: Wells or points, as one entry of a field's `data`.
        type: The variogram type. Default: the one that fits best.
        logarithm: Fit the logarithm of the values, as for a lognormal field.

    Returns:
        A VariogramFit. Printed, it is a block to paste into a job file.
    """
    points, values = read_points(data)
    values = _logarithm(values) if logarithm else values
    return fit([SampleGroup(points, values[:, None], np.zeros(len(values)))], type)


def fit_blocked_data(regions: Sequence[Region], kind: str | None = None) -> VariogramFit:
    """The variogram of the Gaussian field behind these regions' data, with distances along the layers."""
    groups, bounds = [], []
    for region in regions:
        if scored := region.scored:
            bounds.append(np.where(scored.is_spike, [scored.low, scored.high], scored.scores))
            points, noise = region.extent.positions(scored.cells), np.square(scored.errors)
            groups.append(SampleGroup(points, fill_spikes(*bounds[-1])[:, None], noise * ~scored.is_spike))
    low, high = np.hstack(bounds)
    return fit(groups, kind, SpikeDistortion(low, high) if (low < high).any() else None)


def _logarithm(values: Array) -> Array:
    if (values <= 0).any():
        raise GrfError(
            "some values are not positive, so they have no logarithm. Trim them, or fit the values themselves"
        )
    return np.asarray(np.log(values))


def fit(
    groups: Sequence[SampleGroup], kind: str | None = None, spikes: SpikeDistortion | None = None
) -> VariogramFit:
    """The variogram that these groups of samples share, of this `kind` or else of the one that fits best."""
    if kind is not None and kind.lower() not in _TYPES:
        raise GrfError(unknown("variogram type", kind, _TYPES))
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be held to one thread)

    groups, scale = _standardized(groups)
    with one_blas_thread():
        found = search(groups, [kind.lower()] if kind else _TYPES, spikes)
        reasons = undecided(found)
    best = found.candidates[0]
    ranges, azimuth = ranges_and_azimuth(best.x)
    settings = {name: float(f"{length:.3g}") for name, length in zip(RANGES, ranges, strict=True)} | {
        "type": best.kind,
        "azimuth": round(float(azimuth)) % 180,
        "nugget": round(best.x[NUGGET], 3),
        "power": round(best.x[POWER], 2) if best.kind == FREE_POWER else None,
    }
    std = scale * np.sqrt(np.exp(best.x[SILL]) / (spikes.kept if spikes else 1))
    return VariogramFit(Variogram.model_validate(settings), float(std), reasons)


def _standardized(groups: Sequence[SampleGroup]) -> tuple[list[SampleGroup], float]:
    """The groups with mean 0 and a common variance of 1, blurred; and the standard deviation that they had."""
    groups = [_without_repeats(group) for group in groups if len(group.points)]
    kept = np.split(thinned(sum(len(g.points) for g in groups)), np.cumsum([len(g.points) for g in groups]))
    groups = [group[rows] for group, rows in zip(groups, kept, strict=False) if rows.sum() > 1]
    varies = any(np.ptp(group.values, axis=0).any() for group in groups)
    if not varies or sum(len(group.points) for group in groups) < _FEWEST_SAMPLES:
        raise GrfError("there are too few pairs of different values to fit a variogram. Add data")
    groups = [replace(group, values=group.values - group.values.mean(axis=0)) for group in groups]
    scale = float(np.concatenate([group.values.ravel() for group in groups]).std())
    random, blurred = np.random.default_rng(_BLUR_SEED), []
    for group in groups:
        values = group.values / scale + random.normal(0, np.sqrt(_BLUR), group.values.shape)
        blurred.append(SampleGroup(group.points, values, group.noise / scale**2 + _BLUR))
    return blurred, scale


def _without_repeats(group: SampleGroup) -> SampleGroup:
    """Sorted, so that the order of the input does not matter. A sample given twice would deny any nugget."""
    rows = np.column_stack([group.points, group.values[:, 0]])
    return group[np.unique(rows, axis=0, return_index=True)[1]]


def picked_samples(fields: Iterable[Array], positions: Callable[[Array], Array]) -> list[SampleGroup]:
    """Samples to fit a variogram to: a few thousand cells of gridded fields, in clusters.

    `fields` have NaN in the cells to leave out. Those with the same cells make one group.
    """
    picks: list[tuple[Array, Array]] = []
    mask, cells = np.zeros(0, bool), np.zeros((0, 3), int)
    for field in fields:
        if not np.array_equal(defined := np.isfinite(field), mask):
            mask, cells = defined, _clusters(defined)
        picks.append((cells, field[*cells.T].astype(float)))
    if all(own is cells for own, _ in picks):
        values = np.column_stack([values for _, values in picks])
        return [SampleGroup(positions(cells), values, np.zeros(len(cells)))]
    groups = [SampleGroup(positions(own), values[:, None], np.zeros(len(own))) for own, values in picks]
    return [group[: max(_MOST_CELLS // len(groups), 4 * _CLUSTER)] for group in groups]


def _clusters(defined: Array) -> Array:
    """Cells in clusters of every size, so that any range has lags below and above it. Cluster by cluster."""
    random, places = np.random.default_rng(0), np.flatnonzero(defined)
    if len(places) <= _MOST_CELLS:
        return np.column_stack(np.unravel_index(random.permutation(places), defined.shape))
    shape, size = np.array(defined.shape), (_MOST_CELLS, _CLUSTER, 3)
    centres = np.column_stack(np.unravel_index(random.choice(places, _MOST_CELLS), defined.shape))
    reach = np.maximum(shape / 4, 1) ** random.random((*size[:2], 1))
    offsets = np.rint(reach * random.normal(size=size)).astype(int) * (shape > 1)
    # A third lie above or below the centre, and the rest in its layer.
    offsets[:, 0] = offsets[:, 1::3, :2] = offsets[:, 2::3, 2] = offsets[:, 3::3, 2] = 0
    cells = (centres[:, None] + offsets).reshape(-1, 3)
    cells = cells[((cells >= 0) & (cells < shape)).all(axis=1)]
    cells = cells[defined[*cells.T]]
    first = np.unique(np.ravel_multi_index(tuple(cells.T), defined.shape), return_index=True)[1]
    return np.asarray(cells[np.sort(first)[:_MOST_CELLS]])
