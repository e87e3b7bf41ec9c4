"""Interval logs fill every cell that they pass through, and other logs stay as they are."""

import numpy as np
import pandas as pd
import pytest
import xtgeo
from hypothesis import given, settings
from hypothesis import strategies as st

import grf_plugin as grf
from grf_plugin.io.read import read_grid
from tests.io.wells import blocked, las, saved

GRID = grf.Box(shape=(12, 10, 30), spacing=(50, 50, 1), origin=(0, 0, 1000))
HEADS = pd.DataFrame({"Well": ["A-1", "B-2"], "X": [25, 75], "Y": 25, "KB": 30})
NULL = -999.25


def column(depths, codes, more=None, **keys):
    """The codes by layer, as text with a dot for none, from a vertical well."""
    depths = np.add(depths, 1000)
    log = las(
        {"DEPT.m": depths + 30, "X.m": 25, "Y.m": 25, "TVDSS.m": depths, "FACIES.": codes} | (more or {})
    )
    return as_text(blocked({"wells": log} | keys, grid=GRID, name="FACIES")[0])


def as_text(cells, i=1):
    return "".join(f"{cells[i, 1, k]:.0f}" if (i, 1, k) in cells else "." for k in range(1, 31)).rstrip(".")


@pytest.mark.parametrize(
    ("depths", "codes", "wanted"),
    [
        ([0.2, 3, 8, 9.9], [0, 1, 0, NULL], "0001111100"),
        ([9.9, 8, 3, 0.2], [NULL, 0, 1, 0], "0001111100"),
        ([0, 3, 8, 10], [0, 1, 0, 0], "0001111100"),  # the last row only closes the bed
        ([0, 3, 8.5], [0, 1, 2], "000111111"),  # the last has no length
        ([0, 3, 6, 9], [0, 1, 2, NULL], "000111222"),  # beds of one thickness
        ([0, 3, 3, 8, 8, 10], [0, 0, 1, 1, 0, 0], "0001111100"),  # a row at each end of a bed
        ([10, 8, 8, 3, 3, 0], [0, 0, 1, 1, 0, 0], "0001111100"),
        ([-100, 2.2, 3.9, 100], [0, 1, 0, 1], "0011" + "0" * 26),  # a thin bed, with rows in adjacent cells
        ([-100, 2.5, 3.5, 100], [1, 0, 1, 0], "1100" + "1" * 26),
        ([0.1, 1.8, 2.3, 3.95], [0, 1, 2, 2], "0022"),
        ([0, 2, 5, 7], [1, NULL, 2, NULL], "11...22"),
        ([-500, 2, 900], [1, 2, NULL], "11" + "2" * 28),
        ([0, 0.1, 0.2, 0.3, 0.4, 1.6, 3], [1, 2, 1, 2, 0, 1, NULL], "001"),  # by length, and not by rows
        ([0, 2, 4.5, 6, 9, 11, 14.5, 16], [0, 1, 1, 1, 0, 2, 0, NULL], "0011111110022200"),
    ],
)
def test_a_log_of_changes_holds_down_to_its_next_row(depths, codes, wanted):
    assert column(depths, codes) == wanted


def test_rows_at_the_changes_of_another_log_do_not_hide_a_log_of_changes():
    assert column([0, 2, 5, 6, 9], [1, 1, 1, 1, NULL], {"ZONE.": [1, 2, 3, 4, NULL]}) == "1" * 9


@pytest.mark.parametrize(
    ("depths", "codes", "wanted"),
    [
        (np.arange(6) + 0.9, [0, 1, 0, 1, 2, 0], "010120"),
        ([0.9, 1.1, 2.8, 3.9, 4.3], [0, 1, 1, 0, 2], "01102"),  # blocked, without its indices
        ([0.5, 1.5, 4.5, 5.5, 6.5, 9.5], [1, 0, 1, 0, 1, NULL], "10..101"),
        ([-3, -2.5, -2, -1.5, -1, -0.5, 0.1, 0.2, 0.3, 0.4, 1.9], [NULL] * 6 + [0, 0, 0, 1, NULL], "0"),
        (np.arange(0.3, 12, 2), [0, 0, 1, 1, 0, 0], "0.0.1.1.0.0"),
        (np.arange(0.5, 12, 2), [0, 0, 0, 1, 1, 0], "0.0.0.1.1.0"),
        ([0.1, 0.2, 0.3, 0.5, 0.6, 4.1, 4.2], [0, 0, 0, 1, 1, 1, 1], "0...1"),
    ],
)
def test_sampled_and_blocked_logs_stay_as_they_are(depths, codes, wanted):
    assert column(depths, codes) == wanted


def test_plugs_with_a_quantity_stay_samples_and_beds_with_one_do_not():
    assert column([0.2, 3, 8.5], [0, 1, 0], {"PORO.": [0.1, 0.3, 0.12]}) == "0..1....0"
    assert column([0.2, 3, 8], [0, 1, NULL], {"PORO.": [0.1, 0.3, NULL]}) == "00011111"
    assert column([0.2, 3, 8], [0, 1, 1], {"INCL.deg": 0.5, "TVD.m": [1030.2, 1033, 1038]}) == "00011111"


def test_the_user_can_say_which_it_is():
    assert column([0.2, 3, 8], [0, 1, NULL], intervals=False) == "0..1"
    assert column(np.arange(0, 12, 2), [0, 0, 0, 1, 1, NULL], intervals=True) == "0000001111"


def test_loose_points_and_blocked_wells_are_not_intervals():
    frame = pd.DataFrame({"X": 25, "Y": 25, "Z": [1000, 1003, 1008], "FACIES": [0, 1, 0]})
    indexed = frame.assign(I_INDEX=1, J_INDEX=1, K_INDEX=[1, 4, 9])
    for source in ({"points": frame}, {"wells": indexed}):
        assert as_text(blocked(source, grid=GRID, name="FACIES")[0]) == "0..1....0"
    for rows in (frame, frame[::-1]):
        assert as_text(blocked({"wells": rows}, grid=GRID, name="FACIES")[0]) == "000111110"
    assert as_text(blocked({"wells": frame.iloc[[1, 0, 2]]}, grid=GRID, name="FACIES")[0]) == "0..1....0"


@pytest.mark.parametrize(
    "names", [("Top", "Base"), ("MD", "Base MD"), ("MD_top", "MD_bottom"), ("From (m)", "To (m)")]
)
def test_a_table_of_tops_and_bases(names):
    rows = "A-1,1030,1033,1\nB-2,1031,1032,2\nA-1,1035,1037.7,0\n"
    source = {"wells": saved(f"Well,{','.join(names)},FACIES\n{rows}"), "heads": HEADS, "vertical": True}
    cells, _ = blocked(source, grid=GRID, name="FACIES")
    assert (as_text(cells), as_text(cells, 2)) == ("111..000", ".2")


@pytest.mark.parametrize(
    ("ends", "message"), [("1035,1037", "overlap below MD 1,035"), ("1040,", "lack a top")]
)
def test_doubtful_intervals_are_warned_of(ends, message):
    table = saved(f"Well,Top,Base,FACIES\nA-1,1030,1040,1\nA-1,{ends},0\n")
    with pytest.warns(grf.GrfWarning, match=f"A-1.*{message}"):
        blocked({"wells": table, "heads": HEADS, "vertical": True}, grid=GRID, name="FACIES")


def test_quantities_in_intervals_are_averaged_by_length():
    table = pd.DataFrame({"Hole": "A-1", "a": [1030, 1030.75], "b": [1030.75, 1032], "PORO": [0.1, 0.3]})
    source = {
        "points": table,
        "heads": HEADS,
        "vertical": True,
        "columns": {"well": "Hole", "top": "a", "base": "b"},
    }
    assert blocked(source, grid=GRID)[0] == pytest.approx({(1, 1, 1): 0.15, (1, 1, 2): 0.3}, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Well,Top,Base,FACIES\nA-1,1033,1030,1", "A-1.*has Top 1033 and Base 1030"),
        ("Well,Top TVDSS,Base TVDSS,FACIES\nA-1,1000,1003,1", "A-1.*is a vertical depth"),
        ("Well,Top,Base,FACIES\nA-1,1030,1033,1\n,1033,1035,0", "row 2 of its data has no Well"),
    ],
)
def test_refused_intervals(text, message):
    with pytest.raises(grf.GrfError, match=message):
        blocked({"wells": saved(text), "heads": HEADS, "vertical": True}, grid=GRID, name="FACIES")


@settings(max_examples=15)
@given(
    seed=st.integers(0, 2**32), flip=st.sampled_from([1, -1]), inclination=st.sampled_from([40, 80, 89, 91])
)
def test_a_bending_well_gives_the_cells_of_the_same_log_sampled_densely(seed, flip, inclination):
    random = np.random.default_rng(seed)
    grid = xtgeo.create_box_grid((20, 20, 12), (0, 0, 1000), True, (40, 40, 0.7), 25, flip)
    centre = [float(own.values.mean()) for own in grid.get_xyz()]
    survey = {"MD": [0, 150, 300], "INC": [inclination, 89, inclination], "AZI": random.uniform(0, 90, 3)}
    place = {"surveys": pd.DataFrame(survey), "heads": {"X": centre[:1], "Y": centre[1:2], "KB": [-1001.2]}}
    tops = np.append(0, np.sort(random.uniform(0, 300, 12)))
    codes, dense = np.arange(13) % 3, np.arange(0.005, 300, 0.01)
    changes = pd.DataFrame({"MD": [*tops, 300], "FACIES": [*codes, NULL]})
    sampled = pd.DataFrame({"MD": dense, "FACIES": codes[np.searchsorted(tops, dense) - 1]})
    found, wanted = (
        blocked({"wells": log} | place, grid=read_grid(grid), name="FACIES")[0] for log in (changes, sampled)
    )
    assert len(wanted) > 5
    assert len(found.items() ^ wanted.items()) <= 1  # a cell that is touched for under a centimetre


def test_tops_and_bases_go_before_the_places_of_their_middles():
    table = pd.DataFrame({"Well": "A-1", "Top": [1030, 1035], "Base": [1033, 1037], "FACIES": [1, 0]})
    table = table.assign(MD=[1031.5, 1036], X=25, Y=25, TVDSS=[1001.5, 1006.1])
    for source, wanted in (({"heads": HEADS, "vertical": True}, "111..00"), ({}, ".1....0")):
        assert as_text(blocked({"wells": table} | source, grid=GRID, name="FACIES")[0]) == wanted
