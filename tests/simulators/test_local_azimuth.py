"""An azimuth that follows a map or a property."""

import pickle

import numpy as np
import pytest
import xtgeo

import grf_plugin as grf
from grf_plugin.pipeline.layout import Layout
from grf_plugin.simulators.fft import local_azimuth
from grf_plugin.simulators.registry import SimulatorChoice, prepare_local_anisotropy
from tests import truth
from tests.conditioning.test_smooth import by_index

SHAPE, SPACING = (10, 9, 3), (1.0, 1.5, 0.5)
BOX = {"shape": SHAPE, "spacing": SPACING}
VARIOGRAM = {"type": "spherical", "main_range": 8, "perp_range": 2.5, "vertical_range": 1.2}
I, J, K = np.indices(SHAPE)  # noqa: E741
CELLS = np.column_stack([I.ravel(), J.ravel(), K.ravel()])
MAP, TWISTED = 15.0 * I + 7 * J, 15.0 * I + 7 * J + 25 * K
WELLS = np.array([(2, 3, 0), (2, 3, 1), (2, 3, 2), (8, 7, 2), (6, 5, 1), (7, 5, 1)])
AT_WELLS = np.ravel_multi_index(WELLS.T, SHAPE)
VALUES = np.array([-1.0, -0.6, 0.5, 1.9, 0.3, 0.8])


def sampler_of(azimuth, variogram=VARIOGRAM, lattice=BOX, **simulator):
    choice = SimulatorChoice(**simulator)
    return prepare_local_anisotropy(
        grf.Lattice(**lattice), grf.Variogram(**variogram), np.asarray(azimuth), choice
    )


def field(**settings):
    return {"name": "Z", "variogram": VARIOGRAM, "local_azimuth": MAP} | settings


def region_of(grid, settings):
    return layout_of(grid, settings).regions["Z"][0]


def layout_of(grid, settings) -> Layout:
    return grf.Simulation(grid, settings)._layout


def drawn_covariance(sampler, monkeypatch):
    """A·Aᵀ of the matrix A that `draw` applies to its noise, found by feeding it one unit at a time."""
    shape = (sampler.padded_shape[2] // 2 + 1, *sampler.padded_shape[:2])
    noise, columns = np.zeros(shape, np.complex64), []
    monkeypatch.setattr(local_azimuth, "complex_noise", lambda seed, plane, amplitude: noise[plane])
    for index in np.ndindex(shape):
        for unit in (1, 1j):
            noise[index] = unit
            columns.append(sampler.draw(1).ravel())
        noise[index] = 0
    return np.transpose(columns).astype(float) @ columns


@pytest.mark.parametrize("layers", [1, 2])
def test_correlation_and_spreading_are_exactly_those_of_the_draws(layers, monkeypatch):
    shape = (5, 4, 2)
    cells = np.argwhere(np.ones(shape))
    azimuth = np.random.default_rng(1).uniform(0, 180, (5, 4, layers))
    variogram = VARIOGRAM | {"main_range": 4, "perp_range": 2}
    sampler = sampler_of(azimuth, variogram, {"shape": shape}, threads=1)
    wanted = drawn_covariance(sampler, monkeypatch)
    np.testing.assert_allclose(np.diag(wanted), 1, atol=1e-5)
    np.testing.assert_allclose(sampler.correlation(cells, cells), wanted, atol=1e-5)
    rows, weights = [3, 17, 17, 38], np.array([1.0, -2, 0.5, 3])
    np.testing.assert_allclose(
        sampler.spread(cells[rows], weights).ravel(), wanted[:, rows] @ weights, atol=1e-4
    )


NESTED = {
    "nugget": 0.1,
    "structures": [
        {"type": "spherical", "weight": 0.4, "main_range": 10, "perp_range": 2, "vertical_range": 2},
        {"type": "gaussian", "weight": 0.4, "main_range": 6, "perp_range": 12, "vertical_range": 3},
        {"type": "constant", "weight": 0.1},
    ],
}


@pytest.mark.parametrize(
    ("variogram", "span", "simulator"),
    [
        (VARIOGRAM | {"main_range": 15, "perp_range": 3}, 180, "fft"),
        (VARIOGRAM | {"main_range": 15, "perp_range": 3}, 40, "convolution"),
        (VARIOGRAM | {"type": "matern32", "main_range": 10, "perp_range": 5}, 180, "fft"),
        (VARIOGRAM | {"type": "exponential", "vertical_range": 5000}, 90, "fft"),
        (NESTED, 60, "fft"),
    ],
)
def test_local_correlation_is_within_the_stated_error(variogram, span, simulator):
    """Patches of one azimuth each lie side by side, at angles that fall anywhere between the directions."""
    angles, patch = 160 + np.linspace(0, span, 13), np.argwhere(np.ones((9, 18, 2)))
    lattice = {"shape": (9 * angles.size, 18, 2)}
    sampler = sampler_of(
        angles.repeat(9)[:, None, None] + np.zeros((18, 1)), variogram, lattice, name=simulator
    )
    errors = []
    for number, angle in enumerate(angles):
        nodes, heads = patch + np.array([9 * number, 0, 0]), [0, 34]
        turned = variogram | {"azimuth": angle}
        if "structures" in variogram:
            turned["structures"] = [own | {"azimuth": angle} for own in variogram["structures"]]
        wanted = truth.correlation(turned, nodes - nodes[heads, None])
        errors.append(np.abs(sampler.correlation(nodes[heads], nodes) - wanted).max())
    assert max(errors) <= 1.1 * sampler.error + 0.001
    assert sampler.error <= 0.03
    assert sampler.caution is None


@pytest.mark.parametrize(("simulator", "layers"), [("fft", 3), ("convolution", 3), ("convolution", 1)])
def test_an_ensemble_has_that_covariance(simulator, layers):
    lattice, cells = BOX | {"shape": (10, 9, layers)}, CELLS[CELLS[:, 2] < layers]
    sampler = sampler_of(
        TWISTED[:, :, :layers],
        VARIOGRAM | {"nugget": 0.2, "perp_range": 5},
        lattice,
        name=simulator,
        threads=1,
    )
    fields = truth.ensemble(sampler, 600).reshape(600, -1)
    found, wanted = fields.T @ fields / 600, sampler.correlation(cells, cells)
    assert np.abs((found - wanted) / np.sqrt((1 + wanted**2) / 600)).max() < 5.5
    assert np.diag(found).mean() == pytest.approx(1, abs=0.05)


def test_no_seam_shows_as_the_azimuth_goes_round():
    count = 1440
    azimuth = np.linspace(0, 360, count)[:, None, None] + np.zeros((2, 1))
    sampler = sampler_of(azimuth, VARIOGRAM | {"main_range": 20, "perp_range": 4}, {"shape": (count, 2, 1)})
    nodes = np.argwhere(np.ones((count, 1, 1)))
    matrix = sampler.correlation(nodes, nodes)
    wanted = [
        truth.correlation(VARIOGRAM | {"main_range": 20, "perp_range": 4, "azimuth": angle}, [1, 0])
        for angle in azimuth[:-1:8, 0, 0]
    ]
    np.testing.assert_allclose(np.diag(matrix), 1, atol=1e-4)
    np.testing.assert_allclose(np.diag(matrix, 1)[::8], wanted, atol=0.03)
    assert np.abs(np.diff(np.diag(matrix, 1), 2)).max() < 1e-3


def surface(values, step=4000):
    columns, rows = np.shape(values)
    corner = {"xori": -step * (columns - 1) / 2, "yori": -step * (rows - 1) / 2}
    return xtgeo.RegularSurface(
        ncol=columns, nrow=rows, xinc=step, yinc=step, values=np.array(values, float), **corner
    )


@pytest.mark.parametrize("flip", [1, -1])
@pytest.mark.parametrize("distances", ["box", "map"])
def test_a_constant_map_is_geographic_on_either_handedness(flip, distances):
    grid = xtgeo.create_box_grid((40, 40, 2), increment=(20, 25, 1), rotation=25, flip=flip)
    variogram = {"type": "gaussian", "main_range": 300, "perp_range": 100, "vertical_range": 1}
    variogram |= {"azimuth": 10, "azimuth_convention": "right_handed"}
    surface(np.full((2, 2), 240)).to_file("azimuth.gri")
    simulation = grf.Simulation(
        grid, field(variogram=variogram, local_azimuth="azimuth.gri", distances=distances)
    )
    fields = np.array([simulation.draw(1, number).values for number in range(30)])
    assert truth.longest_direction(fields, grid)[0] == pytest.approx(60, abs=2)
    assert fields.std() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("latent", [None, {"layers": 3, "conform": "base"}])
def test_each_zone_takes_its_own_layers_of_an_azimuth_cube(latent):
    box, degrees = {"shape": (48, 48, 4), "spacing": (1, 1, 1)}, np.array([45.0, 135, 135, 45])
    k, variogram = np.indices(box["shape"])[2], VARIOGRAM | {"vertical_range": 0.5}
    job = {"grid": box, "seed": 1, "realizations": 16, "output": "{realization}.npy", "latent": latent}
    job |= {"zonation": 1 + k // 2, "fields": [field(local_azimuth=degrees[k], variogram=variogram)]}
    fields = np.array([np.load(path) for path in grf.run(job)], float)
    for layer, azimuth in enumerate(degrees):
        for lag in ((1, 1), (1, -1)):
            wanted = 1 - truth.correlation(variogram | {"azimuth": azimuth}, np.array(lag))
            truth.assert_semivariance(fields[..., layer], lag, wanted, 0.05)


def test_179_and_1_are_neighbours():
    box = {"shape": (20, 4, 2), "spacing": (1, 1, 1), "origin": (-10, -2, 0)}
    region = region_of(box, field(local_azimuth=surface([[179, 179], [1, 1]], 20)))
    wanted = np.linspace(-0.95, 0.95, 20) % 180
    np.testing.assert_allclose(region.extent.local_azimuth[:, 0, 0], wanted, atol=0.01)
    assert region.sampler.local.directions.size == 1


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"local_azimuth": TWISTED, "variogram": VARIOGRAM | {"nugget": 0.2}},
        {"variogram": VARIOGRAM | {"type": "gaussian", "perp_range": 4}, "simulator": "convolution"},
    ],
)
def test_wells_are_honoured_as_by_dense_conditioning(changes):
    free, bound = field(**changes), field(data=by_index(WELLS, VALUES, "Z"), **changes)
    covariance = region_of(BOX, free).correlation(CELLS)
    weights = np.linalg.solve(covariance[np.ix_(AT_WELLS, AT_WELLS)], covariance[AT_WELLS]).T
    before, after = (grf.simulate(BOX, own, seed=3).values.ravel() for own in (free, bound))
    np.testing.assert_allclose(after, before + weights @ (VALUES - before[AT_WELLS]), atol=1e-4)
    mean, std = grf.krige(BOX, bound, std=True)
    np.testing.assert_allclose(mean.values.ravel(), weights @ VALUES, atol=1e-4)
    np.testing.assert_allclose(
        std.values.ravel() ** 2, 1 - (weights * covariance[:, AT_WELLS]).sum(axis=1), atol=1e-4
    )


def test_a_correlated_field_is_cokriged_with_both_covariances():
    first = field(data=by_index(WELLS[:3], VALUES[:3], "Z"))
    second = field(name="Y", local_azimuth=TWISTED - 70, correlate={"with": "Z", "coefficient": 0.6})
    of_z, own = (sampler_of(azimuth).correlation(CELLS, CELLS) for azimuth in (MAP, TWISTED - 70))
    joint = np.block([[of_z, 0.6 * of_z], [0.6 * of_z, 0.36 * of_z + 0.64 * own]])
    known = AT_WELLS + np.repeat([0, len(CELLS)], 3)
    before, after = (
        np.concatenate([made[name].values.ravel() for name in "ZY"])
        for made in (
            grf.simulate(BOX, [field(), second], seed=3),
            grf.simulate(BOX, [first, second | {"data": by_index(WELLS[3:], VALUES[3:], "Y")}], seed=3),
        )
    )
    weights = np.linalg.solve(joint[np.ix_(known, known)], VALUES - before[known])
    np.testing.assert_allclose(after, before + joint[:, known] @ weights, atol=1e-4)


def test_data_at_a_limit_match_rejection_sampling():
    values = np.array([0.2, -0.5, -0.5, 1.0, -0.5, 0.6])
    tied, exact = AT_WELLS[values == -0.5], AT_WELLS[values > -0.5]
    covariance = sampler_of(MAP).correlation(CELLS, CELLS)
    draws = np.random.default_rng(1).multivariate_normal(np.zeros(len(CELLS)), covariance, 30_000, tol=1e-4)
    draws += (values[values > -0.5] - draws[:, exact]) @ np.linalg.solve(
        covariance[np.ix_(exact, exact)], covariance[exact]
    )
    kept = draws[(draws[:, tied] < -0.5).all(axis=1)].clip(-0.5)
    mean = grf.krige(BOX, field(limits=[-0.5, None], data=by_index(WELLS, values, "Z")))
    assert len(kept) > 300
    np.testing.assert_allclose(mean.values.ravel(), kept.mean(axis=0), atol=4.5 * 0.75 / np.sqrt(len(kept)))


@pytest.mark.parametrize("azimuth", [MAP, TWISTED])
def test_spare_latent_layers_take_the_nearest_azimuth_and_keep_the_wells(azimuth):
    settings = field(local_azimuth=azimuth, data=by_index(WELLS, VALUES, "Z"))
    latent = {"output": "latent/{name}.npy", "layers": 5, "conform": "base"}
    job = {"grid": BOX, "seed": 1, "fields": [settings], "output": "{name}.npy", "latent": latent}
    made, free = np.load(grf.run(job)[0]).ravel(), np.load("latent/Z.npy")[:, :, 2:].ravel()
    sampler = sampler_of(azimuth[:, :, [0, 0, 0, 1, 2]], lattice=BOX | {"shape": (10, 9, 5)})
    across = sampler.correlation(np.add(CELLS, (0, 0, 2)), np.add(WELLS, (0, 0, 2)))
    np.testing.assert_allclose(
        made, free + across @ np.linalg.solve(across[AT_WELLS], VALUES - free[AT_WELLS]), atol=1e-4
    )


def test_on_an_uneven_grid_the_azimuth_holds_on_the_map():
    x, y = np.meshgrid(np.cumsum([0] + [10] * 20 + [30] * 14), 20.0 * np.arange(16), indexing="ij")
    pillars = np.stack([x, y, 0 * x, x, y, 0 * x + 9], axis=-1)
    depths = np.broadcast_to(np.arange(2.0)[:, None], (*x.shape, 2, 4)).astype(np.float32)
    grid = xtgeo.Grid(pillars, np.ascontiguousarray(depths), np.ones((34, 15, 1), np.int32))
    east, north = (prop.values.data for prop in grid.get_xyz()[:2])
    variogram = {"type": "matern32", "main_range": 120, "perp_range": 50}
    region = region_of(grid, field(variogram=variogram, local_azimuth=30 + east / 20, distances="map"))
    cells, places = np.argwhere(np.ones(grid.dimensions)), np.column_stack([east.ravel(), north.ravel()])
    matrix = region.correlation(cells)
    for cell in (10 * 15 + 7, 28 * 15 + 7):
        wanted = truth.correlation(variogram | {"azimuth": 30 + places[cell, 0] / 20}, places - places[cell])
        np.testing.assert_allclose(matrix[cell], wanted, atol=0.07)


def test_values_depend_on_neither_threads_nor_pickling():
    one, two = (sampler_of(TWISTED, threads=count) for count in (1, 2))
    np.testing.assert_array_equal(one.draw(4, 1), pickle.loads(pickle.dumps(two)).draw(4, 1))


def test_convolution_keeps_its_pattern_when_the_azimuths_change():
    lattice, azimuth = {"shape": (60, 60, 4)}, 2.0 * np.indices((60, 60, 1))[0]
    one, other = (sampler_of(azimuth + turn, lattice=lattice, name="convolution").draw(1) for turn in (0, 5))
    assert np.corrcoef(one.ravel(), other.ravel())[0, 1] > 0.97


def test_a_vertical_range_far_beyond_the_zone_keeps_a_smooth_field_smooth():
    variogram = VARIOGRAM | {"type": "gaussian", "perp_range": 4, "vertical_range": 30}
    column = CELLS[:3]
    found = sampler_of(MAP, variogram).correlation(column[:1], column)[0]
    wanted = truth.correlation(variogram, column * SPACING)
    np.testing.assert_allclose(1 - found[1:], 1 - wanted[1:], rtol=0.04)


def test_too_strong_an_anisotropy_warns():
    variogram = VARIOGRAM | {"main_range": 60, "perp_range": 2}
    box, azimuth = {"shape": (60, 60, 1), "spacing": (1, 1, 1)}, 3.0 * np.indices((60, 60, 1))[0]
    with pytest.warns(grf.AccuracyWarning, match="off by up to.*closer together"):
        grf.simulate(box, field(variogram=variogram, local_azimuth=azimuth), seed=1)


def test_undefined_cells_take_the_nearest_value_with_a_warning():
    with pytest.warns(grf.GrfWarning, match="undefined in 27 cells"):
        region = region_of(BOX, field(local_azimuth=np.where(I == 9, np.nan, MAP)))
    np.testing.assert_allclose(region.extent.local_azimuth[9], MAP[8] % 180)


def test_an_azimuth_in_inactive_cells_has_no_effect():
    grid = xtgeo.create_box_grid(SHAPE, increment=SPACING)
    grid._actnumsv[I < 4] = 0
    zeros, same = (grf.simulate(grid, field(local_azimuth=np.where(I < 4, own, 60.0)), 1) for own in (0, 60))
    np.testing.assert_allclose(zeros.values.compressed(), same.values.compressed(), atol=1e-5)


def test_only_its_own_facies_needs_an_azimuth():
    facies = {"property": (I > 6).astype(int), "codes": {1: {"local_azimuth": np.where(I > 6, MAP, np.nan)}}}
    plain, local = layout_of(BOX, field(local_azimuth=None, facies=facies)).regions["Z"]
    assert plain.extent.local_azimuth is None
    np.testing.assert_allclose(local.extent.local_azimuth[7:], MAP[7:] % 180)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"simulator": "sequential"},
            "sequential cannot follow a local_azimuth. Use simulator: convolution or fft",
        ),
        ({"simulator": {"name": "fft", "padding": 3}}, "neither padding nor smoothing"),
        ({"variogram": VARIOGRAM | {"dip": 5}}, "dip and rake"),
        ({"variogram": VARIOGRAM | {"type": "power"}}, "no sill"),
        (
            {"variogram": {"structures": [VARIOGRAM | {"weight": 0.5, "azimuth": turn} for turn in (0, 40)]}},
            "own azimuths",
        ),
        ({"variogram": VARIOGRAM | {"main_range": 1e5}}, "too far beyond the grid"),
        ({"local_azimuth": 30}, "give a map or a property"),
        ({"local_azimuth": MAP * 10}, "is no azimuth"),
        ({"local_azimuth": np.where(I > 2, np.nan, MAP)}, "undefined in 70% of the cells"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises((grf.GrfError, ValueError), match=message):
        grf.simulate(BOX, field(**changes), seed=1)


@pytest.mark.parametrize("shape", [(1, 1, 1), (7, 1, 1), (1, 7, 1), (1, 1, 7), (1, 6, 3)])
@pytest.mark.parametrize("simulator", ["fft", "convolution"])
@pytest.mark.parametrize("variogram", [VARIOGRAM, {"nugget": 1}, {"type": "constant"}])
def test_degenerate_lattices_and_variograms(shape, simulator, variogram):
    sampler = sampler_of(np.full(shape, 40), variogram, {"shape": shape}, name=simulator)
    cells = np.argwhere(np.ones(shape))
    model = (
        {"structures": [{"type": "constant", "weight": 0}]} | variogram
        if "nugget" in variogram
        else variogram
    )
    wanted = truth.correlation(model | {"azimuth": 40}, truth.cell_lags(shape))
    np.testing.assert_allclose(sampler.correlation(cells, cells), wanted, atol=0.015)
    assert np.isfinite(sampler.draw(1)).all()
