"""A realization that takes over from the set-up before it equals a fresh job with its values typed in."""

import gc
import json
from pathlib import Path

import numpy as np
import pytest
import xtgeo

import grf_plugin as grf
from grf_plugin.conditioning import costs, intervals, kriging
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.load import load_job
from grf_plugin.job.records import read_record
from grf_plugin.pipeline import continuous_field
from grf_plugin.pipeline.layout import Layout

pytestmark = pytest.mark.filterwarnings("ignore::grf_plugin.GrfWarning")
SHAPE = (12, 10, 6)
DATA = [{"points": "wells.csv"}]


def variogram(kind="exponential", length=250):
    return {"type": kind, "main_range": length, "vertical_range": 4}


def porosity(**keys):
    return {"name": "PORO", "variogram": variogram(), "mean": 0.2, "std": 0.04, "data": DATA} | keys


def facies(sand, **keys):
    field = {"name": "F", "proportions": {"SHALE": "rest", "SAND": sand, "COAL": 0.2}, "data": DATA}
    return field | {"rule": ["SHALE", ["SAND", "COAL"]], "variograms": [variogram()] * 2} | keys


WITHIN = {"facies": {"field": "F"}}
PERM = porosity(name="PERM", mean=100, std=60, distribution="lognormal", **WITHIN)
PERM |= {"correlate": {"with": "PORO", "coefficient": 0.6}}
# Each has the fields, and rows of the values A and B. A value returns after another, and stays as the other changes.
CASES = {
    "mean and limit": (
        [porosity(mean="<A>", limits=["<B>", None], fill="mean")],
        [(0.2, 0.15), (0.22, 0.15), (0.22, 0.1), (0.2, 0.15)],
    ),
    "the numerical nugget follows the std": (
        [porosity(variogram=variogram("gaussian", "<B>"), std="<A>")],
        [(0.01, 300), (0.5, 300), (0.5, 200)],
    ),
    "errors and a fit": (
        [
            porosity(
                mean={"from": "data", "uncertain": True}, std="<A>", data=[DATA[0] | {"error_std": "<B>"}]
            )
        ],
        [(0.04, 0.01), (0.05, 0.01), (0.05, 0.02)],
    ),
    "facies and properties": (
        [facies("<A>"), porosity(mean="<B>", **WITHIN), PERM],
        [(0.4, 0.2), (0.5, 0.2), (0.5, 0.22)],
    ),
    "a cube, several places and a secondary": (
        [
            facies({"property": "cube_<B>.npy", "mean": "<A>"}, rule=["SHALE", ["SAND", "COAL"], "SHALE"]),
            porosity(correlate={"with": {"property": "cube_<B>.npy"}, "coefficient": 0.5}, **WITHIN),
        ],
        [(0.4, 0), (0.4, 1), (0.3, 1)],
    ),
    "a facies file and a map": (
        [porosity(facies="codes_<A>.npy", mean="map_<B>.gri", distances="map")],
        [(0, 0), (1, 0), (1, 1), (0, 1)],
    ),
}


@pytest.fixture(autouse=True)
def inputs():
    random = np.random.default_rng(1)
    grid = xtgeo.create_box_grid(SHAPE, increment=(50, 50, 1), rotation=0)
    grid.set_subgrids({"upper": 3, "lower": 3})
    grid.to_file("grid.roff")
    cells = [(i, j, k) for i, j in ((2, 2), (3, 2), (9, 4), (5, 8), (11, 9)) for k in range(1, 7)]
    rows = [
        f"{i},{j},{k},{['SHALE', 'SAND', 'COAL'][(i + k // 2) % 3]},{max(random.normal(0.2, 0.04), 0.15)},"
        f"{random.lognormal(4.5, 0.4)}"
        for i, j, k in cells
    ]
    Path("wells.csv").write_text("\n".join(["I,J,K,F,PORO,PERM", *rows]))
    for case in (0, 1):
        np.save(f"cube_{case}.npy", random.uniform(0.2, 0.5, SHAPE))
        np.save(f"codes_{case}.npy", random.integers(2, size=SHAPE))
        xtgeo.RegularSurface(9, 9, 100, 100, values=random.uniform(0.18, 0.22, (9, 9))).to_file(
            f"map_{case}.gri"
        )


def job(fields, rows=(), folder="out"):
    Path("design.csv").write_text("REAL,A,B\n" + "".join(f"{n},{a},{b}\n" for n, (a, b) in enumerate(rows)))
    keys = {"grid": "grid.roff", "seed": 1, "fields": fields, "output": folder + "/{name}{realization}.npy"}
    return keys | ({"parameters": "design.csv", "realizations": len(rows)} if rows else {})


def assert_as_if_typed(fields, rows):
    grf.run(job(fields, rows))
    for number, (a, b) in enumerate(rows):
        typed = json.loads(json.dumps(fields).replace("<A>", str(a)).replace("<B>", str(b)))
        for path in grf.run(job(typed, folder="typed"), [number]):
            record = read_record(Path("out", path.name))  # it has the hashes of the output and the inputs
            assert record.pop("parameters")
            assert "wells.csv" in record["inputs"]
            assert record == read_record(path), path


@pytest.mark.parametrize("case", CASES)
def test_each_realization_is_that_of_a_fresh_job(case):
    assert_as_if_typed(*CASES[case])


def test_also_where_kriging_iterates(monkeypatch):
    monkeypatch.setattr(costs, "iterates", lambda *_: True)
    assert_as_if_typed([porosity(mean="<A>", std="<B>")], [(0.2, 0.04), (0.22, 0.04), (0.2, 0.02)])


def test_the_costly_steps_are_taken_once_and_old_set_ups_are_let_go(monkeypatch):
    calls = []

    def count(module, name):
        step = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given: calls.append(name) or step(*given))

    count(kriging, "Cholesky")
    count(intervals, "_matrices")
    count(continuous_field, "block_data")
    rows = [(0.3 + number / 50, 0.2 + number / 200) for number in range(5)]
    ensemble, held = Ensemble(load_job(job(CASES["facies and properties"][0], rows))), []
    for number in range(len(rows)):
        ensemble.of(number).make(number, ["PERM"])
        assert len(set(calls)) == (0 if number else 3)
        calls.clear()
        if number in (2, 4):
            gc.collect()
            held.append(sum(type(own) in (Layout, kriging.Kriging) for own in gc.get_objects()))
    assert held[0] == held[1]
