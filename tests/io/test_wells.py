"""Wells and tables from other programs end up in the right cells, and the notes say how."""

import itertools
import logging
from pathlib import Path

import lasio
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xtgeo

import grf_plugin as grf
from grf_plugin.io.file_sources import FileSources
from grf_plugin.io.tables import excel
from grf_plugin.io.wells import las
from grf_plugin.settings.data import DataSource
from grf_plugin.settings.field import Distribution
from grf_plugin.variography.points import read_points
from tests import truth
from tests.io.wells import BOX, VARIOGRAM, blocked, saved

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # pandas, about xtgeo

TWO = {(1, 1, 1): 0.2, (3, 1, 2): 0.3}
FRAME = pd.DataFrame({"X": [25.0, 125], "Y": [25.0, 25], "Z": [1001.0, 1003], "PORO": [0.2, 0.3]})
LAS = """\
~Version
 VERS. 2.0 :
 WRAP. NO :
~Well
 NULL. -1.5 :
 WELL. A-1 :
~Curve
 DEPT.m :
 X.m :
 Y.m :
 TVDSS.m :
 PORO.v/v :
~A
1007 25 25 1001 0.2
1008 125 25 1003 0.3
"""


def rms_well(name, log, *rows):
    return f"1.0\nUndefined\n{name} 25 25\n1\n{log}\n" + "".join(f"{row}\n" for row in rows)


def xtgeo_well(name, frame, **settings):
    renamed = frame.rename(columns={"X": "X_UTME", "Y": "Y_UTMN", "Z": "Z_TVDSS"})
    return xtgeo.Well(wname=name, df=renamed, **settings)


def workbook(**sheets):
    book = openpyxl.Workbook()  # its first sheet stays empty
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save("book.xlsx")
    return "book.xlsx"


ROWS = [list(FRAME), *FRAME.to_numpy().tolist()]


def test_wells_stacked_by_xtgeo():
    xtgeo.Wells([xtgeo_well("A-1", FRAME[:1]), xtgeo_well("A-2", FRAME[1:])]).to_stacked_file("all.w")
    cells, notes = blocked({"wells": "all.w"})
    assert cells == TWO
    assert "well A-1 (all.w): 1 of 1" in notes
    assert "well A-2 (all.w): 1 of 1" in notes


def test_stacked_blocked_wells_have_their_own_logs_and_need_no_blank_line():
    indices = "i_index unit1 scale1\nj_index unit1 scale1\nk_index unit1 scale1\n"
    first = f"1.0\nUndefined\nA 0 0\n4\n{indices}PORO UNK lin\n25 25 1001 1 1 1 0.2\n"
    second = f"1.0\n\nB 0 0\n5\nGR UNK lin\nPORO UNK lin\n{indices}125 25 1003 80 0.3 3 1 2\n"
    cells, notes = blocked({"wells": saved(first + second)})
    assert cells == TWO
    assert notes.count("placed by its cell indices") == 2


def test_a_well_that_is_cut_short_is_refused():
    with pytest.raises(grf.GrfError, match="line 7 is neither a full row nor the start of a well"):
        blocked({"wells": saved(rms_well("A", "PORO UNK lin", "25 25 1001 0.2", "2"))})


@pytest.mark.parametrize("key", ["wells", "points"])
@pytest.mark.filterwarnings("ignore:.*2 undefined")
def test_las_with_its_own_null(key):
    cells, notes = blocked({key: saved(LAS + "1009 225 25 1005 -1.5\n1010 -1.5 25 1005 0.4\n")})
    assert cells == TWO
    assert (
        "2 of 4 samples used, 2 undefined; columns x = X (m), y = Y (m), z = TVDSS (m), value = PORO" in notes
    )


@pytest.mark.parametrize("how", [{"version": 1.2}, {"version": 2, "wrap": True, "data_width": 30}])
def test_las_as_lasio_writes_it(how):
    log = lasio.LASFile()
    log.well.WELL = "A-1"
    log.append_curve("DEPT", [1007.0, 1008.0], unit="m")
    for name, column in FRAME.rename(columns={"Z": "TVD"}).items():
        log.append_curve(name, column.to_numpy())
    log.write("log.las", **how)
    cells, notes = blocked({"wells": "*.las"})
    assert cells == TWO
    assert notes.startswith("well A-1 (log.las)")


@pytest.mark.parametrize("key", ["wells", "points"])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LAS.replace(" X.", " GR.").replace(" Y.", " RHOB."), "has no coordinates among DEPT, GR"),
        (LAS.replace("TVDSS", "GR").replace("DEPT.", "DEPTH."), "has no true vertical depth"),
        (LAS.replace("25 25 1001", "25 1001"), "line 14 has 4 values for 5 columns"),
        (LAS.replace("0.3", "0.3 7"), "line 15 has 6 values for 5 columns"),
        (LAS + LAS, "line 16 starts a second ~V section"),
        (LAS.replace(" Y.m :", "northing"), "line 10: 'northing' is not of the form"),
        (LAS.partition("~A")[0], "no data under ~A"),
    ],
    ids=lambda given: given[:25],
)
def test_refused_las(key, text, message):
    with pytest.raises(grf.GrfError, match=f"data.txt.*{message}"):
        blocked({key: saved(text)})


def test_las_indexed_by_vertical_depth():
    text = LAS.replace("DEPT.m :", "DEPT.m : TVDSS").replace(" TVDSS.m", " GR.")
    assert blocked({"wells": saved(text)})[0] == {(1, 1, 4): 0.2, (3, 1, 4): 0.3}


def test_limits(monkeypatch):
    monkeypatch.setattr(las, "MAX_CURVES", 4)
    with pytest.raises(grf.GrfError, match="5 lines; the limit is 4"):
        blocked({"wells": saved(LAS)})
    monkeypatch.setattr(excel, "MAX_CELLS", 11)
    with pytest.raises(grf.GrfError, match="over 11 cells"):
        blocked({"points": workbook(Plugs=ROWS)})
    monkeypatch.setattr(excel, "MAX_TABLE_BYTES", 1000)
    with pytest.raises(grf.GrfError, match="it unpacks to"):
        blocked({"points": "book.xlsx"})


def test_petrel_points():
    header = "# Petrel Points with attributes\nVERSION 1\nBEGIN HEADER\nX\nY\nZ\nSTRING,Well\nFLOAT,PORO\nEND HEADER\n"
    name = saved(header + '25 25 -99 "A 1" 0.2\n125 25 -101 "" 0.3\n225 25 -101 "B 2" -99\n')
    shallow = grf.Box(shape=BOX.shape, spacing=BOX.spacing, origin=(0, 0, 98))
    with pytest.warns(grf.GrfWarning, match="2 of 3 samples used, 1 undefined"):
        assert blocked({"points": name, "z_axis": "up"}, grid=shallow)[0] == TWO
    with pytest.raises(grf.GrfError, match="set z_axis: up"):
        blocked({"points": name}, grid=shallow)


def petrel_gslib(names, rows):
    return f"PETREL: Properties\n{len(names)}\n" + "".join(f"{name} unit1 scale1\n" for name in names) + rows


def test_petrels_gslib_export_is_placed_by_its_coordinates():
    names = ["i_index", "j_index", "k_index", "x_coord", "y_coord", "z_coord", "PORO"]
    text = petrel_gslib(names, "1 10 1 25 25 -1001 0.2\n2 10 1 75 25 -1001 -99.00\n")
    for columns in ({}, {"value": "PORO unit1 scale1"}):
        with pytest.warns(grf.GrfWarning, match="1 of 2 samples used, 1 undefined; columns x = x_coord,"):
            assert blocked({"points": saved(text), "z_axis": "up", "columns": columns})[0] == {(1, 1, 1): 0.2}
    other = text.replace("PETREL: Properties", "Anomalies")
    assert blocked({"points": saved(other), "z_axis": "up"})[0] == {(1, 1, 1): 0.2, (2, 1, 1): -99}


def test_petrels_indices_count_only_if_named():
    name = saved(petrel_gslib(["i_index", "j_index", "k_index", "PORO"], "1 10 1 0.2\n"))
    with pytest.raises(grf.GrfError, match="Petrel may count J and K from the other end"):
        blocked({"points": name})
    assert blocked({"points": name, "columns": {"i": 1, "j": 2, "k": 3}})[0] == {(1, 10, 1): 0.2}


def test_an_untidy_sheet():
    rows = [["Plugs of 2024"], [], ["Plug", *ROWS[0]], ["#1", *ROWS[1]], ["#2", 125, "25", 1003, "0,3"]]
    cells, notes = blocked({"points": workbook(Plugs=[*rows, ["Mean", 75, 25, 1002, "=AVERAGE(E4:E5)"]])})
    assert cells == TWO
    assert "sheet Plugs; line 1 skipped as a title" in notes
    assert "line 6 skipped as totals" in notes


def test_a_sheet_is_never_guessed():
    name = workbook(**{"Old": [ROWS[0], [25, 25, 1001, 0.9]], "2024": ROWS})
    with pytest.raises(grf.GrfError, match=r"book.xlsx: it has the sheets Old, 2024. Name one in 'sheet'"):
        blocked({"points": name})
    cells, notes = blocked({"points": name, "sheet": 2024}, {"points": name, "sheet": "old "})
    assert cells == TWO | {(1, 1, 1): 0.55}
    assert "sheet 2024, not Old" in notes
    with pytest.raises(grf.GrfError, match=r"unknown sheet 'Olds'. Did you mean 'Old'"):
        blocked({"points": name, "sheet": "Olds"})


def test_refused_workbooks():
    with pytest.raises(grf.GrfError, match="line 4: 'formula that Excel has not calculated' in column PORO"):
        blocked({"points": workbook(Plugs=[*ROWS, [225, 25, 1001, "=D2"]])})
    with pytest.raises(grf.GrfError, match="formula that Excel has not calculated"):
        blocked({"wells": "book.xlsx"})
    with pytest.raises(grf.GrfError, match="not an Excel workbook"):
        blocked({"points": FRAME, "sheet": "Plugs"})
    Path("old.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    with pytest.raises(grf.GrfError, match=r"old.xls: .*Save it as .xlsx"):
        blocked({"points": "old.xls"})


@pytest.mark.parametrize(
    ("other", "true"),
    [
        ("Depth (m MD)", "Depth TVDSS (m)"),
        ("Depth (m MD)", "Depth (m TVD)"),
        ("DEPTH", "Plug TVD"),
        ("Z (MD)", "Depth"),
        ("Depth", "True vertical depth"),
        ("Depth", "z_coord"),
        ("Depth", "Subsea depth (m)"),
        ("Depth", "DEPTH_SS"),
        ("Depth (m)", "Depth (m below MSL)"),
        ("TVD (m RKB)", "TVD (m MSL)"),
        ("OWC_TVDSS", "Depth"),
    ],
)
def test_true_vertical_depth_goes_first(other, true):
    for order in itertools.permutations([other, true]):
        frame = FRAME.rename(columns={"Z": true}).assign(**{other: 1007})[["X", "Y", *order, "PORO"]]
        cells, notes = blocked({"points": saved(frame.to_csv(index=False))})
        assert cells == TWO
        assert f"columns x = X, y = Y, z = {true}, value = PORO" in notes


def test_the_row_of_units_tells_depths_apart():
    text = "X,Y,Depth,Depth,PORO\nm,m,m MD,m TVDSS,frac\n25,25,1007,1001,0.2\n"
    assert blocked({"points": saved(text)})[0] == {(1, 1, 1): 0.2}


@pytest.mark.parametrize(
    ("name", "message"),
    [("Depth (m MD)", "is a measured depth"), ("TVD RKB", "from the rig"), ("Z (ft)", "the grid is in m")],
)
def test_a_doubtful_depth_gets_a_warning(name, message):
    with pytest.warns(grf.GrfWarning, match=message):
        assert blocked({"points": FRAME.rename(columns={"Z": name})})[0] == TWO


def test_brackets_must_agree():
    core = FRAME.rename(columns={"PORO": "PORO (core)"})
    log = {"columns": {"value": "poro [log]"}}
    for frame in (core, core.assign(PORO=0.9)):
        with pytest.raises(grf.GrfError, match="unknown column"):
            blocked({"points": frame, **log})
    with pytest.raises(grf.GrfError, match="unknown log"):
        blocked({"wells": saved(rms_well("A", "PORO (core) UNK lin", "25 25 1001 0.2")), "log": "PORO (log)"})
    assert "value = PORO (core)" in blocked({"points": core})[1]
    both = core.assign(**{"PORO (log)": 0.1})
    assert set(blocked({"points": both, **log})[0].values()) == {0.1}
    with pytest.raises(grf.GrfError, match=r"both 'PORO \(core\)' and 'PORO \(log\)' could be PORO"):
        blocked({"points": both})


def test_a_field_called_k_is_not_the_layer():
    table = {"I": [1, 3], "J": [1, 1], "K": [1, 2], "VALUE": [0.2, 0.3]}
    assert blocked({"points": table}, name="K")[0] == TWO


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Plug,X,Y,Z,PORO\n#1,{a}\n3A,{b}\n", "line 2 read as data"),
        ("Plug,X,Y,Z,PORO\n1,{a}\n#2,{b}\n", "line 3 read as data"),
        ("plugs\n5\nPlug\nX\nY\nZ\nPORO\n#1,{a}\n#2,{b}\n", "lines 8, 9 read as data"),
        ("Plug,X,Y,Z,PORO\nA,{a}\n# 2,{c}\n#3 was lost\nB,{b}\n", "lines 3, 4 skipped as comments"),
        ("Well,X,Y,Z,PORO\nA,{a}\n#15/9-19,{c}\nB,{b}\n", "line 3 skipped as comments"),
        ("X,Y,Z,PORO\n{a}\n#{c}\n{b}\n", "line 3 skipped as comments"),
        ("Plugs\nX,Y,Z,PORO\n{a}\n{b}\n", "line 1 skipped as a title"),
        ("X,Y,Z,PORO\nm,m,m,frac\n{a}\n{b}\n", "line 2 under the header skipped"),
        ("X,Y,Z,PORO\n{a}\nX,Y,Z,PORO\n{b}\n", "line 3 skipped as a repeated header"),
        (
            "Well,X,Y,Z,PORO\nA,{a}\nA Average,{c}\nB,{b}\nMax,{c}\nTotal,,,,1\n",
            "lines 3, 5, 6 skipped as totals",
        ),
        ("Operator,X,Y,Z,PORO\nTotal,{a}\nShell,{b}\n", "2 of 2"),
    ],
)
def test_every_line_is_used_or_named(text, said):
    text = text.format(a="25,25,1001,0.2", b="125,25,1003,0.3", c="225,25,1001,0.9")
    cells, notes = blocked({"points": saved(text)})
    assert cells == TWO
    assert said in notes


def test_the_note_says_what_becomes_of_samples_outside():
    assert "do not inform" not in blocked({"points": FRAME})[1]
    with pytest.warns(
        grf.GrfWarning, match="1 outside the grid.* do not inform the field, not even those just"
    ):
        blocked({"points": FRAME.assign(X=[25, -1])})


@pytest.mark.parametrize("shape", [(12, 10), (12, 10, 1)])
def test_depths_on_a_map(shape):
    grid = grf.Box(shape=shape, spacing=(50, 50, 1)[: len(shape)])
    cells, notes = blocked({"points": FRAME.assign(Z=[1001, np.nan])}, grid=grid)
    assert cells == {(1, 1, 1): 0.2, (3, 1, 1): 0.3}
    assert "the box is a map" in notes
    horizon = FRAME.assign(Z=[0.5, 1003])
    for source, name in (({"columns": {"value": "Z"}}, "TOP"), ({}, "Z")):
        assert blocked({"points": horizon, **source}, grid=grid, name=name)[0] == {
            (1, 1, 1): 0.5,
            (3, 1, 1): 1003,
        }


def test_a_layer_with_a_depth_takes_only_its_own_samples():
    bench = grf.Box(shape=(12, 10, 1), spacing=(50, 50, 2), origin=(0, 0, 1000))
    with pytest.warns(grf.GrfWarning, match="1 outside the grid"):
        assert blocked({"points": FRAME}, grid=bench)[0] == {(1, 1, 1): 0.2}
    with pytest.raises(grf.GrfError, match="above or below the box's one layer"):
        blocked({"points": FRAME.assign(Z=900)}, grid=bench)


MASKED = np.ma.array([0.2, 0.3, 7.0], mask=[0, 0, 1])
PLACES = {"X": [25, 125, 225], "Y": [25, 25, 25], "Z": [1001, 1003, 1001]}
WITH_A_GAP = {
    "masked column": MASKED,
    "nullable": pd.Series([0.2, 0.3, None], dtype="Float64"),
    "objects": pd.Series([0.2, 0.3, pd.NA], dtype=object),
}


@pytest.mark.parametrize("kind", WITH_A_GAP)
def test_masks_are_kept(kind):
    column = WITH_A_GAP[kind]
    with pytest.warns(grf.GrfWarning, match="1 undefined"):
        assert blocked({"points": PLACES | {"PORO": column}})[0] == TWO
    for table in (column, {"PORO": column}):
        values, weights = FileSources(BOX).reference(Distribution(type="empirical", table=table), "PORO")
        assert (values.tolist(), weights.tolist()) == ([0.2, 0.3], [1, 1])


def test_a_masked_array_of_rows():
    rows = np.ma.column_stack([*PLACES.values(), MASKED])
    with pytest.warns(grf.GrfWarning, match="1 undefined"):
        assert blocked({"points": rows, "columns": {"x": 1, "y": 2, "z": 3, "value": 4}})[0] == TWO


def test_refused_columns():
    with pytest.raises(grf.GrfError, match="'PORO' has 2 values, and 'X' 3"):
        blocked({"points": PLACES | {"PORO": [0.2, 0.3]}})
    with pytest.raises(grf.GrfError, match="'PORO' does not hold numbers"):
        blocked({"points": FRAME.assign(PORO=pd.Timestamp("2024-01-01"))})


def test_a_reference_table_is_accounted_for(caplog):
    table = saved("Plug,PORO\nA,0.2\nB,-999\nC,0.3\nMean,0.25\n")
    with caplog.at_level(logging.INFO, "grf_plugin"):
        values, _ = FileSources(BOX).reference(Distribution(type="empirical", table=table), "PORO")
    assert values.tolist() == [0.2, 0.3]
    assert "2 of 3 reference values used; columns value = PORO; line 5 skipped" in caplog.text


def in_one_cell(codes, name="ROCK"):
    return pd.DataFrame({"X": 25.0, "Y": 25.0, "Z": 1001.0, name: codes})


def rows_of(codes):
    return [f"25 25 1001 {code}" for code in codes]


DISCRETE = {
    "RMS": lambda codes: {"wells": saved(rms_well("A", "ROCK DISC 1 Shale 4 Sand", *rows_of(codes)))},
    "Well": lambda codes: {"wells": xtgeo_well("A", in_one_cell(codes), wlogtypes={"ROCK": "DISC"})},
    "Discrete": lambda codes: {"points": saved("\n".join(["Discrete ROCK", *rows_of(codes)]))},
    "Int": lambda codes: {"points": saved("\n".join(["Int ROCK", *rows_of(codes)]))},
    "Petrel": lambda codes: {
        "points": saved("\n".join(["BEGIN HEADER\nX\nY\nZ\nINT,ROCK\nEND HEADER", *rows_of(codes)]))
    },
    "Points": lambda codes: {
        "points": xtgeo.Points(
            in_one_cell(codes), xname="X", yname="Y", zname="Z", attributes={"ROCK": "int"}
        )
    },
    "category": lambda codes: {"points": in_one_cell(pd.Categorical(codes))},
    "by name": lambda codes: {"points": in_one_cell(codes, "Facies"), "columns": {"value": "Facies"}},
    "by key": lambda codes: {"points": in_one_cell(codes), "discrete": True},
}


@pytest.mark.parametrize("kind", DISCRETE)
def test_codes_are_blocked_by_majority(kind):
    source = DISCRETE[kind]([1, 4, 4])
    cells, notes = blocked(source, name="ROCK")
    assert cells == {(1, 1, 1): 4}
    assert "by majority" in notes
    assert blocked(source | {"discrete": False}, name="ROCK")[0] == {(1, 1, 1): 3}


def test_a_tie_goes_to_the_lowest_code_in_any_order():
    for codes in set(itertools.permutations([0, 2, 2, 5, 5])):
        assert blocked(DISCRETE["by key"](codes), name="ROCK")[0] == {(1, 1, 1): 2}


def test_exact_codes_overrule_uncertain_ones():
    sources = DISCRETE["by key"]([1, 1]) | {"error_std": 1}, DISCRETE["by key"]([4])
    assert blocked(*sources, name="ROCK")[0] == {(1, 1, 1): 4}


def test_integers_that_are_quantities_are_averaged():
    assert blocked(DISCRETE["Int"]([100, 400, 400]), name="ROCK")[0] == {(1, 1, 1): 300}
    assert blocked({"points": in_one_cell([1, 4, 4])}, name="ROCK")[0] == {(1, 1, 1): 3}


def test_code_names_are_kept():
    names = {1: "Shale", 2: "2", 4: "Coarse sand"}
    file = saved(rms_well("A", "ROCK DISC 1 Shale 2 2 4 Coarse sand", *rows_of([1])))
    well = xtgeo_well("A", in_one_cell([1]), wlogtypes={"ROCK": "DISC"}, wlogrecords={"ROCK": names})
    assert [s.codes for s in FileSources(BOX).samples(DataSource(wells=[file, well]), "ROCK")] == [names] * 2


def test_codes_that_do_not_agree():
    wells = [rms_well(name, f"ROCK DISC 1 {name}", *rows_of([1])) for name in ("Shale", "Sand")]
    with pytest.warns(grf.GrfWarning, match="code 1 is Shale in .*, but Sand in"):
        blocked({"wells": saved("".join(wells))}, name="ROCK")
    with pytest.raises(grf.GrfError, match="is discrete, and the table is not"):
        blocked(DISCRETE["RMS"]([1]), {"points": in_one_cell([0.5])}, name="ROCK")
    with pytest.raises(grf.GrfError, match=r"ROCK is discrete, but holds 1\.5"):
        blocked(DISCRETE["RMS"]([1.5]), name="ROCK")


def test_reeks_facies_agree_with_xtgeos_cells(shared):
    grid = xtgeo.grid_from_file(shared / "reek/reek_sim_grid.roff")
    well = xtgeo.well_from_file(shared / "reek/OP_3.w")
    well.make_ijk_from_grid(grid)
    logs = well.get_dataframe().dropna(subset=["ICELL", "Facies"]).groupby(["ICELL", "JCELL", "KCELL"]).Facies
    assert logs.nunique().max() > 1
    commonest = logs.agg(lambda codes: codes.mode().min())
    field = {"name": "Facies", "variogram": VARIOGRAM, "data": [{"wells": shared / "reek/OP_3.w"}]}
    cells = np.array(commonest.index.tolist(), int) - 1
    np.testing.assert_allclose(grf.krige(grid, field).values[*cells.T], commonest, atol=1e-4)


def test_fitting_reads_by_the_same_rules():
    plugs = {"points": workbook(A=ROWS[:2], B=ROWS), "sheet": "B", "columns": {"value": "PORO"}}
    for source in (plugs, {"wells": saved(LAS + "1009 225 25 1005 -1.5\n"), "log": "PORO"}):
        assert np.column_stack(read_points(source)).tolist() == ROWS[1:]
    points, values = read_points({"points": FRAME, "columns": {"value": "Z"}})
    assert (points[:, 2].tolist(), values.tolist()) == ([0, 0], [1001, 1003])
    with pytest.warns(grf.GrfWarning, match="lack of the log PORO: well B"):
        read_points({"wells": ["data.txt", saved(rms_well("B", "GR UNK lin"), "b.w")], "log": "PORO"})
    with pytest.warns(grf.GrfWarning, match="depends on how the codes are numbered"):
        read_points(DISCRETE["RMS"]([1, 2, 4]) | {"log": "ROCK"})


def test_a_job_honours_a_sheet_and_notices_a_change_in_it(cli, job_file):
    source = {"points": workbook(Plugs=ROWS, Other=[["text"]]), "sheet": "Plugs"}
    job = job_file({"data": [source], "variogram": VARIOGRAM}, grid=BOX.model_dump(mode="json"))
    status, output, error = cli("run", job)
    assert (status, error) == (0, "")
    assert "columns x = X, y = Y, z = Z, value = PORO; sheet Plugs" in output
    np.testing.assert_allclose(np.load("out/PORO-0.npy")[[0, 2], 0, [0, 1]], [0.2, 0.3], atol=1e-4)
    change = np.load("out/PORO-0.npy") - grf.simulate(BOX, {"name": "PORO", "variogram": VARIOGRAM}, 1).values
    truth.assert_kriged(change, truth.centres(BOX.shape, BOX.spacing), [(0, 0, 0), (2, 0, 1)], VARIOGRAM)
    workbook(Plugs=ROWS[:2])
    assert "book.xlsx has changed" in "".join(cli("run", job)[1:])
