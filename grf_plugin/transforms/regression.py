"""Fits a mean, its trends and a std to the data of one region, or of several."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from grf_plugin.data import outliers
from grf_plugin.data.cell_data import CellData
from grf_plugin.model.distribution import at_limits
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.inputs import Covariate
from grf_plugin.transforms.likelihood import Evidence, Likelihood, on_line
from grf_plugin.transforms.region_input import RegionInput
from grf_plugin.transforms.trends import Trends

FOR_LEVEL = 3  # cells; fewer could all be strays at a zone's edge
FOR_STD = 8  # different values; a std from fewer is uncertain by over a quarter
FOR_TREND = 5  # more of them for each trend
_MOST_WILD = 0.1  # of the data that can be wild; more are a second population, which belongs in the fit
_COLLINEAR = 0.01  # of a trend's variance; with less of its own, its gradient is ten times as uncertain
_MOST_LOST = 0.9  # of the variance, to the fitted mean; data that are more alike than that show no std


class RegionData:
    """A region's data for a fit, without those that cannot be its values. Later checks name those."""

    def __init__(self, region: RegionInput, trends: Trends, model: Model) -> None:
        extent, settings, data, secondary, keeps_outliers, *_ = region
        is_empirical = settings.distribution.type == "empirical"  # its long tail is no stray
        assert data is not None
        low, high = settings.bounds
        data = replace(data, values=at_limits(data.values, (low, high)))
        covariates = np.reshape([trends.at(one, data.at) for one in model.trends], (-1, len(data))).T
        given = {
            name: trends.at(getattr(settings, name), data.at)
            for name in ("mean", "std")
            if name not in settings.fitted_keys and (name in settings.stated_keys or not is_empirical)
        }
        possible = (data.values >= low) & (data.values <= high) & ((data.values > 0) | (not model.lognormal))
        used = (possible | (data.errors > 0)) & np.isfinite(covariates).all(axis=1)
        for name, column in given.items():
            used &= column > (0 if name == "std" or model.lognormal else -np.inf)

        self.effective_size, weights = 0.0, np.zeros(0)
        if used.any():
            weights = self._decluster(region, data[used])
            between = ~np.isin(data.values[used], (low, high))
            line = on_line(data.values[used], data.errors[used], model.lognormal)
            wild = np.flatnonzero(used)[between][outliers.wild(line[between], weights[between])]
            if 0 < len(wild) <= max(1, _MOST_WILD * len(line)) and not (keeps_outliers or is_empirical):
                used[wild] = False
                weights = self._decluster(region, data[used])
        self.left_out, data = int(np.count_nonzero(~used)), data[used]
        self.covariates, self.given = covariates[used], {name: column[used] for name, column in given.items()}

        known, loading, ones = np.zeros(len(data)), 1.0, np.ones(len(data))
        if settings.correlate and secondary is not None and secondary.any():
            rho = settings.correlate.coefficient if abs(settings.correlate.coefficient) < 1 else 0.0
            known, loading = rho * secondary[*extent.in_zone(data.cells).T], np.sqrt(1 - rho**2)
        self.evidence = Evidence(
            data.values, data.errors, low * ones, high * ones, known, loading * ones, weights
        )

    def _decluster(self, region: RegionInput, data: CellData) -> Array:
        """Weights that sum to about the effective sample size. The likelihood itself discounts a noisy datum."""
        self.declustering = region.for_mean(data)
        self.effective_size = self.declustering.effective_size
        return np.asarray(self.declustering.weights * (1 + self.declustering.noise) * self.effective_size)

    def __len__(self) -> int:
        return len(self.evidence.values)

    @property
    def distinct(self) -> int:
        """How many different values it has between the limits."""
        return np.unique(self.evidence.values[~self.evidence.is_censored]).size


@dataclass(frozen=True, eq=False)
class Model:
    """What is to be fitted."""

    keys: Sequence[str]
    trends: Sequence[Covariate]
    lognormal: bool


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted mean, `level` + gradients·(trends - centres), and std, `scale`; for lognormal, both of a logarithm.

    A trend that the data cannot tell from the others is not `kept`. `spans` has each one's least and largest value.
    """

    level: float
    gradients: Array
    centres: Array
    spans: Array
    kept: Array
    scale: float


def fit(parts: Sequence[RegionData], model: Model) -> Fit | None:
    """The fit to some regions, which share gradients and std but not their level. None if the data are too few."""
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
