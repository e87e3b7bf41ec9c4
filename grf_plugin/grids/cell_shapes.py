"""The edges and volumes of a sample of a zone's cells."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from grf_plugin.grids.cornerpoint import cell_edges, is_sliver, sample_of_cells
from grf_plugin.grids.map_positions import layer_depths, own_cells
from grf_plugin.grids.zones import Zone
from grf_plugin.numerics.arrays import Array, even_sample, weighted_quantile

_IN_COLUMNS = 4000  # cells, in the whole columns that show how the layers differ
_FEWEST_COLUMNS = 25  # a median of these is enough to tell a factor of 2

_measured: WeakKeyDictionary[Zone, CellShapes] = WeakKeyDictionary()


class CellShapes:
    """The edges, thicknesses and volumes of a sample of one zone's cells.

    `cells` index the zone's own. `on_map` has their I and J edges as [cell, edge, east or north].

    `shares` are of the volume. `layer_factors` compare each cell's layer with the others in the same columns,
    so they are 1 where layers thin together.
    """

    def __init__(self, zone: Zone) -> None:
        picked = sample_of_cells(zone.shape, None if zone.is_empty else zone.mask)
        cells = np.column_stack(np.unravel_index(picked, zone.shape))
        edges = _edges(zone, cells)
        on_map, thickness = edges[:, :2, :2], np.abs(edges[:, 2, 2])
        volumes = np.abs(np.linalg.det(on_map)) * (thickness if thickness.any() else 1)
        kept = volumes > 0
        self.cells, self.on_map, self.thickness = cells[kept], on_map[kept], thickness[kept]
        self.shares = volumes[kept] / volumes[kept].sum()
        self.layer_factors = _layer_factors(zone, self.cells)[self.cells[:, 2]]

    def percentiles(self, values: Array) -> tuple[float, float]:
        """The 5th and the 95th percentile of a value in each sampled cell, weighted by volume."""
        low, high = weighted_quantile(values, self.shares, np.array([0.05, 0.95]))
        return float(low), float(high)


def cell_shapes(zone: Zone) -> CellShapes:
    """The shapes of a zone's cells, measured once for each zone."""
    if zone not in _measured:
        _measured[zone] = CellShapes(zone)
    return _measured[zone]


def thickness_on_map(zone: Zone, cells: Array) -> Array:
    """The thickness that `distances: map` gives the layers of these cells of the zone's own."""
    middles = np.abs(layer_depths(zone))
    faces = [np.zeros(len(middles))]
    for middle in middles.T:
        faces.append(2 * middle - faces[-1])
    return np.asarray(np.diff(faces, axis=0)[cells[:, 2], cells[:, 0]])


def _edges(zone: Zone, cells: Array) -> Array:
    """The mean edges of these cells of the zone's own, indexed [cell, axis, coordinate]."""
    corners = zone.geometry.corners(cells[:, 0], cells[:, 1], cells[:, 2] + zone.layers.start)
    return np.stack(cell_edges(corners), axis=1)


def _layer_factors(zone: Zone, cells: Array) -> Array:
    count = zone.shape[2]
    if count == 1 or not len(cells):
        return np.ones(count)
    columns = cells[even_sample(len(cells), max(_IN_COLUMNS // count, _FEWEST_COLUMNS)), :2]
    whole = np.column_stack([columns.repeat(count, axis=0), np.tile(np.arange(count), len(columns))])
    thickness = np.where(own_cells(zone)[*whole.T], np.abs(_edges(zone, whole)[:, 2, 2]), 0)
    by_column = np.ma.masked_where(is_sliver(thickness), thickness).reshape(-1, count)
    median: Callable[..., Any] = np.ma.median
    factors = median(by_column / median(by_column, axis=1, keepdims=True), axis=0)
    return np.asarray(factors.filled(1.0))
