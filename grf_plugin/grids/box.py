"""A regular grid. It needs no xtgeo and no array of its own size."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import PositiveFloat, PositiveInt, model_validator

from grf_plugin.grids.faces import locate_in_box, single_precision_step
from grf_plugin.grids.geometry import LengthUnit
from grf_plugin.model.base import StrictSettings, key, one_of
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import principal_axes
from grf_plugin.numerics.arrays import Array


class Box(StrictSettings):
    """A regular grid of one, two or three axes, placed as in xtgeo."""

    shape: tuple[PositiveInt, ...] = key("Cells along I, J and K.", "cells", min_length=1, max_length=3)
    spacing: tuple[PositiveFloat, ...] = key("Cell size along each axis.", "m")
    origin: tuple[float, ...] = key(
        "East, north and depth of the outer corner of the first cell.", "m", default=(0, 0, 0), max_length=3
    )
    rotation: float = key("Angle of the I axis, anticlockwise from east.", "degrees", default=0.0)
    handedness: Annotated[Literal["left", "right"], one_of("handedness", ("left", "right"))] = key(
        "left: J is 90° anticlockwise from I on the map. right: 90° clockwise. K points down.", default="left"
    )

    _unit: LengthUnit | None = None  # not a key: the job's length_unit sets it

    @model_validator(mode="after")
    def _check(self) -> Self:
        Lattice(shape=self.shape, spacing=self.spacing)
        return self

    @property
    def dimensions(self) -> tuple[int, int, int]:
        """The cells along I, J and K; 1 for an axis that `shape` leaves out."""
        i, j, k = (*self.shape, 1, 1)[:3]
        return i, j, k

    @property
    def active(self) -> Array | None:
        """None, as all cells are active."""
        return None

    @property
    def subgrids(self) -> Mapping[str, slice]:
        """Empty, as a box has no subgrids."""
        return {}

    @property
    def unit(self) -> LengthUnit:
        """The unit of length on all three axes."""
        return self._unit or "m"

    @property
    def names_unit(self) -> bool:
        """Whether the job has a length_unit."""
        return self._unit is not None

    @property
    def notes(self) -> Sequence[str]:
        """Empty, as nothing is decided in reading a box."""
        return ()

    @property
    def files(self) -> Mapping[str, Path]:
        """Empty, as a box includes no files."""
        return {}

    def with_unit(self, unit: LengthUnit) -> Self:
        """The same numbers, taken to be in `unit`."""
        box = self.model_copy()
        box._unit = unit
        return box

    @property
    def corner(self) -> Array:
        """East, north and depth of the outer corner of the first cell."""
        return np.array((*self.origin, 0.0, 0.0, 0.0)[:3])

    @property
    def first_node(self) -> tuple[float, float]:
        """East and north of the first cell's centre."""
        x, y = self.corner[:2] + self.steps()[0, :2] / 2 + self.steps()[1, :2] / 2
        return float(x), float(y)

    def steps(self, layers: slice = slice(None), mask: Array | None = None) -> Array:
        """The vectors (east, north, down) from a cell to the next along I, J and K, the same in all cells."""
        directions = principal_axes(90 - self.rotation)  # its second row is clockwise from the first
        directions[1] *= -1 if self.handedness == "left" else 1
        return np.asarray(directions * np.array((*self.spacing, 1.0, 1.0)[:3])[:, None] + 0.0)

    def centres(self, layers: slice) -> tuple[Array, Array, Array]:
        """x, y and z of the cell centres in `layers`, as arrays that broadcast to those cells."""
        i, j, k = (np.arange(count) + 0.5 for count in self.dimensions)
        steps, corner = self.steps(), self.corner
        x, y = (corner[c] + steps[0, c] * i[:, None, None] + steps[1, c] * j[:, None] for c in (0, 1))
        return x, y, (corner[2] + steps[2, 2] * k[layers])[None, None]

    def corners(self, i: Array, j: Array, k: Array) -> Array:
        """The corners of the given cells, indexed [di, dj, dk, cell, coordinate]."""
        sides = np.moveaxis(np.indices((2, 2, 2)), 0, -1)[..., None, :]
        return np.asarray(self.corner + (np.column_stack([i, j, k]) + sides) @ self.steps())

    def places(self, points: Array) -> Array:
        """Rows (x, y, z) as fractional indices (i, j, k), which are whole at the cells' centres."""
        return self._from_corner(points) - 0.5

    def _from_corner(self, points: Array) -> Array:
        position: Array = (points - self.corner) @ np.linalg.inv(self.steps())
        position[:, len(self.shape) :] = 0.5  # a box with fewer axes takes points at any depth
        return position

    def locate(self, points: Array) -> Array:
        """The cell (i, j, k), from 0, that holds each row (x, y, z); -1 outside the box."""
        dimensions, spacing = np.array(self.dimensions), np.linalg.norm(self.steps(), axis=1)
        reach = np.abs(self.corner) + dimensions * spacing
        blur = np.full(3, 16 * np.spacing(reach[:2].max()))  # rounding in the arithmetic of a rotation
        blur[2] = single_precision_step(reach[2])  # depths pass through float32 in xtgeo and in files
        return locate_in_box(self._from_corner(points), dimensions, blur / spacing)


def is_map(geometry: object) -> bool:
    """Whether a grid has fewer than three axes, so that a sample counts at any depth."""
    return isinstance(geometry, Box) and len(geometry.shape) < 3
