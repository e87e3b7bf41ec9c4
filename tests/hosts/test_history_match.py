"""examples/history_match, run once with real ERT and read here without the package."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xtgeo

from tests.conftest import ROOT

pytest.importorskip("ert")
REALIZATIONS, ITERATIONS = range(16), range(3)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def match(tmp_path_factory):
    folder = tmp_path_factory.mktemp("history") / "match"
    command = [sys.executable, ROOT / "examples/history_match/run.py", "--folder", folder]
    result = subprocess.run(command, capture_output=True, text=True, timeout=1200)
    assert result.returncode == 0, result.stdout + result.stderr
    return folder


def run_paths(match, iteration):
    return [match / f"runs/real-{number}/iter-{iteration}" for number in REALIZATIONS]


def read(folder, name):
    return xtgeo.gridproperty_from_file(folder / f"{name}.roff").values.astype(float).filled(np.nan)


def test_the_grid_is_faulted_and_zoned_and_has_inactive_cells(match):
    grid = xtgeo.grid_from_file(match / "grid.roff")
    assert 0.1 < 1 - grid.nactive / grid.ntotal < 0.3
    assert set(xtgeo.gridproperty_from_file(match / "zones.roff").values.compressed()) == {1, 2}
    west, east = (np.reshape(grid.get_xyz_cell_corners((i, 9, 1)), (8, 3)) for i in (14, 15))
    np.testing.assert_allclose(east[0] - west[1], (0, 0, 15), atol=0.01)


def test_the_misfit_falls_with_each_update(match):
    names = ("SEISMIC", "INTERFERENCE")
    observed, errors = np.vstack([np.loadtxt(match / f"{name}.obs") for name in names]).T
    misfits = []
    for iteration in ITERATIONS:
        found = [
            np.hstack([np.loadtxt(folder / f"{name}.txt") for name in names])
            for folder in run_paths(match, iteration)
        ]
        misfits.append(np.mean(np.square((found - observed) / errors)))
    assert misfits[0] > misfits[1] > misfits[2]
    assert misfits[2] < 0.35 * misfits[0]  # the share is 0.1 to 0.3, by truth and seed


@pytest.mark.parametrize(("name", "scale"), [("PORO", np.asarray), ("PERMX", np.log)])
def test_the_posterior_is_nearer_the_truth_than_the_prior(match, name, scale):
    active = xtgeo.grid_from_file(match / "grid.roff").actnum_array > 0
    truth = scale(read(match / "truth", name)[active])
    prior, posterior = (
        scale([read(folder, name)[active] for folder in run_paths(match, iteration)]) - truth
        for iteration in (0, 2)
    )
    assert np.linalg.norm(posterior) < 0.8 * np.linalg.norm(prior)
    # A spread that only shrinks would pass the line above.
    assert np.linalg.norm(posterior.mean(axis=0)) < 0.9 * np.linalg.norm(prior.mean(axis=0))


@pytest.mark.parametrize("iteration", ITERATIONS)
def test_wells_and_limits_hold_and_every_cell_has_a_value(match, iteration):
    columns = {"A": (4, 5), "B": (19, 6), "C": (11, 14)}
    logs = {well: np.loadtxt(match / f"wells/{well}.w", skiprows=7)[:, 3:].T for well in columns}
    assert {code for log in logs.values() for code in log[2]} == {0, 1}
    for folder in run_paths(match, iteration):
        porosity, permeability, facies = (read(folder, name) for name in ("PORO", "PERMX", "FACIES"))
        assert set(facies.ravel()) <= {0, 1}
        for well, column in columns.items():
            np.testing.assert_allclose(
                [porosity[column], permeability[column], facies[column]], logs[well], rtol=1e-3
            )
        assert porosity.min() >= 0.05 - 1e-6 and porosity.max() <= 0.35 + 1e-6
        assert permeability.min() > 0


def test_each_update_rebuilds_the_facies(match):
    paths = [run_paths(match, iteration) for iteration in ITERATIONS]
    facies = np.array([[read(folder, "FACIES") for folder in own] for own in paths])
    assert (np.diff(facies, axis=0) != 0).mean(axis=(1, 2, 3, 4)).min() > 0.01
    last = xtgeo.gridproperty_from_file(paths[-1][0] / "FACIES.roff")
    assert last.isdiscrete and last.codes == {0: "FINE", 1: "COARSE"}


def test_the_report_shows_the_posterior_beside_the_prior_and_flags_nothing(match):
    page = Path(match, "runs/summary/iter-2/report.html").read_text()
    assert page.count("data and limits hold") == 8  # in two zones: FACIES, PORO in each facies, and PERMX
    assert page.count("of the prior and the posterior") == 4
    assert 'class="flags"' not in page
