import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xtgeo
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import grf_plugin as grf
from grf_plugin.conditioning.convolution import Convolver
from grf_plugin.numerics.cholesky import Cholesky
from tests import truth
from tests.conftest import ROOT

SHAPE, SPACING = (14, 11, 5), (1.0, 1.5, 0.5)
BOX = {"shape": SHAPE, "spacing": SPACING}
VARIOGRAM = {
    "type": "exponential",
    "main_range": 12,
    "perp_range": 6,
    "vertical_range": 2,
    "azimuth": 30,
    "dip": 10,
}
CELLS = np.array([(2, 3, 0), (2, 3, 1), (2, 3, 2), (9, 8, 4), (13, 0, 2), (6, 5, 3), (7, 5, 3)])
VALUES = np.array([1.0, 1.4, 2.5, 3.9, 0.6, 2.0, 2.0])


def table(cells=CELLS, values=VALUES, **extra):
    return {"points": pd.DataFrame(cells + 1, columns=["I", "J", "K"]).assign(Z=values), **extra}


def field(**settings):
    return {"name": "Z", "variogram": VARIOGRAM, "mean": 2, "std": 0.8, "data": [table()]} | settings


def draws(settings, count, grid=BOX):
    simulation = grf.Simulation(grid, settings)
    return np.array([simulation.draw(5, number).values.filled(np.nan) for number in range(count)], float)


def dense_kriging(variogram, residuals, noise=0.0, ordinary=False):
    """Textbook kriging, with a Lagrange multiplier if ordinary. Returns the mean and the variance."""
    lags = truth.cell_lags(SHAPE, SPACING)[:, np.ravel_multi_index(CELLS.T, SHAPE)]
    if variogram["type"] == "power":
        across = 1 - truth.distance(variogram, lags) ** (2 * variogram["hurst"])
    else:
        across = truth.correlation(variogram, lags)
    matrix = across[np.ravel_multi_index(CELLS.T, SHAPE)] + noise * np.eye(len(CELLS))
    if ordinary:
        matrix = np.block([[matrix, np.ones((len(CELLS), 1))], [np.ones(len(CELLS)), 0]])
        across = np.column_stack([across, np.ones(len(across))])
    weights = np.linalg.solve(matrix, across.T).T
    return (weights[:, : len(CELLS)] @ residuals).reshape(SHAPE), (
        1 - (weights * across).sum(axis=1)
    ).reshape(SHAPE)


@pytest.mark.parametrize(
    ("changes", "error_std"),
    [
        ({}, 0),
        ({"variogram": VARIOGRAM | {"nugget": 0.3}}, 0),
        ({"kriging": "ordinary", "mean": -5}, 0),
        ({"simulator": "sequential"}, 0.4),
        ({"simulator": "sequential", "variogram": VARIOGRAM | {"type": "power", "hurst": 0.4}}, 0),
    ],
)
@pytest.mark.slow
def test_ensemble_and_krige_match_dense_kriging(changes, error_std):
    settings, count = field(data=[table(error_std=error_std)], **changes), 1500
    ordinary = "kriging" in changes or settings["variogram"]["type"] == "power"
    mean, variance = dense_kriging(
        settings["variogram"], VALUES - settings["mean"], (error_std / 0.8) ** 2, ordinary
    )
    mean, std = mean + settings["mean"], 0.8 * np.sqrt(variance.clip(0))
    kriged, spread = grf.krige(BOX, settings, std=True)
    np.testing.assert_allclose(kriged.values, mean, atol=1e-4)
    np.testing.assert_allclose(spread.values, std, atol=1e-5)
    fields = draws(settings, count)
    assert (np.abs(fields.mean(axis=0) - mean) <= 4.5 * std / np.sqrt(count) + 1e-4).all()
    assert (np.abs(fields.std(axis=0) - std) <= (4.5 / np.sqrt(2 * count) + 0.02) * std + 1e-4).all()


@pytest.mark.parametrize("ordinary", [False, True])
def test_gstools_agrees(ordinary):
    import gstools

    model = gstools.Exponential(dim=3, var=0.64, len_scale=[4, 2, 2 / 3], angles=np.radians(60))
    arguments = model, ((CELLS + 0.5) * SPACING).T, VALUES
    peer = gstools.krige.Ordinary(*arguments) if ordinary else gstools.krige.Simple(*arguments, mean=2)
    mean, variance = peer.structured([(np.arange(n) + 0.5) * d for n, d in zip(SHAPE, SPACING, strict=True)])
    settings = field(variogram=VARIOGRAM | {"dip": 0}, kriging="ordinary" if ordinary else "simple")
    kriged, spread = grf.krige(BOX, settings, std=True)
    np.testing.assert_allclose(kriged.values, mean, atol=1e-4)
    np.testing.assert_allclose(spread.values**2, variance, atol=1e-5)


def scores_of(values, settings):
    """NaN where a value does not tell its score: at a limit, or in a tie or a tail of the data's histogram."""
    mean, std = settings["mean"], settings["std"]
    if settings.get("distribution") == "lognormal":
        variance = np.log(1 + (std / mean) ** 2)
        return (np.log(values / mean) + variance / 2) / np.sqrt(variance)
    if isinstance(settings.get("distribution"), dict):
        scores = np.interp(values, np.sort(VALUES), stats.norm.ppf((np.arange(7) + 0.5) / 7))
        return np.where((values > 0.61) & (values < 3.89) & (values != 2), scores, np.nan)
    if isinstance(mean, dict):
        mean = mean["value"] + mean["gradient"] * (np.arange(SHAPE[2]) + 0.5) * SPACING[2]
    low, high = settings.get("limits", (-np.inf, np.inf))
    return np.where((values > low + 1e-5) & (values < high - 1e-5), (values - mean) / std, np.nan)


@pytest.mark.parametrize("simulator", ["fft", "sequential"])
@pytest.mark.parametrize(
    "changes",
    [
        {"variogram": VARIOGRAM | {"nugget": 0.4}, "limits": [0.6, 3.9]},
        {"variogram": {"nugget": 1}},
        {"distribution": "lognormal", "std": 3},
        {"distribution": {"type": "empirical", "table": {"Z": VALUES}}, "mean": 0, "std": 1},
        {"mean": {"value": 1, "gradient": 0.7}, "std": np.linspace(0.5, 2, 14 * 11 * 5).reshape(SHAPE)},
    ],
)
def test_data_are_honoured_through_any_transform(simulator, changes):
    settings = field(simulator=simulator, **changes)
    fields = draws(settings, 5)
    assert np.abs(fields[:, *CELLS.T] - VALUES).max() < 1e-4 * 0.5
    assert fields.std(axis=0).mean() > 0.2
    unit = {"name": "Z", "variogram": settings["variogram"], "simulator": simulator}
    change = scores_of(fields[0], settings) - draws(unit, 1)[0]
    truth.assert_kriged(change, truth.centres(SHAPE, SPACING), CELLS, settings["variogram"])


def test_lognormal_kriging_gives_the_mean_and_not_the_median():
    variance = np.log(1 + 0.25)
    level = np.log(2) - variance / 2
    score, share = dense_kriging(VARIOGRAM, np.log(VALUES) - level)
    mean = np.exp(level + score + variance * share / 2)
    kriged, spread = grf.krige(BOX, field(distribution="lognormal", std=1), std=True)
    np.testing.assert_allclose(kriged.values, mean, rtol=1e-4)
    np.testing.assert_allclose(spread.values, mean * np.sqrt(np.expm1(variance * share.clip(0))), atol=1e-4)


@pytest.mark.parametrize("simulator", ["fft", "sequential"])
def test_a_rough_well_under_a_gaussian_variogram_does_not_overshoot(simulator):
    cells = np.array([(10, 10, k) for k in range(5, 25)])
    values = np.random.default_rng(0).normal(size=20)
    variogram = {"type": "gaussian", "main_range": 10, "vertical_range": 12}
    settings = field(variogram=variogram, mean=0, std=1, data=[table(cells, values)], simulator=simulator)
    with pytest.warns(grf.AccuracyWarning, match="missed by up to") as caught:
        fields = draws(settings, 20, {"shape": (20, 20, 34), "spacing": (1, 1, 1)})
    stated = float(re.search(r"up to (\S+)", str(caught[0].message))[1])
    assert np.abs(fields[:, *cells.T] - values).max() == pytest.approx(stated, rel=0.2)
    assert np.abs(fields).max() < 6


@given(st.integers(1, 12))
def test_packed_cholesky_solves_any_order(count):
    root = np.random.default_rng(count).normal(size=(count, 2 * count))
    matrix, values = root @ root.T, np.arange(count, dtype=float)
    cholesky = Cholesky(lambda rows, columns: matrix[rows, columns], np.diag(matrix), threads=1)
    np.testing.assert_allclose(matrix @ cholesky.solve(values), values, atol=1e-9)


@given(
    st.tuples(*[st.integers(1, 17)] * 3),
    st.sampled_from([2, 9, 400]),
    st.sampled_from([1, 1e9]),
    st.booleans(),
)
def test_spreading_equals_the_direct_sum(shape, length, budget, last_half):
    random, variogram = np.random.default_rng(0), VARIOGRAM | {"type": "spherical", "main_range": length}
    cells, weights = random.integers(0, shape, (9, 3)), random.normal(size=9)
    window = (slice(0, shape[0]), slice(0, shape[1]), slice(shape[2] // 2 * last_half, shape[2]))
    wanted = (
        truth.correlation(variogram, np.moveaxis(np.indices(shape), 0, -1)[..., None, :] - cells) @ weights
    )
    found = np.zeros(shape)[window]
    Convolver(grf.Variogram(**variogram).on(grf.Lattice(shape=shape)), cells, 3, 1).add(
        weights, found, window, budget
    )
    np.testing.assert_allclose(found, wanted[window] * (shape != (1, 1, 1)), atol=1e-5)


@pytest.mark.parametrize(("average", "wanted"), [("arithmetic", 2.5), ("geometric", 2), ("harmonic", 1.6)])
def test_samples_in_a_cell_are_averaged_and_exact_ones_win(average, wanted):
    data = [table(CELLS[[0, 0]], [1, 4]), table(CELLS[[0]], [9], error_std=0.1)]
    assert draws(field(data=data, average=average), 1)[0, 2, 3, 0] == pytest.approx(wanted, abs=1e-5)


def test_uncertain_samples_in_a_cell_are_weighted_by_their_precision():
    data = [table(CELLS[[0]], [3], error_std=0.1), table(CELLS[[0]], [4], error_std=0.2)]
    wanted = 2 + 0.64 / (0.64 + 0.1**2) * ((4 * 3 + 4) / 5 - 2)
    assert grf.krige(BOX, field(data=data)).values[2, 3, 0] == pytest.approx(wanted, abs=1e-4)


@pytest.mark.parametrize(
    "changes",
    [
        {"distribution": "lognormal", "mean": 100, "std": 150},
        {"distribution": {"type": "empirical", "table": {"Z": np.arange(101.0)}}, "mean": 0, "std": 1},
    ],
)
def test_a_small_error_is_the_spread_in_its_cell_through_any_transform(changes):
    found = draws(field(data=[table(CELLS[[0]], [50], error_std=1)], **changes), 200)[:, 2, 3, 0]
    assert found.mean() == pytest.approx(50, abs=4.5 / np.sqrt(200))
    assert found.std() == pytest.approx(1, abs=4.5 / np.sqrt(400))


@pytest.fixture
def grid():
    grid = xtgeo.create_box_grid(SHAPE, (1000, 5000, 200), increment=(10, 10, 2), rotation=30, flip=-1)
    actnum = grid.get_actnum()
    actnum.values[13, 0, 2] = 0
    grid.set_actnum(actnum)
    return grid


def points(grid):
    x, y, z = (prop.values.data[*CELLS.T] for prop in grid.get_xyz(asmasked=False))
    return pd.DataFrame({"X": x, "Y": y, "TVD": z, "PHI": VALUES})


def test_every_sample_is_accounted_for(grid):
    frame = points(grid)
    frame.loc[0, "PHI"], frame.loc[1, "X"], frame.loc[3, "PHI"] = -999, 0, 77
    data = [{"points": frame, "columns": {"value": "phi"}, "trim": [0, 10]}]
    account = "3 of 7 samples used, 1 undefined, 1 trimmed, 1 outside the grid, 1 in inactive cells"
    with pytest.warns(grf.GrfWarning, match=account):
        simulation = grf.Simulation(grid, field(data=data))
    assert account in simulation.notes[0]
    assert simulation.draw(1).values[2, 3, 2] == pytest.approx(2.5, abs=1e-5)
    change = simulation.draw(1).values - grf.simulate(grid, field(data=[]), 1).values
    truth.assert_kriged(change, truth.centres_of(grid), CELLS[[2, 5, 6]], VARIOGRAM)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", ["csv", "geoeas", "points file", "points", "well file", "well", "elevation"])
def test_every_kind_of_data_gives_the_same_field(grid, form):
    frame, source = points(grid), {"points": "data.txt", "columns": {"value": "PHI"}}
    renamed = frame.set_axis(["X_UTME", "Y_UTMN", "Z_TVDSS", "PHI"], axis=1)
    if form == "csv":
        frame.to_csv("data.txt", index=False)
    elif form == "elevation":
        source |= {"points": frame.assign(TVD=-frame.TVD), "z_axis": "up"}
    elif form == "geoeas":
        Path("data.txt").write_text(
            "plugs\n4\nX\nY\nZ\nPHI\n" + frame.to_csv(sep=" ", index=False, header=False)
        )
    elif form.startswith("points"):
        cloud = xtgeo.Points(renamed, attributes={"PHI": "float"})
        cloud.to_file("data.txt", fformat="rms_attr")
        source |= {} if "file" in form else {"points": cloud}
    else:
        well = xtgeo.Well(wname="A", df=renamed)
        well.to_file("data.txt")
        source = {"wells": "data.*" if "file" in form else well, "log": "PHI"}
    np.testing.assert_allclose(draws(field(data=[source]), 1, grid), draws(field(), 1, grid), atol=1e-5)


@pytest.mark.parametrize(
    ("columns", "hint"),
    [({"z": "UP"}, "z looks flipped: set z_axis: up"), ({"x": "Y", "y": "X"}, "x and y look swapped")],
)
def test_data_that_all_miss_the_grid_get_a_hint(grid, columns, hint):
    frame = points(grid).assign(UP=lambda frame: -frame.TVD)
    with pytest.raises(grf.GrfError, match=f"no sample is usable.*7 outside the grid.*{hint}"):
        grf.simulate(grid, field(data=[{"points": frame, "columns": {"value": "PHI", **columns}}]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"limits": [0.8, 5]}, r"the table has 0.6 in cell \(14, 1, 3\), which is outside the limits"),
        (
            {"distribution": "lognormal", "data": [table(values=VALUES - 1)]},
            r"0 in cell \(3, 4, 1\) and 1 more",
        ),
        ({"data": [table(CELLS - 1)]}, "count from 1"),
        ({"std": 0}, "std is 0 there"),
    ],
)
def test_impossible_data_are_named(changes, message):
    with pytest.raises(grf.GrfError, match=message):
        grf.simulate(BOX, field(**changes))


def test_too_many_data_for_a_power_variogram_are_refused_at_once():
    cells = np.indices((100, 100, 20)).reshape(3, -1).T
    with pytest.raises(grf.GrfError, match=r"200,000 cells have data, and for a power .* is 30,000"):
        grf.simulate(
            {"shape": (100, 100, 20), "spacing": (1, 1, 1)},
            field(
                data=[table(cells, 2.0)], variogram={"type": "power", "main_range": 9}, simulator="sequential"
            ),
        )


def test_the_reek_job_honours_its_wells(shared):
    shutil.copytree(shared / "reek", ".", dirs_exist_ok=True, copy_function=shutil.copyfile)
    Path().chmod(0o755)
    with pytest.warns(grf.GrfWarning, match="lack of the log (Poro|Perm|Facies): well OP_6"):
        paths = grf.run(shutil.copy(ROOT / "examples/reek.yml", "."), realizations=[3])
    facies, poro, perm = (xtgeo.gridproperty_from_file(path).values for path in paths)
    grid = xtgeo.grid_from_file("reek_sim_grid.roff")
    with warnings.catch_warnings(action="ignore"):
        well = xtgeo.well_from_file("OP_3.w")
        well.make_ijk_from_grid(grid)
    logs = well.get_dataframe().dropna(subset=["ICELL", "Poro"]).assign(Log=lambda frame: np.log(frame.Perm))
    cell = ["ICELL", "JCELL", "KCELL"]
    commonest = logs.groupby(cell).Facies.transform(lambda codes: codes.mode().min())
    blocked = logs[logs.Facies == commonest].groupby(cell)[["Facies", "Poro", "Log"]].mean()
    cells = np.array(blocked.index.tolist(), int) - 1
    assert len(cells) >= 13
    np.testing.assert_array_equal(facies[*cells.T], blocked.Facies)
    np.testing.assert_allclose(poro[*cells.T], blocked.Poro, atol=1e-4 * 0.05)
    np.testing.assert_allclose(perm[*cells.T], np.exp(blocked.Log), rtol=1e-5)
    # A step to the next cell is at most a fifth of a range, so the semivariance is under 0.3 of the sill.
    alike = truth.beside(facies, cells) == blocked.Facies.to_numpy()
    steps = (truth.beside(poro, cells) - blocked.Poro.to_numpy())[alike] / 0.05
    assert np.mean(steps**2) / 2 < 0.3 * (1 + 4.5 * np.sqrt(2 / len(steps)))
    assert np.ma.corrcoef(poro.ravel(), np.ma.log(perm).ravel())[0, 1] > 0.6


def test_a_blocked_well_from_another_grid_is_placed_by_its_coordinates(shared):
    settings = field(mean=0.25, std=0.05, data=[{"wells": shared / "reek/OP_1.bw", "log": "Poro"}])
    assert (
        "indices do not fit this grid"
        in grf.Simulation(shared / "reek/reek_sim_grid.roff", settings).notes[0]
    )
