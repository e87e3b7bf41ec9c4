"""What a prepared job will do, in words."""

from __future__ import annotations

import math
from collections.abc import Iterator

from grf_plugin.fields.model import FieldModel
from grf_plugin.model.lattice import Lattice
from grf_plugin.resources import format_bytes


def describe(model: FieldModel) -> Iterator[str]:
    for field in model.fields:
        for region in model.regions[field.name]:
            sampler, layers = region.sampler, region.zone.layers
            yield f"{field.name}, {region.label} (layers {layers.start + 1}-{layers.stop})"
            yield f"  box: {_box(region.lattice)}"
            facts = [getattr(sampler, "summary", "")]
            if memory := getattr(sampler, "memory", None):
                facts.append(f"memory {format_bytes(memory)}")
            facts.append(f"error {sampler.error:.2g}")
            yield f"  {field.simulator.name}: {'; '.join(filter(None, facts))}"


def _box(lattice: Lattice) -> str:
    i, j = (round(math.degrees(math.atan2(*step[:2])), 1) % 360 for step in lattice.step_vectors[:2])
    size = " x ".join(f"{length:.4g}" for length in lattice.cell_size)
    return (
        f"{' x '.join(map(str, lattice.shape))} cells of {size}; "
        f"I points to azimuth {i:.1f}°, J to {j:.1f}°; {lattice.handedness}-handed"
    )
