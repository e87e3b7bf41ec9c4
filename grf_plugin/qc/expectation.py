"""What a job implies for a few hundred cells, from dense covariance matrices and no simulator."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from grf_plugin.fields.layout import Layout
from grf_plugin.fields.region import Region
from grf_plugin.numerics.arrays import Array

MOST_CORRELATED_DATA = 3000  # in one region; the partner's covariance at them then takes about 100 MB
_DRAWS = 300  # for each cell or pair, to carry an expectation through limits and ties


@dataclass(frozen=True)
class Expected:
    """A statistic's expectation, the standard error of that figure, and the statistic's variance in one realization."""

    value: float
    standard_error: float
    variance: float


def can_predict(layout: Layout, name: str) -> bool:
    """Whether the dense matrices stay small enough."""
    for region in layout.regions[name]:
        correlate = region.extent.settings.correlate
        if correlate and (
            len(region.data or ()) > MOST_CORRELATED_DATA or not can_predict(layout, correlate.with_)
        ):
            return False
    return True


def moments(layout: Layout, name: str, cells: Array) -> tuple[Array, Array]:
    """Mean and covariance of a field's normal scores in these cells, given the data."""
    count, regions = len(cells), [r for r in layout.regions[name] if r.extent.holds(cells).any()]
    mean, covariance = np.zeros(count), np.zeros((count, count))
    by_partner: dict[str, list[tuple[Array, Array]]] = {}  # its cells that matter, and how
    for region in regions:
        own = np.flatnonzero(region.extent.holds(cells))
        weights, own_covariance = _own_part(region, cells[own])
        mean[own] = weights @ region.scores if region.data else 0
        covariance[np.ix_(own, own)] = (1 - region.rho**2) * own_covariance
        if correlate := region.extent.settings.correlate:
            # The partner enters as its values here, less what kriging makes of its values at the data.
            effect = np.zeros((count, own.size + weights.shape[1]))
            effect[own] = region.rho * np.hstack([np.eye(own.size), -weights])
            places = np.vstack([cells[own], region.data.cells]) if region.data else cells[own]
            by_partner.setdefault(correlate.with_, []).append((places, effect))
    for partner, parts in by_partner.items():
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


def to_scores(regions: list[Region], values: Array, cells: Array) -> Array:
    """The scores of `values`, whose last axis runs over `cells`; NaN where there is none."""
    scores = np.full(values.shape, np.nan)
    for region in regions:
        own = region.extent.holds(cells)
        scores[..., own] = region.transform.to_scores(values[..., own], tuple(cells[own].T))
    return np.where(np.isfinite(scores), scores, np.nan)


def to_values(regions: list[Region], scores: Array, cells: Array) -> Array:
    values = np.full(scores.shape, np.nan)
    for region in regions:
        own = region.extent.holds(cells)
        values[..., own] = region.transform.to_values(scores[..., own], tuple(cells[own].T))
    return values


def _as_stored(regions: list[Region], scores: Array, cells: Array) -> Array:
    """The round trip through values applies the limits and ties, as they were applied to the stored fields."""
    return to_scores(regions, to_values(regions, scores, cells), cells)


def expected_semivariance(layout: Layout, name: str, heads: Array, tails: Array, total: int) -> Expected:
    """For the mean of (head - tail)²/2 over `total` pairs, of which these are a random sample."""
    cells = np.vstack([heads, tails])
    head, tail = slice(len(heads)), slice(len(heads), None)
    mean, covariance = moments(layout, name, cells)
    scores = _as_stored(layout.regions[name], mean + _draw_pairs(covariance), cells)
    by_pair = np.mean((scores[:, head] - scores[:, tail]) ** 2, axis=0) / 2

    increment_mean = mean[head] - mean[tail]
    with_increments = covariance[head] - covariance[tail]
    increment_covariance = with_increments[:, head] - with_increments[:, tail]
    halved_squares = _covariance_of_squares(increment_mean, increment_covariance) / 4
    return _expected(by_pair, _variance_of_mean(halved_squares, total))


def _draw_pairs(covariance: Array) -> Array:
    """Draws of all heads, then all tails. Each tail is regressed on its own head alone."""
    count = len(covariance) // 2
    head_variance, tail_variance = np.split(np.diag(covariance).clip(0), 2)
    head_std = np.sqrt(head_variance)
    shared_std = np.diag(covariance, count) / np.maximum(head_std, 1e-9)  # a head may be a datum
    own_std = np.sqrt((tail_variance - shared_std**2).clip(0))
    shared, own = np.random.default_rng(1).standard_normal((2, _DRAWS, count))
    return np.hstack([head_std * shared, shared_std * shared + own_std * own])


def expected_levels(layout: Layout, name: str, cells: Array, total: int) -> tuple[Expected, Expected, Array]:
    """For the mean score and the mean squared score over `total` cells; and draws of the scores, cell by cell."""
    mean, covariance = moments(layout, name, cells)
    noise = np.random.default_rng(2).standard_normal((_DRAWS, len(cells)))
    draws = mean + np.sqrt(np.diag(covariance).clip(0)) * noise
    scores = _as_stored(layout.regions[name], draws, cells)
    level = _expected(scores.mean(axis=0), _variance_of_mean(covariance, total))
    squares = _covariance_of_squares(mean, covariance)
    return level, _expected((scores**2).mean(axis=0), _variance_of_mean(squares, total)), draws


def _covariance_of_squares(mean: Array, covariance: Array) -> Array:
    """Of Gaussian variables, by Isserlis' theorem."""
    return np.asarray(2 * covariance**2 + 4 * np.outer(mean, mean) * covariance)


def _variance_of_mean(covariance: Array, total: int) -> float:
    """Of `total` terms, from the covariances of a sample of them."""
    count, diagonal = len(covariance), np.trace(covariance)
    between = (covariance.sum() - diagonal) / max(count * (count - 1), 1)
    return float(diagonal / count / total + max(between, 0) * (1 - 1 / total))


def _expected(terms: Array, variance: float) -> Expected:
    terms = terms[~np.isnan(terms)]
    if not terms.size:
        return Expected(np.nan, np.nan, np.nan)
    from_sampling = terms.var() / terms.size
    from_draws = 2 * max(terms.mean() ** 2, 1e-12) / (_DRAWS * terms.size)  # stays if all terms are sampled
    return Expected(float(terms.mean()), float(np.sqrt(from_sampling + from_draws)), variance)
