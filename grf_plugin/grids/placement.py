"""Which node of a lattice each cell of a zone takes."""

from __future__ import annotations

from typing import Literal, Protocol

import numpy as np

from grf_plugin.grids.zones import Zone
from grf_plugin.model.lattice import Lattice
from grf_plugin.numerics.arrays import Array

Conform = Literal["top", "base"]


class Placement(Protocol):
    """The link between a zone's cells and the nodes of the regular lattice that its field is simulated on."""

    @property
    def lattice(self) -> Lattice:
        """The lattice that is simulated."""

    @property
    def error(self) -> float:
        """What moving cells to nodes adds to the error in correlation. 0 where distances are the box's own."""

    @property
    def is_direct(self) -> bool:
        """True if the lattice is the zone's own box, so that a piece of the one is a piece of the other."""

    def nodes(self, cells: Array) -> Array:
        """The node that each cell (i, j, k) of the grid takes."""

    def take(self, values: Array) -> Array:
        """The values in the zone's cells, from values on the lattice. The result may be a view."""

    def add(self, values: Array, in_cells: Array, first: Array) -> None:
        """Add what broadcasts to the zone's cells to their nodes.

        A node that several share gets that of one: of a cell among the rows (i, j, k) of `first`, if there is such.
        """

    def used(self, mask: Array | None) -> Array | None:
        """The mask of the nodes that the zone's cells in `mask` take. None means all."""


class BoxPlacement:
    """Each cell takes the node with its own indices, in a box that may have spare `layers`."""

    def __init__(
        self,
        zone: Zone,
        cell_size: tuple[float, ...] | None,
        layers: int | None = None,
        conform: Conform = "top",
    ) -> None:
        ni, nj, own = zone.shape
        spare = 0 if layers is None else layers - own
        assert spare >= 0
        self.lattice = zone.lattice(cell_size).model_copy(update={"shape": (ni, nj, own + spare)})
        self.is_direct, self.error = not spare, 0.0
        first = spare if conform == "base" else 0
        self._layers, self._shift = slice(first, first + own), first - zone.layers.start

    def nodes(self, cells: Array) -> Array:
        """The node that each cell (i, j, k) of the grid takes."""
        return np.asarray(cells + np.array([0, 0, self._shift]))

    def take(self, values: Array) -> Array:
        """The values in the zone's cells: those on the lattice, less the spare layers."""
        return values if self.is_direct else np.ascontiguousarray(values[:, :, self._layers])

    def add(self, values: Array, in_cells: Array, first: Array) -> None:
        """Add what broadcasts to the zone's cells to their nodes. One number goes to the spare layers too."""
        values[:, :, self._layers if in_cells.size > 1 else slice(None)] += in_cells

    def used(self, mask: Array | None) -> Array | None:
        """The mask of the nodes that the zone's cells in `mask` take. None means all."""
        if self.is_direct:
            return mask
        used = np.zeros(self.lattice.shape, bool)
        used[:, :, self._layers] = True if mask is None else mask
        return used
