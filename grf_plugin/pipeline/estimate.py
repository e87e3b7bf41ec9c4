"""The mean and standard deviation that an ensemble tends to, from kriging alone."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.numerics.arrays import Array, whole_window
from grf_plugin.numerics.bilinear import is_on_node
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.region import Region

if TYPE_CHECKING:
    from grf_plugin.conditioning.kriging import Solution
    from grf_plugin.pipeline.systems import System

_NEAR_LIMIT = 2.5  # scores; a limit farther from the kriged mean moves it by under 0.002 std


def kriged_moments(layout: Layout, region: Region, with_std: bool) -> tuple[Array, Array | None]:
    """A region's mean and std in the zone's box. Under a skew or a limit the mean depends on the variance too."""
    transform, window, system = region.transform, region.extent.window, layout.systems.get(region)
    mean = _mean_scores(layout, region)
    if system is None and region.variogram.is_intrinsic and (with_std or not transform.is_linear):
        raise GrfError("a power variogram has no standard deviation without data. Add data")
    wanted = np.ones(mean.shape, bool) if region.extent.mask is None else region.extent.mask
    if transform.is_linear and not with_std:
        low, high = (transform.to_scores(np.array(limit), window) for limit in transform.limits)
        wanted = wanted & ((mean < low + _NEAR_LIMIT) | (mean > high - _NEAR_LIMIT))
        if not wanted.any() or (system is None and region.variogram.is_intrinsic):
            return transform.to_values(mean, window), None
    std = np.where(wanted, region.own_loading, 0.0)
    if system:
        std[wanted] *= np.sqrt(
            system.conditioner.variance(
                system.latents[region],
                region.extent.placement.nodes(np.argwhere(wanted) + np.array([0, 0, window[2].start])),
            )
        )
    if system and region.drift:
        std = np.hypot(std, region.own_loading * np.sqrt(_drift_variance(system, region)) * wanted)
    values, value_std = transform.value_moments(mean, std, window)
    if system and (chosen := system.conditioner.data.is_interval).any():  # there the score is far from normal
        on_node = is_on_node(system.places[chosen])
        cells, scores = (
            system.cells[chosen][on_node],
            system.conditioner.interval_sample + system.known[chosen],
        )
        draws = transform.to_values(scores[:, on_node], tuple(cells.T))
        nodes = tuple(region.extent.in_zone(cells).T)
        values[nodes], value_std[nodes] = draws.mean(axis=0), draws.std(axis=0)
    return values, value_std


def _drift_variance(system: System, region: Region) -> Array:
    """What an uncertain mean adds to the latent field's variance: its error, less what kriging takes back."""
    assert region.drift is not None
    (modes, solutions), variance = system.drift_modes(region), np.zeros(region.extent.zone.shape)
    for number, mode in enumerate(modes.T):
        kriged = _kriged(system, region, solutions.column(number))
        variance += (region.drift.in_window(mode, region.extent.window) - kriged) ** 2
    return variance


def _kriged(system: System, region: Region, solution: Solution) -> Array:
    values = np.zeros(region.lattice.shape)
    system.conditioner.kriging.add(system.latents[region], solution, values, whole_window(values.shape))
    return region.extent.placement.take(values)


def _mean_scores(layout: Layout, region: Region) -> Array:
    system = layout.systems.get(region)
    mean = _kriged(system, region, system.conditioner.mean) if system else np.zeros(region.extent.zone.shape)
    if region.secondary is not None:
        mean = region.own_loading * mean + region.rho * region.secondary
    if system:  # free of the transforms' rounding
        on_node, at_data = is_on_node(system.places), system.known + system.conditioner.mean_at_data
        mean[*region.extent.in_zone(system.cells[on_node]).T] = at_data[on_node]
    return mean
