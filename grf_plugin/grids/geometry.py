"""What the rest of the package needs to know of a grid."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, Protocol

from grf_plugin.numerics.arrays import Array

LengthUnit = Literal["m", "ft", "cm"]

_METRES: dict[LengthUnit, float] = {"m": 1.0, "ft": 0.3048, "cm": 0.01}


def conversion(old: LengthUnit, new: LengthUnit) -> float:
    """The factor that turns a length in `old` into one in `new`."""
    return _METRES[old] / _METRES[new]


class Geometry(Protocol):
    """A grid with the axes I, J and K. Coordinates are (east, north, depth)."""

    @property
    def dimensions(self) -> tuple[int, int, int]:
        """The cells along I, J and K."""

    @property
    def active(self) -> Array | None:
        """True for active cells, or None if all are."""

    @property
    def subgrids(self) -> Mapping[str, slice]:
        """The layers of each subgrid."""

    @property
    def unit(self) -> LengthUnit:
        """The unit of length on all three axes, and so of the wells, maps and ranges that go with the grid."""

    @property
    def names_unit(self) -> bool:
        """Whether the grid or the job says what the unit is. If not, it is only called metres."""

    @property
    def notes(self) -> Sequence[str]:
        """What was decided in reading the grid, for the user."""

    @property
    def files(self) -> Mapping[str, Path]:
        """The files that the grid's own file includes, by names that hold when the project is moved."""

    def steps(self, layers: slice, mask: Array | None) -> Array:
        """The three step vectors, as rows, of the cells `mask` within `layers`."""

    def centres(self, layers: slice) -> tuple[Array, Array, Array]:
        """x, y and z of the cell centres in `layers`. The arrays broadcast to that shape."""

    def corners(self, i: Array, j: Array, k: Array) -> Array:
        """Corners of the given cells, indexed [di, dj, dk, cell, coordinate]."""

    def locate(self, points: Array) -> Array:
        """The cell (i, j, k), from 0, that holds each row (x, y, z); -1 outside the grid."""
