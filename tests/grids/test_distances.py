"""distances: map. The truth is the model at the distances between xtgeo's own cell centres."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import xtgeo
from scipy.optimize import minimize_scalar

import grf_plugin as grf
from grf_plugin.grids.cornerpoint import CornerPoint
from grf_plugin.grids.map_placement import place_on_map
from grf_plugin.grids.map_positions import map_positions
from grf_plugin.grids.survey import Survey
from grf_plugin.grids.zones import zones_of
from tests import truth
from tests.conditioning.test_smooth import by_index, ensemble

RANGES = (900, 360, 8)
VARIOGRAM = {"type": "spherical", "main_range": 900, "perp_range": 360, "vertical_range": 8, "azimuth": 45}
FIELD = {"name": "Z", "variogram": VARIOGRAM, "distances": "map"}


def build(east, north, thicknesses):
    """A level grid with upright pillars at these places."""
    east, north = np.broadcast_arrays(east + 460_000.0, north + 5_930_000.0)
    depths = 1500 + np.cumsum([0, *thicknesses])
    pillars = np.stack([east, north, 0 * east + depths[0], east, north, 0 * east + depths[-1]], axis=-1)
    corners = np.broadcast_to(depths[:, None], (*east.shape, len(depths), 4)).astype(np.float32, order="C")
    return xtgeo.Grid(pillars, corners, np.ones(np.subtract(corners.shape[:3], 1), np.int32))


def tartan():
    edges = np.cumsum([0, *[200] * 4, *[25] * 16, *[200] * 4])
    return build(edges[:, None], edges, [1, 1])


def layered(thicknesses=(0.5,) * 8 + (5,) * 3):
    edges = 100 * np.arange(13)
    return build(edges[:, None], edges, thicknesses)


def fan():
    radius, angle = np.linspace(500, 1700, 13)[:, None], np.radians(np.linspace(-40, 40, 25))
    return build(radius * np.cos(angle), radius * np.sin(angle), [1, 1])


def nested():
    """As fmu-tools lays it out: the refined cells come after an inactive row, and divide the layers too."""
    mother = build(150 * np.arange(13)[:, None], 150 * np.arange(13), [3, 3, 3])
    mother._actnumsv[4:8, 4:8, 1:] = 0
    edges = 600 + 50 * np.arange(13)
    nest = build(edges[:, None], edges, [1] * 6)
    nest._zcornsv += 3
    return xtgeo.grid_merge(mother, nest, np.array([0, 1, 4]), np.arange(1, 7))


def centres(grid):
    return np.column_stack([prop.values.compressed() for prop in grid.get_xyz()])


def model(lags, azimuth=45, nugget=0.0):
    sin, cos = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    d = np.linalg.norm(lags @ np.array([[sin, cos, 0], [cos, -sin, 0], [0, 0, 1]]) / RANGES, axis=-1)
    return np.where(d == 0, 1, (1 - nugget) * (1 - 1.5 * d.clip(0, 1) + 0.5 * d.clip(0, 1) ** 3))


def region_of(simulation):
    return simulation._layout.regions["Z"][0]


def active_cells(grid):
    return np.argwhere(grid.actnum_array)


def largest_error(grid, field, points=None, **keys):
    """Of the lattice's own covariance, between a spread of cells and all others. And the error that is stated."""
    simulation = grf.Simulation(grid, field)
    region, points = region_of(simulation), centres(grid) if points is None else points
    nodes, some = region.extent.placement.nodes(active_cells(grid)), slice(None, None, len(points) // 400 + 1)
    found = region.variogram.on(region.lattice).correlation(*np.moveaxis(nodes[some, None] - nodes, 2, 0))
    return np.abs(found - model(points[some, None] - points, **keys)).max(), simulation.error


def beyond_chance(values, wanted, pairs):
    """The error in the mean correlation of some pairs, less two standard errors."""
    weights = pairs / pairs.sum()
    errors = (
        1 - values**2 @ weights.sum(axis=1) + (values @ weights * values).sum(axis=1) - wanted[pairs].mean()
    )
    return abs(errors.mean()) - 2 * errors.std() / np.sqrt(len(errors))


def measured(grid, field, points, count):
    """From an ensemble: the largest error in a class of pairs, and the azimuth; in the middle and outside it."""
    values = ensemble(grf.Simulation(grid, field), count)["Z"][:, *active_cells(grid).T]
    off_centre = np.abs(points[:, :2] - points[:, :2].mean(axis=0)).max(axis=1)
    results = []
    for part in np.array_split(np.argsort(off_centre), 2):
        some = np.random.default_rng(0).permutation(part)[:400]
        own, lags = values[:, some], points[some, None] - points[some]
        squares = (own**2).mean(axis=0)
        found = 1 - (squares[:, None] + squares) / 2 + own.T @ own / count
        wanted = model(lags)
        close = np.linalg.norm(lags[..., :2], axis=-1) < RANGES[1]
        classes = (wanted * 5).astype(int) * 2 + (lags[..., 0] * lags[..., 1] > 0)
        near = ((wanted > 0.2) | close) & (wanted < 1)
        error = max(beyond_chance(own, wanted, near & (classes == one)) for one in np.unique(classes[near]))
        fitted = minimize_scalar(
            lambda azimuth, lags, found: np.square(found - model(lags, azimuth)).sum(),
            bounds=(0, 90),
            args=(lags[close], found[close]),
        )
        results.append((error, abs(fitted.x - 45)))
    return np.max(results, axis=0)


@pytest.mark.parametrize("make", [tartan, layered, fan, nested])
def test_ensembles_have_the_model_in_metres(make):
    grid = make()
    error, turn = measured(grid, FIELD, centres(grid), 200)
    assert error < 0.05
    assert turn < 3


@pytest.mark.filterwarnings("ignore::grf_plugin.errors.GrfWarning")
@pytest.mark.parametrize("make", [tartan, layered, fan, nested])
@pytest.mark.parametrize("nugget", [0, 0.3])
def test_every_pair_is_within_the_stated_error_and_a_box_is_not(make, nugget):
    field = FIELD | {"variogram": VARIOGRAM | {"nugget": nugget}}
    found, stated = largest_error(make(), field, nugget=nugget)
    assert found - 0.003 < stated <= 0.05
    assert largest_error(make(), field | {"distances": "box"}, nugget=nugget)[0] > 0.15


def test_emerald(shared):
    grid = xtgeo.grid_from_file(shared / "grids" / "eme_small_w_hole_grid_params.roff")
    grid.subgrids = None
    points, thickness = centres(grid), np.ma.median(grid.get_dz().values, axis=(0, 1)).filled(0)
    points[:, 2] = (np.cumsum(thickness) - thickness / 2)[active_cells(grid)[:, 2]]
    assert max(largest_error(grid, FIELD, points)) <= 0.05


def test_the_lattice_is_no_finer_than_it_must_be():
    found, _ = largest_error(fan(), FIELD)
    assert found > 0.03
    longer = FIELD | {"variogram": VARIOGRAM | {"main_range": 1800, "perp_range": 720}}
    sizes = [region_of(grf.Simulation(fan(), field)).lattice.size for field in (FIELD, longer)]
    assert sizes[1] < sizes[0] / 2


def test_an_even_grid_gets_its_box_and_the_same_values():
    grid = xtgeo.create_box_grid(
        (14, 11, 5), (460_000, 5_930_000, 1500), increment=(50, 40, 0.7), rotation=33
    )
    grid._actnumsv[:3, :4] = 0
    on_map, in_box = (grf.simulate(grid, FIELD | {"distances": own}, seed=1) for own in ("map", "box"))
    np.testing.assert_array_equal(on_map.values, in_box.values)


@pytest.mark.parametrize("make", [tartan, layered, fan])
def test_rounded_coordinates_give_the_same_field(make):
    rounded = make()
    rounded._coordsv += np.random.default_rng(0).uniform(-0.002, 0.002, rounded._coordsv.shape)
    first, second = (grf.simulate(grid, FIELD, seed=1).values for grid in (make(), rounded))
    assert np.mean(np.abs(first - second) < 0.01) > 0.99


def test_depth_follows_the_layers_across_a_fault_and_through_an_inactive_layer():
    grid = layered([1, 4, 2, 2])
    grid._zcornsv[7:] += 30
    grid._zcornsv[6, :, :, 1::2] += 30
    grid._actnumsv[:, :, 1] = 0
    cells = np.array([(i, 3, k) for i in (0, 11) for k in (0, 2, 3)])
    positions = map_positions(zones_of(CornerPoint.of(grid))[0], cells)
    np.testing.assert_allclose(positions[:, 2], [0.5, 6, 8] * 2)


def test_inactive_cells_do_not_size_the_lattice_and_can_be_filled(tmp_path):
    sound, garbage = fan(), fan()
    for grid in (sound, garbage):
        grid._actnumsv[:3] = 0
    garbage._coordsv[:2] = 0
    garbage._zcornsv[:2] = 1e6
    first, second = (grf.Simulation(grid, FIELD | {"fill": "simulated"}) for grid in (sound, garbage))
    assert region_of(first).lattice == region_of(second).lattice
    filled = ensemble(second, 1)["Z"][0]
    assert np.isfinite(filled).all() and filled[:3].std() > 0.1


@pytest.mark.parametrize(("convention", "on_map"), [("left_handed", 150), ("right_handed", 120)])
def test_the_grid_conventions_keep_their_meaning(convention, on_map):
    edges = np.cumsum([0, *[170] * 4, *[23] * 10, *[170] * 4])
    grid = build(edges[:, None], -edges, [1])  # I points east and J south
    variogram = VARIOGRAM | {"azimuth": 30, "azimuth_convention": convention}
    assert largest_error(grid, FIELD | {"variogram": variogram}, azimuth=on_map)[0] < 0.05


@pytest.mark.filterwarnings("ignore:Y, zone .* uneven")
@pytest.mark.parametrize("simulator", ["fft", "convolution", "piecewise", "sequential"])
def test_every_simulator_honours_data_in_zones_and_facies(simulator):
    grid = layered()
    grid.subgrids = {"Up": range(1, 5), "Low": range(5, 12)}
    facies = xtgeo.GridProperty(grid, values=np.indices(grid.dimensions)[0] // 6, discrete=True)
    cells = np.array([(i, 5, k) for i in (2, 9) for k in range(11)])
    values = np.sin(np.arange(len(cells)) / 3)
    field = FIELD | {"simulator": simulator, "facies": facies, "data": by_index(cells, values)}
    field["variogram"] = VARIOGRAM | {"type": "exponential"}
    other = FIELD | {"name": "Y", "distances": "box", "correlate": {"with": "Z", "coefficient": 0.6}}
    other["data"] = by_index(cells + np.array([0, 1, 0]), values, "Y")
    drawn = ensemble(grf.Simulation(grid, [field, other]), 1)
    np.testing.assert_allclose(drawn["Z"][0][*cells.T], values, atol=1e-4)
    np.testing.assert_allclose(drawn["Y"][0][:, 1:][*cells.T], values, atol=1e-4)
    change = (drawn["Z"] - ensemble(grf.Simulation(grid, field | {"data": []}), 1)["Z"])[0]
    both = np.array([(2, j, k) for j in (5, 6) for k in range(7)])  # in the lower zone's first facies
    points = truth.centres_of(grid)[:6, :, 4:]
    truth.assert_kriged(change[:6, :, 4:], points, both, field["variogram"], atol=0.1)


def test_krige_is_dense_kriging_in_metres():
    grid, cells, values = tartan(), np.array([(1, 2, 0), (9, 9, 1), (15, 12, 0)]), np.array([1.5, -1, 1])
    mean, std = grf.krige(grid, FIELD | {"data": by_index(cells, values)}, std=True)
    points = centres(grid)
    data = points[np.ravel_multi_index(cells.T, grid.dimensions)]
    to_data = model(points[:, None] - data)
    weights = to_data @ np.linalg.inv(model(data[:, None] - data))
    dual = np.linalg.solve(model(data[:, None] - data), values)
    np.testing.assert_allclose(mean.values.ravel(), to_data @ dual, atol=0.05 * np.abs(dual).sum())
    np.testing.assert_allclose(std.values.ravel() ** 2, 1 - (weights * to_data).sum(axis=1), atol=2 * 0.05)


def test_data_that_share_a_node_are_both_honoured_and_kriged_as_in_metres():
    edges = np.cumsum([0, *[100] * 6, 2, 2, *[100] * 6])
    grid, cells = build(edges[:, None], 100 * np.arange(9), [1]), np.array([(6, 4, 0), (7, 4, 0)])
    values, points = np.array([1.6, 1.4]), centres(grid)
    field = FIELD | {"data": by_index(cells, values)}
    simulation = grf.Simulation(grid, field)
    np.testing.assert_array_equal(*region_of(simulation).extent.placement.nodes(cells))
    np.testing.assert_allclose(ensemble(simulation, 5)["Z"][:, *cells.T], [values] * 5, atol=1e-5)
    data = points[np.ravel_multi_index(cells.T, grid.dimensions)]
    wanted = model(points[:, None] - data) @ np.linalg.solve(model(data[:, None] - data), values)
    np.testing.assert_allclose(grf.krige(grid, field).values.ravel(), wanted, atol=0.2)


def test_a_fitted_mean_declusters_in_metres():
    """By index, the data are evenly spaced. On the map, the zeros are a cluster."""
    edges = np.cumsum([0, *[1000] * 8, *[5] * 12])
    grid, cells = build(edges[:, None], np.array([0, 50]), [1]), [(i, 0, 0) for i in range(20)]
    field = FIELD | {"mean": {"from": "data"}, "data": by_index(cells, [1.0] * 8 + [0.0] * 12)}
    assert region_of(grf.Simulation(grid, field)).transform.mean == pytest.approx(8 / 9, abs=0.04)


def test_refusals():
    with pytest.raises(grf.GrfError, match="cell_size: null or distances: box"):
        grf.Simulation(tartan(), FIELD | {"cell_size": [50, 50, 1]})
    rough = {"type": "general_exponential", "power": 0.2, "main_range": 900}
    edges = np.cumsum([0, *np.geomspace(0.3, 3000, 40)])
    with pytest.raises(
        grf.GrfError, match=r"distances: map, on the .* nodes .* needs about .* distances: box"
    ):
        grf.Simulation(build(edges[:, None], edges, np.geomspace(0.01, 9, 30)), FIELD | {"variogram": rough})


def run(grid, latent, field=FIELD, **how):
    latent = latent if latent is None else {"output": "latent.npy"} | latent
    job = {"grid": grid, "seed": 1, "fields": [field], "output": "{name}.npy", "latent": latent}
    return np.load(grf.run(job, force=True, **how)[0])


def test_latent_without_layers_changes_no_property():
    plain = run(fan(), None)
    np.testing.assert_array_equal(run(fan(), {}), plain)
    np.save("latent.npy", -np.load("latent.npy"))
    np.testing.assert_array_equal(run(fan(), {}, from_latent=True), -plain)


def test_latent_layers_give_one_box_whatever_the_layers_and_ranges():
    with pytest.raises(grf.GrfError, match=r"Set latent\.layers to \d+") as refusal:
        run(layered(), {"layers": 12})
    layers = int(re.findall(r"\d+", str(refusal.value))[-1])
    longer = FIELD | {"variogram": VARIOGRAM | {"main_range": 1500, "vertical_range": 20}}
    holed = layered([0.4] * 6 + [4] * 3)
    holed._actnumsv[:2] = 0
    for grid, field in ((layered(), FIELD), (holed, longer), (layered([1] * 5), FIELD)):
        run(grid, {"layers": layers}, field)
        assert np.load("latent.npy").shape == (12, 12, layers)


def test_uneven_columns_get_a_box_and_a_help_grid_of_their_own(cli):
    grid = tartan()
    with pytest.raises(grf.GrfError, match=r"Set latent\.columns to") as refusal:
        run(grid, {"layers": 10})
    *columns, layers = map(int, re.findall(r"\d+", str(refusal.value))[-3:])
    latent = {"columns": columns, "layers": layers}
    run(grid, latent)
    with pytest.raises(grf.GrfError, match="needs distances: map"):
        run(grid, latent, FIELD | {"distances": "box"})

    grid.to_file("grid.roff")
    job = {"grid": "grid.roff", "seed": 1, "fields": [FIELD], "output": "{name}.roff"}
    Path("job.yml").write_text(json.dumps(job | {"latent": latent}))
    assert cli("ert-config", "job.yml")[0] == 0
    helper = xtgeo.grid_from_file("job_help.EGRID")
    np.save("latent.npy", (helper.get_xyz()[0].values.data - centres(grid)[:, 0].min()) / 1000)
    eastings = 1000 * run(grid, latent, from_latent=True).ravel() + centres(grid)[:, 0].min()
    assert np.abs(eastings - centres(grid)[:, 0]).max() < helper.get_dx().values.max()
    Path("job.yml").write_text(json.dumps(job | {"latent": True}))
    assert "shape follows its ranges" in cli("ert-config", "job.yml")[2]


@pytest.mark.parametrize("shape", [None, (200, 260, 4)])
def test_origin_puts_each_node_at_its_cell(shape):
    grid = fan()
    placement = place_on_map(Survey(zones_of(CornerPoint.of(grid))[0]), [grf.Variogram(**VARIOGRAM)], shape)
    steps = placement.lattice.step_vectors
    places = placement.origin + placement.nodes(active_cells(grid)) @ steps
    assert np.abs((places - centres(grid) + (0, 0, 1500)) @ np.linalg.inv(steps)).max() < 0.52
