"""Finds the variograms that explain a set of samples: the best of each type, and rivals in other directions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from grf_plugin.numerics.arrays import Array
from grf_plugin.variography.fit_model import (
    COSINE,
    FREE_POWER,
    HORIZONTAL,
    LONG_SHARE,
    NUGGET,
    SILL,
    SINE,
    VERTICAL,
    Candidate,
    Distortion,
    FitModel,
)
from grf_plugin.variography.vecchia import SampleGroup

_POWER_PRICE = 2.5  # the log-likelihood that a free power must gain; by chance it does in one fit of 40
_UNCERTAIN_RANGE = (
    0.1  # with a larger standard error of the log horizontal range, the likelihood may have several peaks
)
_RIVAL_STRETCH = 0.6  # rival ellipses start at about 3:1
_SPHERICAL_SILLS = (0.9, 1.4)  # in the values' own variance
_SAME_PEAK = 4.0  # a squared distance in standard errors
_SECOND_GAIN = 2.5  # what a second structure must gain; by chance it does in one fit of 80
_SECOND_SHARE = 0.15  # the least share of the variance at which it matters


@dataclass(frozen=True, eq=False)
class Search:
    """The variograms that a search found to explain the samples.

    `candidates` has the best first, and `weights` their probabilities.
    """

    model: FitModel
    candidates: list[Candidate]
    weights: Array
    dispersion: float
    has_two_scales: bool


def search(groups: Sequence[SampleGroup], kinds: Sequence[str], distortion: Distortion | None) -> Search:
    """Fit each variogram type in `kinds` to the samples, and weigh the fits against each other.

    `kinds` runs from rough to smooth, as each starts from the best so far.
    """
    model = FitModel(groups, distortion)
    start = model.prior_mean.copy()
    start[NUGGET] = 0.1
    start = model.solve("exponential", start).x
    model = FitModel(groups, distortion, guess=start)  # now that it is known which samples are near
    found: list[Candidate] = []
    rival = np.inf
    for kind in kinds:
        starts = _spherical_starts(start) if kind == "spherical" else [start]
        found += _distinct([model.solve(kind, x, rival) for x in starts])
        start, rival = _best(found).x, _best(found).cost
    kind = _best(found).kind
    found = _distinct(found + [model.solve(kind, x, rival) for x in _rival_starts(_best(found))])

    dispersion = _best(found).dispersion
    costs = np.array([one.cost / dispersion + _POWER_PRICE * (one.kind == FREE_POWER) for one in found])
    order = np.argsort(costs, kind="stable")
    weights, found = np.exp(costs.min() - costs[order]), [found[number] for number in order]
    return Search(model, found, weights / weights.sum(), dispersion, _two_scales(model, found[0], dispersion))


def _best(candidates: Sequence[Candidate]) -> Candidate:
    return min(candidates, key=lambda candidate: candidate.cost)


def _spherical_starts(x: Array) -> list[Array]:
    """Starts for the spherical type, on both sides of the likely range.

    This type has peaks at several ranges with one slope at the origin.
    """
    starts = []
    for sill in _SPHERICAL_SILLS:
        start = x.copy()
        start[[HORIZONTAL, VERTICAL, SILL]] += np.log(sill) - x[SILL]
        start[[HORIZONTAL, VERTICAL]] -= np.log(2)  # from an exponential's slope to this type's
        starts.append(start)
    return starts


def _rival_starts(best: Candidate) -> list[Array]:
    """Further starts, if the horizontal range is uncertain.

    A few wells can be explained by ellipses in several directions, or by no correlation between them.
    """
    if np.sqrt(best.covariance()[HORIZONTAL, HORIZONTAL]) < _UNCERTAIN_RANGE:
        return []
    angles = np.arctan2(best.x[SINE], best.x[COSINE]) + np.radians([120, 240])
    starts = [best.x.copy() for _ in range(3)]
    for start, angle in zip(starts, angles, strict=False):
        start[[COSINE, SINE]] = _RIVAL_STRETCH * np.cos(angle), _RIVAL_STRETCH * np.sin(angle)
    starts[-1][HORIZONTAL] -= 1.5
    return starts


def _distinct(candidates: Sequence[Candidate]) -> list[Candidate]:
    peaks: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda candidate: candidate.cost):
        if not any(peak.kind == candidate.kind and _is_same_peak(candidate, peak) for peak in peaks):
            peaks.append(candidate)
    return peaks


def _is_same_peak(one: Candidate, other: Candidate) -> bool:
    gap = one.x - other.x
    return all(gap @ np.linalg.solve(peak.covariance(), gap) < _SAME_PEAK for peak in (one, other))


def loss_when_rotated(found: Search, degrees: float) -> float:
    """The least log-likelihood that is lost with the azimuth held this far from the best, to either side."""
    best, costs = found.candidates[0], []
    stretch, angle = np.hypot(best.x[COSINE], best.x[SINE]), np.arctan2(best.x[SINE], best.x[COSINE])
    for rotated in angle + 2 * np.radians([-degrees, degrees]):
        start = best.x.copy()
        start[[COSINE, SINE]] = stretch / 2 * np.array([np.cos(rotated), np.sin(rotated)])
        costs.append(found.model.solve(best.kind, start, best.cost, hold_axes=True).cost)
    return (min(costs) - best.cost) / found.dispersion


def _two_scales(model: FitModel, best: Candidate, dispersion: float) -> bool:
    """Whether a second, longer structure improves the fit markedly.

    The likelihood heeds the shortest lags most, so a longer structure beside them would go unseen.
    """
    start = best.x.copy()
    start[[HORIZONTAL, VERTICAL]] -= 0.5
    start[LONG_SHARE] = 0.3
    nested = model.solve(best.kind, start, best.cost, nested=True)
    return bool(best.cost - nested.cost > _SECOND_GAIN * dispersion and nested.x[LONG_SHARE] > _SECOND_SHARE)
