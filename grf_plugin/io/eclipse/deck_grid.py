"""The corner-point grid of a deck."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from grf_plugin.errors import GrfError, about, cell_name
from grf_plugin.grids.geometry import LengthUnit
from grf_plugin.io.eclipse.deck_arrays import (
    Shape,
    cell_array,
    global_keywords,
    refuse_other_edits,
    stated_dimensions,
)
from grf_plugin.io.eclipse.deck_numbers import array_values, number
from grf_plugin.io.eclipse.deck_text import LOCAL_GRIDS, Deck, Keyword
from grf_plugin.io.eclipse.grid import EclipseGrid, Frame, is_map_relative, pillar_values, unit_named
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.memory import require_memory

_SYSTEMS: dict[str, LengthUnit] = {"METRIC": "m", "PVT-M": "m", "FIELD": "ft", "LAB": "cm"}
_USE_EGRID = "Use the EGRID file that the simulator writes"
_REFUSED = {
    "GDFILE": "takes the grid from another file. Give that file as the grid",
    **dict.fromkeys(("ADDZCORN", "EQLZCORN"), f"moves corners, and is not followed. {_USE_EGRID}"),
    **dict.fromkeys(("RADIAL", "SPIDER"), "makes a radial grid. Use a corner-point grid"),
}
# Exporters also write these as properties of a corner-point grid.
_BLOCK_CENTRED = ("DX", "DY", "DZ", "DXV", "DYV", "DZV", "TOPS", "DEPTHZ")
_PORE_VOLUME_LIMITS = ("MINPV", "MINPORV", "MINPVV")
_BYTES_PER_CELL = 200  # eight corners, parsed as 64-bit numbers and then reordered


def deck_grid(deck: Deck) -> EclipseGrid:
    """The corner-point grid that a deck's COORD, ZCORN and ACTNUM describe."""
    keywords = global_keywords(deck)
    has_corners = any(keyword.name == "ZCORN" for keyword in keywords)
    for keyword in keywords:
        _refuse_what_changes_geometry(keyword)
        if keyword.name in _BLOCK_CENTRED and not has_corners:
            raise keyword.error(
                f"belongs to a block-centred grid, and only COORD and ZCORN are read. {_USE_EGRID}, or a box"
            )
    shape = _shape(deck, keywords)
    with about(deck.path):
        require_memory(_BYTES_PER_CELL * math.prod(shape), f"a grid of {shape} cells", "Check its size")
    coord = _coordinates(deck, keywords, "COORD", pillar_values(shape))
    zcorn = _coordinates(deck, keywords, "ZCORN", 8 * math.prod(shape))
    grid = EclipseGrid(shape, coord, zcorn, _actnum(deck, keywords, shape), _frame(keywords))
    system = _system_unit(keywords)
    grid.frame.grid_unit = grid.frame.grid_unit or system
    if system not in (None, grid.frame.grid_unit):
        grid.notes.append(
            f"the deck is in {system}, but its GRIDUNIT is {grid.frame.grid_unit}, which counts"
        )
    for keyword in {keyword.name: keyword for keyword in reversed(deck.keywords)}.values():
        where = f"{keyword.name} ({keyword.path.name}, line {keyword.line})"
        if keyword.name in (*LOCAL_GRIDS, "COARSEN"):
            grid.losses.append(f"{where} is left out: the field is made on the global grid's own cells")
        elif keyword.name in _PORE_VOLUME_LIMITS:
            grid.notes.append(f"{where} is not applied: cells that it would make inactive get values too")
        elif keyword.name in _BLOCK_CENTRED:
            grid.notes.append(f"{where} is not used: COORD and ZCORN place the cells")
    return grid


def _words(keyword: Keyword, count: int) -> list[str]:
    items = keyword.records[0].items(count) if keyword.records else [None] * count
    if any(items[count:]):
        raise keyword.error(f"has more than {count} items. Add a missing /")
    return [(item or "").upper() for item in items[:count]]


def _refuse_what_changes_geometry(keyword: Keyword) -> None:
    if keyword.name in _REFUSED:
        raise keyword.error(_REFUSED[keyword.name])
    if keyword.name == "SPECGRID":
        *_, reservoirs, radial = _words(keyword, 5)
        if reservoirs not in ("", "1") or radial not in ("", "F"):
            raise keyword.error("should end in 1 F: radial grids and several reservoirs are not read")
    if keyword.name == "NUMRES" and _words(keyword, 1) not in ([""], ["1"]):
        raise keyword.error("should be 1: several reservoirs are not read")
    refuse_other_edits(keyword, frozenset({"COORD", "ZCORN"}))


def _shape(deck: Deck, keywords: Sequence[Keyword]) -> Shape:
    stated = list(stated_dimensions(keywords))
    if not stated:
        raise GrfError(f"{deck.path} cannot be read as a grid: it has no SPECGRID or DIMENS. Add one")
    first, shape = stated[0]
    for keyword, other in stated:
        if other != shape:
            raise keyword.error(f"is {other}, but {first.name} ({first.place()}) is {shape}. Correct one")
    return shape


def _coordinates(deck: Deck, keywords: Sequence[Keyword], name: str, count: int) -> Array:
    """The values of COORD or ZCORN. If it is given twice, the last counts."""
    given = [keyword for keyword in keywords if keyword.name == name]
    if not given:
        raise GrfError(f"{deck.path} cannot be read as a grid: it has no {name}. Add it, or INCLUDE it")
    values, _ = array_values(given[-1], count, "the whole grid")
    if not (np.abs(values) < np.finfo(np.float32).max).all():
        raise given[-1].error("has values that are left out or not finite. Give a number for each")
    return values.astype(np.float32)


def _actnum(deck: Deck, keywords: Sequence[Keyword], shape: Shape) -> Array | None:
    actnum = cell_array(keywords, "ACTNUM", shape)
    if actnum is None:
        return None
    is_bad = ~((actnum == np.round(actnum)) & (np.abs(actnum) <= np.iinfo(np.int32).max))
    if is_bad.any():
        cell = cell_name(np.argwhere(is_bad)[0])
        raise GrfError(f"{deck.path}: ACTNUM is {actnum[is_bad][0]:g} in {cell}. Give 0 or 1")
    return actnum.ravel(order="F")


def _system_unit(keywords: Sequence[Keyword]) -> LengthUnit | None:
    unit = None
    for keyword in keywords:
        name = _words(keyword, 1)[0] if keyword.name == "FILEUNIT" else keyword.name
        if name in _SYSTEMS and not keyword.is_array:
            if unit not in (None, _SYSTEMS[name]):
                raise keyword.error(f"gives lengths in {_SYSTEMS[name]}, but the deck has {unit}. Keep one")
            unit = _SYSTEMS[name]
    return unit


def _frame(keywords: Sequence[Keyword]) -> Frame:
    frame = Frame()
    for keyword in keywords:
        if keyword.name == "GRIDUNIT":
            unit, relative = _words(keyword, 2)
            with about(f"{keyword.place()}: GRIDUNIT"):
                frame.grid_unit, frame.is_on_map = unit_named(unit or "METRES"), is_map_relative(relative)
        elif keyword.name == "MAPUNITS":
            (unit,) = _words(keyword, 1)
            with about(f"{keyword.place()}: MAPUNITS"):
                frame.map_unit = unit_named(unit or "METRES")
        elif keyword.name == "MAPAXES":
            points = [number(keyword, keyword.records[0], word or None) for word in _words(keyword, 6)]
            frame.map_axes = np.reshape(points, (3, 2))
    return frame
