"""Every kind of object in every role, through every way of running; and arguments that cannot be meant."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xtgeo
from distributed import Client, LocalCluster

import grf_plugin as grf
from grf_plugin.job.records import fingerprint, pickle_fingerprint

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
SHAPE = (14, 12, 8)  # more than NumPy prints in full
BOX = {"shape": SHAPE, "spacing": (50, 50, 1)}
FIELD = {"name": "P", "variogram": {"type": "exponential", "main_range": 200, "vertical_range": 3}}


def make_grid():
    grid = xtgeo.create_box_grid(SHAPE, (1000, 2000, 1500), increment=(50, 50, 1), rotation=20, flip=-1)
    grid._actnumsv[0, 0] = 0
    return grid


def objects(grid):
    i, _, k = np.indices(SHAPE)
    x, y, z = (prop.values.data[[3, 9, 5], [4, 7, 2], [1, 5, 6]] for prop in grid.get_xyz())
    frame = pd.DataFrame({"X_UTME": x, "Y_UTMN": y, "Z_TVDSS": z, "P": [0.5, -0.4, 0.1]})
    well = xtgeo.Well(wname="A", df=frame.copy())
    return {
        "zones": xtgeo.GridProperty(grid, values=1 + k // 4, discrete=True, codes={1: "Up", 2: "Low"}),
        "facies": xtgeo.GridProperty(grid, values=i // 7, discrete=True, codes={0: "MUD", 1: "SAND"}),
        "property": xtgeo.GridProperty(grid, values=0.8 + 0.05 * k),
        "array": 0.8 + 0.02 * i,
        "masked": np.ma.array(0.8 + 0.02 * i, mask=grid._actnumsv == 0),
        "surface": xtgeo.RegularSurface(9, 9, 500, 500, xori=0, yori=0, values=np.full((9, 9), 0.9)),
        "frame": frame,
        "columns": {name: column.to_numpy() for name, column in frame.items()},
        "points": xtgeo.Points(frame.copy(), attributes={"P": "float"}),
        "well": well,
        "blocked": xtgeo.BlockedWell(wname="B", df=frame.copy()),
        "wells": xtgeo.Wells([well]),
    }


@pytest.fixture
def job():
    grid = make_grid()
    given = objects(grid)
    grid.get_ijk_from_points(given["points"])  # leaves xtgeo's cache on the grid
    roles = [{"mean": given[kind], "std": given[kind]} for kind in ("property", "array", "masked", "surface")]
    roles += [{"data": [{"points": given[kind]}]} for kind in ("frame", "columns", "points")]
    roles += [{"data": [{"wells": given[kind]}]} for kind in ("well", "blocked", "wells")]
    roles += [
        {"facies": given["facies"]},
        {"facies": {"property": given["facies"], "codes": {"SAND": {"mean": given["property"]}}}},
        {"zones": {"Low": {"mean": {"map": given["surface"]}}}},
        {"distribution": {"type": "empirical", "table": given["frame"], "value": "P"}},
    ]
    fields = []
    for number, role in enumerate(roles):
        for source in role.get("data", ()):
            source |= {"log": "P"} if "wells" in source else {"columns": {"value": "P"}}
        fields.append(FIELD | role | {"name": f"P{number}"})
    output = "out/{name}-{realization}.npy"
    return {
        "grid": grid,
        "zonation": given["zones"],
        "seed": 3,
        "realizations": 2,
        "fields": fields,
        "output": output,
    }


@pytest.mark.parametrize("way", ["run", "workers", "dask"])
@pytest.mark.slow
def test_every_object_in_every_role_gives_what_simulate_gives(job, way, caplog):
    wanted = grf.simulate(job["grid"], job["fields"], 3, 1, zonation=job["zonation"])
    if way == "dask":
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
            grf.run(job, scheduler=client)
    else:
        grf.run(job, workers=2 if way == "workers" else 1)
    for name, prop in wanted.items():
        np.testing.assert_array_equal(np.load(f"out/{name}-1.npy"), prop.values.filled(np.nan))
    with caplog.at_level("INFO", "grf_plugin"):
        grf.run(job)
    assert "2 of 2 realizations are already done" in caplog.text


@pytest.mark.slow
def test_a_large_grid_reaches_the_workers_through_a_file():
    grid = xtgeo.create_box_grid((50, 50, 30))
    paths = grf.run({"grid": grid, "seed": 1, "fields": [FIELD]}, 2, output="{realization}.npy", workers=2)
    np.testing.assert_array_equal(np.load(paths[1]), grf.simulate(grid, FIELD, 1, 1).values)


def test_a_change_in_the_middle_of_any_object_changes_its_fingerprint():
    grid = make_grid()
    given, twins = objects(grid), objects(make_grid())
    del given["columns"]
    before = {kind: fingerprint(source) for kind, source in given.items()}
    assert before == {kind: fingerprint(twins[kind]) for kind in given}
    given["zones"].codes = {1: "Low", 2: "Up"}
    given["facies"].values[6, 6, 4] = 1
    given["property"].values[6, 6, 4] = np.ma.masked
    given["array"][6, 6, 4] += 1e-9
    given["masked"][6, 6, 4] = np.ma.masked
    given["surface"].rotation = 1
    given["frame"].loc[1, "P"] = 9
    for kind in ("points", "well", "blocked"):
        given[kind].set_dataframe(given[kind].get_dataframe().assign(P=9.0))
    assert [kind for kind, source in given.items() if fingerprint(source) == before[kind]] == []


def test_outputs_made_on_another_grid_are_redone(caplog):
    grid = make_grid()
    job = {"grid": grid, "seed": 1, "fields": [FIELD], "output": "p.npy"}
    grf.run(job)
    grid._actnumsv[6, 6, 4] = 0
    with caplog.at_level("INFO", "grf_plugin"):
        assert np.isnan(np.load(grf.run(job)[0])[6, 6, 4])
    assert "the Grid given as grid has changed" in caplog.text


def test_the_hash_that_a_record_of_0_1_0_holds_for_an_object_still_counts():
    job = {"grid": make_grid(), "seed": 1, "fields": [FIELD], "output": "p.npy"}
    grf.run(job)
    record = json.loads(Path("p.npy.grf.json").read_text())
    for digest, problems in ((pickle_fingerprint(job["grid"]), 0), ("another", 1)):
        record["settings"]["grid"] = {"object": "Grid", "sha256": digest}
        Path("p.npy.grf.json").write_text(json.dumps(record))
        assert len(grf.assess(job).problems) == problems


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda grid: grf.simulate(FIELD, grid), r"`grid` must be.*The order is simulate\(grid, field, seed"),
        (lambda grid: grf.simulate(FIELD, BOX), "`grid` must be .*, not a mapping with the keys name"),
        (lambda grid: grf.simulate(grid, "job.yml"), "`field` must be a FieldConfig"),
        (lambda grid: grf.simulate(grid, grf.Variogram(nugget=1)), "not Variogram"),
        (lambda grid: grf.simulate(grid, FIELD["variogram"]), "`field` must be"),
        (lambda grid: grf.simulate(grid, FIELD, 1.5), "`seed` must be a whole number"),
        (lambda grid: grf.simulate(grid, FIELD, zonation=3), "`zonation` must be"),
        (lambda grid: grf.simulate(grid, FIELD, into=grid), "`into` must be"),
        (lambda grid: grf.simulate(xtgeo.GridProperty(grid), FIELD), "not GridProperty"),
        (lambda grid: grf.simulate(grid, FIELD | {"mean": grid}), "is not an xtgeo.GridProperty"),
        (lambda grid: grf.simulate(grid, FIELD | {"data": [{"points": xtgeo.GridProperty(grid)}]}), "table"),
        (lambda grid: grf.Simulation(grid, FIELD).draw(xtgeo.GridProperty(grid)), "`seed` must be"),
        (lambda grid: grf.krige(grid, [FIELD]), "not a list of dict"),
        (lambda grid: grf.run(grid, "job.yml"), "`job` must be"),
        (lambda grid: grf.run({"fields": [FIELD]}, grid=grid, workers="2"), "`workers` must be"),
        (lambda grid: grf.report(grid), "`job` must be"),
        (lambda grid: grf.prepare(FIELD["variogram"], BOX), r"prepare\(lattice, variogram"),
        (lambda grid: grf.prepare(grid, FIELD["variogram"]), "`lattice` must be a Lattice"),
        (lambda grid: grf.estimate_variogram(grid, xtgeo.GridProperty(grid)), "`values` must be"),
        (lambda grid: grf.fit_variogram(xtgeo.GridProperty(grid), 5), "`grid` must be"),
        (lambda grid: grf.fit_point_variogram(pd.DataFrame()), "such as {'points': table}"),
        (lambda grid: grf.estimate_point_variogram(pd.DataFrame(), 10), "`data` must be"),
        (lambda grid: grf.run_in_rms(None, {"fields": []}, "Geogrid"), "`grid_model` must be text"),
    ],
)
def test_arguments_of_the_wrong_type_or_in_the_wrong_order(call, words):
    with pytest.raises(grf.GrfError, match=words):
        call(make_grid())
