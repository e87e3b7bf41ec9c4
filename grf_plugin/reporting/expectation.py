"""What a job implies for a few hundred cells, from dense covariance matrices and no simulator."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np
from scipy.special import ndtr

from grf_plugin.conditioning.costs import MAX_DATA
from grf_plugin.conditioning.observations import Part
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.coupling import expand, is_determined
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.region import LatentField, Region

_MOST_ERRORS = 6  # standard deviations; exceeded once in 500 million data
_BATCH = 250  # cells
_DRAWS = 300  # for each cell or pair, to carry an expectation through limits and ties


@dataclass(frozen=True)
class Expected:
    """A statistic's expectation, the standard error of that figure, and the statistic's variance in one realization."""

    value: float
    standard_error: float
    variance: float


def can_predict(layout: Layout, name: str) -> bool:
    """Whether a field is a known Gaussian. It is not if facies mix it, or its data are too many for exact variances."""
    regions = [region for other in layout.influences[name] for region in layout.latents[other]]
    systems = [layout.systems[region] for region in regions if region in layout.systems]
    is_exact = all(system.is_exact and len(system.cells) <= MAX_DATA for system in systems)
    return is_exact and all(is_determined(layout.latents, region) for region in regions)


def own_moments(layout: Layout, region: LatentField, cells: Array) -> tuple[Array, Array]:
    """The same as `moments`, for one Gaussian field of a discrete field."""
    if (system := layout.systems.get(region)) is None:
        return np.zeros(len(cells)), region.correlation(cells)
    return system.conditioner.moments(system.latents[region].alone(region.extent.placement.nodes(cells)))


def moments(layout: Layout, *parts: tuple[str, Array], like: Region | None = None) -> tuple[Array, Array]:
    """Mean and covariance, given the data, of the normal scores of each (field, cells) in turn.

    Within realized facies, the cells are taken to have the facies of the region `like`.
    """
    expanded = [expand(layout.latents, name, cells, like) for name, cells in parts]
    cells, mean = np.vstack([cells for _, cells in parts]), np.concatenate([known for _, known in expanded])
    loadings = {
        region: np.concatenate([own.get(region, np.zeros(len(known))) for own, known in expanded])
        for found, _ in expanded
        for region in found
    }
    fields = np.repeat([name for name, _ in parts], [len(own) for _, own in parts])
    covariance = np.zeros((len(cells), len(cells)))
    # Systems are independent of each other, and of the latent fields that no datum bears on.
    for unit in dict.fromkeys(layout.systems.get(region, region) for region in loadings):
        members = (
            [unit]
            if isinstance(unit, LatentField)
            else [region for region in unit.latents if region in loadings]
        )
        used = np.flatnonzero(np.any([loadings[region] for region in members], axis=0))
        if isinstance(unit, LatentField):
            part = _prior(unit, cells[used]) * np.outer(loadings[unit][used], loadings[unit][used])
        else:
            own = {
                unit.latents[region]: Part(
                    loadings[region][used],
                    region.extent.placement.nodes(cells[used]),
                    (loadings[region] * (fields == region.field))[used],
                )
                for region in members
            }
            shift, part = unit.conditioner.moments(own)
            mean[used] += shift
            for region in unit.drifts.columns:  # an uncertain mean's error, less what kriging takes back
                assert region.drift is not None
                (modes, solution), kriging = unit.drift_modes(region), unit.conditioner.kriging
                errors = -kriging.estimate(own, kriging.with_data(own), solution)
                if region in loadings:
                    errors += loadings[region][used, None] * region.drift.at(cells[used]) @ modes
                part += errors @ errors.T
        covariance[np.ix_(used, used)] += part
    return mean, covariance


def _prior(region: LatentField, cells: Array) -> Array:
    covariance = region.correlation(cells)
    if region.variogram.is_intrinsic:  # only differences are defined, and any anchor gives the same
        covariance -= covariance.mean(axis=0)
        covariance -= covariance.mean(axis=1, keepdims=True)
    return covariance


def allowed_misfit(layout: Layout, region: Region) -> Array:
    """For each datum, the most by which a sound realization's score departs from it."""
    assert region.data is not None and region.scored is not None and region.scored.measurements
    system, data, scored = layout.systems[region], region.data, region.scored
    rows = system.rows[region]
    pulled = np.abs(scored.scores - (system.known + system.conditioner.mean_at_data)[rows])
    low, high = region.scored.measurements.scores_within(_MOST_ERRORS * data.errors)
    by_error = np.where(data.errors > 0, np.maximum(scored.scores - low, high - scored.scores), 0)
    by_nugget = _MOST_ERRORS * np.sqrt(system.conditioner.kriging.nuggets[rows])
    with np.errstate(invalid="ignore"):  # with its error, a lognormal datum can be 0
        rounding = 1e-6 * np.abs(data.values)
        by_float32 = region.transform.error_scores(data.values, rounding, tuple(data.cells.T))
    allowed = 1e-3 + np.nan_to_num(by_float32) + by_nugget + by_error
    return np.asarray(allowed + np.where(scored.is_spike, 0, pulled))


def to_scores(regions: list[Region], values: Array, cells: Array) -> Array:
    """The scores of `values`, whose last axis runs over `cells`; NaN where there is none."""
    scores = np.full(values.shape, np.nan)
    for region in regions:
        own = region.extent.holds(cells)
        scores[..., own] = region.transform.to_scores(values[..., own], tuple(cells[own].T))
    return np.where(np.isfinite(scores), scores, np.nan)


def to_values(regions: list[Region], scores: Array, cells: Array) -> Array:
    """The values of `scores`, whose last axis runs over `cells`; NaN outside the regions."""
    values = np.full(scores.shape, np.nan)
    for region in regions:
        own = region.extent.holds(cells)
        values[..., own] = region.transform.to_values(scores[..., own], tuple(cells[own].T))
    return values


def as_stored(regions: list[Region], scores: Array, cells: Array) -> Array:
    """Scores as they are read back from a stored field, which has its limits and ties applied."""
    return to_scores(regions, to_values(regions, scores, cells), cells)


def expected_semivariance(
    layout: Layout, regions: list[Region], heads: Array, tails: Array, total: int
) -> Expected:
    """The mean of (head - tail)²/2 over `total` pairs, of which these are a random sample."""
    cells = np.vstack([heads, tails])
    mean, covariance = moments(layout, (regions[0].field, cells), like=regions[0])
    scores = as_stored(regions, mean + draw_pairs(covariance), cells)
    return expected_gap(mean, covariance, scores, total)


def expected_gap(mean: Array, covariance: Array, scores: Array, total: int) -> Expected:
    """The same for any pairs of scores, from their moments and from draws as stored: all heads, then all tails."""
    head, tail = slice(len(mean) // 2), slice(len(mean) // 2, None)
    by_pair = np.mean((scores[:, head] - scores[:, tail]) ** 2, axis=0) / 2

    increment_mean = mean[head] - mean[tail]
    with_increments = covariance[head] - covariance[tail]
    increment_covariance = with_increments[:, head] - with_increments[:, tail]
    halved_squares = _covariance_of_squares(increment_mean, increment_covariance) / 4
    return _expected(by_pair, variance_of_mean(halved_squares, total))


def draw_pairs(covariance: Array, seed: int = 1) -> Array:
    """Draws of all heads, then all tails. Each tail is regressed on its own head alone."""
    count = len(covariance) // 2
    head_variance, tail_variance = np.split(np.diag(covariance).clip(0), 2)
    head_std = np.sqrt(head_variance)
    shared_std = np.diag(covariance, count) / np.maximum(head_std, 1e-9)  # a head may be a datum
    own_std = np.sqrt((tail_variance - shared_std**2).clip(0))
    shared, own = np.random.default_rng(seed).standard_normal((2, _DRAWS, count))
    return np.hstack([head_std * shared, shared_std * shared + own_std * own])


def expected_levels(
    layout: Layout, regions: list[Region], cells: Array, total: int
) -> tuple[Expected, Expected, Array]:
    """The mean score and the mean squared score over `total` cells; and draws of the scores, cell by cell."""
    mean, covariance = moments(layout, (regions[0].field, cells), like=regions[0])
    noise = np.random.default_rng(2).standard_normal((_DRAWS, len(cells)))
    draws = mean + np.sqrt(np.diag(covariance).clip(0)) * noise
    scores = as_stored(regions, draws, cells)
    level = _expected(scores.mean(axis=0), variance_of_mean(covariance, total))
    squares = _covariance_of_squares(mean, covariance)
    return level, _expected((scores**2).mean(axis=0), variance_of_mean(squares, total)), draws


def expected_share(mean: Array, covariance: Array, low: Array, high: Array, total: int) -> Expected:
    """The expected share of `total` scores that lie between their `low` and `high`."""
    std = np.sqrt(np.diag(covariance).clip(1e-12))
    below, above = (low - mean) / std, (high - mean) / std
    chance = ndtr(above) - ndtr(below)
    # An indicator is a part that is linear in the score, and a rest whose correlation is at most the score's squared.
    linear = (np.exp(-(below**2) / 2) - np.exp(-(above**2) / 2)) / np.sqrt(2 * np.pi)
    rest = np.sqrt((chance * (1 - chance) - linear**2).clip(0))
    correlation = (covariance / np.outer(std, std)).clip(-1, 1)
    indicators = np.outer(linear, linear) * correlation + np.outer(rest, rest) * correlation**2
    return Expected(
        float(chance.mean()), float(np.sqrt(chance.var() / chance.size)), variance_of_mean(indicators, total)
    )


def pooled(batches: Sequence[Expected]) -> Expected:
    """One figure from several samples of equal size."""
    values, errors, variances = np.array([astuple(one) for one in batches]).T
    return Expected(
        float(values.mean()), float(np.linalg.norm(errors) / len(errors)), float(variances.mean())
    )


def pick(random: np.random.Generator, total: int, most: int, frequency: Array | None) -> Array:
    """Rows at random; in proportion to their `frequency`, if they have one."""
    if frequency is None:
        return random.choice(total, min(total, most), replace=False)
    return random.choice(total, most, p=frequency.astype(float) / frequency.sum(dtype=float))


def in_batches(cells: Array, count: int, frequency: Array | None = None) -> list[Array]:
    """At most so many random samples of the cells, each small enough for a dense covariance matrix."""
    picked = pick(np.random.default_rng(3), len(cells), count * _BATCH, frequency)
    return np.array_split(cells[picked], -(-len(picked) // _BATCH))


def _covariance_of_squares(mean: Array, covariance: Array) -> Array:
    """The covariance of the squares of Gaussian variables, by Isserlis' theorem."""
    return np.asarray(2 * covariance**2 + 4 * np.outer(mean, mean) * covariance)


def variance_of_mean(covariance: Array, total: int) -> float:
    """The variance of the mean of `total` terms, from the covariances of a sample of them."""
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
