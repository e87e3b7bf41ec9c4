"""`grf init` from the user's own grid and wells."""

from pathlib import Path

import numpy as np
import pytest
import xtgeo
import yaml

ZONES = ["no", "Lower: #2"]


@pytest.fixture
def project():
    grid = xtgeo.create_box_grid((12, 10, 12), origin=(0, 0, 0), increment=(50, 50, 1), rotation=0)
    codes = np.indices(grid.dimensions)[2] // 6
    xtgeo.GridProperty(grid, name="Z", values=codes, discrete=True, codes=dict(enumerate(ZONES))).to_file(
        "z.roff"
    )
    grid.to_file("my grid.roff")
    random, header = (
        np.random.default_rng(0),
        "Phi(v/v) 1 lin\nKh 1 lin\nMD 1 lin\nFacies DISC 1 Sand 2 Mud\nX2 1 lin",
    )
    for n in range(5):
        logs = [random.normal(0.2, 0.03, 12), random.lognormal(4, 1.5, 12), np.arange(12.0)]
        rows = np.column_stack([np.full((12, 2), 25 + 100 * n), np.arange(12) + 0.5, *logs])
        rows = np.column_stack([rows, 1 + (np.arange(12) + n) // 4 % 2, np.ones(12)])
        np.savetxt(f"w{n}.w", rows, "%.5g", header=f"1.0\nOil\nW{n} 0 0\n5\n{header}", comments="")


def test_the_job_has_the_users_zones_and_logs_and_runs_from_another_folder(project, cli):
    status, out, _ = cli(
        "init", "jobs/job.yml", "--grid", "my grid.roff", "--zonation", "z.roff", "--wells", "*.w"
    )
    assert status == 0 and "X2 is left out" in out
    fields = {own["name"]: own for own in yaml.safe_load(Path("jobs/job.yml").read_text())["fields"]}
    assert list(fields) == ["PHI_V_V", "KH", "FACIES"] and list(fields["KH"]["zones"]) == ZONES
    assert fields["KH"]["distribution"] == "lognormal"
    assert cli("run", "jobs/job.yml", "--realization", 0)[0] == 0
    for name, column in (("PHI_V_V", 3), ("KH", 4), ("FACIES", 6)):
        made = xtgeo.gridproperty_from_file(f"out/real-0/{name}.roff").values[2, 2]
        np.testing.assert_allclose(made, np.loadtxt("w1.w", skiprows=9)[:, column], rtol=1e-4)


def test_a_grid_alone_is_enough(project, cli):
    assert cli("init", "--grid", "my grid.roff")[0] == 0
    assert cli("run", "job.yml")[::2] == (0, "")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--wells", "*.w"], "Add --grid"),
        (["--grid", "my grid.roff", "--wells", "*.w", "--log", "Kv"], "unknown log"),
        (["--grid", "my grid.roff", "--wells", "*.las"], "*.las"),
    ],
)
def test_bad_arguments_leave_no_job(project, cli, arguments, message):
    status, _, err = cli("init", *arguments)
    assert status == 2 and message in err and not Path("job.yml").exists()
