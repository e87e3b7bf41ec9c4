"""The share of each facies that a job implies for a set of cells, given its wells."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from grf_plugin.facies.truncation import Truncation
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.region import FaciesRegion
from grf_plugin.reporting.expectation import in_batches, own_moments, variance_of_mean


@dataclass(frozen=True, eq=False)
class Shares:
    """The expected share of each facies in some cells.

    `value` is `target` as the wells move it, and `variance` that of one realization.
    `pull` is how far the wells move a cell's probability, on average.
    """

    target: Array
    value: Array
    standard_error: Array
    variance: Array
    pull: Array


def targets(truncation: Truncation, names: Sequence[str], cells: Array) -> Array:
    """The proportions that were asked for, as [facies, cell]."""
    given = truncation.proportions_at(cells)
    return np.array([given.get(name, np.zeros(len(cells))) for name in names])


def expected_shares(
    layout: Layout, region: FaciesRegion, names: Sequence[str], cells: Array, batches: int
) -> Shares:
    """The shares in these cells, from so many `batches` of them."""
    truncation = region.truncation
    target = targets(truncation, names, cells).mean(axis=1, dtype=float)
    is_undecided = _is_undecided(truncation, names)
    shifts, variances, undecided = [], [], []
    for batch in in_batches(cells, batches):
        own = targets(truncation, names, batch)
        bounds = truncation.rule.intervals(dict(zip(names, own, strict=True)), len(batch))
        given_data = [own_moments(layout, latent, batch) for latent in region.latents]
        chance, variance = _indicators(truncation, names, bounds, given_data, len(cells))
        shifts.append(chance - own)
        if is_undecided:
            # Which of its places a datum has varies, so the wells' pull is known only by its typical size.
            free = [(np.zeros(len(batch)), latent.correlation(batch)) for latent in region.latents]
            without_data = _indicators(truncation, names, bounds, free, len(cells))[1]
            undecided.append((without_data - variance).clip(0))
            variance = np.maximum(variance, without_data)
        variances.append(variance)
    shift = np.hstack(shifts)
    unsure = shift.var(axis=1) * (1 / shift.shape[1] - 1 / len(cells))
    if undecided:
        unsure += np.mean(undecided, axis=0) + shift.mean(axis=1) ** 2
    value = (target + shift.mean(axis=1)).clip(0, 1)
    return Shares(target, value, np.sqrt(unsure), np.mean(variances, axis=0), np.abs(shift).mean(axis=1))


def _is_undecided(truncation: Truncation, names: Sequence[str]) -> bool:
    placed = [place.facies for place in truncation.rule.places]
    return bool(truncation.data) and any(placed.count(name) > 1 for name in names)


def _indicators(
    truncation: Truncation,
    names: Sequence[str],
    bounds: tuple[Array, Array],
    fields: Sequence[tuple[Array, Array]],
    total: int,
) -> tuple[Array, Array]:
    """From each Gaussian field's mean and covariance: [facies, cell] probabilities, and each share's variance."""
    mean = np.transpose([own for own, _ in fields])
    std = np.sqrt(np.transpose([np.diag(covariance) for _, covariance in fields]).clip(1e-12))
    low, high = ((ends - mean[:, None]) / std[:, None] for ends in bounds)  # [cell, place, field]
    along = ndtr(high) - ndtr(low)
    slopes = (np.exp(-(low**2) / 2) - np.exp(-(high**2) / 2)) / np.sqrt(2 * np.pi)
    across = np.stack([np.delete(along, n, axis=2).prod(axis=2) for n in range(len(fields))], axis=2)
    member = np.array([[place.facies == name for place in truncation.rule.places] for name in names], float)
    chance, linear = member @ along.prod(axis=2).T, np.einsum("ap,cpf->afc", member, slopes * across)
    correlations = [(own / np.outer(s, s)).clip(-1, 1) for (_, own), s in zip(fields, std.T, strict=True)]
    # An indicator is linear in each score, plus a rest whose correlation is at most their largest square.
    rest = np.sqrt((chance * (1 - chance) - (linear**2).sum(axis=1)).clip(0))
    largest = np.max(np.square(correlations), axis=0)
    variances = []
    for parts, own in zip(linear, rest, strict=True):
        covariance = np.outer(own, own) * largest
        for part, correlation in zip(parts, correlations, strict=True):
            covariance += np.outer(part, part) * correlation
        variances.append(variance_of_mean(covariance, total))
    return chance, np.array(variances)
