"""Draws the scores of interval data from their joint truncated Gaussian distribution.

It is the exact Hamiltonian Monte Carlo of Pakman and Paninski. Unlike Gibbs sampling it moves all scores at once,
along the covariance, so a smooth variogram or a run of cells along a well does not hold it up.
"""

from __future__ import annotations

import functools

import numpy as np
from scipy import linalg

from grf_plugin.conditioning.bouncing import travel
from grf_plugin.conditioning.kriging import Kriging
from grf_plugin.conditioning.observations import Intervals
from grf_plugin.conditioning.projection import nearest_within
from grf_plugin.numerics.arrays import GOLDEN, Array
from grf_plugin.numerics.noise import derive_seed, noise_run
from grf_plugin.numerics.threads import one_blas_thread
from grf_plugin.reuse import reused

_STEPS = 30  # from the common start to a realization's scores; see docs/methods.md for how fast they mix
_COOLING = (
    0.64  # of the slack at each step; a step sheds half of the particle's surplus energy, so this keeps up
)
_BOUNCES = 100  # for each datum in a step. More means that the intervals fight the variogram
_LEVEL_STD = (
    10.0  # of an unknown level that no exact datum fixes; one-sided intervals alone might not bound it
)
_FAR = 1e6  # a wall that is never reached
_SAMPLE_WORK = 2e9  # steps times data squared, some seconds, to spend on the moments
_SAMPLE_SIZES = (200, 10_000)


class TooStiffError(Exception):
    """The intervals leave a field this smooth next to no room."""


def _matrices(kriging: Kriging, chosen: Array) -> tuple[Array, Array, float]:
    """The `chosen` data's covariance given the others, its root, and the least variance of one given all others."""
    precision = kriging.precision(chosen, _LEVEL_STD if kriging.data.is_interval.all() else np.inf)
    tightest = 1 / precision.diagonal().max()
    covariance = np.ascontiguousarray(linalg.inv(precision, overwrite_a=True))
    del precision
    return covariance, linalg.cholesky(covariance, lower=True), tightest


class IntervalSampler:
    """Draws the scores of a system's interval data, given its other data.

    Every realization starts from one settled state, with its own noise. `typical` is the mean of a few draws.
    """

    def __init__(self, kriging: Kriging) -> None:
        data = kriging.data
        self._intervals, chosen = data.intervals, np.flatnonzero(data.is_interval)
        with one_blas_thread():
            key = "interval matrices", kriging.latents, kriging.noise, data.is_interval
            self._covariance, self._root, tightest = reused(key, lambda: _matrices(kriging, chosen))
            others = np.where(data.is_interval, 0.0, data.scores)
            self._mean = -self._covariance @ kriging.solve(others).weights[chosen]
        # The given scores are rougher than the field. Let them be noisy at first, and take that slack away slowly.
        cooling = _COOLING ** np.arange(max(1, np.log(tightest / 10) / np.log(_COOLING)))
        self._settling = np.append(cooling, np.zeros(_STEPS))
        settled = self._walk(data.intervals.start, self._intervals, 0, self._settling, _BOUNCES)
        self._start, self.typical = settled[-1], settled[-_STEPS // 2 :].mean(axis=0)

    def draw(self, seed: int, instead: Intervals | None = None) -> Array:
        """One realization's scores. `instead` gives other intervals than those of the set-up."""
        start, intervals = (instead.start, instead) if instead else (self._start, self._intervals)
        slacks = self._settling if instead else np.zeros(_STEPS)
        return np.asarray(self._walk(start, intervals, seed, slacks, 100 * _BOUNCES)[-1])

    def least_change(self, weights: Array, low: Array, high: Array) -> Array:
        """The least change of the scores within these bounds, given the dual `weights` of the others' change."""
        return nearest_within(-self._covariance @ weights, self._covariance, low, high)

    @functools.cached_property
    def sample(self) -> Array:
        """Successive states of one long walk, as rows, for the mean and covariance."""
        steps = int(np.clip(_SAMPLE_WORK / self._start.size**2, *_SAMPLE_SIZES))
        return self._walk(self._start, self._intervals, 1, np.zeros(steps), 100 * _BOUNCES)

    def _walk(
        self, scores: Array, intervals: Intervals, seed: int, slacks: Array, bounces_each: int
    ) -> Array:
        """The scores after each step."""
        count, most_bounces = scores.size, bounces_each * (scores.size + 20)
        noise = noise_run(derive_seed(seed, "intervals"), 0, 4 * slacks.size * count, "float64")
        shared, own, *pair = noise.reshape(4, slacks.size, count)
        with one_blas_thread():
            velocities = shared @ self._root.T + np.sqrt(slacks)[:, None] * own
        chi_squares, states = pair[0] ** 2 + pair[1] ** 2, np.empty((slacks.size, count))
        # A quarter of a period gives an independent state where no wall is met. One fixed time would
        # bring a score that bounces on its wall back to where it started.
        times = np.pi * (0.25 + 0.5 * (np.arange(slacks.size) * GOLDEN % 1))
        for step, slack in enumerate(slacks):
            low, high = (
                np.clip(bound - self._mean, -_FAR, _FAR)
                for bound in intervals.bounds(scores, chi_squares[step])
            )
            position = scores - self._mean
            if (
                travel(
                    position, velocities[step], low, high, self._covariance, slack, times[step], most_bounces
                )
                == most_bounces
            ):
                raise TooStiffError
            scores = states[step] = np.clip(position, low, high) + self._mean
        return states
