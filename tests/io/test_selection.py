"""`where` picks rows, and the tops of several horizons are never averaged."""

import pandas as pd
import pytest

import grf_plugin as grf
from tests.io.wells import blocked, saved

MAP = grf.Box(shape=(10, 10), spacing=(50, 50))
PLUGS = """X,Y,Z,PORO,Quality,Run,Formation
25,25,1001,0.2,good,1,Ile
75,25,1001,0.3,Fair,2.0,Åre
125,25,1001,lost,bad,2,Åre
"""
TOPS = 'VERSION 2\nBEGIN HEADER\nX\nY\nZ\n{}\nWell\nEND HEADER\n75 75 -2000 "Top Ile" "A-1"\n75 75 -2030 "Base" "A-1"\n'


@pytest.mark.parametrize(
    ("where", "wanted"),
    [
        ({"Quality": "good"}, [0.2]),
        ({"quality": ["GOOD", "fair"]}, [0.2, 0.3]),
        ({"Run": 2, "Quality": ["good", "fair"]}, [0.3]),
    ],
)
def test_where_selects_rows_of_a_file_or_a_frame(where, wanted):
    for table in (saved(PLUGS), pd.read_csv(saved(PLUGS))):
        cells, notes = blocked({"points": table, "where": where})
        assert list(cells.values()) == wanted
        assert f"'where' leaves out {3 - len(wanted)} of 3 rows" in notes


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"Quality": ["good", "fiar"]}, "where: unknown Quality 'fiar'. Did you mean 'Fair'"),
        ({"Qualty": "good"}, "where: unknown column 'Qualty'"),
        ({"Run": 1, "Quality": "fair"}, "'where' leaves out 3 of 3 rows"),
    ],
)
def test_a_selection_of_nothing_is_refused(where, message):
    with pytest.raises(grf.GrfError, match=message):
        blocked({"points": saved(PLUGS), "where": where})


def test_where_on_wells_goes_by_the_names_of_codes_and_keeps_intervals_whole():
    rows = "25 25 1000 1\n25 25 1002 2\n25 25 1006.1 1\n25 25 1008 -999\n"
    well = saved(f"1.0\nUndefined\nA 25 25\n1\nROCK DISC 1 Shale 2 Sand\n{rows}")
    assert blocked({"wells": well, "where": {"ROCK": "shale"}}, name="ROCK")[0] == {
        (1, 1, 1): 1,
        (1, 1, 4): 1,
    }


def test_a_well_that_where_leaves_out_needs_no_survey():
    logs = pd.DataFrame({"Well": ["A", "B"], "MD": 1001, "PORO": [0.2, 0.3]})
    heads = pd.DataFrame({"Well": ["B"], "X": 25, "Y": 25, "KB": 0})
    assert blocked({"wells": logs, "where": {"Well": "B"}, "heads": heads, "vertical": True})[0] == {
        (1, 1, 1): 0.3
    }


@pytest.mark.parametrize("column", ["Surface", "Horizon", "Formation", "Name", "Unit"])
def test_tops_of_several_horizons_are_refused(column):
    source = {"points": saved(TOPS.format(column)), "columns": {"value": "Z"}}
    with pytest.raises(grf.GrfError, match=f"several horizons .*where: {{{column}: Top Ile}}"):
        blocked(source, grid=MAP)
    with pytest.raises(grf.GrfError, match="several horizons"):
        blocked({"wells": source["points"], "log": "Z"}, grid=MAP)
    assert blocked(source | {"where": {column: "Top Ile"}}, grid=MAP)[0] == {(2, 2, 1): -2000}
    assert blocked(source | {"where": {column: ["Top Ile", "Base"]}}, grid=MAP)[0] == {(2, 2, 1): -2015}


def test_plugs_of_several_formations_are_no_horizons():
    plugs = saved(PLUGS.replace("lost", "0.1").replace("PORO", "PERM (mD)"))
    assert len(blocked({"points": plugs}, grid=MAP, name="PERM")[0]) == 3
