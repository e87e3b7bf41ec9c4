"""Grids, through xtgeo."""

from __future__ import annotations

import contextlib
import logging
import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from grf_plugin.errors import GrfError
from grf_plugin.fields.cornerpoint import CornerPoint
from grf_plugin.fields.geometry import Box, Geometry
from grf_plugin.io.text import find_file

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


def read_grid(grid: Any, folder: Path = Path()) -> Geometry:
    """From a file name, an xtgeo grid, or a box."""
    if isinstance(grid, Box | Mapping):
        return Box.model_validate(grid)
    if isinstance(grid, str | os.PathLike):
        path = find_file(os.fspath(grid), folder)
        with xtgeo_reading(path, "a grid") as xtgeo:
            try:
                grid = xtgeo.grid_from_file(path)
            except Exception:
                if path.suffix.lower() not in _GRID_FORMATS:
                    raise
                grid = xtgeo.grid_from_file(path, fformat=_GRID_FORMATS[path.suffix.lower()])
    if not hasattr(grid, "get_actnum"):
        raise GrfError(f"a grid is an xtgeo.Grid, a file name or a box, not {type(grid).__name__}")
    return CornerPoint(grid)
