"""A surface serves as the grid, and its picks are honoured where they lie, between its nodes."""

import numpy as np
import pandas as pd
import pytest
import xtgeo

import grf_plugin as grf
from grf_plugin.reporting.flags import all_flags
from grf_plugin.transforms import distributions
from tests import truth

SMOOTH = {"type": "matern52", "main_range": 700, "perp_range": 400, "azimuth": 70}
ROUGH = {"type": "spherical", "main_range": 400, "nugget": 0.2}
PLACES = np.array([(3.45, 2.4), (4.3, 2.6), (10.5, 11.5), (7, 8), (14.8, 4.1), (0.2, 13.7)])
RESIDUALS = np.array([4, 4.5, -6, 1, 3, -2])


def dipping(yflip=1, rotation=30):
    surface = xtgeo.RegularSurface(18, 15, 50, 40, 460_000, 5_930_000, yflip, rotation, values=0)
    x, y = surface.get_xy_values()
    surface.values = np.ma.masked_where(np.add(*np.indices((18, 15))) > 26, plane(x, y))
    return surface


def plane(x, y):
    return 1700 + 0.18 * (x - 460_000) - 0.1 * (y - 5_930_000)


def picks(surface, residuals=RESIDUALS, places=PLACES):
    along = places[:, 0] * surface.xinc + 1j * places[:, 1] * surface.yinc * surface.yflip
    xy = surface.xori + 1j * surface.yori + along * np.exp(1j * np.radians(surface.rotation))
    return pd.DataFrame({"X": xy.real, "Y": xy.imag, "VALUE": plane(xy.real, xy.imag) + residuals})


def horizon(surface, table, **keys):
    return {"name": "TOP", "mean": surface, "std": 5, "variogram": SMOOTH, "data": [{"points": table}]} | keys


def misses(made, table):
    return np.array([made.get_value_from_xy((row.X, row.Y)) - row.VALUE for row in table.itertuples()])


@pytest.mark.parametrize(("yflip", "rotation"), [(1, 30), (-1, 200), (1, 0)])
@pytest.mark.parametrize("suffix", ["gri", "irapasc"])
def test_a_surface_comes_out_with_its_geometry_and_passes_through_its_picks(yflip, rotation, suffix):
    dipping(yflip, rotation).to_file(
        name := f"top.{suffix}", "irap_binary" if suffix == "gri" else "irap_ascii"
    )
    surface = xtgeo.surface_from_file(name, "irap_binary" if suffix == "gri" else "irap_ascii")
    grf.run({"grid": name, "seed": 1, "fields": [horizon(name, picks(surface))]})
    for made in (
        xtgeo.surface_from_file("out/real-0/TOP.gri"),
        grf.simulate(surface, horizon(name, picks(surface)), 1),
    ):
        assert made.compare_topology(surface)
        assert (made.yflip, made.values.mask.tolist()) == (yflip, surface.values.mask.tolist())
        np.testing.assert_allclose(misses(made, picks(surface)), 0, atol=2e-3)


def test_the_direction_on_a_surface_is_that_on_the_map():
    for yflip in (1, -1):
        surface = dipping(yflip)
        table = picks(surface, np.array([5.0]), np.array([(7.0, 8)]))
        x, y = (own.compressed() for own in surface.get_xy_values())
        lags = np.column_stack([x - table.X[0], y - table.Y[0], 0 * x])
        found = (grf.krige(surface, horizon(surface, table)).values - surface.values).compressed()
        np.testing.assert_allclose(found, 5 * truth.correlation(SMOOTH, lags), atol=1e-3)


@pytest.mark.parametrize("variogram", [SMOOTH, ROUGH])
def test_mean_and_std_are_those_of_dense_kriging_of_interpolated_nodes(variogram):
    surface = dipping()
    x, y = (own.ravel() for own in surface.get_xy_values(asmasked=False))
    nodes = np.column_stack([x, y, 0 * x])
    covariance = truth.correlation(variogram, nodes[:, None] - nodes)
    hats = (
        np.maximum(1 - np.abs(own[:, None] - np.arange(n)), 0)
        for own, n in zip(PLACES.T, (18, 15), strict=True)
    )
    weights = np.einsum("pi,pj->pij", *hats).reshape(len(PLACES), -1)
    gain = np.linalg.solve(weights @ covariance @ weights.T, weights @ covariance).T
    mean, std = gain @ RESIDUALS, 5 * np.sqrt((1 - (gain * (covariance @ weights.T)).sum(axis=1)).clip(0))

    field, defined = horizon(surface, picks(surface), variogram=variogram), ~surface.values.mask.ravel()
    kriged = grf.krige(surface, field, std=True)
    np.testing.assert_allclose((kriged[0].values - surface.values).compressed(), mean[defined], atol=1e-3)
    np.testing.assert_allclose(kriged[1].values.compressed(), std[defined], atol=1e-3)
    simulation, count = grf.Simulation(surface, field), 300
    made = np.array([(simulation.draw(1, n).values - surface.values).compressed() for n in range(count)])
    allowed = 4.5 * std[defined] / np.sqrt(count) + 0.02
    assert (np.abs(made.mean(axis=0) - mean[defined]) < allowed).all()
    assert (np.abs(made.std(axis=0) - std[defined]) < allowed).all()


def test_picks_on_a_dipping_map_leave_it_as_it_is_also_on_a_box_and_in_a_fit():
    surface = dipping(rotation=0)
    box = grf.Box(shape=(12, 10), spacing=(60, 45), origin=(459_990, 5_930_000))
    table = picks(surface, 0, np.array([(0.05, 0.1), (3.45, 2.4), (8.1, 7.7), (12.2, 3.3)]))
    x, y, _ = box.centres(slice(None))
    np.testing.assert_allclose(grf.krige(box, horizon(surface, table)).values, plane(x, y), atol=1e-3)
    table = picks(surface, 3, np.random.default_rng(0).uniform(0, 12, (30, 2)))
    kriged = grf.krige(surface, horizon(surface, table, mean={"from": "data", "trends": [surface]}))
    np.testing.assert_allclose(
        (kriged.values - surface.values).compressed(), 3, atol=0.2
    )  # the fit is rounded


@pytest.mark.parametrize(
    "keys",
    [
        {"kriging": "ordinary"},
        {"variogram": {"type": "power", "hurst": 0.75, "main_range": 500}, "simulator": "sequential"},
        {"variogram": {"type": "gaussian", "main_range": 300}},
        {"distribution": "lognormal"},
        {"simulator": "sequential"},
        {"simulator": {"name": "piecewise", "pieces": 3}},
        {"local_azimuth": xtgeo.RegularSurface(2, 2, 9e3, 9e3, 455e3, 5925e3, values=[0, 40, 60, 90])},
        {"correlate": {"with": dipping(), "coefficient": 0.6}},
    ],
    ids=lambda keys: str(keys)[:40],
)
@pytest.mark.parametrize("suffix", ["gri", "npy"])
def test_picks_are_honoured_with_each_feature_and_the_report_agrees(keys, suffix):
    surface = dipping()
    job = {"grid": surface, "seed": 1, "realizations": 3, "output": f"{{realization}}.{suffix}"}
    job["fields"] = [horizon(surface, picks(surface), **keys)]
    grf.run(job)
    made = surface.copy()
    made.values = np.load("2.npy") if suffix == "npy" else xtgeo.surface_from_file("2.gri").values
    np.testing.assert_allclose(misses(made, picks(surface)), 0, atol=0.02)
    assert all_flags(grf.assess(job)) == []


def test_two_correlated_horizons_pass_through_their_own_picks():
    surface = dipping()
    top, base = picks(surface), picks(surface, RESIDUALS + 1, PLACES + 0.04)
    correlated = horizon(surface, base, name="BASE", correlate={"with": "TOP", "coefficient": 0.8})
    made = grf.simulate(surface, [horizon(surface, top), correlated], 1)
    np.testing.assert_allclose([misses(made["TOP"], top), misses(made["BASE"], base)], 0, atol=2e-3)


def test_picks_on_both_sides_of_a_cells_edge_do_not_throw_the_surface_off():
    surface = dipping()
    table = picks(surface, np.array([0, 3]), np.array([(5.499, 5), (5.501, 5)]))
    with pytest.warns(grf.AccuracyWarning, match="missed by up to 1.5"):
        made = grf.simulate(surface, horizon(surface, table), 1)
    assert np.abs(made.values - surface.values).max() < 25


def test_beside_undefined_nodes_and_among_too_many_the_residual_is_put_on_the_node(monkeypatch):
    surface = dipping()
    table = picks(surface, np.array([2.0]), np.array([(14.3, 12.3)]))
    made = grf.simulate(surface, horizon(surface, table), 1)
    assert made.values[14, 12] - surface.values[14, 12] == pytest.approx(2, abs=1e-3)
    monkeypatch.setattr(distributions, "MAX_PICKS", 2)
    made = grf.simulate(surface, horizon(surface, picks(surface)), 1)
    assert made.values[3, 2] - surface.values[3, 2] == pytest.approx(4, abs=1e-3)


def test_the_starter_for_a_surface_gives_surfaces(cli):
    dipping().to_file("top.gri")
    assert (cli("init", "--grid", "top.gri")[0], cli("run", "job.yml")[0]) == (0, 0)
    assert xtgeo.surface_from_file("out/real-0/PORO.gri").compare_topology(dipping())
