"""Corner-point grids from files and from xtgeo, in one unit on all three axes."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from grf_plugin.errors import GrfError, about
from grf_plugin.findings import warn
from grf_plugin.grids.cornerpoint import CornerPoint
from grf_plugin.grids.units import LengthUnit, conversion
from grf_plugin.io.eclipse.deck_grid import deck_grid
from grf_plugin.io.eclipse.deck_text import Deck
from grf_plugin.io.eclipse.egrid import read_egrid
from grf_plugin.io.eclipse.mixed_units import Units, units_of, warn_if_mixed
from grf_plugin.io.file_kinds import kind_of
from grf_plugin.io.libraries import xtgeo_reading
from grf_plugin.io.roff import read_roff_grid


def grid_from_file(path: Path, wanted: LengthUnit | None) -> CornerPoint:
    """The grid in a file of any format, in the `wanted` unit or else its own."""
    kind, files = kind_of(path), {}
    if kind in ("npy", "zarr", "gslib"):
        raise GrfError(f"{path} holds values and no grid. Give a ROFF, EGRID or GRDECL grid, or a box")
    if kind not in ("deck", "eclipse"):
        if kind == "roff":
            grid = read_roff_grid(path)
        else:
            with xtgeo_reading(path, "a grid") as xtgeo:
                grid = CornerPoint.of(xtgeo.grid_from_file(path, fformat=kind))
        warn_if_mixed(grid, str(path))
        return _in_unit(grid, Units(None), wanted)

    if kind == "deck":
        with about(f"{path.name} cannot be read as a grid"):
            deck = Deck(path, before="EDIT")
        source, files = deck_grid(deck), {f"grid: {name}": file for name, file in deck.files.items()}
        del deck  # its text is larger than the grid
    else:
        source = read_egrid(path)
    with about(path):
        grid, frame = source.placed(), source.frame
    for loss in source.losses + source.gaps():
        warn(loss, path)
    warn_if_mixed(grid, str(path))
    units = Units(frame.unit if frame.grid_unit or frame.map_unit else None)
    return _in_unit(replace(grid, notes=source.notes + frame.notes(), files=files), units, wanted)


def grid_from_object(original: Any, wanted: LengthUnit | None) -> CornerPoint:
    """An xtgeo.Grid, in the `wanted` unit or else its own."""
    units = units_of(original, grid := CornerPoint.of(original))
    if units.depth_factor != 1:
        note = f"xtgeo gave the depths in another unit than x and y; all three are put in {units.unit}"
        grid = replace(grid, notes=[note])
    return _in_unit(grid, units, wanted)


def _in_unit(grid: CornerPoint, units: Units, wanted: LengthUnit | None) -> CornerPoint:
    own = units.unit or "m"
    unit = wanted or own
    if unit != own:
        grid = replace(grid, notes=[*grid.notes, f"the grid is converted from {own} to {unit} (length_unit)"])
        if units.unit is None:
            warn(
                f"the grid names no unit, so it is taken to be in m and converted to {unit}. "
                f"If it is in {unit} already, remove length_unit"
            )
    if unit != own or units.depth_factor != 1:  # into new arrays: the old may be the user's
        factor = conversion(own, unit)
        depths = np.multiply(grid.depths, factor * units.depth_factor, dtype=float).astype(np.float32)
        grid = replace(grid, pillars=grid.pillars * factor, depths=depths)
    return replace(grid, unit=unit)
