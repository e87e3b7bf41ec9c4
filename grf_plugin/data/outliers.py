"""Finds samples that stand apart from the others, by the data's own level and std. It knows no settings."""

from __future__ import annotations

import numpy as np

from grf_plugin.numerics.arrays import Array, weighted_quantile

FAR = 6.0  # std; one normal value in 500 million lies beyond
ABSURD = 50.0  # std; no misjudged std explains this, only a code or another unit

_WILD = 30  # median absolute deviations, or 20 std
_CODES = (-9.0, -9.9, -9.99, -99.0, -99.25, -99.9, -99.99)  # those from -999 on are undefined anyway
_ENOUGH = 8  # different values; fewer do not show a std
_FEW = 0.02  # of the samples; more may well be a population of their own, such as sand among shale
_GAP = 2.0  # times the width of the values on its near side; the tail of a normal sample has no such gap
_PERCENT = (30.0, 300.0)  # a factor of 100, give or take the difference between a good well and a poor one


def is_code(values: Array) -> Array:
    """True for -99 and the like, which often stand for a missing value."""
    return np.isin(values.astype(np.float32), np.array(_CODES, np.float32))


def distinct_std(values: Array) -> float:
    """The std with ties counted once, so that a spike of zeros does not make all other values look far."""
    return float(np.unique(values).std())


def distances(values: Array, rest: Array) -> Array:
    """How many of its std each value lies from the median of the `rest`, which needs two different values."""
    return np.asarray(np.abs(values - np.median(rest)) / distinct_std(rest))


def wild(values: Array, weights: Array) -> Array:
    """The values that lie so far from the rest that they would inflate a fitted std, and hide behind it."""
    if len(values) < _ENOUGH or not np.ptp(values):
        return np.zeros(len(values), bool)
    distance = np.abs(values - weighted_quantile(values, weights, 0.5))
    return np.asarray(
        distance > _WILD * weighted_quantile(distance[distance > 0], weights[distance > 0], 0.5)
    )


def in_percent(values: Array, origins: Array) -> Array:
    """The wells or tables that hold percent where others hold fractions. `origins` numbers them."""
    order = np.lexsort((values, origins))
    order = order[values[order] > 0]  # zeros are the same in both units
    _, first, counts = np.unique(origins[order], return_index=True, return_counts=True)
    middle, top = values[order[first + counts // 2]], values[order[first + counts - 1]]
    fractions, percent = top <= 1, middle > 1
    if not fractions.any() or not percent.any() or top.max() > 100:
        return np.zeros(len(values), bool)
    chosen = np.isin(origins, origins[order[first[percent]]]) & (values > 0)
    rest = values[~chosen & (values > 0)]
    ratio = np.median(values[chosen]) / np.median(rest)
    is_narrow = rest.std() < rest.mean()  # unlike permeability, whose wells may differ a hundredfold
    return np.asarray(chosen & (is_narrow and _PERCENT[0] < ratio < _PERCENT[1]))


def codes_among(values: Array) -> Array:
    """The codes such as -99, where the other values are not negative or lie far from it."""
    codes = is_code(values)
    rest = values[~codes]
    if not codes.any() or np.unique(rest).size < 2:
        return np.zeros(len(values), bool)
    if rest.min() >= 0:
        return codes
    return np.asarray(codes & (rest.min() - values > _GAP * np.ptp(rest)))


def detached(values: Array) -> Array:
    """Samples beyond a wide gap: a few, or one value over and over, as a code for a missing one would be."""
    found = np.zeros(len(values), bool)
    for side in (values, -values):
        beyond = side > _last_before_gap(side)
        if not beyond.any() or np.unique(values[~beyond]).size < _ENOUGH:
            continue
        is_few = beyond.sum() <= max(1, _FEW * len(values))
        if (is_few or np.ptp(values[beyond]) == 0) and not _is_long_tail(values[beyond], values[~beyond]):
            found |= beyond
    return found


def _last_before_gap(values: Array) -> float:
    """The last value before a wide gap, going up from the median.

    Widths are from the lower quartile, so that strays below do not count.
    """
    distinct = np.unique(values)
    start = max(int(np.searchsorted(distinct, np.median(values))), min(_ENOUGH, len(distinct)) - 1)
    upper = distinct[start:]
    gaps = np.flatnonzero(np.diff(upper) > _GAP * (upper[:-1] - distinct[len(distinct) // 4]))
    return float(upper[gaps[0]]) if gaps.size else np.inf


def _is_long_tail(apart: Array, rest: Array) -> bool:
    """Skewed values such as permeability have gaps that vanish in their logarithms. Zeros are no strays."""
    if rest.min() < 0 or apart.min() < 0:
        return False
    if apart.min() == 0:
        return True
    return bool(distances(np.log(apart), np.log(rest[rest > 0])).max() < FAR)
