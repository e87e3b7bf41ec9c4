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

_RATIO = 1.5  # between successive rates


@dataclass(frozen=True, eq=False)
class Mixture:
    """Rates ascend. The first `core` Gaussians are a valid correlation only together."""

    rates: Array
    weights: Array
    core: int = 0

    def correlation(self, d: Array) -> Array:
        squared, total = np.square(d), np.zeros(np.shape(d))
        if squared.size <= 4096:
            return np.asarray(np.exp(-np.minimum(squared[..., None] * self.rates, 600)) @ self.weights)
        nearest = squared.min()
        for rate, weight in zip(self.rates, self.weights, strict=True):
            if rate * nearest < 40:
                total += weight * np.exp(-np.minimum(rate * squared, 600))  # underflow is slow
        return total

    def semivariance(self, d: Array) -> Array:
        return np.asarray(-np.expm1(-np.square(d)[..., None] * self.rates) @ self.weights)

    @property
    def variance(self) -> float:
        return float(self.weights.sum())

    def split(self, count: int) -> tuple[Mixture, Mixture]:
        """The `count` widest Gaussians, and the rest."""
        assert count == 0 or count >= self.core
        return (
            Mixture(self.rates[:count], self.weights[:count], min(count, self.core)),
            Mixture(self.rates[count:], self.weights[count:], 0 if count else self.core),
        )


def fit_mixture(profile: Profile, nearest: float, farthest: float) -> Mixture:
    """Match the semivariance in relative terms at distances from `nearest` to `farthest`.

    The weights sum to 1 or less; the rest is a constant, which these distances cannot tell
    from a very wide Gaussian.
    """
    if profile.type == "constant":
        return Mixture(np.zeros(0), np.zeros(0))
    if profile.exponent == 2:
        return Mixture(np.array([3.0]), np.array([1.0]))
    from scipy.optimize import nnls

    # Out to half its range, spherical too is a positive sum.
    signed = profile.type == "spherical" and farthest > 0.5
    if signed:
        nearest, farthest = min(nearest, 0.02), 4.0
    tail = np.geomspace(1e-3, 1e12, 400)
    farthest = max(min(farthest, 3 * tail[profile.correlation(tail) > 1e-7].max(initial=1.0)), 2 * nearest)
    first, last = (math.log(rate / 3, _RATIO) for rate in (min(0.1 / farthest**2, 1.0), 20 / nearest**2))
    rates = 3 * _RATIO ** np.arange(math.floor(first), math.ceil(max(last, first)) + 1)
    d = np.geomspace(nearest, farthest, 6 * rates.size)
    core = 0
    if signed:
        rates = np.concatenate([np.geomspace(3, 120, 18), rates[rates > 130]])
        core, d = 18, np.concatenate([d, np.linspace(0.1, 2, 150)])
    gaussians = -np.expm1(-np.outer(d * d, rates))
    target = profile.semivariance(d)
    columns = np.column_stack([gaussians, np.zeros(d.size)]) / target[:, None]  # the last is the constant
    rows = np.vstack([columns, np.full(rates.size + 1, 100.0)])
    wanted = np.append(np.ones(d.size), 100.0)
    if signed:
        weights = _fit_signed(rows[:, :-1], wanted, rates, core)
    else:
        # The small ridge makes the solution unique, hence the same on every machine.
        scale = np.maximum(np.abs(columns).max(axis=0), 1.0)
        ridged = np.vstack([rows / scale, 1e-5 * np.eye(scale.size)])
        weights = (nnls(ridged, np.pad(wanted, (0, scale.size)), maxiter=100 * scale.size)[0] / scale)[:-1]
    keep = (np.abs(weights) * gaussians / target[:, None]).max(axis=0) > 1e-7
    keep[:core] = True
    return Mixture(rates[keep], weights[keep] / max(1.0, weights[keep].sum()), core)


def _fit_signed(rows: Array, wanted: Array, rates: Array, core: int) -> Array:
    """Least squares such that the core's spectrum, and every other weight, is not negative.

    Solved as a least-distance problem (Lawson and Hanson, 1974, chapter 23).
    """
    from scipy.optimize import nnls

    scale = np.abs(rows).max(axis=0)
    scale[:core] = 1.0
    ridge = np.where(np.arange(rates.size) < core, 1e-6, 1e-4)
    q, r = np.linalg.qr(np.vstack([rows / scale, np.diag(ridge)]))
    free = np.linalg.solve(r, q[: wanted.size].T @ wanted)
    frequency = np.linspace(0, 90, 361)
    bounds = np.zeros((frequency.size, rates.size))
    bounds[:, :core] = np.exp(-np.outer(frequency**2, 0.25 / rates[:core])) * rates[:core] ** -1.5
    bounds = np.vstack([bounds, np.eye(rates.size)[core:]])
    system = np.vstack([np.linalg.solve(r.T, bounds.T), -bounds @ free])
    system /= np.linalg.norm(system, axis=0)
    unit = np.eye(rates.size + 1)[-1]
    residual = system @ nnls(system, unit, maxiter=100 * system.shape[1])[0] - unit
    weights = (free - np.linalg.solve(r, residual[:-1] / residual[-1])) / scale
    weights[core:] = np.maximum(weights[core:], 0)
    return np.asarray(weights)
