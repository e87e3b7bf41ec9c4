"""Smooth variograms: the ensemble spreads no more than kriging says, and the mean stays near the data."""

import re
import warnings

import numpy as np
import pytest

import grf_plugin as grf
from grf_plugin.conditioning import probes as trials
from grf_plugin.pipeline.realization import Realization
from tests import truth

WELL = np.array([(12 + n, 25, 10) for n in range(25)])
GAUSSIAN = {"type": "gaussian", "main_range": 1000, "perp_range": 500, "vertical_range": 8, "azimuth": 30}


def by_index(cells, values, name="Z", **keys):
    return [{"points": dict(zip("IJK", np.transpose(cells) + 1, strict=True)) | {name: values}, **keys}]


def ensemble(simulation, count, seed=1):
    """By field: all realizations in one array."""
    draws = [dict(Realization(simulation._layout, seed, number).fields()) for number in range(count)]
    return {name: np.array([draw[name] for draw in draws], float) for name in draws[0]}


def assert_guarantee(shape, settings, cells, values, count=300):
    box, field = (
        {"shape": shape, "spacing": (50, 50, 1)},
        {"name": "Z", "data": by_index(cells, values)} | settings,
    )
    with warnings.catch_warnings(record=True, action="always") as caught:
        fields = ensemble(grf.Simulation(box, field), count)["Z"]
        mean, std = (prop.values.data for prop in grf.krige(box, field, std=True))
    spread = np.sqrt(np.square(fields - mean).mean(axis=0))
    assert (spread <= (std + 0.1) * (1 + 4 / np.sqrt(2 * count))).all()
    assert min(values.min(), 0) - 1.5 <= mean.min() <= mean.max() <= max(values.max(), 0) + 1.5
    stated = [re.search(r"missed by up to (\S+)", str(warning.message)) for warning in caught]
    stated = max((float(match[1]) for match in stated if match), default=1e-4)
    assert np.abs(fields[:20, *cells.T] - values).max() <= 2 * stated
    return stated


@pytest.mark.parametrize(
    "changes", [{}, {"nugget": 1e-4}, {"type": "general_exponential", "power": 1.9}, {"type": "matern72"}]
)
@pytest.mark.slow
def test_a_horizontal_well_of_equal_values(changes):
    stated = assert_guarantee((50, 50, 20), {"variogram": GAUSSIAN | changes}, WELL, np.full(25, 0.75), 100)
    assert stated < 0.1


@pytest.mark.parametrize("changes", [{}, {"nugget": 1e-4}, {"type": "general_exponential", "power": 1.99}])
@pytest.mark.parametrize("simulator", ["fft", "sequential"])
@pytest.mark.slow
def test_scattered_noisy_data_do_not_throw_a_corner_off(changes, simulator):
    random, variogram = np.random.default_rng(1), {"type": "gaussian", "main_range": 1000}
    cells = np.column_stack([*np.divmod(random.choice(2500, 200, replace=False), 50), np.zeros(200, int)])
    nature = grf.prepare({"shape": (50, 50, 1), "spacing": (50, 50, 1)}, variogram).draw(5)
    values = nature[*cells.T] + 0.1 * random.normal(size=200)
    assert_guarantee((50, 50, 1), {"variogram": variogram | changes, "simulator": simulator}, cells, values)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.slow
def test_random_layouts(seed, monkeypatch):
    if seed % 2:  # as on a large lattice, where few trial fields are made at first
        monkeypatch.setattr(trials, "_FIRST_CELLS", 1)
    random = np.random.default_rng(seed)
    shape = (*random.integers(20, 36, 2), 8 if seed % 3 == 0 else 1)
    length = 50 * np.exp(random.uniform(np.log(6), np.log(60)))
    variogram = {
        "type": ["gaussian", "matern72", "gaussian", "matern52", "gaussian", "spherical"][seed // 4],
        "main_range": length,
        "perp_range": length * random.uniform(0.3, 1),
        "vertical_range": random.uniform(3, 20),
        "azimuth": random.uniform(0, 180),
    }
    angle = random.uniform(0, np.pi) * random.integers(2)
    layouts = [
        np.divide(shape, 2) + np.outer(np.arange(-9, 10), [np.cos(angle), np.sin(angle), 0]),
        random.uniform(0, shape, (120, 3)),
        random.uniform(0, np.multiply(shape, (0.35, 0.35, 1)), (60, 3)),
    ]
    cells = np.unique(layouts[random.integers(3)].astype(int), axis=0)
    nature = grf.prepare({"shape": shape, "spacing": (50, 50, 1)}, variogram).draw(3)
    values = nature[*cells.T] + random.choice([0, 0.05]) * random.normal(size=len(cells))
    settings = {"variogram": variogram, "simulator": "sequential" if seed % 3 == 1 else "fft"}
    assert_guarantee(shape, settings | {"kriging": str(random.choice(["simple", "ordinary"]))}, cells, values)


def test_sound_data_under_a_smooth_variogram_stay_exact_and_match_dense_kriging():
    shape, variogram = (20, 18, 10), GAUSSIAN | {"type": "matern52", "main_range": 600}
    cells = np.array([(i, j, k) for i, j in ((3, 4), (15, 6), (9, 14)) for k in range(8)])
    values = grf.prepare({"shape": shape, "spacing": (50, 50, 1)}, variogram).draw(3)[*cells.T].astype(float)
    assert assert_guarantee(shape, {"variogram": variogram}, cells, values) == 1e-4
    across = truth.correlation(
        variogram, (np.moveaxis(np.indices(shape), 0, -1)[..., None, :] - cells) * (50, 50, 1)
    )
    kriged = grf.krige(
        {"shape": shape, "spacing": (50, 50, 1)},
        {"name": "Z", "variogram": variogram, "data": by_index(cells, values)},
    )
    np.testing.assert_allclose(kriged.values, across @ np.linalg.solve(across[*cells.T], values), atol=1e-4)
