"""Proportions, means and histograms count each part of a zone once, however it was drilled."""

import re

import numpy as np
import pandas as pd
import pytest

import grf_plugin as grf
from grf_plugin.checks.set_up import checked_layout
from grf_plugin.io.file_sources import FileSources
from grf_plugin.settings.ordering import parse_field

BOX = grf.Box(shape=(60, 60, 20), spacing=(50, 50, 1))
VARIOGRAM = {"type": "spherical", "main_range": 500, "vertical_range": 4}
FITTED = {"from": "data", "uncertain": False}
COLUMNS = [(8, 8), (50, 12), (30, 50), (10, 40)]
RANDOM = np.random.default_rng(0)
# Zeros and ones show the weights plainly, and are far from normal.
pytestmark = pytest.mark.filterwarnings("ignore:.*distribution does not suit the data")


def vertical(columns=COLUMNS, layers=20):
    return np.array([(i, j, k) for i, j in columns for k in range(layers)])


def lateral(row, layer):
    return np.array([(i, row, layer) for i in range(2, 58)])


def source(cells, values, **keys):
    table = dict(zip("IJK", cells.T + 1, strict=True)) | {
        "V": np.asarray(values, float),
        "W": keys.get("weights", 0 * values),
    }
    columns = {"value": "V"} | ({"weight": "W"} if keys.pop("weights", None) is not None else {})
    return {"points": table, "columns": columns, **keys}


def region(field, geometry=BOX):
    return (
        checked_layout(geometry, [parse_field({"name": "A"} | field)], FileSources(geometry))
        .fields["A"]
        .regions[0]
    )


def sand(*sources, by="zone", variogram=VARIOGRAM):
    own = region({"proportions": FITTED | {"by": by}, "variograms": [variogram], "data": sources})
    return own.truncation.proportions["1"].squeeze()


def fits(*sources, **keys):
    """The share of ones by each of the three routes."""
    field = {"variogram": VARIOGRAM, "data": [own | {"discrete": False} for own in sources]} | keys
    mean = region(field | {"mean": FITTED, "std": 0.5}).transform.mean
    return sand(*sources), mean, region(field | {"distribution": "empirical"}).transform.table.moments[0]


def layered(cells, **keys):
    return source(cells, cells[:, 2] < 6, **keys)


@pytest.mark.parametrize("wells", [1, 4])
@pytest.mark.parametrize("laterals", [[(20, 2)], [(20, 0), (24, 0), (33, 3), (45, 5)], [(20, 12), (30, 19)]])
def test_laterals_that_repeat_their_layer_move_nothing(wells, laterals):
    cells = np.vstack([vertical(COLUMNS[:wells]), *(lateral(*own) for own in laterals)])
    np.testing.assert_allclose(fits(layered(cells)), 0.3, atol=0.015)


def test_wells_that_stop_early_do_not_favour_the_top():
    cells = np.vstack([vertical(COLUMNS[:2]), vertical([(5 * n + 3, 25) for n in range(11)], layers=6)])
    np.testing.assert_allclose(fits(layered(cells)), 0.3, atol=0.015)


def test_a_cluster_counts_as_about_one_well():
    cells = vertical([*COLUMNS, *((30 + i, 25 + j) for i in range(2) for j in range(2))])
    np.testing.assert_allclose(
        fits(source(cells, np.arange(len(cells)) >= 80)), 0.22, atol=0.04
    )  # by count, 0.5


def test_a_well_s_ends_count_like_its_middle_in_a_share():
    cells = np.array([(10 + k // 5, 10, k) for k in range(20)])
    assert sand(
        source(cells, cells[:, 2] < 2), variogram=VARIOGRAM | {"vertical_range": 30}
    ) == pytest.approx(0.1, abs=0.04)


def test_a_facies_takes_its_weights_among_all_the_wells_cells():
    """One stray cell of sand deep down must not stand for all the layers that have no sand."""
    cells = np.vstack([vertical(), lateral(20, 2)])
    is_sand = (cells[:, 2] < 6) | (np.arange(len(cells)) == 15)
    values = np.select([cells[:, 2] == 2, cells[:, 2] == 15], [0.3, 0.1], 0.2) + RANDOM.normal(
        0, 0.001, len(cells)
    )
    facies = {
        "name": "F",
        "proportions": {0: 0.7, 1: 0.3},
        "variograms": [VARIOGRAM],
        "data": [source(cells, is_sand)],
    }
    inside = {"name": "P", "variogram": VARIOGRAM, "mean": FITTED, "std": 0.05, "facies": {"field": "F"}}
    table = dict(zip("IJK", cells.T + 1, strict=True)) | {"P": values}
    notes = grf.Simulation(BOX, [facies, inside | {"data": [{"points": table, "in_fits": True}]}]).notes
    mean = re.search(r"facies 1: fitted.*mean: ([\d.]+)", "\n".join(notes))[1]
    assert float(mean) == pytest.approx((20 * 0.2 + 4 * 0.3 + 0.1) / 25, abs=0.002)


def test_a_weight_column_takes_the_place_of_declustering():
    cells = vertical()
    np.testing.assert_allclose(
        fits(layered(cells, weights=np.where(cells[:, 2] < 6, 7.0, 1))), 0.75, atol=0.01
    )
    with pytest.raises(grf.GrfError, match="negative weight"):
        sand(layered(cells, weights=-np.ones(80)))


def steered(**keys):
    """Verticals with 25 % sand in every layer, and laterals that find only sand."""
    wells, laterals = vertical(), np.vstack([lateral(20 + 2 * n, 3 * n) for n in range(6)])
    return source(wells, np.arange(80) // 20 == wells[:, 2] % 4), source(
        laterals, np.ones(len(laterals)), **keys
    )


def test_steered_laterals_are_warned_of_and_can_be_left_out_of_fits():
    with pytest.warns(
        grf.GrfWarning, match=r"along the layers.* carry \d+% of the fit.*in_fits: false"
    ) as caught:
        assert min(fits(*steered())) > 0.35
    assert sum("along the layers" in str(own.message) for own in caught) == 3
    assert min(fits(*steered(in_fits=True))) > 0.35
    assert fits(*steered(in_fits=False)) == fits(steered()[0])
    field = {"name": "F", "proportions": FITTED, "variograms": [VARIOGRAM], "data": steered(in_fits=False)}
    assert (grf.simulate(BOX, field, 1).values[*lateral(20, 0).T] == 1).all()


def test_data_beyond_the_histogram_are_honoured_though_they_do_not_count():
    values = RANDOM.normal(size=80)
    data = [source(vertical(), values), source(lateral(20, 2), np.linspace(0, 4, 56), in_fits=False)]
    made = grf.simulate(
        BOX, {"name": "P", "variogram": VARIOGRAM, "distribution": "empirical", "data": data}, 1
    ).values
    np.testing.assert_allclose(made[*lateral(20, 2).T], np.linspace(0, 4, 56), atol=1e-4)
    assert np.mean(made[:, 35:] > values.max()) < 0.02


def test_proportions_are_declustered_in_the_region_s_own_distances():
    """Two wells ten columns apart are neighbours where the columns are narrow."""
    import xtgeo

    grid = xtgeo.create_box_grid((30, 4, 2), increment=(1, 100, 1), flip=1)
    grid._coordsv[..., [0, 3]] = np.cumsum([0, *[5] * 12, *[200] * 18])[:, None, None]
    cells = vertical([(0, 1), (10, 1), (20, 1), (29, 1)], layers=2)
    field = {
        "name": "F",
        "proportions": FITTED,
        "variograms": [VARIOGRAM],
        "data": [source(cells, cells[:, 0] < 12)],
    }
    notes = grf.Simulation(grid, field | {"distances": "map"}).notes
    assert float(re.search(r"proportions 0 [\d.]+, 1 ([\d.]+)", "\n".join(notes))[1]) == pytest.approx(
        0.35, abs=0.03
    )


TWELVE = vertical([(7 + 15 * i, 10 + 20 * j) for i in range(4) for j in range(3)])


def test_a_barrier_that_all_wells_show_is_kept():
    curve = sand(source(TWELVE, TWELVE[:, 2] == 9), by="layer")
    assert curve[9] > 0.9 and np.delete(curve, 9).max() < 0.02


def test_layers_that_differ_by_chance_are_still_smoothed():
    values = RANDOM.random(len(TWELVE)) < 0.4
    assert sand(source(TWELVE, values), by="layer").std() < 0.7 * values.reshape(12, 20).mean(axis=0).std()


def test_samples_that_count_in_no_fit_do_not_enter_through_a_shared_cell():
    cells = vertical()
    others = source(np.tile(cells, (2, 1)), np.ones(160), in_fits=False)
    assert fits(layered(cells), others) == fits(layered(cells))


def test_one_well_and_a_lateral_beside_it_under_long_ranges():
    cells = np.vstack([vertical([(30, 22)]), lateral(20, 2)])
    long = VARIOGRAM | {"main_range": 3000, "vertical_range": 15}
    assert sand(layered(cells), variogram=long) == pytest.approx(0.3, abs=1e-6)


def test_a_layer_cake_s_mean_is_not_that_of_its_top_and_base():
    cells = vertical()
    field = {"variogram": VARIOGRAM | {"vertical_range": 15}, "mean": FITTED, "std": 0.5}
    data = [source(cells, (cells[:, 2] > 5) & (cells[:, 2] < 12), discrete=False)]
    assert region(field | {"data": data}).transform.mean == pytest.approx(0.3, abs=1e-3)


@pytest.mark.parametrize("step", [1, 3])
def test_a_named_well_is_a_lateral_however_it_is_sampled_and_undulates(step):
    along = np.arange(0, 60, step)
    cells = np.vstack(
        [np.column_stack([along, 0 * along + row, 3 + along // 3 % 5]) for row in range(15, 35, 3)]
    )
    table = dict(zip("XYZ", ((cells + 0.5) * (50, 50, 1)).T, strict=True)) | {"V": np.ones(len(cells))}
    table |= {"Well": [f"H{row}" for row in cells[:, 1]], "MD": 60.0 * cells[:, 0]}
    with pytest.warns(grf.GrfWarning, match="along the layers, from well H15"):
        sand(steered()[0], {"wells": pd.DataFrame(table), "log": "V"})


def test_a_facies_that_too_few_wells_have_missed_is_warned_of():
    field = {"name": "F", "proportions": FITTED, "variograms": [VARIOGRAM]}
    cells, zones = vertical(layers=11)[:-33], np.broadcast_to(1 + np.arange(20) // 10, BOX.shape)
    with pytest.warns(
        grf.GrfWarning, match="zone 2: its 1 well cells are worth 1 independent, and show no 1"
    ):
        grf.Simulation(BOX, field | {"data": [layered(cells)]}, zonation=zones)
    with pytest.warns(grf.GrfWarning, match="the wells show no COAL"):
        grf.Simulation(
            BOX, field | {"proportions": dict.fromkeys([0, 1, "COAL"], FITTED), "data": [layered(cells)]}
        )
