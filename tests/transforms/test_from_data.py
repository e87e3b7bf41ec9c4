"""`mean` and `std` {from: data}, against truths drawn here from dense covariances."""

import time
import warnings

import numpy as np
import pandas as pd
import pytest
import xtgeo
import yaml
from pydantic import ValidationError

import grf_plugin as grf
from grf_plugin.checks.set_up import checked_layout
from grf_plugin.io.file_sources import FileSources
from grf_plugin.settings.inputs import as_reference

BOX = grf.Box(shape=(60, 60, 10), spacing=(50, 50, 2), origin=(0, 0, 1600))
VARIOGRAM = {"type": "exponential", "main_range": 600, "vertical_range": 6}
FITTED = {"mean": {"from": "data", "uncertain": False}, "std": {"from": "data"}}
DEPTH = 1601 + 2 * np.arange(10)


def columns(places, layers=range(10)):
    return np.array([(i, j, k) for i, j in places for k in layers])


SPREAD = columns((i, j) for i in range(5, 60, 12) for j in range(5, 60, 12))
PAD = columns(
    [*((i, j) for i in range(26, 30) for j in range(26, 30)), *((i, j) for i in (3, 55) for j in (3, 30, 55))]
)


def covariance(cells, power=1):
    scaled = cells * (50 / 600, 50 / 600, 2 / 6)
    return np.exp(-3 * np.linalg.norm(scaled[:, None] - scaled, axis=-1) ** power)


def truths(cells, count, power=1):
    root = np.linalg.cholesky(covariance(cells, power) + 1e-9 * np.eye(len(cells)))
    return np.random.default_rng(1).standard_normal((count, len(cells))) @ root.T


def field(cells, values, error_std=0.0, **settings):
    table = pd.DataFrame(cells + 1, columns=list("IJK")).assign(P=values)
    data = [{"points": table, "error_std": error_std}]
    return {"name": "P", "variogram": VARIOGRAM, "data": data} | FITTED | settings


def printed(notes):
    return [yaml.safe_load(note[note.index("{") :]) for note in notes if "fitted to" in note]


def fits(cells, values, box=BOX, zonation=None, **settings):
    config = grf.FieldConfig(**field(cells, values, **settings))
    zones = None if zonation is None else as_reference(zonation)
    return printed(checked_layout(box, [config], FileSources(box), zones).notes)


def many(cells, samples, **settings):
    with warnings.catch_warnings(action="ignore", category=grf.GrfWarning):
        return pd.DataFrame([fits(cells, values, **settings)[0] for values in samples])


def assert_unbiased(found, truth):
    assert abs(np.mean(found) - truth) < 4 * np.std(found) / np.sqrt(len(found))


@pytest.mark.parametrize(("kind", "power"), [("exponential", 1), ("gaussian", 2)])
def test_a_pad_of_wells_does_not_dominate(kind, power):
    values = 20 + 4 * truths(PAD, 100, power)
    found = many(PAD, values, variogram=VARIOGRAM | {"type": kind})
    assert_unbiased(found["mean"], 20)
    assert_unbiased(found["std"] ** 2, 16)
    mean_error, plain_error = (
        np.sqrt(np.mean((mean - 20) ** 2)) for mean in (found["mean"], values.mean(axis=1))
    )
    assert mean_error < 0.6 * plain_error
    assert np.mean((found["std"] - 4) ** 2) < 0.6 * np.mean((values.std(axis=1, ddof=1) - 4) ** 2)
    if power == 1:
        best = values @ (weights := np.linalg.solve(covariance(PAD), np.ones(len(PAD)))) / weights.sum()
        assert mean_error < 1.05 * np.sqrt(np.mean((best - 20) ** 2))


def test_the_std_is_unbiased_for_few_correlated_data():
    cells = columns([(30, 30)])
    values = truths(cells, 250)
    found = many(cells, values)["std"] ** 2
    assert_unbiased(found, 1)
    assert found.mean() > 1.1 * values.var(axis=1, ddof=1).mean()


def test_a_lognormal_fit_to_few_correlated_data_keeps_the_median_and_variance_of_their_logarithms():
    cells = columns([(30, 30)])
    logarithms = truths(cells, 100)
    found = many(cells, np.exp(logarithms), distribution="lognormal")
    variance = np.log1p((found["std"] / found["mean"]) ** 2)
    assert_unbiased(variance, 1)
    # The mean of the logarithms, weighted by generalized least squares.
    best = logarithms @ (weights := np.linalg.solve(covariance(cells), np.ones(10))) / weights.sum()
    assert_unbiased(np.log(found["mean"]) - variance / 2 - best, 0)


def test_too_smooth_a_variogram_does_not_inflate_the_std():
    found = many(
        PAD, 20 + 4 * truths(PAD, 10), variogram=VARIOGRAM | {"type": "gaussian", "vertical_range": 12}
    )
    assert found["std"].mean() == pytest.approx(4, rel=0.12)


LOG_STD = np.sqrt(np.log(1 + 1.5**2))


def lognormal(scores):
    return 100 * np.exp(LOG_STD * scores - LOG_STD**2 / 2)


@pytest.mark.parametrize(
    ("make", "error", "settings", "mean", "std"),
    [
        (lambda z: np.maximum(0.076 + 0.3 * z, 0), 0, {"limits": [0, None]}, 0.076, 0.3),  # 40 % zeros
        (lambda z: np.clip(0.6 + 0.5 * z, 0, 1), 0.1, {"limits": [0, 1]}, 0.6, 0.5),
        (lambda z: 5 + 2 * z, 2, {}, 5, 2),
        (lognormal, 0, {"distribution": "lognormal"}, 100, 150),
        (lognormal, 20, {"distribution": "lognormal"}, 100, 150),
        (
            lambda z: np.maximum(lognormal(z), 40),
            0,
            {"distribution": "lognormal", "limits": [40, None]},
            100,
            150,
        ),
        (lognormal, 0, {"distribution": "lognormal", "std": 150}, 100, None),
        (lognormal, 0, {"distribution": "lognormal", "mean": 100}, None, 150),
        (lambda z: np.maximum(0.076 + 0.3 * z, 0), 0, {"limits": [0, None], "std": 0.3}, 0.076, None),
        (lambda z: np.maximum(0.076 + 0.3 * z, 0), 0, {"limits": [0, None], "mean": 0.076}, None, 0.3),
    ],
)
@pytest.mark.slow
def test_limits_errors_and_skew_leave_the_field_s_own_moments(make, error, settings, mean, std):
    values = make(truths(SPREAD, 25)) + error * np.random.default_rng(2).standard_normal((25, len(SPREAD)))
    found = many(SPREAD, values, error_std=error, **settings)
    wanted = {key: truth for key, truth in (("mean", mean), ("std", std)) if truth}
    assert list(found) == list(wanted)
    for key, truth in wanted.items():
        assert_unbiased(found[key], truth)
        assert found[key].std() < 0.35 * (std or 2 * mean + 0.1)


def test_noisy_wells_count_for_less_than_exact_ones_in_the_mean():
    is_noisy = SPREAD[:, 0] > 50
    values = truths(SPREAD, 20) + 5 * is_noisy * np.random.default_rng(2).standard_normal((20, len(SPREAD)))
    weights = np.linalg.solve(covariance(SPREAD) + np.diag(25.0 * is_noisy), np.ones(len(SPREAD)))
    misses = []
    for own in values:
        data = field(SPREAD[~is_noisy], own[~is_noisy])["data"]
        data += field(SPREAD[is_noisy], own[is_noisy], error_std=5)["data"]
        misses.append(fits(SPREAD, own, data=data, std=1)[0]["mean"] - own @ weights / weights.sum())
    # It departs from the best estimate by less than half of that one's standard error.
    assert np.sqrt(np.mean(np.square(misses))) < 0.5 / np.sqrt(weights.sum())


def test_wells_drilled_on_a_high_secondary_do_not_raise_the_mean():
    seismic = np.random.default_rng(3).standard_normal(BOX.dimensions)
    cells = SPREAD[seismic[*SPREAD.T] > 0]
    values = 5 + 0.8 * seismic[*cells.T] + 0.6 * truths(cells, 20)
    found = many(cells, values, correlate={"with": {"property": seismic}, "coefficient": 0.8})
    assert values.mean() > 5.5
    assert_unbiased(found["mean"], 5)
    assert_unbiased(found["std"], 1)


@pytest.fixture
def trends():
    """Writes impedance.npy and east.gri; returns a sum of trends in both and in depth."""
    np.save("impedance.npy", impedance := np.random.default_rng(4).uniform(5000, 7000, BOX.dimensions))
    east = np.repeat(100.0 * np.arange(31), 31).reshape(31, 31)
    xtgeo.RegularSurface(ncol=31, nrow=31, xinc=100, yinc=100, values=east).to_file("east.gri")
    return -0.1 * (DEPTH - 1610) + 0.001 * (impedance - 6000) + 0.0005 * (BOX.centres(slice(None))[0] - 1500)


WITH_TRENDS = {"from": "data", "trends": ["depth", "impedance.npy", "east.gri"]}


@pytest.mark.parametrize(("distribution", "make"), [("normal", np.positive), ("lognormal", np.exp)])
def test_trends_are_found_and_the_printed_fit_gives_the_same_field(trends, distribution, make):
    samples = make(3 + trends[*SPREAD.T] + 0.5 * truths(SPREAD, 20))
    found = many(SPREAD, samples, mean=WITH_TRENDS, distribution=distribution)
    for number, gradient in enumerate([-0.1, 0.001, 0.0005]):
        assert_unbiased([mean["trends"][number]["gradient"] for mean in found["mean"]], gradient)

    settings = field(SPREAD, samples[0], mean=WITH_TRENDS, distribution=distribution)
    simulation = grf.Simulation(BOX, settings)
    values = simulation.draw(1).values.data
    np.testing.assert_array_equal(
        grf.simulate(BOX, settings | printed(simulation.notes)[0], 1).values, values
    )
    residual = (np.log(values) if distribution == "lognormal" else values) - trends
    assert (residual.mean(), residual.std()) == pytest.approx((3, 0.5), abs=0.12)


@pytest.mark.parametrize("mean", ["mean.npy", {"value": 100, "gradient": 9, "depth": 1601}])
def test_a_lognormal_std_follows_a_given_mean(mean):
    np.save("mean.npy", given := np.broadcast_to(100 + 9.0 * (DEPTH - 1601), BOX.dimensions))
    values = given[*SPREAD.T] * np.exp(0.3 * truths(SPREAD, 1)[0] - 0.045)
    made = grf.simulate(BOX, field(SPREAD, values, mean=mean, distribution="lognormal"), 1).values.data
    np.testing.assert_allclose(np.log(made / given).std(axis=(0, 1)), 0.3, atol=0.07)


def test_check_prints_the_fit_and_a_changed_trend_makes_the_run_stale(trends, job_file, cli):
    field(SPREAD, 3 + trends[*SPREAD.T] + truths(SPREAD, 1)[0])["data"][0]["points"].to_csv(
        "w.csv", index=False
    )
    settings = FITTED | {
        "name": "P",
        "mean": WITH_TRENDS,
        "data": [{"points": "w.csv"}],
        "variogram": VARIOGRAM,
    }
    job = job_file(settings, grid=BOX.model_dump(mode="json", exclude_none=True))
    status, out, err = cli("check", job)
    assert (status, err, list(printed(out.splitlines())[0])) == (0, "", ["mean", "std"])
    before = np.load(grf.run(job)[0])
    np.save("impedance.npy", np.load("impedance.npy")[::-1])
    assert not np.array_equal(np.load(grf.run(job)[0]), before)


ZONES = np.broadcast_to(np.repeat([1, 2], 5), BOX.dimensions)
I, _, K = np.indices(BOX.dimensions)  # noqa: E741
FACIES = (I >= 30) + (I >= 58) * 1  # no well meets facies 2
LEVELS = 10.0 + 10 * FACIES + 2 * (ZONES - 1)


def test_each_zone_and_facies_has_its_own_trend():
    facies = np.minimum(FACIES, 1)
    mean = LEVELS.clip(None, 22) + (2 * facies - 1) * (impedance := np.random.default_rng(5).random(I.shape))
    values = mean[*SPREAD.T] + 0.01 * truths(SPREAD, 1)[0]
    settings = field(SPREAD, values, facies=facies, mean={"from": "data", "trends": [impedance]})
    made = grf.simulate(BOX, settings, 1, zonation=ZONES).values.data
    np.testing.assert_allclose(made[:58], mean[:58], atol=0.07)


def test_a_lower_zone_is_fitted_against_its_own_layers_of_a_secondary():
    seismic = np.random.default_rng(3).standard_normal(BOX.dimensions)
    cells = SPREAD[(seismic[*SPREAD.T] > 0) & (SPREAD[:, 2] >= 5)]
    settings = {"correlate": {"with": {"property": seismic}, "coefficient": 0.8}, "only_zones": [2]}
    means = [
        printed(grf.Simulation(BOX, field(cells, values, **settings), zonation=ZONES).notes)[0]["mean"]
        for values in 5 + 0.8 * seismic[*cells.T] + 0.6 * truths(cells, 12)
    ]
    assert_unbiased(means, 5)


def test_regions_with_few_data_borrow_and_say_so():
    lower_east = (SPREAD[:, 0] >= 30) & (SPREAD[:, 2] >= 5)
    lower_west = (SPREAD[:, 0] < 30) & (SPREAD[:, 2] >= 5)
    cells = np.vstack([SPREAD[~lower_east & ~lower_west], SPREAD[lower_west][::20]])
    values = LEVELS[*cells.T] + (0.2 + 0.4 * FACIES[*cells.T]) * truths(cells, 1)[0]
    with pytest.warns(grf.GrfWarning) as caught:
        west, east, edge, few, none, lower_edge = fits(cells, values, zonation=ZONES, facies=FACIES)
    said = "\n".join(str(warning.message) for warning in caught)
    assert (
        "zone 2, facies 1: it has no data, so it takes its mean and std from this facies in all zones" in said
    )
    assert none == east
    assert (
        "zone 2, facies 0: its 4 cells with data are too few or too alike, so it takes its std from this"
        in said
    )
    assert (few["mean"], few["std"]) == pytest.approx((12, west["std"]), rel=0.15)
    assert (
        "zone 1, facies 2: it has no data, so it takes its mean and std from all facies in this zone" in said
    )
    assert west["mean"] < edge["mean"] < east["mean"]
    assert west["std"] < edge["std"] < east["std"]  # and not the spread between the facies
    assert "zone 2, facies 2: it has no data, so it takes its mean and std from the whole field" in said
    assert 10 < lower_edge["mean"] < 20


@pytest.mark.parametrize("useless", [np.ones(I.shape), 3.0 * K + 7])
def test_a_constant_or_collinear_trend_is_left_out(useless):
    values = 0.3 * SPREAD[:, 2] + truths(SPREAD, 1)[0]
    with pytest.warns(grf.GrfWarning, match="the trend <ndarray> is left out"):
        found = fits(SPREAD, values, mean={"from": "data", "trends": ["depth", useless]})
    assert found == fits(SPREAD, values, mean={"from": "data", "trends": "depth"})


def test_a_trend_is_held_level_far_beyond_the_wells():
    cells = SPREAD[SPREAD[:, 2] < 3]
    settings = field(
        cells, 20 - cells[:, 2] + 0.01 * truths(cells, 1)[0], mean={"from": "data", "trends": ["depth"]}
    )
    with pytest.warns(grf.GrfWarning, match="held level beyond 1599 to 1607, in 60% of the cells"):
        made = grf.simulate(BOX, settings, 1).values.data
    np.testing.assert_allclose(made.mean(axis=(0, 1)), [20, 19, 18, *[17] * 7], atol=0.02)


@pytest.mark.parametrize("settings", [{}, {"distribution": "lognormal"}, {"limits": [0, 1]}])
def test_a_wild_value_does_not_hide_behind_the_std_that_it_inflates(settings):
    values = 0.2 + 0.04 * truths(SPREAD, 1)[0]
    values[7] = -99
    with pytest.raises(grf.GrfError, match="-99"):
        fits(SPREAD, values, **settings)


HOLED = np.where(I == 59, np.nan, K)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"data": []}, "needs data"),
        ({"std": {"from": "data", "uncertain": True}}, "only the mean can be uncertain"),
        ({"variogram": VARIOGRAM | {"type": "power"}}, "power variogram has no mean"),
        ({"variogram": {"type": "gaussian", "main_range": 1e6}}, "too few or too alike"),
        ({"std": {"from": "data", "trends": ["depth"]}}, "only the mean"),
        ({"mean": {"from": "wells"}}, "unknown source 'wells'"),
        ({"mean": {"form": "data"}}, "Did you mean 'from'"),
        ({"mean": "from data"}, "write {from: data}"),
        ({"mean": {"from": "data", "trends": [3]}}, "give depth"),
        ({"mean": {"from": "data", "trends": [HOLED]}}, r"undefined in cell \(60, 1, 1\) and 599 more"),
        (field(SPREAD[:2], [1.0, 2.0]), "its 2 cells with data are too few"),
        (field(SPREAD[:7], 0.23), "too few or too alike"),
        (field(SPREAD, SPREAD[:, 2] % 2.0, limits=[0, 1]), "all its 250 data lie at a limit"),
    ],
)
def test_refusals(settings, words):
    with pytest.raises((grf.GrfError, ValidationError), match=words):
        grf.Simulation(BOX, field(SPREAD, truths(SPREAD, 1)[0]) | settings)


def test_thirty_thousand_data_are_declustered_quickly():
    box = grf.Box(shape=(200, 200, 100), spacing=(50, 50, 2))
    pad = [(i, j) for i in range(90, 105) for j in range(90, 105)]
    cells = columns([*pad, *((i, j) for i in range(5, 200, 24) for j in range(0, 200, 28))], range(100))
    values = np.random.default_rng(6).standard_normal(len(cells)) + (np.arange(len(cells)) < 100 * len(pad))
    start = time.process_time()
    (found,) = fits(cells, values, box)
    assert time.process_time() - start < 10
    assert values.mean() > 0.7
    weights = np.linalg.solve(covariance(cells[::100]), np.ones(len(cells) // 100))  # of whole wells
    assert found["mean"] == pytest.approx(weights[: len(pad)].sum() / weights.sum(), abs=0.05)
