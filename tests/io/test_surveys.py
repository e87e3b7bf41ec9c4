"""Logs by measured depth reach the right cells, by their surveys and heads."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xtgeo
from hypothesis import given, settings
from hypothesis import strategies as st

import grf_plugin as grf
from grf_plugin.io.file_sources import FileSources
from grf_plugin.settings.data import DataSource
from tests.io.wells import BOX, FOOT, blocked, las, saved

# A quarter circle of radius 1000 towards the north-east, from a head at (100, 200) and a datum of 25.
RADIUS, HEAD = 1000, np.array([100, 200, -25])
STATIONS, LOGGED = np.arange(0, 1501, 300.0), np.array([410.0, 777, 1234.5, 1500])
HEADS = "Well,Easting,Northing,KB\nA-1,100,200,25\nB-2,0,0,30\n"


def on_arc(md):
    out, down = RADIUS * (1 - np.cos(md / RADIUS)), RADIUS * np.sin(md / RADIUS)
    return HEAD + np.column_stack([out * np.sin(np.radians(30)), out * np.cos(np.radians(30)), down])


X, Y, Z = on_arc(STATIONS).T
ANGLES = {"MD": STATIONS, "Inclination": np.degrees(STATIONS / RADIUS), "Azimuth": 30}


def table(columns, name="survey.csv", **options):
    pd.DataFrame(columns).to_csv(name, index=False, **options)
    return name


def trace(name="A-1", unit="m", scale=1.0):
    rows = pd.DataFrame(
        {"MD": STATIONS * scale, "X": X, "Y": Y, "Z": -Z * scale, "TVD": (Z + 25) * scale, "DX": X - 100}
        | {"DY": Y - 200, "AZIM_TN": 33, "INCL": ANGLES["Inclination"], "DLS": 0, "AZIM_GN": 30}
    )
    header = (
        f"# WELL TRACE FROM PETREL\n# WELL NAME:              {name}\n"
        "# WELL HEAD X-COORDINATE: 100.000 (m)\n# WELL HEAD Y-COORDINATE: 200.000 (m)\n"
        f"# WELL DATUM (KB, Kelly bushing, from MSL): {25 * scale} ({unit})\n"
        f"# DEPTH (Z, tvd_z) GIVEN IN {unit}-UNITS\n#=====\n"
    )
    names, body = rows.to_csv(sep=" ", index=False).split("\n", 1)
    return f"{header} {names}\n#=====\n{body}"


def places(grid=BOX, **source):
    source = {"wells": las({"DEPT.m": LOGGED, "PORO.": 0.2})} | source if "wells" not in source else source
    return np.vstack([own.points for own in FileSources(grid).samples(DataSource(**source), "PORO")])


SURVEYS = {
    "Petrel": lambda: {"surveys": saved(trace())},
    "Petrel in feet": lambda: {"surveys": saved(trace(unit="ft", scale=1 / FOOT))},
    "traces in a row": lambda: {"surveys": saved(trace("B-2", scale=1.01) + trace("a 01"))},
    "angles": lambda: {"surveys": table({"Well": "A-1"} | ANGLES), "heads": saved(HEADS)},
    "angles, unnamed": lambda: {"surveys": table(ANGLES), "heads": saved(HEADS)},
    "from the bottom": lambda: {"surveys": pd.DataFrame(ANGLES)[::-1], "heads": saved(HEADS)},
    "head in each row": lambda: {"surveys": table({"X": 100, "Y": 200, "KB": 25, "TVD": Z + 25} | ANGLES)},
    "feet and radians": lambda: {
        "surveys": table({"MD (ft)": STATIONS / FOOT, "INC (rad)": STATIONS / RADIUS, "AZI": 30}),
        "heads": saved(f"Name;X;Y;KB_ft\nA-1;100;200;{25 / FOOT}\n".replace(".", ",")),
    },
    "a report in feet": lambda: {
        "surveys": table(
            {
                "MD (usft)": STATIONS / FOOT,
                "Inc_deg": ANGLES["Inclination"],
                "Azm (true)": 33,
                "Azm (grid)": 30,
            }
            | {"KB": 25 / FOOT}
        ),
        "heads": saved("Well,X,Y,Elevation (GL)\nA-1,100,200,10"),
    },
    "offsets in feet": lambda: {
        "surveys": table(
            ANGLES
            | {
                "MD": STATIONS / FOOT,
                "North": (Y - 200) / FOOT,
                "East": (X - 100) / FOOT,
                "TVD": (Z + 25) / FOOT,
            },
            header=["MDft", "INC", "AZI", "North", "East", "TVD"],
        ),
        "heads": saved("Well,Wellbore,X,Y,Elevation,RKB Elevation (m)\nA,A-1,100,200,10,25"),
    },
    "TVDSS": lambda: {"surveys": table({"X": X, "Y": Y, "TVDSS": Z} | ANGLES)},
    "Z from the rig": lambda: {
        "surveys": table({"X": X, "Y": Y, "Z": Z + 25} | ANGLES),
        "heads": saved(HEADS),
    },
    "elevations": lambda: {"surveys": table({"X": X, "Y": Y, "Z": -Z} | ANGLES)},
    "offsets": lambda: {
        "surveys": table({"North": Y - 200, "East": X - 100, "TVD": Z + 25} | ANGLES),
        "heads": saved(HEADS),
    },
}


@pytest.mark.parametrize("form", SURVEYS)
def test_samples_lie_on_the_arc_between_stations(form):
    np.testing.assert_allclose(places(**SURVEYS[form]()), on_arc(LOGGED), atol=1e-6)


def test_positions_alone_are_joined_by_straight_lines():
    wanted = np.column_stack([np.interp(LOGGED, STATIONS, own) for own in (X, Y, Z)])
    np.testing.assert_allclose(places(surveys=table({"MD": STATIONS, "X": X, "Y": Y, "Z": Z})), wanted)


def test_a_log_in_feet_and_a_grid_in_feet():
    log = las({"DEPT.F": LOGGED / FOOT, "PORO.": 0.2})
    np.testing.assert_allclose(places(wells=log, surveys=saved(trace())), on_arc(LOGGED), atol=1e-6)
    np.testing.assert_allclose(places(BOX.with_unit("ft"), surveys=saved(trace())), on_arc(LOGGED) / FOOT)


def test_many_wells_are_joined_by_name_in_any_order():
    upright = {"MD": [0, 2000], "Inclination": 0, "Azimuth": np.nan}
    surveys = pd.concat([pd.DataFrame({"Well": "B-2"} | upright), pd.DataFrame({"Well": "A/1"} | ANGLES)])
    logs = pd.DataFrame({"Well": ["A-1", "B-2", "A-1"], "MD": [410, 900, 777], "PORO": 0.2})
    wanted = [*on_arc(LOGGED[:2]), (0, 0, 870)]
    for source in (
        {"wells": logs},
        {"wells": table(logs, "logs.csv")},
        {"wells": None, "points": "logs.csv"},
    ):
        found = places(surveys=surveys.sample(frac=1, random_state=1), heads=saved(HEADS), **source)
        np.testing.assert_allclose(found, wanted, atol=1e-6)


@pytest.mark.parametrize("vertical", [True, "A-1", ["a1"]])
def test_a_well_is_vertical_if_the_user_says_so(vertical):
    np.testing.assert_allclose(
        places(vertical=vertical, heads=saved(HEADS)), HEAD + np.outer(LOGGED, (0, 0, 1))
    )
    log = las({"DEPT.m": 1010, "PORO.": [0.2]}, header=f"X.m 75 :\nY.m 25 :\nEKB.ft {5 / FOOT} :")
    assert blocked({"wells": log, "vertical": vertical})[0] == {(2, 1, 3): 0.2}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (lambda: {"heads": saved(HEADS)}, "Add its deviation survey in 'surveys'; or, if it is vertical"),
        (lambda: {"surveys": saved(trace("A-11"))}, "no survey: unknown well 'A-1'. Did you mean 'A-11'"),
        (lambda: {"surveys": table(ANGLES)}, "the position of its head is not given"),
        (lambda: {"surveys": table(ANGLES), "heads": saved("Well,X,Y\nA-1,1,2")}, "elevation of its datum"),
        (
            lambda: {"surveys": table({"MD": STATIONS, "X": X, "Y": Y, "TVD": Z + 25})},
            "elevation of its datum",
        ),
        (lambda: {"vertical": True, "heads": saved(HEADS.replace("A-1", "C"))}, "heads: unknown well 'A-1'"),
        (lambda: {"vertical": True, "heads": saved(HEADS + "A-1,5,5,25")}, "listed twice"),
        (
            lambda: {"surveys": [saved(trace(), "a.dev"), saved(trace(), "b.dev")]},
            "twice, in a.dev and b.dev",
        ),
        (
            lambda: {"surveys": table({"MD": STATIONS / FOOT, "X": X, "Y": Y, "Z": Z})},
            "State each column's unit",
        ),
        (lambda: {"surveys": table(ANGLES | {"Inclination": -60})}, "-60 is no inclination"),
        (lambda: {"surveys": table(ANGLES | {"Azimuth": -999.25})}, "station 2 has an undefined value"),
        (lambda: {"surveys": table(ANGLES | {"MD": [0, 1, 1, 2, 3, 4]})}, "two different stations at MD 1"),
        (lambda: {"surveys": table(ANGLES | {"MD": STATIONS * 1e3})}, "the limit is 100,000"),
        (lambda: {"surveys": table({"MD": [0, 9], "INC": 90, "AZI": [0, 180]})}, "turns back below MD 0"),
        (lambda: {"surveys": table({"MD": [0], "INC": 0, "AZI": 0})}, "two stations or more"),
        (lambda: {"surveys": table({"MD": [0, 9], "TVD": [0, 9]})}, "neither X, Y and a vertical depth"),
    ],
)
def test_what_cannot_place_a_well_is_refused_with_its_name(source, message):
    with pytest.raises(grf.GrfError, match=f"well A-1 .*{message}"):
        places(**source())


def test_surveys_that_no_well_has_are_warned_of():
    log = las({"DEPT.m": [1100], "X.m": 25, "Y.m": 25, "TVDSS.m": 1001, "PORO.": 0.2})
    with pytest.warns(grf.GrfWarning, match="surveys: no log has the name of B-2"):
        assert blocked({"wells": log, "surveys": saved(trace("B-2"))})[0] == {(1, 1, 1): 0.2}


def test_a_misspelt_vertical_well_is_refused():
    with pytest.raises(grf.GrfError, match="vertical: unknown well 'A-7'"):
        places(vertical=["A-7"], surveys=saved(trace()))


def test_a_log_past_its_survey_is_left_out_with_a_warning():
    log = las({"DEPT.m": [1500, 1510, 1600], "PORO.": [0.2, 0.2, -999.25]})
    with pytest.warns(
        grf.GrfWarning, match="well A-1 .*from MD 1,500.0 to 1,510.0, and its survey from 0.0 to 1,500.0"
    ):
        assert np.isnan(places(wells=log, surveys=saved(trace()))).all(axis=1).tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (lambda: {"surveys": pd.DataFrame(ANGLES)[1:]}, "starts at MD 300, where it is not vertical"),
        (lambda: {"surveys": pd.DataFrame(ANGLES).rename(columns={"Azimuth": "AZIM_TN"})}, "grid north"),
        (lambda: {"surveys": table({"X": X, "Y": Y, "TVDSS": Z + 25} | ANGLES)}, "datum as both -?0 and 25"),
        (lambda: {"surveys": table({"X": X + 5000, "Y": Y, "Z": Z} | ANGLES)}, "5,000 apart"),
        (
            lambda: {"wells": las({"DEPT.ft": [9], "PORO.": 1}), "surveys": table(ANGLES)},
            "survey states no unit",
        ),
        (
            lambda: {
                "wells": las({"DEPT.m": [9], "PORO.": 1}, header="EKB.m 31 :"),
                "surveys": table(ANGLES),
            },
            "datum as both 25 and 31",
        ),
        (lambda: {"surveys": table(ANGLES | {"Inclination": STATIONS / 999, "Azimuth": 0.5})}, "Mark them"),
    ],
)
def test_a_doubtful_survey_gets_a_warning(source, message):
    with pytest.warns(grf.GrfWarning, match=f"well A-1 .*{message}"):
        places(heads=saved(HEADS, "heads.csv"), **source())


@pytest.mark.parametrize(
    ("curve", "header", "shift"),
    [
        ("TVD.m : true vertical depth below KB", "EKB.m 8 :", 8),
        ("TVD.m", f"~Parameter\nEREF.ft {8 / FOOT} :\nno item", 8),
        ("TVDRKB.m", "KB.m 8,0 :", 8),
        ("TVD.m : true vertical depth subsea", "EKB.m 8 :", 0),
        ("TVDSS.m", "EKB.m 8 :", 0),
        ("TVD.m", "EKB.m -999.25 :", 0),
    ],
)
@pytest.mark.parametrize("key", ["wells", "points"])
def test_a_tvd_counts_from_the_datum_that_its_file_gives(key, curve, header, shift):
    log = las({"DEPT.m": [1100], "X.m": 25, "Y.m": 25, curve: 1001 + shift, "PORO.": 0.2}, header=header)
    assert blocked({key: log})[0] == {(1, 1, 1): 0.2}


def test_the_datum_of_a_tvd_may_be_in_heads_or_in_a_column():
    log = las({"DEPT.m": [1100], "X.m": 25, "Y.m": 25, "TVD.m": 1026, "PORO.": 0.2})
    assert blocked({"wells": log, "heads": saved(HEADS)})[0] == {(1, 1, 1): 0.2}
    plugs = pd.DataFrame({"X": [25, 75], "Y": 25, "TVD": [1009, 1033], "KB": [8, 30], "PORO": 0.2})
    assert blocked({"points": plugs})[0] == {(1, 1, 1): 0.2, (2, 1, 2): 0.2}


def test_a_plain_tvd_stays_if_it_is_named_or_is_plainly_subsea():
    curves = {"DEPT.m": [1009], "X.m": 25, "Y.m": 25, "TVD.m": 1001, "PORO.": 0.2}
    assert blocked({"wells": las(curves, header="EKB.m 8 :")})[0] == {(1, 1, 1): 0.2}
    log = las(curves | {"DEPT.m": [1100]}, header="EKB.m 8 :")
    assert blocked({"points": log, "columns": {"z": "TVD"}})[0] == {(1, 1, 1): 0.2}


@pytest.mark.parametrize(
    "name", ["SSTVD", "MSLTVD", "SUBSEA", "Subsea (m)", "TVD below sea level", "Depth SS"]
)
def test_a_depth_below_sea_level_goes_before_tvd(name):
    assert blocked({"points": {"X": [25], "Y": [25], "TVD": [1007], name: [1001], "PORO": [0.2]}})[0] == {
        (1, 1, 1): 0.2
    }


def test_coordinates_in_feet_are_converted():
    cells, notes = blocked({"points": {"X (m)": [75], "Y": [25], "TVDSS (ft)": [1003 / FOOT], "PORO": [0.2]}})
    assert cells == {(2, 1, 2): 0.2}
    assert "TVDSS (ft) converted to m" in notes


def test_only_a_grid_that_names_no_unit_may_be_in_the_samples_feet():
    source = {"points": {"X": [75], "Y": [25], "Z (ft)": [1003], "PORO": [0.2]}}
    with pytest.raises(grf.GrfError, match="no sample is usable"):
        blocked(source, grid=BOX.with_unit("m"))
    xtgeo.create_box_grid((12, 10, 4), (0, 0, 1000), increment=(50, 50, 2), rotation=0).to_file("feet.roff")
    field = {"name": "PORO", "variogram": {"nugget": 1}, "mean": 0.2, "std": 0.1, "data": [source]}
    with pytest.warns(grf.GrfWarning, match="reach it only if Z \\(ft\\) is not converted"):
        assert grf.simulate("feet.roff", field, 1).values[1, 0, 1] == pytest.approx(0.2)


def test_wildcards_take_ranges_and_a_file_with_brackets_is_itself():
    for name in ("W1", "W2", "W7", "W[7]"):
        las({"X.m": [25], "Y.m": 25, "TVDSS.m": 1001, "PORO.": 0.2}, well=name)

    def wells(pattern):
        return [own.label.well for own in FileSources(BOX).samples(DataSource(wells=pattern), "PORO")]

    assert (wells("W[1-5].las"), wells("W[7].las")) == (["W1", "W2"], ["W[7]"])


@settings(max_examples=150)
@given(st.data())
def test_a_damaged_survey_is_read_or_refused(data):
    text = data.draw(st.sampled_from([trace(), Path(table({"Well": "A-1"} | ANGLES)).read_text()]))
    start = data.draw(st.integers(0, len(text)))
    insert = data.draw(
        st.sampled_from(["", "\n", " ", ",", "-", "1e300", "nan", "#", "ft", "\n# WELL NAME: A-1\n"])
    )
    damaged = text[:start] + insert + text[start + data.draw(st.integers(0, 200)) :]
    with grf.findings.collected():
        try:
            found = places(surveys=saved(damaged, "survey.txt"), heads=saved(HEADS))
        except grf.GrfError as error:
            assert "survey" in str(error) or "A-1" in str(error)
        else:
            assert found.shape == (len(LOGGED), 3)


def test_a_datum_without_a_unit_has_that_of_its_files_depths():
    curves = {"DEPT.F": [4000], "X.m": 25, "Y.m": 25, "TVD.F": 1026 / FOOT, "PORO.": 0.2}
    assert blocked({"wells": las(curves, header=f"EKB. {25 / FOOT} :")})[0] == {(1, 1, 1): 0.2}


def test_a_tvd_whose_well_is_not_among_the_heads_is_refused():
    log = las({"DEPT.m": [1100], "X.m": 25, "Y.m": 25, "TVD.m": 1003, "PORO.": 0.2}, "NO A-1")
    with pytest.raises(grf.GrfError, match=r"heads: unknown well 'NO A-1'. Did you mean 'A-1'"):
        blocked({"wells": log, "heads": saved(HEADS)})


@pytest.mark.parametrize(("sign", "z_axis"), [(1, "down"), (-1, "up")])
def test_a_lateral_that_climbs_keeps_its_depths(sign, z_axis):
    survey = {"MD": [0, 1000, 2000], "X": [0, 1000, 2000], "Y": 0, "Z": sign * np.array([1010, 1005, 1000])}
    assert places(surveys=table(survey), z_axis=z_axis)[-1, 2] == pytest.approx(1002.5)


def test_names_of_wells_keep_their_digits_and_not_their_case():
    heads = saved("Well,X,Y,KB\n12.1,25,25,0\n12.10,75,25,0\nb,125,25,0\n")
    logs = pd.DataFrame({"Well": ["B", "b", "B"], "MD": [1000, 1002, 1004], "FACIES": [0, 1, -999]})
    source = {
        "wells": [las({"DEPT.m": [1001], "FACIES.": 1}, "12.10"), logs],
        "heads": heads,
        "vertical": True,
    }
    assert blocked(source, name="FACIES")[0] == {(2, 1, 1): 1, (3, 1, 1): 0, (3, 1, 2): 1}
