"""Reads grids, in one unit on all three axes, and grid properties. Each format has a module of its own."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from grf_plugin.errors import GrfError, about, unknown
from grf_plugin.findings import held_back, warn
from grf_plugin.grids.box import Box
from grf_plugin.grids.cornerpoint import CornerPoint
from grf_plugin.grids.geometry import Geometry, LengthUnit, conversion
from grf_plugin.grids.xtgeo_adapter import is_xtgeo
from grf_plugin.io.array_files import open_npy, read_gslib, read_zarr
from grf_plugin.io.eclipse.deck_arrays import read_deck_property
from grf_plugin.io.eclipse.deck_grid import deck_grid
from grf_plugin.io.eclipse.deck_text import Deck
from grf_plugin.io.eclipse.egrid import read_egrid
from grf_plugin.io.eclipse.mixed_units import Units, units_of, warn_if_mixed
from grf_plugin.io.eclipse.results import read_result
from grf_plugin.io.file_kinds import kind_of
from grf_plugin.io.libraries import xtgeo_reading
from grf_plugin.io.maps import map_format, read_map, surface_grid
from grf_plugin.io.property_values import PropertyValues, choose, with_code_names
from grf_plugin.io.roff import read_roff_grid, read_roff_property
from grf_plugin.io.text import find_file


def read_grid(grid: Any, folder: Path = Path(), length_unit: Literal["m", "ft"] | None = None) -> Geometry:
    """The geometry of a grid.

    From a file name, an xtgeo grid or surface, or a box. A grid is converted to `length_unit`; the others are in it.
    """
    if length_unit not in (None, "m", "ft"):
        raise GrfError(unknown("length_unit", length_unit, ("m", "ft")))
    if isinstance(grid, str | os.PathLike):
        path = find_file(os.fspath(grid), folder)
        if not _is_map(path):
            with held_back():
                return grid_from_file(path, length_unit)
        grid = read_map(path)
    if isinstance(grid, Box | Mapping) or is_xtgeo(grid, "RegularSurface"):
        box = Box.model_validate(grid) if isinstance(grid, Box | Mapping) else surface_grid(grid)
        return box.with_unit(length_unit) if length_unit else box
    if not is_xtgeo(grid, "Grid"):
        raise GrfError(f"a grid is an xtgeo.Grid, a surface, a file name or a box, not {type(grid).__name__}")
    return grid_from_object(grid, length_unit)


def _is_map(path: Path) -> bool:
    """An HDF file is taken for a grid, as its start does not tell."""
    return map_format(path) not in (None, "hdf")


def read_property(
    path: Path, name: str | None, geometry: Geometry, date: str | None = None
) -> PropertyValues:
    """One property in a file of any format. `geometry` gives the shape to formats that do not store it."""
    kind = kind_of(path)
    if kind == "eclipse":
        return with_code_names(read_result(path, name, date, geometry), path)
    if date is not None:
        raise GrfError(f"{path} has no dates. Remove 'date', or give a restart file")
    if kind == "npy":
        return with_code_names(PropertyValues(open_npy(path)), path)
    if kind == "zarr":
        return read_zarr(path, name)
    if kind == "gslib":
        return with_code_names(read_gslib(path, name), path)
    if kind == "deck":
        if map_format(path):
            raise GrfError(f"{path} is a map. For a mean or std, write {{map: {path.name}}}")
        with held_back():
            return with_code_names(read_deck_property(path, name, geometry), path)
    if kind == "roff":
        return read_roff_property(path, name)
    with xtgeo_reading(path, "a grid property") as xtgeo:
        chosen = choose(path, name, xtgeo.list_gridproperties(path, fformat=kind))
        found = xtgeo.gridproperty_from_file(path, name=chosen, fformat=kind)
    return PropertyValues(found.values, found.codes or {})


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
    return replace(grid, unit=unit, names_unit=bool(units.unit or wanted))
