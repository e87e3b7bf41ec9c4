"""Grids in Eclipse's array files: EGRID, FEGRID and BGRDECL."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from grf_plugin.errors import GrfError, about
from grf_plugin.io.eclipse.grid import EclipseGrid, Frame, is_map_relative, is_usual_order, unit_named
from grf_plugin.io.libraries import reading
from grf_plugin.numerics.arrays import Array

_HEADERS = ("FILEHEAD", "GRIDHEAD", "SPECGRID", "GRIDUNIT", "MAPUNITS", "MAPAXES", "GDORIENT")
_LEFT_OUT = {
    "LGR": "its local grid refinements (LGR) are left out: the field is made on the global grid",
    "CORSNUM": "its coarsening (CORSNUM) is left out: the field is made on the fine cells",
    "COORDSYS": "its COORDSYS is left out: the pillars are taken as they stand",
}
# Places in FILEHEAD and GRIDHEAD, from 0.
_POROSITY_MODEL = 5
_GRID_TYPE, _RESERVOIRS, _RADIAL = 0, 24, 26
_CORNER_POINT = 1


def entries(path: Path) -> Iterator[tuple[str, Any]]:
    """Each array's name, and a handle that reads it while the file is open."""
    import resfo

    for entry in resfo.lazy_read(path):
        yield entry.read_keyword().strip(), entry


def read_frame(path: Path) -> Frame:
    """The units and map axes of a grid file, read from its head alone."""
    arrays = {}
    with reading(path, "a grid"):
        for name, entry in entries(path):
            if name not in _HEADERS:
                break
            arrays[name] = entry.read_array()
        return _frame(arrays)


def read_egrid(path: Path) -> EclipseGrid:
    """The global corner-point grid in an EGRID, FEGRID or BGRDECL file."""
    arrays: dict[str, Array] = {}
    names: set[str] = set()
    with reading(path, "a grid"):
        for name, entry in entries(path):
            names.add(name)
            if name == "LGR":
                break
            if name in (*_HEADERS, "COORD", "ZCORN", "ACTNUM"):
                arrays[name] = entry.read_array()
        with about(f"{path} cannot be read as a grid"):
            _check_whole(names)
            shape = _shape(arrays)
            grid = EclipseGrid(shape, arrays["COORD"], arrays["ZCORN"], arrays.get("ACTNUM"), _frame(arrays))
        if "FILEHEAD" in arrays:
            grid.is_dual = int(arrays["FILEHEAD"][_POROSITY_MODEL]) > 0
    grid.losses += [loss for name, loss in _LEFT_OUT.items() if name in names]
    if not is_usual_order(_words(arrays, "GDORIENT")):
        grid.losses.append(
            "its GDORIENT is left out: cells are taken in the order INC INC INC, with depth down"
        )
    return grid


def _check_whole(names: set[str]) -> None:
    """Refuse a file that lacks a needed array. One that is cut short before ACTNUM would look sound."""
    needed = ("COORD", "ZCORN", "ENDGRID") if "GRIDHEAD" in names else ("COORD", "ZCORN", "SPECGRID")
    for name in needed:
        if name not in names:
            raise GrfError(f"it has no {name}. Give a whole EGRID file, or export it again")


def _shape(arrays: Mapping[str, Array]) -> tuple[int, int, int]:
    if "GRIDHEAD" in arrays:
        head = arrays["GRIDHEAD"]
        shape, reservoirs = head[1:4], head[_RESERVOIRS]
        is_corner_point = head[_GRID_TYPE] == _CORNER_POINT and not head[_RADIAL]
    else:
        head = arrays["SPECGRID"]
        shape, reservoirs, is_corner_point = head[:3], head[3:4].sum(), not head[4:].any()
    if reservoirs > 1 or not is_corner_point:
        raise GrfError("it is radial, unstructured or has several reservoirs. Use one corner-point grid")
    i, j, k = map(int, shape)
    return i, j, k


def _words(arrays: Mapping[str, Array], name: str) -> list[str]:
    return [word.strip() for word in np.asarray(arrays.get(name, []), str).tolist()]


def _frame(arrays: Mapping[str, Array]) -> Frame:
    unit, relative, *_ = *_words(arrays, "GRIDUNIT"), "", ""
    map_unit, *_ = *_words(arrays, "MAPUNITS"), ""
    return Frame(
        unit_named(unit) if unit else None,
        is_map_relative(relative),
        unit_named(map_unit) if map_unit else None,
        arrays["MAPAXES"].astype(float).reshape(3, 2) if "MAPAXES" in arrays else None,
    )
