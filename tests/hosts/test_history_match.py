"""A short run of examples/history_match with real ERT and OPM Flow, read here without the package."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xtgeo

from tests.conftest import ROOT

RUN = [sys.executable, ROOT / "examples/history_match/run.py"]
REALIZATIONS, ITERATIONS = range(4), range(2)
SHAPE, CELL_SIZE = (25, 25, 3), (40, 40, 4)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def match(tmp_path_factory):
    pytest.importorskip("ert")
    if not shutil.which("flow"):
        pytest.skip("needs OPM Flow, which Debian has in libopm-simulators-bin")
    folder = tmp_path_factory.mktemp("history") / "match"
    flags = ["--folder", folder, "--realizations", str(len(REALIZATIONS)), "--updates", "1"]
    result = subprocess.run([*RUN, *flags], capture_output=True, text=True, timeout=1200)
    assert result.returncode == 0, result.stdout + result.stderr
    (folder / "printed.txt").write_text(result.stdout)
    return folder


def read(folder, name):
    grid = xtgeo.create_box_grid(SHAPE)
    return xtgeo.gridproperty_from_file(folder / f"{name}.grdecl", name=name, grid=grid).values.data


def ensemble(match, iteration, name):
    return np.array([read(match / f"runs/real-{number}/iter-{iteration}", name) for number in REALIZATIONS])


def latent_facies(match, iteration):
    paths = [match / f"runs/real-{number}/iter-{iteration}/latent_FACIES_1.roff" for number in REALIZATIONS]
    return np.array([xtgeo.gridproperty_from_file(path).values.data for path in paths])


@pytest.mark.parametrize("iteration", ITERATIONS)
def test_the_wells_hold_in_every_iteration(match, iteration):
    samples = np.vstack([np.loadtxt(path, skiprows=7) for path in match.glob("wells/*.w")])
    cells = ((samples[:, :3] - (0, 0, 2000)) // CELL_SIZE).astype(int).T
    assert len(samples) == 27 and set(samples[:, -1]) == {0, 1}
    for name, log in zip(("PORO", "PERMX", "FACIES"), samples[:, 3:].T, strict=True):
        np.testing.assert_allclose(read(match / "truth", name)[*cells], log, rtol=1e-4)
        for values in ensemble(match, iteration, name):
            np.testing.assert_allclose(values[*cells], log, rtol=1e-3)


def test_the_update_reaches_the_facies(match):
    prior, posterior = (ensemble(match, iteration, "FACIES") for iteration in ITERATIONS)
    assert (prior != posterior).mean(axis=(1, 2, 3)).min() > 0.01
    # With half of each facies, sand is where the latent field is positive.
    np.testing.assert_array_equal(prior, latent_facies(match, 0) > 0)
    # After the update that holds too, except near a well that has to be brought back to its facies.
    asked_for, changed = latent_facies(match, 1) > 0, prior != posterior
    assert (posterior == asked_for)[changed].mean() > 0.8


def test_the_printed_table_has_each_iteration_and_its_share_of_wrong_facies(match):
    rows = re.findall(r"^ +(\d+) +(\d+) +\S+ +(\d+)%", (match / "printed.txt").read_text(), re.MULTILINE)
    truth = read(match / "truth", "FACIES")
    shares = [100 * np.mean(ensemble(match, iteration, "FACIES") != truth) for iteration in ITERATIONS]
    expected = [(iteration, len(REALIZATIONS), shares[iteration]) for iteration in ITERATIONS]
    np.testing.assert_allclose(np.array(rows, float), expected, atol=0.5)


def test_the_report_shows_the_posterior_beside_the_prior_and_flags_nothing(match):
    page = Path(match, "runs/summary/iter-1/report.html").read_text()
    assert page.count("data and limits hold") == 5  # FACIES, and PORO and PERMX in each facies
    assert "of the prior and the posterior" in page
    assert 'class="flags"' not in page


def test_the_tutorial_shows_every_line_that_ert_is_given(match):
    shown = (ROOT / "docs/history-matching.md").read_text(encoding="utf-8").splitlines()
    lines = [line for name in ("match.ert", "fields.ert") for line in (match / name).read_text().splitlines()]
    missing = [line for line in lines if line not in shown and not line.startswith("--")]
    assert missing == [f"NUM_REALIZATIONS {len(REALIZATIONS)}"]


def test_without_flow_the_example_names_the_package_and_writes_nothing(tmp_path):
    command, environment = [*RUN, "--folder", tmp_path / "match"], os.environ | {"PATH": str(tmp_path)}
    if shutil.which("flow", path=Path(sys.executable).parent):
        pytest.skip("flow lies beside Python, where the example always finds it")
    result = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120)
    assert result.returncode == 1
    assert len(result.stderr.splitlines()) == 1 and "libopm-simulators-bin" in result.stderr
    assert not (tmp_path / "match").exists()
