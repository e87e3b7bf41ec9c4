"""What a prepared job will do, in words."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from typing import Any

from grf_plugin.checks.ranges import delivered
from grf_plugin.grids.map_placement import MapPlacement
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Convention, Structure, azimuth_on_map
from grf_plugin.numerics.memory import format_bytes
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.realization import Pipeline
from grf_plugin.pipeline.region import Region
from grf_plugin.settings.facies import FaciesConfig

log = logging.getLogger("grf_plugin")

_ON_MAP = "on the map, the main axis has azimuth"
_MOST_DIRECTIONS = 4  # in a field's line of the log


def log_notes(layout: Layout) -> None:
    for line in log_lines(layout):
        log.info("%s", line)


def log_lines(layout: Layout) -> Iterator[str]:
    """The notes on the grid and the data, and one line on each field's direction."""
    yield from layout.all_notes
    for field in layout.fields:
        by_direction: dict[str, list[Region]] = {}
        for region in layout.regions[field.name]:
            if direction := _direction(region):
                by_direction.setdefault(direction, []).append(region)
        if len(by_direction) == 1:
            yield f"{field.name}: {_ON_MAP} {next(iter(by_direction))}"
        elif by_direction:
            parts = [f"{direction} ({_first_of(regions)})" for direction, regions in by_direction.items()]
            if (more := len(parts) - _MOST_DIRECTIONS) > 0:
                parts[_MOST_DIRECTIONS:] = [f"and {more} more, which `grf check` lists"]
            yield f"{field.name}: {_ON_MAP} {'; '.join(parts)}"


def _first_of(regions: list[Region]) -> str:
    return regions[0].extent.label + (f", and {len(regions) - 1} more" if len(regions) > 1 else "")


def _direction(region: Region) -> str:
    """Of each structure, clockwise from north. Empty for a variogram without ranges."""
    if region.local_azimuth is not None:
        return "as in local_azimuth"
    variogram = region.variogram
    azimuths = (
        _map_azimuth(structure, variogram.azimuth_convention, region.lattice)
        for structure in variogram.components
        if structure.type != "constant"
    )
    return " and ".join(dict.fromkeys(f"{azimuth:g}°" for azimuth in azimuths))


def _map_azimuth(structure: Structure, convention: Convention, lattice: Lattice) -> float:
    """A level axis points both ways, so it is given below 180°, unless the user gave it on the map."""
    if convention == "geographic":
        return round(structure.azimuth or 0.0, 1) % 360
    return round(azimuth_on_map(structure, convention, lattice), 1) % (360 if structure.dip else 180)


def describe(pipeline: Pipeline) -> Iterator[str]:
    layout = pipeline.layout
    yield from (f"grid: {note}" for note in layout.geometry.notes)
    yield f"lengths are in {layout.geometry.unit}, on all three axes"
    for field in layout.fields:
        yield from (f"{field.name}: {note}" for note in layout.notes[field.name])
        if isinstance(field, FaciesConfig):
            yield from _rules(field)
        for region in layout.regions[field.name]:
            sampler, layers = pipeline.samplers[region], region.extent.zone.layers
            yield f"{field.name}, {region.extent.label} (layers {layers.start + 1}-{layers.stop})"
            is_on_map = isinstance(region.extent.placement, MapPlacement)
            yield f"  {'lattice on the map' if is_on_map else 'box'}: {_box(region.lattice)}"
            if direction := _direction(region):
                yield f"  {_ON_MAP} {direction}"
            if found := delivered(region):
                yield f"  delivered (5 to 95 % of the volume): {found.in_words(layout.geometry.unit)}"
            facts = [getattr(sampler, "summary", "")]
            if memory := getattr(sampler, "memory", None):
                facts.append(f"memory {format_bytes(memory)}")
            facts.append(f"error {pipeline.region_error(region):.2g}")
            if placing := region.extent.placement.error:
                facts[-1] += f", of which {placing:.2g} from placing the cells"
            yield f"  {region.extent.settings.simulator.name}: {'; '.join(filter(None, facts))}"
            if field.data:
                yield f"  cells with data: {len(region.data or ()):,}"


def _rules(field: FaciesConfig) -> Iterator[str]:
    default = "the facies in order, along one Gaussian field"
    yield f"{field.name}: rule {_rule(field.rule) if field.rule else default}"
    for zone, own in field.zones.items():
        if "rule" in own.model_fields_set:
            yield f"{field.name}: zone {zone}: rule {_rule(own.rule) if own.rule else default}"


def _rule(item: Any) -> str:
    """As in a job file."""
    if isinstance(item, tuple):
        return f"[{', '.join(map(_rule, item))}]"
    if isinstance(item, dict):
        return "".join(f"{{{name}: {share:g}}}" for name, share in item.items())
    return str(item)


def _box(lattice: Lattice) -> str:
    i, j = (round(math.degrees(math.atan2(*step[:2])), 1) % 360 for step in lattice.step_vectors[:2])
    size = " x ".join(f"{length:.4g}" for length in lattice.cell_size)
    return (
        f"{' x '.join(map(str, lattice.shape))} cells of {size}; "
        f"I points to azimuth {i:.1f}°, J to {j:.1f}°; {lattice.handedness}-handed"
    )
