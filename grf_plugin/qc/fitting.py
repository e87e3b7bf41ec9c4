"""Fits a variogram to an empirical one, and says what the data cannot decide."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from grf_plugin.errors import GrfError, unknown
from grf_plugin.job.arguments import DATA, GRID_OR_LATTICE, PROPERTY, VALUES, DataLike, GridLike, PropertyLike
from grf_plugin.model.correlation import Profile
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram, principal_axes
from grf_plugin.numerics.arrays import Array
from grf_plugin.qc.points import cloud, read_points
from grf_plugin.qc.variograms import EmpiricalVariogram, Realizations
from grf_plugin.signatures import TEXT, checked

_TYPES = ("exponential", "spherical", "gaussian", "matern32", "matern52", "matern72", "general_exponential")
_RANGES = ("main_range", "perp_range", "vertical_range")


@dataclass(frozen=True)
class VariogramFit:
    """`std` is the root of the sill. `undecided` gives, for each key that the data leave open, the reason."""

    variogram: Variogram
    std: float
    undecided: dict[str, str]

    def __str__(self) -> str:
        """A block to paste under a field in a job file."""
        lines = ["variogram:"]
        for name, value in self.variogram.model_dump(exclude_defaults=True).items():
            remark = (
                f"  # the data cannot decide this: {self.undecided[name]}" if name in self.undecided else ""
            )
            lines.append(f"  {name}: {value if isinstance(value, str) else f'{value:g}'}{remark}")
        return "\n".join([*lines, f"# The sill is that of a standard deviation of {self.std:.3g}."])


@checked(values=VALUES, grid=GRID_OR_LATTICE, zonation=PROPERTY, type=TEXT)
def fit_variogram(
    values: PropertyLike | Iterable[PropertyLike],
    grid: GridLike | Lattice | None = None,
    *,
    zone: str | int | None = None,
    zonation: PropertyLike | None = None,
    type: str | None = None,
    logarithm: bool = False,
) -> VariogramFit:
    """Fit type, ranges, geographic azimuth and nugget to a property or an ensemble.

    Args:
        values: A grid property, an array or a file; or many of them, whose pairs are pooled.
        grid: An xtgeo.Grid, a grid file, a Box or a Lattice. Default: the property's grid, or unit cells.
        zone: A zone's name or code, if there are several. Pairs never cross zones.
        zonation: A discrete property of zones, or its file. Default: the grid's subgrids.
        type: The variogram type. Default: the one that fits best.
        logarithm: Fit the logarithm of the values, as for a lognormal field.

    Returns:
        A VariogramFit. Printed, it is a block to paste into a job file.
    """
    fields = Realizations(values, grid, zone, zonation)
    steps = [
        np.unique(np.rint(np.geomspace(1, max(count // 2, 1), 12))).astype(int) * (count > 1)
        for count in fields.zone.shape
    ]
    i, j, k = (np.union1d(step, [0, *-step]) for step in steps)
    within_layers = [lag for lag in itertools.product(i, j, [0]) if lag > (0, 0, 0)]
    lags = np.array([*within_layers, *((0, 0, h) for h in k[k > 0] for _ in range(4))]).reshape(-1, 3)
    return fit(
        fields.estimate(list(lags.T), (_logarithm(field) for field in fields) if logarithm else None),
        type,
        scattered=False,
    )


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
    return fit(cloud([(points, _logarithm(values) if logarithm else values)]), type)


def _logarithm(values: Array) -> Array:
    if (values <= 0).any():
        raise GrfError(
            "some values are not positive, so they have no logarithm. Trim them, or fit the values themselves"
        )
    return np.asarray(np.log(values))


class _Problem:
    """The unknowns: the logarithms of three ranges and of the sill, the azimuth, the nugget and the power."""

    def __init__(self, empirical: EmpiricalVariogram, scattered: bool) -> None:
        used = (empirical.pairs > 0) & (empirical.semivariance > 0)
        if used.sum() < 8:
            raise GrfError("there are too few pairs of different values to fit a variogram. Add data")
        self.vectors, self.gamma, pairs = (
            empirical.vectors[used],
            empirical.semivariance[used],
            empirical.pairs[used],
        )
        self.weights = np.sqrt(pairs / (pairs + 100.0) if scattered else pairs / pairs.max())
        flat, down = np.hypot(*self.vectors[:, :2].T), np.abs(self.vectors[:, 2])
        self.spans = np.array([flat.max(), flat.max(), down.max()])
        self.scales = np.log(np.where(self.spans > 0, self.spans, 1))
        # Pairs along a deviated well say nothing of a horizontal range, so none may explain them.
        self.level = flat > 5 * down
        self.shortest = np.log(flat[self.level].min() / 4) if self.level.any() else self.scales[0] + 2
        self.scales[:2] = np.maximum(self.scales[:2], self.shortest + 1)
        self.sill = np.log(np.quantile(self.gamma, 0.7))

    def components(self, x: Array) -> Array:
        """The lags along the three principal axes."""
        return np.asarray(self.vectors @ principal_axes(np.degrees(x[4])).T)

    def residuals(self, x: Array, kind: str, weights: Array) -> Array:
        profile = Profile(kind, {"gaussian": 2, "general_exponential": x[6]}.get(kind, 1))
        model = x[5] + (1 - x[5]) * profile.semivariance(
            np.linalg.norm(self.components(x) / np.exp(x[:3]), axis=1)
        )
        ratio = self.gamma / np.exp(x[3]) / np.maximum(model, 1e-300)
        # The cube root makes a mean of squares nearly normal. The faint pull settles unknowns that nothing else does.
        return np.append(weights * 3 * (np.cbrt(ratio) - 1), 1e-4 * (x[:3] - self.scales))

    def solve(self, kind: str, weights: Array, start: Array) -> Any:
        from scipy.optimize import least_squares

        low, high = (
            [self.shortest, self.shortest, self.scales[2] - 12, -np.inf, -np.inf, 0, 0.2],
            [*self.scales + 3, np.inf, np.inf, 1, 2],
        )
        return least_squares(
            self.residuals, start.clip(low, high), bounds=(low, high), args=(kind, weights), max_nfev=60
        )

    def starts(self) -> Iterator[Array]:
        for shift, azimuth in itertools.product((-2.5, -0.7), (0.3, 1.1)):
            yield np.array([*self.scales + shift - (0, 0.5, 0), self.sill, azimuth, 0.05, 1.5])


def fit(empirical: EmpiricalVariogram, kind: str | None = None, scattered: bool = True) -> VariogramFit:
    if kind is not None and kind.lower() not in _TYPES:
        raise GrfError(unknown("variogram type", kind, _TYPES))
    problem = _Problem(empirical, scattered)
    rough = min(
        (problem.solve("exponential", problem.weights, x) for x in problem.starts()), key=lambda r: r.cost
    ).x
    # Long lags have few independent pairs, however many pairs they have.
    weights = problem.weights / (
        0.3 + np.minimum(np.linalg.norm(problem.components(rough) / np.exp(rough[:3]), axis=1), 2)
    )
    fits = {
        name: min((problem.solve(name, weights, x) for x in (rough, *problem.starts())), key=lambda r: r.cost)
        for name in ([kind.lower()] if kind else _TYPES)
    }
    # The free power has to earn its place.
    name = min(fits, key=lambda name: fits[name].cost * (2 if name == "general_exponential" else 1))
    x = fits[name].x.copy()
    spread = np.sqrt(
        np.diag(np.linalg.inv(fits[name].jac.T @ fits[name].jac + 1e-12 * np.eye(7)))
        * 2
        * fits[name].cost
        / len(weights)
    )
    if x[1] > x[0]:
        x[[0, 1]], spread[[0, 1]], x[4] = x[[1, 0]], spread[[1, 0]], x[4] + np.pi / 2
    ranges = [float(f"{length:.3g}") for length in np.exp(x[:3])]
    settings = dict(zip(_RANGES, ranges, strict=True)) | {
        "azimuth": round(np.degrees(x[4])) % 180,
        "nugget": round(x[5], 3),
    }
    variogram = Variogram.model_validate(
        {"type": name, **settings, "power": round(x[6], 2) if name == _TYPES[-1] else None}
    )
    return VariogramFit(variogram, float(np.exp(x[3] / 2)), _undecided(problem, x, spread))


def _undecided(problem: _Problem, x: Array, spread: Array) -> dict[str, str]:
    lags, reasons = np.abs(problem.components(x)), {}
    for axis, (name, length) in enumerate(zip(_RANGES, np.exp(x[:3]), strict=True)):
        others = np.linalg.norm(np.delete(lags / np.exp(x[:3]), axis, axis=1), axis=1)
        telling = lags[
            (others < 0.5) & (lags[:, axis] / length > others) & (problem.level | (axis == 2)), axis
        ]
        if not telling.size:
            reasons[name] = "no pair of samples lies along it"
        elif length > 1.5 * telling.max():
            reasons[name] = f"it is beyond the longest lag, {telling.max():.3g}"
        elif length < 1.5 * telling.min():
            reasons[name] = f"it is hardly above the shortest lag, {telling.min():.3g}"
        elif spread[axis] > 0.3 or x[5] > 0.9:
            reasons[name] = "very different values fit as well"
    if x[0] - x[1] < 0.1 or spread[4] > 0.3 or reasons.keys() >= set(_RANGES[:2]):
        reasons["azimuth"] = "no direction stands out"
    return reasons
