"""Properties from a simulator's results and from our own outputs, and maps in every format."""

import datetime
import os
from pathlib import Path

import numpy as np
import pytest
import xtgeo

import grf_plugin as grf
from grf_plugin.io.file_sources import FileSources
from grf_plugin.io.read import read_grid
from grf_plugin.settings.inputs import PropertyRef
from tests.io.eclipse_files import CELLS, SHAPE, write, write_arrays, write_grid

BOX = {"shape": SHAPE, "spacing": (300, 200, 10)}
FIELD = {"name": "PORO", "variogram": {"type": "exponential", "main_range": 900, "vertical_range": 15}}
ACTIVE = np.arange(CELLS) % 5 > 0
NUMBERS = np.arange(CELLS) / 32


def read(grid, source, **keys):
    found = FileSources(read_grid(grid)).grid_values(PropertyRef(property=source, **keys))
    return found.values.ravel(order="F")


def mean_of(mean, grid=BOX):
    return grf.simulate(grid, FIELD | {"mean": mean, "std": 0}, 1).values


def head(active, year=2000, shape=SHAPE, dual=False):
    numbers, flags = np.zeros(411, int), np.zeros(121, bool)
    numbers[[8, 9, 10, 11, 14, 64, 65, 66, 94]] = *shape, active, 3, 31, 1, year, 100
    flags[14] = dual
    return [("INTEHEAD", numbers), ("LOGIHEAD", flags), ("DOUBHEAD", np.zeros(9))]


def write_init(path):
    local = [("LGR", ["L"]), *head(19), ("PORO", np.full(19, 9.0)), ("LGRSGONE", np.zeros(0, int))]
    arrays = [("PORV", ACTIVE * 5.0), ("PORO", NUMBERS[ACTIVE]), ("FIPNUM", np.arange(19) % 2 + 1)]
    return write_arrays(path, head(19) + arrays + local)


def write_restart(path):
    steps = (
        [("SEQNUM", [n]), *head(19, 2000 + n), ("SWAT", NUMBERS[ACTIVE] / 2**n), ("ZWEL", ["OP1"])]
        for n in range(3)
    )
    return write_arrays(path, [array for step in steps for array in step])


@pytest.mark.parametrize("suffix", ["INIT", "FINIT", "dat"])
def test_an_init_files_active_cells_are_put_in_place(suffix):
    path, grid = write_init(f"CASE.{suffix}"), write_grid("CASE.EGRID", actnum=ACTIVE.astype(int))
    for geometry in (grid, BOX):  # on the box, PORV tells which cells have values
        np.testing.assert_array_equal(read(geometry, path, name="poro"), np.where(ACTIVE, NUMBERS, np.nan))
    with pytest.raises(grf.GrfError, match=r"3 properties \(PORV, PORO, FIPNUM\)"):
        read(grid, path)
    with pytest.raises(grf.GrfError, match=r"\(4, 3, 2\) cells, and the grid \(3, 4, 2\)"):
        read(BOX | {"shape": (3, 4, 2)}, path, name="PORO")
    zoned = grf.simulate(grid, FIELD | {"only_zones": [2]}, 1, zonation={"property": path, "name": "FIPNUM"})
    assert zoned.values.count() == 9


@pytest.mark.parametrize("suffix", ["UNRST", "FUNRST"])
def test_a_restart_property_by_date(suffix):
    path, grid = write_restart(f"CASE.{suffix}"), write_grid("CASE.EGRID", actnum=ACTIVE.astype(int))
    wanted = np.where(ACTIVE, NUMBERS, np.nan)
    for date, step in [("2001-01-31", 1), (datetime.date(2002, 1, 31), 2), (20000131, 0), ("LAST", 2)]:
        np.testing.assert_array_equal(read(grid, path, name="SWAT", date=date), wanted / 2**step)
    np.testing.assert_array_equal(read(grid, path, name="SOIL", date="first"), 1 - wanted)
    for date in (None, "2001-02-01"):
        with pytest.raises(grf.GrfError, match="2000-01-31, 2001-01-31, 2002-01-31"):
            read(grid, path, name="SWAT", date=date)
    with pytest.raises(grf.GrfError, match="SWAT has 19 values, and the grid 24 cells"):
        read(BOX, path, name="SWAT", date="first")
    write_init("CASE.INIT")
    sources = FileSources(read_grid(BOX))
    found = sources.grid_values(PropertyRef(property=path, name="SWAT", date="first"))
    np.testing.assert_array_equal(found.values.ravel(order="F"), wanted)
    assert set(sources.take_files()) == {path, "CASE.INIT"}


def test_a_date_in_a_job_file_and_where_it_means_nothing(job_file):
    mean = {"property": write_restart("CASE.UNRST"), "name": "SWAT", "date": datetime.date(2001, 1, 31)}
    grid = write_grid("CASE.EGRID", actnum=ACTIVE.astype(int))
    (path,) = grf.run(job_file({"mean": mean, "std": 0}, grid=grid))
    np.testing.assert_array_equal(np.load(path).ravel(order="F")[ACTIVE], NUMBERS[ACTIVE] / 2)
    with pytest.raises(grf.GrfError, match="has no dates"):
        read(BOX, write("p.inc", "PORO\n24*1 /"), date="last")
    with pytest.raises(ValueError, match="2001-01-31, first or last"):
        mean_of(mean | {"date": "01/02/2001"})


def test_dual_porosity_gives_the_matrix_as_xtgeo_does():
    actnum = np.arange(CELLS) % 4
    active = np.concatenate([actnum % 2 == 1, actnum >= 2])
    grid = write_grid("CASE.EGRID", [("GRIDUNIT", ["METRES", ""])], actnum=actnum, porosity_model=1)
    arrays = [("PORV", active * 1.0), ("PORO", (np.arange(48) / 64)[active])]
    path = write_arrays("CASE.INIT", head(active.sum(), shape=(4, 3, 4), dual=True) + arrays)
    wanted = xtgeo.gridproperty_from_file(path, name="PORO", grid=xtgeo.grid_from_file(grid))
    np.testing.assert_array_equal(
        read(grid, path, name="PORO"), wanted.values.filled(np.nan).ravel(order="F")
    )
    restart = write_arrays("OTHER.X0001", head(active.sum(), shape=(4, 3, 4), dual=True) + arrays[1:])
    np.testing.assert_array_equal(read(grid, restart), np.where(active, np.arange(48) / 64, np.nan)[:CELLS])


@pytest.mark.parametrize("suffix", ["gslib", "zarr", "grdecl", "bgrdecl", "roff", "roffasc", "npy"])
def test_every_output_is_an_input_and_a_box_builds_no_grid(job_file, monkeypatch, suffix):
    grid = write_grid("g.EGRID", actnum=ACTIVE.astype(int))
    wanted = grf.simulate(grid, FIELD, 1).values.filled(0 if "grdecl" in suffix else np.nan)
    (path,) = grf.run(job_file(FIELD, grid=grid, output=f"out/p.{suffix}"))
    monkeypatch.setattr(xtgeo.Grid, "__init__", None)
    sources = FileSources(read_grid(BOX))
    np.testing.assert_allclose(sources.grid_values(PropertyRef(property=path)).values, wanted, atol=1e-6)
    parts = [part for part in Path(path).rglob("*") if part.is_file()] or [Path(path)]
    assert set(sources.take_files().values()) == set(parts)
    if suffix != "npy":
        with pytest.raises(grf.GrfError, match="unknown property 'PERMX'"):
            read(BOX, path, name="PERMX")


def test_a_gslib_file_that_is_not_one_whole_grid_is_refused():
    with pytest.raises(grf.GrfError, match="48 values for"):
        read(BOX, write("two.gslib", "title\n1 4 3 2\nvalue\n" + "1\n" * 48))
    with pytest.raises(grf.GrfError, match="line 2"):
        read(BOX, write("points.gslib", "title\n2\nx\nvalue\n" + "1 1\n" * 24))


@pytest.mark.parametrize("code", [-999, -999.25, -9999, 9999900, 1e30, xtgeo.UNDEF, xtgeo.UNDEF_INT])
def test_an_undefined_code_in_a_trend_is_undefined(code):
    array = np.full(SHAPE, 0.25)
    array[3, 1, 0] = code
    for mean in (write("t.grdecl", f"TREND\n7*0.25 {code} 16*0.25 /"), array, array.astype(np.float32)):
        with pytest.raises(grf.GrfError, match=r"mean is undefined in cell \(4, 2, 1\)"):
            mean_of(mean)
    assert array[3, 1, 0] == code


def plane():
    """x/1000 + y/100, on a map that covers the box."""
    x, y = np.meshgrid(np.arange(6) * 300.0 - 150, np.arange(5) * 200.0 - 100, indexing="ij")
    return xtgeo.RegularSurface(6, 5, 300, 200, xori=-150, yori=-100, values=x / 1000 + y / 100)


PLANE = plane().values.data[1:5, 1:4, None].repeat(2, axis=2)


def test_an_undefined_code_in_a_map_is_not_interpolated():
    surface = plane()
    surface.values = 0.25
    surface.values[2, 2] = -999
    with pytest.warns(grf.GrfWarning, match="undefined at 8.33% of the cells"):
        np.testing.assert_allclose(mean_of(surface), 0.25)


@pytest.mark.parametrize(
    ("form", "suffix"),
    [
        ("irap_binary", "gri"),
        ("irap_ascii", "irap"),
        ("zmap_ascii", "zmap"),
        ("ijxyz", "ijxyz"),
        ("petromod", "pmd"),
        ("gxf", "gxf"),
        ("xtgregsurf", "xtgregsurf"),
        ("hdf", "hdf"),
    ],
)
def test_every_map_format_by_suffix_by_content_and_when_told(form, suffix):
    name = f"m.{suffix}"
    plane().to_hdf(name) if form == "hdf" else plane().to_file(name, fformat=form)
    np.testing.assert_allclose(mean_of(name), PLANE, atol=1e-4)
    os.rename(name, "m.dat")
    if form in ("irap_ascii", "zmap_ascii", "ijxyz", "gxf"):
        Path("m.dat").write_text(Path("m.dat").read_text(), encoding="utf-16", newline="\r\n")
    for mean in ({"map": "m.dat"}, {"map": "m.dat", "format": form.upper()}):
        np.testing.assert_allclose(mean_of(mean), PLANE, atol=1e-4)


def test_bad_maps_get_a_message():
    plane().to_file("m.txt", fformat="irap_ascii")
    write("short.txt", Path("m.txt").read_text().rsplit(maxsplit=2)[0])
    for mean, message in [
        ("m.txt", "is a map.*{map: m.txt}"),
        ({"map": "m.txt", "format": "zmap"}, "cannot be read as a map in the format zmap"),
        ({"map": "short.txt"}, "28 values for 30 nodes"),
        ({"map": write("words.txt", "no map")}, "Add 'format'"),
    ]:
        with pytest.raises(grf.GrfError, match=message):
            mean_of(mean)
    with pytest.raises(ValueError, match="Did you mean 'irap_ascii'"):
        mean_of({"map": "m.txt", "format": "irap_asci"})
