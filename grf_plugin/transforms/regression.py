"""Fits a mean, its trends and a std to the data of one region, or of several."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from grf_plugin.data.cell_data import CellData
from grf_plugin.data.declustering import Declustering
from grf_plugin.grids.extent import Extent
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.inputs import Covariate
from grf_plugin.transforms.likelihood import Evidence, Likelihood, on_line
from grf_plugin.transforms.trends import Trends

FOR_LEVEL = 3  # cells; fewer could all be strays at a zone's edge
FOR_STD = 8  # different values; a std from fewer is uncertain by over a quarter
FOR_TREND = 5  # more of them for each trend
_WILD = 30  # median absolute deviations, or 20 std. Such a value would inflate the std and hide behind it
_MOST_WILD = 0.1  # of the data; more are a second population, which belongs in the fit
_COLLINEAR = 0.01  # of a trend's variance; with less of its own, its gradient is ten times as uncertain
_MOST_LOST = 0.9  # of the variance, to the fitted mean; data that are more alike than that show no std
_AT_LIMIT = 2e-7  # relative; a value that has been through float32 still lies at its limit


class RegionData:
    """A region's data, without those that cannot be its values. Later checks name those."""

    def __init__(
        self, extent: Extent, data: CellData, secondary: Array | None, trends: Trends, model: Model
    ) -> None:
        self.extent, settings = extent, extent.settings
        low, high = settings.limits or (None, None)
        low, high = -np.inf if low is None else low, np.inf if high is None else high
        values = data.values
        for limit in (low, high):
            values = np.where(np.isclose(values, limit, rtol=_AT_LIMIT, atol=0), limit, values)
        covariates = np.reshape([trends.at(one, data.cells) for one in model.trends], (-1, len(data))).T
        given = {
            name: trends.at(getattr(settings, name), data.cells)
            for name in ("mean", "std")
            if name not in settings.fitted_keys and settings.distribution.type != "empirical"
        }
        possible = (values >= low) & (values <= high) & ((values > 0) | (not model.lognormal))
        used = (possible | (data.errors > 0)) & np.isfinite(covariates).all(axis=1)
        for name, column in given.items():
            used &= column > (0 if name == "std" or model.lognormal else -np.inf)
        data = replace(data, values=values)
        self.worth, weights = 0.0, np.zeros(0)
        if used.any():
            weights = self._decluster(data[used])
            if (wild := _is_wild(data[used], weights, model.lognormal, (low, high))).any():
                used[np.flatnonzero(used)[wild]] = False
                weights = self._decluster(data[used])
        self.left_out, data = int(np.count_nonzero(~used)), data[used]
        self.covariates, self.given = covariates[used], {name: column[used] for name, column in given.items()}
        known, loading, ones = np.zeros(len(data)), 1.0, np.ones(len(data))
        if settings.correlate and secondary is not None and secondary.any():
            rho = settings.correlate.coefficient if abs(settings.correlate.coefficient) < 1 else 0.0
            known, loading = rho * secondary[*extent.in_zone(data.cells).T], np.sqrt(1 - rho**2)
        self.evidence = Evidence(
            data.values, data.errors, low * ones, high * ones, known, loading * ones, weights
        )

    def _decluster(self, data: CellData) -> Array:
        settings = self.extent.settings
        assert settings.variogram is not None
        # Noise that depended on a datum's own value would bias the fit, also under a logarithm.
        spread = np.subtract(*np.quantile(data.values, [0.84, 0.16])) / 2
        noise = (data.errors / (spread or data.errors.max() or 1.0)) ** 2
        placement = self.extent.placement
        covariance = settings.variogram.on(placement.lattice)
        self.declustering = Declustering(covariance, placement.nodes(data.cells), noise)
        self.worth = self.declustering.worth
        weights = self.declustering.weights * (1 + noise)  # the likelihood itself discounts a noisy datum
        return np.asarray(weights * self.worth)

    def __len__(self) -> int:
        return len(self.evidence.values)

    @property
    def distinct(self) -> int:
        """How many different values it has between the limits."""
        return np.unique(self.evidence.values[~self.evidence.is_censored]).size


def _is_wild(data: CellData, weights: Array, lognormal: bool, limits: tuple[float, float]) -> Array:
    line, between = on_line(data.values, data.errors, lognormal), ~np.isin(data.values, limits)
    is_vouched = data.unblocked is not None and data.unblocked.vouched.any()
    if is_vouched or np.count_nonzero(between) < FOR_STD:
        return np.zeros(len(data), bool)
    distance = np.abs(line - _median(line[between], weights[between]))
    if not (apart := between & (distance > 0)).any():
        return np.zeros(len(data), bool)
    wild = between & (distance > _WILD * _median(distance[apart], weights[apart]))
    return np.asarray(wild & (np.count_nonzero(wild) <= max(1, _MOST_WILD * len(data))))


def _median(values: Array, weights: Array) -> float:
    order = np.argsort(values, kind="stable")
    return float(values[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)])


@dataclass(frozen=True, eq=False)
class Model:
    """What is to be fitted."""

    keys: Sequence[str]
    trends: Sequence[Covariate]
    lognormal: bool


@dataclass(frozen=True, eq=False)
class Fit:
    """The mean is `level` + gradients·(trends - centres), and `scale` the std; for lognormal, both of a logarithm.

    A trend that the data cannot tell from the others is not `kept`. `spans` has each one's least and largest value.
    """

    level: float
    gradients: Array
    centres: Array
    spans: Array
    kept: Array
    scale: float


def fit(parts: Sequence[RegionData], model: Model) -> Fit | None:
    """None if the data are too few. Regions share gradients and std, but each has a level of its own."""
    parts = [part for part in parts if part.distinct]
    if not parts:
        return None
    mean, std = (_given(name, parts, model) for name in ("mean", "std"))
    enough = FOR_TREND * len(model.trends) + (FOR_STD if std is None else 1)
    if sum(part.distinct for part in parts) < enough or sum(map(len, parts)) < FOR_LEVEL:
        return None
    data = Evidence(
        *(np.concatenate([getattr(part.evidence, one.name) for part in parts]) for one in fields(Evidence))
    )
    weights, covariates = data.weights / data.weights.sum(), np.vstack([part.covariates for part in parts])
    owner = np.concatenate([np.full(len(p), n if len(p) >= FOR_LEVEL else -1) for n, p in enumerate(parts)])
    levels = (owner[:, None] == np.unique(owner)).astype(float)[:, : None if mean is None else 0]
    centres = weights @ covariates
    design, kept = _design(levels, covariates, weights)
    lost = _lost_variance(parts, design, weights)
    if std is None and lost > _MOST_LOST:
        return None
    coefficients, scale = Likelihood(data, model.lognormal, design, mean=mean, std=std).maximize()
    level, gradients = float(weights @ levels @ coefficients[: levels.shape[1]]), np.zeros(len(kept))
    gradients[kept] = coefficients[levels.shape[1] :]
    if std is None:
        unbiased = scale / np.sqrt(1 - lost)
        level += (unbiased**2 - scale**2) / 2 if model.lognormal else 0.0
        scale = unbiased
    spans = np.column_stack([covariates.min(axis=0), covariates.max(axis=0)])
    return Fit(level, gradients, centres, spans, kept, scale)


def with_own_level(borrowed: Fit, part: RegionData, model: Model) -> Fit:
    """The borrowed gradients and std, about the level of a region's own few data."""
    offset = (part.covariates - borrowed.centres) @ borrowed.gradients
    std = _given("std", [part], model)
    likelihood = Likelihood(
        part.evidence, model.lognormal, np.ones((len(part), 1)), offset, std=std, scale=borrowed.scale
    )
    return replace(borrowed, level=float(likelihood.maximize()[0][0]))


def _given(name: str, parts: Sequence[RegionData], model: Model) -> Array | None:
    if name in model.keys or not all(name in part.given for part in parts):
        return None
    return np.concatenate([part.given[name] for part in parts])


def _design(levels: Array, covariates: Array, weights: Array) -> tuple[Array, Array]:
    """The levels, and each trend that adds something to the columns before it."""
    design, kept, root = levels, np.zeros(covariates.shape[1], bool), np.sqrt(weights)
    for number, column in enumerate(covariates.T):
        centred = column - weights @ column
        basis = np.linalg.qr(design * root[:, None])[0]
        own = root * centred - basis @ (basis.T @ (root * centred))
        varies = np.ptp(column) > 1e-6 * np.abs(column).max()  # by more than the rounding of float32
        if varies and own @ own > _COLLINEAR * (weights @ centred**2):
            design, kept[number] = np.column_stack([design, centred]), True
    return design, kept


def _lost_variance(parts: Sequence[RegionData], design: Array, weights: Array) -> float:
    """The share of the variance that the fitted mean takes up. For n independent data and no trend it is 1/n."""
    if not design.size:
        return 0.0
    root = np.sqrt(weights)[:, None]
    columns = np.split(np.linalg.qr(design * root)[0] * root, np.cumsum([len(part) for part in parts])[:-1])
    return float(sum(np.trace(p.declustering.covariance(own)) for p, own in zip(parts, columns, strict=True)))
