"""Zones, and the box of cell indices in which each is simulated."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.fields.geometry import Geometry
from grf_plugin.model.base import Array
from grf_plugin.model.lattice import Lattice

WHOLE_GRID = "all"


@dataclass(frozen=True, eq=False)
class Zone:
    """`mask` marks the zone's active cells within `layers`; None means all of them."""

    name: str
    code: int
    geometry: Geometry
    layers: slice
    mask: Array | None

    @property
    def shape(self) -> tuple[int, int, int]:
        return (*self.geometry.dimensions[:2], self.layers.stop - self.layers.start)

    @property
    def is_empty(self) -> bool:
        return self.mask is not None and not self.mask.any()

    @functools.cached_property
    def _steps(self) -> Array:
        return self.geometry.steps(self.layers, self.mask)

    def lattice(self, cell_size: Sequence[float] | None = None) -> Lattice:
        """The zone's box. `cell_size` replaces the measured lengths and keeps the directions."""
        steps = self._steps.copy()
        if steps[2, 2] == 0:  # a zone with no thickness: its layers lie at one depth
            steps[2, 2] = 1e-3
        if cell_size is not None:
            steps *= (np.array(cell_size) / np.linalg.norm(steps, axis=1))[:, None]
        if abs(np.linalg.det(steps / np.linalg.norm(steps, axis=1)[:, None])) < 1e-3:
            raise GrfError("the cells' I and J edges are parallel, so the grid has no map orientation")
        return Lattice(shape=self.shape, steps=steps.tolist())


def subgrid_zones(geometry: Geometry) -> list[Zone]:
    """One zone for each subgrid, numbered from 1; without subgrids, the whole grid."""
    subgrids = geometry.subgrids or {WHOLE_GRID: slice(0, geometry.dimensions[2])}
    active = geometry.active
    return [
        Zone(name, code, geometry, layers, None if active is None else active[:, :, layers])
        for code, (name, layers) in enumerate(subgrids.items(), 1)
    ]
