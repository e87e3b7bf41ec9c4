"""Where cells really are: east, north, and depth along the layers."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np

from grf_plugin.grids.cornerpoint import CornerPoint
from grf_plugin.grids.geometry import Geometry
from grf_plugin.grids.zones import Zone
from grf_plugin.numerics.arrays import Array, even_sample, weighted_quantile

_CHUNK = 20_000  # cells whose corners are held at once
_CELLS_MEASURED = 20_000  # in a zone, for the thickness of its layers
_LEAST_IN_LAYER = 300  # cells; their median is then good to a few percent
_FEW_IN_LAYER, _ALIKE = 30, 0.01  # so many cells settle it, if they differ by no more than this share
_SLIVER = 0.1  # of a layer's thickness by volume; a thinner cell is pinched out


_depths: WeakKeyDictionary[Zone, Array] = WeakKeyDictionary()


def map_positions(zone: Zone, cells: Array) -> Array:
    """Rows (east, north, depth below the zone's top) for rows (i, j, k) of the grid.

    Each layer has its own typical thickness everywhere, so depth follows the layers across faults and folds.
    """
    positions = np.empty((len(cells), 3))
    positions[:, :2] = _upright_columns(zone.geometry, cells)
    inclined = np.flatnonzero(np.isnan(positions[:, 0]))
    for start in range(0, len(inclined), _CHUNK):
        run = inclined[start : start + _CHUNK]
        positions[run] = zone.geometry.corners(*cells[run].T).mean(axis=(0, 1, 2))
    positions[:, 2] = layer_depths(zone)[cells[:, 0], cells[:, 2] - zone.layers.start]
    return positions


def _upright_columns(geometry: Geometry, cells: Array) -> Array:
    """East and north where a cell's four pillars are upright, which is far quicker than by its corners. Else NaN."""
    if not isinstance(geometry, CornerPoint):
        return np.full((len(cells), 2), np.nan)
    pillars, row = geometry.pillars.reshape(-1, 6), geometry.dimensions[1] + 1
    first = cells[:, 0] * row + cells[:, 1]
    mean = np.mean([pillars.take(first + step, axis=0) for step in (0, 1, row, row + 1)], axis=0)
    is_inclined = (mean[:, 0] != mean[:, 3]) | (mean[:, 1] != mean[:, 4])
    return np.where(is_inclined[:, None], np.nan, mean[:, :2])


def layer_depths(zone: Zone) -> Array:
    """The depth of the cells' centres, indexed [i, layer of the zone]. Only a nested grid's differs with i."""
    if zone not in _depths:
        _depths[zone] = _measure_depths(zone)
    return _depths[zone]


def own_cells(zone: Zone) -> Array:
    """The cells whose geometry counts. A zone without active cells has only the others."""
    return np.broadcast_to(True, zone.shape) if zone.mask is None or zone.is_empty else zone.mask


def _measure_depths(zone: Zone) -> Array:
    own, start = own_cells(zone), _start_of_last_block(zone.geometry)
    if start and own[:start].any() and own[start:].any():
        mother, nest = (_thicknesses(zone, rows) for rows in (slice(0, start), slice(start, None)))
        if (divided := _divided(mother, nest)) is not None:
            is_nest = np.arange(zone.shape[0])[:, None] >= start
            return np.where(is_nest, _middles(divided), _middles(np.nan_to_num(mother)))
    thickness = np.nan_to_num(_thicknesses(zone, slice(0, None)))
    return np.broadcast_to(_middles(thickness), (zone.shape[0], zone.shape[2]))


def _middles(thickness: Array) -> Array:
    return np.asarray(np.cumsum(thickness) - thickness / 2)


def _start_of_last_block(geometry: Geometry) -> int:
    """The first row along I of a nested hybrid grid's refined cells, or 0 if there is none.

    Such a grid keeps them last along I, after an inactive row.
    """
    if geometry.active is None:
        return 0
    rows = np.flatnonzero(geometry.active.any(axis=(1, 2)))
    return int(rows[1:][np.diff(rows) > 1].max(initial=0))


def _divided(mother: Array, nest: Array) -> Array | None:
    """The nest's thicknesses, so that its layers add up to the mother's that they divide. None if they divide none.

    The mother's cell lies in the first of those layers, and it has no cell in the others.
    """
    divided, is_nested = np.nan_to_num(mother), False
    firsts = np.flatnonzero(np.abs(divided) > 0)
    for first, stop in zip(firsts, [*firsts[1:], len(mother)], strict=False):
        parts = np.nan_to_num(nest[first:stop] / mother[first]).clip(0)
        # The whole is nearer the mother's thickness, by ratio, than the first part is.
        if np.count_nonzero(parts) > 1 and parts[0] * parts.sum() < 1:
            divided[first:stop], is_nested = mother[first] * parts / parts.sum(), True
    return divided if is_nested else None


def _thicknesses(zone: Zone, rows: slice) -> Array:
    """The typical thickness of each layer, in these rows along I.

    It is NaN where nothing shows it, and negative if K points up.
    """
    few = _sampled_thicknesses(zone, rows, _FEW_IN_LAYER)
    if all(np.ptp(own) < _ALIKE * np.abs(own).min() for own in few if own.size):
        by_layer = few
    else:
        by_layer = _sampled_thicknesses(zone, rows, max(_CELLS_MEASURED // len(few), _LEAST_IN_LAYER))
    return np.array([_typical(thickness) if thickness.size else np.nan for thickness in by_layer])


def _sampled_thicknesses(zone: Zone, rows: slice, most: int) -> list[Array]:
    own = own_cells(zone)[rows]
    count = own.shape[2]
    picked = []
    for layer in range(count):
        columns = own[:, :, layer]
        if not columns.any():  # a barrier's geometry is sound between active cells
            columns = np.asarray(own[:, :, :layer].any(axis=2) & own[:, :, layer:].any(axis=2))
        found = np.flatnonzero(columns)
        picked.append(found[even_sample(found.size, most)])
    sizes = [len(columns) for columns in picked]
    i, j = np.unravel_index(np.concatenate(picked), own.shape[:2])
    k = zone.layers.start + np.repeat(np.arange(count), sizes)
    depths = zone.geometry.corners(i + rows.start, j, k)[..., 2]
    return np.split((depths[:, :, 1] - depths[:, :, 0]).mean(axis=(0, 1)), np.cumsum(sizes)[:-1])


def _typical(thickness: Array) -> float:
    """The median, without slivers."""
    size = np.abs(thickness)
    return float(np.median(thickness[size >= _SLIVER * weighted_quantile(size, size, 0.5)]))
