"""Divides a field by zone and facies, and gives each part its settings and its lattice."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from grf_plugin.errors import GrfError, about
from grf_plugin.findings import Place, RegionName, warn
from grf_plugin.grids.box import Box
from grf_plugin.grids.extent import Extent
from grf_plugin.grids.map_placement import place_on_map
from grf_plugin.grids.placement import BoxPlacement, Placement
from grf_plugin.grids.survey import Survey
from grf_plugin.grids.zones import GridValues, Zone, code_names, find_code, warn_of_undefined
from grf_plugin.model.variogram import Variogram, with_azimuth
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.azimuths import azimuth_in_zone
from grf_plugin.pipeline.field import FaciesField
from grf_plugin.pipeline.region import LatentField
from grf_plugin.reuse import reused
from grf_plugin.settings.field import FieldConfig, RegionSettings, Settings
from grf_plugin.settings.latent import LatentSettings
from grf_plugin.simulators.deferred import DeferredSampler
from grf_plugin.transforms.trends import Trends

T = TypeVar("T")


def by_code(kind: str, given: Mapping[str, T], names: Mapping[int, str]) -> dict[int, T]:
    """Settings by the code of their zone or facies, from those by name or code."""
    found: dict[int, T] = {}
    for label, settings in given.items():
        if (code := find_code(kind, label, names)) in found:
            raise GrfError(f"{kind} {names[code]} has settings twice, the second time as '{label}'. Keep one")
        found[code] = settings
    return found


class Divider:
    """Gives each zone and facies of a job's fields its latent field, still without data.

    With `latent`, it also gives those that have no cell in this grid, as another realization's may have them.
    """

    def __init__(self, zones: Sequence[Zone], latent: LatentSettings | None) -> None:
        self._zones, self._latent = zones, latent
        self.zone_names = {zone.code: zone.name for zone in zones}
        with about("latent.conform"):
            self._conformities = (latent or LatentSettings()).conformities(zones)
        # What the fields share, each made once.
        self._samplers: dict[object, DeferredSampler] = {}
        self._survey = functools.cache(lambda zone: reused(("survey", zone), lambda: Survey(zone)))
        self._code_names = functools.cache(
            lambda facies: reused(("codes", facies), lambda: code_names(facies, zones[0].geometry))
        )
        self._mask = functools.cache(lambda *given: reused(("mask", *given), lambda: _facies_mask(*given)))
        self._on_map: dict[tuple[Zone, tuple[Variogram, ...]], Placement] = {}
        self._checked: set[tuple[GridValues, Zone]] = set()

    def facies_names(self, facies: GridValues) -> Mapping[int, str]:
        """The names of a facies property's codes."""
        return self._code_names(facies)

    def chosen(self, only: Sequence[str] | None) -> list[Zone]:
        """The zones that a field with these `only_zones` fills."""
        wanted = {find_code("zone", label, self.zone_names) for label in only or ()} or set(self.zone_names)
        chosen = [zone for zone in self._zones if zone.code in wanted and (self._latent or not zone.is_empty)]
        if self._latent:
            self._latent.require_layers(chosen)
        return chosen

    def latent_field(
        self,
        field: str,
        name: RegionName,
        zone: Zone,
        mask: Array | None,
        settings: RegionSettings,
        trends: Trends,
        **facies: Any,
    ) -> LatentField:
        """The latent field of the cells in `mask`. `facies` has the further attributes of its Extent."""
        with about(name):
            placement, azimuth = self._placement(zone, settings), None
            if settings.local_azimuth is not None:
                with about("local_azimuth"):
                    degrees = trends.azimuths(settings.local_azimuth)
                azimuth = azimuth_in_zone(degrees, zone, mask, Place(field, (name,)))
        extent = Extent(field, name, zone, mask, placement, local_azimuth=azimuth, **facies)
        return LatentField(extent, settings, self._samplers)

    def _placement(self, zone: Zone, settings: RegionSettings) -> Placement:
        shape, conform = self._latent.shape(zone) if self._latent else None, self._conformities[zone.code]
        # A Box is even, and may be too large to survey.
        if settings.distances == "box" or isinstance(zone.geometry, Box):
            if shape and shape[:2] != zone.shape[:2]:
                raise GrfError(
                    "latent.columns needs distances: map for every field, on a corner-point grid. "
                    "Set that, or remove latent.columns"
                )
            box = zone, settings.cell_size, shape[2] if shape else None, conform
            return reused(("box", *box), lambda: BoxPlacement(*box))
        variograms: tuple[Variogram, ...] = (settings.variogram,)
        if settings.local_azimuth is not None:  # these directions stand for any
            convention = settings.variogram.azimuth_convention
            variograms = tuple(with_azimuth(settings.variogram, own, convention) for own in (0, 45, 90, 135))
        if (zone, variograms) not in self._on_map:
            self._on_map[zone, variograms] = reused(
                ("on the map", zone, variograms, shape, conform),
                lambda: place_on_map(self._survey(zone), variograms, shape, conform),
            )
        return self._on_map[zone, variograms]

    def divide(
        self, field: FieldConfig, trends: Trends, realized: FaciesField | None
    ) -> Iterator[LatentField]:
        """A continuous field, by zone and facies. `realized` is the facies field that it lies within."""
        by_zone, chosen = by_code("zone", field.zones, self.zone_names), self.chosen(field.only_zones)
        names: Mapping[int, str] = realized.code_names if realized else {}
        if field.facies and not realized:
            given = trends.sources.grid_values(field.facies)
            names = self._with_lacking(field, given.label, self._code_names(given))
            self._check_defined(given, chosen)
        by_facies = by_code("facies", field.facies.codes, names) if field.facies else {}
        by_both = {code: by_code("facies", settings.facies, names) for code, settings in by_zone.items()}
        only = {find_code("facies", label, names) for label in (field.facies and field.facies.only) or ()}
        within = {}
        if facies := field.facies:
            within = {"realized_by": facies.field, "is_blocked_by_facies": bool(facies.field or facies.log)}

        for zone, code in itertools.product(chosen, sorted(only or names) if field.facies else [None]):
            levels: list[Settings | None] = [by_zone.get(zone.code)]
            mask, name = zone.mask, RegionName(zone.name)
            if code is not None:
                levels += [by_facies.get(code), by_both.get(zone.code, {}).get(code)]
                if not realized:
                    mask = self._mask(given, zone, code)
                elif not realized.can_have(zone, code):
                    mask = np.broadcast_to(False, zone.shape)
                name = RegionName(zone.name, names[code])
            if mask is None or mask.any() or (self._latent and field.overridden(*levels).variogram):
                with about(name):
                    settings = RegionSettings.of(field, *levels)
                yield self.latent_field(field.name, name, zone, mask, settings, trends, facies=code, **within)

    def _check_defined(self, facies: GridValues, zones: Sequence[Zone]) -> None:
        """Warn of cells without a facies in the zones that are filled, once for the fields that share them."""
        count = 0
        for zone in zones:
            if (facies, zone) not in self._checked:
                self._checked.add((facies, zone))
                undefined = np.isnan(facies.values[:, :, zone.layers])
                count += int(np.count_nonzero(undefined if zone.mask is None else undefined & zone.mask))
        warn_of_undefined("facies", facies.label, count)

    def _with_lacking(self, field: FieldConfig, label: str, names: Mapping[int, str]) -> dict[int, str]:
        """With the facies that the settings give by code, since a file without names hides one that it lacks."""
        if not (self._latent or all(name == str(code) for code, name in names.items())):
            return dict(names)
        assert field.facies is not None
        labels = [*field.facies.codes, *(field.facies.only or ())]
        labels += [own for zone in field.zones.values() for own in zone.facies]
        numbered = {int(own): own for own in labels if own.isdecimal() and len(own) < 10}
        lacking = {
            code: own for code, own in numbered.items() if own not in names.values() and code not in names
        }
        if lacking and not self._latent:
            warn(
                f"{label} has no cell of facies {', '.join(lacking.values())}. "
                "Check the code, unless other realizations have it",
                field.name,
            )
        return lacking | dict(names)


def _facies_mask(facies: GridValues, zone: Zone, code: int) -> Array:
    mask: Array = facies.values[:, :, zone.layers] == code
    return mask if zone.mask is None else mask & zone.mask
