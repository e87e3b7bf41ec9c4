"""The report and the statistics on the run paths of ERT's iterations, laid out here without ERT."""

import contextlib
import json
from pathlib import Path

import numpy as np
import pytest
import xtgeo
import yaml

import grf_plugin as grf
from grf_plugin.reporting.flags import all_flags, all_remarks, spread_left

SHAPE, COUNT = (10, 8, 3), 5
PRIOR, POSTERIOR = "runs/real-<IENS>/iter-0", "runs/real-{realization}/iter-1"
VARIOGRAM = {"type": "spherical", "main_range": 150, "vertical_range": 3}


def folder(number, iteration):
    return Path(f"runs/real-{number}/iter-{iteration}")


def write_grid(path="grid.roff", top=1500):
    grid = xtgeo.create_box_grid(SHAPE, (0, 0, top), increment=(50, 50, 1))
    grid._actnumsv[:2, :3] = 0
    grid.to_file(path)


def write_job(**changes):
    Path("wells.csv").write_text("i,j,k,PORO\n4,5,1,0.25\n8,2,2,0.17\n")
    field = {"name": "PORO", "mean": 0.2, "std": 0.03, "limits": [0.05, 0.35], "variogram": VARIOGRAM}
    field |= {"data": [{"points": "wells.csv"}], "fill": "simulated"} | changes
    job = {"grid": "grid.roff", "seed": 1, "output": "{name}.roff", "latent": "latent_{name}.npy"}
    Path("job.yml").write_text(yaml.safe_dump(job | {"fields": [field]}))


def simulate(number, iteration=0, **how):
    job = Path("job.yml").absolute()
    folder(number, iteration).mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(folder(number, iteration)):
        grf.run(job, [number], from_latent=iteration > 0, force=True, **how)


def update(change):
    for number in range(COUNT):
        folder(number, 1).mkdir()
        np.save(folder(number, 1) / "latent_PORO.npy", change(np.load(folder(number, 0) / "latent_PORO.npy")))
        simulate(number, 1)


def read(path):
    return xtgeo.gridproperty_from_file(path).values.filled(np.nan)


def members(iteration, numbers=range(COUNT)):
    return np.array([read(folder(number, iteration) / "PORO.roff") for number in numbers])


@pytest.fixture
def prior():
    write_grid()
    write_job()
    for number in range(COUNT):
        simulate(number)


def test_a_posterior_may_leave_the_model_and_a_prior_may_not(prior, cli):
    update(lambda latent: 1.5 + 0.5 * latent)
    found = grf.assess("job.yml", runpath=POSTERIOR, prior=PRIOR)
    assert all_flags(found) == []
    assert not any("collapsed" in remark for remark in all_remarks(found))
    (zone,) = found.zones
    assert spread_left(zone) == pytest.approx(0.5, abs=0.01)
    assert zone.counts.sum() <= COUNT * (np.prod(SHAPE) - 18)  # the filled cells do not count
    assert np.isnan(zone.layer.mean[:2, :3]).all()
    shifted = all_flags(grf.assess("job.yml", runpath=PRIOR, set={"fields.PORO.mean": 0.15}))
    assert any("too high" in flag for flag in shifted) and any("not made by" in flag for flag in shifted)
    status, out, err = cli("report", "job.yml", "--runpath", POSTERIOR, "--prior", PRIOR)
    assert (status, err) == (0, "") and "The data are honoured" in out
    assert "of the prior and the posterior" in Path("runs/summary/iter-1/report.html").read_text()


@pytest.mark.parametrize("beside", [PRIOR, None])
def test_a_collapsed_spread_is_a_remark(prior, beside):
    update(lambda latent: 0.1 * latent)
    found = grf.assess("job.yml", runpath=POSTERIOR, prior=beside)
    assert all_flags(found) == []
    assert spread_left(found.zones[0]) == pytest.approx(0.1, abs=0.02)
    assert "collapsed" in all_remarks(found)[-1]


@pytest.mark.parametrize(
    ("cell", "value", "flag"),
    [
        ((0, 0, 0), 9.0, None),  # inactive
        ((3, 4, 0), 0.26, "1 of 2 data cells are not honoured"),
        ((5, 5, 1), 0.36, "1 values are outside the field's limits"),
        ((5, 5, 1), np.nan, "1 values are undefined"),
    ],
)
def test_what_must_hold_is_flagged_in_properties_that_ert_wrote(prior, cell, value, flag):
    for number, values in enumerate(members(0)):
        values[cell] = value if number == 2 else values[cell]
        folder(number, 1).mkdir()
        written = xtgeo.GridProperty(
            ncol=10, nrow=8, nlay=3, name="PORO", values=np.ma.masked_invalid(values)
        )
        written.to_file(folder(number, 1) / "PORO.roff")
    found = all_flags(grf.assess("job.yml", runpath=POSTERIOR))
    assert [flag in one for one in found] == ([True] if flag else [])


def test_statistics_leave_out_failed_realizations_and_inactive_cells(prior, cli):
    update(lambda latent: 1 + 0.5 * latent)
    (folder(1, 1) / "ERROR").touch()
    (folder(3, 1) / "PORO.roff").unlink()
    status, out, _ = cli("stats", "job.yml", "--runpath", POSTERIOR, "--prior", PRIOR)
    assert status == 0 and "2 of 5 realizations have failed or are unfinished, and are left out (1, 3)" in out
    before, after = members(0), members(1, [0, 2, 4])
    before[:, :2, :3] = after[:, :2, :3] = np.nan
    expected = {
        "mean": after.mean(axis=0),
        "std": after.std(axis=0, ddof=1),
        "prior_mean": before.mean(axis=0),
        "prior_std": before.std(axis=0, ddof=1),
        "mean_change": after.mean(axis=0) - before.mean(axis=0),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(read(f"runs/summary/iter-1/PORO_{name}.roff"), values, atol=1e-6)
    assert cli("stats", "job.yml", "--runpath", PRIOR, "--realizations", "0,4")[0] == 0
    found = read("runs/summary/iter-0/PORO_mean.roff")
    np.testing.assert_allclose(found, before[[0, 4]].mean(axis=0), atol=1e-6)


def test_values_that_ert_sampled_are_read_from_each_run_path():
    write_grid()
    write_job(variogram=VARIOGRAM | {"main_range": "<RANGE>"})
    for number, length in enumerate((60, 400, 900)):
        simulate(number, set={"fields.PORO.variogram.main_range": length})
        sampled = {"RANGE": {"value": length}, "TOP": {"value": 0.3 + number / 100}}
        (folder(number, 0) / "parameters.json").write_text(json.dumps(sampled))
    found = grf.assess("job.yml", runpath=PRIOR)
    assert all_flags(found) == []
    assert "its own fields.PORO.variogram.main_range" in all_remarks(found)[0]
    write_job(limits=[0.05, "<TOP>"])
    assert "where data or limits may vary" in all_remarks(grf.assess("job.yml", runpath=PRIOR))[0]


def test_a_grid_for_each_realization_is_refused_but_one_can_be_looked_at(prior):
    write_grid("deeper.roff", 1510)
    simulate(3, grid=Path("deeper.roff").absolute())
    with pytest.raises(grf.GrfError, match=r"realizations 0 and 3 were made on different grid files"):
        grf.assess("job.yml", runpath=PRIOR)
    with pytest.warns(grf.GrfWarning, match="another grid file"):
        grf.assess("job.yml", runpath=PRIOR, realizations=[3])
    assert all_flags(grf.assess("job.yml", runpath=PRIOR, realizations=[3], grid="deeper.roff")) == []


def test_a_prior_on_another_grid_gets_a_warning(prior):
    update(lambda latent: latent)
    write_grid("deeper.roff", 1510)
    for number in range(COUNT):
        simulate(number, grid=Path("deeper.roff").absolute())
    with pytest.warns(grf.GrfWarning, match="iter-0 was made on another grid file"):
        grf.assess("job.yml", runpath=POSTERIOR, prior=PRIOR)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--runpath", "runs/real-0/iter-0"], "needs <IENS>"),
        (["--runpath", "runs/real-<IENS>/iter-<ITER>"], "write the value of <ITER>"),
        (["--runpath", "runs/real-<IENS>/iter-7"], "no such run path"),
        (["--runpath", PRIOR, "--output", "{name}.grdecl"], "give the same with --output"),
        (["--runpath", PRIOR, "--realizations", "7-9"], "missing or has failed"),
        (["--runpath", PRIOR, "--prior", PRIOR], "are both"),
        (["--prior", PRIOR], "--prior needs --runpath"),
    ],
)
def test_mistakes_name_their_mend(prior, cli, flags, message):
    status, _, err = cli("stats", "job.yml", *flags)
    assert status != 0 and message in err and err.count("\n") == 1
