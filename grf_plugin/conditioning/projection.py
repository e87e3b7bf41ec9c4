"""The least change that brings Gaussian scores within their intervals."""

from __future__ import annotations

import numpy as np

from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.threads import one_blas_thread

_OUTSIDE = 1e-6  # scores; float32 holds a field no closer to a wall
_JITTER = 1e-10  # on the diagonal, so that neighbours under a smooth variogram can be factored
_MOST_ROUNDS = 100  # it takes about five


@one_blas_thread()
def nearest_within(mean: Array, covariance: Array, low: Array, high: Array) -> Array:
    """The point between `low` and `high` that is likeliest under this Gaussian.

    It is the mean, kriged from the walls that it presses on. Those are found by non-negative least squares on the
    dual problem, among the walls that held in the last round and those that its result went through.
    """
    from scipy import linalg, optimize

    point, sides = mean, np.zeros(len(mean))  # 1 at a lower wall, -1 at an upper one
    for _ in range(_MOST_ROUNDS):
        through = np.where(sides == 0, 1.0 * (point < low - _OUTSIDE) - (point > high + _OUTSIDE), 0)
        if not through.any():
            break
        sides = sides + through
        rows = np.flatnonzero(sides)
        sign = sides[rows]
        gaps = sign * (np.where(sign > 0, low[rows], high[rows]) - mean[rows])
        root = linalg.cholesky(
            covariance[np.ix_(rows, rows)] * np.outer(sign, sign) + _JITTER * np.eye(len(rows))
        )
        pressures = optimize.nnls(
            root, linalg.solve_triangular(root, gaps, trans="T"), maxiter=30 * len(rows)
        )[0]
        point = mean + (sign * pressures) @ covariance[rows]
        sides[rows[pressures == 0]] = 0
    return np.asarray(np.clip(point, low, high))
