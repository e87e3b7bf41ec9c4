"""The nearest places in the distance of a variogram, whose `metric` turns a lag into ranges."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from grf_plugin.numerics.arrays import Array


def nearest(metric: Array, places: Array, targets: Array, ranks: Sequence[int], threads: int = 1) -> Array:
    """For each target, a row of the places with these ranks. The nearest has rank 1."""
    from scipy.spatial import KDTree

    return np.asarray(KDTree(places @ metric.T).query(targets @ metric.T, list(ranks), workers=threads)[1])


def nearest_to_group(metric: Array, places: Array, group: Array, count: int) -> Array:
    """The rows of so many places, by their distance from the nearest member of the group."""
    from scipy.spatial.distance import cdist

    distances = cdist(group @ metric.T, places @ metric.T, "sqeuclidean").min(axis=0)
    return np.argsort(distances, kind="stable")[:count]
