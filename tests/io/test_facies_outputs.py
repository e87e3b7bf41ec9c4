"""Discrete fields as files, as xtgeo properties and in RMS."""

import json
from pathlib import Path

import numpy as np
import pytest
import resfo
import xtgeo

import grf_plugin as grf
from grf_plugin.io.read import read_grid
from grf_plugin.io.stored import StoredField
from tests.hosts.test_rms import LAYER, project  # noqa: F401

SHAPE = (14, 13, 6)
VARIOGRAM = {"type": "exponential", "main_range": 4}
NAMES = {0: "SHALE", 7: "Fine sand / -- x", 300: "COAL"}
FACIES = {
    "name": "F",
    "proportions": dict(zip(NAMES.values(), (0.3, 0.5, 0.2), strict=True)),
    "codes": {name: code for code, name in NAMES.items()},
    "variograms": [VARIOGRAM],
}
UPPER = FACIES | {"only_zones": ["Upper"]}


@pytest.fixture
def grid(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    grid = xtgeo.create_box_grid(SHAPE)
    grid._actnumsv[:2] = 0
    grid.set_subgrids({"Upper": 4, "Lower": 2})
    return grid


def numbers(prop):
    return prop.values.astype(float).filled(np.nan)


@pytest.mark.parametrize("suffix", ["roff", "roffasc", "grdecl", "bgrdecl", "npy", "gslib", "zarr"])
def test_each_format_reads_back_with_its_names(grid, suffix):
    if suffix == "zarr":
        pytest.importorskip("zarr")
    wanted = numbers(grf.simulate(grid, UPPER, 1))
    assert set(wanted[2:, :, :4].ravel()) == set(NAMES) and np.isnan(wanted[:, :, 4:]).all()
    (path,) = grf.run({"grid": grid, "seed": 1, "fields": [UPPER], "output": "{name}." + suffix})
    np.testing.assert_array_equal(StoredField(path, "F", read_grid(grid)).block([*map(range, SHAPE)]), wanted)
    assert json.loads(Path(f"{path}.grf.json").read_text())["codes"] == {str(c): n for c, n in NAMES.items()}
    if suffix.startswith("roff"):
        found = xtgeo.gridproperty_from_file(path)
        assert found.isdiscrete and found.codes == NAMES
        np.testing.assert_array_equal(numbers(found), wanted)
    elif suffix.endswith("grdecl"):
        found = xtgeo.gridproperty_from_file(path, name="F", grid=grid, fformat=suffix)
        np.testing.assert_array_equal(found.values[2:], np.nan_to_num(wanted, nan=-999)[2:])
        assert "." not in path.read_text() if suffix == "grdecl" else resfo.read(path)[0][1].dtype == ">i4"
    means = {name: {"mean": code} for code, name in NAMES.items()}
    within = {"name": "P", "std": 1e-4, "variogram": VARIOGRAM, "only_zones": ["Upper"]}
    within["facies"] = {"property": str(path), "codes": means}
    np.testing.assert_allclose(numbers(grf.simulate(grid, within, 1)), wanted, atol=0.01)


def test_names_stay_text_and_fill_is_written(grid):
    odd = "Grå\u2028/ 'PORO'"
    field = UPPER | {"proportions": {odd: 0.5, "B": 0.5}, "codes": {}, "fill": 9}
    job = {"grid": grid, "seed": 1, "fields": [field]}
    (path,) = grf.run(job, output="F.grdecl")
    comment, _, keyword, *rest = path.read_text("ascii").splitlines()
    assert json.loads(comment.removeprefix("-- code 0: ")) == odd and keyword == "F"
    assert set(" ".join(rest).split()) == {"0", "1", "9", "/"}


def test_a_map_holds_the_codes(grid):
    box = {"shape": SHAPE[:2], "spacing": (1, 1)}
    (path,) = grf.run({"grid": box, "seed": 1, "fields": [FACIES], "output": "F.gri"})
    np.testing.assert_array_equal(
        xtgeo.surface_from_file(path).values, grf.simulate(box, FACIES, 1).values[..., 0]
    )


def test_into_keeps_other_cells_and_their_names(grid):
    def old(code):
        return xtgeo.GridProperty(grid, values=code, discrete=True, codes={code: "LIME"})

    new, into = grf.simulate(grid, UPPER, 1), grf.simulate(grid, UPPER, 1, into=old(4))
    assert new.isdiscrete and new.codes == NAMES and into.codes == NAMES | {4: "LIME"}
    np.testing.assert_array_equal(numbers(into)[2:], np.nan_to_num(numbers(new), nan=4)[2:])
    with pytest.raises(grf.GrfError, match="code 0 is SHALE in the field, but LIME"):
        grf.simulate(grid, UPPER, 1, into=old(0))
    with pytest.raises(grf.GrfError, match="must be a discrete"):
        grf.simulate(grid, UPPER, 1, into=xtgeo.GridProperty(grid, values=0.5))
    with pytest.raises(grf.GrfError, match="must be a continuous"):
        grf.simulate(grid, {"name": "P", "variogram": VARIOGRAM}, 1, into=old(4))


def test_the_chain_in_rms(project):  # noqa: F811
    def run(*fields):
        grf.run_in_rms(project, "Geogrid", {"seed": 1, "zonation": "Zone", "fields": fields})

    within = {"name": "P", "std": 1e-4, "variogram": VARIOGRAM}
    within["facies"] = {"field": "F", "codes": {name: {"mean": code} for code, name in NAMES.items()}}
    for _ in ("new", "replaced"):
        run(FACIES, within)
        stored = project.model.properties["F"]
        assert str(stored.type) == "discrete" and stored.code_names == NAMES
        assert set(project.stored("F").ravel()) == set(NAMES)
        np.testing.assert_allclose(project.stored("P"), project.stored("F"), atol=0.01)
    before = project.stored("FACIES")
    run(UPPER | {"name": "FACIES", "proportions": {"COAL": 1}, "codes": {"COAL": 2}})
    np.testing.assert_array_equal(project.stored("FACIES"), np.where(LAYER < 2, 2, before))
    with pytest.raises(grf.GrfError, match="from 0 to 255"):
        run(FACIES | {"name": "FACIES"})
    with pytest.raises(grf.GrfError, match="is a continuous property"):
        run(FACIES | {"name": "P"})
    with pytest.warns(grf.GrfWarning, match="gets 0, which is SHALE"):
        run(UPPER | {"name": "G"})
