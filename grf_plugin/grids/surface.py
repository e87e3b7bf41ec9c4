"""A surface as a grid of one layer, with a cell about each of its nodes."""

from __future__ import annotations

from typing import Any, Self

import numpy as np

from grf_plugin.grids.box import Box
from grf_plugin.numerics.arrays import Array


class Surface(Box):
    """A map whose undefined nodes are inactive cells."""

    _defined: Array | None = None
    _first_node: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def of(cls, surface: Any, defined: Array) -> Self:
        """The geometry of an xtgeo.RegularSurface, whose origin is the first node and not a cell's corner."""
        keys: dict[str, Any] = {
            "shape": (int(surface.ncol), int(surface.nrow)),
            "spacing": (float(surface.xinc), float(surface.yinc)),
            "rotation": float(surface.rotation),
            "handedness": "left" if surface.yflip == 1 else "right",
        }
        grid = cls(**keys, origin=tuple(np.subtract((surface.xori, surface.yori), Box(**keys).first_node)))
        grid._defined = None if defined.all() else defined[:, :, None]
        grid._first_node = float(surface.xori), float(surface.yori)
        return grid

    @property
    def first_node(self) -> tuple[float, float]:
        """The surface's own origin, free of rounding."""
        return self._first_node

    @property
    def active(self) -> Array | None:
        """True for the nodes that are defined, or None if all are."""
        return self._defined

    def continued(self, values: Array, unknown: Array) -> Array:
        """A trend whose slope goes on into the `unknown` among the undefined nodes, for the picks beside those."""
        from scipy.ndimage import distance_transform_edt

        if self._defined is None:
            return values
        nodes = np.indices(self.dimensions)
        nearest = distance_transform_edt(~self._defined, return_distances=False, return_indices=True)
        opposite = (2 * nearest - nodes).clip(0, np.reshape(self.dimensions, (3, 1, 1, 1)) - 1)
        is_beside = unknown & (np.abs(nearest - nodes).max(axis=0) == 1) & self._defined[*opposite]
        return np.where(is_beside, 2 * values[*nearest] - values[*opposite], values)
