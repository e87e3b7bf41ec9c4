"""Measures how far the covariance that a plan's parts deliver is from the model's."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from grf_plugin.model.covariance import Covariance
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.threads import blocks, parallel
from grf_plugin.simulators.fft.circulant import Circulant
from grf_plugin.simulators.fft.waves import Waves

Part = Circulant | Waves

_NEGLIGIBLE_DIVISOR = 20  # correlations below the tolerance over this cannot matter, so go unchecked
_MOST_LAGS = 8_000_000  # bounds the time and memory of the check
_ROUNDING_LEVEL = 1e-14  # a smaller semivariance is lost in float64 beside a sill of 1


def one_cell_error(covariance: Covariance, parts: Sequence[Part]) -> float:
    """The largest relative error, over the axes, of the variogram at one cell."""
    wanted = covariance.one_cell
    delivered = sum((part.one_cell for part in parts), np.zeros(3))
    measurable = (np.array(covariance.shape) > 1) & (wanted > _ROUNDING_LEVEL)
    return float(np.abs(delivered[measurable] / wanted[measurable] - 1).max(initial=0))


def largest_error(
    covariance: Covariance, parts: Sequence[Part], constant: float, tolerance: float, threads: int
) -> float:
    """The largest error in correlation of the parts plus a common level of variance `constant`."""
    lags = _lags_to_check(covariance, parts, tolerance / _NEGLIGIBLE_DIVISOR)
    by_part = [part.covariance(lags) for part in parts]
    errors = []

    def compare(block: slice) -> None:
        wanted = covariance.correlation(lags[0][block, None, None], lags[1][:, None], lags[2])
        delivered = sum(values[block] for values in by_part)
        errors.append(np.abs(delivered + (constant - wanted)).max())

    parallel(compare, blocks(lags[0].size, lags[1].size * lags[2].size), threads)
    return float(max(errors))


def _lags_to_check(covariance: Covariance, parts: Sequence[Part], level: float) -> list[Array]:
    """For each axis, its two ends and the lags at which any part has correlation above `level`."""
    lags = []
    for axis, count in enumerate(covariance.shape):
        asked_for = [part.lags_to_check(axis, level) for part in parts]
        lags.append(_distinct([0, count - 1], *asked_for))

    while 4 * math.prod(lag.size for lag in lags) > _MOST_LAGS:  # two axes will get both signs
        longest = int(np.argmax([lag.size for lag in lags]))
        shortest_and_longest_lag = lags[longest][[1, -1]]
        lags[longest] = _distinct(lags[longest][::2], shortest_and_longest_lag)

    # Signs matter only among the axes that are skew to each other. The correlation is even, so the first
    # of them needs no negative lags either.
    skew_axes = [axis for axis in range(3) if not covariance.is_even_along(axis)]
    for axis in skew_axes[1:]:
        lags[axis] = _distinct(lags[axis], -lags[axis])
    return lags


def _distinct(*lags: Array | list[int]) -> Array:
    """Sorted, and each once. np.unique would first import numpy.ma, which takes as long as a small field."""
    ordered = np.sort(np.concatenate(lags))
    return np.asarray(ordered[np.append(True, ordered[1:] > ordered[:-1])])
