"""ROFF files are read without xtgeo, and to the same values."""

import contextlib
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import roffio
import xtgeo
from hypothesis import given, settings
from hypothesis import strategies as st

from grf_plugin.errors import GrfError, GrfWarning
from grf_plugin.io.read import read_grid, read_property
from grf_plugin.io.roff import read_roff_property

SHAPE = (4, 3, 5)


def write_grid(path, splits=(1, 4), parameters=(), without=(), form=roffio.Format.BINARY):
    random = np.random.default_rng(0)
    split = random.choice(splits, 5 * 4 * 6).astype(np.uint8)
    tags = {
        "filedata": {"filetype": "grid"},
        "dimensions": dict(zip(("nX", "nY", "nZ"), SHAPE, strict=True)),
        "translate": {"xoffset": 460e3, "yoffset": 5930e3, "zoffset": 1700.3},
        "scale": {"xscale": 1.0, "yscale": -1.0, "zscale": -0.3048},
        "subgrids": {"nLayers": np.array([2, 3], np.int32)},
        "cornerLines": {"data": 100 * random.random(5 * 4 * 6, np.float32)},
        "zvalues": {"splitEnz": split.tobytes(), "data": 100 * random.random(split.sum(), np.float32)},
        "active": {"data": random.random(60) < 0.7},
    }
    for tag in ("translate", "scale"):
        tags[tag] = {key: np.float32(value) for key, value in tags[tag].items()}
    kept = [tag for tag in tags.items() if tag[0] not in without]
    roffio.write(path, [*kept, *(("parameter", own) for own in parameters)], form)
    return path


def assert_as_xtgeo_reads_it(path, wanted):
    geometry = read_grid(path)
    np.testing.assert_array_equal(geometry.pillars, wanted._coordsv)
    np.testing.assert_array_equal(geometry.depths, wanted._zcornsv)
    np.testing.assert_array_equal(geometry.actnum, wanted._actnumsv)
    layers = {name: list(range(own.start + 1, own.stop + 1)) for name, own in geometry.subgrids.items()}
    assert layers == {name: list(own) for name, own in (wanted.subgrids or {}).items()}
    np.testing.assert_array_equal(geometry.centres(slice(0, 5))[0], wanted.get_xyz(asmasked=False)[0].values)


@pytest.mark.parametrize(
    "how",
    [
        {"splits": (1,)},
        {"splits": (4,)},
        {},
        {"form": roffio.Format.ASCII, "without": ["active"]},
        {"without": ("translate", "scale", "subgrids", "active")},
    ],
)
def test_a_grid_is_as_xtgeo_reads_it(tmp_path, how):
    path = write_grid(tmp_path / "grid.roff", **how)
    assert_as_xtgeo_reads_it(path, xtgeo.grid_from_file(path, "roff_ascii" if "form" in how else "roff"))


def test_a_grid_from_xtgeo_2_14_is_read_without_a_word(tmp_path, recwarn):
    wanted = xtgeo.grid_from_file(path := write_grid(tmp_path / "grid.roff"))
    path.write_bytes(
        re.sub(rb"(creationDate\0)[^\0]*\0.*?endtag", rb"\1UNKNOWNendtag", path.read_bytes(), count=1)
    )
    assert_as_xtgeo_reads_it(path, wanted)
    assert not recwarn


@pytest.mark.parametrize("name", ["float", "int", "byte"])
def test_a_property_is_as_xtgeo_reads_it(tmp_path, name):
    numbers = np.append(np.arange(58), [255, -999])
    codes = {"codeNames": ["shale", "sand"], "codeValues": np.array([3, 1], np.int32)}
    parameters = [
        {"name": "float", "data": numbers.astype(np.float32)},
        {"name": "int", **codes, "data": numbers.astype(np.int32)},
        {"name": "byte", "data": numbers.astype(np.uint8).tobytes()},
    ]
    path = write_grid(tmp_path / "grid.roff", parameters=parameters)
    found, wanted = read_roff_property(path, name.upper()), xtgeo.gridproperty_from_file(path, name=name)
    np.testing.assert_array_equal(found.values, wanted.values.astype(float).filled(np.nan))
    assert found.codes == wanted.codes


@pytest.mark.parametrize(
    ("how", "fault"),
    [
        ({"splits": (1, 2, 4, 8)}, "split between layers"),
        ({"without": ["zvalues"]}, "no depths"),
        ({"without": ["dimensions"]}, "it lacks 'dimensions'"),
    ],
)
def test_what_is_wrong_with_a_grid_is_said(tmp_path, how, fault):
    with pytest.raises(GrfError, match=f"grid.roff cannot be read as a grid .*{fault}"):
        read_grid(write_grid(tmp_path / "grid.roff", **how))


def test_a_cut_file_is_refused(tmp_path):
    path = write_grid(tmp_path / "grid.roff", parameters=[{"name": "A", "data": np.ones(60, np.float32)}])
    geometry = read_grid(path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(GrfError, match="cannot be read"):
        read_grid(path)
    with pytest.raises(GrfError, match="cannot be read"):
        read_property(path, None, geometry)


def test_a_text_grid_with_inactive_cells_from_xtgeo_is_as_the_binary_one():
    wanted = xtgeo.grid_from_file(write_grid("grid.roff"))
    wanted.to_file("binary.roff")
    wanted.to_file("text.roff", fformat="roff_ascii")
    assert_as_xtgeo_reads_it("text.roff", xtgeo.grid_from_file("binary.roff"))
    assert not read_grid("text.roff").active.all()


TEXT = """roff-asc
#ROFF file#
tag dimensions int nX 1 int nY 2 #tag# int nZ 2 endtag
tag parameter
  char name "endtag #1"
  array float data 4
  1.5E+00 -2e-1 # 7 endtag #
  3 -999
endtag
tag eof endtag
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_text_may_have_comments_anywhere_and_any_encoding(encoding):
    (path := Path("p.txt")).write_text(TEXT, encoding, newline="\r\n")
    found = read_property(path, "endtag #1", None).values
    np.testing.assert_array_equal(found.ravel(), np.float32([-0.2, 1.5, np.nan, 3]))


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("3 -999", "3", "line 6: data has 3 numbers, and should have 4"),
        ("data 4", "data 2000000000", "line 6: data has 4 numbers"),
        ("data 4", "data -4", "line 6: data has a length of -4"),
        ("data 4", "data 1e30", "line 6: data has 1e.30, which is not of type int"),
        ("3 -999", "3-999", "line 6: data has"),
        ("3 -999", "3,5 -999", "line 8: ',5' stands where a type or endtag should be"),
        ("float", "int", "line 6: data has 1.5, which is not of type int"),
        ('#1"', "#1", 'line 5: a " is not closed'),
        ("endtag\ntag eof endtag", "", "the file ends where a type or endtag should be"),
    ],
)
def test_what_is_wrong_with_a_text_file_is_said(old, new, fault):
    (path := Path("p.roff")).write_text(TEXT.replace(old, new))
    with pytest.raises(GrfError, match=f"p.roff cannot be read .*{fault}"):
        read_roff_property(path, None)


def test_a_file_that_is_cut_between_two_tags_gets_a_warning():
    path = write_grid(Path("grid.roff"))
    path.write_bytes(path.read_bytes().partition(b"tag\0active")[0])
    with pytest.warns(GrfWarning, match="no eof tag"):
        read_grid(path)


def test_the_other_byte_order():
    def number(name, value):
        return b"int\0" + name + b"\0" + value.to_bytes(4, "big")

    size = number(b"nX", 1) + number(b"nY", 1) + number(b"nZ", 2)
    data = b"char\0name\0P\0array\0float\0data\0" + (2).to_bytes(4, "big") + np.array([1, 2], ">f4").tobytes()
    tags = {b"filedata": number(b"byteswaptest", 1), b"dimensions": size, b"parameter": data, b"eof": b""}
    body = b"".join(b"tag\0" + name + b"\0" + keys + b"endtag\0" for name, keys in tags.items())
    (path := Path("p.roff")).write_bytes(b"roff-bin\0" + body)
    assert read_roff_property(path, None).values.ravel().tolist() == [2, 1]


@settings(max_examples=60)
@given(st.sampled_from(["f4", "f8", "i4", "u1"]), st.sampled_from(roffio.Format), st.data())
def test_random_properties_are_as_roffio_wrote_them(dtype, form, data):
    floats = st.floats(-900, 2.0**100, width=32)
    numbers = {"i4": st.integers(-998, 2**31 - 1), "u1": st.integers(0, 254)}.get(dtype, floats)
    stored = np.array(data.draw(st.lists(numbers, min_size=60, max_size=60)), dtype)
    path = write_grid(Path("grid.roff"), parameters=[{"name": "P", "data": stored}], form=form)
    np.testing.assert_array_equal(read_roff_property(path, "P").values[:, :, ::-1].ravel(), stored)


@pytest.mark.filterwarnings("ignore:.*no eof tag")
@settings(max_examples=300)
@given(st.integers(0, len(TEXT)), st.integers(0, 9), st.text('#" \n-.e19tag\0å', max_size=4))
def test_any_text_gives_values_or_a_message(at, lost, new):
    (path := Path("p.roff")).write_text(TEXT[:at] + new + TEXT[at + lost :], "utf-8")
    with contextlib.suppress(GrfError):
        assert read_roff_property(path, None).values.size == 4


def test_a_job_on_roff_files_does_not_import_xtgeo(tmp_path):
    grid = xtgeo.create_box_grid(SHAPE)
    grid.to_file(tmp_path / "grid.roff")
    xtgeo.GridProperty(grid, name="A", values=0.2).to_file(tmp_path / "mean.roff")
    field = {"name": "A", "mean": "mean.roff", "variogram": {"type": "spherical", "main_range": 2}}
    job = {"grid": "grid.roff", "seed": 1, "output": "out.roff", "fields": [field]}
    code = f"import sys, grf_plugin; grf_plugin.run({job}); sys.exit('xtgeo' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=False).returncode == 0
