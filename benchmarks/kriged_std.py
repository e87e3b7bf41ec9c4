"""`krige` with a standard deviation, beside release 0.1.0, whose result is exact. That peer takes minutes."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.common import Case, released, scratch, table

SHAPE, DATA, SAMPLE = (127, 127, 100), 2000, 20_000
KRIGE = """
import pickle, time, numpy as np, xtgeo, grf_plugin as grf
box, field = pickle.load(open("case.pickle", "rb"))
start = time.perf_counter()
std = grf.krige(box, field, std=True)[1]
print(time.perf_counter() - start)
np.save("std.npy", std.values.filled(np.nan))"""


def field_with_data(case, along_wells, count=DATA):
    random, layers = np.random.default_rng(1), case.shape[2]
    cells = random.choice(np.prod(case.shape), count, replace=False)
    if along_wells:
        columns = random.choice(np.prod(case.shape[:2]), count // layers, replace=False)
        cells = (layers * columns[:, None] + np.arange(layers)).ravel()
    points = dict(zip("IJK", np.array(np.unravel_index(cells, case.shape)) + 1, strict=True))
    points["Z"] = case.prepare().draw(99).ravel()[cells]
    return {"name": "Z", "variogram": case.variogram, "data": [{"points": points}]}


def krige(case, field, environment=None):
    """Seconds and the std, from a new process."""
    with scratch():
        Path("case.pickle").write_bytes(pickle.dumps((case.lattice, field)))
        done = subprocess.run([sys.executable, "-c", KRIGE], env=environment, check=True, capture_output=True)
        return float(done.stdout), np.load("std.npy")


def largest_error(case, field, std):
    """As a share of the exact std, in a sample of the cells without data."""
    import grf_plugin as grf

    (system,) = grf.Simulation(case.lattice, field)._layout.systems.values()
    kriging = system.conditioner.kriging
    cells = np.random.default_rng(2).integers(case.shape, size=(SAMPLE, 3))
    sums = [kriging.latents[0].alone(run) for run in np.array_split(cells, 40)]
    exact = np.sqrt(np.concatenate([kriging.variance(own, kriging.with_data(own)) for own in sums]))
    return float(np.abs(std[*cells.T][exact > 1e-5] / exact[exact > 1e-5] - 1).max())


def main(shape=SHAPE):
    """0.1.0 runs once: its time depends on the numbers of cells and data, and hardly on the rest."""
    row = table("type", "data", "grf-plugin, s", "0.1.0, s", "times as fast", "largest error, %")
    peer = None
    for kind in ("spherical", "exponential"):
        case = Case(kind, (2000, 1000, 10), 30, shape, (50, 50, 1))
        for along_wells in (False, True):
            field = field_with_data(case, along_wells)
            ours, std = krige(case, field)
            error = largest_error(case, field, std)
            if peer is None:
                with released("0.1.0") as environment:
                    peer, exact = krige(case, field, environment)
                error = float(np.abs(std[exact > 1e-5] / exact[exact > 1e-5] - 1).max())
            row(kind, "along wells" if along_wells else "scattered", ours, peer, peer / ours, 100 * error)
    print(f"\n0.1.0 ran the first row, whose error is over all cells. The others' is over {SAMPLE:,} cells.")
