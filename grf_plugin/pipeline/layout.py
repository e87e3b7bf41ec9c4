"""A job's fields on a grid: their regions, the samplers that draw them, and the systems that condition them."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, cast

from grf_plugin.conditioning.costs import kriging_memory
from grf_plugin.data.samples import Sources, read_zones
from grf_plugin.errors import GrfError, about
from grf_plugin.findings import Finding, collected
from grf_plugin.grids.geometry import Geometry
from grf_plugin.grids.zones import Zone
from grf_plugin.numerics.arrays import Array, Window, at_cells, whole_window
from grf_plugin.pipeline.continuous_field import continuous_field
from grf_plugin.pipeline.coupling import groups
from grf_plugin.pipeline.division import Divider
from grf_plugin.pipeline.facies_field import facies_field
from grf_plugin.pipeline.field import ContinuousField, FaciesField, Field, inactive_cells
from grf_plugin.pipeline.region import LatentField, Region
from grf_plugin.reuse import reused
from grf_plugin.settings.facies import FaciesConfig
from grf_plugin.settings.field import Fill
from grf_plugin.settings.inputs import PropertyRef
from grf_plugin.settings.latent import LatentSettings
from grf_plugin.settings.ordering import AnyField, in_order
from grf_plugin.simulators.hook import Sampler, Streaming
from grf_plugin.transforms.trends import Trends

if TYPE_CHECKING:
    from grf_plugin.pipeline.systems import System


@dataclass(frozen=True, eq=False)
class Layout:
    """The fields of a job on its grid, with their inputs read. The dictionaries are by field name.

    Attributes:
        names: The fields in the job's own order.
        fields: Each after the fields that it needs.
        inputs: The files that each field has read, by the names that they were given.
        findings: What there is to say of each field.
        may_stream: Whether the outputs can take a field in pieces.
    """

    geometry: Geometry
    names: Sequence[str]
    fields: Mapping[str, Field]
    inputs: Mapping[str, Mapping[str, Path]]
    findings: Mapping[str, Sequence[Finding]]
    may_stream: bool = False

    @property
    def whole(self) -> Window:
        """All cells of the grid."""
        return whole_window(self.geometry.dimensions)

    @functools.cached_property
    def latents(self) -> dict[str, list[LatentField]]:
        """The latent fields of every field."""
        return {name: field.latents for name, field in self.fields.items()}

    @functools.cached_property
    def regions(self) -> dict[str, Sequence[Region]]:
        """The regions of each continuous field."""
        return {
            name: field.regions for name, field in self.fields.items() if isinstance(field, ContinuousField)
        }

    @functools.cached_property
    def samplers(self) -> dict[LatentField, Sampler]:
        """The sampler of each latent field. They are set up on first use, in the memory that kriging leaves."""
        latents, samplers = [latent for own in self.latents.values() for latent in own], {}
        is_limited = any(latent.sampler.max_memory for latent in latents)
        kriging_bytes = sum(map(_kriging_memory, groups(self.latents))) if is_limited else 0
        for latent in latents:
            with about(f"field {latent.field}: {latent.extent.name}"):
                samplers[latent] = latent.sampler.prepared(kriging_bytes)
        return samplers

    @functools.cached_property
    def streams(self) -> bool:
        """Whether fields are made in pieces. The grid must have one zone, and every simulator must make pieces."""
        return self.may_stream and all(
            isinstance(sampler, Streaming)
            and latent.extent.window == self.whole
            and latent.extent.placement.is_direct
            for latent, sampler in self.samplers.items()
        )

    def pieces(self, name: str, upward: bool = False) -> list[Window]:
        """The windows in which a field is made. If `upward`, the deepest comes first."""
        if not self.streams:
            return [self.whole]
        pieces = cast(list[Window], cast(Streaming, self.samplers[self.latents[name][0]]).pieces)
        return pieces[::-1] if upward and self.geometry.dimensions[2] > 1 else pieces

    def presence(self, region: LatentField, cells: Array) -> Array:
        """The probability, away from wells, that each row (i, j, k) is one of a region's cells."""
        extent, presence = region.extent, region.extent.holds(cells).astype(float)
        if isinstance(facies := self.fields.get(extent.realized_by or ""), FaciesField):
            inside = presence > 0
            presence[inside] = at_cells(facies.probability(extent), tuple(extent.in_zone(cells[inside]).T))
        return presence

    def error(self, name: str) -> float:
        """The largest error in correlation in any of a field's regions."""
        return max(latent.error for latent in self.latents[name])

    @functools.cached_property
    def systems(self) -> dict[LatentField, System]:
        """The kriging system of each latent field that data bear on. They are set up on first use."""
        if not any(field.config.data for field in self.fields.values()):
            return {}
        from grf_plugin.pipeline.systems import make_systems  # SciPy's LAPACK takes a while to import

        return {latent: system for system in make_systems(self.latents) for latent in system.latents}

    @property
    def notes(self) -> list[str]:
        """What was decided in reading the grid, and then in setting each field up."""
        of_fields = (str(own) for found in self.findings.values() for own in found if not own.is_warning)
        return [*(f"grid: {note}" for note in self.geometry.notes), *of_fields]

    @functools.cached_property
    def influences(self) -> dict[str, list[str]]:
        """For each field: itself, and all others whose settings or data its values depend on."""
        direct = {name: list(field.config.needs) for name, field in self.fields.items()}
        for group in groups(self.latents):
            for latent in group:
                direct[latent.field] += [other.field for other in group]
        influences = {}
        for name in direct:
            found = influences[name] = [name]
            for other in found:  # the list grows
                found += [new for new in dict.fromkeys(direct[other]) if new not in found]
        return influences

    def ancestors(self, names: Iterable[str]) -> set[str]:
        """The fields that these need, directly or through others."""
        found = {other for name in names for other in self.fields[name].config.needs}
        for name, field in reversed(list(self.fields.items())):
            if name in found:
                found.update(field.config.needs)
        return found


def _kriging_memory(group: Sequence[LatentField]) -> float:
    intervals = sum(int(own.scored.is_interval.sum()) for own in group if own.scored)
    return kriging_memory([own.data_count for own in group if own.scored], intervals, group[0].lattice.size)


def lay_out(
    geometry: Geometry,
    configs: Sequence[AnyField],
    sources: Sources,
    zonation: PropertyRef | None,
    latent: LatentSettings | None,
    default_fill: Fill | None,
) -> Layout:
    """Read each field's inputs and build its regions. `checks.set_up.checked_layout` then judges them."""
    try:
        ordered = in_order(configs)
    except ValueError as error:
        raise GrfError(str(error)) from None
    zones = read_zones(geometry, sources, zonation)
    zonation_files, divider = sources.take_files(), Divider(zones, latent)
    fills = {config.name: default_fill if config.fill is None else config.fill for config in configs}
    inactive: Mapping[Zone, Array] = {}
    if any(isinstance(fill, str) for fill in fills.values()):
        inactive = reused(("inactive cells", zones), lambda: inactive_cells(zones))

    def field_of(config: AnyField, realized: FaciesField | None) -> Field:
        shared = divider, Trends(geometry, sources), fills[config.name], inactive
        if isinstance(config, FaciesConfig):
            return facies_field(config, *shared)
        return continuous_field(config, *shared, realized)

    fields, inputs, findings = dict[str, Field](), {}, {}
    for config in ordered:
        name, within = config.name, None if isinstance(config, FaciesConfig) else config.facies
        realized = cast(FaciesField, fields[within.field]) if within and within.field else None
        key = "field", config, realized, zones, latent, fills[name], bool(inactive)
        with about(f"field {name}"), collected() as found:
            fields[name] = sources.reused(key, functools.partial(field_of, config, realized))
        inputs[name], findings[name] = zonation_files | sources.take_files(), list(dict.fromkeys(found))
    return Layout(geometry, [config.name for config in configs], fields, inputs, findings)
