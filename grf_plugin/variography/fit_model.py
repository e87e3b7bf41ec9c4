"""The unknowns of a variogram fit, and their most likely values for one type."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from grf_plugin.model.correlation import Profile
from grf_plugin.model.variogram import principal_axes
from grf_plugin.numerics.arrays import Array
from grf_plugin.variography.vecchia import BlockLikelihood, SampleGroup

# The places in a vector of unknowns. Ranges and the sill are logarithms. The horizontal ellipse is its mean
# range and half its log ratio times the cosine and sine of twice the azimuth, which is smooth also at a circle.
HORIZONTAL, COSINE, SINE, VERTICAL, NUGGET, SILL, POWER, LONG_SHARE = range(8)
FREE_POWER = "general_exponential"

_PRIOR_STD = np.array([2, 0.6, 0.6, 2, 0.5, 1, 0.7, 1])  # wide: it settles only what the data do not
_LONGEST_STEP = np.array([1, 0.5, 0.5, 1, 0.3, 1, 0.5, 0.4])  # as far as the likelihood is near a parabola
_LONG_SCALE = 8.0  # the ranges of a second structure, in those of the first
_DELTA = 1e-6  # for derivatives
_STIFF = 1e5  # outweighs any data, and so forbids a step in one direction
_MOST_STEPS = 20
_SETTLED = 0.05  # a gain in log-likelihood that moves no unknown by more than a third of its standard error
_HOPELESS = 15.0  # a type that stays this far below the best has no weight

Distortion = Callable[[Array], Array]


def ranges_and_azimuth(x: Array) -> tuple[Array, Array]:
    """Main, perpendicular and vertical range, and degrees from north. `x` may have many columns."""
    stretch = np.hypot(x[COSINE], x[SINE])
    ranges = np.exp([x[HORIZONTAL] + stretch, x[HORIZONTAL] - stretch, x[VERTICAL]])
    return ranges, np.degrees(np.arctan2(x[SINE], x[COSINE])) / 2 % 180


def metric(x: Array) -> Array:
    """The matrix that turns a lag into ranges along the three principal axes."""
    ranges, azimuth = ranges_and_azimuth(x)
    return np.asarray(principal_axes(float(azimuth)) / ranges[:, None])


def _quadratic_form(x: Array) -> Array:
    """The factors of east², north², down² and east·north in the squared distance."""
    form = metric(x).T @ metric(x)
    return np.array([*np.diag(form), 2 * form[0, 1]])


@dataclass(frozen=True, eq=False)
class Candidate:
    """One variogram type at the unknowns `x`, with how well it explains the samples.

    `cost` is minus the logarithm of likelihood times prior. `scores` are the gradients of the blocks' log-
    likelihoods, and `information` is Fisher's matrix.
    """

    kind: str
    x: Array
    cost: float
    scores: Array
    information: Array

    def covariance(self, dispersion: float = 1.0) -> Array:
        """The posterior covariance of the unknowns, with the data's information divided by `dispersion`."""
        return np.linalg.inv(self.information / dispersion + np.diag(_PRIOR_STD**-2))

    @property
    def dispersion(self) -> float:
        """How many times more the blocks' scores scatter than those of a Gaussian field would; at least 1."""
        covariance = self.covariance()
        found = np.sum(covariance * (self.scores.T @ self.scores))
        return max(float(found / np.sum(covariance * self.information)), 1.0)


class FitModel:
    """The likelihood of a set of samples as a function of a variogram's unknowns, with their prior and bounds.

    `distortion` turns the semivariance of a Gaussian field into that of the values, if they differ.
    """

    def __init__(
        self, groups: Sequence[SampleGroup], distortion: Distortion | None, guess: Array | None = None
    ) -> None:
        self._distortion = distortion or np.asarray
        extent = np.max([np.ptp(group.points, axis=0) for group in groups], axis=0)
        across, down = np.hypot(*extent[:2]), extent[2]
        # A quarter of the data's extent; and the proportions of a reservoir where they have none.
        horizontal, vertical = np.log(max(across, down) / 4), np.log((down or across / 100) / 4)
        self.prior_mean = np.array([horizontal, 0, 0, vertical, 0, 0, 1.5, 0])
        self._low = np.array([horizontal - 9, -2, -2, vertical - 9, 0, -5, 0.2, 0])
        self._high = np.array([horizontal + 6, 2, 2, vertical + 8, 0.99, 5, 2, 0.95])
        self.likelihood = BlockLikelihood(groups, metric(self.prior_mean if guess is None else guess))
        east, north, depth = np.moveaxis(self.likelihood.lags, -1, 0)
        self._products = np.array([east**2, north**2, depth**2, east * north])

    def _correlation(self, kind: str, x: Array, distance: Array) -> Array:
        exponent = {"gaussian": 2, FREE_POWER: x[POWER]}.get(kind, 1)
        correlation = Profile(kind, exponent).correlation(distance)
        if x[LONG_SHARE]:
            long = Profile("exponential").correlation(distance / _LONG_SCALE)
            correlation += x[LONG_SHARE] * (long - correlation)
        return correlation

    def _covariance(self, x: Array, correlation: Array) -> Array:
        return np.asarray(np.exp(x[SILL]) * (1 - self._distortion(1 - (1 - x[NUGGET]) * correlation)))

    def evaluate(self, kind: str, x: Array, nested: bool = False) -> Candidate:
        """The cost and its derivatives for one type at `x`. `nested` also frees a longer structure's share."""
        free = [*range(POWER), *[POWER] * (kind == FREE_POWER), *[LONG_SHARE] * nested]
        moved, form = x + _DELTA * np.eye(len(x)), _quadratic_form(x)
        squared = np.maximum(np.tensordot(form, self._products, 1), 1e-20)
        distance = np.sqrt(squared)
        correlation = self._correlation(kind, x, distance)
        covariance = self._covariance(x, correlation)

        def slope(at: Array, correlation: Array) -> Array:
            return np.asarray((self._covariance(at, correlation) - covariance) / _DELTA)

        by_squared = slope(x, self._correlation(kind, x, distance * (1 + _DELTA / 2))) / squared
        slopes = np.zeros((len(free), len(distance), distance.shape[1] + 1), np.float32)
        for axis in range(NUGGET):
            change = (_quadratic_form(moved[axis]) - form) / _DELTA
            slopes[axis, :, :-1] = by_squared * np.tensordot(change, self._products, 1)
        slopes[NUGGET, :, :-1] = slope(moved[NUGGET], correlation)
        for row, unknown in enumerate(free[POWER:], POWER):
            slopes[row, :, :-1] = slope(x, self._correlation(kind, moved[unknown], distance))
        slopes[SILL] = covariance = np.column_stack([covariance, np.full(len(distance), np.exp(x[SILL]))])

        cost, scores, information = self.likelihood.evaluate(covariance, slopes)
        cost += np.square((x - self.prior_mean) / _PRIOR_STD)[free].sum() / 2
        to_all = np.eye(len(x))[free]
        return Candidate(kind, x, cost, scores @ to_all, to_all.T @ information @ to_all)

    def solve(
        self, kind: str, start: Array, rival: float = np.inf, nested: bool = False, hold_axes: bool = False
    ) -> Candidate:
        """The most likely unknowns of one type, by Fisher scoring. It gives up if it cannot near the cost `rival`.

        With `hold_axes`, the ellipse may stretch and shrink but not turn.
        """
        held = np.zeros(len(start))
        if hold_axes:
            held[[COSINE, SINE]] = _STIFF * np.array([-start[SINE], start[COSINE]])
        best, reach = self.evaluate(kind, self.clip(start), nested), 1.0
        for _ in range(_MOST_STEPS):
            step, gain = self._step(best, reach, held)
            # The parabola may promise too little, so it gets twice its due.
            if gain < _SETTLED or best.cost - 2 * self._step(best, np.inf, held)[1] > rival + _HOPELESS:
                break
            trial = self.evaluate(kind, self.clip(best.x + step), nested)
            fell_short = best.cost - trial.cost < gain / 4
            reach = np.abs(step / _LONGEST_STEP).max() / 2 if fell_short else min(2 * reach, 1)
            best = min(best, trial, key=lambda candidate: candidate.cost)
        return best

    def clip(self, x: Array) -> Array:
        """The unknowns, moved to within their bounds. `x` may have many columns."""
        return np.asarray(np.clip(x.T, self._low, self._high).T)

    def _step(self, at: Candidate, reach: float, held: Array) -> tuple[Array, float]:
        """The best step within the bounds if the cost were a parabola, and what it would gain."""
        from scipy.optimize import lsq_linear

        downhill = at.scores.sum(axis=0) - (at.x - self.prior_mean) / _PRIOR_STD**2
        root = np.linalg.cholesky(at.information + np.diag(_PRIOR_STD**-2) + np.outer(held, held))
        longest = reach * _LONGEST_STEP
        bounds = np.maximum(self._low - at.x, -longest), np.minimum(self._high - at.x, longest)
        step = lsq_linear(root.T, np.linalg.solve(root, downhill), bounds, method="bvls").x
        return step, float(downhill @ step - np.square(root.T @ step).sum() / 2)
