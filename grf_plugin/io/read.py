"""Grids and grid properties, through xtgeo."""

from __future__ import annotations

import contextlib
import logging
import os
import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from grf_plugin.errors import GrfError, unknown
from grf_plugin.grids.box import Box
from grf_plugin.grids.cornerpoint import CornerPoint
from grf_plugin.grids.geometry import Geometry
from grf_plugin.grids.objects import is_xtgeo
from grf_plugin.io.text import find_file
from grf_plugin.model.base import fold

_GRID_FORMATS = {
    ".roff": "roff",
    ".roffasc": "roffasc",
    ".egrid": "egrid",
    ".fegrid": "fegrid",
    ".grdecl": "grdecl",
    ".bgrdecl": "bgrdecl",
}


@contextlib.contextmanager
def xtgeo_reading(path: Path, kind: str) -> Iterator[Any]:
    """Give xtgeo, and turn whatever it raises on a bad file into one message."""
    import xtgeo

    logger = logging.getLogger("xtgeo")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield xtgeo
    except (GrfError, MemoryError):
        raise
    except Exception as error:
        reason = (str(error).strip().splitlines() or [type(error).__name__])[0][:200]
        raise GrfError(
            f"{path} cannot be read as {kind} ({reason}). Check the file, or export it again"
        ) from None
    finally:
        logger.setLevel(level)


def read_grid(grid: Any, folder: Path = Path(), length_unit: Literal["m", "ft"] | None = None) -> Geometry:
    """From a file name, an xtgeo grid, or a box."""
    if isinstance(grid, Box | Mapping):
        box = Box.model_validate(grid)
        return box.with_unit(length_unit) if length_unit else box
    if isinstance(grid, str | os.PathLike):
        path = find_file(os.fspath(grid), folder)
        with xtgeo_reading(path, "a grid") as xtgeo:
            try:
                grid = xtgeo.grid_from_file(path)
            except Exception:
                if path.suffix.lower() not in _GRID_FORMATS:
                    raise
                grid = xtgeo.grid_from_file(path, fformat=_GRID_FORMATS[path.suffix.lower()])
    if not is_xtgeo(grid, "Grid"):
        raise GrfError(f"a grid is an xtgeo.Grid, a file name or a box, not {type(grid).__name__}")
    return CornerPoint(grid)


def read_property(path: Path, name: str | None, geometry: Geometry) -> Any:
    """An xtgeo.GridProperty, or an array from a .npy file."""
    suffix = path.suffix.lower()
    if suffix == ".npy":
        try:
            return np.load(path, mmap_mode="r", allow_pickle=False)
        except (OSError, ValueError, EOFError) as error:
            raise GrfError(
                f"{path} cannot be read as an array ({error}). Save it again with numpy.save"
            ) from None
    with xtgeo_reading(path, "a grid property") as xtgeo:
        names, extra = _property_names(xtgeo, path), {}
        if name is None and len(names) != 1:
            choices = ", ".join(names[:40]) or "none"
            raise GrfError(
                f"{path} holds {len(names)} properties ({choices}). Pick one: {{property: ..., name: ...}}"
            )
        chosen = next((own for own in names if name is None or fold(own) == fold(name)), None)
        if chosen is None:
            raise GrfError(f"{path}: {unknown('property', name, names)}")
        if suffix in (".grdecl", ".bgrdecl", ".init"):  # these do not store their shape
            is_box = not isinstance(geometry, CornerPoint)
            grid = xtgeo.create_box_grid(geometry.dimensions) if is_box else getattr(geometry, "grid", None)
            extra = {"grid": grid, "fformat": suffix[1:]}
        return xtgeo.gridproperty_from_file(path, name=chosen, **extra)


def _property_names(xtgeo: Any, path: Path) -> list[str]:
    if path.suffix.lower() == ".grdecl":
        words = re.findall(rb"^([A-Za-z]\w*)[ \t\r]*(?:--.*)?$", path.read_bytes(), re.MULTILINE)
        return [word.decode() for word in words if word not in (b"ECHO", b"NOECHO")]
    if path.suffix.lower() == ".bgrdecl":
        import resfo

        return [entry.read_keyword().strip() for entry in resfo.lazy_read(path)]
    return list(xtgeo.list_gridproperties(path))
