"""What a help grid needs: wells placed by their indices, a word on unit cells, and the azimuth on the map."""

import logging

import numpy as np
import pandas as pd
import pytest

import grf_plugin as grf

BOX = grf.Box(shape=(12, 10, 4), spacing=(50, 50, 2))
UNIT_BOX = grf.Box(shape=(40, 30, 2), spacing=(1, 1, 1))
VARIOGRAM = {"type": "exponential", "main_range": 200}
# Its coordinates lie in cell (2, 2, 1), and its indices say (5, 6, 3).
WELL = {"X": [75.0], "Y": [75.0], "Z": [1.0], "I_INDEX": [5], "J_INDEX": [6], "K_INDEX": [3], "A": [0.5]}


def simulate(grid=BOX, zonation=None, **field):
    field = {"name": "A", "variogram": VARIOGRAM, "mean": 0, "std": 1} | field
    return grf.simulate(grid, field, 1, zonation=zonation).values


@pytest.mark.parametrize(
    ("locate", "changes", "cell"),
    [
        (None, {}, (1, 1, 0)),
        ("indices", {}, (4, 5, 2)),
        ("indices", {"X": [np.nan]}, (4, 5, 2)),
        ("coordinates", {}, (1, 1, 0)),
    ],
)
def test_locate_chooses_between_indices_and_coordinates(locate, changes, cell):
    values = simulate(data=[{"wells": pd.DataFrame(WELL | changes), "locate": locate}])
    assert np.argwhere(np.abs(values - 0.5) < 1e-6).tolist() == [list(cell)]


def test_coordinates_overrule_indices_that_mostly_agree():
    rows = {"X": 75.0, "Y": 75.0, "Z": [1.0, 3, 5], "I_INDEX": [2, 2, 9], "J_INDEX": 2, "K_INDEX": [1, 2, 3]}
    well = pd.DataFrame(rows | {"A": 0.5})
    assert simulate(data=[{"wells": well}])[8, 1, 2] == pytest.approx(0.5)
    assert simulate(data=[{"wells": well, "locate": "coordinates"}])[1, 1, 2] == pytest.approx(0.5)


def test_a_table_with_both_is_placed_as_locate_says():
    table = pd.DataFrame(WELL)
    assert simulate(data=[{"points": table, "locate": "indices"}])[4, 5, 2] == pytest.approx(0.5)
    assert simulate(data=[{"points": table}])[1, 1, 0] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("kind", "table", "locate", "message"),
    [
        ("wells", {name: WELL[name] for name in "XYZA"}, "indices", "gives no cell indices.*I_INDEX"),
        ("points", {name: WELL[name] for name in "XYZA"}, "indices", "gives no cell indices.*'columns'"),
        ("points", {name: [1] for name in "IJKA"}, "coordinates", "Name x, y and z"),
        ("wells", WELL | {"I_INDEX": [0]}, "indices", "count from 1"),
        ("wells", WELL | {"I_INDEX": [2.5]}, "indices", "whole numbers"),
        ("wells", WELL | {"I_INDEX": [13]}, "indices", "indices are this grid's"),
    ],
)
def test_a_place_that_the_source_cannot_give_is_an_error(kind, table, locate, message):
    with pytest.raises(grf.GrfError, match=message):
        simulate(data=[{kind: pd.DataFrame(table), "locate": locate}])


def test_unit_cells_under_a_reservoirs_ranges_get_one_warning_with_the_mend():
    variogram = VARIOGRAM | {"main_range": 2000, "perp_range": 700}
    with pytest.warns(grf.GrfWarning, match="cells of size 1.*cell_size.*grf ert-config") as caught:
        simulate(UNIT_BOX, 1 + np.indices(UNIT_BOX.shape)[2], variogram=variogram)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("grid", "variogram", "field"),
    [
        (UNIT_BOX, {"main_range": 120}, {}),
        (UNIT_BOX, {"main_range": 2000, "perp_range": 10}, {}),
        (UNIT_BOX, {"main_range": 2000}, {"cell_size": (50, 50, 1)}),
        (UNIT_BOX, {"main_range": 2000}, {"cell_size": (1, 1, 1)}),
        (grf.Box(shape=(1, 1, 30), spacing=(1, 1, 1)), {"main_range": 2000, "vertical_range": 5}, {}),
        (BOX, {"main_range": 20000}, {}),
    ],
)
def test_sound_cells_get_no_warning(grid, variogram, field, recwarn):
    simulate(grid, variogram=VARIOGRAM | variogram, **field)
    assert not [own for own in recwarn if issubclass(own.category, grf.GrfWarning)]


@pytest.mark.parametrize(
    ("convention", "handedness", "wanted"),
    [
        # I points to 80°, and J to 350° on the left-handed grid and 170° on the other.
        ("geographic", "right", 30),
        ("left_handed", "left", 20),
        ("left_handed", "right", 140),
        ("right_handed", "left", 50),
        ("right_handed", "right", 110),
    ],
)
def test_check_and_the_log_state_the_azimuth_on_the_map(cli, job_file, convention, handedness, wanted):
    grid = {"shape": [12, 9, 2], "spacing": [50, 20, 1], "rotation": 10, "handedness": handedness}
    variogram = VARIOGRAM | {"perp_range": 50, "azimuth": 30, "azimuth_convention": convention}
    job = job_file({"variogram": variogram}, grid=grid)
    for command in ("check", "run"):
        _, out, err = cli(command, job)
        assert f"on the map, the main axis has azimuth {wanted}°" in out + err


def test_many_regions_make_one_line_of_the_log(caplog):
    zones = {str(code): {"variogram": VARIOGRAM | {"azimuth": 10 * code}} for code in range(1, 11)}
    with caplog.at_level(logging.INFO, "grf_plugin"):
        simulate(zonation=1 + np.indices(BOX.shape)[0], zones=zones)
    (line,) = [message for message in caplog.messages if "azimuth" in message]
    assert "10° (zone 1); 20° (zone 2)" in line and "and 7 more" in line


def test_a_code_that_a_file_without_names_lacks_does_not_stop_the_job():
    facies = {"property": np.ones(BOX.shape), "codes": {1: {"mean": 5}, 3: {"mean": 9}}}
    with pytest.warns(grf.GrfWarning, match="no cell of facies 3"):
        np.testing.assert_array_equal(simulate(facies=facies, std=0), 5)


def test_a_field_called_z_takes_the_value_column():
    table = pd.DataFrame({"x": [75.0], "y": [75.0], "z": [1.0], "value": [0.5]})
    assert simulate(name="Z", data=[{"points": table}])[1, 1, 0] == pytest.approx(0.5)
