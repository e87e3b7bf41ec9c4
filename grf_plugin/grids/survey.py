"""What a lattice on the map needs to know of a zone: its outline, its directions, and pairs of its cells."""

from __future__ import annotations

import functools

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.grids.cornerpoint import cell_edges, typical_edge
from grf_plugin.grids.map_positions import layer_depths, map_positions, own_cells
from grf_plugin.grids.zones import Zone
from grf_plugin.numerics.arrays import Array, even_sample

_ANCHORS = 1000  # columns that pairs start from
_EVEN_ANCHORS = 200  # where all parts are alike
_SMALLEST = 200  # further ones, where the cells are smallest
_NEAREST = 8  # columns on the map that each is paired with
_LAYERS_APART = (1, 2, 3, 5, 8, 13)
_FAR_PAIRS = 20_000  # at all distances; a smooth variogram is steepest far from the origin
_COINCIDENT = 1e-3  # of a typical cell; cells that are closer lie at one place
_OFF_CENTRE = 0.25  # of a cell, in an even grid


class Survey:
    """A zone measured for a lattice on the map: its outline, its typical cell, and a sample of pairs of cells.

    Only the zone's active cells count. `sizes` is its typical cell, and `directions` has I, J and K as rows.
    """

    def __init__(self, zone: Zone) -> None:
        self.zone, self.own, self.depths = zone, own_cells(zone), layer_depths(zone)
        self._first = np.array([0, 0, zone.layers.start])
        self.columns = np.argwhere(self.own.any(axis=2))
        tops, bases = self.own.argmax(axis=2), zone.shape[2] - 1 - self.own[:, :, ::-1].argmax(axis=2)
        end_cells = [np.column_stack([self.columns, end[*self.columns.T]]) for end in (tops, bases)]
        self._end_cells = np.vstack(end_cells)
        # The positions of each column's first active cell, and then of its last.
        self.ends = self.positions(self._end_cells)
        self.directions, self.sizes = self._typical_cell()
        self._anchors = _EVEN_ANCHORS if self.is_even else _ANCHORS

    def positions(self, cells: Array) -> Array:
        """Rows (east, north, depth along the layers) for indices into the zone's own cells."""
        return map_positions(self.zone, cells + self._first)

    def _typical_cell(self) -> tuple[Array, Array]:
        cells = self._end_cells[even_sample(len(self._end_cells), _ANCHORS)] + self._first
        corners = self.zone.geometry.corners(*cells.T)
        directions, sizes = np.zeros((3, 3)), np.ones(3)
        for axis, edges in enumerate(cell_edges(corners)[:2]):
            if (typical := typical_edge(edges[:, :2], blur=0)) is None:
                raise GrfError(f"the cells have no extent along {'IJ'[axis]}. Check the grid")
            directions[axis, :2], sizes[axis] = typical
        if abs(np.linalg.det(directions[:2, :2])) < 1e-3:  # as in a grid that bends all the way round
            directions[:2, :2] = np.eye(2)
        apart = np.abs(np.diff(self.depths[-1], prepend=-self.depths[-1, 0]))
        directions[2, 2] = -1 if self.depths.sum() < 0 else 1
        sizes[2] = np.median(apart[apart > 0]) if apart.any() else 1.0
        return directions, sizes

    @functools.cached_property
    def box_start(self) -> Array:
        """Where cell 0 lies in a box of typical cells, along each direction. NaN where they fit no such box."""
        starts = self.ends @ np.linalg.inv(self.directions) - self._end_cells * self.sizes
        layers = np.abs(self.depths) - self.sizes[2] * np.arange(self.zone.shape[2])
        scatter = np.maximum(np.ptp(starts, axis=0), (0, 0, np.ptp(layers)))
        return np.where(scatter < 2 * _OFF_CENTRE * self.sizes, starts.mean(axis=0), np.nan)

    @property
    def is_even(self) -> bool:
        """Whether the cells lie near the nodes of one regular box, along all three axes."""
        return not np.isnan(self.box_start).any()

    @functools.cached_property
    def on_map(self) -> tuple[Array, Array]:
        """East and north of all the zone's cells. They have one layer if the pillars are upright."""
        tops, bases = np.split(self.ends[:, :2], 2)
        if np.abs(tops - bases).max() > _COINCIDENT * self.sizes[:2].min():
            return self.zone.geometry.centres(self.zone.layers)[:2]
        i, j = np.indices(self.zone.shape[:2]).reshape(2, -1)
        places = self.positions(np.column_stack([i, j, self.own.argmax(axis=2).ravel()]))
        return places[:, 0].reshape(*self.zone.shape[:2], 1), places[:, 1].reshape(*self.zone.shape[:2], 1)

    @functools.cached_property
    def pairs(self) -> tuple[Array, Array]:
        """Cells and their positions, indexed [end, pair, axis]: neighbours in all parts, and cells far apart."""
        random = np.random.default_rng(0)
        return self.placed(np.hstack([self._beside(random), self._above(), self._far(random)]))

    def placed(self, cells: Array) -> tuple[Array, Array]:
        """Those pairs that are two active cells at two places, and their positions."""
        cells = cells[:, ((cells >= 0) & (cells < self.zone.shape)).all(axis=(0, 2))]
        cells = cells[:, self.own[*cells.T].all(axis=1)]
        positions = self.positions(cells.reshape(-1, 3)).reshape(cells.shape)
        is_apart = (np.abs(positions[1] - positions[0]) > _COINCIDENT * self.sizes).any(axis=1)
        return cells[:, is_apart], positions[:, is_apart]

    def _any_cell(self, columns: Array, random: np.random.Generator) -> Array:
        layers = (random.random((len(columns), self.zone.shape[2])) * self.own[*columns.T]).argmax(axis=1)
        return np.column_stack([columns, layers])

    def _beside(self, random: np.random.Generator) -> Array:
        """Neighbours on the map, whose indices may be far apart, as along the edge of a nested grid."""
        anchors = even_sample(len(self.columns), self._anchors)
        if self.is_even or len(self.columns) == 1:
            near = self.columns[anchors, None] + np.array([(1, 0), (0, 1), (1, 1), (1, -1)])
            near = near.clip(0, np.array(self.zone.shape[:2]) - 1)
        else:
            from scipy.spatial import KDTree  # it takes a while to import

            # The tiny shifts decide between equal distances, which rounding would otherwise do.
            shifts = _COINCIDENT * self.sizes[:2].min() * random.standard_normal((len(self.columns), 2))
            tree = KDTree(self.ends[: len(self.columns), :2] + 10 * shifts)
            anchors = np.append(anchors, tree.query(tree.data, [2])[0][:, 0].argsort()[:_SMALLEST])
            ranks = range(2, min(_NEAREST + 1, tree.n) + 1)
            near = self.columns[tree.query(tree.data[anchors], list(ranks))[1]]
        first = self._any_cell(self.columns[anchors], random).repeat(near.shape[1], axis=0)
        near = near.reshape(-1, 2)
        apart = np.abs(self.depths[near[:, 0]] - self.depths[first[:, 0], first[:, 2], None])
        layers = np.where(self.own[*near.T], (apart / self.sizes[2]).round(2), np.inf).argmin(axis=1)
        return np.array([first, np.column_stack([near, layers])])

    def _above(self) -> Array:
        """Each layer with those below it, in a few columns."""
        most = max(self._anchors // self.zone.shape[2], 1 if self.is_even else 10)
        columns = self.columns[even_sample(len(self.columns), most)]
        column, layer = np.nonzero(self.own[*columns.T])
        cells = np.column_stack([columns[column], layer])
        return np.hstack([np.array([cells, np.roll(cells, -apart, axis=0)]) for apart in _LAYERS_APART])

    def _far(self, random: np.random.Generator) -> Array:
        first = self._any_cell(self.columns[even_sample(len(self.columns), self._anchors)], random)
        if not self.is_even:
            first = np.resize(first, (_FAR_PAIRS, 3))
        lags = np.array(self.zone.shape) ** random.random(first.shape) * random.integers(-1, 2, first.shape)
        return np.array([first, first + lags.astype(int)])
