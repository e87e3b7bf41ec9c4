"""Ties, limits and skewed errors, against rejection sampling and numerical integration."""

import numpy as np
import pytest
from scipy import stats

import grf_plugin as grf
from grf_plugin.conditioning import costs
from tests import truth
from tests.conditioning.test_smooth import by_index, ensemble

LINE = {"shape": (1, 1, 14), "spacing": (1, 1, 1)}


def prior(variogram, count, size=14):
    covariance = truth.correlation(variogram, truth.cell_lags((1, 1, size)))
    return np.random.default_rng(0).multivariate_normal(np.zeros(size), covariance, count, method="eigh")


def along_well(layers):
    return np.array([(0, 0, k) for k in layers])


def assert_same_moments(found, wanted, allowance=0.0):
    error = wanted.std(axis=0) * np.sqrt(1 / len(found) + 1 / len(wanted))
    assert (np.abs(found.mean(axis=0) - wanted.mean(axis=0)) <= 4.5 * error + allowance + 1e-5).all()
    fourth = np.square(wanted - wanted.mean(axis=0)).std(axis=0) * np.sqrt(1 / len(found) + 1 / len(wanted))
    assert (np.abs(found.var(axis=0) - wanted.var(axis=0)) <= 4.5 * fourth + allowance + 1e-5).all()


@pytest.mark.parametrize(
    ("kind", "length"), [("exponential", 6), ("spherical", 40), ("matern52", 12), ("gaussian", 9)]
)
@pytest.mark.slow
def test_runs_of_data_at_both_limits_match_rejection_sampling(kind, length):
    variogram = {"type": kind, "main_range": length}
    draws = prior(variogram, 400_000)
    low, high = [0, 1, 2, 3, 4, 5], [9, 10]
    wanted = draws[(draws[:, low] <= -0.1).all(axis=1) & (draws[:, high] >= 0.1).all(axis=1)]
    assert len(wanted) > 3000
    data = by_index(along_well(low + high), [-0.1] * 6 + [0.1] * 2)
    field = {"name": "Z", "variogram": variogram, "limits": [-0.1, 0.1], "data": data}
    # A twin that is fully correlated shows the scores that the limits hide.
    twin = {"name": "S", "variogram": variogram, "correlate": {"with": "Z", "coefficient": 1}}
    found = ensemble(grf.Simulation(LINE, [field | {"simulator": {"tolerance": 1e-4}}, twin]), 1000)
    assert (found["Z"][:, 0, 0, low + high] == np.float32([-0.1] * 6 + [0.1] * 2)).all()
    assert_same_moments(found["S"][:, 0, 0], wanted)


def test_intervals_beside_exact_data_and_krige_gives_their_mean():
    variogram = {"type": "exponential", "main_range": 10}
    covariance = truth.correlation(variogram, truth.cell_lags((1, 1, 14)))
    draws = prior(variogram, 200_000)
    draws += np.outer(0.5 - draws[:, 6], covariance[6])  # a score of 0.5 in layer 6
    wanted = np.maximum(0.1 + 0.2 * draws[(draws[:, [2, 3, 4, 11]] <= -0.5).all(axis=1)], 0)
    data = by_index(along_well([2, 3, 4, 6, 11]), [0, 0, 0, 0.2, 0])
    field = {"name": "Z", "variogram": variogram, "mean": 0.1, "std": 0.2, "limits": [0, None], "data": data}
    assert_same_moments(ensemble(grf.Simulation(LINE, field), 1500)["Z"][:, 0, 0], wanted)
    for kriged, moment in zip(
        grf.krige(LINE, field, std=True), (wanted.mean(axis=0), wanted.std(axis=0)), strict=True
    ):
        np.testing.assert_allclose(kriged.values[0, 0], moment, atol=0.03 * 0.2)
    np.testing.assert_allclose(grf.krige(LINE, field).values[0, 0], wanted.mean(axis=0), atol=0.03 * 0.2)


@pytest.mark.parametrize("kind", ["exponential", "matern52"])
def test_the_sampler_forgets_its_start_along_long_wells(kind):
    shape, variogram = (30, 30, 100), {"type": kind, "main_range": 1000, "vertical_range": 25}
    box = {"shape": shape, "spacing": (50, 50, 1)}
    cells = np.array([(i, j, k) for i, j in ((2, 3), (9, 20), (12, 21), (25, 9)) for k in range(100)])
    values = np.maximum(grf.prepare(box, variogram).draw(1)[*cells.T], 0)
    simulation = grf.Simulation(
        box, {"name": "Z", "variogram": variogram, "limits": [0, None], "data": by_index(cells, values)}
    )
    (system,) = simulation._layout.systems.values()
    walk = system.conditioner.interval_sample
    walk = (walk - walk.mean(axis=0)) / walk.std(axis=0)
    assert walk.shape[1] > 100
    assert np.abs((walk[30:] * walk[:-30]).mean(axis=0)).max() < 0.1  # a realization takes 30 steps


@pytest.mark.parametrize("form", ["limits", "empirical"])
@pytest.mark.parametrize("share", [0.4, 0.6])
@pytest.mark.slow
def test_the_share_of_zeros_and_the_mean_are_unbiased_over_truths(form, share):
    box, variogram = {"shape": (30, 30, 4), "spacing": (1, 1, 1)}, {"type": "exponential", "main_range": 12}
    nature, level, random = grf.prepare(box, variogram), stats.norm.ppf(1 - share), np.random.default_rng(0)
    settings = {"mean": level, "limits": [0, None]} if form == "limits" else {"distribution": "empirical"}
    differences = []
    for number in range(50):
        values = np.maximum(level + nature.draw(7, number), 0)
        cells = np.transpose(np.unravel_index(random.choice(values.size, 250, replace=False), values.shape))
        field = {"name": "Z", "variogram": variogram, "data": by_index(cells, values[*cells.T])} | settings
        found = ensemble(grf.Simulation(box, field), 2, seed=number)["Z"]
        differences.append([(found == 0).mean() - (values == 0).mean(), found.mean() - values.mean()])
    error = np.std(differences, axis=0) / np.sqrt(len(differences))
    assert (np.abs(np.mean(differences, axis=0)) < 4 * error).all()
    assert error.max() < 0.005


SCORES = np.linspace(-7, 7, 20001)
LOGNORMAL = stats.lognorm(np.sqrt(np.log(3.25)), scale=100 / np.sqrt(3.25)).ppf(stats.norm.cdf(SCORES))


@pytest.mark.parametrize(
    ("settings", "values", "datum", "error"),
    [
        ({"distribution": "lognormal", "mean": 100, "std": 150}, LOGNORMAL, 5, 20),
        ({"distribution": "lognormal", "mean": 100, "std": 150}, LOGNORMAL, -10, 20),
        ({"distribution": "lognormal", "mean": 100, "std": 150}, LOGNORMAL, 600, 200),
        ({"mean": 10, "std": 20, "limits": [0, None]}, np.maximum(10 + 20 * SCORES, 0), 2, 5),
        (
            {"distribution": {"type": "empirical", "table": {"Z": [0, 0, 0, 10, 80]}}},
            np.interp(SCORES, stats.norm.ppf([0.1, 0.3, 0.5, 0.7, 0.9]), [0, 0, 0, 10, 80]),
            8,
            6,
        ),
    ],
)
@pytest.mark.slow
def test_an_error_under_a_skew_or_a_limit_gives_bayes_posterior(settings, values, datum, error):
    weights = stats.norm.pdf(SCORES) * stats.norm.pdf(datum, values, error)
    mean = np.average(values, weights=weights)
    std = np.sqrt(np.average((values - mean) ** 2, weights=weights))
    data = by_index(along_well([3]), [datum], error_std=error)
    field = {"name": "Z", "variogram": {"type": "exponential", "main_range": 5}, "data": data} | settings
    found = ensemble(grf.Simulation(LINE, field), 400)["Z"][:, 0, 0, 3]
    assert (found.mean(), found.std()) == pytest.approx((mean, std), abs=4.5 * std / np.sqrt(400))
    kriged = [prop.values[0, 0, 3] for prop in grf.krige(LINE, field, std=True)]
    assert kriged == pytest.approx((mean, std), abs=0.08 * std)
    assert datum != 5 or mean == pytest.approx(19.7, abs=0.05)


def test_intervals_are_the_same_whole_and_in_pieces_and_with_an_unknown_level():
    field = {
        "name": "Z",
        "variogram": {"type": "exponential", "main_range": 6},
        "limits": [0, None],
        "kriging": "ordinary",
    }
    field |= {
        "data": by_index([(1, 2, 3), (4, 4, 9), (4, 4, 10)], [0, 0, 0.7]),
        "simulator": {"name": "piecewise", "pieces": 3},
    }
    box = {"shape": (6, 7, 12), "spacing": (1, 1, 1)}
    streamed = np.load(grf.run({"grid": box, "seed": 1, "fields": [field]}, output="z.npy")[0])
    np.testing.assert_allclose(streamed, grf.simulate(box, field, 1).values, atol=1e-5)
    assert streamed[4, 4, 9] == 0


def test_too_many_intervals_are_warned_of(monkeypatch):
    monkeypatch.setattr(costs, "MAX_INTERVALS", 2)
    field = {
        "name": "Z",
        "variogram": {"nugget": 1},
        "limits": [0, None],
        "data": by_index(along_well(range(3)), [0] * 3),
    }
    with pytest.warns(grf.AccuracyWarning, match="3 data are tied.*at most 2"):
        assert not grf.simulate(LINE, field, 1).values[0, 0, :3].any()


@pytest.mark.parametrize(
    ("settings", "values", "error"),
    [
        ({"mean": 0.1, "std": 0.3, "limits": [0, 1]}, [0, 0], 0),
        ({"distribution": "lognormal", "mean": 100, "std": 150}, [5, 10], 20),
    ],
)
def test_data_that_bound_the_level_on_one_side_do_not_let_it_run_off(settings, values, error):
    field = {"name": "Z", "variogram": {"type": "exponential", "main_range": 3}} | settings
    field["data"] = by_index(along_well([2, 9]), values, error_std=error)
    with pytest.warns(grf.GrfWarning, match="on one side only"):
        found = grf.simulate(LINE, field | {"kriging": "ordinary"}, 1)
    np.testing.assert_array_equal(found.values, grf.simulate(LINE, field, 1).values)
