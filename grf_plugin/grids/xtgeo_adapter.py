"""Recognises xtgeo's objects, and holds every use of its private names.

xtgeo takes a second to import, so that waits until it is needed: whoever has one of its objects has imported it.
A grid's private arrays are read in place, because the public accessors take seconds on a large grid.
"""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

from grf_plugin.numerics.arrays import Array

# What a grid has besides its arrays, and that bears on how it or its properties are read.
_GRID_STATE = ("_subgrids", "units", "_filesrc", "_dualporo", "_dualperm", "_dualactnum")


def is_xtgeo(given: object, *classes: str) -> bool:
    """Whether it is of one of xtgeo's classes with these names."""
    xtgeo = sys.modules.get("xtgeo")
    return xtgeo is not None and isinstance(given, tuple(getattr(xtgeo, name) for name in classes))


def stored_arrays(grid: Any) -> tuple[Array, Array, Array]:
    """A grid's pillars, depths and ACTNUM, in whichever of xtgeo's two layouts it has."""
    return grid._coordsv, grid._zcornsv, grid._actnumsv


def pillar_arrays(grid: Any) -> tuple[Array, Array, Array]:
    """A grid's pillars, depths and ACTNUM, in the layout of `CornerPoint`.

    Even `Grid.copy` would switch the layout of the user's own grid.
    """
    if grid._xtgformat != 2:
        original, grid = grid, object.__new__(type(grid))
        vars(grid).update(vars(original))
        grid._set_xtgformat2()
    return stored_arrays(grid)


def dual_actnum(grid: Any) -> Array | None:
    """ACTNUM under dual porosity, else None: 1 if a cell's matrix is active, plus 2 if its fractures are."""
    return grid._dualactnum.values.filled(0) if grid.dualporo else None


def attribute_types(points: Any) -> Mapping[str, str]:
    """The type, such as "int", of each attribute of xtgeo.Points."""
    return dict(points._attrs)


def reduced(given: Any) -> Any:
    """What `Pickler.reducer_override` returns. A grid holds compiled objects, which pickle refuses."""
    if is_xtgeo(given, "Grid"):
        return type(given), pillar_arrays(given), {name: getattr(given, name) for name in _GRID_STATE}
    if is_xtgeo(given, "GridProperty"):  # without the grid that it is linked to
        return object.__new__, (type(given),), vars(given) | {"_geometry": None}
    return NotImplemented
