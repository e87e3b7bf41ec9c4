"""How far a lattice must be padded before wrapping round it does no harm."""

from __future__ import annotations

import bisect

import numpy as np

from grf_plugin.model.covariance import Covariance
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.fourier import FAST_SIZES

ONE_CELL_TOLERANCE = 0.02  # relative error of the variogram at one cell


def padded_size(model: Covariance, axis: int, tolerance: float, one_cell: Array, even: bool) -> int:
    """The smallest fast period along `axis` whose periodic copies of the correlation are harmless.

    They must stay below `tolerance` at the far edge, add little variance, and bend the variogram at
    one cell, where it should be `one_cell`, by little.
    """
    count = model.shape[axis]
    if count == 1:
        return 1

    def envelope(lag: Array) -> Array:
        """The largest correlation at this lag along the axis, whatever the other lags are."""
        total = np.zeros(lag.shape)
        for term in model.terms:
            total += term.weight * term.profile.correlation(lag / term.half_widths[axis])
        return np.asarray(total * np.exp(-model.damping[axis] * lag**2)) if model.damping else total

    bend_allowed = min(0.5 * ONE_CELL_TOLERANCE, tolerance) * one_cell[axis]
    # The copies scale up this model's share of the variogram at one cell, along every axis.
    share = (model.one_cell / np.maximum(one_cell, 1e-300)).max() / model.sill
    for first in range(bisect.bisect_left(FAST_SIZES, count), len(FAST_SIZES), 64):
        sizes = np.array([size for size in FAST_SIZES[first : first + 64] if size % 2 == 0 or not even])
        near, far, before, at, after = envelope(sizes + np.array([1.0 - count, count - 1, -1, 0, 1])[:, None])
        good = (
            (np.abs(near + far) <= 0.98 * tolerance)
            & (2 * np.abs(at) <= min(tolerance, ONE_CELL_TOLERANCE / max(share, 1e-9)) / 4)
            & (np.abs(before + after - 2 * at) <= bend_allowed)
        )
        if good.any():
            return int(sizes[good.argmax()])
    return FAST_SIZES[-1]
