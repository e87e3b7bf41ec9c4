"""The simulation box of an RMS grid with a dual index system.

Reverse faults repeat layers, so such a grid stores neighbours in the geology under indices that lie apart.
xtgeo knows only those indices. RMS models in a second set, the simulation box, and so do we.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from grf_plugin.data.samples import Samples, Sources
from grf_plugin.errors import GrfError
from grf_plugin.grids.geometry import Geometry
from grf_plugin.grids.zones import GridValues
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.data import DataSource
from grf_plugin.settings.field import Distribution
from grf_plugin.settings.inputs import PropertyRef

T = TypeVar("T")


class Simbox:
    """The Geometry of `grid` in the box's indices. `native` is rmsapi's grid."""

    def __init__(self, grid: Geometry, native: Any) -> None:
        indexer = native.simbox_indexer
        if indexer.ijk_handedness != native.grid_indexer.ijk_handedness:
            raise GrfError(
                "the grid and its simulation box differ in handedness, so directions cannot be carried over. "
                "Build the grid without a dual index system"
            )
        ni, nj, nk = map(int, indexer.dimensions)
        self._grid, self.dimensions = grid, (ni, nj, nk)
        self.unit, self.names_unit, self.files = grid.unit, grid.names_unit, grid.files
        self.notes = (*grid.notes, "it has a dual index system, so fields follow its simulation box")
        self.subgrids = {
            str(native.zone_names[zone]): slice(min(layers), max(layers) + 1)
            for zone, ranges in indexer.zonation.items()
            if (layers := [layer for own in ranges for layer in own])
        }
        numbers = indexer.get_cell_numbers_in_range((0, 0, 0), self.dimensions)
        in_box, in_grid = indexer.get_indices(numbers), native.grid_indexer.get_indices(numbers)
        self._in_box, self._in_grid = tuple(in_box.T), tuple(in_grid.T)
        self.active = np.zeros(self.dimensions, bool)
        self.active[self._in_box] = True
        self._box_cells = np.full((*grid.dimensions, 3), -1, np.int32)
        self._box_cells[self._in_grid] = in_box
        # An inactive cell of the box has no place, so it borrows the first active cell's.
        self._grid_cells = np.full((*self.dimensions, 3), in_grid[0], np.int32)
        self._grid_cells[self._in_box] = in_grid

    def to_box(self, values: Array) -> Array:
        """Values by the grid's indices, as values by the box's."""
        moved = np.full(self.dimensions, np.nan, values.dtype)
        moved[self._in_box] = values[self._in_grid]
        return moved

    def to_grid(self, values: Array) -> Array:
        """Values by the box's indices, as values by the grid's."""
        moved = np.full(self._grid.dimensions, np.nan, values.dtype)
        moved[self._in_grid] = values[self._in_box]
        return moved

    def box_cells(self, cells: Array) -> Array:
        """The box's cells for rows (i, j, k) of the grid. One that the box lacks lands beyond it, and NaN stays."""
        inside = ((cells >= 0) & (cells < self._grid.dimensions) & (cells % 1 == 0)).all(axis=1)
        found = self._box_cells[*cells[inside].astype(int).T]
        moved = np.where(cells >= 0, cells + self.dimensions, cells)
        moved[inside] = np.where(found < 0, self.dimensions, found)
        return moved

    def steps(self, layers: slice, mask: Array | None) -> Array:
        """The three step vectors, as rows, of the cells `mask` within `layers`."""
        chosen = self.active[:, :, layers] if mask is None else mask
        in_grid = np.zeros(self._grid.dimensions, bool)
        in_grid[*self._grid_cells[:, :, layers][chosen].T] = True
        return self._grid.steps(slice(0, self._grid.dimensions[2]), in_grid if in_grid.any() else None)

    def centres(self, layers: slice) -> tuple[Array, Array, Array]:
        """x, y and z of the cell centres in `layers`."""
        cells = tuple(np.moveaxis(self._grid_cells[:, :, layers], 3, 0))
        x, y, z = self._grid.centres(slice(0, self._grid.dimensions[2]))
        return x[cells], y[cells], z[cells]

    def corners(self, i: Array, j: Array, k: Array) -> Array:
        """Corners of the given cells, indexed [di, dj, dk, cell, coordinate]."""
        return self._grid.corners(*self._grid_cells[i, j, k].T)

    def locate(self, points: Array) -> Array:
        """The cell of the box that holds each point; -1 outside it."""
        cells = self._grid.locate(points)
        return np.where(cells < 0, -1, self._box_cells[*cells.T])


class SimboxSources:
    """Inputs that go by the grid's indices, moved into the box."""

    def __init__(self, simbox: Simbox, sources: Sources) -> None:
        self._simbox, self._sources = simbox, sources

    def take_files(self) -> dict[str, Path]:
        """The files used since the last call."""
        return self._sources.take_files()

    def reused(self, key: tuple[object, ...], make: Callable[[], T]) -> T:
        """`reuse.reused` for a step that reads inputs."""
        return self._sources.reused(key, make)

    def grid_values(self, reference: PropertyRef) -> GridValues:
        """A grid property, in the box."""
        found = self._sources.grid_values(reference)
        return replace(found, values=self._simbox.to_box(found.values))

    def surface(self, source: Any) -> Any:
        """A map, which has no indices to move."""
        return self._sources.surface(source)

    def samples(self, source: DataSource, field: str) -> Iterator[Samples]:
        """Wells and tables, with any cell indices moved into the box."""
        for found in self._sources.samples(source, field):
            yield found if found.cells is None else replace(found, cells=self._simbox.box_cells(found.cells))

    def reference(self, distribution: Distribution, field: str) -> tuple[Array, Array]:
        """The values and weights of a reference table."""
        return self._sources.reference(distribution, field)
