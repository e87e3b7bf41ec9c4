"""A job's fields on a grid: their regions, and the systems that condition them."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from grf_plugin.checks.moments import check_field, check_ranges
from grf_plugin.data.samples import Sources
from grf_plugin.errors import GrfError, about
from grf_plugin.grids.geometry import Geometry
from grf_plugin.grids.zones import property_zones, subgrid_zones
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.continuous_field import partition
from grf_plugin.pipeline.coupling import groups
from grf_plugin.pipeline.division import Divider
from grf_plugin.pipeline.facies_field import DiscreteField
from grf_plugin.pipeline.filling import Filling, inactive_cells
from grf_plugin.pipeline.region import LatentField, Region
from grf_plugin.pipeline.samplers import Samplers
from grf_plugin.settings.facies import FaciesConfig
from grf_plugin.settings.field import FieldConfig, Fill
from grf_plugin.settings.inputs import PropertyRef
from grf_plugin.settings.latent import LatentSettings
from grf_plugin.settings.ordering import AnyField, in_order
from grf_plugin.transforms.trends import Trends

if TYPE_CHECKING:
    from grf_plugin.pipeline.systems import System


class Layout:
    """Fields on a grid with their inputs read and checked. The dictionaries are by field name.

    `order` has each field after those it is correlated with. `absent` has the latent fields, if those are exchanged,
    of the zones and facies that have no cell.
    """

    def __init__(
        self,
        geometry: Geometry,
        fields: Sequence[AnyField],
        sources: Sources,
        zonation: PropertyRef | None = None,
        latent: LatentSettings | None = None,
        default_fill: Fill | None = None,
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
        self.absent: dict[str, list[LatentField]] = {}
        self.discrete: dict[str, DiscreteField] = {}
        self.notes: dict[str, list[str]] = {}
        self.inputs: dict[str, dict[str, Path]] = {}
        zonation_files, trends = sources.take_files(), Trends(geometry, sources)
        divider = Divider(zones, trends, latent)
        for field in self.order:
            with about(f"field {field.name}"):
                if isinstance(field, FaciesConfig):
                    self._add_discrete(DiscreteField(field, divider, trends))
                else:
                    self._add_continuous(field, divider, trends)
                self.inputs[field.name] = zonation_files | sources.take_files()
        self.samplers = Samplers(self.regions)
        fills = {field.name: default_fill if field.fill is None else field.fill for field in fields}
        inactive = (
            inactive_cells(zones) if any(fill in ("simulated", "mean") for fill in fills.values()) else {}
        )
        self.fillings = {
            name: Filling(fill, self.regions[name], inactive, self.discrete.get(name))
            for name, fill in fills.items()
        }

    def _add_discrete(self, field: DiscreteField) -> None:
        name = field.config.name
        self.discrete[name], self.absent[name], self.notes[name] = field, field.absent, field.notes
        self.regions[name] = [region for own in field.truncations.values() for region in own.regions]
        check_ranges(self.regions[name])

    def _add_continuous(self, field: FieldConfig, divider: Divider, trends: Trends) -> None:
        discrete = self.discrete[field.facies.field] if field.facies and field.facies.field else None
        extents = list(divider.divide(field, discrete))
        self.absent[field.name] = [
            LatentField(field.name, own) for own in extents if not own.size and own.settings.variogram
        ]
        regions, notes = partition(field, [own for own in extents if own.size], trends, discrete)
        self.regions[field.name], self.notes[field.name] = regions, notes + check_field(field, regions)
        for region in regions:
            self._check_partner(region)

    def code_names(self, name: str) -> dict[int, str] | None:
        """None for a continuous field."""
        return self.discrete[name].code_names if name in self.discrete else None

    @functools.cached_property
    def systems(self) -> dict[Region, System]:
        """The kriging system of each region that data bear on."""
        if not any(field.data for field in self.fields):
            return {}
        from grf_plugin.pipeline.systems import make_systems  # SciPy's LAPACK takes a while to import

        return {
            region: system
            for system in make_systems(self.regions, self.samplers)
            for region in system.latents
        }

    @property
    def all_notes(self) -> list[str]:
        """On the grid, and then on each field's data."""
        on_data = [f"{name}: {note}" for name, notes in self.notes.items() for note in notes]
        return [*(f"grid: {note}" for note in self.geometry.notes), *on_data]

    @functools.cached_property
    def influences(self) -> dict[str, list[str]]:
        """For each field: itself, and all others whose settings or data its values depend on."""
        direct = {field.name: list(field.needs) for field in self.fields}
        for group in groups(self.regions):
            for region in group:
                direct[region.field] += [other.field for other in group]
        influences = {}
        for name in direct:
            found = influences[name] = [name]
            for other in found:  # the list grows
                found += [new for new in dict.fromkeys(direct[other]) if new not in found]
        return influences

    def ancestors(self, fields: Iterable[AnyField]) -> set[str]:
        """The fields that these need, directly or through others."""
        found = {partner for field in fields for partner in field.needs}
        for field in reversed(self.order):
            if field.name in found:
                found.update(field.needs)
        return found

    def _check_partner(self, region: Region) -> None:
        extent = region.extent
        if region.partner is None:
            return
        others = [other for other in self.regions[region.partner] if other.extent.zone is extent.zone]
        if any(one.variogram.is_intrinsic for one in (region, *others)):
            raise GrfError(
                f"{extent.label}: a power variogram has no variance to correlate. Remove 'correlate'"
            )
        uncovered: Array = np.array(True) if extent.mask is None else extent.mask
        if others and (source := others[0].extent.realized_by):
            needed = {
                code
                for code in self.discrete[source].code_names
                if self.discrete[source].can_have(extent.zone, code)
            }
            if source == extent.realized_by:
                needed &= {extent.facies}
            others = others if needed <= {other.extent.facies for other in others} else []
        for other in others:
            uncovered = uncovered & (False if other.extent.mask is None else ~other.extent.mask)
        if uncovered.any():
            raise GrfError(
                f"{extent.label}: {region.partner} is not filled in all these cells. Fill it, or set correlate: null"
            )
