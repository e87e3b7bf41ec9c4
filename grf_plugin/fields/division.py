"""Divides a field by zone and facies, and gives each part its settings and its lattice."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

from grf_plugin.errors import GrfError, about, warn
from grf_plugin.fields.extent import Extent
from grf_plugin.fields.latent_settings import LatentSettings
from grf_plugin.fields.settings import FieldConfig, Settings
from grf_plugin.fields.sources import Sources
from grf_plugin.grids.placement import BoxPlacement
from grf_plugin.grids.properties import find_code
from grf_plugin.grids.zones import Zone, code_names
from grf_plugin.numerics.arrays import Array

T = TypeVar("T")


def _by_code(kind: str, given: Mapping[str, T], names: Mapping[int, str]) -> dict[int, T]:
    found: dict[int, T] = {}
    for label, settings in given.items():
        if (code := find_code(kind, label, names)) in found:
            raise GrfError(f"{kind} {names[code]} has settings twice, the second time as '{label}'. Keep one")
        found[code] = settings
    return found


def has_cells(field: FieldConfig, zones: Sequence[Zone], sources: Sources) -> bool:
    with about(f"field {field.name}"):
        return any(True for _ in divide(field, zones, sources, None))


def divide(
    field: FieldConfig, zones: Sequence[Zone], sources: Sources, latent: LatentSettings | None
) -> Iterator[Extent]:
    """With `latent`, also the parts that have no cell in this grid, as another realization's may have them."""
    names = {zone.code: zone.name for zone in zones}
    by_zone = _by_code("zone", field.zones, names)
    wanted = {find_code("zone", label, names) for label in field.only_zones or ()} or set(names)
    chosen = [zone for zone in zones if zone.code in wanted and (latent or not zone.is_empty)]
    with about("latent.conform"):
        conformities = (latent or LatentSettings()).conformities(zones)
    if latent:
        latent.require_layers(chosen)

    def extent(
        zone: Zone, mask: Array | None, settings: Settings, code: int | None = None, name: str | None = None
    ) -> Extent:
        label = f"zone {zone.name}" + (f", facies {name}" if name else "")
        with about(label):
            placement = BoxPlacement(
                zone, settings.cell_size, latent.layers if latent else None, conformities[zone.code]
            )
        return Extent(zone, code, label, mask, settings, placement, name)

    if field.facies is None:
        yield from (extent(zone, zone.mask, field.overridden(by_zone.get(zone.code))) for zone in chosen)
        return
    facies = sources.grid_values(field.facies)
    names = code_names("facies", facies, zones[0].geometry)
    if latent or all(name == str(code) for code, name in names.items()):
        # A file without code names says nothing of a facies that it lacks.
        labels = [
            *field.facies.codes,
            *(field.facies.only or ()),
            *(label for own in by_zone.values() for label in own.facies),
        ]
        lacking = {
            int(label): label
            for label in labels
            if label.isdecimal()
            and len(label) < 10
            and label not in names.values()
            and int(label) not in names
        }
        if lacking and not latent:
            warn(
                f"{field.name}: {facies.label} has no cell of facies {', '.join(lacking.values())}. "
                "Check the code, unless other realizations have it"
            )
        names = lacking | names
    by_facies = _by_code("facies", field.facies.codes, names)
    by_both = {code: _by_code("facies", settings.facies, names) for code, settings in by_zone.items()}
    wanted = {find_code("facies", label, names) for label in field.facies.only or ()} or set(names)
    for zone in chosen:
        for code in sorted(wanted):
            mask = facies.values[:, :, zone.layers] == code
            if zone.mask is not None:
                mask &= zone.mask
            if latent or mask.any():
                settings = field.overridden(
                    by_zone.get(zone.code), by_facies.get(code), by_both.get(zone.code, {}).get(code)
                )
                yield extent(zone, mask, settings, code, names[code])
