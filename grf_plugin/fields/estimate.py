"""The mean and standard deviation that an ensemble tends to, from kriging alone."""

from __future__ import annotations

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.fields.region import Region
from grf_plugin.numerics.arrays import Array


def kriged_scores(region: Region) -> Array:
    """The mean of the region's Gaussian field, in its zone's box."""
    mean = np.zeros(region.lattice.shape)
    if region.kriging is not None:
        i, j, k = (slice(0, count) for count in mean.shape)
        region.kriging.add(region.kriging.solve(region.scores), mean, (i, j, k))
    return mean


def kriged_moments(region: Region, with_std: bool) -> tuple[Array, Array | None]:
    """In the field's own unit. A skewed distribution's mean depends on the variance too."""
    transform, window, mask = region.transform, region.extent.window, region.extent.mask
    mean, is_normal = kriged_scores(region), region.extent.settings.distribution.type == "normal"
    if is_normal and not with_std:
        return transform.to_values(mean, window), None
    spread = np.ones(mean.shape)
    if region.kriging is not None:
        mask = np.ones(mean.shape, bool) if mask is None else mask
        spread[mask] = np.sqrt(region.kriging.variance(np.argwhere(mask)))
    elif region.variogram.is_intrinsic:
        raise GrfError("a power variogram has no standard deviation without data. Add data")
    if is_normal:
        return transform.to_values(mean, window), spread * transform.moments(window)[1]
    # The trapezoid rule copes with the kinks of limits and tables better than Gauss-Hermite does.
    nodes = np.linspace(-7, 9, 161)
    weights = np.exp(-(nodes**2) / 2)
    centre = transform.to_values(mean.copy(), window)
    first, second = np.zeros(mean.shape), np.zeros(mean.shape)
    for node, weight in zip(nodes, weights / weights.sum(), strict=True):
        offset = transform.to_values(mean + node * spread, window) - centre
        first += weight * offset
        second += weight * offset**2
    return centre + first, np.sqrt(np.maximum(second - first**2, 0))
