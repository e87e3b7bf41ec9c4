"""A set of fields on a grid: set up once, then draw any realization."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from grf_plugin.errors import about
from grf_plugin.fields.config import FieldConfig
from grf_plugin.fields.geometry import Geometry
from grf_plugin.fields.zones import Zone, subgrid_zones
from grf_plugin.model.base import Array
from grf_plugin.model.lattice import Lattice
from grf_plugin.resources import require_memory
from grf_plugin.simulators.hook import Sampler
from grf_plugin.simulators.noise import derive_seed
from grf_plugin.simulators.registry import prepare


@dataclass(frozen=True)
class Region:
    zone: Zone
    lattice: Lattice
    sampler: Sampler

    @property
    def label(self) -> str:
        return f"zone {self.zone.name}"


class FieldModel:
    def __init__(self, geometry: Geometry, fields: Sequence[FieldConfig]) -> None:
        self.geometry, self.fields = geometry, tuple(fields)
        require_memory(12 * math.prod(geometry.dimensions), "a field on this grid", "Use fewer cells")
        zones = [zone for zone in subgrid_zones(geometry) if not zone.is_empty]
        self.regions: dict[str, list[Region]] = {field.name: [] for field in fields}
        for field in fields:
            for zone in zones:
                with about(f"field {field.name}, zone {zone.name}"):
                    lattice = zone.lattice(field.cell_size)
                    sampler = prepare(lattice, field.variogram, field.simulator)
                self.regions[field.name].append(Region(zone, lattice, sampler))

    def realize(self, seed: int, realization: int) -> Iterator[tuple[FieldConfig, Array]]:
        """Each field's values, with NaN where it has none."""
        for field in self.fields:
            out = np.full(self.geometry.dimensions, np.nan, np.float32)
            for region in self.regions[field.name]:
                values = region.sampler.draw(
                    derive_seed(seed, field.name, region.zone.code, None), realization
                )
                values = values * field.std + field.mean
                if field.limits:
                    values = np.clip(values, *field.limits)
                out = out.astype(values.dtype, copy=False)
                mask = region.zone.mask
                np.copyto(out[:, :, region.zone.layers], values, where=True if mask is None else mask)
            yield field, out
