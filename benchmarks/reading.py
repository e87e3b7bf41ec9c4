"""Text ROFF beside GRDECL, for one grid and its properties as xtgeo writes them. Times are CPU seconds."""

import functools
import time
from pathlib import Path

import numpy as np
import xtgeo

from benchmarks.common import CASES, in_turn, scratch, table
from grf_plugin.io.read import read_grid, read_property


def written():
    """Yield each case's name, and the function that reads it, once it is in the files a.roffasc and a.grdecl."""
    case, random = CASES["zone"], np.random.default_rng(0)
    grid = xtgeo.create_box_grid(case.shape, (460e3, 5930e3, 1700), increment=case.spacing, rotation=30)
    # Every node is faulted, which gives ROFF the most depths to hold.
    grid._zcornsv += random.random((*grid._zcornsv.shape[:2], 1, 4), np.float32)
    grid._actnumsv[:10] = 0
    grid.to_file("a.roffasc", fformat="roff_ascii")
    grid.to_file("a.grdecl", fformat="grdecl")
    geometry = read_grid("a.grdecl")
    yield "grid", read_grid
    for name, values in (
        ("PORO", random.random(case.shape, np.float32)),
        ("FACIES", random.integers(0, 4, case.shape)),
    ):
        found = xtgeo.GridProperty(grid, name=name, values=values, discrete=name == "FACIES")
        found.to_file("a.roffasc", fformat="roff_ascii")
        found.to_file("a.grdecl", fformat="grdecl")
        yield name, functools.partial(read_property, name=name, geometry=geometry)


def main():
    row = table("file", "text ROFF, MB", "GRDECL, MB", "text ROFF, s", "GRDECL, s", "ratio")
    paths = Path("a.roffasc"), Path("a.grdecl")
    with scratch():
        for name, read in written():
            readings = (functools.partial(read, path) for path in paths)
            roff, grdecl = in_turn(*readings, rounds=5, clock=time.process_time)
            row(name, *(path.stat().st_size / 1e6 for path in paths), roff, grdecl, roff / grdecl)
