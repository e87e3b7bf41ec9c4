"""Zones, facies, trends, distributions and correlated fields."""

import numpy as np
import pytest
import xtgeo
from scipy import stats

import grf_plugin as grf
from grf_plugin.model.distribution import ScoreTable, Tail
from tests import truth

SHAPE = (30, 24, 8)
FIELD = {"name": "A", "variogram": {"type": "exponential", "main_range": 100, "vertical_range": 5}}
NOISE = {"name": "A", "variogram": {"nugget": 1}}
LARGE = {"shape": (300, 300), "spacing": (1, 1)}


@pytest.fixture
def grid():
    return xtgeo.create_box_grid(SHAPE, (1000, 2000, 1500), increment=(20, 20, 2), rotation=25, flip=-1)


def discrete(grid, values, codes):
    return xtgeo.GridProperty(
        grid, values=np.broadcast_to(values, SHAPE).copy(), discrete=True, codes=codes, name="D"
    )


@pytest.fixture
def zonation(grid):
    return discrete(grid, np.array([1, 1, 1, 2, 2, 2, 7, 7]), {1: "Top", 2: "NO", 7: "010"})


@pytest.fixture
def facies(grid):
    return discrete(grid, (np.arange(30) >= 10)[:, None, None].astype(int), {0: "SHALE", 1: "SAND"})


def test_facies_override_zones_which_override_the_field(grid, zonation, facies):
    settings = FIELD | {
        "mean": 1,
        "std": 0,
        "zones": {"no": {"mean": 2}, 7: {"mean": 3, "facies": {"SHALE": {"mean": 5}}}},
        "facies": {"property": facies, "codes": {0: {"mean": 4}}},
    }
    values = grf.simulate(grid, settings, 1, zonation=zonation).values
    assert values[[0, 20], 0][:, [0, 3, 6]].tolist() == [[4, 4, 5], [1, 2, 3]]


def test_a_job_fills_only_what_it_is_told_and_that_part_is_unchanged(grid, zonation, facies):
    whole = grf.simulate(grid, FIELD | {"facies": {"property": facies}}, 1, zonation=zonation).values
    part = FIELD | {"only_zones": ["010"], "facies": {"property": facies, "only": ["SAND"]}}
    wanted = np.full(SHAPE, 9.0)
    wanted[10:, :, 6:] = whole[10:, :, 6:]
    filled = grf.simulate(grid, part, 1, zonation=zonation, into=xtgeo.GridProperty(grid, values=9.0))
    np.testing.assert_array_equal(filled.values, wanted)
    np.testing.assert_array_equal(grf.simulate(grid, part, 1, zonation=zonation).values.mask, wanted == 9)


def test_facies_get_independent_noise(grid, facies):
    simulation = grf.Simulation(grid, FIELD | {"facies": {"property": facies}})
    lines = np.array([simulation.draw(1, number).values[8:11, 0, 0].data for number in range(300)])
    assert np.corrcoef(lines.T)[1, [0, 2]] == pytest.approx((np.exp(-0.6), 0), abs=4.5 / np.sqrt(300))


def test_cell_size_replaces_the_measured_one():
    unit = {"shape": (30, 24, 8), "spacing": (1, 1, 1), "rotation": 40}
    found = grf.simulate(unit, FIELD | {"zones": {1: {"cell_size": (20, 30, 2)}}}, 1).values
    np.testing.assert_allclose(
        found, grf.simulate(unit | {"spacing": (20, 30, 2)}, FIELD, 1).values, atol=1e-5
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"zones": {"Tpo": {}}}, r"unknown zone 'Tpo'.*Top \(1\), NO \(2\), 010 \(7\)"),
        ({"only_zones": [3]}, "unknown zone '3'"),
        ({"zones": {"Top": {}, 1: {}}}, "twice"),
        ({"facies": {"property": np.full(SHAPE, 0.5)}}, "not discrete"),
        ({"facies": {"property": np.zeros(SHAPE), "codes": {"SAND": {}}}}, "unknown facies 'SAND'.*: 0"),
        ({"mean": np.zeros((3, 3, 3))}, "property of this grid"),
        ({"mean": np.full(SHAPE, np.nan)}, r"mean is undefined in cell \(1, 1, 1\)"),
        ({"std": {"value": 1, "depth": 1500, "gradient": -0.1}}, r"std is negative in cell \(1, 1, 6\)"),
        ({"distribution": "lognormal"}, "not positive"),
        ({"distribution": "empirical"}, "two different values"),
        ({"correlate": {"with": "A", "coefficient": 0.5}}, "cycle: A -> A"),
        ({"correlate": {"with": "B", "coefficient": 0.5}}, "unknown field 'B'"),
    ],
)
def test_bad_settings_are_named(grid, zonation, changes, message):
    with pytest.raises(grf.GrfError, match=message):
        grf.simulate(grid, FIELD | changes, 1, zonation=zonation)


@pytest.mark.parametrize("form", ["depth", "property", "roff", "grdecl", "bgrdecl", "npy", "map", "gri"])
def test_trends_shift_and_scale_the_unit_field(grid, form):
    x, y, z = (prop.values.data for prop in grid.get_xyz())
    wanted, trend = 0.5 + 0.01 * (z - 1500), {"value": 0.5, "depth": 1500, "gradient": 0.01}
    if form in ("map", "gri"):
        trend = xtgeo.RegularSurface(90, 80, 50, 60, xori=-1000, yori=3000, rotation=20, yflip=-1)
        east, north = trend.get_xy_values()
        trend.values, wanted = 1 + 1e-3 * east + 2e-3 * north, 1 + 1e-3 * x + 2e-3 * y
        trend.to_file("trend.gri")
    elif form == "npy":
        np.save("trend.npy", wanted)
    elif form != "depth":
        trend = xtgeo.GridProperty(grid, name="T", values=wanted)
        trend.to_file(f"trend.{form}", fformat="roff" if form == "property" else form)
    if form not in ("depth", "property", "map"):
        trend = f"trend.{form}"
    found = grf.simulate(grid, FIELD | {"mean": trend, "std": trend}, 1).values
    np.testing.assert_allclose(found, wanted * (1 + grf.simulate(grid, FIELD, 1).values), atol=1e-4)


def test_each_zone_takes_its_own_layers_of_a_trend(grid, zonation):
    mean, std = np.random.default_rng(0).uniform(1, 2, (2, *SHAPE))
    found = grf.simulate(grid, FIELD | {"mean": mean, "std": std}, 1, zonation=zonation).values
    unit = grf.simulate(grid, FIELD, 1, zonation=zonation).values
    np.testing.assert_allclose(found, mean + std * unit, atol=1e-5)


def test_a_real_map_serves_as_a_trend(shared):
    settings = FIELD | {"mean": shared / "reek/reek_perm_lay1.gri", "std": 0}
    grid = xtgeo.grid_from_file(shared / "reek/reek_sim_grid.roff")
    found = grf.simulate(grid, settings, 1).values[20, 30, 0]
    centre = [prop.values[20, 30, 0] for prop in grid.get_xyz()][:2]
    assert found == pytest.approx(
        xtgeo.surface_from_file(settings["mean"]).get_value_from_xy(centre), rel=1e-4
    )


def test_cells_off_a_map_take_its_nearest_value_with_a_warning():
    surface = xtgeo.RegularSurface(26, 31, 10, 10, values=3.0)
    with pytest.warns(grf.GrfWarning, match="15.00% of the cells"):
        assert (grf.simulate(LARGE, FIELD | {"mean": surface, "std": 0}, 1).values == 3).all()


def test_lognormal_has_the_mean_and_std_in_its_own_unit():
    values = grf.simulate(
        LARGE, NOISE | {"distribution": "lognormal", "mean": 500, "std": 400}, 1
    ).values.data.ravel()
    wanted = stats.lognorm(np.sqrt(np.log(1.64)), scale=500 / np.sqrt(1.64))
    assert (wanted.mean(), wanted.std()) == pytest.approx((500, 400))
    assert stats.kstest(values, wanted.cdf).pvalue > 1e-3


def test_empirical_follows_weights_ties_and_tails():
    table = {"Z": [2, 3, 3, 3, 5, -999], "W": [2, 1, 1, 2, 4, 1]}
    tails = {"lower_tail": {"to": 0, "power": 2}, "upper_tail": {"hyperbolic": 1.5}}
    distribution = {"type": "empirical", "table": table, "value": "Z", "weight": "W", **tails}
    values = grf.simulate(LARGE, NOISE | {"distribution": distribution}, 1).values.data
    # Each value sits at the middle of its weight: 0.1, then 0.25 to 0.5 for the ties, then 0.8.
    found = [np.mean(values < bound) for bound in (1, 2, 2.9999, 3.0001, 5, 20)]
    assert found == pytest.approx([0.1 / 4, 0.1, 0.25, 0.5, 0.8, 1 - 0.2 / 8], abs=4.5 * 0.5 / 300)


def test_a_cell_counts_once_in_the_histogram_however_many_samples_it_has():
    table = {"I": [1] * 5 + [9], "J": [1] * 6, "K": [1] * 6, "A": [1.0] * 5 + [3.0]}
    values = grf.simulate(LARGE, NOISE | {"distribution": "empirical", "data": [{"points": table}]}, 1).values
    assert np.mean(values < 2) == pytest.approx(0.5, abs=4.5 * 0.5 / 300)


@pytest.mark.parametrize("upper", [{"to": 9}, {"to": 9, "power": 0.5}, {"hyperbolic": 2, "to": 9}])
def test_scores_lead_back_to_their_values(upper):
    table = ScoreTable(np.array([2.0, 2, 3, 3, 5]), np.ones(5), Tail(to=0, power=2.5), Tail(**upper))
    values = np.array([0.2, 1, 2, 2.5, 3, 4, 5, 7, 8.9])
    np.testing.assert_allclose(table.to_values(table.to_scores(values)), values, rtol=1e-7)


def test_declustering_weights_bring_cluster_dat_to_the_true_mean(shared):
    data = {"points": shared / "gslib/cluster.dat", "columns": {"value": "Primary", "weight": 5}}
    settings = NOISE | {"distribution": "empirical", "data": [data]}
    values = grf.simulate(LARGE, settings, 1).values
    samples = np.loadtxt(data["points"], skiprows=7)
    np.testing.assert_allclose(values[*samples[:, :2].astype(int).T, 0], samples[:, 2], rtol=1e-4)
    assert values.mean() == pytest.approx(
        np.loadtxt(shared / "gslib/true.dat", skiprows=4)[:, 0].mean(), rel=0.06
    )


def test_correlation_and_the_second_fields_variogram():
    first = {
        "name": "A",
        "variogram": {"type": "gaussian", "main_range": 20},
        "mean": 3,
        "std": 2,
        "limits": [-9, 20],
    }
    second = {"name": "B", "variogram": {"type": "exponential", "main_range": 6}}
    simulation = grf.Simulation(LARGE, [second | {"correlate": {"with": "A", "coefficient": -0.7}}, first])
    draws = [simulation.draw(1, number) for number in range(30)]
    a, b = (np.array([draw[name].values.data[:, :, 0] for draw in draws], float) for name in "AB")
    products = ((a - 3) / 2 * b).mean(axis=(1, 2))
    assert products.mean() == pytest.approx(-0.7, abs=4.5 * products.std() / np.sqrt(30) + 0.01)
    truth.assert_semivariance(b, (4, 0), 1 - 0.49 * np.exp(-3 * 0.2**2) - 0.51 * np.exp(-2), 0.01)


def test_a_partner_must_cover_the_cells(grid, zonation):
    fields = [
        FIELD | {"only_zones": [1]},
        FIELD | {"name": "B", "correlate": {"with": "A", "coefficient": 0.5}},
    ]
    with pytest.raises(grf.GrfError, match="zone NO: A is not filled"):
        grf.simulate(grid, fields, 1, zonation=zonation)
