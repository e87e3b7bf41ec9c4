"""A grid has one unit on all three axes, whatever its file or xtgeo make of it."""

import itertools
import os
import pickle

import numpy as np
import pytest
import roffio
import xtgeo
from xtgeo.grid3d import Units

import grf_plugin as grf
from grf_plugin.io.read import read_grid
from tests.io.eclipse_files import CELLS, corner_points, extent, geometry_text, keyword, write, write_grid

AS_WRITTEN = np.array([[0, 0, 9000], [1200, 600, 9020]], float)
METRES = {"METRES": 1.0, "FEET": 0.3048, "CM": 0.01}
LABELS = {"METRES": "m", "FEET": "ft", "CM": "cm"}
FEET = [("GRIDUNIT", ["FEET", ""])]
TURNED = [900.0, 2000.0, 1000.0, 2000.0, 1000.0, 2100.0]  # X points north from (1000, 2000), and Y west
FIELD = {"name": "A", "variogram": {"type": "exponential", "main_range": 900, "vertical_range": 15}}


def test_mapaxes_without_mapunits_in_a_field_deck_is_placed_as_opm_reads_its_egrid_with_a_warning():
    egrid = pytest.importorskip("opm.io.ecl").EGrid(
        write_grid("g.EGRID", [("MAPAXES", np.array(TURNED, float)), *FEET])
    )
    deck = "DIMENS\n4 3 2 /\nFIELD\n" + geometry_text()
    with pytest.warns(grf.GrfWarning, match=r"MAPAXES \(CASE.DATA, line 8\) has no MAPUNITS.* in ft"):
        geometry = read_grid(write("CASE.DATA", deck + keyword("MAPAXES", TURNED)))
    np.testing.assert_allclose(extent(geometry)[1], np.array(egrid.xyz_from_ijk(3, 2, 1, True))[:, -1])
    read_grid(write("CASE.DATA", deck + "MAPAXES\n0 -1 0 0 1 0 /"))  # an origin that is the same in any unit


@pytest.mark.filterwarnings("ignore:g.grdecl. MAPAXES .* has no MAPUNITS")
@pytest.mark.parametrize("suffix", ["EGRID", "FEGRID", "grdecl", "bgrdecl"])
def test_every_combination_of_gridunit_mapunits_and_mapaxes(suffix):
    grid_units = [(None, ""), *itertools.product(METRES, ["", "MAP"])]
    for (own, relative), on_map, axes in itertools.product(grid_units, [None, *METRES], [None, TURNED]):
        head = [("MAPUNITS", on_map and [on_map]), ("MAPAXES", axes), ("GRIDUNIT", own and [own, relative])]
        geometry = read_grid(write_grid(f"g.{suffix}", [pair for pair in head if pair[1]]))
        own = own or "METRES"
        unit = own if relative else on_map or own
        wanted = AS_WRITTEN * METRES[own] / METRES[unit]
        if axes and not relative:
            wanted = np.column_stack([1000 - wanted[:, 1], 2000 + wanted[:, 0], wanted[:, 2]])
        np.testing.assert_allclose(extent(geometry), wanted, rtol=1e-6, err_msg=str(head))
        assert geometry.unit == LABELS[unit]
        if on_map not in (None, own):
            (note,) = geometry.notes
            assert "MAPUNITS" in note and "kept" in note
        elif own == "METRES" or not axes:
            assert not geometry.notes


@pytest.mark.parametrize(
    ("words", "unit"),
    [
        ("FIELD", "ft"),
        ("LAB", "cm"),
        ("METRIC", "m"),
        ("FILEUNIT\nFIELD /", "ft"),
        ("FIELD\nGRIDUNIT\nMETRES /", "m"),
        ("gridunit\nfeet 1* /", "ft"),
    ],
)
def test_a_decks_unit_system_counts(words, unit):
    geometry = read_grid(write("CASE.DATA", f"RUNSPEC\nDIMENS\n4 3 2 /\n{words}\nGRID\n{geometry_text()}"))
    assert geometry.unit == unit
    np.testing.assert_array_equal(extent(geometry), AS_WRITTEN)


def test_length_unit_converts_all_three_axes_and_the_field_stays_the_same():
    path = write_grid("g.EGRID", FEET)
    geometry = read_grid(path, length_unit="m")
    assert geometry.unit == "m" and "from ft to m" in geometry.notes[0]
    np.testing.assert_allclose(extent(geometry), AS_WRITTEN * 0.3048, rtol=1e-6)
    assert not read_grid(path, length_unit="ft").notes
    box = {"shape": (4, 3, 2), "spacing": (300, 200, 10)}
    np.testing.assert_allclose(
        grf.simulate(path, FIELD, 1).values, grf.simulate(box, FIELD, 1).values, atol=1e-5
    )


def test_a_box_is_in_the_length_unit_without_a_key():
    box = grf.Box(shape=(4, 3), spacing=(300, 200))
    in_feet = pickle.loads(pickle.dumps(read_grid(box, length_unit="ft")))
    assert (box.unit, in_feet.unit) == ("m", "ft")
    assert in_feet.model_dump() == box.model_dump()


def test_converting_a_grid_that_names_no_unit_warns_and_keeps_its_zones_and_cells():
    grid = xtgeo.grid_from_file(write_grid("g.grdecl", actnum=np.arange(CELLS) % 2))
    grid.set_subgrids({"A": 1, "B": 1})
    grid.to_file("g.roff")
    with pytest.warns(grf.GrfWarning, match="names no unit"):
        geometry = read_grid("g.roff", length_unit="ft")
    np.testing.assert_allclose(extent(geometry), AS_WRITTEN / 0.3048, rtol=1e-6)
    assert geometry.active.sum() == 12 and list(geometry.subgrids.values()) == [slice(0, 1), slice(1, 2)]


def test_roff_scale_applies_to_pillars_and_depths():
    xtgeo.grid_from_file(write_grid("g.grdecl")).to_file("g.roff")
    content = roffio.read("g.roff")
    content["scale"] = {name: np.float32(0.3048 * value) for name, value in content["scale"].items()}
    roffio.write("scaled.roff", content)
    np.testing.assert_allclose(extent(read_grid("scaled.roff")), AS_WRITTEN * 0.3048, rtol=1e-6)


def converted(grid):
    grid.convert_units(Units.METRES)
    return grid


def cropped(grid):
    grid.crop((1, 4), (1, 3), (2, 2))
    return grid


def without_file(grid):
    os.remove(grid.filesrc)
    return grid


def in_old_layout(grid):
    grid._set_xtgformat1()
    return grid


def mended_by_hand(grid):
    grid._zcornsv /= 0.3048
    return grid


@pytest.mark.parametrize(
    ("change", "unit", "wanted"),
    [
        (lambda grid: grid, "ft", AS_WRITTEN),
        (xtgeo.Grid.copy, "ft", AS_WRITTEN),
        (converted, "m", AS_WRITTEN * 0.3048),
        (lambda grid: converted(grid).copy(), "m", AS_WRITTEN * 0.3048),
        (cropped, "ft", AS_WRITTEN + np.array([[0, 0, 10], [0, 0, 0]])),
        (without_file, "ft", AS_WRITTEN),
        (in_old_layout, "ft", AS_WRITTEN),
        (mended_by_hand, "ft", AS_WRITTEN),
    ],
)
def test_an_xtgeo_grid_that_arrives_mixed_is_mended_and_not_modified(change, unit, wanted):
    grid = change(xtgeo.grid_from_file(write_grid("g.EGRID", FEET)))
    before = (grid._xtgformat, grid.units, grid._coordsv.copy(), grid._zcornsv.copy())
    geometry = read_grid(grid)
    np.testing.assert_allclose(extent(geometry), wanted, rtol=1e-6)
    assert geometry.unit == unit and bool(geometry.notes) == (change is not mended_by_hand)
    assert geometry.centres(slice(None))[2].max() == pytest.approx(9015 / 9020 * wanted[1, 2])
    np.testing.assert_equal((grid._xtgformat, grid.units, grid._coordsv, grid._zcornsv), before)


@pytest.mark.parametrize(
    ("head", "suffix", "unit"),
    [
        (FEET, "grdecl", "m"),
        ([("MAPUNITS", ["METRES"]), *FEET], "EGRID", "m"),
        ([("MAPUNITS", ["FEET"]), *FEET], "EGRID", "ft"),
        ([("MAPUNITS", ["METRES"]), ("GRIDUNIT", ["FEET", "MAP"])], "EGRID", "ft"),
    ],
)
def test_an_xtgeo_grid_in_one_unit_is_left_alone(head, suffix, unit):
    geometry = read_grid(xtgeo.grid_from_file(write_grid(f"g.{suffix}", head)))
    assert geometry.unit == unit and not geometry.notes
    np.testing.assert_allclose(extent(geometry), AS_WRITTEN * (0.3048 if unit == "m" else 1), rtol=1e-6)


def test_a_grid_that_may_be_mixed_is_warned_of():
    grid = xtgeo.grid_from_file(write_grid("g.EGRID", FEET))
    grid.to_file("exported.roff")
    for source in ("exported.roff", xtgeo.grid_from_file("exported.roff")):
        with pytest.warns(grf.GrfWarning, match="pillars in ft and its depths in m"):
            read_grid(source)
    grid._coordsv[:, :, 2] = 0  # now the pillars span the cells either way
    with pytest.warns(grf.GrfWarning, match="may have given its depths in m"):
        assert extent(read_grid(grid))[0, 2] == pytest.approx(9000 * 0.3048)


@pytest.mark.parametrize("suffix", ["EGRID", "grdecl"])
def test_closed_gaps_are_reported_where_they_change_an_active_cell(suffix):
    zcorn = corner_points()[1]
    zcorn[48:96] -= 3  # the base of the first layer
    with pytest.warns(grf.GrfWarning, match="12 active cells have a gap .* up to 3 ft"):
        read_grid(write_grid(f"g.{suffix}", FEET, zcorn))
    assert read_grid(write_grid(f"g.{suffix}", FEET, zcorn, np.repeat([0, 1], 12))).active.sum() == 12


def test_local_grids_are_reported_and_do_not_replace_the_global_one():
    local = [("LGR", ["WELL"]), ("COORD", np.zeros(24)), ("ZCORN", np.zeros(8)), ("ACTNUM", [0])]
    with pytest.warns(grf.GrfWarning, match="local grid refinements"):
        geometry = read_grid(write_grid("g.EGRID", tail=local))
    np.testing.assert_array_equal(extent(geometry), AS_WRITTEN)


def test_bad_binary_grids_are_refused():
    for head, words in [([("GRIDUNIT", ["YARDS", ""])], "YARDS"), ([("MAPAXES", np.zeros(6))], "MAPAXES")]:
        with pytest.raises(grf.GrfError, match=f"g.EGRID.*{words}"):
            read_grid(write_grid("g.EGRID", head))
    os.truncate(path := write_grid("g.EGRID"), os.path.getsize(path) - 24)
    with pytest.raises(grf.GrfError, match="no ENDGRID"):
        read_grid(path)


@pytest.mark.parametrize(
    "name",
    [
        "reek/REEK.EGRID",
        "reek/reek_sim_grid.roff",
        "grids/eme_small_w_hole_grid_params.roff",
        "grids/reek2_grid_w_zerolayer.roff",
        "grids/sixcells2_rhand_hdr2.grdecl",
        "grids/TEST_DP.EGRID",
    ],
)
def test_real_metric_grids_are_exactly_as_xtgeo_reads_them(shared, name):
    wanted = xtgeo.grid_from_file(shared / name)
    for geometry in (read_grid(shared / name), read_grid(wanted)):
        assert geometry.unit == "m" and not geometry.notes
        np.testing.assert_array_equal(geometry.pillars, wanted._coordsv)
        np.testing.assert_array_equal(geometry.depths, wanted._zcornsv)
        np.testing.assert_array_equal(geometry.actnum > 0, wanted._actnumsv)
