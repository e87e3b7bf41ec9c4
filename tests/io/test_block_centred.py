"""Decks that give the sizes of their cells, and decks with dual porosity. OPM is the second opinion."""

import contextlib
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import grf_plugin as grf
from grf_plugin.io.read import read_grid, read_property
from tests.io.eclipse_files import CELLS, SHAPE, corner_points, extent, keyword, write, write_grid

HEAD = "DIMENS\n4 3 2 /\n"
SIZES = "DX\n24*300 /\nDY\n24*200 /\nDZ\n24*10 /\n"
BLOCKS = HEAD + SIZES + "TOPS\n12*9000 /\n"  # ten lines, and the grid of `write_grid`
VECTORS = HEAD + "DXV\n4*300 /\nDYV\n3*200 /\nDZV\n2*10 /\n"
DUAL = "DIMENS\n4 3 4 /\nDUALPORO\n"


def grid_of(text, **how):
    return read_grid(write("CASE.DATA", text), **how)


def all_corners(grid):
    """As [di, dj, dk, cell, coordinate], with the cells in the deck's order."""
    return grid.corners(*np.indices(grid.dimensions).reshape(3, -1, order="F"))


def assert_same_cells(grid, other):
    np.testing.assert_allclose(all_corners(grid), all_corners(other))
    assert np.array_equal(grid.actnum, other.actnum) and grid.is_dual == other.is_dual


@st.composite
def block_decks(draw):
    ni, nj, nk = shape = draw(st.tuples(*[st.integers(1, 4)] * 3))
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    form = draw(st.sampled_from(["TOPS", "TOPS", "skewed", "DEPTHZ"]))
    text = f"RUNSPEC\nDIMENS\n{ni} {nj} {nk} /\nOIL\nWATER\n{draw(st.sampled_from(['FIELD', 'METRIC', 'LAB']))}\n"
    text += "GRID\n" + draw(st.sampled_from(["", "GRIDUNIT\nFEET /\n"]))
    for axis, name in enumerate(("DX", "DY", "DZ")):
        vector = random.integers(20, 40, shape[axis])
        if form == "DEPTHZ" or draw(st.booleans()):
            text += keyword(name + "V", vector)
            continue
        sizes = vector[np.indices(shape)[axis]]
        if name == "DZ" or form == "skewed":
            sizes = sizes + random.integers(0, 3, shape)
        text += keyword(name, sizes.T[: draw(st.integers(1, nk))])
    if form == "DEPTHZ":
        text += keyword("DEPTHZ", random.integers(1000, 1010, (ni + 1) * (nj + 1)))
    else:
        text += keyword("TOPS", random.integers(1000, 1010, ni * nj * draw(st.integers(1, nk))))
    return (
        text
        + keyword("ACTNUM", [1, *random.integers(0, 2, ni * nj * nk - 1)])
        + f"PORO\n{ni * nj * nk}*0.2 /\n"
    )


@pytest.mark.filterwarnings("ignore:.*As in OPM")
@settings(max_examples=150)
@given(block_decks())
def test_random_decks_agree_with_opm(text):
    parser, state = pytest.importorskip("opm.io.parser"), pytest.importorskip("opm.io.ecl_state")
    volume = pytest.importorskip("opm.opmcommon_python").calc_cell_vol
    theirs = state.EclipseState(parser.Parser().parse_string(text)).grid()
    ours = grid_of(text, length_unit="m")
    corners = all_corners(ours)
    assert np.count_nonzero(ours.actnum) == theirs.nactive
    np.testing.assert_allclose(corners[..., 2].mean(axis=(0, 1, 2)), theirs.getCellDepth(), rtol=1e-6)
    by_cell = corners.transpose(3, 4, 2, 1, 0).reshape(-1, 3, 8)
    np.testing.assert_allclose(
        [volume(*cell.tolist()) for cell in by_cell], theirs.getCellVolume(), rtol=1e-4
    )


@pytest.mark.parametrize(
    "text",
    [
        BLOCKS,
        HEAD + SIZES + "TOPS\n12*9000 12*9010.005 /",
        HEAD + SIZES + "BOX\n1 4 1 3 1 1 /\nTOPS\n12*9000 /\nENDBOX",
        HEAD + SIZES.replace("24*", "12*") + "TOPS\n12*9000 12* /",
        VECTORS + "TOPS\n12*9000 /",
        VECTORS + "DEPTHZ\n20*9000 /",
        BLOCKS + "DZ\n24*3 /\nDZ\n12*10 /",
    ],
)
def test_each_form_gives_the_corner_point_grid_without_a_word(text):
    grid = grid_of(text)
    assert_same_cells(grid, read_grid(write_grid("g.EGRID")))
    assert not grid.notes


@pytest.mark.parametrize(
    "text",
    [
        "EQUALS\nDX 300 /\nDY 200 /\nDZ 10 /\nTOPS 9000 1 4 1 3 1 1 /\n/",
        "DX\n12*300 /\nCOPY\nDX DY /\n/\nADD\nDY -100 /\n/\nDZV\n2*10 /\nTOPS\n12*4500 /\nMULTIPLY\nTOPS 2 /\n/",
        SIZES.replace("24*10", "12*10 12*7") + "TOPS\n12*9000 /\nBOX\n1 4 1 3 2 2 /\nDZ\n12*10 /\nENDBOX",
    ],
)
def test_boxes_and_edits_are_followed_with_a_note(text):
    grid = grid_of(HEAD + text)
    assert_same_cells(grid, read_grid(write_grid("g.EGRID")))
    assert "which OPM Flow does not do" in grid.notes[0]


def test_uneven_steps_are_placed_on_the_map_and_hold_their_points():
    text = (
        HEAD
        + "FIELD\nDXV\n1 2 3 4 /\nDYV\n10 20 30 /\nDZ\n12*2 12*3 /\n"
        + keyword("TOPS", [100, 110, 120, 130] * 3)
    )
    grid = grid_of(text + "MAPUNITS\nFEET /\nMAPAXES\n500 0 500 900 600 900 /")  # J points south
    assert grid.unit == "ft"
    np.testing.assert_allclose(extent(grid), [[500, 900, 100], [510, 840, 135]])
    np.testing.assert_allclose([own[2, 1, 1] for own in grid.centres(slice(None))], [504.5, 880, 123.5])
    assert grid.locate(np.array([[504.5, 880, 123.5], [504.5, 880, 101]])).tolist() == [[2, 1, 1], [-1] * 3]


def test_the_field_is_that_of_the_same_box():
    field = {
        "name": "A",
        "variogram": {
            "type": "spherical",
            "main_range": 900,
            "perp_range": 300,
            "vertical_range": 20,
            "azimuth": 30,
        },
    }
    wanted = grf.simulate({"shape": SHAPE, "spacing": (300, 200, 10)}, field, 1).values
    np.testing.assert_allclose(grf.simulate(write("CASE.DATA", BLOCKS), field, 1).values, wanted, atol=1e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("TOPS\n12*9000 12*9015 /", "TOPS .* leaves gaps .* 12 active cells by up to 5 m"),
        ("DX\n4*300 4*200 4*300 /", r"DX .* changes along J or K, first in cell \(1, 2, 1\)"),
        ("DY\n12*200 12*100 /", r"DY .* changes along I or K, first in cell \(1, 1, 2\)"),
        ("DZ\n23*10 /", "line 11: DZ stops within a layer, after 23 values"),
    ],
)
def test_what_the_grid_does_not_hold_gets_a_warning(text, message):
    with pytest.warns(grf.GrfWarning, match=message) as caught:
        grid_of(BLOCKS + text)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + SIZES, "line 7: DZ belongs to a block-centred grid, which also needs TOPS or DEPTHZ"),
        (HEAD + "TOPS\n12*5 /", "line 3: TOPS belongs .* needs DX or DXV"),
        (BLOCKS + "DXV\n4*1 /", r"line 11: DXV is given beside DX \(CASE.DATA, line 3\)"),
        (BLOCKS + "DEPTHZ\n20*1 /", "line 11: DEPTHZ goes with DXV"),
        (VECTORS + "DEPTHZ\n20*1 /\nTOPS\n12*1 /", "DEPTHZ is given beside TOPS"),
        (VECTORS + "DEPTHZ\n12*1 /", "DEPTHZ has 12 values, and the grid needs 20"),
        (VECTORS + "DEPTHZ\n19*1 1* /", "DEPTHZ has values that are left out"),
        (VECTORS + "TOPS\n12*1 /\nMULTIPLY\nDXV 2 /\n/", "MULTIPLY would change DXV"),
        (BLOCKS + "DX\n4*1 /", "line 11: DX has 4 values, and the grid needs 24"),
        (BLOCKS + "DZ\n1 -1 22*1 /", r"DZ is -1 in cell \(2, 1, 1\)"),
        (BLOCKS + "DZ\n24*1e38 /", "DZ is 1e.38"),
        (HEAD + SIZES + "EQUALS\nTOPS 1 1 4 1 3 2 2 /\n/", r"TOPS has no value in cell \(1, 1, 1\)"),
        (
            BLOCKS + "DZ\n12*1 /\nMULTIPLY\nDZ 2 4* 2 2 /\n/",
            "line 14: MULTIPLY uses DZ in layers that have no",
        ),
        (BLOCKS + "MULTIREG\nDZ 2 1 /\n/", "MULTIREG would change DZ"),
        (BLOCKS + keyword("COORD", corner_points()[0]), "it has no ZCORN"),
        (BLOCKS + "RADIAL  about the well", "RADIAL makes a radial grid"),
        (BLOCKS.replace("4 3 2", "90000 90000 9000"), "Check its size"),
        (BLOCKS.replace("4 3 2", "4 2 3") + "DUALPORO", "line 11: DUALPORO needs the layers twice"),
    ],
)
def test_what_gives_no_grid_is_refused(text, message):
    with pytest.raises(grf.GrfError, match=message) as error:
        grid_of(text)
    assert "CASE.DATA" in str(error.value)


WORDS = "DX DZ DXV DZV TOPS DEPTHZ DUALPORO BOX EQUALS COPY ADD / / 12*1 24*0 2*1 1 -1 1e99 12* 6*"


@settings(max_examples=300)
@given(st.sampled_from([BLOCKS, VECTORS]), st.lists(st.sampled_from([*WORDS.split(), *"\n" * 9])))
def test_any_text_gives_a_finite_grid_or_a_message(start, words):
    with contextlib.suppress(grf.GrfError), warnings.catch_warnings():
        warnings.simplefilter("ignore", grf.GrfWarning)
        assert np.isfinite(all_corners(grid_of(start + " ".join(words)))).all()


def dual_geometry(form):
    coord, zcorn = corner_points()
    return {
        "both halves": keyword("COORD", coord) + keyword("ZCORN", [zcorn, zcorn]),
        "matrix only": "DPGRID\n" + keyword("COORD", coord) + keyword("ZCORN", zcorn),
        "blocks": SIZES.replace("24*", "48*") + "TOPS\n12*9000 12*9010 12*9000 12*9010 /\n",
        "vectors": "DXV\n4*300 /\nDYV\n3*200 /\nDZV\n4*10 /\nTOPS\n12*9000 /\n",
    }[form]


@pytest.mark.parametrize("form", ["both halves", "matrix only", "blocks", "vectors"])
@pytest.mark.parametrize("model", ["DUALPORO", "DUALPERM  and flow in the matrix"])
def test_a_dual_porosity_deck_is_as_its_egrid(form, model):
    actnum = np.arange(CELLS) % 4
    text = (
        DUAL.replace("DUALPORO", model) + dual_geometry(form) + keyword("ACTNUM", [actnum % 2, actnum // 2])
    )
    grid = grid_of(text)
    assert_same_cells(grid, read_grid(write_grid("g.EGRID", actnum=actnum, porosity_model=1)))
    assert "the matrix's 2 layers" in grid.notes[0]


@pytest.mark.parametrize("head", [DUAL, ""])
@pytest.mark.parametrize(
    "text",
    [
        "PORO\n12*0.1 12*0.2 24*0.9 /",
        "PORO\n12*0.1 12*0.2 /",
        "EQUALS\nPORO 0.1 /\nPORO 0.2 4* 2 2 /\nPORO 0.9 1 4 1 3 3 4 /\n/",
    ],
)
def test_a_dual_porosity_property_is_the_matrixs(head, text):
    grid = read_grid(write_grid("g.EGRID", actnum=np.full(CELLS, 3), porosity_model=1))
    found = read_property(Path(write("p.inc", head + text)), "PORO", grid).values
    np.testing.assert_array_equal(found.ravel(order="F"), np.repeat([0.1, 0.2], 12))


def test_twice_the_values_need_a_sign_of_dual_porosity():
    box, text = grf.Box(shape=SHAPE, spacing=(1, 1, 1)), "PORO\n24*0.1 24*0.9 /"
    assert read_property(Path(write("p.inc", DUAL + text)), "PORO", box).values.max() == 0.1
    with pytest.raises(grf.GrfError, match="has 48 values, and the grid needs 24"):
        read_property(Path(write("p.inc", text)), "PORO", box)
    both = grf.Box(shape=(4, 3, 4), spacing=(1, 1, 1))
    assert read_property(Path(write("p.inc", DUAL + text)), "PORO", both).values.max() == 0.9
