"""Scores that are known only as intervals: what stands for them in a fit, and what that does to a variogram."""

from __future__ import annotations

import numpy as np

from grf_plugin.numerics.arrays import Array

_ROUNDS = 100  # of EM, which is slow where most data are in a spike
_FAR = 8.0  # a score that stands for infinity


def _normal_between(low: Array, high: Array) -> tuple[Array, Array, Array]:
    """The integrals of 1, z and z² times the standard normal density."""
    from scipy.special import ndtr

    low, high = np.clip(low, -_FAR, _FAR - 0.1), np.clip(high, 0.1 - _FAR, _FAR)
    at_low, at_high = (np.exp(-(end**2) / 2) / np.sqrt(2 * np.pi) for end in (low, high))
    share = np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))
    return share, at_low - at_high, share + low * at_low - high * at_high


def fill_spikes(low: Array, high: Array) -> Array:
    """Each score's mean within its bounds, under the normal distribution that suits them all (by EM)."""
    is_spike, scores = low < high, np.where(np.isinf(low), high, low)
    mean, std = scores.mean(), scores.std()
    for _ in range(_ROUNDS if is_spike.any() and std > 0 else 0):
        share, first, second = _normal_between((low[is_spike] - mean) / std, (high[is_spike] - mean) / std)
        scores[is_spike] = mean + std * first / share
        hidden = std**2 * np.sum(second / share - (first / share) ** 2) / len(scores)
        mean, std = scores.mean(), np.sqrt(scores.var() + hidden)
    return scores


class SpikeDistortion:
    """Turns the semivariance of a unit Gaussian field into that of its filled scores, as shares of their sills.

    `kept` is the share of the variance that filling leaves.
    """

    def __init__(self, low: Array, high: Array) -> None:
        from scipy.interpolate import CubicSpline

        z = np.linspace(-6, 6, 1201)
        density = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
        filled = z.copy()
        for start, end in _spikes(low, high):
            if (inside := (z > start) & (z <= end)).any():
                filled[inside] = np.average(z[inside], weights=density[inside])
        self.kept = float(density @ filled**2)
        # A jump makes the result rise as the root of the semivariance, so it is smooth in that root.
        roots, semivariances = np.linspace(0, 1, 21), [0.0]
        for root in roots[1:]:
            rho = 1 - root**2
            given = np.exp(-((z - rho * z[:, None]) ** 2) / (2 * (1 - rho**2)))
            covariance = (density * filled) @ (given @ filled / given.sum(axis=1))
            semivariances.append(1 - covariance / max(self.kept, 1e-12))
        self._spline = CubicSpline(roots, semivariances)

    def __call__(self, semivariance: Array) -> Array:
        return np.asarray(self._spline(np.sqrt(np.maximum(semivariance, 0))))


def _spikes(low: Array, high: Array) -> list[tuple[float, float]]:
    """Intervals of a unit Gaussian, each as wide as its share of the data: a trend moves a limit's score."""
    from scipy.special import ndtr, ndtri

    floor, ceiling = ndtri(np.isinf(low).mean()), -ndtri(np.isinf(high).mean())
    spikes, end = [(-np.inf, floor), (ceiling, np.inf)], floor
    is_tie = (low < high) & np.isfinite(low) & np.isfinite(high)
    for first, count in zip(*np.unique(low[is_tie], return_counts=True), strict=True):
        start = max(first, end)
        end = min(ndtri(min(ndtr(start) + count / len(low), 1)), ceiling)
        spikes.append((start, end))
    return spikes
