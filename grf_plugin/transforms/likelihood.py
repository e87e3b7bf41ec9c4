"""The mean and std under which data are most likely, each datum taken alone and with its declustering weight.

The variogram only sets the weights. So a variogram that is too smooth for the data cannot inflate the std, as it
does in the joint likelihood.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.special import log_ndtr, ndtr

from grf_plugin.errors import GrfError
from grf_plugin.numerics.arrays import Array

_REACH = 5.0  # standard deviations of a measurement error
_EDGES = np.linspace(-_REACH, _REACH, 21)
_STEP = _EDGES[1] - _EDGES[0]
_KERNEL = np.exp(-((_EDGES[1:] - _STEP / 2) ** 2) / (2 * (1 - _STEP**2 / 12)))  # Sheppard's correction
_LOG_BOUND = 7.0  # the fitted scale stays within a factor of 1,000 of the data's std
_SETTLED = 1e-2  # the steepest slope of the mean log-likelihood at an accepted maximum


@dataclass(frozen=True, eq=False)
class Evidence:
    """The data of a fit, with one row for each datum. Its score is `known` plus `loading` times a standard normal."""

    values: Array
    errors: Array
    low: Array  # the limits
    high: Array
    known: Array
    loading: Array
    weights: Array

    @property
    def is_censored(self) -> Array:
        """True for exact data at a limit, which say "this or beyond"."""
        return np.asarray((self.errors == 0) & ((self.values <= self.low) | (self.values >= self.high)))


def on_line(values: Array, errors: Array, lognormal: bool) -> Array:
    """Roughly where the data lie on the scale that is Gaussian. An error can carry a measurement below 0."""
    return np.log(np.maximum(values, errors / 2)) if lognormal else values


class Likelihood:
    """The weighted likelihood of some data, as a function of their mean and std.

    The mean is `offset` + design·coefficients, or for a lognormal field its exponential.
    `mean` and `std` replace the fitted ones where they are given. The fitted `scale` is the std of the values,
    or of their logarithm.
    """

    def __init__(
        self,
        data: Evidence,
        lognormal: bool,
        design: Array,
        offset: Array | float = 0.0,
        mean: Array | None = None,
        std: Array | None = None,
        scale: float | None = None,
    ) -> None:
        self._data, self._lognormal, self._design, self._offset = data, lognormal, design, offset
        self._mean, self._std, self._scale = mean, std, scale
        self._line = on_line(data.values, data.errors, lognormal)
        reach = _REACH * data.errors
        is_cut = (data.values - reach < data.low) | (data.values + reach > data.high)
        self._bent = np.flatnonzero((data.errors > 0) & (is_cut | lognormal))
        self._censored = np.flatnonzero(data.is_censored)
        self._edges = self._edges_on_line(self._bent)

    def _edges_on_line(self, rows: Array) -> Array:
        """Around each measurement, the edges of bins for the true value. A limit's spike falls in one bin."""
        data = self._data
        edges = data.values[rows, None] + data.errors[rows, None] * _EDGES
        with np.errstate(divide="ignore"):
            line = np.log(edges.clip(0)) if self._lognormal else edges.copy()
        line[edges < data.low[rows, None]] = -np.inf
        line[edges >= data.high[rows, None]] = np.inf
        return line

    def maximize(self) -> tuple[Array, float]:
        """The most likely coefficients and scale."""
        weights = self._data.weights / self._data.weights.sum()
        root, target = np.sqrt(weights), self._line - self._offset
        if self._mean is not None:
            target = target - (np.log(self._mean) if self._lognormal else self._mean)
        # Search in units in which the least-squares answer is 0 and all directions are alike.
        basis, triangle = np.linalg.qr(self._design * root[:, None])
        to_coefficients = np.linalg.pinv(triangle)
        start = to_coefficients @ basis.T @ (root * target)
        unit = float(np.sqrt(weights @ (target - self._design @ start) ** 2))
        unit = max(unit, 1e-9 * float(np.abs(self._line).max()), 1e-100)
        if self._std is not None and not self._lognormal:
            unit = max(unit, float(self._std.mean()))
        elif self._std is not None or self._scale:
            unit = self._scale or 1.0

        def unpack(step: Array) -> tuple[Array, float]:
            return start + unit * to_coefficients @ step[1:], self._scale or unit * float(np.exp(step[0]))

        def cost(step: Array) -> float:
            with np.errstate(all="ignore"):
                return float(
                    np.nan_to_num(-weights @ self._log_density(*unpack(step)), nan=1e30, posinf=1e30)
                )

        bounds = [(-_LOG_BOUND, _LOG_BOUND), *[(None, None)] * len(start)]
        options = {"ftol": 1e-13, "gtol": 1e-5, "eps": 1e-7}
        best = optimize.minimize(
            cost, np.zeros(len(bounds)), method="L-BFGS-B", bounds=bounds, options=options
        )
        if not (best.success or np.abs(best.jac).max() < _SETTLED) or best.fun >= 1e30:
            raise GrfError("no mean and std fit the data. Check their values, or give numbers")
        return unpack(best.x)

    def _log_density(self, coefficients: Array, fitted_scale: float) -> Array:
        data = self._data
        level, scale = self._level_and_scale(coefficients, fitted_scale)
        level, scale = level + scale * data.known, scale * data.loading
        total = np.hypot(scale, data.errors)
        result = -np.log(total) - ((self._line - level) / total) ** 2 / 2
        rows = self._censored
        side = np.where(data.values[rows] <= data.low[rows], 1, -1)
        result[rows] = log_ndtr(side * (self._line[rows] - level[rows]) / scale[rows])
        rows = self._bent
        side = np.where(self._line[rows] > level[rows], -1, 1)  # so that a far tail keeps its digits
        below = ndtr((self._edges - level[rows, None]) * (side / scale[rows])[:, None])
        result[rows] = np.log(np.abs(np.diff(below)) @ _KERNEL + 1e-300)
        return np.asarray(result)

    def _level_and_scale(self, coefficients: Array, fitted_scale: float) -> tuple[Array, Array]:
        line = self._offset + self._design @ coefficients
        if not self._lognormal:
            scale = np.full(len(line), fitted_scale) if self._std is None else self._std
            return line if self._mean is None else self._mean, scale
        log_mean = line if self._mean is None else np.log(self._mean)
        variance = np.full(len(line), fitted_scale**2)
        if self._std is not None:
            variance = np.log1p((self._std / np.exp(log_mean)) ** 2)
        return log_mean - variance / 2, np.sqrt(variance)
