"""An empirical distribution gives the shape, and mean and std the level and scale."""

import numpy as np
import pytest
from scipy import stats

import grf_plugin as grf

SHAPE = (60, 60, 20)
BOX = grf.Box(shape=SHAPE, spacing=(50, 50, 1))
SAMPLE = 2 + np.random.default_rng(0).gamma(4, size=2000)
TABLE = {"type": "empirical", "table": {"P": SAMPLE}}
NOISE = {"name": "P", "variogram": {"nugget": 1}}
ZONES = np.broadcast_to(1 + np.arange(20) // 10, SHAPE)
CELLS = np.array([(3 * i, 6 * j, k) for i in range(10) for j in range(10) for k in range(20)])


def source(values, cells=CELLS):
    return {"points": dict(zip("IJK", cells.T + 1, strict=True)) | {"P": values}}


def assert_has_the_shape(values, mean, std):
    standard = (np.ravel(values) - mean) / std
    wanted = (SAMPLE - SAMPLE.mean()) / SAMPLE.std()
    assert stats.ks_2samp(standard, wanted).statistic < 0.02  # 4.5 standard errors of 18,000 cells


def zones(**keys):
    made = grf.simulate(BOX, NOISE | keys, 1, zonation=ZONES).values
    return made[:, :, :10], made[:, :, 10:]


@pytest.mark.parametrize("keys", [{"mean": 20, "std": 0.5}, {"mean": 20}, {"std": 0.5}])
def test_a_zone_s_keys_move_and_stretch_an_inherited_distribution(keys):
    upper, lower = zones(distribution=TABLE, zones={2: keys})
    assert_has_the_shape(upper, SAMPLE.mean(), SAMPLE.std())
    assert_has_the_shape(lower, keys.get("mean", SAMPLE.mean()), keys.get("std", SAMPLE.std()))


def test_keys_beside_it_count_and_those_from_above_it_do_not():
    upper, lower = zones(
        mean=30, std=3, zones={1: {"distribution": TABLE}, 2: {"distribution": TABLE, "mean": 20}}
    )
    assert_has_the_shape(upper, SAMPLE.mean(), SAMPLE.std())
    assert_has_the_shape(lower, 20, SAMPLE.std())
    dumped = zones(distribution=TABLE, mean=0, std=1)
    np.testing.assert_array_equal(dumped, zones(distribution=TABLE))


def test_a_std_of_0_gives_a_constant():
    assert not zones(distribution=TABLE, zones={2: {"mean": 0, "std": 0}})[1].any()


@pytest.mark.parametrize(
    "mean",
    [{"value": 50 + SAMPLE.mean(), "gradient": -2}, {"from": "data", "trends": "depth", "uncertain": False}],
)
def test_a_trend_is_taken_out_before_the_transform(mean):
    trend = 50 - 2 * (np.arange(20) + 0.5)
    values = SAMPLE + trend[CELLS[:, 2]]
    made = grf.simulate(
        BOX, NOISE | {"distribution": "empirical", "mean": mean, "data": [source(values)]}, 1
    ).values
    np.testing.assert_allclose(made[*CELLS.T], values, rtol=1e-5)
    assert_has_the_shape(made[30:] - trend, SAMPLE.mean(), SAMPLE.std())


def test_data_beyond_the_moved_distribution_are_honoured():
    field = NOISE | {"distribution": "empirical", "mean": 9, "std": 1, "data": [source(SAMPLE)]}
    made = grf.simulate(BOX, field, 1).values
    np.testing.assert_allclose(made[*CELLS.T], SAMPLE, rtol=1e-5)
    assert_has_the_shape(made[30:], 9, 1)


def test_a_mean_from_the_data_keeps_the_histogram_and_its_spike():
    field = NOISE | {"distribution": "empirical", "data": [source((SAMPLE[:200] - 5).clip(0), CELLS[:200])]}
    fitted = grf.simulate(BOX, field | {"mean": {"from": "data", "uncertain": False}}, 1).values
    np.testing.assert_array_equal(fitted, grf.simulate(BOX, field, 1).values)
    simulation = grf.Simulation(BOX, field | {"mean": {"from": "data", "uncertain": True}})
    made = np.array([simulation.draw(1, number).values[30:] for number in range(30)])
    assert made.min() == 0
    assert made.mean(axis=(1, 2, 3)).std() == pytest.approx(
        fitted.std() / np.sqrt(200), rel=4.5 / np.sqrt(60)
    )


def test_values_that_turn_negative_are_warned_of():
    with pytest.warns(grf.GrfWarning, match="over 1 % of the values are negative"):
        zones(distribution=TABLE, mean=1, std=2)
    assert zones(distribution=TABLE, mean=3, std=2, limits=[0, None])[0].min() == 0


def test_a_mean_alone_multiplies_where_a_shift_would_give_negative_values_or_move_the_zeros():
    assert_has_the_shape(zones(distribution=TABLE, mean=1)[0], 1, SAMPLE.std() / SAMPLE.mean())
    net = (SAMPLE / 5 - 0.8).clip(0, 1)
    with pytest.warns(grf.GrfWarning, match=r"above 1.*limits: \[0, 1\]"):
        made = zones(distribution={"type": "empirical", "table": {"P": net}}, mean=0.5)[0]
    assert (made.mean(), np.mean(made == 0)) == pytest.approx((0.5, np.mean(net == 0)), abs=0.012)


def test_a_fitted_trend_multiplies_a_histogram_like_that_of_permeability():
    trend = np.exp(-0.15 * np.arange(20))
    values = np.where(SAMPLE > 3.5, np.exp(SAMPLE / 2), 0) * trend[CELLS[:, 2]]
    mean = {"from": "data", "trends": "depth", "uncertain": False}
    made = grf.simulate(
        BOX, NOISE | {"distribution": "empirical", "mean": mean, "data": [source(values)]}, 1
    ).values
    np.testing.assert_allclose(made[*CELLS.T], values, rtol=1e-4)
    assert np.mean(made[30:] == 0) == pytest.approx(np.mean(values == 0), abs=0.01)
    assert made.min() == 0
    assert np.ma.median(made[30:, :, 15:] / trend[15:]) == pytest.approx(
        np.median(values / trend[CELLS[:, 2]]), rel=0.2
    )


def test_a_hyperbolic_tail_does_not_count_in_the_std():
    made = zones(distribution=TABLE | {"upper_tail": {"hyperbolic": 1.5}}, mean=20, std=0.5)[0]
    assert_has_the_shape(made, 20, 0.5)
