"""With the real ERT and its local queue."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xtgeo
import yaml

import grf_plugin as grf
from tests import truth
from tests.conftest import ROOT

BIN = Path(sys.executable).parent
HEAD = "NUM_REALIZATIONS 2\nQUEUE_SYSTEM LOCAL\nRUNPATH runs/real-<IENS>/iter-<ITER>\nGRID grid.EGRID\n"


@pytest.fixture(autouse=True)
def case(in_empty_folder):
    shutil.copytree(ROOT / "examples/ert", ".", dirs_exist_ok=True)
    assert truth.python("make_grid.py").returncode == 0


def ert(*arguments):
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    command = [BIN / "ert", *arguments, *(["--disable-monitoring"] if arguments[0] != "lint" else [])]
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


def variant(name, **changes):
    text = Path("job.yml").read_text().replace("<RANGE>", "400")
    for old, new in changes.items():
        text = text.replace(old, new)
    Path(name).write_text(text)


def test_stored_fields_equal_ours_in_roff_and_grdecl_from_the_step_and_the_workflow():
    variant("a.yml", PORO="A")
    variant("b.yml", PORO="B", EGRID="missing")
    variant("c.yml", PORO="C")
    Path("prior.wf").write_text('GRF_ENSEMBLE c.yml "--realizations=2" "--output=prior/{realization}.roff"\n')
    Path("case.ert").write_text(
        HEAD
        + """
FIELD A PARAMETER A.roff INIT_FILES:A.roff FORWARD_INIT:True
FIELD B PARAMETER B.grdecl INIT_FILES:B.grdecl FORWARD_INIT:True
FIELD C PARAMETER C.roff INIT_FILES:prior/<IENS>.roff
LOAD_WORKFLOW prior.wf PRIOR
HOOK_WORKFLOW PRIOR PRE_EXPERIMENT
FORWARD_MODEL GRF_SIMULATE(<CONFIG>=a.yml)
FORWARD_MODEL COPY_FILE(<FROM>=<CONFIG_PATH>/grid.EGRID, <TO>=made.EGRID)
FORWARD_MODEL GRF_SIMULATE(<CONFIG>=b.yml, <GRID>=made.EGRID, <OUTPUT>={name}.grdecl)
"""
    )
    assert xtgeo.grid_from_file("grid.EGRID").ijk_handedness == "right"
    status, output = ert("ensemble_experiment", "case.ert")
    assert status == 0, output
    for name in "ABC":
        np.testing.assert_array_equal(stored(name), [ours(number, name=name) for number in range(2)])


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


def test_an_update_survives_in_a_run_path_that_is_reused():
    variant("a.yml")
    step = ["-m", "grf_plugin.hosts.ert_step", ".", "a.yml", 3]
    assert truth.python(*step, 0, "-", "-", "-").returncode == 0
    Path("PORO.roff").write_text("updated")
    assert truth.python(*step, 1, "-", "-", "-").returncode == 0
    assert Path("PORO.roff").read_text() == "updated"


def test_bad_jobs_fail_at_lint_with_our_message():
    Path("typo.yml").write_text(Path("job.yml").read_text().replace("perp_range", "prep_range"))
    variant("unseeded.yml", seed="#")
    variant("gridless.yml", EGRID="missing")
    variant("workflow.yml", spherical="sperical")
    steps = "".join(
        f"FORWARD_MODEL GRF_SIMULATE(<CONFIG>={name}.yml)\n" for name in ("typo", "unseeded", "gridless")
    )
    Path("case.ert").write_text(HEAD + steps)
    _, linted = ert("lint", "case.ert")  # its exit status is always 0
    status, started = ert("test_run", "case.ert")
    assert status != 0
    assert not Path("runs").exists()
    for words in ("Did you mean 'perp_range'", "needs a fixed seed", "grid.missing does not exist"):
        assert words in linted
        assert words in started
    Path("case.ert").write_text(HEAD + "HOOK_WORKFLOW_JOB prior GRF_ENSEMBLE workflow.yml PRE_EXPERIMENT\n")
    assert "Did you mean 'spherical'" in ert("lint", "case.ert")[1]
    assert "Found no errors" in ert("lint", "smoother.ert")[1]


def test_the_plugin_is_light_leaves_the_host_alone_and_is_documented():
    code = """
import logging, os, sys
import ert, ert.config, threadpoolctl
def host():
    root = logging.getLogger()
    heavy = {"xtgeo", "numba", "mkl"} & set(sys.modules)
    return dict(os.environ), root.level, list(root.handlers), threadpoolctl.threadpool_info(), heavy
before = host()
import grf_plugin.hosts.ert
assert host() == before and "grf_plugin.model" not in sys.modules
manager = ert.plugins.ErtPluginManager()
print(manager.get_documentation_for_forward_model_steps()["GRF_SIMULATE"].description)
print(manager.get_ertscript_workflows().get_workflows()["GRF_ENSEMBLE"].description)
"""
    result = truth.python("-c", code)
    assert "FORWARD_INIT" in result.stdout, result.stderr
    assert "INIT_FILES" in result.stdout
