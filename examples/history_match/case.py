"""Writes what is known of a truth into the working directory: its well logs, and its rates and pressures."""

import datetime
from pathlib import Path

import numpy as np
import resfo
from truth import CENTRES

# The wells' columns (i, j), counted from 0, and the dates, as in FIELD.DATA
PRODUCERS = {"P1": (3, 3), "P2": (21, 3), "P3": (12, 12), "P4": (3, 21), "P5": (21, 21)}
INJECTORS = {"I1": (12, 3), "I2": (3, 12), "I3": (21, 12), "I4": (12, 21)}
WELLS = PRODUCERS | INJECTORS
START = datetime.date(2020, 1, 1)
DATES = [datetime.date(year, 1, 1) for year in range(2021, 2026)]

LOGS = {"PORO": "UNK lin", "PERMX": "UNK lin", "FACIES": "DISC 0 SILT 1 SAND"}
# What is observed at each date: the producers' oil and water rates, and the injectors' pressures.
SERIES = [(vector, well) for vector in ("WOPR", "WWPR") for well in PRODUCERS]
SERIES += [("WBHP", well) for well in INJECTORS]
RATE_ERROR = 0.1  # a share of the rate
LEAST_RATE_ERROR = 5.0  # m3/day
PRESSURE_ERROR = 2.0  # bar
RADIUS = 400  # m. ERT's taper is 0.2 there, near the next well, and 0 from twice as far, the facies' range


def write_properties(truth, folder):
    """GRDECL files, as the deck includes them."""
    for name, values in truth.items():
        path = folder / f"{name}.grdecl"
        np.savetxt(path, values.ravel(order="F"), "%.7g", header=name, footer="/", comments="")


def write_wells(truth):
    """An RMS well file for each well, with a sample in each cell."""
    Path("wells").mkdir()
    for name, column in WELLS.items():
        rows = np.column_stack([CENTRES[column], *(truth[log][column] for log in LOGS)])
        header = ["1.0", "Unknown", f"{name} {rows[0, 0]} {rows[0, 1]} 0", str(len(LOGS))]
        header += [f"{log} {kind}" for log, kind in LOGS.items()]
        np.savetxt(f"wells/{name}.w", rows, ["%.6f"] * 5 + ["%d"], header="\n".join(header), comments="")


def responses(folder):
    """What Flow found in a folder, as [series, date]."""
    index = {keyword.strip(): values for keyword, values in resfo.read(folder / "FIELD.SMSPEC")}
    vectors, wells = (np.char.strip(index[key].astype(str)).tolist() for key in ("KEYWORDS", "WGNAMES"))
    columns = list(zip(vectors, wells, strict=True))
    steps = [values for keyword, values in resfo.read(folder / "FIELD.UNSMRY") if keyword.strip() == "PARAMS"]
    by_day = {float(step[vectors.index("TIME")]): step for step in steps}
    at_dates = np.array([by_day[(date - START).days] for date in DATES], float)
    return at_dates[:, [columns.index(series) for series in SERIES]].T


def write_observations(true_responses, random):
    """Adds noise, and writes ERT's file. Returns the observations and their errors, as [series, date]."""
    is_pressure = np.array([[vector == "WBHP"] for vector, _ in SERIES])
    errors = np.where(is_pressure, PRESSURE_ERROR, np.maximum(RATE_ERROR * true_responses, LEAST_RATE_ERROR))
    observed, errors = random.normal(true_responses, errors).round(1), errors.round(1)
    entries = []
    for (series, step), value in np.ndenumerate(observed):
        vector, well = SERIES[series]
        east, north, _ = CENTRES[WELLS[well]][0]
        entries.append(
            f"SUMMARY_OBSERVATION {vector}_{well}_{DATES[step].year} {{\n"
            f"  KEY = {vector}:{well}; DATE = {DATES[step]}; VALUE = {value}; ERROR = {errors[series, step]};\n"
            f"  LOCALIZATION {{ EAST = {east:g}; NORTH = {north:g}; RADIUS = {RADIUS}; }};\n"
            "};\n"
        )
    Path("observations.txt").write_text("".join(entries))
    return observed, errors
