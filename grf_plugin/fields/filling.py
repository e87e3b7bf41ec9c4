"""Values for the cells that a field leaves out: inactive ones, and those that no setting covers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from grf_plugin.fields.region import Region
from grf_plugin.fields.settings import Fill
from grf_plugin.grids.zones import Zone
from grf_plugin.numerics.arrays import Array, Window, overlap, relative_to


def inactive_cells(zones: Sequence[Zone]) -> dict[Zone, Array]:
    """Shares the inactive cells out among the zones, as masks within each zone's layers.

    A cell for which the zonation has no code goes to the zone with most active cells in its layer.
    """
    if not zones or (active := zones[0].geometry.active) is None:
        return {}
    unclaimed, claim = ~active, np.full((len(zones), active.shape[2]), -1)
    for zone, by_layer in zip(zones, claim, strict=True):
        by_layer[zone.layers] = 0 if zone.mask is None else zone.mask.sum(axis=(0, 1))
        if zone.outline is not None:
            unclaimed[:, :, zone.layers] &= ~zone.outline
    masks = {}
    for number, zone in enumerate(zones):
        masks[zone] = unclaimed[:, :, zone.layers] & (claim.argmax(axis=0) == number)[zone.layers]
        if zone.outline is not None:
            masks[zone] |= zone.outline & ~active[:, :, zone.layers]
    return masks


class Filling:
    """One field's. A zone's inactive cells are `spare` cells of its largest region."""

    def __init__(self, fill: Fill | None, regions: Sequence[Region], inactive: dict[Zone, Array]) -> None:
        self.fill = fill
        by_size = sorted(regions, key=lambda own: own.extent.size) if inactive else ()
        largest = {region.extent.zone: region for region in by_size}
        self.spare = {region: inactive[zone] for zone, region in largest.items() if zone in inactive}
        self._levels = {region: _level(region) for region in regions if fill in ("simulated", "mean")}
        if fill == "simulated":
            copies: dict[int, Array] = {}
            for region, spare in self.spare.items():
                mean, std = (
                    _carried_on(trend, region, spare, copies)
                    for trend in (region.transform.mean, region.transform.std)
                )
                region.transform = replace(region.transform, mean=mean, std=std)

    def complete(self, values: Array, piece: Window) -> None:
        """Replace NaN in a piece of the field."""
        if self.fill is None:
            return
        for region, spare in self.spare.items() if self.fill == "mean" else ():
            window = overlap(region.extent.window, piece)
            np.copyto(
                values[relative_to(window, piece)],
                self._levels[region],
                where=spare[relative_to(window, region.extent.window)],
            )
        level = self.fill
        if isinstance(level, str):
            level = float(
                np.average(list(self._levels.values()), weights=[own.extent.size for own in self._levels])
            )
        np.copyto(values, level, where=np.isnan(values))


def _in_region(trend: float | Array, region: Region) -> Array:
    """A trend's values in a region's cells, or in as many as stand for them."""
    if not isinstance(trend, np.ndarray):
        return np.array([trend])
    in_zone = trend[:, :, region.extent.zone.layers] if trend.shape[2] > 1 else trend
    return (
        in_zone
        if region.extent.mask is None
        else np.broadcast_to(in_zone, region.extent.mask.shape)[region.extent.mask]
    )


def _level(region: Region) -> float:
    """About the mean of a region's values."""
    if region.data and region.is_ordinary:
        return float(np.clip(region.data.values.mean(), *region.transform.limits))
    mean, std = (
        float(_in_region(trend, region).mean()) for trend in (region.transform.mean, region.transform.std)
    )
    spread = np.array([0.0 if region.variogram.is_intrinsic else 1.0])
    return float(replace(region.transform, mean=mean, std=std).value_moments(np.zeros(1), spread, ())[0][0])


def _carried_on(
    trend: float | Array, region: Region, spare: Array, copies: dict[int, Array]
) -> float | Array:
    """A trend that is sound in the spare cells too. Regions share the `copies`, as their spare cells differ.

    In inactive cells a property is undefined or 0, and the geometry can be anything. So a value counts only if it
    lies within those of the region's own cells; otherwise their mean stands in.
    """
    if not isinstance(trend, np.ndarray):
        return trend
    if id(trend) not in copies:
        copies[id(trend)] = np.array(np.broadcast_to(trend, region.extent.zone.geometry.dimensions))
    own, in_zone = _in_region(trend, region), copies[id(trend)][region.extent.window]
    in_zone[spare & ~((in_zone >= own.min()) & (in_zone <= own.max()))] = own.mean()
    return copies[id(trend)]
