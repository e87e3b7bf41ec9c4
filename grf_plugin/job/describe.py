"""What a prepared job will do, in words."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator

from grf_plugin.fields.layout import Layout
from grf_plugin.fields.pipeline import Pipeline
from grf_plugin.model.lattice import Lattice
from grf_plugin.numerics.memory import format_bytes

log = logging.getLogger("grf_plugin")


def log_notes(layout: Layout) -> None:
    for note in layout.all_notes:
        log.info("%s", note)


def describe(pipeline: Pipeline) -> Iterator[str]:
    layout = pipeline.layout
    yield from (f"grid: {note}" for note in layout.geometry.notes)
    yield f"lengths are in {layout.geometry.unit}, on all three axes"
    for field in layout.fields:
        yield from (f"{field.name}: {note}" for note in layout.notes[field.name])
        for region in layout.regions[field.name]:
            sampler, layers = pipeline.samplers[region], region.extent.zone.layers
            yield f"{field.name}, {region.extent.label} (layers {layers.start + 1}-{layers.stop})"
            yield f"  box: {_box(region.lattice)}"
            facts = [getattr(sampler, "summary", "")]
            if memory := getattr(sampler, "memory", None):
                facts.append(f"memory {format_bytes(memory)}")
            facts.append(f"error {sampler.error:.2g}")
            yield f"  {region.extent.settings.simulator.name}: {'; '.join(filter(None, facts))}"
            if field.data:
                yield f"  cells with data: {len(region.data or ()):,}"


def _box(lattice: Lattice) -> str:
    i, j = (round(math.degrees(math.atan2(*step[:2])), 1) % 360 for step in lattice.step_vectors[:2])
    size = " x ".join(f"{length:.4g}" for length in lattice.cell_size)
    return (
        f"{' x '.join(map(str, lattice.shape))} cells of {size}; "
        f"I points to azimuth {i:.1f}°, J to {j:.1f}°; {lattice.handedness}-handed"
    )
