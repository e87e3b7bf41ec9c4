"""distances: map beside box, on an even corner-point grid and on one with uneven columns and layers."""

import warnings

import numpy as np
import xtgeo

import grf_plugin as grf
from benchmarks.common import CASES, in_turn, table


def grids():
    case = CASES["zone"]
    yield "even", xtgeo.create_box_grid(case.shape, increment=case.spacing, rotation=30)
    uneven = xtgeo.create_box_grid(case.shape, increment=case.spacing)
    for axis in (0, 1):  # the middle third of the columns have half their width
        places = uneven._coordsv[..., axis::3]
        places -= places.clip(*np.quantile(places, [1 / 3, 2 / 3])) / 2
    uneven._zcornsv += (uneven._zcornsv - 40).clip(0)
    yield "uneven", uneven


def main():
    warnings.simplefilter("ignore", grf.GrfWarning)  # of the box on the uneven grid
    row = table("grid", "box, s", "map, s", "ratio", "ratio for a further field", "stated error")
    for name, grid in grids():
        fields = [
            {"name": "Z", "variogram": CASES["zone"].variogram, "distances": own} for own in ("box", "map")
        ]
        ready = [grf.Simulation(grid, field) for field in fields]
        box, on_map = in_turn(*(lambda own=own, grid=grid: grf.simulate(grid, own, seed=1) for own in fields))
        further = in_turn(*(lambda own=own: own.draw(2) for own in ready))
        row(name, box, on_map, on_map / box, further[1] / further[0], f"{ready[1].error:.3f}")
