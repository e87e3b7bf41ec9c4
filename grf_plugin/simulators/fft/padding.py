"""How far a lattice must be padded before wrapping round it does no harm."""

from __future__ import annotations

import bisect

import numpy as np

from grf_plugin.model.covariance import Covariance
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.fourier import FAST_SIZES

# The relative error allowed in the variogram at one cell. With long ranges that variogram is far
# below the tolerance, which alone would leave the field's roughness unchecked.
ONE_CELL_TOLERANCE = 0.02

# What the periodic copies may use of the errors allowed. The rest is left for other causes, such
# as cutting off the correlation's tail.
_FAR_EDGE_SHARE = 0.98  # of the tolerance, as correlation between opposite edges
_VARIANCE_SHARE = 0.25  # of either tolerance, as added variance
_BEND_SHARE = 0.5  # of ONE_CELL_TOLERANCE, as curvature at the origin

_PERIODS_AT_ONCE = 64  # candidates tested in one array; it has no effect on the result


def padded_size(covariance: Covariance, axis: int, tolerance: float, one_cell: Array, even: bool) -> int:
    """The smallest fast period along `axis` whose periodic copies of the correlation are harmless.

    They must stay below `tolerance` at the far edge, add little variance, and bend the variogram at
    one cell, where it should be `one_cell`, by little. `even` rules out odd periods.
    """
    count = covariance.shape[axis]
    if count == 1:
        return 1
    # Added variance is scaled away, and with it some of this part's variogram at one cell, on every axis.
    one_cell_share = (covariance.one_cell / np.maximum(one_cell, 1e-300)).max() / covariance.sill
    variance_allowed = _VARIANCE_SHARE * min(tolerance, ONE_CELL_TOLERANCE / max(one_cell_share, 1e-9))
    bend_allowed = min(_BEND_SHARE * ONE_CELL_TOLERANCE, tolerance) * one_cell[axis]
    # The copies centred at ±period are felt at the longest lag, and within one cell of the origin.
    offsets = np.array([1.0 - count, count - 1, -1, 0, 1])[:, None]

    for first in range(bisect.bisect_left(FAST_SIZES, count), len(FAST_SIZES), _PERIODS_AT_ONCE):
        candidates = FAST_SIZES[first : first + _PERIODS_AT_ONCE]
        periods = np.array([period for period in candidates if period % 2 == 0 or not even])
        near_copy, far_copy, before, at_period, after = _envelope(covariance, axis, periods + offsets)
        harmless = (
            (np.abs(near_copy + far_copy) <= _FAR_EDGE_SHARE * tolerance)
            & (2 * np.abs(at_period) <= variance_allowed)
            & (np.abs(before + after - 2 * at_period) <= bend_allowed)
        )
        if harmless.any():
            return int(periods[harmless.argmax()])
    return FAST_SIZES[-1]


def _envelope(covariance: Covariance, axis: int, lag: Array) -> Array:
    """The largest correlation at this lag along the axis, whatever the other lags are."""
    total = np.zeros(lag.shape)
    for term in covariance.terms:
        total += term.weight * term.profile.correlation(lag / term.half_widths[axis])
    if covariance.damping:
        total *= np.exp(-covariance.damping[axis] * lag**2)
    return total
