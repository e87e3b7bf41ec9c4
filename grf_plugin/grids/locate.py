"""The cell of a corner-point grid that holds a point.

A cell is the trilinear image of the unit cube, as in xtgeo, so its faces need not be plane. A point on a
face is held by the cells on both sides, and cells may overlap. Of those that hold it, an active cell wins,
then one that is neither pinched nor folded, then the one with the highest (i, j, k).

The grid comes as xtgeo's arrays: `pillars[i, j]` is x, y, z of a pillar's top and base, and
`depths[i, j, k]` has a depth on that pillar for each of the four columns around it.
"""

from __future__ import annotations

import numpy as np

from grf_plugin.grids.column_search import PILLARS, ColumnSearch, slopes
from grf_plugin.grids.faces import EXACT, rounding_of_faces, single_precision_step
from grf_plugin.numerics.arrays import Array

_ACTIVE, _SOUND, _WITHIN = 4, 2, 1  # parts of a cell's rank: each outweighs all that follow
_STEEPEST_DIP = 10  # 84°; a steeper surface is taken for a collapsed one
_HAIR = 1e-8  # the thickness given to a pinched corner, so that Newton's method has a slope to follow
_NEWTON_STEPS = 20  # as in xtgeo; a usual cell takes three
_SETTLED = 1e-11  # a Newton step, in cells, that ends the search
_POINTS = 30_000  # searched at a time
_CELLS = 200_000  # sifted by depth at a time
_CANDIDATES = 10_000  # cells solved at a time, which then fit in the processor's cache


class Locator:
    """Finds the cells of one grid that hold points."""

    def __init__(self, pillars: Array, depths: Array, actnum: Array) -> None:
        self._arrays = pillars, depths, actnum
        with np.errstate(all="ignore"):  # collapsed and undefined cells give NaN, which holds no point
            self._rounding = rounding_of_faces(pillars, depths)
            self._search = ColumnSearch(
                pillars, depths, actnum, margin=float(self._rounding[:2].sum()) + EXACT
            )

    def cells(self, points: Array) -> Array:
        """The cell (i, j, k) of each row (x, y, z); -1 outside the grid."""
        points, (_, depths, actnum) = np.asarray(points, dtype=float), self._arrays
        best = np.full(len(points), -1)  # a cell's rank and its flat index, as one number
        west_to_east = np.argsort(points[:, 0])  # so that a batch shares its columns
        with np.errstate(all="ignore"):
            for batch in _batches(west_to_east, _POINTS):
                for rows, i, j in self._search.near(points[batch]):
                    by_column = np.lexsort((j, i))
                    for pairs in _batches(by_column, _CELLS // depths.shape[2] + 1):
                        at = batch[rows[pairs]]
                        columns = _Columns(*self._arrays, i[pairs], j[pairs])
                        np.maximum.at(best, at, columns.best_cells(points[at], self._rounding))
        cells = np.column_stack(np.unravel_index(best % actnum.size, actnum.shape))
        cells[best < 0] = -1
        return cells


def _batches(indices: Array, size: int) -> list[Array]:
    return [indices[start : start + size] for start in range(0, len(indices), size)]


class _Columns:
    """The column (i, j) of each of some points. One that several points share is read once."""

    def __init__(self, pillars: Array, depths: Array, actnum: Array, i: Array, j: Array) -> None:
        self.actnum = actnum
        self.flat, self.of_point = np.unique(i * actnum.shape[1] + j, return_inverse=True)
        i, j = np.divmod(self.flat, actnum.shape[1])
        own = np.stack([pillars[i + di, j + dj] for di, dj in PILLARS])
        self.tops, self.slopes = own[..., :3], slopes(own)  # [pillar, column, coordinate]
        sides = [depths[i + di, j + dj, :, 3 - di - 2 * dj] for di, dj in PILLARS]
        self.depths = np.array(sides, dtype=float)  # [pillar, column, surface]

    def best_cells(self, points: Array, rounding: Array) -> Array:
        """For each point, `rank * cells in the grid + flat index` of the best cell that holds it, or -1."""
        tolerance = np.tile(rounding + EXACT, (len(points), 1))
        tolerance[:, 2] += single_precision_step(points[:, 2])  # xtgeo keeps every depth as float32
        best = np.full(len(points), -1)
        for candidates in _batches(self._layers_near(points, tolerance), _CANDIDATES):
            rows, k = candidates.T
            corners = self._corners(rows, k, points[rows])
            holds, rank = _hold_origin(corners, tolerance[rows].T)
            column = self.flat[self.of_point[rows]]
            rank += _ACTIVE * (self.actnum[*np.divmod(column, self.actnum.shape[1]), k] > 0)
            score = rank * self.actnum.size + column * self.actnum.shape[2] + k
            np.maximum.at(best, rows[holds], score[holds])
        return best

    def _layers_near(self, points: Array, tolerance: Array) -> Array:
        """The rows (point, layer) for which the point lies between the cell's highest and lowest corner.

        Heights are taken from a plane that dips with the column, or a steep column would offer dozens of
        layers. Any plane is safe, because a cell lies within the convex hull of its corners.
        """
        dip = self._dip()
        below_top = self.depths - self.tops[..., 2:]
        at_top = self.tops[..., 2] - (dip * self.tops[..., :2]).sum(axis=-1)
        corners = at_top[..., None] + below_top * (1 - (dip * self.slopes).sum(axis=-1))[..., None]
        low, high = corners.min(axis=0), corners.max(axis=0)
        low, high = np.minimum(low[:, :-1], low[:, 1:]), np.maximum(high[:, :-1], high[:, 1:])
        dip = dip[self.of_point]
        height = points[:, 2] - (dip * points[:, :2]).sum(axis=1)
        margin = tolerance[:, 2] + (np.abs(dip) * tolerance[:, :2]).sum(axis=1)
        # A well passes few of a column's layers, so each point is held against those that some point reaches.
        highest, lowest = np.full((2, len(low)), np.inf) * [[1], [-1]]
        np.fmin.at(highest, self.of_point, height - margin)
        np.fmax.at(lowest, self.of_point, height + margin)
        layers = np.flatnonzero(((low <= lowest[:, None]) & (high >= highest[:, None])).any(axis=0))
        reaches_up = low[:, layers][self.of_point] <= (height + margin)[:, None]
        rows, k = np.nonzero(reaches_up & (high[:, layers][self.of_point] >= (height - margin)[:, None]))
        return np.column_stack([rows, layers[k]])

    def _dip(self) -> Array:
        """The change of depth with x and y on each column's middle surface; 0 if upright or undefined."""
        z = self.depths[..., self.depths.shape[2] // 2, None]
        corners = np.concatenate([self.tops[..., :2] + self.slopes * (z - self.tops[..., 2:]), z], axis=-1)
        normal = np.cross(corners[3] - corners[0], corners[2] - corners[1])
        dip = -normal[:, :2] / normal[:, 2:]
        return np.where(np.abs(dip) < _STEEPEST_DIP, dip, 0.0)

    def _corners(self, rows: Array, k: Array, points: Array) -> Array:
        """Corners as seen from each cell's point, indexed [di, dj, dk, coordinate, cell]."""
        column = self.of_point[rows]
        depths, flat = self.depths.reshape(4, -1), column * self.depths.shape[2] + k
        top, base = (depths.take(flat + dk, axis=1) - points[:, 2] for dk in (0, 1))
        hair = np.copysign(_HAIR, (base - top).sum(axis=0))  # K may point up
        z = np.stack([top, np.where(base == top, top + hair, base)], axis=1)
        tops = [self.tops[..., axis].take(column, axis=1) - points[:, axis] for axis in range(3)]
        corners, below_top = np.empty((4, 2, 3, len(rows))), z - tops[2][:, None]
        for axis in (0, 1):
            slope = self.slopes[..., axis].take(column, axis=1)
            corners[:, :, axis] = tops[axis][:, None] + slope[:, None] * below_top
        corners[:, :, 2] = z
        return corners.reshape(2, 2, 2, 3, -1)


def _hold_origin(corners: Array, tolerance: Array) -> tuple[Array, Array]:
    """Whether each cell holds the origin, and the rank that its shape gives it."""
    miss, (_, _, along_k) = _trilinear(corners, _unit_coordinates(corners))
    # The miss may be as long as the tolerances in x, y and z together reach in its direction.
    holds = (miss**2).sum(axis=0) <= (np.abs(miss) * tolerance).sum(axis=0)
    holds &= np.isfinite(miss).all(axis=0)
    is_sound = (np.abs(along_k[2]) > tolerance[2]) & ~_is_concave(corners)
    # Samples lie on level faces by design, and near dipping ones by chance: those keep their own side.
    is_level = ~np.ptp(corners[:, :, :, 2], axis=(0, 1)).any(axis=0)
    is_within = is_level | (np.abs(miss) <= EXACT).all(axis=0)
    return holds, _SOUND * is_sound + _WITHIN * is_within


def _is_concave(corners: Array) -> Array:
    """Whether each cell is concave on the map, and so folds over a part of its neighbours."""
    outline = corners.mean(axis=2)[[0, 1, 1, 0], [0, 0, 1, 1], :2]
    edges = outline - np.roll(outline, 1, axis=0)
    following = np.roll(edges, -1, axis=0)
    turns = edges[:, 0] * following[:, 1] - edges[:, 1] * following[:, 0]
    return np.asarray((turns.min(axis=0) < -EXACT) & (turns.max(axis=0) > EXACT))


def _unit_coordinates(corners: Array) -> Array:
    """Where in the unit cube each cell has the origin, by Newton's method; on its boundary if outside."""
    place = np.full((3, corners.shape[-1]), 0.5)
    moving = np.arange(corners.shape[-1])
    for _ in range(_NEWTON_STEPS):
        before = place[:, moving]
        miss, (a, b, c) = _trilinear(corners, before)
        adjugate = np.array([_cross(b, c), _cross(c, a), _cross(a, b)])
        step = (adjugate * miss).sum(axis=1) / (adjugate[0] * a).sum(axis=0)
        after = np.clip(before - np.where(np.isfinite(step), step, 0), 0, 1)
        place[:, moving] = after
        moved = np.abs(after - before).max(axis=0) > _SETTLED
        if not moved.any():
            break
        moving, corners = moving[moved], corners.compress(moved, axis=-1)
    return place


def _cross(p: Array, q: Array) -> list[Array]:
    """np.cross along the first axis, which that function takes three times as long for."""
    return [p[1] * q[2] - p[2] * q[1], p[2] * q[0] - p[0] * q[2], p[0] * q[1] - p[1] * q[0]]


def _trilinear(corners: Array, place: Array) -> tuple[Array, tuple[Array, Array, Array]]:
    """The position at `place` in the unit cube, and its derivatives along I, J and K."""
    u, v, w = place

    def blend(ends: Array, share: Array) -> Array:
        return np.asarray(ends[0] + share * (ends[1] - ends[0]))

    edges_i = corners[1] - corners[0]
    section = corners[0] + u * edges_i
    edges_j = section[1] - section[0]
    line = section[0] + v * edges_j
    return blend(line, w), (blend(blend(edges_i, v), w), blend(edges_j, w), line[1] - line[0])
