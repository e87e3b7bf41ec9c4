"""How near to a cell's face a point must be to lie on it, and so belong to the cell with the higher index.

Rounding moves the faces of a box's xtgeo twin. They are made as wide as that rounding, so that the twin
places a point on a face as the box does. Any other grid is taken as it stands.
"""

from __future__ import annotations

import numpy as np

from grf_plugin.grids.column_search import slopes
from grf_plugin.numerics.arrays import Array

EXACT = 1e-7  # a length that covers double-precision arithmetic at UTM coordinates

_NARROWEST_FACE = 1e-9  # of a cell
_WIDEST_FACE = 0.1  # of a cell, however coarse the rounding
_SKEW = 0.1  # rounding also skews cells, which turns up to this share of an error in y into one in x
_ROUND_THICKNESS = 1 / 16  # float32 adds multiples of this without error, at any depth


def single_precision_step(coordinates: Array) -> Array:
    """The gap between neighbouring float32 numbers: 0.12 mm at 2000 m, and 0.5 m at a UTM northing."""
    return np.asarray(np.spacing(np.abs(coordinates).astype(np.float32)), dtype=float)


def locate_in_box(position: Array, dimensions: Array, blur: Array) -> Array:
    """The cell at each `position`, counted in cells. Within `blur` of a face, a point is on it."""
    blur = np.clip(blur, _NARROWEST_FACE, _WIDEST_FACE)
    inside = ((position >= -blur) & (position <= dimensions + blur)).all(axis=1, keepdims=True)
    cells = np.clip(np.floor(np.where(inside, position, 0) + blur), 0, dimensions - 1)
    return np.where(inside, cells, -1).astype(int)


def rounding_of_faces(pillars: Array, depths: Array) -> Array:
    """How far in x, y and z the faces may lie from those of the box that the grid was made from; else 0."""
    is_level = not np.ptp(depths[:-1, :-1, [0, -1], 3], axis=(0, 1)).any()
    if is_level and not slopes(pillars).any():
        on_map, in_depth = _rounding_on_map(pillars[..., :2]), _rounding_in_depth(depths[0, 0, :, 3])
        if on_map is not None and in_depth is not None:
            return np.append(on_map, in_depth)
    return np.zeros(3)


def _rounding_on_map(nodes: Array) -> Array | None:
    """The rounding of x and y, which ROFF and EGRID keep as float32. None if the nodes are uneven."""
    ni, nj = nodes.shape[0] - 1, nodes.shape[1] - 1
    step_i, step_j = (nodes[-1, 0] - nodes[0, 0]) / ni, (nodes[0, -1] - nodes[0, 0]) / nj
    lattice = nodes[0, 0] + np.arange(ni + 1)[:, None, None] * step_i + np.arange(nj + 1)[:, None] * step_j
    misfit = np.abs(nodes - lattice).max(axis=(0, 1))
    rounding = single_precision_step(np.abs(nodes).max(axis=(0, 1))) / 2
    # A node's misfit sums its own rounding and that of the three nodes that span the lattice.
    if not (misfit <= 4 * rounding + EXACT).all():
        return None
    if misfit.max() < EXACT and np.abs(nodes - nodes.round()).max() < EXACT:
        return np.zeros(2)  # whole numbers, which float32 keeps
    if (nodes != nodes.astype(np.float32)).any():  # not rounded, or rounded in a frame of the file's own
        rounding = np.minimum(rounding, 2 * misfit)
    rounding += _SKEW * rounding.max()
    narrowest = min(np.hypot(*step_i), np.hypot(*step_j))
    return np.asarray(np.minimum(rounding, _WIDEST_FACE * narrowest))


def _rounding_in_depth(surfaces: Array) -> float | None:
    """The rounding of depths, or None if the layers are uneven.

    xtgeo adds layer to layer in float32, so the error grows with each.
    """
    thickness = np.abs(np.diff(surfaces.astype(float)))
    step = float(single_precision_step(surfaces).max())
    if not np.ptp(thickness) <= 2 * step:
        return None
    # The top is rounded once in memory and once in a file, and each sum once.
    roundings = 2 * bool(surfaces[0] % _ROUND_THICKNESS) + np.count_nonzero(thickness % _ROUND_THICKNESS)
    return float(min(roundings * step / 2, _WIDEST_FACE * thickness.min()))
