"""The two kinds of field on a grid, continuous and facies, and values for the cells that a field leaves out."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from grf_plugin.data.cell_data import CellData, Unblocked
from grf_plugin.errors import GrfError
from grf_plugin.facies.legend import Legend
from grf_plugin.grids.extent import Extent
from grf_plugin.grids.zones import Zone
from grf_plugin.model.distribution import Transform
from grf_plugin.numerics.arrays import Array, Window, overlap, relative_to
from grf_plugin.pipeline.region import FaciesRegion, LatentField, Region
from grf_plugin.settings.facies import FaciesConfig
from grf_plugin.settings.field import FieldConfig, Fill


@dataclass(frozen=True, eq=False)
class Field:
    """One property to simulate, cut into regions.

    `absent` has the latent fields of the zones and facies that have no cell, if latent fields are exchanged.
    `code_names` is empty unless the values are the codes of facies.
    """

    config: FieldConfig | FaciesConfig
    regions: Sequence[Region | FaciesRegion]
    absent: Sequence[LatentField]
    filling: Filling
    code_names: dict[int, str]

    @property
    def latents(self) -> list[LatentField]:
        """The latent fields of all its regions."""
        return [latent for region in self.regions for latent in region.latents]


@dataclass(frozen=True, eq=False)
class ContinuousField(Field):
    """A field with a distribution in each region. `samples` are its data before they were averaged into cells."""

    config: FieldConfig
    regions: Sequence[Region]
    samples: Unblocked | None


@dataclass(frozen=True, eq=False)
class FaciesField(Field):
    """A field of facies, with a region for each zone. `data` has the facies of its well cells, from `samples`."""

    config: FaciesConfig
    regions: Sequence[FaciesRegion]
    legend: Legend
    data: CellData | None
    samples: Unblocked | None

    def can_have(self, zone: Zone, code: int) -> bool:
        """Whether the facies has a proportion above 0 in the zone."""
        region = next((own for own in self.regions if own.extent.zone is zone), None)
        if region is None and not zone.is_empty:
            raise GrfError(
                f"{self.config.name} does not fill zone {zone.name}. Fill it, or use only_zones here too"
            )
        return region is not None and region.truncation.shares.get(self.code_names[code], 0) > 0

    def probability(self, extent: Extent) -> Array:
        """The proportion of the facies of a region within it, in an array that broadcasts to the zone."""
        assert extent.facies is not None
        region = next(own for own in self.regions if own.extent.zone is extent.zone)
        return region.truncation.proportions[self.code_names[extent.facies]]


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


def spare_cells(extents: Sequence[Extent], inactive: Mapping[Zone, Array]) -> dict[Extent, Array]:
    """A zone's inactive cells go to its largest region, or to all of them if each realization decides the facies."""
    largest = {own.zone: own for own in sorted(extents, key=lambda own: own.size)} if inactive else {}
    return {
        own: inactive[own.zone]
        for own in extents
        if inactive and (own.realized_by or own is largest[own.zone])
    }


class Filling(NamedTuple):
    """Gives a value to the cells of one field that no region covers, as its `fill` says.

    `level` is the value for any such cell. With `fill: mean`, a zone's inactive cells get the one in `by_zone`.
    """

    fill: Fill | None
    level: float
    by_zone: Mapping[Zone, float]

    @classmethod
    def of(cls, fill: Fill | None, levels: Callable[[], tuple[float, dict[Zone, float]]]) -> Filling:
        """The filling of a field whose typical value, overall and by zone, `levels` can work out."""
        return (
            cls(fill, *levels())
            if isinstance(fill, str)
            else cls(fill, math.nan if fill is None else fill, {})
        )

    def complete(self, values: Array, piece: Window, regions: Sequence[Region | FaciesRegion]) -> None:
        """Replace NaN in a piece of the field."""
        for region in regions if self.fill == "mean" else ():
            if region.spare is not None:
                window = overlap(region.extent.window, piece)
                spare = region.spare[relative_to(window, region.extent.window)]
                np.copyto(values[relative_to(window, piece)], self.by_zone[region.extent.zone], where=spare)
        if self.fill is not None:
            np.copyto(values, self.level, where=np.isnan(values))


def mean_values(regions: Sequence[Region]) -> tuple[float, dict[Zone, float]]:
    """About the mean of a continuous field's values, overall and in each zone."""
    levels, sizes = np.array([_level(own) for own in regions]), np.array([own.extent.size for own in regions])
    zones = [region.extent.zone for region in regions]
    by_zone = {
        zone: float(np.average(levels, weights=sizes * [own is zone for own in zones])) for zone in zones
    }
    return float(np.average(levels, weights=sizes)), by_zone


def _level(region: Region) -> float:
    """About the mean of a region's values."""
    transform = region.transform
    if region.data and region.is_ordinary:
        return float(np.clip(region.data.values.mean(), *transform.limits))
    mean, std = (float(region.extent.values_of(trend).mean()) for trend in (transform.mean, transform.std))
    of_scores = np.zeros(1), np.array([0.0 if region.variogram.is_intrinsic else 1.0])
    return float(replace(transform, mean=mean, std=std).value_moments(*of_scores, ())[0][0])


def commonest_codes(
    regions: Sequence[FaciesRegion], codes: Mapping[str, int]
) -> tuple[float, dict[Zone, float]]:
    """The code of the commonest facies, overall and in each zone."""
    cells = np.array(
        [[own.truncation.shares.get(name, 0) * own.extent.size for name in codes] for own in regions]
    )
    values = np.array(list(codes.values()), float)
    by_zone = {region.extent.zone: values[own.argmax()] for region, own in zip(regions, cells, strict=True)}
    return values[cells.sum(axis=0).argmax()], by_zone


def carried_on(transform: Transform, extent: Extent, spare: Array, copies: dict[int, Array]) -> Transform:
    """The transform with trends that are sound in the spare cells too. Regions that do not overlap share `copies`.

    In inactive cells a property is undefined or 0, and the geometry can be anything. So a value counts only if it
    lies within those of the region's own cells; otherwise their mean stands in.
    """

    def sound(trend: float | Array) -> float | Array:
        if not isinstance(trend, np.ndarray):
            return trend
        if id(trend) not in copies:
            copies[id(trend)] = np.array(np.broadcast_to(trend, extent.zone.geometry.dimensions))
        own, in_zone = extent.values_of(trend), copies[id(trend)][extent.window]
        in_zone[spare & ~((in_zone >= own.min()) & (in_zone <= own.max()))] = own.mean()
        return copies[id(trend)]

    return replace(transform, mean=sound(transform.mean), std=sound(transform.std))
