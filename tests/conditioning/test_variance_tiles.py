"""The kriging variance by tiles, against the exact one in every cell."""

import numpy as np
import pytest

import grf_plugin as grf
from grf_plugin.conditioning import neighbourhood, variance_tiles
from tests.conditioning.test_smooth import by_index

SHAPE = (30, 24, 24)
BOX = {"shape": list(SHAPE), "spacing": [50, 50, 1]}
CELLS = np.argwhere(np.ones(SHAPE, bool))
RANGES = {"main_range": 600, "perp_range": 300, "vertical_range": 5, "azimuth": 30}
SPHERICAL = {"type": "spherical"} | RANGES
LAYOUTS = {
    "scattered": np.random.default_rng(1).permutation(CELLS)[:480],
    "wells": CELLS.reshape(-1, 24, 3)[np.random.default_rng(1).permutation(720)[:20]].reshape(-1, 3),
}


def make_field(layout, variogram=SPHERICAL, error=None, **keys):
    cells = LAYOUTS[layout]
    values = grf.prepare(BOX, SPHERICAL if "hurst" in variogram else variogram).draw(1)[*cells.T]
    if "limits" in keys:
        values = np.maximum(values, keys["limits"][0])
    data = by_index(cells, values, **({"error_std": error} if error else {}))
    return {"name": "Z", "variogram": variogram, "data": data} | keys


def set_up(field):
    (system,) = grf.Simulation(BOX, field)._layout.systems.values()
    return system.conditioner, system.conditioner.latents[0]


def assert_close(variance, exact):
    np.testing.assert_allclose(np.sqrt(variance), np.sqrt(exact), rtol=0.01, atol=1e-6)


@pytest.fixture
def tiled(monkeypatch):
    monkeypatch.setattr(variance_tiles, "_EXACT_WORK", 0)
    monkeypatch.setattr(variance_tiles, "_TILE_CELLS", 2500)
    monkeypatch.setattr(variance_tiles, "_SET_UP", 0)  # or so few data would be kriged all at once


@pytest.mark.filterwarnings("ignore:.*too close for so smooth")
@pytest.mark.parametrize(
    ("layout", "keys"),
    [
        ("scattered", {}),
        ("wells", {}),
        ("scattered", {"variogram": SPHERICAL | {"type": "gaussian"}}),
        ("wells", {"variogram": SPHERICAL | {"type": "gaussian"}}),
        ("wells", {"variogram": SPHERICAL | {"type": "matern52", "dip": 2}}),
        ("scattered", {"variogram": SPHERICAL | {"type": "exponential", "nugget": 0.3}}),
        ("wells", {"kriging": "ordinary"}),
        ("scattered", {"variogram": RANGES | {"type": "power", "hurst": 0.7}, "simulator": "sequential"}),
        ("wells", {"error": 0.3}),
        ("wells", {"limits": [-0.5, None], "kriging": "ordinary"}),
    ],
)
@pytest.mark.slow
def test_the_std_is_within_one_per_cent_in_every_cell(tiled, layout, keys):
    conditioner, latent = set_up(make_field(layout, **keys))
    variance, exact = conditioner.variance(latent, CELLS), conditioner.exact_variance(latent, CELLS)
    assert_close(variance, exact)
    assert np.abs(variance - exact).max() > 1e-12  # some tile did leave data out


def test_masks_shared_nodes_a_short_table_and_threads(tiled, monkeypatch):
    monkeypatch.setattr(neighbourhood, "_TABLE_SIZE", 60_000)
    conditioner, latent = set_up(make_field("scattered"))
    cells = CELLS[(CELLS @ (1, 1, 2)) % 17 < 5].repeat(2, axis=0)
    results = []
    for conditioner.kriging.threads in (1, 3):
        results.append(conditioner.variance(latent, cells))
    np.testing.assert_array_equal(*results)
    assert_close(results[0], conditioner.exact_variance(latent, cells))


def test_a_larger_neighbourhood_stands_in_for_all_data(tiled, monkeypatch):
    monkeypatch.setattr(variance_tiles, "_MOST", 420)
    conditioner, latent = set_up(make_field("scattered", kriging="ordinary"))
    variance = variance_tiles.tiled_variance(
        conditioner.kriging, latent, CELLS, conditioner.interval_sample, exact=None
    )
    assert_close(variance, conditioner.exact_variance(latent, CELLS))


def test_a_neighbourhood_that_stays_too_small_is_reported(monkeypatch):
    conditioner, latent = set_up(make_field("scattered", SPHERICAL | {"type": "gaussian"}))
    monkeypatch.setattr(variance_tiles, "_MOST", 100)
    with pytest.warns(grf.AccuracyWarning, match="over 1 %"):
        variance_tiles.tiled_variance(conditioner.kriging, latent, CELLS, conditioner.interval_sample, None)


def test_a_small_problem_stays_exact():
    conditioner, latent = set_up(make_field("wells"))
    cells = CELLS[::5]
    np.testing.assert_array_equal(
        conditioner.variance(latent, cells), conditioner.exact_variance(latent, cells)
    )


def test_lognormal_moments_equal_those_by_quadrature():
    field = {"name": "Z", "variogram": SPHERICAL, "distribution": "lognormal", "mean": 300, "std": 400}
    field["data"] = by_index(LAYOUTS["scattered"][:20], np.geomspace(20, 900, 20))
    by_quadrature = grf.krige(BOX, field | {"limits": [None, 1e30]}, std=True)
    for ours, wanted in zip(grf.krige(BOX, field, std=True), by_quadrature, strict=True):
        np.testing.assert_allclose(ours.values, wanted.values, rtol=1e-6, atol=1e-4)
