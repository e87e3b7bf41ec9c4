"""The geometry of a corner-point grid."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.grids.geometry import LengthUnit
from grf_plugin.grids.locate import Locator
from grf_plugin.grids.xtgeo_adapter import dual_actnum, pillar_arrays
from grf_plugin.numerics.arrays import Array, even_sample, weighted_quantile

_SAMPLE = 4000  # cells measured in each zone
_SLIVER = 0.04  # of the thickness that is typical by volume; real layers may well differ tenfold
_PINCHED_OUT = 1e-4  # a thickness that is none in a reservoir, in metres or feet
_HARMLESS = 0.1  # the share by which slivers may lower the median; seeds then keep their values
_ROUNDING = 4  # steps of a coordinate's last digit


@dataclass(frozen=True, eq=False)
class CornerPoint:
    """A grid of cells that hang between pillars, with its arrays laid out as xtgeo has them.

    Attributes:
        pillars: [i, j, 6]: x, y and z of each pillar's top, and then of its base.
        depths: [i, j, k, 4]: where the cells to a pillar's SW, SE, NW and NE meet it, between each two layers.
        actnum: [i, j, k]: above 0 for an active cell. With `is_dual`, 1 for its matrix plus 2 for its fractures.
    """

    pillars: Array
    depths: Array
    actnum: Array
    subgrids: Mapping[str, slice] = field(default_factory=dict)
    is_dual: bool = False
    unit: LengthUnit = "m"
    names_unit: bool = False
    notes: Sequence[str] = ()
    files: Mapping[str, Path] = field(default_factory=dict)
    _located: dict[bytes, Array] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, grid: Any) -> CornerPoint:
        """The geometry of an xtgeo.Grid, whose arrays it shares."""
        (pillars, depths, actnum), dual = pillar_arrays(grid), dual_actnum(grid)
        layers = grid.subgrids or {}
        subgrids = {str(name): slice(min(own) - 1, max(own)) for name, own in layers.items() if len(own)}
        return cls(pillars, depths, actnum if dual is None else dual, subgrids, dual is not None)

    @property
    def dimensions(self) -> tuple[int, int, int]:
        """The cells along I, J and K."""
        ni, nj, nk = self.actnum.shape
        return ni, nj, nk

    @functools.cached_property
    def active(self) -> Array | None:
        """True for active cells, or None if all are."""
        active = self.actnum > 0
        return None if active.all() else active

    def corners(self, i: Array, j: Array, k: Array) -> Array:
        """The corners of the given cells, indexed [di, dj, dk, cell, coordinate]."""
        corners = np.empty((2, 2, 2, len(i), 3))
        for di, dj, dk in np.ndindex(2, 2, 2):
            top, base = np.split(self.pillars[i + di, j + dj], 2, axis=1)
            z = self.depths[i + di, j + dj, k + dk, 3 - di - 2 * dj]
            height = base[:, 2] - top[:, 2]
            share = np.divide(z - top[:, 2], height, out=np.zeros(len(i)), where=np.abs(height) > 1e-9)
            corners[di, dj, dk] = top + share[:, None] * (base - top)
            corners[di, dj, dk, :, 2] = z
        return corners

    def steps(self, layers: slice, mask: Array | None) -> Array:
        """The typical vectors from a cell to the next along I, J and K, of the cells `mask` within `layers`.

        They are measured from each cell's own edges, so that faults and holes have no effect. I and J are
        horizontal and K is vertical: the field follows the layers, and a variogram's dip is relative to them.
        """
        shape = (*self.dimensions[:2], layers.stop - layers.start)
        i, j, k = np.unravel_index(sample_of_cells(shape, mask), shape)
        corners = self.corners(i, j, k + layers.start)
        edges = cell_edges(corners)
        steps = np.zeros((3, 3))
        blur = _ROUNDING * float(np.spacing(np.abs(corners[..., :2]).max()))
        for axis, name in enumerate("IJ"):
            if (typical := typical_edge(edges[axis][:, :2], blur)) is None:
                raise GrfError(
                    f"the cells have no extent along {name}, so their direction cannot be measured"
                )
            steps[axis, :2] = np.multiply(*typical)
        steps[2, 2] = _typical_thickness(edges[2][:, 2], float(np.abs(corners[..., 2]).max()))
        return steps

    @functools.cached_property
    def _centres(self) -> list[Array]:
        import xtgeo

        grid = xtgeo.Grid(self.pillars, self.depths, np.ones(self.dimensions, np.int32))
        return [np.ma.getdata(prop.values) for prop in grid.get_xyz(asmasked=False)]

    def centres(self, layers: slice) -> tuple[Array, Array, Array]:
        """x, y and z of the cell centres in `layers`."""
        x, y, z = (values[:, :, layers] for values in self._centres)
        return x, y, z

    @functools.cached_property
    def _locator(self) -> Locator:
        return Locator(self.pillars, self.depths, self.actnum)

    def locate(self, points: Array) -> Array:
        """The cell (i, j, k), from 0, that holds each row (x, y, z); -1 outside the grid.

        The last answer is kept, as several fields often read the same table.
        """
        if (cells := self._located.get(key := points.tobytes())) is None:
            self._located.clear()
            cells = self._located[key] = self._locator.cells(points)
        return cells.copy()


def cell_edges(corners: Array) -> list[Array]:
    """For I, J and K: the mean of each cell's four edges along that axis, as [cell, coordinate]."""
    return [np.diff(corners, axis=axis).mean(axis=(0, 1, 2)) for axis in range(3)]


def sample_of_cells(shape: tuple[int, ...], mask: Array | None) -> Array:
    """Flat indices of some thousand cells in `mask`, with no layer or row favoured."""
    picked = even_sample(int(np.prod(shape)), _SAMPLE)
    if mask is None:
        return picked
    picked = picked[mask[np.unravel_index(picked, shape)]]
    if picked.size >= _SAMPLE // 4:
        return picked
    cells = np.flatnonzero(mask)
    return cells[even_sample(cells.size, _SAMPLE)]


def is_sliver(thickness: Array) -> Array:
    """True for the cells that are pinched out, or far thinner than those that hold the volume."""
    size = np.abs(thickness)
    return np.asarray(size <= _SLIVER * weighted_quantile(size, size, 0.5))


def _typical_thickness(thickness: Array, depth: float) -> float:
    """The median, unless slivers would set it. 0 if no cell is thicker than the rounding of `depth`."""
    thickness = thickness[np.abs(thickness) > min(_PINCHED_OUT, float(np.spacing(np.float32(depth))))]
    if not thickness.size:
        return 0.0
    sound = float(np.median(thickness[~is_sliver(thickness)]))
    if _SLIVER * abs(sound) > _PINCHED_OUT:
        thickness = thickness[np.abs(thickness) > _PINCHED_OUT]
    median = float(np.median(thickness))
    return median if abs(median - sound) <= _HARMLESS * abs(sound) else sound


def typical_edge(edges: Array, blur: float) -> tuple[Array, float] | None:
    """The mean direction and the median length of the edges on the map that are longer than `blur`, if any."""
    lengths = np.linalg.norm(edges, axis=1)
    if not (sound := lengths > blur).any():
        return None
    mean = (edges[sound] / lengths[sound, None]).mean(axis=0)
    return mean / max(float(np.linalg.norm(mean)), 1e-12), float(np.median(lengths[sound]))
