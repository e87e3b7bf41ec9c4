"""Where a region is: its cells in the grid, and their nodes in the lattice that it is drawn on."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from grf_plugin.findings import Place, RegionName
from grf_plugin.grids.map_placement import MapPlacement
from grf_plugin.grids.map_positions import map_positions
from grf_plugin.grids.placement import Placement
from grf_plugin.grids.zones import Zone, first_cell
from grf_plugin.numerics.arrays import Array, Window, at_cells

_CANDIDATES = 20  # cells of the box for each that is wanted; enough for a region of 5 % of it


@dataclass(frozen=True, eq=False)
class Extent:
    """The cells of one field in one zone, or in one facies of that zone.

    Attributes:
        mask: Marks the cells within the zone's layers. None means all of them.
        facies: The code of its facies.
        realized_by: The facies field that decides in each realization which of the cells are its own.
        is_blocked_by_facies: Its data are the zone's samples that a log gives its facies, in any cell.
        local_azimuth: Geographic degrees from 0 to 180, in each of the zone's cells.
    """

    field: str
    name: RegionName
    zone: Zone
    mask: Array | None
    placement: Placement
    facies: int | None = None
    realized_by: str | None = None
    is_blocked_by_facies: bool = False
    local_azimuth: Array | None = None

    @property
    def place(self) -> Place:
        """The place of a finding about it."""
        return Place(self.field, (self.name,))

    @property
    def selection(self) -> tuple[object, ...]:
        """All that decides which cells and samples are its own."""
        return self.name, self.zone, self.mask, self.facies, self.realized_by, self.is_blocked_by_facies

    @functools.cached_property
    def size(self) -> int:
        """The number of its cells."""
        return math.prod(self.zone.shape) if self.mask is None else int(np.count_nonzero(self.mask))

    @property
    def window(self) -> Window:
        """Its zone's layers in the grid."""
        return self.zone.window

    @property
    def is_on_map(self) -> bool:
        """Whether its cells lie at their real positions in the lattice, as under `distances: map`."""
        return isinstance(self.placement, MapPlacement)

    def in_zone(self, cells: Array) -> Array:
        """Rows (i, j, k) of the grid, as indices into the zone's own cells."""
        return np.asarray(cells - (0, 0, self.zone.layers.start))

    def positions(self, cells: Array) -> Array:
        """Rows (east, north, down) for rows (i, j, k) of the grid, in the distances that the region is drawn in."""
        if self.is_on_map:
            return map_positions(self.zone, cells)
        return np.asarray(cells @ self.placement.lattice.step_vectors)

    def holds(self, cells: Array) -> Array:
        """Which rows (i, j, k) of the grid are among its cells."""
        return self._marked(cells, self.mask)

    def _marked(self, cells: Array, mask: Array | None) -> Array:
        layer = cells[:, 2] - self.zone.layers.start
        inside: Array = (layer >= 0) & (layer < self.zone.shape[2])
        if mask is not None:
            inside &= mask[cells[:, 0], cells[:, 1], layer * inside]
        return inside

    def takes(self, cells: Array, facies: Array | None) -> Array:
        """Which samples are its own, from their cells and the facies that their wells show."""
        if not self.is_blocked_by_facies:
            return self.holds(cells)
        return np.asarray(self._marked(cells, self.zone.mask) & (facies == self.facies))

    def values_of(self, values: float | Array) -> Array:
        """What a number, or an array that broadcasts to the grid, has in its cells or in as many as stand for them."""
        own = np.asarray(at_cells(values, self.window))
        return own if self.mask is None or not own.ndim else np.broadcast_to(own, self.mask.shape)[self.mask]

    def some_cells(self, count: int) -> Array:
        """Up to so many rows (i, j, k) from all over it, by an additive recurrence, without a pass over the box."""
        shares = (
            np.outer(np.arange(1, _CANDIDATES * count + 1), [0.8191725134, 0.6710436067, 0.5497004779]) % 1
        )
        cells = (shares * self.zone.shape).astype(int)
        if self.mask is not None:
            cells = cells[self.mask[*cells.T]]
            if len(cells) < count:  # a rare facies
                cells = np.column_stack(np.unravel_index(np.flatnonzero(self.mask), self.mask.shape))
                cells = cells[:: len(cells) // count + 1]
        return np.asarray(np.add(cells[:count], (0, 0, self.zone.layers.start)))

    def where(self, bad: Array) -> str | None:
        """Words for the cells of its own that are `bad`, in an array that broadcasts to the zone. None if none is."""
        return first_cell(bad, self.mask, self.zone.layers.start)
