"""A regular lattice of cells in one, two or three dimensions."""

from __future__ import annotations

import math
from typing import Self

import numpy as np
from pydantic import PositiveFloat, PositiveInt, model_validator

from grf_plugin.model.base import StrictSettings, key
from grf_plugin.numerics.arrays import Array

MAX_CELLS = 10**12


class Lattice(StrictSettings):
    """Cells along the axes I, J and K. With only `spacing`, I points east, J north and K down."""

    shape: tuple[PositiveInt, ...] = key("Cells along each axis.", "cells", min_length=1, max_length=3)
    spacing: tuple[PositiveFloat, ...] | None = key(
        "Cell size along each axis; default 1.", "m", default=None
    )
    steps: tuple[tuple[float, float, float], ...] | None = key(
        "In place of spacing: the (east, north, down) vector from a cell to the next, for each axis.",
        "m",
        default=None,
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.spacing is not None and self.steps is not None:
            raise ValueError("give spacing or steps, not both")
        for name, given in (("spacing", self.spacing), ("steps", self.steps)):
            if given is not None and len(given) != self.ndim:
                raise ValueError(f"{name} needs {self.ndim} entries, one for each axis of shape")
        if self.steps is not None and np.linalg.matrix_rank(self.step_vectors) < self.ndim:
            raise ValueError("steps must point in independent directions")
        if self.size > MAX_CELLS:
            raise ValueError(f"shape has more cells than the limit of {MAX_CELLS:.0e}; use fewer")
        return self

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of cells."""
        return math.prod(self.shape)

    @property
    def step_vectors(self) -> Array:
        """The vector (east, north, down) from a cell to the next, as one row for each axis."""
        if self.steps is not None:
            return np.array(self.steps)
        return np.asarray(np.eye(self.ndim, 3) * np.array(self.spacing or 1.0).reshape(-1, 1))

    @property
    def cell_size(self) -> Array:
        """The length of a cell along each axis."""
        return np.asarray(np.linalg.norm(self.step_vectors, axis=1))

    @property
    def handedness(self) -> str:
        """Either "left" or "right", as xtgeo counts it: I east, J north and K down is left-handed."""
        steps = np.eye(3)
        steps[: self.ndim] = self.step_vectors
        return "left" if np.linalg.det(steps) >= 0 else "right"
