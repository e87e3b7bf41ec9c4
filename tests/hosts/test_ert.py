"""With the real ERT and its local queue."""

import contextlib
import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xtgeo
import yaml

import grf_plugin as grf
from grf_plugin.hosts.ert import step as ert_step
from grf_plugin.hosts.ert.setup import ErtField, Setup
from grf_plugin.job.ert_parameters import ErtParameters, export_name_in
from tests import truth
from tests.conftest import ROOT

BIN = Path(sys.executable).parent
HEAD = "NUM_REALIZATIONS 2\nQUEUE_SYSTEM LOCAL\nRUNPATH runs/real-<IENS>/iter-<ITER>\nGRID grid.EGRID\n"


@pytest.fixture(autouse=True)
def case(in_empty_folder):
    shutil.copytree(ROOT / "examples/ert", ".", dirs_exist_ok=True)
    runpy.run_path("make_grid.py")


def ert(*arguments):
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    command = [BIN / "ert", *arguments, *(["--disable-monitoring"] if "lint" not in arguments else [])]
    result = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=600)
    return result.returncode, result.stdout + result.stderr


def stored(name, iteration=0):
    from ert.storage import open_storage

    with open_storage("storage") as storage:
        (ensemble,) = [ensemble for ensemble in storage.ensembles if ensemble.iteration == iteration]
        return ensemble.load_parameters(name)["values"].values


def ours(realization, main_range=400, name="PORO"):
    (field,) = yaml.safe_load(Path("job.yml").read_text().replace("<RANGE>", str(main_range)))["fields"]
    return grf.simulate("grid.EGRID", field | {"name": name}, 2026, realization).values.data


def write_design(**columns):
    book = openpyxl.Workbook()
    book.active.title = "DesignSheet"
    for row in (list(columns), *zip(*columns.values(), strict=True)):
        book.active.append(row)
    book.save("design.xlsx")


def variant(name, **changes):
    text = Path("job.yml").read_text().replace("<RANGE>", "400")
    for old, new in changes.items():
        text = text.replace(old, new)
    Path(name).write_text(text)


@pytest.mark.slow
def test_stored_fields_equal_ours_in_roff_and_grdecl_from_the_step_and_the_workflow():
    variant("a.yml", PORO="A")
    variant("b.yml", PORO="B", EGRID="missing")
    variant("c.yml", PORO="C")
    variant("d.tmpl", PORO="D", **{"main_range: 400": "main_range: <LENGTH>"})
    Path("d.yml").write_text("not the job: ERT makes that in the run path")
    variant("e.yml", PORO="E", **{"0.22": "<LOG10_PERM:KMEAN>", "0.04": "<PERM:KMEAN>"})
    Path("perm.txt").write_text("KMEAN LOGUNIF 1.5 2\n")
    Path("prior.wf").write_text('GRF_ENSEMBLE c.yml "--realizations=2" "--output=prior/{realization}.roff"\n')
    Path("case.ert").write_text(
        HEAD
        + """
DEFINE <GRID> nowhere.EGRID
DEFINE <SEED> 7
DEFINE <OUTPUT> elsewhere
DEFINE <LENGTH> 400
NUM_CPU 2
GEN_KW_EXPORT_NAME sampled
GEN_KW PERM perm.txt
RUN_TEMPLATE d.tmpl d.yml
FIELD D PARAMETER D.roff INIT_FILES:D.roff FORWARD_INIT:True
FIELD A PARAMETER A.roff INIT_FILES:A.roff FORWARD_INIT:True
FIELD B PARAMETER B.grdecl INIT_FILES:B.grdecl FORWARD_INIT:True
FIELD C PARAMETER C.roff INIT_FILES:prior/<IENS>.roff
LOAD_WORKFLOW prior.wf PRIOR
HOOK_WORKFLOW PRIOR PRE_EXPERIMENT
FORWARD_MODEL GRF_SIMULATE(<CONFIG>=a.yml)
FORWARD_MODEL COPY_FILE(<FROM>=<CONFIG_PATH>/grid.EGRID, <TO>=made.EGRID)
FORWARD_MODEL GRF_SIMULATE(<CONFIG>=b.yml, <GRID>=made.EGRID, <OUTPUT>={name}.grdecl)
FORWARD_MODEL GRF_SIMULATE(<CONFIG>=d.yml)
FORWARD_MODEL GRF_SIMULATE(<CONFIG>=e.yml, <OUTPUT>={name}.npy)
"""
    )
    assert xtgeo.grid_from_file("grid.EGRID").ijk_handedness == "right"
    status, output = ert("ensemble_experiment", "case.ert")
    assert status == 0, output
    for name in "ABCD":
        np.testing.assert_array_equal(stored(name), [ours(number, name=name) for number in range(2)])
    folder = Path("runs/real-1/iter-0")
    exported = dict(line.split() for line in (folder / "sampled.txt").read_text().splitlines())
    (used,) = json.loads((folder / "E.npy.grf.json").read_text())["settings"]["fields"].values()
    assert used["mean"] == pytest.approx(float(exported["LOG10_PERM:KMEAN"]), rel=1e-5)
    assert used["std"] == pytest.approx(float(exported["PERM:KMEAN"]), rel=1e-5)
    steps = json.loads((folder / "jobs.json").read_text())["jobList"]
    assert steps[0]["environment"]["OMP_NUM_THREADS"] == "2"


@pytest.mark.slow
def test_an_update_survives_into_iteration_1():
    status, output = ert("ensemble_smoother", "smoother.ert")
    assert status == 0, output
    prior, posterior = stored("PORO"), stored("PORO", iteration=1)
    assert np.abs(posterior - prior).max() > 0.01
    for number in range(6):
        sampled = json.loads(Path(f"runs/real-{number}/iter-0/parameters.json").read_text())["RANGE"]["value"]
        np.testing.assert_array_equal(prior[number], ours(number, sampled))
        seen = xtgeo.gridproperty_from_file(f"runs/real-{number}/iter-1/PORO.roff").values
        np.testing.assert_array_equal(seen, posterior[number])


@pytest.mark.slow
def test_every_cell_has_a_value_through_an_update_when_active_cells_differ(cli):
    """With the lines of `grf ert-config`, in run paths that both iterations share."""
    grid, inactive = xtgeo.grid_from_file("grid.EGRID"), []
    for number in range(3):
        grid._actnumsv[:] = 1
        grid._actnumsv[3 * number : 3 * number + 2, 5:] = 0
        grid.to_file(f"grid{number}.roff")
        inactive.append(grid._actnumsv == 0)
    variogram = {"type": "spherical", "main_range": 300, "vertical_range": 4}
    Path("well.csv").write_text("I,J,K,PORO\n12,2,2,0.27\n")
    porosity = {
        "name": "PORO",
        "mean": 0.22,
        "std": 0.03,
        "limits": [0.1, 0.3],
        "data": [{"points": "well.csv"}],
    }
    permeability = {"distribution": "lognormal", "mean": 200, "std": 60}
    jobs = {
        "a": {"fields": [porosity], "latent": {"layers": 6}, "output": "{name}.roff"},
        "b": {"fields": [permeability | {"name": "KX"}], "output": "{name}.grdecl"},
        "c": {"fields": [permeability | {"name": "KY"}], "output": "{name}.roff"},
    }
    lines = []
    for name, job in jobs.items():
        job["fields"][0]["variogram"] = variogram
        Path(f"{name}.yml").write_text(yaml.safe_dump(job | {"grid": "grid<IENS>.roff", "seed": 3}))
        _, grid_line, field, step = cli("ert-config", f"{name}.yml")[1].splitlines()
        lines += [f"{field} {grid_line.replace(' ', ':')}", step]
    assert "INIT_TRANSFORM:LOG OUTPUT_TRANSFORM:EXP" in lines[2]
    example = Path("smoother.ert").read_text()
    head = HEAD.replace("2", "3").replace("/iter-<ITER>", "") + "RANDOM_SEED 1\n"
    Path("case.ert").write_text(head + "\n".join(lines) + "\n" + example[example.index("INSTALL_JOB") :])
    status, output = ert("ensemble_smoother", "case.ert")
    assert status == 0, output
    for name in ("KX", "KY"):
        prior, posterior = stored(name), stored(name, iteration=1)
        assert np.abs(posterior - prior).max() > 0.01
        assert np.abs(np.array([prior, posterior]) - np.log(200)).max() < 3
        assert prior[np.array(inactive)].std() > 0.1
    last = xtgeo.gridproperty_from_file("runs/real-2/KY.roff").values
    np.testing.assert_allclose(last, np.exp(stored("KY", iteration=1)[2]), rtol=1e-5)
    for number, updated in enumerate(stored("PORO", iteration=1)):
        latent = xtgeo.gridproperty_from_file(f"runs/real-{number}/latent_PORO.roff").values
        np.testing.assert_array_equal(latent, updated)
        assert np.abs(updated - stored("PORO")[number]).max() > 0.01
        built = xtgeo.gridproperty_from_file(f"runs/real-{number}/PORO.roff").values.filled(np.nan)
        assert built[11, 1, 1] == pytest.approx(0.27)
        far = np.clip(0.22 + 0.03 * updated[:3, :, :4], 0.1, 0.3)  # beyond the range from the well
        np.testing.assert_allclose(built[:3], far, atol=1e-3)
        assert np.isfinite(built).all()


@pytest.mark.slow
def test_an_updated_surface_survives_and_a_repeated_seed_repeats_the_prior(cli, job_file):
    """In run paths that both iterations share, and with a mean that the update changes."""
    xtgeo.RegularSurface(12, 9, 50, 80, 46e4, 593e4, rotation=30, yflip=-1, values=0).to_file("top.gri")
    job = job_file({"name": "TOP", "mean": "<M>"}, "map.yml", grid="top.gri", output="{name}.gri")
    lines = cli("ert-config", job)[1].replace("map.yml", "map.yml, <REALIZATION>=<RMS_SEED>")
    write_design(REAL=[0, 1, 2], RMS_SEED=[1000, 1001, 1000])
    Path("priors.txt").write_text("M NORMAL 0.2 0.1\n")
    Path("measure.sh").write_text("#!/bin/sh\necho 0.2$1 > cell.txt\n")
    Path("measure.sh").chmod(0o755)
    Path("MEASURE").write_text("EXECUTABLE measure.sh\nARGLIST <IENS>\n")
    example = Path("smoother.ert").read_text()
    head = HEAD.replace("2", "3").replace("/iter-<ITER>", "") + "RANDOM_SEED 1\nENKF_ALPHA 100\n"
    head += "GEN_KW MEAN priors.txt\nDESIGN_MATRIX design.xlsx\n"
    Path("case.ert").write_text(head + lines + example[example.index("INSTALL_JOB") :])
    status, output = ert("ensemble_smoother", "case.ert")
    assert status == 0, output
    prior, posterior = stored("TOP"), stored("TOP", iteration=1)
    assert np.ptp(prior[0] - prior[2]) < 1e-5 < 1 < np.ptp(prior[0] - prior[1])
    assert np.abs(posterior - prior).max() > 0.01
    for number in range(3):
        seen = xtgeo.surface_from_file(f"runs/real-{number}/TOP.gri")
        np.testing.assert_allclose(seen.values, posterior[number], atol=1e-6)
        assert seen.compare_topology(xtgeo.surface_from_file("top.gri"))


def step(job, iteration=0, *fields, lint=False, **setup):
    """In this process, with the current folder as the run path."""
    encoded = Setup(fields=[ErtField(*field, True) for field in fields], **setup).encoded()
    ert_step.main([".", job, "3", str(iteration), "-", "-", "-", encoded] + lint * ["--lint"])


@pytest.mark.parametrize(
    ("changed", "fields", "kept"),
    [(False, [], True), (True, [], False), (True, [("PORO", "./PORO.roff", "PORO.roff")], True)],
)
def test_an_edited_output_goes_once_the_job_has_changed_unless_ert_updated_it(changed, fields, kept):
    variant("a.yml")
    step("a.yml", 0, *fields)
    Path("PORO.roff").write_bytes(b"edited")
    variant("a.yml", **{"0.22": "0.3"} if changed else {})
    step("a.yml", 1, *fields)
    assert (Path("PORO.roff").read_bytes() == b"edited") == kept


def test_a_unit_in_angle_brackets_is_no_ert_value_but_the_share_of_a_facies_named_unit_is(cli, job_file):
    job = job_file({"unit": "<mD>"}, output="{name}.roff")
    assert cli("ert-config", job)[0] == 0
    step(job, lint=True)
    step(job)
    assert Path("PORO.roff").exists()
    variogram = {"type": "spherical", "main_range": 200, "vertical_range": 3}
    field = {"name": "F", "proportions": {"unit": "<SHARE>", "B": 0.5}, "variograms": [variogram]}
    Path("parameters.json").write_text('{"SHARE": {"value": 0.5}}')
    step(job_file(fields=[field], output="{name}.roff"))
    assert Path("F.roff").exists()


def test_a_new_experiment_in_an_old_run_path_starts_from_the_prior():
    variant("a.yml", **{"seed:": "latent: true\nseed:"})
    step("a.yml")
    prior = [Path(name).read_bytes() for name in ("latent_PORO.roff", "PORO.roff")]
    xtgeo.GridProperty(ncol=12, nrow=9, nlay=4, values=1.0, name="PORO").to_file("latent_PORO.roff")
    Path("PORO.roff").write_text("edited")
    step("a.yml", 1)
    np.testing.assert_allclose(xtgeo.gridproperty_from_file("PORO.roff").values, 0.26)
    given = Setup(fields=[ErtField("PORO", "latent_PORO.roff", "prior/3.roff", False)]).encoded()
    ert_step.main([".", "a.yml", "3", "0", "-", "-", "-", given])
    np.testing.assert_allclose(xtgeo.gridproperty_from_file("PORO.roff").values, 0.26)
    step("a.yml")
    assert [Path(name).read_bytes() for name in ("latent_PORO.roff", "PORO.roff")] == prior


@pytest.mark.parametrize(
    ("keys", "field", "only", "words"),
    [
        ("output: '{name}.npy'", ("PORO", "PORO.roff", "PORO.npy"), False, "ERT cannot read .npy"),
        ("output: '{name}.roffasc'", ("PORO", "PORO.roff", "PORO.roff"), True, "ERT cannot read .roffasc"),
        ("output: '{name}.npy'", ("PORO", "PORO.roff", "PORO.roff"), False, None),  # a later step converts it
        ("output: 'x/{name}.roff'", ("PORO", "PORO.roff", "PORO.roff"), True, "the job writes x/PORO.roff"),
        ("output: '{name}.roff'", ("PHI", "PORO.roff", "PORO.roff"), False, "the same name"),
        ("latent: '{name}.npy'", ("PORO", "a.roff", "a.roff"), False, "latent.output: ERT cannot read"),
        ("latent: true\noutput: '{name}.roff'", ("PORO", "PORO.roff", "PORO.roff"), False, "builds PORO"),
        ("latent: '{name}.roff'", ("PORO", "new.roff", "PORO.roff"), False, "where the job does not look"),
        ("latent: '{name}.roff'", ("NTG", "new.roff", "NTG.roff"), False, None),  # another step's
        ("latent: '{name}.roff'\noutput: '{name}.npy'", ("PORO", "PORO.roff", "PORO.roff"), True, None),
    ],
)
def test_lint_refuses_what_ert_is_to_read_and_cannot(keys, field, only, words):
    Path("a.yml").write_text(Path("job.yml").read_text().replace('output: "{name}.roff"', keys))
    with pytest.raises(grf.GrfError, match=words) if words else contextlib.nullcontext():
        step("a.yml", 0, field, lint=True, is_only_step=only, run_path="runs/0")


def test_a_run_path_shows_the_name_of_erts_export():
    for name in ("jobs.json", "mine.json", "mine.txt"):
        Path(name).write_text("")
    assert export_name_in(Path()) == "mine"


@pytest.mark.parametrize("is_grouped", [False, True])
def test_groups_and_logarithms_in_both_of_erts_exports(is_grouped):
    groups = {"PERM": {"K": 200.0}, "LOG10_PERM": {"K": np.log10(200)}, "PHI": {"M": 0.2}}
    flat = {"K": {"value": 200.0}, "M": {"value": 0.2}, "CASE": {"value": "low"}}
    Path("parameters.json").write_text(json.dumps(groups | {"CASE": "low"} if is_grouped else flat))
    Path("parameters.txt").write_text("PERM:K 200\nPHI:M 0.2\nCASE low\nLOG10_PERM:K 2.30103\n")
    value = ErtParameters(Path()).value
    assert (value("K"), value("PERM:K"), value("DESIGN_MATRIX:CASE")) == (200, 200, "low")
    assert 10 ** value("LOG10_PERM:K") == pytest.approx(200, rel=1e-12)
    for wrong in ("PHI:K", "LOG10_PHI:K", "PERM:CASE", "X"):
        with pytest.raises(grf.GrfError, match="unknown ERT parameter"):
            value(wrong)
    Path("parameters.json").write_text(json.dumps(groups | {"PHI": {"K": 0.2}}))
    assert ErtParameters(Path()).value("PHI:K") == 0.2
    with pytest.raises(grf.GrfError, match="in the groups PERM, PHI"):
        ErtParameters(Path()).value("K")


@pytest.mark.parametrize(("flip", "rotation", "unit"), [(1, 200, "m"), (-1, 30, "ft")])
def test_the_help_grid_lies_where_the_grid_does(cli, flip, rotation, unit):
    grid = xtgeo.create_box_grid(
        (12, 9, 4), (46e4, 593e4, 1500), increment=(50, 80, 2), rotation=rotation, flip=flip
    )
    corners = grid.get_xyz_cell_corners((12, 9, 1)), grid.ijk_handedness
    grid._actnumsv[5:, 3:] = 0
    grid.units = xtgeo.Units.FEET if unit == "ft" else xtgeo.Units.METRES
    grid.to_file("grid.EGRID", fformat="egrid")
    xtgeo.GridProperty(grid, values=1, discrete=True, codes={1: "SAND", 2: "COAL"}).to_file("f.roff")
    changes = ["latent.layers=7", "fields.PORO.facies=f.roff", "fields.PORO.mean=<M>"]
    status, lines, warnings = cli("ert-config", "job.yml", *(f"--set={own}" for own in changes))
    assert (status, warnings) == (0, "")
    assert [line.split()[1] for line in lines.splitlines()[1:4]] == [
        "job_help.EGRID",
        "SAND_PORO",
        "COAL_PORO",
    ]
    box = xtgeo.grid_from_file("job_help.EGRID")
    assert (box.dimensions, box.nactive, box.units) == ((12, 9, 7), 12 * 9 * 7, grid.units)
    assert box.ijk_handedness == corners[1]
    np.testing.assert_allclose(box.get_xyz_cell_corners((12, 9, 1)), corners[0], atol=1, rtol=0)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--set=latent=true", "--set=zonation=zones.npy"], "Set latent.layers to 3"),
        (["--output=../{name}.roff"], "outside the run path"),
        (["--output={name}{realization:03d}.roff"], 'Set output to "{name}.roff"'),
        (["--output={name}.gslib"], "ERT cannot read .gslib"),
        (["--set=grid=<RUNPATH>/made.roff"], "depend on <RUNPATH>"),
        (["--help-grid=grid.EGRID"], "is an input"),
    ],
)
def test_ert_config_says_what_to_set(cli, flags, words):
    np.save("zones.npy", np.broadcast_to([1, 2, 2, 2], (12, 9, 4)))
    status, lines, error = cli("ert-config", "job.yml", *flags)
    assert (status, lines) == (2, "")
    assert words in error
    assert not Path("job_help.EGRID").exists()


def test_an_update_survives_in_a_run_path_that_is_reused():
    variant("a.yml")
    step = ["-m", "grf_plugin.hosts.ert.step", ".", "a.yml", 3]
    assert truth.python(*step, 0, "-", "-", "-").returncode == 0
    Path("PORO.roff").write_text("updated")
    assert truth.python(*step, 1, "-", "-", "-").returncode == 0
    assert Path("PORO.roff").read_text() == "updated"


@pytest.mark.slow
def test_bad_jobs_fail_at_lint_with_our_message():
    Path("typo.yml").write_text(Path("job.yml").read_text().replace("perp_range", "prep_range"))
    variant("unseeded.yml", seed="#")
    variant("gridless.yml", EGRID="missing")
    variant("workflow.yml", spherical="sperical")
    steps = "".join(
        f"FORWARD_MODEL GRF_SIMULATE(<CONFIG>={name}.yml)\n" for name in ("typo", "unseeded", "gridless")
    )
    steps += "FIELD PORO PARAMETER PORO.roff INIT_FILES:PORO.npy FORWARD_INIT:True\n"
    steps += "FORWARD_MODEL GRF_SIMULATE(<CONFIG>=job.yml, <OUTPUT>={name}.npy)\n"
    Path("case.ert").write_text(HEAD + steps)
    _, linted = ert("lint", "case.ert")  # its exit status is always 0
    status, started = ert("test_run", "case.ert")
    assert status != 0
    assert not Path("runs").exists()
    for words in (
        "Did you mean 'perp_range'",
        "needs a fixed seed",
        "grid.missing does not exist",
        "read .npy",
    ):
        assert words in linted
        assert words in started
    Path("case.ert").write_text(HEAD + "HOOK_WORKFLOW_JOB prior GRF_ENSEMBLE workflow.yml PRE_EXPERIMENT\n")
    assert "Did you mean 'spherical'" in ert("lint", "case.ert")[1]
    sound = Path("smoother.ert").read_text().replace(" UPDATE:FALSE", "").replace("PORO.r", "latent_PORO.r")
    Path("case.ert").write_text(sound + "HOOK_WORKFLOW_JOB prior GRF_ENSEMBLE workflow.yml PRE_EXPERIMENT\n")
    Path("job.yml").write_text(Path("job.yml").read_text() + "latent: true\n")
    variant("workflow.yml")
    Path("elsewhere").mkdir()
    with contextlib.chdir("elsewhere"):
        _, linted = ert("--logdir", "x", "lint", "../case.ert")
    assert "Found no errors" in linted
    assert "add UPDATE:FALSE to GEN_KW VARIOGRAM" in linted


def test_the_plugin_is_light_leaves_the_host_alone_and_is_documented():
    code = """
import logging, os, sys
import ert, ert.config, threadpoolctl
def host():
    root = logging.getLogger()
    heavy = {"xtgeo", "numba", "mkl"} & set(sys.modules)
    return dict(os.environ), root.level, list(root.handlers), threadpoolctl.threadpool_info(), heavy
before = host()
import grf_plugin.hosts.ert.plugin
assert host() == before and "grf_plugin.model" not in sys.modules
manager = ert.plugins.ErtPluginManager()
print(manager.get_documentation_for_forward_model_steps()["GRF_SIMULATE"].description)
print(manager.get_ertscript_workflows().get_workflows()["GRF_ENSEMBLE"].description)
"""
    result = truth.python("-c", code)
    assert "FORWARD_INIT" in result.stdout, result.stderr
    assert "INIT_FILES" in result.stdout
