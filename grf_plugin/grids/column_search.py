"""Which columns of a corner-point grid lie near a point on the map."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from grf_plugin.numerics.arrays import Array, numbers_in_runs
from grf_plugin.numerics.threads import blocks

# The steps (di, dj) from a column to its four pillars.
PILLARS = ((0, 0), (0, 1), (1, 0), (1, 1))

_PAIRS = 100_000  # pairs of a point and a rectangle held at a time: some tens of MB
# Pillars that no active cell uses often hold zeros or an undefined code. An inactive column this many
# times wider than every active one is taken for such, and holds no point.
_ABSURD_WIDTH = 20
_TURNING = 1e-6  # m or ft; far more than the rounding of UTM coordinates that are turned


def slopes(pillars: Array) -> Array:
    """The change of x and y with depth. A pillar without height counts as vertical."""
    run = pillars[..., 3:5] - pillars[..., :2]
    height = pillars[..., 5:] - pillars[..., 2:3]
    return np.asarray(np.divide(run, height, out=np.zeros(run.shape), where=np.abs(height) > 1e-9))


class ColumnSearch:
    """A quadtree over I and J, of rectangles on the map that each enclose a block of columns.

    A rectangle is (west, south, -east, -north), so that the union of several is their minimum.
    NaN is an empty one. The map is turned so that I runs east, or a rectangle would hold twice its column.
    """

    def __init__(self, pillars: Array, depths: Array, actnum: Array, margin: float) -> None:
        self._turn = _turn_to_east(pillars, actnum)
        turned = pillars.copy()
        turned[..., :2], turned[..., 3:5] = pillars[..., :2] @ self._turn, pillars[..., 3:5] @ self._turn
        rectangles = _column_rectangles(turned, depths) - (margin + _TURNING)
        widths = -(rectangles[..., :2] + rectangles[..., 2:]).min(axis=-1)
        in_use = actnum.any(axis=2)
        if in_use.any():
            rectangles[widths > _ABSURD_WIDTH * np.fmax.reduce(widths[in_use])] = np.nan
        self._rectangles, self._square = (
            rectangles,
            float(np.median(widths[in_use])) / 4 if in_use.any() else 1.0,
        )

        self._levels: list[Array] = []
        while rectangles.shape[:2] != (1, 1) or not self._levels:
            ni, nj, _ = rectangles.shape
            even = np.pad(rectangles, ((0, ni % 2), (0, nj % 2), (0, 0)), constant_values=np.nan)
            quarters = np.stack([even[di::2, dj::2] for di, dj in PILLARS], axis=2)
            self._levels.append(quarters)
            rectangles = np.fmin.reduce(quarters, axis=2)

    def near(self, points: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Batches of (row in `points`, i, j), with every column that may hold each point."""
        turned = points[:, :2] @ self._turn
        places = np.hstack([turned, -turned])
        # A log's samples come in runs within one small square. A run goes down the tree as one rectangle.
        starts = np.flatnonzero(np.append(True, np.diff(np.floor(turned / self._square), axis=0).any(axis=1)))
        counts, root = np.diff(starts, append=len(points)), np.zeros(len(starts), int)
        reach = np.maximum.reduceat(places, starts)
        for runs, i, j in self._descend(reach, len(self._levels) - 1, np.arange(len(starts)), root, root):
            pair = np.repeat(np.arange(len(runs)), counts[runs])
            rows = starts[runs][pair] + numbers_in_runs(counts[runs])
            within = (self._rectangles[i, j][pair] <= places[rows]).all(axis=1)
            yield rows[within], i[pair[within]], j[pair[within]]

    def _descend(
        self, places: Array, level: int, rows: Array, i: Array, j: Array
    ) -> Iterator[tuple[Array, Array, Array]]:
        if level < 0:
            yield rows, i, j
            return
        for part in blocks(len(rows), 1, _PAIRS):
            within = self._levels[level][i[part], j[part]] <= places[rows[part], None]
            pair, quarter = np.nonzero(within[..., 0] & within[..., 1] & within[..., 2] & within[..., 3])
            pair += part.start
            finer_i, finer_j = 2 * i[pair] + quarter // 2, 2 * j[pair] + quarter % 2
            yield from self._descend(places, level - 1, rows[pair], finer_i, finer_j)


def _turn_to_east(pillars: Array, actnum: Array) -> Array:
    """The rotation, for rows (x, y), that makes the typical edge along I of the active columns point east."""
    edges = np.diff(pillars[:, :-1, :2], axis=0)[actnum.any(axis=2)]
    east, north = np.median(edges, axis=0) if len(edges) else (1, 0)
    angle = np.nan_to_num(np.arctan2(north, east))
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def _column_rectangles(pillars: Array, depths: Array) -> Array:
    slope = slopes(pillars)
    ends = [pillars[..., :2]]
    if slope.any():  # only then do the depths matter
        extremes = (extreme.reduce(depths, axis=(2, 3)) for extreme in (np.fmin, np.fmax))
        ends = [pillars[..., :2] + slope * (depth - pillars[..., 2])[..., None] for depth in extremes]
    around = np.minimum.reduce([np.concatenate([end, -end], axis=-1) for end in ends])
    along_i = np.minimum(around[:-1], around[1:])
    return np.asarray(np.minimum(along_i[:, :-1], along_i[:, 1:]))
