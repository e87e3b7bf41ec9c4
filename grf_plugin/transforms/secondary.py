"""A secondary, such as a seismic cube, as normal scores."""

from __future__ import annotations

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.grids.extent import Extent
from grf_plugin.numerics.arrays import Array, at_cells


def secondary_scores(values: Array, extent: Extent, probability: Array | None = None) -> Array:
    """The normal scores, in the zone's shape, of a secondary such as a seismic cube that broadcasts to the grid.

    They go by rank among the region's own cells, so that the field keeps its mean and std. A constant gives zeros.
    Within realized facies, each cell counts by the `probability` of the facies, which broadcasts to the zone.
    """
    in_zone = at_cells(values, extent.window)
    if (where := extent.where(~np.isfinite(in_zone))) is not None:
        raise GrfError(
            f"the secondary is undefined{where}. Fill it in, or set correlate: null for this zone or facies"
        )
    own = np.ones(in_zone.shape, bool) if extent.mask is None else extent.mask
    weights = None if probability is None else _weights(probability, own)
    rank = np.unique(np.broadcast_to(in_zone, own.shape)[own], return_inverse=True)[1]
    scores = np.zeros(own.shape, np.float32)
    scores[own] = _scores_by_rank(np.bincount(rank, weights), len(rank))[rank]
    return np.broadcast_to(scores, extent.zone.shape)


def _weights(probability: Array, own: Array) -> Array | None:
    """For the cells that `own` marks; a map's cell stands for its whole column. None if all count alike."""
    along = tuple(axis for axis, count in enumerate(own.shape) if count == 1)
    weights = np.broadcast_to(probability.sum(axis=along, keepdims=True, dtype=float), own.shape)[own]
    return weights if weights.min() < weights.max() else None


def _scores_by_rank(weights: Array, cells: int) -> Array:
    """For values in rising order with these weights in so many cells, normal scores that have mean 0 and variance 1."""
    from scipy.special import ndtri

    if np.count_nonzero(weights) < 2:
        return np.zeros(len(weights))
    shares = weights / weights.sum()
    least = (
        0.25 / cells
    )  # a cell that the facies all but never has stays near the others; equal cells have 0.5
    scores = ndtri((np.cumsum(shares) - shares / 2).clip(least, 1 - least))
    scores = scores.clip(*scores[shares > 0][[0, -1]])
    scores -= shares @ scores  # ties take some of the variance, and can shift the mean
    return np.asarray(scores / (np.sqrt(shares @ scores**2) or 1.0))
