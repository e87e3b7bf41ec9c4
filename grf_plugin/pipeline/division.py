"""Divides a field by zone and facies, and gives each part its settings and its lattice."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Protocol, TypeVar

import numpy as np

from grf_plugin.data.samples import Sources
from grf_plugin.errors import GrfError, about
from grf_plugin.findings import warn
from grf_plugin.grids.box import Box
from grf_plugin.grids.extent import Extent
from grf_plugin.grids.map_placement import place_on_map
from grf_plugin.grids.placement import BoxPlacement, Placement
from grf_plugin.grids.properties import GridValues, find_code
from grf_plugin.grids.survey import Survey
from grf_plugin.grids.zones import Zone, code_names, warn_of_undefined
from grf_plugin.model.variogram import Variogram, with_azimuth
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.azimuths import azimuth_in_zone
from grf_plugin.settings.field import FieldConfig, Settings
from grf_plugin.settings.latent import LatentSettings
from grf_plugin.transforms.trends import Trends

T = TypeVar("T")


def by_code(kind: str, given: Mapping[str, T], names: Mapping[int, str]) -> dict[int, T]:
    found: dict[int, T] = {}
    for label, settings in given.items():
        if (code := find_code(kind, label, names)) in found:
            raise GrfError(f"{kind} {names[code]} has settings twice, the second time as '{label}'. Keep one")
        found[code] = settings
    return found


def _turned(variogram: Variogram) -> tuple[Variogram, ...]:
    """In the directions that stand for any local azimuth."""
    return tuple(with_azimuth(variogram, own, variogram.azimuth_convention) for own in (0, 45, 90, 135))


def has_cells(field: FieldConfig, zones: Sequence[Zone], sources: Sources) -> bool:
    with about(f"field {field.name}"):
        return any(True for _ in Divider(zones, Trends(zones[0].geometry, sources), None).divide(field, None))


class FaciesSource(Protocol):
    """A discrete field of the same job."""

    @property
    def code_names(self) -> dict[int, str]: ...

    def can_have(self, zone: Zone, code: int) -> bool: ...


class Divider:
    """With `latent`, it also gives the parts that have no cell in this grid, as another realization's may have them."""

    def __init__(self, zones: Sequence[Zone], trends: Trends, latent: LatentSettings | None) -> None:
        self._zones, self._trends, self._latent = zones, trends, latent
        self._surveys: dict[Zone, Survey] = {}
        self._on_map: dict[tuple[Zone, tuple[Variogram, ...]], Placement] = {}
        self._code_names: dict[GridValues, dict[int, str]] = {}
        self._checked: set[tuple[GridValues, Zone]] = set()
        self._masks: dict[tuple[GridValues, Zone, int], Array] = {}
        self.zone_names = {zone.code: zone.name for zone in zones}
        with about("latent.conform"):
            self._conformities = (latent or LatentSettings()).conformities(zones)

    def chosen(self, only: Sequence[str] | None) -> list[Zone]:
        wanted = {find_code("zone", label, self.zone_names) for label in only or ()} or set(self.zone_names)
        chosen = [zone for zone in self._zones if zone.code in wanted and (self._latent or not zone.is_empty)]
        if self._latent:
            self._latent.require_layers(chosen)
        return chosen

    def extent(
        self,
        zone: Zone,
        mask: Array | None,
        settings: Settings,
        code: int | None = None,
        name: str | None = None,
        number: int | None = None,
    ) -> Extent:
        """`code` and `name` are those of its facies, and `number` is that of a discrete field's Gaussian field."""
        label = (
            f"zone {zone.name}"
            + (f", facies {name}" if name else "")
            + (f", field {number}" if number else "")
        )
        with about(label):
            placement = self._placement(zone, settings)
            azimuth = None
            if settings.local_azimuth is not None:
                with about("local_azimuth"):
                    degrees = self._trends.azimuths(settings.local_azimuth)
                azimuth = azimuth_in_zone(degrees, zone, mask, label)
        return Extent(zone, code, label, mask, settings, placement, name, azimuth, number=number)

    def _placement(self, zone: Zone, settings: Settings) -> Placement:
        shape, conform = self._latent.shape(zone) if self._latent else None, self._conformities[zone.code]
        if settings.distances == "map" and settings.cell_size is not None:
            raise GrfError(
                "distances: map takes the cells as they are, so cell_size cannot replace their size. "
                "Set cell_size: null or distances: box"
            )
        # A Box is even, and may be too large to survey.
        if settings.distances == "box" or settings.variogram is None or isinstance(zone.geometry, Box):
            if shape and shape[:2] != zone.shape[:2]:
                raise GrfError(
                    "latent.columns needs distances: map for every field, on a corner-point grid. "
                    "Set that, or remove latent.columns"
                )
            return BoxPlacement(zone, settings.cell_size, shape[2] if shape else None, conform)
        variograms = (settings.variogram,) if settings.local_azimuth is None else _turned(settings.variogram)
        if zone not in self._surveys:
            self._surveys[zone] = Survey(zone)
        if (zone, variograms) not in self._on_map:
            self._on_map[zone, variograms] = place_on_map(self._surveys[zone], variograms, shape, conform)
        return self._on_map[zone, variograms]

    def divide(self, field: FieldConfig, discrete: FaciesSource | None) -> Iterator[Extent]:
        by_zone = by_code("zone", field.zones, self.zone_names)
        if field.facies is None:
            for zone in self.chosen(field.only_zones):
                yield self.extent(zone, zone.mask, field.overridden(by_zone.get(zone.code)))
            return
        chosen = self.chosen(field.only_zones)
        if discrete:
            names = discrete.code_names
        else:
            facies = self._trends.sources.grid_values(field.facies)
            if facies not in self._code_names:
                self._code_names[facies] = code_names(facies, self._trends.geometry)
            self._check_defined(facies, chosen)
            names = self._with_lacking(field, facies.label, self._code_names[facies])
        by_facies = by_code("facies", field.facies.codes, names)
        by_both = {code: by_code("facies", settings.facies, names) for code, settings in by_zone.items()}
        wanted = {find_code("facies", label, names) for label in field.facies.only or ()} or set(names)
        for zone in chosen:
            for code in sorted(wanted):
                mask: Array | None
                if discrete:
                    mask = zone.mask if discrete.can_have(zone, code) else np.broadcast_to(False, zone.shape)
                else:
                    mask = self._mask(facies, zone, code)
                if self._latent or mask is None or mask.any():
                    settings = field.overridden(
                        by_zone.get(zone.code), by_facies.get(code), by_both.get(zone.code, {}).get(code)
                    )
                    yield replace(
                        self.extent(zone, mask, settings, code, names[code]), realized_by=field.facies.field
                    )

    def _check_defined(self, facies: GridValues, zones: Sequence[Zone]) -> None:
        """Only in the zones that are filled, and once for the fields that share them."""
        count = 0
        for zone in zones:
            if (facies, zone) not in self._checked:
                self._checked.add((facies, zone))
                undefined = np.isnan(facies.values[:, :, zone.layers])
                count += int(np.count_nonzero(undefined if zone.mask is None else undefined & zone.mask))
        warn_of_undefined("facies", facies.label, count)

    def _mask(self, facies: GridValues, zone: Zone, code: int) -> Array:
        """Fields within the same facies share it."""
        if (facies, zone, code) not in self._masks:
            mask = facies.values[:, :, zone.layers] == code
            self._masks[facies, zone, code] = mask if zone.mask is None else mask & zone.mask
        return self._masks[facies, zone, code]

    def _with_lacking(self, field: FieldConfig, label: str, names: Mapping[int, str]) -> dict[int, str]:
        if not (self._latent or all(name == str(code) for code, name in names.items())):
            return dict(names)
        numbered = self._numbered_facies(field).items()
        lacking = {code: name for code, name in numbered if name not in names.values() and code not in names}
        if lacking and not self._latent:
            warn(
                f"{label} has no cell of facies {', '.join(lacking.values())}. "
                "Check the code, unless other realizations have it",
                field.name,
            )
        return lacking | dict(names)

    def _numbered_facies(self, field: FieldConfig) -> dict[int, str]:
        """Those that the settings give by code. A file without code names says nothing of a facies that it lacks."""
        if not field.facies:
            return {}
        labels = [*field.facies.codes, *(field.facies.only or ())]
        labels += [label for zone in field.zones.values() for label in zone.facies]
        return {int(label): label for label in labels if label.isdecimal() and len(label) < 10}
