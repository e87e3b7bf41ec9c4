"""Binary ROFF files are read without xtgeo, and to the same values."""

import subprocess
import sys

import numpy as np
import pytest
import roffio
import xtgeo

from grf_plugin.errors import GrfError
from grf_plugin.io.read import read_grid, read_property
from grf_plugin.io.roff import read_roff_grid, read_roff_property

SHAPE = (4, 3, 5)


def write_grid(path, splits=(1, 4), parameters=()):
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
    roffio.write(path, [*tags.items(), *(("parameter", own) for own in parameters)])
    return path


@pytest.mark.parametrize("splits", [(1,), (4,), (1, 4)])
def test_a_grid_is_as_xtgeo_reads_it(tmp_path, splits):
    path = write_grid(tmp_path / "grid.roff", splits)
    assert read_roff_grid(path) is not None
    geometry, wanted = read_grid(path), xtgeo.grid_from_file(path)
    for array in ("_coordsv", "_zcornsv", "_actnumsv"):
        np.testing.assert_array_equal(getattr(geometry.grid, array), getattr(wanted, array))
    assert geometry.grid.subgrids == wanted.subgrids
    np.testing.assert_array_equal(geometry.centres(slice(0, 5))[0], wanted.get_xyz(asmasked=False)[0].values)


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


def test_nodes_that_are_split_vertically_are_left_to_xtgeo(tmp_path):
    assert read_roff_grid(write_grid(tmp_path / "grid.roff", (1, 2, 4, 8))) is None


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
