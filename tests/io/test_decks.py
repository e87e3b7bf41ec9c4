"""GRDECL as decks have it. OPM's parser is the second opinion."""

import contextlib
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import grf_plugin as grf
from grf_plugin.io.file_sources import FileSources
from grf_plugin.io.read import read_grid, read_property
from grf_plugin.settings.inputs import PropertyRef
from tests.io.eclipse_files import SHAPE, extent, geometry_text, write

BOX = grf.Box(shape=SHAPE, spacing=(1, 1, 1))
GRID = "SPECGRID\n4 3 2 1 F /\n" + geometry_text()  # six lines
nan = np.nan


def values(text, name="PORO"):
    return read_property(Path(write("p.inc", text)), name, BOX).values.ravel(order="F")


def layers(first, second):
    return np.repeat([first, second], 12)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("PORO\n24*0.2/", 0.2),
        ("poro 12*2D-1, 12*.3E0 / text after the slash, it's free\n/\n", layers(0.2, 0.3)),
        ("NOECHO\nPORO -- a / in a comment\n-- 1 2\n12*0.1 -- 3\n\t12*0.2\n/\nECHO", layers(0.1, 0.2)),
        ("PORO\n24*0.1 /\nPORO\n24*0.2 /", 0.2),
        ("PORO\n24*0.1 /\nPORO\n12* 12*0.2 /", layers(0.1, 0.2)),
        (
            "PORO\n24*0.1 /\nMULTIPLY\n PORO 2 /\n/\nBOX\n1 4 1 3 2 2 /\nPORO\n12*0.3 /\nENDBOX",
            layers(0.2, 0.3),
        ),
        ("EQUALS\n'PORO' 0.1 1 4 1 3 1 1 /\n/", layers(0.1, nan)),
        ("EQUALS\nPORO 0.1 /\nPERMX 5 4* 2 2 /\nPORO 0.3 /\n/\nADD\nPORO 0.1 /\n/", layers(0.2, 0.4)),
        ("A\n24*1 /\nCOPY\nA B /\nB PORO /\n/\nADD\nA 5 /\n/\nMULTIREG\nA 2 1 /\n/", 1),
        ("PORO\n12*0 12*1 /\nMINVALUE\nPORO 0.1 /\n/\nMAXVALUE\nPORO 0.4 /\n/", layers(0.1, 0.4)),
        ("PORO\n24*1 /\nBOX\n4* 1 1 /\nEDIT\nADD\nPORO 1 /\n/", 2),
        ("PORO\n24*1 /\nSKIP\nPORO\n24*2 /\nENDSKIP\nEND\nPORO\n24*3 /", 1),
        ("PORO\n24*1 /\nCARFIN\n'L' 1 1 1 1 1 1 2 2 2 /\nPORO\n8*5 /\nENDFIN", 1),
        (
            "TITLE\nPORO\nFAULTS\nF1 1 1 1 3 1 2 X /\n'F/2' 2 2 1 3 1 2 X /\n/\nPORO\n24*1 /\nRPTGRID\nPORO /",
            1,
        ),
        ("PORO\n24*1 /\nPERMX\n24*5\nMULTIPLY\nPORO 2 /\n/", 2),
        ("GRID =====\nPORO 24*1 /\nBOX 4* 1 1 /\nNTG 12*1 /\nENDBOX /\nADD\nPORO 1 /\n/", 2),
        ("PORO\n24*1 /\nNTG\n24*1 /\nstray words\nPORO 24*2 /\nRPTGRID\nPORO\n/", 2),
        ("A\n24*1 /\nB\n24*2 /\nCOPY\nB PORO /\nA B /\n/", 2),
        ("PORO\n23*1\nNaN\n/", [1] * 23 + [nan]),
    ],
)
def test_what_a_deck_makes_of_a_property(text, wanted):
    np.testing.assert_allclose(values(text), wanted)


def test_names_of_any_length_and_a_lone_property_without_its_name():
    text = "POROSITY_MEAN\n24*0.25 /\nPOROSITY_STD\n24*0.03 /\n"
    assert set(values(text, "porosity_std")) == {0.03}
    with pytest.raises(grf.GrfError, match=r"2 properties \(POROSITY_MEAN, POROSITY_STD\)"):
        values(text, None)
    with pytest.raises(grf.GrfError, match="unknown property 'POROSITY'"):
        values(text, "POROSITY")
    assert set(values(GRID + "PINCH\n0.1 /\nFIELD\n24*7 /", None)) == {7}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends_under_any_suffix(encoding, end):
    for name, text in [("løp.txt", GRID + "INCLUDE\n'på\\aktiv' /"), ("på/aktiv", "ACTNUM\n4*0 20*1 /")]:
        Path(write(name, "")).write_bytes(f"-- porøsitet\n{text}\n".replace("\n", end).encode(encoding))
    assert read_grid("løp.txt").active.sum() == 20


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *[
            (f"PORO\n24*1 /\n{name}\n{record} /\n/", f"line 4: {name} would change PORO")
            for name, record in [
                ("MULTIREG", "PORO 2 1"),
                ("EQUALREG", "'PORO' 2 1 M"),
                ("COPYREG", "NTG PORO 1"),
                ("OPERATE", "PORO 6* MULTX NTG 2"),
                ("COPYBOX", "PORO 1 1 1 1 1 1 2 2 2 2 2 2"),
                ("MULTIPY", "'PORO' 2"),
            ]
        ],
        ("A\n24*1 /\nADDREG\nA 1 1 /\n/\nCOPY\nA PORO /\n/", "line 4: ADDREG would change A"),
        ("IMPORT\n'a/b.bin' /", "line 1: IMPORT is not followed"),
        ("PORO\n23*1 /", "line 1: PORO has 23 values, and the grid needs 24"),
        ("PORO\n99999999999999*1 /", "99,999,999,999,999 values"),
        ("BOX\n1 1 1 1 1 1 /\nPORO\n24*1 /", "line 3: PORO has 24 values, and the BOX needs 1"),
        ("PORO\n24*1", "PORO has no closing /"),
        ("PORO\n24*1 /\n2 /", "line 3: PORO goes on"),
        ("PORO\n22*1\n0,25 /", "line 3: PORO has '0,25'.*with a point"),
        *[
            (f"PORO\n1\n1\n1 {word} /", "line 4: PORO has '")
            for word in [
                "1.2.3",
                "1-2",
                "x",
                "*21",
                "3*7*1",
                "21**1",
                "0*1 21*1",
                "1.5*1",
                "-1*2",
                "21 *1",
                "−1",
            ]
        ],
        ("BOX\n1 5 1 3 1 2 /\nPORO\n30*1 /", "line 2: BOX has I from 1 to 5, and the grid from 1 to 4"),
        ("BOX\n1 2 1 3 1 2 /\nEQUALS\nPORO 1 4* 1 1 /\n/", "line 4: EQUALS leaves out part of its box"),
        ("MULTIPLY\nPORO 2 /\n/", "line 2: MULTIPLY uses PORO before it has values"),
        ("EQUALS\nPORO /\n/", "line 2: EQUALS has nothing where a number"),
        ("PORO\n24*1 /\nEQUALS\nNTG 1 /\nMULTIPLY\nPORO 2 /\n/", "line 5: EQUALS has a record, MULTIPLY"),
        ("PORO\n24*1 /\nEQUALS\nNTG 1 /\nPORO\n24*2 /\n/", "line 5: EQUALS has a record, PORO"),
        ("DIMENS\n3 4 2 /\nPORO\n24*1 /", r"line 1: DIMENS is \(3, 4, 2\)"),
        ("CARFIN\n'L' 6*1 3*2 /\nPORO\n24*1 /", "line 1: CARFIN has no ENDFIN"),
        ("# by hand\n24*1 /", "line 1: '# by hand' is not a GRDECL keyword"),
        ("INCLUDE\n'gone.inc' /", "line 1: INCLUDE fails: gone.inc does not exist"),
        ("\nINCLUDE\n'p.inc' /", "line 2: INCLUDE names p.inc, which is being read"),
    ],
)
def test_what_would_change_a_property_unseen_is_refused_by_name_and_line(text, message):
    with pytest.raises(grf.GrfError, match=message) as error:
        values(text)
    assert str(error.value).startswith("p.inc")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ADDZCORN\n10 1 4 1 3 1 1 /\n/", "line 7: ADDZCORN"),
        ("ADD\nZCORN 10 /\n/", "line 8: ADD would change ZCORN"),
        ("EQUALREG\nACTNUM 0 2 /\n/", "line 8: EQUALREG would change ACTNUM"),
        ("GDFILE\n'../CASE.EGRID' /", "line 7: GDFILE"),
        ("SPECGRID\n4 3 2 1 T /", "line 7: SPECGRID"),
        ("DIMENS\n4 3 3 /", "line 7: DIMENS"),
        ("GRIDUNIT\nYARDS /", "line 7: GRIDUNIT: unknown unit"),
        ("GDORIENT\nINC INC INC UP RIGHT /", "line 7: GDORIENT"),
        ("GRIDUNIT\nFEET /\nGRIDUNIT\nMETRES /", "line 9: GRIDUNIT gives lengths in m"),
        ("FIELD\nMETRIC", "line 8: METRIC"),
        ("ZCORN\n192* /", "line 7: ZCORN has values that are left out"),
        ("ACTNUM\n1 0.5 22*1 /", r"ACTNUM is 0.5 in cell \(2, 1, 1\)"),
    ],
)
def test_what_would_change_a_grid_unseen_is_refused(text, message):
    with pytest.raises(grf.GrfError, match=message):
        read_grid(write("g.grdecl", GRID + text))


def test_cell_sizes_beside_corners_are_not_used():
    plain = read_grid(write("plain.grdecl", GRID))
    grid = read_grid(write("both.grdecl", GRID + "TOPS\n12*5 /\n"))
    assert np.array_equal(extent(grid), extent(plain))
    assert "TOPS (both.grdecl, line 7) is not used" in grid.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "INCLUDE  the second try\n'b.inc' /",
        "INCLUDE 'b.inc'\n/",
        "INIT  and no end\nNOECHO skip the rest\nFAULTS  from seismic\n'F' 6*1 X /\n/\nporo,\n24*2 /",
        "ENDBOX\nPoro  from core / log\n24*2 /",
        "PORO 2 2\n22*2 /",
        "NOECHO PORO\n24*2 /",
    ],
)
def test_a_remark_on_a_keywords_line_is_told_from_its_data(text):
    write("b.inc", "PORO\n24*2 /")
    assert set(values("PORO\n24*1 /\n" + text)) == {2}


def test_a_keywords_line_that_reads_two_ways_gets_a_warning():
    with pytest.warns(grf.GrfWarning, match="line 3: the record on the line of ADD is applied, but OPM"):
        assert set(values("PORO\n24*1 /\nADD PORO 1 /\n/")) == {2}
    with pytest.warns(grf.GrfWarning, match="line 1: FIELD is skipped, as a remark after RUNSPEC"):
        assert read_grid(write("g.grdecl", "RUNSPEC FIELD\n" + GRID)).unit == "m"


@pytest.mark.parametrize("heading", ["Exported from RMS", "# by hand\n\n# on 1/2/2020"])
def test_text_above_the_first_keyword_is_skipped_with_a_warning(heading):
    with pytest.warns(grf.GrfWarning, match="line 1: the text above the first keyword"):
        assert np.array_equal(values(f"{heading}\nPORO\n12*1 12*2 /"), layers(1, 2))


def test_actnum_follows_edits_and_a_local_grid_is_reported():
    text = "EQUALS\n'ACTNUM' 0 1 4 1 3 1 1 /\n/\nMINPV\n5 /\nCARFIN\nL 6*1 3*2 /\nACTNUM\n8*0 /\nENDFIN"
    with pytest.warns(grf.GrfWarning, match=r"CARFIN \(g.grdecl, line 12\) is left out"):
        geometry = read_grid(write("g.grdecl", GRID + text))
    np.testing.assert_array_equal(geometry.active.ravel(order="F"), layers(False, True))
    assert "MINPV" in geometry.notes[0]


def test_includes_nest_and_are_listed_by_names_that_survive_a_move():
    write(
        "old/model/CASE.DATA",
        "RUNSPEC\nDIMENS\n4 3 2 /\nPATHS\n'INC' '../include' /\n/\nGRID\nINCLUDE\n'$INC/grid.inc' /\n"
        "PROPS\nINCLUDE\nprops.inc/\nSCHEDULE\nINCLUDE\n'not-written-yet.sch' /",
    )
    write("old/model/props.inc", "SWATINIT\n24*0.3 /\nENDINC\nSWATINIT\n24*9 /")
    write("old/include/grid.inc", "INCLUDE\n../include/a.inc /\nINCLUDE 'b.inc' /\nINCLUDE\n'c--1.inc' /")
    write("old/include/a.inc", geometry_text())
    write("old/include/b.inc", "ACTNUM\n24*0 /")  # the one beside the deck comes first
    write("old/model/b.inc", "ACTNUM\n4*0 20*1 /")
    write("old/include/c--1.inc", "PORO\n24*0.2 /")
    shutil.move("old", "new")
    geometry = read_grid("model/CASE.DATA", Path("new"))
    assert geometry.active.sum() == 20 and extent(geometry)[1].tolist() == [1200, 600, 9020]
    shared = ["include/grid.inc", "include/a.inc", "include/c--1.inc"]
    assert set(geometry.files) == {"grid: b.inc", *(f"grid: ../{name}" for name in shared)}
    sources = FileSources(geometry, Path("new"))
    for _ in range(2):  # the second time it is not read again
        found = sources.grid_values(PropertyRef(property="model/CASE.DATA", name="SWATINIT")).values
        np.testing.assert_array_equal(found.ravel(order="F"), [nan] * 4 + [0.3] * 20)
        files = sources.take_files()
        assert set(files) == {"model/CASE.DATA", "model/props.inc", "model/b.inc", *shared}
        assert all(path.samefile(Path("new", name)) for name, path in files.items())


def test_a_cycle_through_another_file_and_endless_includes_are_refused():
    write("sub/b.inc", "INCLUDE\n'sub/../p.inc' /")
    with pytest.raises(grf.GrfError, match=r"b.inc, line 1: INCLUDE .* include each other"):
        values("INCLUDE\n'sub/b.inc' /")
    for level in range(60):
        write(f"{level}.inc", f"INCLUDE\n'{level + 1}.inc' /")
    with pytest.raises(grf.GrfError, match="50 levels"):
        values("INCLUDE\n'0.inc' /")


REMARKS = st.sampled_from(
    [
        "",
        "",
        "  history matched",
        " 2019 version",
        "\t(fraction)",
        " kv/kh",
        " it's",
        " end of part 1",
        " =====",
        ",x",
    ]
)


@st.composite
def boxes(draw):
    sides = [sorted(draw(st.tuples(st.integers(1, count), st.integers(1, count)))) for count in SHAPE]
    return " ".join(str(n) for side in sides for n in side), int(np.prod(np.diff(sides) + 1))


@st.composite
def arrays(draw, name, count):
    text = f"{name}{draw(REMARKS)}\n"
    while count:
        run = draw(st.integers(1, count))
        number = draw(st.sampled_from(["1", "0.25", ".5", "2.", "1e-1", "3.5E+00", "1.5D0", "+4"]))
        text += (
            (f"{run}*" if run > 1 else "") + number + draw(st.sampled_from([" ", "\n", "\t", " -- 1 /\n"]))
        )
        count -= run
    return text + "/\n"


NAMES = ["PORO", "NTG", "MULTX"]  # without units, which OPM would convert


@st.composite
def decks(draw):
    text = "".join(draw(arrays(name, 24)) for name in NAMES)
    cells = 24
    for kind in draw(
        st.lists(st.sampled_from(["BOX", "ENDBOX", "array", "EQUALS", "ADD", "MULTIPLY", "COPY"]), max_size=8)
    ):
        if kind == "BOX":
            box, cells = draw(boxes())
            text += f"BOX{draw(REMARKS)}\n{box} /\n"
        elif kind == "ENDBOX":
            text, cells = text + f"ENDBOX{draw(REMARKS)}\n", 24
        elif kind == "array":
            text += draw(arrays(draw(st.sampled_from(NAMES)), cells))
        else:
            text += f"{kind}{draw(REMARKS)}\n"
            for _ in range(draw(st.integers(1, 3))):
                first, second, _ = draw(st.permutations(NAMES))
                operand = second if kind == "COPY" else draw(st.sampled_from([0.5, 2, 3]))
                box = draw(st.sampled_from(["", "6*", draw(boxes())[0]]))
                text += f" {draw(st.sampled_from([first, repr(first)]))} {operand} {box} / remark\n"
            text += "/\n"
    return text


@settings(max_examples=150)
@given(decks())
def test_random_decks_agree_with_opm(edits):
    parser, state = pytest.importorskip("opm.io.parser"), pytest.importorskip("opm.io.ecl_state")
    text = f"RUNSPEC\nDIMENS\n4 3 2 /\nOIL\nWATER\nGRID\n{geometry_text()}{edits}"
    theirs = state.EclipseState(parser.Parser().parse_string(text)).field_props()
    for name in NAMES:
        np.testing.assert_allclose(values(text, name), theirs.get_double_array(name), rtol=1e-12)


@pytest.mark.parametrize("units", ["FIELD\nGRID", "LAB\nGRID", "METRIC\nGRID\nGRIDUNIT\nFEET /"])
def test_a_grid_in_metres_agrees_with_opm(units):
    parser, state = pytest.importorskip("opm.io.parser"), pytest.importorskip("opm.io.ecl_state")
    write("actnum.inc", "BOX\n2 3 1 3 1 1 /\nACTNUM\n0 5*1 /\nENDBOX\nEQUALS\nACTNUM 0 1 4 2 2 2 2 /\n/\n")
    arrays = f"{geometry_text()}ACTNUM\n24*1 /\nINCLUDE\n'actnum.inc' /\nPORO\n24*0.2 /\n"
    path = write("CASE.DATA", f"RUNSPEC\nDIMENS\n4 3 2 /\nOIL\nWATER\n{units}\n{arrays}")
    theirs, ours = state.EclipseState(parser.Parser().parse(path)).grid(), read_grid(path, length_unit="m")
    assert ours.active.sum() == theirs.nactive == 19
    np.testing.assert_allclose(
        ours.centres(slice(None))[2].ravel(order="F"), theirs.getCellDepth(), rtol=1e-6
    )
    np.testing.assert_allclose(
        np.linalg.det(ours.steps(slice(0, 2), None)), theirs.getCellVolume(), rtol=1e-4
    )


WORDS = (
    "PORO ACTNUM BOX ENDBOX EQUALS COPY ADD MULTIREG INCLUDE TITLE SKIP PATHS GRIDUNIT MAPAXES DIMENS NUMRES"
)
SIGNS = "/ / ' * 2* 24*1 1 0 1e999 -- , ø"


@pytest.mark.filterwarnings("ignore:.*the text above the first keyword")
@settings(max_examples=200)
@given(st.lists(st.sampled_from([*WORDS.split(), *SIGNS.split(), *"\n" * 9])))
def test_any_text_gives_values_or_a_message(words):
    with contextlib.suppress(grf.GrfError):
        assert values(" ".join(words), None).shape == (24,)
    with contextlib.suppress(grf.GrfError):
        assert read_grid(write("g.grdecl", GRID + " ".join(words))).dimensions == SHAPE


def test_a_million_values_take_little_longer_than_numpy_needs_for_the_numbers():
    numbers = "0.125 0.25 0.375 0.5 0.625\n" * 200_000
    write("big.inc", f"-- a comment\nPORO\n{numbers} 10000*0.75 /")
    start = time.process_time()
    np.fromstring(numbers, sep=" ")
    floor = time.process_time() - start
    found = read_property(Path("big.inc"), None, grf.Box(shape=(100, 100, 101), spacing=(1, 1, 1))).values
    assert time.process_time() - start < 12 * floor
    assert found[:, :, :100].mean() == 0.375 and set(found[:, :, 100].flat) == {0.75}
