"""The geometry of an xtgeo corner-point grid."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.grids.locate import locate_cells
from grf_plugin.grids.units import LengthUnit
from grf_plugin.numerics.arrays import Array

_SAMPLE = 4000  # cells measured in each zone
_SLIVER = 0.04  # of the thickness that is typical by volume; real layers may well differ tenfold
_PINCHED_OUT = 1e-4  # a thickness that is none in a reservoir, in metres or feet
_HARMLESS = 0.1  # the share by which slivers may lower the median; seeds then keep their values
_ROUNDING = 4  # steps of a coordinate's last digit


def in_pillar_layout(grid: Any) -> Any:
    """xtgeo has two layouts for its arrays. Even `Grid.copy` switches the original, which may be the user's."""
    if grid._xtgformat == 2:
        return grid
    twin = object.__new__(type(grid))
    vars(twin).update(vars(grid))
    twin._set_xtgformat2()
    return twin


class CornerPoint:
    """Reads xtgeo's arrays in place: its public accessors take seconds on a large grid."""

    def __init__(
        self,
        grid: Any,
        unit: LengthUnit = "m",
        notes: Sequence[str] = (),
        files: Mapping[str, Path] | None = None,
    ) -> None:
        self.unit, self.notes, self.files = unit, tuple(notes), dict(files or {})
        self.grid = grid = in_pillar_layout(grid)
        self.dimensions: tuple[int, int, int] = (int(grid.ncol), int(grid.nrow), int(grid.nlay))
        self._located: tuple[Array, Array] | None = None
        active = grid._actnumsv > 0
        self.active: Array | None = None if active.all() else active
        self.subgrids: Mapping[str, slice] = {
            str(name): slice(min(layers) - 1, max(layers))
            for name, layers in (grid.subgrids or {}).items()
            if len(layers)
        }

    def corners(self, i: Array, j: Array, k: Array) -> Array:
        corners = np.empty((2, 2, 2, len(i), 3))
        for di, dj, dk in np.ndindex(2, 2, 2):
            top, base = np.split(self.grid._coordsv[i + di, j + dj], 2, axis=1)
            # A pillar holds four depths, for the cells to its SW, SE, NW and NE.
            z = self.grid._zcornsv[i + di, j + dj, k + dk, 3 - di - 2 * dj]
            height = base[:, 2] - top[:, 2]
            share = np.divide(z - top[:, 2], height, out=np.zeros(len(i)), where=np.abs(height) > 1e-9)
            corners[di, dj, dk] = top + share[:, None] * (base - top)
            corners[di, dj, dk, :, 2] = z
        return corners

    def steps(self, layers: slice, mask: Array | None) -> Array:
        """Measured from each cell's own edges, so that faults and holes have no effect.

        I and J are horizontal and K is vertical: the field follows the layers, and a variogram's
        dip is relative to them.
        """
        shape = (*self.dimensions[:2], layers.stop - layers.start)
        i, j, k = np.unravel_index(spread_sample(shape, mask), shape)
        corners = self.corners(i, j, k + layers.start)
        edges = [np.diff(corners, axis=axis).mean(axis=(0, 1, 2)) for axis in range(3)]
        steps = np.zeros((3, 3))
        blur = _ROUNDING * float(np.spacing(np.abs(corners[..., :2]).max()))
        steps[0, :2], steps[1, :2] = (_typical(edges[axis][:, :2], "IJ"[axis], blur) for axis in (0, 1))
        steps[2, 2] = _typical_thickness(edges[2][:, 2], float(np.abs(corners[..., 2]).max()))
        return steps

    @functools.cached_property
    def _centres(self) -> list[Array]:
        return [np.ma.getdata(prop.values) for prop in self.grid.get_xyz(asmasked=False)]

    def centres(self, layers: slice) -> tuple[Array, Array, Array]:
        x, y, z = (values[:, :, layers] for values in self._centres)
        return x, y, z

    def locate(self, points: Array) -> Array:
        """The last answer is kept, as several fields often read the same table."""
        located, grid = self._located, self.grid
        if located is None or not np.array_equal(located[0], points):
            cells = locate_cells(grid._coordsv, grid._zcornsv, grid._actnumsv, points)
            located = self._located = points.copy(), cells
        return located[1].copy()


def spread_sample(shape: tuple[int, ...], mask: Array | None) -> Array:
    """Flat indices of cells in `mask`, spread by the golden ratio so that no layer or row is favoured."""
    size = int(np.prod(shape))
    shares = np.arange(_SAMPLE) * 0.6180339887498949 % 1
    picked = (shares * size).astype(int) if size > _SAMPLE else np.arange(size)
    if mask is None:
        return picked
    picked = picked[mask[np.unravel_index(picked, shape)]]
    if picked.size >= _SAMPLE // 4:
        return picked
    cells = np.flatnonzero(mask)
    return cells[(shares * cells.size).astype(int)] if cells.size > _SAMPLE else cells


def is_sliver(thickness: Array) -> Array:
    """True for the cells that are pinched out, or far thinner than those that hold the volume."""
    size = np.sort(np.abs(thickness))
    by_volume = size[np.searchsorted(np.cumsum(size), size.sum() / 2)]
    return np.asarray(np.abs(thickness) <= _SLIVER * by_volume)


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


def _typical(edges: Array, axis: str, blur: float) -> Array:
    """The mean direction and the median length of edges on the map. One within `blur` has no length."""
    lengths = np.linalg.norm(edges, axis=1)
    sound = lengths > blur
    if not sound.any():
        raise GrfError(f"the cells have no extent along {axis}, so their direction cannot be measured")
    units = edges[sound] / lengths[sound, None]
    direction = units.mean(axis=0)
    direction /= max(float(np.linalg.norm(direction)), 1e-12)
    return np.asarray(direction * np.median(lengths[sound]))
