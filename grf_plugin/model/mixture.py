"""A correlation function as a sum of Gaussians, Σ weight·exp(-rate·d²).

A Gaussian factors into one function for each axis and has a known spectrum, and the sum
sorts the variance by scale. Every type but `spherical` has such a sum with positive weights
(Schoenberg's theorem). `spherical` needs a core of signed weights whose joint spectrum is positive.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from grf_plugin.model.correlation import Profile
from grf_plugin.numerics.arrays import Array

# Evaluating a mixture.
LARGEST_EXPONENT = 600  # exp(-x) is slow where it underflows, from about x = 708
_NEGLIGIBLE_EXPONENT = 40  # exp(-40) is lost in float64 beside 1
_FEW_DISTANCES = 4096  # up to here, a table of distances by rates is small enough to make at once

# The rates on offer to a fit: a geometric ladder through the rate of the `gaussian` type, exp(-3·d²).
_GAUSSIAN_RATE = 3.0
_RATIO = 1.5  # between successive rates; closer ones fit better, but each adds work
_WIDEST_EXPONENT = 0.1  # at the farthest distance, the widest Gaussian has hardly begun to fall
_NARROWEST_EXPONENT = 20  # at the nearest distance, the narrowest has died out, like a nugget

# The fit.
_DISTANCES_PER_RATE = 6  # more equations than weights, so that the fit holds between them too
_NEGLIGIBLE = 1e-7  # a correlation, or a share of the semivariance; about the precision of float32
_TAIL_MARGIN = 3  # fit this many times as far as the correlation lasts, so that the sum dies out too
_SILL_WEIGHT = 100.0  # of the equation "the weights sum to 1", beside 1 for each distance
_RIDGE = 1e-5  # makes the solution unique, hence the same on every machine
_ITERATIONS_PER_WEIGHT = 100  # generous, as neighbouring Gaussians are nearly collinear

# The spherical type. Distances are in ranges, and frequencies in radians per range.
_SPHERICAL_POSITIVE_TO = 0.5  # out to here, it too is a positive sum
_SPHERICAL_NEAREST = 0.02  # the core's fit covers the whole shape: from the straight start
_SPHERICAL_FARTHEST = 4.0  # to well beyond the range
_CORE_RATES = np.geomspace(3, 120, 18)  # closer than the ladder's, to shape the bend at the range
_ABOVE_CORE_RATE = 130  # the ladder resumes here, clear of the core's last rate
_BEND_DISTANCES = np.linspace(0.1, 2, 150)  # further equations around that bend
_CORE_FREQUENCIES = np.linspace(0, 90, 361)  # out to where the core's spectrum has died out
_CORE_RIDGE = 1e-6  # weak, as the core works by large weights that nearly cancel
_ABOVE_CORE_RIDGE = 1e-4


@dataclass(frozen=True, eq=False)
class Mixture:
    """A covariance as a sum of Gaussian structures, Σ weight·exp(-rate·d²).

    Rates ascend. The first `core` Gaussians are a valid correlation only together.
    """

    rates: Array
    weights: Array
    core: int = 0

    def correlation(self, d: Array) -> Array:
        """The sum at distances `d`, in ranges. At 0 it is `variance`, which may be below 1."""
        squared = np.square(d)
        if squared.size <= _FEW_DISTANCES:
            exponents = np.minimum(squared[..., None] * self.rates, LARGEST_EXPONENT)
            return np.asarray(np.exp(-exponents) @ self.weights)
        total = np.zeros(squared.shape)
        nearest_squared = squared.min()
        for rate, weight in zip(self.rates, self.weights, strict=True):
            if rate * nearest_squared < _NEGLIGIBLE_EXPONENT:
                total += weight * np.exp(-np.minimum(rate * squared, LARGEST_EXPONENT))
        return total

    def semivariance(self, d: Array) -> Array:
        """`variance` less the correlation, to full precision also where `d` is tiny."""
        return np.asarray(-np.expm1(-np.square(d)[..., None] * self.rates) @ self.weights)

    @property
    def variance(self) -> float:
        """The sill: the sum of the weights."""
        return float(self.weights.sum())

    def split(self, count: int) -> tuple[Mixture, Mixture]:
        """The `count` widest Gaussians, and the rest."""
        assert count == 0 or count >= self.core
        wide_core = min(count, self.core)
        wide = Mixture(self.rates[:count], self.weights[:count], wide_core)
        narrow = Mixture(self.rates[count:], self.weights[count:], self.core - wide_core)
        return wide, narrow


def fit_mixture(profile: Profile, nearest: float, farthest: float) -> Mixture:
    """The mixture that best matches a profile's semivariance, in relative terms, from `nearest` to `farthest`.

    The weights sum to 1 or less; the rest is a constant, which these distances cannot tell
    from a very wide Gaussian.
    """
    if profile.type == "constant":
        return Mixture(np.zeros(0), np.zeros(0))
    if profile.exponent == 2:
        return Mixture(np.array([_GAUSSIAN_RATE]), np.array([1.0]))
    if profile.type == "spherical" and farthest > _SPHERICAL_POSITIVE_TO:
        return _fit_with_core(profile, nearest)
    rates, distances = _rates_and_distances(profile, nearest, farthest)
    fit = _LeastSquares(profile, rates, distances)
    return fit.mixture(fit.positive_weights())


def _fit_with_core(spherical: Profile, nearest: float) -> Mixture:
    """Signed Gaussians for the bend at the range, and positive ones for the straight start."""
    ladder, distances = _rates_and_distances(spherical, min(nearest, _SPHERICAL_NEAREST), _SPHERICAL_FARTHEST)
    rates = np.concatenate([_CORE_RATES, ladder[ladder > _ABOVE_CORE_RATE]])
    fit = _LeastSquares(spherical, rates, np.concatenate([distances, _BEND_DISTANCES]))
    core = _CORE_RATES.size
    return fit.mixture(fit.signed_weights(core), core)


def _rates_and_distances(profile: Profile, nearest: float, farthest: float) -> tuple[Array, Array]:
    """The part of the ladder that these distances can tell apart, and where to fit it."""
    trial_distances = np.geomspace(1e-3, 1e12, 400)
    reach = trial_distances[profile.correlation(trial_distances) > _NEGLIGIBLE].max(initial=1.0)
    farthest = min(farthest, _TAIL_MARGIN * reach)
    farthest = max(farthest, 2 * nearest)  # never an empty interval

    lowest_rate = min(_WIDEST_EXPONENT / farthest**2, 1.0)  # at least as wide as the range
    highest_rate = _NARROWEST_EXPONENT / nearest**2
    first_rung = math.log(lowest_rate / _GAUSSIAN_RATE, _RATIO)
    last_rung = max(math.log(highest_rate / _GAUSSIAN_RATE, _RATIO), first_rung)
    rates = _GAUSSIAN_RATE * _RATIO ** np.arange(math.floor(first_rung), math.ceil(last_rung) + 1)
    return rates, np.geomspace(nearest, farthest, _DISTANCES_PER_RATE * rates.size)


class _LeastSquares:
    """The equations matrix @ weights = wanted, with a column for each rate and a last for the constant.

    A row for each distance says that the mixture's semivariance over the profile's is 1. The last
    row says that the weights sum to 1.
    """

    def __init__(self, profile: Profile, rates: Array, distances: Array) -> None:
        self.rates = rates
        self.gaussians = -np.expm1(-np.outer(distances * distances, rates))  # their semivariances
        self.target = profile.semivariance(distances)[:, None]
        ratios = np.column_stack([self.gaussians, np.zeros(distances.size)]) / self.target
        self.matrix = np.vstack([ratios, np.full(rates.size + 1, _SILL_WEIGHT)])
        self.wanted = np.append(np.ones(distances.size), _SILL_WEIGHT)

    def positive_weights(self) -> Array:
        """The best weights of which none is negative."""
        column_scale = np.maximum(np.abs(self.matrix[:-1]).max(axis=0), 1.0)
        ridged = np.vstack([self.matrix / column_scale, _RIDGE * np.eye(column_scale.size)])
        weights = _non_negative_solution(ridged, np.pad(self.wanted, (0, column_scale.size))) / column_scale
        return np.asarray(weights[:-1])

    def signed_weights(self, core: int) -> Array:
        """The best weights such that the core's spectrum, and every other weight, is not negative."""
        matrix = self.matrix[:, :-1]  # no constant: the fit runs well beyond the range
        column_scale = np.abs(matrix).max(axis=0)
        column_scale[:core] = 1.0  # the constraints on the spectrum are in the weights themselves
        ridge = np.where(np.arange(self.rates.size) < core, _CORE_RIDGE, _ABOVE_CORE_RIDGE)
        ridged = np.vstack([matrix / column_scale, np.diag(ridge)])
        weights = _constrained_solution(ridged, self.wanted, _constraints(self.rates, core)) / column_scale
        weights[core:] = np.maximum(weights[core:], 0)  # rounding can leave them just below
        return np.asarray(weights)

    def mixture(self, weights: Array, core: int = 0) -> Mixture:
        """Drop the Gaussians that matter at no distance, and hold the sill to 1 at most."""
        largest_share = (np.abs(weights) * self.gaussians / self.target).max(axis=0)
        keep = largest_share > _NEGLIGIBLE
        keep[:core] = True
        return Mixture(self.rates[keep], weights[keep] / max(1.0, weights[keep].sum()), core)


def _constraints(rates: Array, core: int) -> Array:
    """Rows that give the core's 3-D spectrum at each frequency, and then each weight outside the core."""
    spectrum = np.zeros((_CORE_FREQUENCIES.size, rates.size))
    spectrum[:, :core] = np.exp(-np.outer(_CORE_FREQUENCIES**2, 0.25 / rates[:core])) * rates[:core] ** -1.5
    return np.vstack([spectrum, np.eye(rates.size)[core:]])


def _constrained_solution(matrix: Array, wanted: Array, constraints: Array) -> Array:
    """Least squares with constraints @ x ≥ 0. Rows beyond the end of `wanted` aim at zero.

    Solved as a least-distance problem (Lawson and Hanson, 1974, chapter 23): the shortest step,
    in the metric of R, from the unconstrained solution to one that is allowed.
    """
    q, r = np.linalg.qr(matrix)
    unconstrained = np.linalg.solve(r, q[: wanted.size].T @ wanted)
    dual = np.vstack([np.linalg.solve(r.T, constraints.T), -constraints @ unconstrained])
    dual /= np.linalg.norm(dual, axis=0)
    last_unit_vector = np.eye(len(dual))[-1]
    residual = dual @ _non_negative_solution(dual, last_unit_vector) - last_unit_vector
    return np.asarray(unconstrained - np.linalg.solve(r, residual[:-1] / residual[-1]))


def _non_negative_solution(matrix: Array, wanted: Array) -> Array:
    from scipy.optimize import nnls  # slow to import, and only long ranges need it

    return np.asarray(nnls(matrix, wanted, maxiter=_ITERATIONS_PER_WEIGHT * matrix.shape[1])[0])
