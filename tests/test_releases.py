"""The two promises: a program written against a release keeps working, and what it stored keeps opening."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import grf_plugin as grf
from grf_plugin.io.read import read_grid
from grf_plugin.io.stored import StoredField
from tests import truth
from tests.conftest import ROOT
from tests.releases.surface import surface

RELEASE = ROOT / "tests/releases/v0_1_0"
SUFFIXES = ["roffasc", "grdecl", "bgrdecl", "npy", "gslib", "zarr", "gri"]
MAP = grf.Box(shape=(7, 5), spacing=(50, 40))


@pytest.fixture
def stored_run(in_empty_folder):
    shutil.copytree(RELEASE / "run", ".", dirs_exist_ok=True)


def values(path, name, geometry):
    return StoredField(Path(path), name, geometry).block([range(count) for count in geometry.dimensions])


def test_every_name_argument_key_and_flag_is_still_there():
    then, now = json.loads((RELEASE / "surface.json").read_text()), surface()
    for name, members in then["members"].items():
        assert set(members) <= set(now["members"][name]), name
    for name, arguments in then["calls"].items():
        # A star marks a keyword-only argument. A new one may stand before **changes, which has no mark.
        old, new = ([own for own in call if own[0] != "*"] for call in (arguments, now["calls"][name]))
        assert new[: len(old)] == old, name
        assert set(arguments) <= set(now["calls"][name]), name
        assert all("=" in added for added in set(now["calls"][name]) - set(arguments)), name


def test_the_program_uses_all_of_that_release():
    then, source = json.loads((RELEASE / "surface.json").read_text()), (RELEASE / "program.py").read_text()
    words = {name.rpartition(".")[2].removeprefix("plot_") for name in then["members"] if "." in name}
    words |= {argument.strip("*").split("=")[0] for call in then["calls"].values() for argument in call}
    words |= {word for name, members in then["members"].items() if " " in name for word in members}
    assert {word for word in words if word not in source} == {"--help"}


def test_the_program_runs_and_computes_the_same():
    result = truth.python(RELEASE / "program.py")
    assert result.returncode == 0, result.stderr
    found = json.loads(Path("results.json").read_text())
    for name, wanted in json.loads((RELEASE / "results.json").read_text()).items():
        np.testing.assert_allclose(found[name], wanted, rtol=1e-5, atol=1e-6, err_msg=name)


def test_the_stored_job_gives_the_same_values_from_its_kept_seed(stored_run):
    geometry = read_grid("grid.roff")
    for path in grf.run("job.yml", force=True):
        name = path.name.split("-")[0]
        wanted = values(RELEASE / "run" / path, name, geometry)
        assert np.isnan(wanted).sum() == 8
        np.testing.assert_allclose(values(path, name, geometry), wanted, rtol=1e-5)


def test_the_stored_run_gets_a_clean_report_and_its_statistics(stored_run, cli):
    assert cli("report", "job.yml") == (
        0,
        "Nothing is beyond sampling error.\nreport: made/report.html\n",
        "",
    )
    assert cli("stats", "job.yml")[0] == 0
    geometry = read_grid("grid.roff")
    both = [values(f"made/PORO-{number}.roff", "PORO", geometry) for number in range(2)]
    np.testing.assert_allclose(values("made/PORO_mean.roff", "PORO", geometry), np.mean(both, axis=0), 1e-6)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_stored_outputs_open_in_every_format(stored_run, suffix):
    output = "formats/{realization}." + suffix
    assert grf.assess("map.yml", output=output).problems == []
    stored = values(f"formats/1.{suffix}", "DEPTH", MAP)
    np.testing.assert_allclose(stored, np.load("formats/1.npy")[..., None], rtol=1e-7)
    grf.run("map.yml", output=output, force=True)
    np.testing.assert_allclose(values(f"formats/1.{suffix}", "DEPTH", MAP), stored, rtol=1e-6)


def test_keys_that_a_record_predates_count_as_their_defaults(stored_run):
    for path in Path("made").glob("PORO*.json"):
        record = json.loads(path.read_text())
        settings = record["settings"]["fields"]["PORO"]
        del settings["average"], settings["variogram"]["nugget"], settings["simulator"]["tolerance"]
        del settings["data"][0]["z_axis"], settings["distribution"]
        path.write_text(json.dumps(record))
    assert grf.assess("job.yml").problems == []
    for key, value in (("average", "harmonic"), ("simulator.tolerance", 0.02), ("zones.Low.std", 1)):
        problems = grf.assess("job.yml", set={f"fields.PORO.{key}": value}).problems
        assert f"the key fields.PORO.{key} is new" in problems[0]


def test_a_rerun_says_why_it_redoes_outputs(stored_run, cli):
    def reasons(*flags):
        status, out, _ = cli("run", "job.yml", *flags)
        assert status == 0
        return [line for line in out.splitlines() if line.startswith("redoing")]

    upgrade = f"grf-plugin's version has changed from 0.1.0 to {grf.__version__}"
    assert reasons() == [f"redoing made/PORO-0.roff and 3 more: {upgrade}"]
    assert reasons() == []
    Path("a.w").write_text(Path("a.w").read_text() + "\n")
    assert reasons() == ["redoing made/PORO-0.roff and 3 more: the input a.w has changed"]
    Path("made/PERMX-1.roff").write_text("")
    assert "made/PERMX-1.roff: the file or its record has been changed" in reasons()[0]
    assert reasons("--set", "fields.PERMX.mean=250") == [
        "redoing made/PERMX-0.roff and 1 more: the key fields.PERMX.mean has changed from 300.0 to 250.0"
    ]
