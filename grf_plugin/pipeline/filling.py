"""Values for the cells that a field leaves out: inactive ones, and those that no setting covers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.grids.zones import Zone
from grf_plugin.numerics.arrays import Array, Window, overlap, relative_to
from grf_plugin.pipeline.facies_field import DiscreteField
from grf_plugin.pipeline.region import Region
from grf_plugin.settings.field import Fill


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
    """One field's. A zone's inactive cells are `spare` cells of its largest region, or of all if they overlap."""

    def __init__(
        self,
        fill: Fill | None,
        regions: Sequence[Region],
        inactive: dict[Zone, Array],
        discrete: DiscreteField | None,
    ) -> None:
        self.fill = fill
        by_size = sorted(regions, key=lambda own: own.extent.size) if inactive else ()
        largest = {region.extent.zone: region for region in by_size}
        self.spare = {
            region: inactive[region.extent.zone]
            for region in by_size
            if region.extent.realized_by or region.extent.number or region is largest[region.extent.zone]
        }
        self._levels: dict[Zone, float] = {}
        self._level = fill if isinstance(fill, float) else math.nan
        if fill in ("simulated", "mean"):
            self._levels, self._level = discrete.commonest_codes() if discrete else _levels(regions)
        elif discrete and fill is not None and not self._level.is_integer():
            raise GrfError(f"the fill of a discrete field is simulated, mean or a code, not {fill}")
        if fill == "simulated":
            shared: dict[int, Array] = {}
            for region, spare in self.spare.items():
                copies = {} if region.extent.realized_by else shared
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
                self._levels[region.extent.zone],
                where=spare[relative_to(window, region.extent.window)],
            )
        np.copyto(values, self._level, where=np.isnan(values))


def _levels(regions: Sequence[Region]) -> tuple[dict[Zone, float], float]:
    """About the mean of the values in each zone, and in all of them."""
    levels = np.array([_level(region) for region in regions])
    sizes, zones = (
        np.array([region.extent.size for region in regions]),
        [region.extent.zone for region in regions],
    )
    by_zone = {
        zone: float(np.average(levels, weights=sizes * [own is zone for own in zones])) for zone in zones
    }
    return by_zone, float(np.average(levels, weights=sizes))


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
