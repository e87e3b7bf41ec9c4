"""Divides the fields of a job into regions, and gives each its settings and data."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from grf_plugin.errors import GrfError, about
from grf_plugin.fields.blocking import CellData, block_data
from grf_plugin.fields.distributions import ScoreTable, Transform
from grf_plugin.fields.inputs import PropertyRef
from grf_plugin.fields.region import Extent, Region
from grf_plugin.fields.settings import FieldConfig, in_order
from grf_plugin.fields.sources import Sources
from grf_plugin.fields.trends import Trends
from grf_plugin.grids.geometry import Geometry
from grf_plugin.grids.properties import find_code
from grf_plugin.grids.zones import Zone, code_names, property_zones, subgrid_zones
from grf_plugin.numerics.arrays import Array

T = TypeVar("T")


class Layout:
    """Fields on a grid with their inputs read, and no simulator yet. The dictionaries are by field name.

    `order` has each field after those it is correlated with.
    """

    def __init__(
        self,
        geometry: Geometry,
        fields: Sequence[FieldConfig],
        sources: Sources,
        zonation: PropertyRef | None = None,
    ) -> None:
        self.geometry, self.fields = geometry, tuple(fields)
        try:
            self.order = in_order(fields)
        except ValueError as error:
            raise GrfError(str(error)) from None
        with about("zonation"):
            zones = (
                property_zones(geometry, sources.grid_values(zonation))
                if zonation
                else subgrid_zones(geometry)
            )
        self.regions: dict[str, list[Region]] = {}
        self.notes: dict[str, list[str]] = {}
        self.inputs: dict[str, dict[str, Path]] = {}
        zonation_files, trends = sources.take_files(), Trends(geometry, sources)
        for field in self.order:
            with about(f"field {field.name}"):
                self.regions[field.name], self.notes[field.name] = _lay_out(field, zones, trends)
                self.inputs[field.name] = zonation_files | sources.take_files()
                for region in self.regions[field.name]:
                    self._check_partner(region)

    @property
    def all_notes(self) -> list[str]:
        """On the grid, and then on each field's data."""
        on_data = [f"{name}: {note}" for name, notes in self.notes.items() for note in notes]
        return [*(f"grid: {note}" for note in self.geometry.notes), *on_data]

    def ancestors(self, fields: Iterable[FieldConfig]) -> set[str]:
        """The fields that these are correlated with, directly or through others."""
        found = {partner for field in fields for partner in field.partners}
        for field in reversed(self.order):
            if field.name in found:
                found.update(field.partners)
        return found

    def _check_partner(self, region: Region) -> None:
        extent, correlate = region.extent, region.extent.settings.correlate
        if correlate is None:
            return
        others = [other for other in self.regions[correlate.with_] if other.extent.zone is extent.zone]
        if any(one.variogram.is_intrinsic for one in (region, *others)):
            raise GrfError(
                f"{extent.label}: a power variogram has no variance to correlate. Remove 'correlate'"
            )
        uncovered: Array = np.array(True) if extent.mask is None else extent.mask
        for other in others:
            uncovered = uncovered & (False if other.extent.mask is None else ~other.extent.mask)
        if uncovered.any():
            raise GrfError(
                f"{extent.label}: {correlate.with_} is not filled in all these cells. Fill it, or set correlate: null"
            )


def _lay_out(field: FieldConfig, zones: Sequence[Zone], trends: Trends) -> tuple[list[Region], list[str]]:
    """The field's regions, and an account of its data."""
    extents = list(_extents(field, zones, trends))
    if not extents:
        raise GrfError("the chosen zones and facies have no active cell. Check only_zones and the facies")
    data, notes = None, list[str]()
    if field.data:

        def is_filled(cells: Array) -> Array:
            return np.asarray(np.any([extent.holds(cells) for extent in extents], axis=0))

        with about("data"):
            data, notes = block_data(field, trends.geometry, trends.sources, is_filled)
    regions = []
    for extent in extents:
        with about(extent.label):
            own, settings = None if data is None else data[extent.holds(data.cells)], extent.settings
            table = _score_table(field.name, extent, own, trends.sources)
            transform = Transform(
                settings, *((0.0, 1.0) if table else (trends[settings.mean], trends[settings.std])), table
            )
            regions.append(Region(field.name, extent, transform, own))
    return regions, notes


def _by_code(kind: str, given: Mapping[str, T], names: Mapping[int, str]) -> dict[int, T]:
    found: dict[int, T] = {}
    for label, settings in given.items():
        if (code := find_code(kind, label, names)) in found:
            raise GrfError(f"{kind} {names[code]} has settings twice, the second time as '{label}'. Keep one")
        found[code] = settings
    return found


def _extents(field: FieldConfig, zones: Sequence[Zone], trends: Trends) -> Iterator[Extent]:
    names = {zone.code: zone.name for zone in zones}
    by_zone = _by_code("zone", field.zones, names)
    wanted = {find_code("zone", label, names) for label in field.only_zones or ()} or set(names)
    chosen = [zone for zone in zones if zone.code in wanted and not zone.is_empty]
    if field.facies is None:
        for zone in chosen:
            yield Extent(zone, None, f"zone {zone.name}", zone.mask, field.overridden(by_zone.get(zone.code)))
        return
    facies = trends.sources.grid_values(field.facies)
    names = code_names("facies", facies, trends.geometry)
    by_facies = _by_code("facies", field.facies.codes, names)
    by_both = {code: _by_code("facies", settings.facies, names) for code, settings in by_zone.items()}
    wanted = {find_code("facies", label, names) for label in field.facies.only or ()} or set(names)
    for zone in chosen:
        for code in sorted(wanted):
            mask = facies.values[:, :, zone.layers] == code
            if zone.mask is not None:
                mask &= zone.mask
            if mask.any():
                settings = field.overridden(
                    by_zone.get(zone.code), by_facies.get(code), by_both.get(zone.code, {}).get(code)
                )
                yield Extent(zone, code, f"zone {zone.name}, facies {names[code]}", mask, settings)


def _score_table(name: str, extent: Extent, data: CellData | None, sources: Sources) -> ScoreTable | None:
    distribution = extent.settings.distribution
    if distribution.type != "empirical":
        return None
    if distribution.table is not None:
        values, weights = sources.reference(distribution, name)
    else:
        values, weights = (data.values, data.weights) if data else (np.zeros(0), np.zeros(0))
    return ScoreTable(values, weights, distribution.lower_tail, distribution.upper_tail)
