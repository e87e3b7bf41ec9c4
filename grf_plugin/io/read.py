"""Grids and grid properties. Each format has a module of its own."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from grf_plugin.errors import GrfError, unknown
from grf_plugin.findings import held_back
from grf_plugin.grids.box import Box
from grf_plugin.grids.geometry import Geometry
from grf_plugin.grids.xtgeo_adapter import is_xtgeo
from grf_plugin.io.array_files import open_npy, read_gslib, read_zarr
from grf_plugin.io.code_names import with_code_names
from grf_plugin.io.eclipse.deck_arrays import read_deck_property
from grf_plugin.io.eclipse.results import read_result
from grf_plugin.io.file_kinds import kind_of
from grf_plugin.io.grid_files import grid_from_file, grid_from_object
from grf_plugin.io.libraries import xtgeo_reading
from grf_plugin.io.maps import map_format
from grf_plugin.io.property_values import PropertyValues, choose
from grf_plugin.io.roff import read_roff_property
from grf_plugin.io.text import find_file


def read_grid(grid: Any, folder: Path = Path(), length_unit: Literal["m", "ft"] | None = None) -> Geometry:
    """The geometry of a grid.

    From a file name, an xtgeo grid, or a box. A grid is converted to `length_unit`; a box is in it.
    """
    if length_unit not in (None, "m", "ft"):
        raise GrfError(unknown("length_unit", length_unit, ("m", "ft")))
    if isinstance(grid, Box | Mapping):
        box = Box.model_validate(grid)
        return box.with_unit(length_unit) if length_unit else box
    if isinstance(grid, str | os.PathLike):
        with held_back():
            return grid_from_file(find_file(os.fspath(grid), folder), length_unit)
    if not is_xtgeo(grid, "Grid"):
        raise GrfError(f"a grid is an xtgeo.Grid, a file name or a box, not {type(grid).__name__}")
    return grid_from_object(grid, length_unit)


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
