"""Writes small wells, and blocks them."""

from pathlib import Path

import numpy as np

import grf_plugin as grf
from grf_plugin.data.blocking import block_data
from grf_plugin.findings import RegionName, collected, emit
from grf_plugin.grids.extent import Extent
from grf_plugin.grids.zones import zones_of
from grf_plugin.io.file_sources import FileSources

BOX = grf.Box(shape=(12, 10, 4), spacing=(50, 50, 2), origin=(0, 0, 1000))
VARIOGRAM = {"type": "exponential", "main_range": 200, "vertical_range": 3}
FOOT = 0.3048


def saved(text, name="data.txt"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def blocked(*sources, grid=BOX, name="PORO", **settings):
    """The values by cell, counted from 1, and the notes."""
    field = grf.FieldConfig(name=name, variogram=VARIOGRAM, data=sources, **settings)
    files = FileSources(grid)
    readings = ((source, files.samples(source, name)) for source in field.data)
    everywhere = [Extent(name, RegionName(zone.name), zone, None, None) for zone in zones_of(grid)]
    with collected() as findings:
        data, _ = block_data(name, field.average, readings, everywhere)
    emit(*findings)
    notes = [own.text for own in findings if not own.is_warning]
    cells = map(tuple, (data.cells + 1).tolist())
    return dict(zip(cells, data.values.round(9).tolist(), strict=True)), "\n".join(notes)


def las(curves, well="A-1", header="", name=None):
    """A LAS file. A curve's key is its line, such as "DEPT.m"; a number stands for all its rows."""
    lines = [
        "~Version",
        "VERS. 2.0 :",
        "WRAP. NO :",
        "~Well",
        "NULL. -999.25 :",
        f"WELL. {well} :",
        header,
        "~Curve",
    ]
    lines += [curve if ":" in curve else f"{curve} :" for curve in curves]
    rows = np.column_stack(np.broadcast_arrays(*curves.values())).tolist()
    return saved("\n".join([*lines, "~A", *(" ".join(map(str, row)) for row in rows)]), name or f"{well}.las")
