"""What a prepared job will do, in words."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from grf_plugin.checks.ranges import delivered
from grf_plugin.errors import listing
from grf_plugin.findings import RegionName, note
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Convention, Structure, azimuth_on_map
from grf_plugin.numerics.memory import format_bytes
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.region import LatentField
from grf_plugin.settings.facies import FaciesConfig

_ON_MAP = "on the map, the main axis has azimuth"
_MOST_DIRECTIONS = 4  # in a field's line of the log


def log_notes(layout: Layout) -> None:
    """Put `log_lines` in the log."""
    for line in log_lines(layout):
        note(line)


def log_lines(layout: Layout) -> Iterator[str]:
    """The notes on the grid and the data, and one line on each field's direction."""
    yield from layout.notes
    for name in layout.names:
        by_direction: dict[str, list[RegionName]] = {}
        for latent in layout.latents[name]:
            if direction := _direction(latent):
                by_direction.setdefault(direction, []).append(latent.extent.name)
        parts = [
            own + f" ({listing(names, 1)})" * (len(by_direction) > 1) for own, names in by_direction.items()
        ]
        if parts:
            yield f"{name}: {_ON_MAP} {listing(parts, _MOST_DIRECTIONS, '; ')}"


def _direction(latent: LatentField) -> str:
    """Each structure's, clockwise from north. Empty for a variogram without ranges."""
    if latent.extent.local_azimuth is not None:
        return "as in local_azimuth"
    variogram = latent.variogram
    ranged = (structure for structure in variogram.components if structure.type != "constant")
    azimuths = (_map_azimuth(own, variogram.azimuth_convention, latent.lattice) for own in ranged)
    return " and ".join(dict.fromkeys(f"{azimuth:g}°" for azimuth in azimuths))


def _map_azimuth(structure: Structure, convention: Convention, lattice: Lattice) -> float:
    """A level axis points both ways, so it is given below 180°, unless the user gave it on the map."""
    if convention == "geographic":
        return round(structure.azimuth or 0.0, 1) % 360
    return round(azimuth_on_map(structure, convention, lattice), 1) % (360 if structure.dip else 180)


def describe(layout: Layout) -> Iterator[str]:
    """The lines of `grf check`."""
    yield from (f"grid: {text}" for text in layout.geometry.notes)
    yield f"lengths are in {layout.geometry.unit}, on all three axes"
    for name in layout.names:
        config = layout.fields[name].config
        yield from (str(own) for own in layout.findings[name] if not own.is_warning)
        if isinstance(config, FaciesConfig):
            yield from _rules(config)
        for latent in layout.latents[name]:
            sampler, extent = layout.samplers[latent], latent.extent
            yield f"{name}, {extent.name} (layers {extent.zone.layers.start + 1}-{extent.zone.layers.stop})"
            yield f"  {'lattice on the map' if extent.is_on_map else 'box'}: {_box(latent.lattice)}"
            if direction := _direction(latent):
                yield f"  {_ON_MAP} {direction}"
            if found := delivered(latent):
                yield f"  delivered (5 to 95 % of the volume): {found.in_words(layout.geometry.unit)}"
            facts = [getattr(sampler, "summary", "")]
            if memory := getattr(sampler, "memory", None):
                facts.append(f"memory {format_bytes(memory)}")
            facts.append(f"error {latent.error:.2g}")
            if placing := extent.placement.error:
                facts[-1] += f", of which {placing:.2g} from placing the cells"
            yield f"  {latent.settings.simulator.name}: {'; '.join(filter(None, facts))}"
            if config.data:
                yield f"  cells with data: {latent.data_count:,}"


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
