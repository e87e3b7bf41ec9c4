"""A secondary variable that is known everywhere, such as a seismic cube or map, as normal scores."""

from __future__ import annotations

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.grids.extent import Extent
from grf_plugin.numerics.arrays import Array


def secondary_scores(values: Array, extent: Extent) -> Array:
    """By rank among the region's own cells, so that the field keeps its mean and std there.

    `values` broadcasts to the grid, and the result has the zone's shape. A constant gives zeros.
    """
    from scipy.special import ndtri

    if values.shape[2] > 1:
        values = values[:, :, extent.zone.layers]
    own: Array = np.ones(values.shape, bool) if extent.mask is None else extent.mask
    values = np.broadcast_to(values, own.shape)
    if (undefined := own & ~np.isfinite(values)).any():
        cell = np.add(np.unravel_index(undefined.argmax(), own.shape), (1, 1, 1 + extent.zone.layers.start))
        raise GrfError(
            f"the secondary is undefined in cell {tuple(cell.tolist())} and {undefined.sum() - 1:,} more. "
            "Fill it in, or set correlate: null for this zone or facies"
        )
    _, rank, counts = np.unique(values[own], return_inverse=True, return_counts=True)
    shares = counts / counts.sum()
    by_rank = ndtri(np.cumsum(shares) - shares / 2)
    by_rank -= shares @ by_rank  # ties take some of the variance, and can shift the mean
    by_rank /= np.sqrt(shares @ by_rank**2) or 1.0
    scores = np.zeros(own.shape, np.float32)
    scores[own] = by_rank[rank]
    return np.broadcast_to(scores, extent.zone.shape)
