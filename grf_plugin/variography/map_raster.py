"""A zone's values at their real positions in a regular lattice, where a lag has one length everywhere."""

from __future__ import annotations

import math

import numpy as np

from grf_plugin.grids.map_positions import map_positions, own_cells
from grf_plugin.grids.zones import Zone
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.memory import require_memory

_BYTES_PER_NODE = 8


class MapRaster:
    """Resamples a zone's values to a regular lattice on the map, with the step vectors `steps`.

    A node holds the cell whose centre is nearest, if that is within half a step, and else NaN.
    """

    def __init__(self, zone: Zone, steps: Array) -> None:
        cells = np.argwhere(own_cells(zone))
        places = map_positions(zone, cells + np.array([0, 0, zone.layers.start])) @ np.linalg.inv(steps)
        # Shift the lattice so that most cells lie on nodes.
        places -= np.angle(np.exp(2j * np.pi * places).mean(axis=0)) / (2 * np.pi)
        nodes = np.rint(places).astype(np.int64)
        nearest_first = np.argsort(np.square(places - nodes).sum(axis=1), kind="stable")
        nodes -= nodes.min(axis=0)
        self.shape = tuple(int(count) for count in nodes.max(axis=0) + 1)
        what = f"a variogram in map distances, on {math.prod(self.shape):,} nodes,"
        require_memory(_BYTES_PER_NODE * math.prod(self.shape), what, "Use fit_variogram, or a smaller zone")
        flat = np.ravel_multi_index(tuple(nodes[nearest_first].T), self.shape)
        self._nodes, first = np.unique(flat, return_index=True)
        self._cells = cells[nearest_first[first]]

    def __call__(self, values: Array) -> Array:
        raster = np.full(self.shape, np.nan)
        raster.flat[self._nodes] = values[*self._cells.T]
        return raster
