"""A further realization with a mean or a proportion that varies, beside that of the same job with a fixed one.

The grid and the model are those of "chain", with vertical wells in files. Each time includes the writing.
"""

import contextlib
import io
import logging
import shutil
import time
from pathlib import Path

import numpy as np

import grf_plugin as grf
from benchmarks.common import scratch, table

SHAPE, SPACING, TOP = (92, 146, 66), (50, 50, 1), 1500
FURTHER = 7  # realizations that are timed in each run
CODES = {"SHALE": 0, "SAND": 1, "COAL": 2}


def variogram(kind, main, perp, vertical):
    return {"type": kind, "main_range": main, "perp_range": perp, "vertical_range": vertical, "azimuth": 30}


def porosity(mean):
    return [{"name": "PORO", "variogram": variogram("spherical", 1200, 600, 6), "mean": mean, "std": 0.03}]


def chain(sand=0.5, mean=0.25):
    facies = {
        "name": "FACIES",
        "proportions": {"SHALE": "rest", "SAND": sand, "COAL": 0.2},
        "codes": CODES,
        "rule": ["SHALE", ["SAND", "COAL"]],
        "variograms": [variogram("matern32", 1800, 600, 8), variogram("exponential", 700, 700, 5)],
    }
    poro = porosity(0.12)[0] | {"facies": {"field": "FACIES", "codes": {"SAND": {"mean": mean}}}}
    perm = poro | {"name": "PERM", "distribution": "lognormal", "mean": 100, "std": 80}
    perm |= {"facies": {"field": "FACIES"}, "correlate": {"with": "PORO", "coefficient": 0.7}}
    return [facies, poro, perm]


CASES = {
    "porosity: its mean": (porosity, 0.2, [0.18, 0.22]),
    "chain: the sand's mean porosity": (lambda mean: chain(mean=mean), 0.25, [0.23, 0.27]),
    "chain: the proportion of sand": (chain, 0.5, [0.4, 0.6]),
    "its facies alone: the proportion of sand": (lambda sand: chain(sand)[:1], 0.5, [0.4, 0.6]),
}


def write_wells(grid, fields, count):
    """RMS wells that show a realization of the model, with two samples in each cell."""
    truth = grf.simulate(grid, fields, seed=99)
    logs = [f"{name} DISC 0 SHALE 1 SAND 2 COAL" if name == "FACIES" else f"{name} UNK lin" for name in truth]
    columns = np.random.default_rng(1).choice(SHAPE[0] * SHAPE[1], count, replace=False)
    k = np.arange(2 * SHAPE[2]) / 2 + 0.25
    for number, (i, j) in enumerate(zip(*np.unravel_index(columns, SHAPE[:2]), strict=True)):
        x, y = (i + 0.5) * SPACING[0], (j + 0.5) * SPACING[1]
        values = [own.values.data[i, j, k.astype(int)] for own in truth.values()]
        header = "\n".join(["1.0", "Unknown", f"W{number} {x} {y} 0", str(len(logs)), *logs])
        rows = np.column_stack(np.broadcast_arrays(x, y, TOP + k, *values))
        np.savetxt(f"W{number}.w", rows, "%.8g", header=header, comments="")


class Times(logging.Handler):
    """Notes the clock as each realization is written."""

    def __init__(self, clock):
        super().__init__()
        self.clock, self.times = clock, []

    def emit(self, record):
        if "wrote" in record.getMessage():
            self.times.append(self.clock())


def further(fields, clock, **keys):
    """The median seconds from one realization's end to the next one's."""
    job = {"grid": "grid.roff", "seed": 1, "output": "out/{name}{realization}.roff", **keys}
    job["fields"] = [field | {"data": [{"wells": "*.w"}]} for field in fields]
    log, handler = logging.getLogger("grf_plugin"), Times(clock)
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    with contextlib.redirect_stderr(io.StringIO()):  # on a terminal, a bar would replace the log's lines
        grf.run(job, 1 + FURTHER)
    log.removeHandler(handler)
    shutil.rmtree("out")
    return float(np.median(np.diff(handler.times)))


def main(wells=(20, 100), clock=time.perf_counter):
    import xtgeo

    row = table("what varies", "wells", "varying, s", "fixed, s", "ratio")
    grid = xtgeo.create_box_grid(SHAPE, origin=(0, 0, TOP), increment=SPACING, rotation=0)
    for count in wells:
        for name, (fields, fixed, span) in CASES.items():
            with scratch():
                grid.to_file(Path("grid.roff"))
                write_wells(grid, fields(fixed), count)
                usual = further(fields(fixed), clock)
                varying = further(fields("<VALUE>"), clock, parameters={"VALUE": {"uniform": span}})
                row(name, count, varying, usual, varying / usual)
