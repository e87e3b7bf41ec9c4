"""The grid of a deck, corner-point or block-centred."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from grf_plugin.errors import GrfError, about, cell_name
from grf_plugin.grids.geometry import LengthUnit
from grf_plugin.io.eclipse.block_centred import BLOCK_KEYWORDS, Blocks, first_mentions
from grf_plugin.io.eclipse.deck_arrays import (
    Cells,
    cell_array,
    dual_porosity,
    global_keywords,
    refuse_other_edits,
    stated_dimensions,
)
from grf_plugin.io.eclipse.deck_numbers import array_values, number
from grf_plugin.io.eclipse.deck_text import LOCAL_GRIDS, Deck, Keyword
from grf_plugin.io.eclipse.grid import (
    LARGEST_COORDINATE,
    EclipseGrid,
    Frame,
    is_map_relative,
    pillar_values,
    unit_named,
)
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.memory import require_memory

_SYSTEMS: dict[str, LengthUnit] = {"METRIC": "m", "PVT-M": "m", "FIELD": "ft", "LAB": "cm"}
_USE_EGRID = "Use the EGRID file that the simulator writes"
_REFUSED = {
    "GDFILE": "takes the grid from another file. Give that file as the grid",
    **dict.fromkeys(("ADDZCORN", "EQLZCORN"), f"moves corners, and is not followed. {_USE_EGRID}"),
    **dict.fromkeys(("RADIAL", "SPIDER"), "makes a radial grid. Use a corner-point or block-centred grid"),
}
_PORE_VOLUME_LIMITS = ("MINPV", "MINPORV", "MINPVV")
_BYTES_PER_CELL = 200  # eight corners, parsed as 64-bit numbers and then reordered


def deck_grid(deck: Deck) -> EclipseGrid:
    """The grid that a deck describes: by COORD and ZCORN if it has them, else by the sizes of its cells."""
    keywords = global_keywords(deck)
    for keyword in keywords:
        _refuse_what_changes_geometry(keyword)
    cells = _cells(deck, keywords)
    with about(deck.path):
        needed = _BYTES_PER_CELL * math.prod(cells.shape)
        require_memory(needed, f"a grid of {cells.shape} cells", "Check its size")
    has_corners = any(keyword.name in ("COORD", "ZCORN") for keyword in keywords)
    blocks = Blocks(keywords, cells) if first_mentions(keywords) and not has_corners else None
    if blocks:
        coord, zcorn = blocks.coord(), blocks.zcorn()
    else:
        coord = _coordinates(deck, keywords, "COORD", pillar_values(cells.shape), pillar_values(cells.matrix))
        zcorn = _coordinates(deck, keywords, "ZCORN", 8 * math.prod(cells.shape), 8 * math.prod(cells.matrix))
    actnum = _actnum(deck, keywords, cells)
    grid = EclipseGrid(cells.matrix, coord, zcorn, actnum.ravel(order="F"), _frame(keywords), cells.is_dual)
    _settle_unit(grid, keywords)
    if blocks:
        grid.losses += blocks.losses(actnum > 0, grid.frame.file_unit)
        grid.notes += blocks.notes()
    if dual := dual_porosity(keywords):
        grid.notes.append(
            f"{dual.cited()} counts each layer twice: the field is made on the matrix's {cells.matrix[2]} layers"
        )
    for keyword in {keyword.name: keyword for keyword in reversed(deck.keywords)}.values():
        where = keyword.cited()
        if keyword.name in (*LOCAL_GRIDS, "COARSEN"):
            grid.losses.append(f"{where} is left out: the field is made on the global grid's own cells")
        elif keyword.name in _PORE_VOLUME_LIMITS:
            grid.notes.append(f"{where} is not applied: cells that it would make inactive get values too")
        elif keyword.name in BLOCK_KEYWORDS and has_corners:  # exporters also write these as properties
            grid.notes.append(f"{where} is not used: COORD and ZCORN place the cells")
    return grid


def _settle_unit(grid: EclipseGrid, keywords: Sequence[Keyword]) -> None:
    """Give the grid the deck's unit if it has no GRIDUNIT, and say where a unit is in doubt."""
    frame, system = grid.frame, _system_unit(keywords)
    frame.grid_unit = frame.grid_unit or system
    if system not in (None, frame.grid_unit):
        grid.notes.append(f"the deck is in {system}, but its GRIDUNIT is {frame.grid_unit}, which counts")
    # OPM takes such an origin in metres from a deck, and in the grid's unit from an EGRID, as xtgeo does.
    if frame.map_axes is not None and frame.assumes_map_unit and frame.map_axes[1].any():
        axes = next(keyword for keyword in reversed(keywords) if keyword.name == "MAPAXES")
        grid.losses.append(
            f"{axes.cited()} has no MAPUNITS. Its origin is taken to be in {frame.file_unit}, as the grid is; "
            "if it is in m, the grid lies in the wrong place. Add MAPUNITS"
        )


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


def _cells(deck: Deck, keywords: Sequence[Keyword]) -> Cells:
    stated = list(stated_dimensions(keywords))
    if not stated:
        raise GrfError(f"{deck.path} cannot be read as a grid: it has no SPECGRID or DIMENS. Add one")
    first, shape = stated[0]
    for keyword, other in stated:
        if other != shape:
            raise keyword.error(f"is {other}, but {first.name} ({first.place()}) is {shape}. Correct one")
    if (dual := dual_porosity(keywords)) and shape[2] % 2:
        raise dual.error(
            f"needs the layers twice, for matrix and fractures, but {first.name} has {shape[2]}. Correct one"
        )
    return Cells(shape, dual is not None)


def _coordinates(deck: Deck, keywords: Sequence[Keyword], name: str, count: int, kept: int) -> Array:
    """The first `kept` of the `count` values of COORD or ZCORN. If it is given twice, the last counts."""
    given = [keyword for keyword in keywords if keyword.name == name]
    if not given:
        raise GrfError(f"{deck.path} cannot be read as a grid: it has no {name}. Add it, or INCLUDE it")
    values = array_values(given[-1], count, "the whole grid", fewer=[kept])[0][:kept]
    if not (np.abs(values) < LARGEST_COORDINATE).all():
        raise given[-1].error("has values that are left out or not finite. Give a number for each")
    return values.astype(np.float32)


def _actnum(deck: Deck, keywords: Sequence[Keyword], cells: Cells) -> Array:
    """ACTNUM as an EGRID has it: with dual porosity, 1 for an active matrix plus 2 for active fractures."""
    actnum = cell_array(keywords, "ACTNUM", cells)
    if actnum is None:
        actnum = np.ones(cells.shape, np.int32, order="F")
    is_bad = ~((actnum == np.round(actnum)) & (np.abs(actnum) <= np.iinfo(np.int32).max))
    if is_bad.any():
        cell = cell_name(np.argwhere(is_bad)[0])
        raise GrfError(f"{deck.path}: ACTNUM is {actnum[is_bad][0]:g} in {cell}. Give 0 or 1")
    if cells.is_dual:
        matrix, fractures = np.split(actnum > 0, 2, axis=2)
        return np.asarray(matrix + 2 * fractures)
    return actnum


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
                own, frame.is_on_map = unit_named(unit or "METRES"), is_map_relative(relative)
            if frame.grid_unit not in (None, own):
                raise keyword.error(
                    f"gives lengths in {own}, but an earlier one in {frame.grid_unit}. Keep one"
                )
            frame.grid_unit = own
        elif keyword.name == "MAPUNITS":
            (unit,) = _words(keyword, 1)
            with about(f"{keyword.place()}: MAPUNITS"):
                frame.map_unit = unit_named(unit or "METRES")
        elif keyword.name == "MAPAXES":
            points = [number(keyword, keyword.records[0], word or None) for word in _words(keyword, 6)]
            frame.map_axes = np.reshape(points, (3, 2))
    return frame
