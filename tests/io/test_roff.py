"""ROFF files are read without xtgeo, and to the same values."""

import re
import subprocess
import sys

import numpy as np
import pytest
import roffio
import xtgeo

from grf_plugin.errors import GrfError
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


def test_a_job_on_roff_files_does_not_import_xtgeo(tmp_path):
    grid = xtgeo.create_box_grid(SHAPE)
    grid.to_file(tmp_path / "grid.roff")
    xtgeo.GridProperty(grid, name="A", values=0.2).to_file(tmp_path / "mean.roff")
    field = {"name": "A", "mean": "mean.roff", "variogram": {"type": "spherical", "main_range": 2}}
    job = {"grid": "grid.roff", "seed": 1, "output": "out.roff", "fields": [field]}
    code = f"import sys, grf_plugin; grf_plugin.run({job}); sys.exit('xtgeo' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=False).returncode == 0
