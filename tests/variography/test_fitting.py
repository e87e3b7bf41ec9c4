"""What `grf fit` presents as decided is near the truth. benchmarks/fitting.py does this on a larger scale."""

import numpy as np
import pytest
import xtgeo
import yaml
from scipy.special import ndtri
from scipy.stats import binom, multivariate_normal

import grf_plugin as grf
from benchmarks import fitting as trials
from grf_plugin.variography.censoring import SpikeDistortion, fill_spikes
from grf_plugin.variography.fit_model import FitModel
from grf_plugin.variography.vecchia import SampleGroup
from tests import truth

ASKED = {"type": "matern32", "main_range": 900, "perp_range": 400, "vertical_range": 8, "azimuth": 30}


@pytest.mark.slow
def test_nine_in_ten_decided_values_are_near_and_wells_decide_the_vertical_range():
    wells, points = trials.calibrate(trials.wells(20), 21, 1), trials.calibrate(trials.scattered(100), 28, 2)
    both = {key: wells[key] + points[key] for key in trials.KEYS}
    for key, tally in (*both.items(), ("all", sum(both.values(), trials.Tally()))):
        assert tally.near >= binom.ppf(0.01, tally.decided, 0.9), key
    assert wells["vertical_range"].decided > 21 / 2
    assert min(both[key].decided for key in ("perp_range", "azimuth", "nugget", "std")) >= 5
    assert points["vertical_range"].decided == 0


def test_a_small_likelihood_and_its_slopes_equal_the_dense_ones():
    random = np.random.default_rng(0)
    points, values = random.random((45, 3)) * (900, 900, 9), random.normal(size=(45, 2))
    model = FitModel([SampleGroup(points, values, np.full(45, 0.05))], None)
    turn = np.radians(2 * 30)
    x = np.array(
        [np.log(600), *np.log(1.5) * np.array([np.cos(turn), np.sin(turn)]), np.log(8), 0.2, 0, 1.5, 0]
    )
    dense = truth.correlation(ASKED | {"nugget": 0.2}, points[:, None] - points) + 0.05 * np.eye(45) + 100
    found = model.evaluate("matern32", x)
    model.prior_mean = x  # so that the prior costs nothing here
    wanted = -multivariate_normal(cov=dense).logpdf(values.T).sum() - 45 * np.log(2 * np.pi)
    assert model.evaluate("matern32", x).cost == pytest.approx(wanted)
    for unknown, step in enumerate(1e-4 * np.eye(8)[:6]):
        slope = (model.evaluate("matern32", x + step).cost - model.evaluate("matern32", x - step).cost) / 2e-4
        assert -found.scores[:, unknown].sum() == pytest.approx(slope, rel=2e-3, abs=2e-3)


def test_noise_decides_no_structure_and_a_gap_in_the_lags_no_nugget():
    for seed in range(4):
        random = np.random.default_rng(seed)
        points = np.indices((12, 12, 1)).reshape(3, -1).T * 500.0
        values = trials.drawn_at(points, ASKED | {"main_range": 400}, random)
        assert set(grf.fit_point_variogram(trials.as_table(points, values)).undecided) >= {
            *trials.RANGES,
            "azimuth",
            "nugget",
        }


def test_two_scales_are_not_passed_off_as_one():
    short = {"type": "gaussian", "main_range": 200, "vertical_range": 3}
    long = {"type": "exponential", "main_range": 2000, "vertical_range": 25}
    sampler = grf.prepare(trials.BOX, {"structures": [short | {"weight": 0.5}, long | {"weight": 0.5}]})
    assert (
        "a short and a long structure"
        in grf.fit_variogram(sampler.draw(1), trials.BOX).undecided["main_range"]
    )


def test_order_and_repeats_change_nothing_and_an_open_nugget_of_0_is_printed():
    random = np.random.default_rng(0)
    points = random.random((40, 3)) * (4000, 4000, 0)
    values, rows = trials.drawn_at(points, ASKED, random), random.permutation(60) % 40
    fit = grf.fit_point_variogram(trials.as_table(points, values))
    assert fit == grf.fit_point_variogram(trials.as_table(points[rows], values[rows]))
    open_nugget = grf.VariogramFit(grf.Variogram(**ASKED), 1.0, {"nugget": "why", "std": "why"})
    assert "  nugget: 0  # the data cannot decide this: why\n" in str(open_nugget)
    assert str(open_nugget).endswith("the data cannot decide this: why")


@pytest.mark.parametrize("spike", [(-np.inf, -0.25), (0.5, np.inf), (-0.3, 0.8)])
@pytest.mark.slow
def test_the_variogram_of_filled_spikes_equals_that_of_simulated_pairs(spike):
    first, other = np.random.default_rng(0).normal(size=(2, 40_000))
    for rho in (0.5, 0.9, 0.99):
        scores = np.concatenate([first, rho * first + np.sqrt(1 - rho**2) * other])
        inside = (scores > spike[0]) & (scores < spike[1])
        low, high = (np.where(inside, end, scores) for end in spike)
        filled, distortion = fill_spikes(low, high), SpikeDistortion(low, high)
        assert distortion.kept == pytest.approx(filled.var(), rel=0.04)
        wanted = np.square(np.subtract(*filled.reshape(2, -1))).mean() / 2 / filled.var()
        assert distortion(np.array(1 - rho)) == pytest.approx(wanted, rel=0.07)


def write_table(points, values):
    np.savetxt("data.csv", np.column_stack([points, values]), delimiter=",", header="X,Y,Z,PORO", comments="")
    return [{"points": "data.csv"}]


@pytest.mark.parametrize("kind", ["limits", "empirical"])
@pytest.mark.slow
def test_a_job_with_many_zeros_gives_the_variogram_behind_them(cli, job_file, kind):
    random, mean = np.random.default_rng(0), -float(ndtri(0.4))
    points = (trials.well_cells(random, 40) + 0.5) * trials.SPACING
    data = write_table(points, np.maximum(mean + trials.drawn_at(points, ASKED, random), 0))
    field = {"mean": mean, "std": 1, "limits": [0, None]} if kind == "limits" else {"distribution": kind}
    status, out, _ = cli("fit", job_file(field | {"data": data}, grid=trials.BOX | {"shape": [80, 80, 30]}))
    found = yaml.safe_load(out)["variogram"]
    assert (status, found["type"][:6]) == (0, "matern")  # the zeros' edges would pass for roughness
    assert found["vertical_range"] == pytest.approx(8, rel=0.25)
    assert found["nugget"] < 0.03
    assert "Ranges are in" not in out


def test_measurement_errors_are_no_nugget(cli, job_file):
    random = np.random.default_rng(0)
    points = (trials.well_cells(random, 30) + 0.5) * trials.SPACING
    data = write_table(points, trials.drawn_at(points, ASKED, random) + random.normal(0, 0.5, len(points)))
    field = {"mean": 0, "std": 1, "data": [data[0] | {"error_std": 0.5}]}
    _, out, _ = cli("fit", job_file(field, grid=trials.BOX | {"shape": [80, 80, 30]}), "--type", "matern32")
    assert yaml.safe_load(out)["variogram"]["nugget"] < 0.08  # with the errors it is 0.2


def test_the_unit_is_named(cli, job_file):
    random = np.random.default_rng(0)
    data = write_table(random.random((40, 3)) * (600, 450, 5), random.normal(size=40))
    for unit in ("m", "ft"):
        assert f"# Ranges are in {unit}.\n" in cli("fit", job_file({"data": data}, length_unit=unit))[1]
    grid = xtgeo.create_box_grid((6, 5, 4))
    grid.units = xtgeo.Units.FEET
    assert "# Ranges are in ft.\n" in str(grf.fit_variogram(random.normal(size=(6, 5, 4)), grid))


def test_the_sheet_flag_picks_a_sheet_and_an_idle_flag_is_named(cli):
    import openpyxl

    book, random = openpyxl.Workbook(), np.random.default_rng(0)
    for name, std in (("Upper", 1), ("Lower", 100)):
        sheet = book.create_sheet(name)
        for row in [["X", "Y", "PHI"], *random.normal(0, (500, 500, std), (60, 3)).tolist()]:
            sheet.append(row)
    book.save("plugs.xlsx")
    status, _, error = cli("fit", "plugs.xlsx", "--value", "PHI")
    assert status != 0 and "--sheet" in error
    status, out, error = cli("fit", "plugs.xlsx", "--value", "PHI", "--sheet", "Lower", "--zone", "A")
    assert float(out.split("deviation of ")[1].split()[0].rstrip(".")) == pytest.approx(100, rel=0.4)
    assert "--zone has no effect on a table" in error
