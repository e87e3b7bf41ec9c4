"""What a job implies for a few hundred cells, from dense covariance matrices and no simulator."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from grf_plugin.fields.layout import Layout
from grf_plugin.fields.region import Region
from grf_plugin.numerics.arrays import Array

MOST_TIED_DATA = 3000  # in a region that is correlated with another field
_DRAWS = 300


@dataclass(frozen=True)
class Expected:
    """A statistic's expectation, the standard error of that figure, and the statistic's variance in one realization."""

    value: float
    doubt: float
    variance: float


def can_predict(layout: Layout, name: str) -> bool:
    return all(
        not (tie := region.extent.settings.correlate)
        or (len(region.data or ()) <= MOST_TIED_DATA and can_predict(layout, tie.with_))
        for region in layout.regions[name]
    )


def moments(layout: Layout, name: str, cells: Array) -> tuple[Array, Array]:
    """Mean and covariance of a field's normal scores in these cells, given the data."""
    count, regions = len(cells), [r for r in layout.regions[name] if r.extent.holds(cells).any()]
    mean, covariance = np.zeros(count), np.zeros((count, count))
    ties: dict[str, list[tuple[Array, Array]]] = {}  # by partner: its cells that matter, and how
    for region in regions:
        own = np.flatnonzero(region.extent.holds(cells))
        weights, own_covariance = _own_part(region, cells[own])
        mean[own] = weights @ region.scores if region.data else 0
        covariance[np.ix_(own, own)] = (1 - region.rho**2) * own_covariance
        if tie := region.extent.settings.correlate:
            # The partner enters as its values here, less what kriging makes of its values at the data.
            effect = np.zeros((count, own.size + weights.shape[1]))
            effect[own] = region.rho * np.hstack([np.eye(own.size), -weights])
            places = np.vstack([cells[own], region.data.cells]) if region.data else cells[own]
            ties.setdefault(tie.with_, []).append((places, effect))
    for partner, parts in ties.items():
        effect = np.hstack([effect for _, effect in parts])
        partner_mean, partner_covariance = moments(
            layout, partner, np.vstack([places for places, _ in parts])
        )
        mean += effect @ partner_mean
        covariance += effect @ partner_covariance @ effect.T
    return mean, covariance


def _own_part(region: Region, cells: Array) -> tuple[Array, Array]:
    """The kriging weights of the region's data, and the covariance that is left."""
    if region.kriging is not None:
        return region.kriging.predict(cells - (0, 0, region.extent.zone.layers.start))
    covariance = region.variogram.on(region.lattice).correlation(*(axis[:, None] - axis for axis in cells.T))
    if region.variogram.is_intrinsic:  # only differences are defined, and any anchor gives the same
        covariance -= covariance.mean(axis=0)
        covariance -= covariance.mean(axis=1, keepdims=True)
    return np.zeros((len(cells), 0)), covariance


def to_scores(regions: list[Region], values: Array, cells: Array, simulate: bool = False) -> Array:
    """Scores of `values`, whose last axis runs over `cells`. With `simulate`, scores go to values and back.

    That round trip applies the limits and ties, as they were applied to the stored fields.
    """
    scores = np.full(values.shape, np.nan)
    for region in regions:
        own = region.extent.holds(cells)
        where, part = tuple(cells[own].T), values[..., own]
        scores[..., own] = region.transform.to_scores(
            region.transform.to_values(part, where) if simulate else part, where
        )
    return np.where(np.isfinite(scores), scores, np.nan)


def expected_semivariance(layout: Layout, name: str, heads: Array, tails: Array, total: int) -> Expected:
    """For the mean over `total` pairs, of which these are a random sample."""
    count, cells = len(heads), np.vstack([heads, tails])
    mean, covariance = moments(layout, name, cells)
    first, second = np.split(np.diag(covariance).clip(0), 2)
    slope = np.diag(covariance, count) / np.maximum(np.sqrt(first), 1e-9)
    a, b = np.random.default_rng(1).standard_normal((2, _DRAWS, count))
    draws = mean + np.hstack([np.sqrt(first) * a, slope * a + np.sqrt((second - slope**2).clip(0)) * b])
    scores = to_scores(layout.regions[name], draws, cells, simulate=True)
    each = np.mean((scores[:, :count] - scores[:, count:]) ** 2, axis=0) / 2
    steps = covariance[:count] - covariance[count:]
    steps, drift = steps[:, :count] - steps[:, count:], mean[:count] - mean[count:]
    return _expected(each, _average(steps**2 / 2 + np.outer(drift, drift) * steps, total))


def expected_levels(layout: Layout, name: str, cells: Array, total: int) -> tuple[Expected, Expected, Array]:
    """The same for the mean score and the mean squared score; and draws of the scores, cell by cell."""
    mean, covariance = moments(layout, name, cells)
    draws = mean + np.sqrt(np.diag(covariance).clip(0)) * np.random.default_rng(2).standard_normal(
        (_DRAWS, len(cells))
    )
    scores = to_scores(layout.regions[name], draws, cells, simulate=True)
    squares = 2 * covariance**2 + 4 * np.outer(mean, mean) * covariance
    level = _expected(scores.mean(axis=0), _average(covariance, total))
    return level, _expected((scores**2).mean(axis=0), _average(squares, total)), draws


def _average(covariance: Array, total: int) -> float:
    """The variance of a mean of `total` terms, from the covariances of a sample of them."""
    count, diagonal = len(covariance), np.trace(covariance)
    between = (covariance.sum() - diagonal) / max(count * (count - 1), 1)
    return float(diagonal / count / total + max(between, 0) * (1 - 1 / total))


def _expected(each: Array, variance: float) -> Expected:
    each = each[~np.isnan(each)]
    if not each.size:
        return Expected(np.nan, np.nan, np.nan)
    # The spread between the sampled terms; and the noise of the draws, which stays if all terms are sampled.
    doubt = np.sqrt(each.var() / each.size + 2 * max(each.mean() ** 2, 1e-12) / (_DRAWS * each.size))
    return Expected(float(each.mean()), float(doubt), variance)
