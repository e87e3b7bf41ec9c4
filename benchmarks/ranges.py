"""Every type from half a cell to 100 times the grid, on 100 x 100 x 40 cells."""

import resource
import warnings

import numpy as np

import grf_plugin as grf
from benchmarks.common import CASES, in_turn, seconds, table
from grf_plugin.gaussianfft import VariogramType

KEYS = ("main_range", "perp_range", "vertical_range", "azimuth", "dip")
SWEEP = [
    *((r, r, max(0.4 * r, 0.5), 0, 0) for r in (0.5, 3, 30, 100, 300, 1000, 10000)),
    *((a, b, c, 90, 0) for a in (0.5, 30, 10000) for b in (0.5, 30, 10000) for c in (0.5, 10, 4000)),
    *((r, r / 2, c, 30, 0) for r in (2, 20, 100, 10000) for c in (0.5, 5, 4000)),
    *((r, r / 100, r / 100, 30, 20) for r in (50, 150, 400, 1000, 3000, 10000)),
    *((r, r, r / 100, 30, 20) for r in (50, 150, 400, 1000, 3000, 10000)),
    *((r, r / 100, r / 100, 45, 35) for r in (100, 1000)),
]


def first_field(kind, geometry):
    samplers = []

    def make():
        variogram = {"type": kind, **dict(zip(KEYS, geometry, strict=True))}
        samplers.append(grf.prepare({"shape": (100, 100, 40)}, variogram))
        samplers[0].draw(1)

    return seconds(make), samplers[0].error, samplers[0].one_cell_error


def main():
    warnings.simplefilter("always")
    (peer,) = in_turn(CASES["zone"].peer)
    print(f'{len(SWEEP)} variograms of each type. gaussianfft takes {peer:.3f} s on "zone".')
    row = table("type", "slowest first field, s", 'times "zone"', "largest error", "at one cell")
    for kind in VariogramType:
        time, error, one_cell = np.max([first_field(kind.value, geometry) for geometry in SWEEP], axis=0)
        row(kind.value, time, time / peer, f"{error:.4f}", f"{one_cell:.2%}")
    print(f"\nPeak memory of the whole sweep: {resource.getrusage(0).ru_maxrss * 1.024e-3:.0f} MB")
