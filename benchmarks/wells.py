"""Placing and blocking 1,000 deviated wells of 10,000 samples, beside reading their files."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import xtgeo

from benchmarks.common import CASES, scratch, seconds, table
from grf_plugin.data.blocking import block_data
from grf_plugin.findings import RegionName, collected
from grf_plugin.grids.extent import Extent
from grf_plugin.grids.zones import zones_of
from grf_plugin.io.file_sources import FileSources
from grf_plugin.io.read import read_grid
from grf_plugin.io.wells.files import read_wells
from grf_plugin.settings.data import DataSource

WELLS, SAMPLES = int(os.environ.get("WELLS", 1000)), 10_000
HEADER = (
    "~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :\nWELL. {} :\n~C\nDEPT.m :\nGR.gAPI :\nPORO.v/v :\n~A"
)
# By the measured depths of their logs. The wells land in the grid at 2,000 m, and go on at 88° to 90°.
LOGS = {"from the overburden down": (700, 2224), "all in the reservoir": (2000, 3524)}


def write_inputs(first, last):
    case, random = CASES["zone"], np.random.default_rng(0)
    grid = xtgeo.create_box_grid(case.shape, (460e3, 5930e3, 1700), increment=case.spacing, rotation=30)
    x, y, _ = np.moveaxis(grid._coordsv[:, :, :3], 2, 0)
    grid._zcornsv += (3 * np.sin(x / 400) * np.cos(y / 600))[:, :, None, None].astype(np.float32)
    grid.to_file("grid.roff")
    md, logged = np.arange(0, 3601, 30.0), np.linspace(first, last, SAMPLES)
    inclination = np.interp(md, [1200, 2000, 3600], [0, 88, 90])
    surveys = [
        pd.DataFrame({"Well": f"W{n}", "MD": md, "INC": inclination, "AZI": random.uniform(0, 360)})
        for n in range(WELLS)
    ]
    pd.concat(surveys).to_csv("surveys.csv", index=False)
    east, north = np.array([x.mean(), y.mean()])[:, None] + random.uniform(-300, 300, (2, WELLS))
    names = [f"W{n}" for n in range(WELLS)]
    pd.DataFrame({"Well": names, "X": east, "Y": north, "KB": 10}).to_csv("heads.csv", index=False)
    for name in names:
        rows = np.column_stack([logged, random.uniform(20, 120, SAMPLES), random.uniform(0.05, 0.3, SAMPLES)])
        lines = "\n".join(map("%.4f %.2f %.4f".__mod__, map(tuple, rows.tolist())))
        Path(f"{name}.las").write_text(f"{HEADER.format(name)}\n{lines}\n")


def measure():
    grid = read_grid("grid.roff")
    sources, made = FileSources(grid), []
    source = DataSource(wells="*.las", surveys="surveys.csv", heads="heads.csv")
    extents = [Extent("PORO", RegionName(zone.name), zone, None, None) for zone in zones_of(grid)]

    def read():
        for _, log in read_wells(sources.files, source.wells):
            log.read(0), log.read(2)

    def place_and_block():  # the files are read already
        with collected():
            made.extend(
                block_data("PORO", "arithmetic", [(source, sources.samples(source, "PORO"))], extents)
            )

    return seconds(read), seconds(place_and_block), len(made[1].data), len(made[0])


def main():
    row = table("logs", "samples in the grid", "cells", "reading, s", "placing and blocking, s", "ratio")
    for name, depths in LOGS.items():
        with scratch():
            write_inputs(*depths)
            reading, blocking, samples, cells = measure()
        row(name, f"{samples:,}", f"{cells:,}", reading, blocking, blocking / reading)
