"""An Eclipse corner-point grid, from a deck or a binary file, placed on the map in one unit."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from grf_plugin.errors import GrfError, unknown
from grf_plugin.grids.cornerpoint import CornerPoint
from grf_plugin.grids.geometry import LengthUnit, conversion
from grf_plugin.numerics.arrays import Array

# By the first eight letters, which are all that a binary file keeps. The survey foot is 2 in a million longer.
_UNITS: dict[str, LengthUnit] = {
    **dict.fromkeys(("METRES", "METERS", "METRE", "METER", "M"), "m"),
    **dict.fromkeys(("FEET", "FT", "US_SURVE"), "ft"),
    "CM": "cm",
}
_GAP_METRES = 0.01  # decks round depths to about this
_GAP_SHARE = 1e-6  # of the depth: some steps of a 32-bit number
_SHORTEST_AXIS = 1e-5
LARGEST_COORDINATE = float(np.finfo(np.float32).max)


def unit_named(word: str) -> LengthUnit:
    """The unit of length that a word such as METRES or FEET stands for."""
    if word.upper()[:8] not in _UNITS:
        raise GrfError(unknown("unit", word, ("METRES", "FEET", "CM")))
    return _UNITS[word.upper()[:8]]


def is_map_relative(word: str) -> bool:
    """Whether GRIDUNIT's second item says that the pillars have map coordinates already."""
    if word.upper() not in ("", "MAP"):
        raise GrfError(f"the second item is '{word[:40]}'. Write MAP, or leave it out")
    return bool(word)


def depth_rounding(depths: Array, unit: LengthUnit) -> Array:
    """How far apart two depths in a file may be, and still be meant as one."""
    return np.asarray(_GAP_METRES * conversion("m", unit) + _GAP_SHARE * np.abs(depths))


def is_usual_order(gdorient: list[str]) -> bool:
    """Whether GDORIENT has cells in the order of I, J and K, and depth down. Handedness is measured."""
    usual = ("INC", "INC", "INC", "DOWN")
    return all(word.upper() in ("", own) for word, own in zip(gdorient, usual, strict=False))


@dataclass
class Frame:
    """A grid file's units and place on the map, from GRIDUNIT, MAPUNITS and MAPAXES; None where absent."""

    grid_unit: LengthUnit | None = None
    is_on_map: bool = False  # GRIDUNIT's MAP: the pillars have map coordinates already
    map_unit: LengthUnit | None = None
    map_axes: Array | None = None  # rows (x, y): a point on the Y axis, the origin, a point on the X axis

    @property
    def file_unit(self) -> LengthUnit:
        """The unit of the file's COORD and ZCORN; metres if it names none."""
        return self.grid_unit or "m"

    @property
    def unit(self) -> LengthUnit:
        """The grid's unit once it is placed on the map."""
        return self.file_unit if self.is_on_map else self.map_unit or self.file_unit

    @property
    def assumes_map_unit(self) -> bool:
        """Whether MAPAXES could be in metres as well as in the grid's other unit."""
        return not self.is_on_map and self.map_unit is None and self.file_unit != "m"

    def notes(self) -> list[str]:
        """What to tell the user where the units differ or one is assumed."""
        own = self.file_unit
        if self.unit != own:
            return [f"the grid is in {own} and its map (MAPUNITS) in {self.unit}; the map's unit is kept"]
        if self.map_unit not in (None, own):
            return [
                f"MAPUNITS is {self.map_unit}, but GRIDUNIT gives map coordinates in {own}; {own} is kept"
            ]
        if self.map_axes is not None and self.assumes_map_unit:
            return [f"there is no MAPUNITS, so MAPAXES is taken to be in {own}, as the grid is"]
        return []

    def place(self, pillars: Array) -> None:
        """Move rows (x, y, z) to the map, in place."""
        pillars *= conversion(self.file_unit, self.unit)
        if self.map_axes is None or self.is_on_map:
            return
        on_y, origin, on_x = self.map_axes
        x_axis, y_axis = on_x - origin, on_y - origin
        x_length, y_length = np.linalg.norm(x_axis), np.linalg.norm(y_axis)
        if not abs(np.linalg.det([x_axis, y_axis])) > _SHORTEST_AXIS * max(x_length, y_length):
            raise GrfError("the three points of MAPAXES lie on one line. Correct them, or remove MAPAXES")
        x, y = pillars[..., :1], pillars[..., 1:2]
        pillars[..., :2] = origin + x * (x_axis / x_length) + y * (y_axis / y_length)


@dataclass
class EclipseGrid:
    """A corner-point grid as an Eclipse file gives it, before it is placed on the map.

    The arrays are flat, in the file's order. `losses` says what the file holds and the grid will not.
    """

    shape: tuple[int, int, int]
    coord: Array
    zcorn: Array
    actnum: Array | None
    frame: Frame
    is_dual: bool = False  # dual porosity, with or without dual permeability
    notes: list[str] = field(default_factory=list)
    losses: list[str] = field(default_factory=list)

    def placed(self) -> CornerPoint:
        """The grid on the map, in the frame's unit."""
        self._check()
        ni, nj, nk = self.shape
        coord, zcorn = (np.asarray(values, np.float32) for values in (self.coord, self.zcorn))
        pillars = np.array(coord.reshape(nj + 1, ni + 1, 6).swapaxes(0, 1), float, order="C")
        self.frame.place(pillars.reshape(-1, 3))
        depths = _depths_on_pillars(zcorn.reshape(nk, 2, nj, 2, ni, 2).T)
        depths *= conversion(self.frame.file_unit, self.frame.unit)
        actnum = np.ones(nk * nj * ni) if self.actnum is None else self.actnum
        actnum = np.array(actnum.reshape(nk, nj, ni).T, np.int32, order="C")
        return CornerPoint(pillars, depths, actnum, is_dual=self.is_dual)

    def gaps(self) -> list[str]:
        """A warning of any gaps or overlaps between layers.

        They are lost in keeping one surface between two layers, as xtgeo does: the top of the lower one.
        """
        ni, nj, nk = self.shape
        depths = self.zcorn.reshape(nk, 2, nj, 2, ni, 2)
        active = np.ones(nk * nj * ni, bool) if self.actnum is None else self.actnum > 0
        cells, largest = 0, 0.0
        bases, tops = depths[:-1, 1], depths[1:, 0]
        for base, top, is_active in zip(bases, tops, active.reshape(nk, nj, ni), strict=False):
            gap = np.abs(top - base)
            is_gap = (gap > depth_rounding(top, self.frame.file_unit)) & is_active[:, None, :, None]
            if is_gap.any():
                cells += int(is_gap.any(axis=(1, 3)).sum())
                largest = max(largest, float(gap[is_gap].max()))
        if not cells:
            return []
        return [
            f"{cells:,} active cells have a gap or an overlap of up to {largest:.3g} {self.frame.file_unit} with "
            "the layer below. It is closed by moving their base, which changes their thickness and the samples "
            "that they hold"
        ]

    def _check(self) -> None:
        cells = math.prod(self.shape)
        for name, values, count in (
            ("COORD", self.coord, pillar_values(self.shape)),
            ("ZCORN", self.zcorn, 8 * cells),
            ("ACTNUM", self.actnum, cells),
        ):
            if values is not None and values.size != count:
                raise GrfError(f"{name} has {values.size:,} values, and needs {count:,}. Export it again")


def _depths_on_pillars(zcorn: Array) -> Array:
    """From each cell's corners, as [di, i, dj, j, dk, k], to the layout of `CornerPoint.depths`."""
    _, ni, _, nj, _, nk = zcorn.shape
    # The last two axes are a pillar's south or north side, and its west or east side.
    depths = np.zeros((ni + 1, nj + 1, nk + 1, 2, 2), np.float32)
    for di, dj in np.ndindex(2, 2):
        corner = depths[di : ni + di, dj : nj + dj, :, 1 - dj, 1 - di]
        corner[..., :-1], corner[..., -1] = zcorn[di, :, dj, :, 0], zcorn[di, :, dj, :, 1, -1]
    # At the grid's rim, the side without cells takes the depths of the side with them.
    depths[0, ..., 0], depths[-1, ..., 1] = depths[0, ..., 1], depths[-1, ..., 0]
    depths[:, 0, :, 0], depths[:, -1, :, 1] = depths[:, 0, :, 1], depths[:, -1, :, 0]
    return depths.reshape(ni + 1, nj + 1, nk + 1, 4)


def pillar_values(shape: tuple[int, int, int]) -> int:
    """How many numbers COORD holds."""
    return 6 * (shape[0] + 1) * (shape[1] + 1)
