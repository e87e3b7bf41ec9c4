"""Kriging by iteration. The truth is the factored system, with the limits between the two ways moved down."""

import logging
import time
import warnings

import numpy as np
import pytest

import grf_plugin as grf
from grf_plugin import progress
from grf_plugin.conditioning import costs, iterative
from tests.conditioning.test_smooth import by_index, ensemble

SHAPE = (40, 36, 24)
RANGES = {"main_range": 900, "perp_range": 400, "vertical_range": 8, "azimuth": 30}


def box(shape):
    return {"shape": shape, "spacing": (50, 50, 1)[: len(shape)]}


def sampled(variogram, layout, shape=SHAPE, **source):
    """About 700 cells of one realization."""
    whole, random = (*shape, 1, 1)[:3], np.random.default_rng(1)
    if layout == "wells":
        columns = random.choice(whole[0] * whole[1], 30, replace=False)
        flat = (columns[:, None] * whole[2] + np.arange(whole[2])).ravel()
    else:
        flat = random.choice(np.prod(whole), 700, replace=False)
    values = grf.prepare(box(shape), variogram).draw(9).ravel()[flat].astype(float)
    cells = np.transpose(np.unravel_index(flat, whole))
    return {"name": "Z", "variogram": variogram, "data": by_index(cells, values, **source)}, cells, values


def iterating(monkeypatch, most_to_factor=costs.MAX_DATA):
    monkeypatch.setattr(costs, "_FEWEST_TO_ITERATE", 0)
    monkeypatch.setattr(costs, "_BREAK_EVEN", 0)
    monkeypatch.setattr(costs, "MAX_DATA", most_to_factor)


def kriging_of(simulation):
    (system,) = simulation._layout.systems.values()
    return system.conditioner.kriging


@pytest.mark.parametrize(
    ("model", "layout", "shape", "keys", "source"),
    [
        ({"type": "exponential"}, "scattered", SHAPE, {}, {}),
        ({"type": "spherical", "dip": 1}, "wells", SHAPE, {"kriging": "ordinary"}, {}),
        ({"type": "general_exponential", "power": 1.5}, "wells", SHAPE, {}, {}),
        ({"type": "matern32"}, "wells", SHAPE, {}, {}),
        ({"type": "matern52"}, "scattered", SHAPE, {}, {}),
        ({"type": "gaussian", "nugget": 0.01}, "wells", SHAPE, {}, {}),
        ({"type": "spherical"}, "scattered", (90, 70), {}, {"error_std": 0.2}),
        ({"type": "exponential", "main_range": 1e6}, "scattered", (3000,), {}, {}),
        ({"type": "exponential"}, "wells", SHAPE, {"correlate": {"with": {"property": "s.npy"}}}, {}),
    ],
)
def test_iteration_gives_the_factored_field(monkeypatch, model, layout, shape, keys, source):
    if "correlate" in keys:
        np.save("s.npy", np.random.default_rng(0).normal(size=shape))
        keys = {"correlate": keys["correlate"] | {"coefficient": 0.6}}
    field = sampled(RANGES | model, layout, shape, **source)[0] | keys
    with warnings.catch_warnings(action="ignore", category=grf.GrfWarning):  # of the very long range
        factored = grf.Simulation(box(shape), field)
        iterating(monkeypatch, most_to_factor=0)
        iterated = grf.Simulation(box(shape), field)
    assert kriging_of(iterated).iteration and not kriging_of(factored).iteration
    np.testing.assert_allclose(ensemble(iterated, 2)["Z"], ensemble(factored, 2)["Z"], atol=2e-4)


def test_a_variogram_that_magnifies_is_factored_while_it_can_be(monkeypatch):
    iterating(monkeypatch)
    with warnings.catch_warnings(action="ignore", category=grf.AccuracyWarning):
        simulation = grf.Simulation(box(SHAPE), sampled(RANGES | {"type": "gaussian"}, "wells")[0])
    assert not kriging_of(simulation).iteration


@pytest.mark.slow
def test_beyond_that_rough_data_under_a_smooth_variogram_do_not_swing(monkeypatch):
    field, _, values = sampled(RANGES | {"type": "exponential"}, "wells")
    iterating(monkeypatch, most_to_factor=0)
    with pytest.warns(grf.AccuracyWarning, match="missed by up to"):
        simulation = grf.Simulation(box(SHAPE), field | {"variogram": RANGES | {"type": "gaussian"}})
    fields = ensemble(simulation, 8)["Z"]
    assert kriging_of(simulation).iteration
    assert np.abs(fields.mean(axis=0)).max() < np.abs(values).max() + 1.5
    assert np.sqrt(fields.var(axis=0).mean()) < 1


def test_an_unconverged_field_is_an_error(monkeypatch):
    iterating(monkeypatch)
    simulation = grf.Simulation(box(SHAPE), sampled(RANGES | {"type": "exponential"}, "wells")[0])
    monkeypatch.setattr(iterative, "_MOST_STEPS", 1)
    with pytest.raises(grf.GrfError, match="720 cells did not converge"):
        simulation.draw(1)


@pytest.mark.slow
def test_more_data_than_can_be_factored_are_honoured_and_reported():
    shape = (60, 60, 20)
    variogram = RANGES | {"type": "exponential"}
    truth = grf.prepare(box(shape), variogram).draw(9).astype(float)
    cells = np.argwhere(np.random.default_rng(0).random(shape) < 0.45)
    assert len(cells) > costs.MAX_DATA
    field = {"name": "Z", "variogram": variogram, "data": by_index(cells, truth[*cells.T])}
    job = {"grid": box(shape), "seed": 1, "fields": [field], "output": "Z.npy"}
    made = np.load(grf.run(job)[0])
    np.testing.assert_allclose(made[*cells.T], truth[*cells.T], atol=1e-4)
    # Data that were only written into their cells would double this. Its sampling error is about 1 %.
    assert np.square(np.diff(made)).mean() / 2 == pytest.approx(1 - np.exp(-3 / 8), rel=0.04)
    assert "Nothing is beyond sampling error" in grf.report(job).read_text("utf-8")


def test_a_slow_set_up_shows_that_it_is_alive(monkeypatch, caplog):
    monkeypatch.setattr(progress, "_PATIENCE", 0.01)
    with caplog.at_level(logging.INFO, "grf_plugin"), progress.shown_if_slow("setting up"):
        for _ in range(500):
            time.sleep(0.01 * (not caplog.messages))
    assert caplog.messages[0].startswith("setting up: ")
