"""100 realizations of "geomodel" to ROFF, whole process, from a grid file. Needs 4 GB of disk."""

import json
import shutil
import sys
from pathlib import Path

import xtgeo

from benchmarks.common import CASES, GRF, process, scratch, seconds, table

SCRIPT = """
import os, gaussianfft, xtgeo
grid = xtgeo.grid_from_file("grid.roff")
variogram = gaussianfft.variogram("general_exponential", 2000, 1000, 10, azimuth=30)
prop = xtgeo.GridProperty(grid, name="PORO")
os.mkdir("out")
for number in range(100):
    values = gaussianfft.simulate(variogram, 200, 50, 400, 50, 100, 1).reshape(grid.dimensions, order="F")
    prop.values = 0.22 + 0.04 * values
    prop.to_file(f"out/{number}.roff")
"""


def main():
    case = CASES["geomodel"]
    field = {"name": "PORO", "variogram": case.variogram, "mean": 0.22, "std": 0.04}
    with scratch():
        xtgeo.create_box_grid(case.shape, increment=case.spacing).to_file("grid.roff")
        Path("job.json").write_text(
            json.dumps({"grid": "grid.roff", "seed": 1, "realizations": 100, "fields": [field]})
        )
        peer = seconds(lambda: process(sys.executable, "-c", SCRIPT))
        row = table("command", "seconds", "ratio")
        row("a script of gaussianfft and xtgeo", peer, 1)
        for flags in ([], ["--workers", "2"]):
            shutil.rmtree("out")
            ours = seconds(lambda flags=flags: process(*GRF, "run", "job.json", *flags))
            row(f"`{' '.join(['grf run', *flags])}`", ours, peer / ours)
