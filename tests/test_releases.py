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

RELEASES = [ROOT / "tests/releases" / name for name in ("v0_1_0", "v0_2_0")]
FIRST, SECOND = RELEASES
SUFFIXES = ["roffasc", "grdecl", "bgrdecl", "npy", "gslib", "zarr", "gri"]
MAP = grf.Box(shape=(7, 5), spacing=(50, 40))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def stored_by(release):
    shutil.copytree(release / "run", ".", dirs_exist_ok=True)


def values(path, name, geometry):
    return StoredField(Path(path), name, geometry).block([range(count) for count in geometry.dimensions])


@each_release
def test_every_name_argument_key_and_flag_is_still_there(release):
    then, now = json.loads((release / "surface.json").read_text()), surface()
    for name, members in then["members"].items():
        assert set(members) <= set(now["members"][name]), name
    for name, arguments in then["calls"].items():
        # A star marks a keyword-only argument. A new one may stand before **changes, which has no mark.
        old, new = ([own for own in call if own[0] != "*"] for call in (arguments, now["calls"][name]))
        assert new[: len(old)] == old, name
        assert set(arguments) <= set(now["calls"][name]), name
        assert all("=" in added for added in set(now["calls"][name]) - set(arguments)), name


@each_release
def test_the_programs_up_to_a_release_use_all_of_it(release):
    then = json.loads((release / "surface.json").read_text())
    source = "".join((own / "program.py").read_text() for own in RELEASES if own <= release)
    words = {name.rpartition(".")[2].removeprefix("plot_") for name in then["members"] if "." in name}
    words |= {argument.strip("*").split("=")[0] for call in then["calls"].values() for argument in call}
    words |= {word for name, members in then["members"].items() if " " in name for word in members}
    assert {word for word in words if word not in source} <= {"--help"}


@each_release
@pytest.mark.slow
def test_the_program_runs_and_computes_the_same(release):
    result = truth.python(release / "program.py")
    assert result.returncode == 0, result.stderr
    found = json.loads(Path("results.json").read_text())
    for name, wanted in json.loads((release / "results.json").read_text()).items():
        np.testing.assert_allclose(found[name], wanted, rtol=1e-5, atol=1e-6, err_msg=name)


@each_release
def test_the_stored_job_gives_the_same_values_from_its_kept_seed(release):
    stored_by(release)
    geometry = read_grid("grid.roff")
    for path in grf.run("job.yml", force=True):
        name = path.name.split("-")[0]
        wanted = values(release / "run" / path, name, geometry)
        assert np.isfinite(wanted).sum() > 20
        np.testing.assert_allclose(values(path, name, geometry), wanted, rtol=1e-5)


@each_release
@pytest.mark.slow
def test_the_stored_run_gets_a_clean_report_and_its_statistics(release, cli):
    stored_by(release)
    assert cli("report", "job.yml") == (
        0,
        "Nothing is beyond sampling error.\nreport: made/report.html\n",
        "",
    )
    assert cli("stats", "job.yml")[0] == 0
    geometry = read_grid("grid.roff")
    both = [values(f"made/PORO-{number}.roff", "PORO", geometry) for number in range(2)]
    wanted = np.where(geometry.active, np.mean(both, axis=0), np.nan)
    np.testing.assert_allclose(values("made/PORO_mean.roff", "PORO", geometry), wanted, 1e-6)


def test_stored_latent_files_give_the_stored_properties_and_are_drawn_again_the_same():
    stored_by(SECOND)
    geometry, box = read_grid("grid.roff"), grf.Box(shape=(7, 6, 3), spacing=(1, 1, 1))
    for path in grf.run("job.yml", from_latent=True):
        name = path.name.split("-")[0]
        assert "from_latent" in path.with_name(f"{path.name}.grf.json").read_text()
        wanted = values(SECOND / "run" / path, name, geometry)
        np.testing.assert_allclose(values(path, name, geometry), wanted, rtol=1e-5)
    shutil.rmtree("latent")
    grf.run("job.yml")
    # Zone Low has no coal, so it no longer has that facies' latent field.
    stored = sorted(path for path in (SECOND / "run/latent").glob("*.roff") if "Low_COAL" not in path.name)
    assert [path.name for path in sorted(Path("latent").glob("*.roff"))] == [path.name for path in stored]
    for path in stored:
        np.testing.assert_allclose(
            values(f"latent/{path.name}", None, box), values(path, None, box), atol=1e-5
        )


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_stored_facies_open_in_every_format(suffix):
    stored_by(SECOND)
    output, wanted = f"formats/FACIES.{suffix}", np.load("formats/FACIES.npy")[..., None]
    assert set(wanted.flat) == {0, 3}
    assert grf.assess("facies.yml", output=output).problems == []
    np.testing.assert_array_equal(values(output, "FACIES", MAP), wanted)
    if suffix != "gri":  # the others serve as facies, by the names that they have kept
        codes = {"MUD": {"mean": 0}, "SAND": {"mean": 3}}
        field = {
            "name": "P",
            "variogram": {"nugget": 1},
            "std": 0,
            "facies": {"property": output, "codes": codes},
        }
        np.testing.assert_array_equal(grf.simulate(MAP, field, 1).values, wanted)
    grf.run("facies.yml", output=output, force=True)
    np.testing.assert_array_equal(values(output, "FACIES", MAP), wanted)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_stored_outputs_open_in_every_format(suffix):
    stored_by(FIRST)
    output = "formats/{realization}." + suffix
    assert grf.assess("map.yml", output=output).problems == []
    stored = values(f"formats/1.{suffix}", "DEPTH", MAP)
    np.testing.assert_allclose(stored, np.load("formats/1.npy")[..., None], rtol=1e-7)
    grf.run("map.yml", output=output, force=True)
    np.testing.assert_allclose(values(f"formats/1.{suffix}", "DEPTH", MAP), stored, rtol=1e-6)


def test_keys_that_a_record_predates_count_as_their_defaults():
    stored_by(FIRST)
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


def test_a_rerun_says_why_it_redoes_outputs(cli):
    stored_by(FIRST)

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
