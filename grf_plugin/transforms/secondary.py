"""A secondary, such as a seismic cube, as normal scores."""

from __future__ import annotations

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.grids.extent import Extent
from grf_plugin.numerics.arrays import Array, at_cells


def secondary_scores(values: Array, extent: Extent, probability: Array | None = None) -> Array:
    """The normal scores, in the zone's shape, of a secondary such as a seismic cube that broadcasts to the grid.

    They go by rank among the region's own cells, so that the field keeps its mean and std. A constant gives zeros.
    """
    from scipy.special import ndtri

    in_zone = at_cells(values, extent.window)
    if (where := extent.where(~np.isfinite(in_zone))) is not None:
        raise GrfError(
            f"the secondary is undefined{where}. Fill it in, or set correlate: null for this zone or facies"
        )
    _, rank, counts = np.unique(extent.values_of(values).ravel(), return_inverse=True, return_counts=True)
    shares = counts / counts.sum()
    by_rank = ndtri(np.cumsum(shares) - shares / 2)
    by_rank -= shares @ by_rank  # ties take some of the variance, and can shift the mean
    by_rank /= np.sqrt(shares @ by_rank**2) or 1.0
    own = np.ones(in_zone.shape, bool) if extent.mask is None else extent.mask
    scores = np.zeros(own.shape, np.float32)
    scores[own] = by_rank[rank]
    return np.broadcast_to(scores, extent.zone.shape)
