"""Small things that people do, which once gave a wrong result or a poor message."""

import json
from pathlib import Path

import numpy as np
import pytest
import xtgeo
import yaml

import grf_plugin as grf
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.qc import plots
from tests.job.test_ensemble import contents


def test_backslashes_and_the_home_folder_in_names(job_file, cli, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    Path("home/wells").mkdir(parents=True)
    Path("home/wells/a.w").write_text("1.0\nOil\nA 0 0 0\n1\nPORO 1 lin\n75 75 1.5 0.7\n")
    job = job_file(
        {"data": [{"wells": "~\\wells\\*.w"}]}, output="out\\r{realization}\\{name}.npy", realizations=2
    )
    assert cli("run", job, "--html", "~\\qc\\page.html")[0] == 0
    assert np.load("out/r1/PORO.npy")[1, 1, 1] == pytest.approx(0.7)
    assert Path("home/qc/page.html").exists()  # --html asks for the report
    assert cli("stats", job, "--folder", "a\\b")[0] == 0
    assert Path("a/b/PORO_mean.npy").exists()
    assert "write / instead" in cli("run", job_file(output="out\real/{name}.npy"))[2]


def test_facies_can_be_just_a_file(job_file):
    np.save("facies.npy", np.indices((12, 9, 5))[0] // 6)
    short = np.load(grf.run(job_file({"facies": "facies.npy"}))[0])
    np.testing.assert_array_equal(
        short, np.load(grf.run(job_file({"facies": {"property": "facies.npy"}}), force=True)[0])
    )
    assert not np.array_equal(short, np.load(grf.run(job_file())[0]))


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("variogram.range", "main_range"),
        ("variogram.depth_range", "vertical_range"),
        ("variogram.minor_range", "perp_range"),
        ("range", "variogram"),
        ("sill", "std"),
    ],
)
def test_other_programs_names_for_keys_get_the_right_hint(job_file, cli, key, meant):
    assert f"Did you mean '{meant}'?" in cli("check", job_file(), "--set", f"fields.PORO.{key}=1")[2]


def test_another_seed_does_not_join_an_ensemble(job_file, cli):
    job = job_file(realizations=4, output="out/r{realization:02d}/[{name}].npy")
    assert cli("run", job)[0] == 0
    before = contents()
    for selection in ("0-1", "4-5"):
        status, _, err = cli("run", job, "--seed", 2, "--realizations", selection)
        assert (status, "has seed 1 and this run 2" in err, contents()) == (2, True, before)
    assert cli("run", job, "--seed", 2, "--set", "fields.0.name=OTHER", "--realization", 0)[0] == 0
    assert cli("run", job, "--seed", 2)[::2] == (0, "")
    status, _, err = cli("run", job, "--realization", 0, "--force")
    assert (status, "the ensemble is mixed" in err) == (0, True)


@pytest.mark.parametrize("other", [0, 7])
def test_a_run_notices_another_seed_that_wrote_meanwhile(job_file, cli, monkeypatch, other):
    job, make = job_file(realizations=2), Ensemble.make

    def disturbed(ensemble, number, *arguments):
        make(ensemble, number, *arguments)
        if number == 1:
            make(Ensemble(ensemble.loaded, seed=2), other, ["PORO"])

    monkeypatch.setattr(Ensemble, "make", disturbed)
    status, _, err = cli("run", job)
    assert (status, f"out/PORO-{other}.npy has seed 2 and this run 1" in err) == (2, True)


@pytest.mark.parametrize("command", ["check", "run"])
def test_outputs_that_will_not_fit_are_refused_without_going_through_them(
    job_file, cli, monkeypatch, command
):
    looked_at, path = [], Ensemble.path
    monkeypatch.setattr(Ensemble, "path", lambda *arguments: looked_at.append(1) or path(*arguments))
    job = job_file(grid={"shape": [300, 300, 100], "spacing": [50, 50, 1]}, realizations=900_000)
    status, _, err = cli(command, job)
    assert (status, "the output needs 32.4 TB" in err, len(looked_at) < 9) == (2, True, True)


def test_outputs_that_exist_need_no_more_room(job_file, cli, monkeypatch):
    grf.run(job := job_file(realizations=5), 4)
    monkeypatch.setattr("shutil.disk_usage", lambda _: type("Usage", (), {"free": 9000}))
    assert [cli("check", job, "--realizations", count)[0] for count in (5, 6)] == [0, 2]


def test_check_records_and_plots_name_the_unit_of_length(job_file, cli):
    grid = xtgeo.create_box_grid((12, 9, 5), increment=(30.48, 30.48, 3.048))
    grid.units = xtgeo.Units.METRES
    grid.to_file("grid.EGRID", fformat="egrid")
    job = job_file(grid="grid.EGRID", length_unit="FT")
    out = cli("check", job)[1]
    assert ("lengths are in ft" in out, "cells of 100 x 100 x 10;" in out) == (True, True)
    (path,) = grf.run(job)
    assert json.loads(Path(f"{path}.grf.json").read_text())["length_unit"] == "ft"
    zone = grf.assess(job).zones[0]
    assert (plots.plot_map(zone).axes[0].get_xlabel(), plots.plot_section(zone).axes[0].get_ylabel()) == (
        "East [ft]",
        "Depth [ft]",
    )
    field = yaml.safe_load(Path(job).read_text())["fields"][0]
    np.testing.assert_array_equal(
        np.load(path), grf.simulate("grid.EGRID", field, 1, length_unit="ft").values
    )
    assert "the key length_unit is gone" in cli("run", job_file(grid="grid.EGRID"))[1]
