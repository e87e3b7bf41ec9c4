import json
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import xtgeo
import yaml

import grf_plugin as grf
from grf_plugin.io import numbers
from grf_plugin.io.atomic import replacing
from tests import truth
from tests.conftest import ROOT

VARIOGRAM = {"type": "spherical", "main_range": 900, "perp_range": 300, "vertical_range": 6, "azimuth": 30}
FIELD = {"name": "PORO", "variogram": VARIOGRAM, "mean": 0.2, "std": 0.05, "limits": [0.12, 0.3]}


@pytest.fixture
def grid():
    grid = xtgeo.create_box_grid((23, 17, 6), increment=(50, 50, 2), rotation=20, flip=-1)
    actnum = grid.get_actnum()
    actnum.values[:3, :5, 0] = 0
    grid.set_actnum(actnum)
    grid.set_subgrids({"Upper": 2, "Lower": 4})
    grid.to_file("grid.roff")
    return xtgeo.grid_from_file("grid.roff")


@pytest.mark.parametrize("suffix", ["roff", "roffasc", "grdecl", "bgrdecl", "npy", "ROFF"])
def test_every_format_reads_back_as_the_simulated_property(grid, job_file, suffix):
    (path,) = grf.run(job_file(FIELD, grid="grid.roff", output=f"{{name}}.{suffix}"), realizations=[4])
    if suffix == "npy":
        found = np.ma.masked_invalid(np.load(path))
    else:
        extra = {"grid": grid} if "grdecl" in suffix else {}
        found = xtgeo.gridproperty_from_file(path, fformat=suffix.lower(), name="PORO", **extra).values
    wanted = grf.simulate(grid, FIELD, seed=1, realization=4).values
    assert wanted.dtype == np.float32
    np.testing.assert_array_equal(found.mask, grid.get_actnum().values == 0)
    np.testing.assert_array_equal(found.astype(np.float32).filled(0), wanted.filled(0))
    assert (wanted.min(), wanted.max()) == pytest.approx((0.12, 0.3))


@pytest.mark.parametrize("handedness", ["left", "right"])
def test_a_map_has_each_value_at_its_cell_centre(job_file, handedness):
    box = {
        "shape": [12, 9],
        "spacing": [50, 40],
        "origin": [1000, 2000],
        "rotation": 30,
        "handedness": handedness,
    }
    surface = xtgeo.surface_from_file(grf.run(job_file(FIELD, grid=box, output="map.gri"))[0])
    for found, wanted in zip(surface.get_xy_values(), grf.Box(**box).centres(slice(None)), strict=False):
        np.testing.assert_allclose(found, wanted[:, :, 0], atol=0.01)
    np.testing.assert_allclose(surface.values, grf.simulate(box, FIELD, seed=1).values[:, :, 0])


def test_text_numbers_bring_every_float32_back(tmp_path):
    values = np.random.default_rng(0).integers(0, 2**32, 100_000, np.uint32).view(np.float32)
    values = np.append(values[np.isfinite(values)], np.float32([0, 1, 10, 0.1, 1e-45, 3.4e38, 1e23]))
    with (tmp_path / "text").open("wb") as file:
        numbers.write_numbers(file, values, per_line=6)
    np.testing.assert_array_equal(np.array((tmp_path / "text").read_text().split(), np.float32), values)


def test_into_fills_the_property_and_keeps_inactive_cells(grid):
    prop = xtgeo.GridProperty(ncol=23, nrow=17, nlay=6, name="OLD", values=7.0)
    assert grf.simulate(grid, FIELD, seed=1, into=prop) is prop
    np.testing.assert_array_equal(prop.values, grf.simulate(grid, FIELD, seed=1).values.filled(7))
    with pytest.raises(grf.GrfError, match="property of this grid"):
        grf.simulate(grid, FIELD, seed=1, into=xtgeo.GridProperty(ncol=2, nrow=2, nlay=2))


def test_subgrids_and_fields_are_independent_and_have_the_mean_and_std(grid):
    field = {"variogram": VARIOGRAM | {"vertical_range": 100}, "mean": 5, "std": 2}
    simulation = grf.Simulation(grid, [field | {"name": "A"}, field | {"name": "B"}])
    draws = [simulation.draw(1, realization) for realization in range(400)]
    a, b = (np.array([draw[name].values[9, 9].data for draw in draws]) for name in "AB")
    assert np.corrcoef(a[:, 2], a[:, 3])[0, 1] > 0.9
    assert abs(np.corrcoef(a[:, 1], a[:, 2])[0, 1]) < 4.5 / 20
    assert abs(np.corrcoef(a[:, 2], b[:, 2])[0, 1]) < 4.5 / 20
    assert (a[:, 0].mean(), a[:, 0].std()) == pytest.approx((5, 2), abs=4.5 * 2 / 20)
    np.testing.assert_array_equal(
        grf.simulate(grid, field | {"name": "B"}, 1, 7).values, draws[7]["B"].values
    )


def test_every_real_grid_runs_and_roff_and_egrid_agree(shared, job_file, cli):
    fields = {}
    for path in [
        *(shared / "grids").iterdir(),
        shared / "reek/REEK.EGRID",
        shared / "reek/reek_sim_grid.roff",
    ]:
        assert cli("run", job_file(FIELD, grid=str(path), output=f"{path.stem}.roff"))[0] == 0
        fields[path.stem] = values = xtgeo.gridproperty_from_file(f"{path.stem}.roff").values
        np.testing.assert_array_equal(~values.mask, xtgeo.grid_from_file(path).get_actnum().values > 0)
    assert np.abs(fields["REEK"] - fields["reek_sim_grid"]).max() < 1e-3 * FIELD["std"]


def test_a_zone_with_no_thickness_gets_values(grid):
    grid._zcornsv[:, :, :2] = grid._zcornsv[:, :, 2:3]
    assert grf.simulate(grid, FIELD, seed=1).values[:, :, :2].std() > 0.01


def test_check_describes_each_zone_and_writes_nothing(grid, job_file, cli):
    status, out, _ = cli("check", job_file(FIELD, grid="grid.roff"))
    assert status == 0
    assert "zone subgrid_1 (layers 3-6)" in out
    assert "23 x 17 x 4 cells of 50 x 50 x 2; I points to azimuth 70.0°, J to 160.0°; right-handed" in out
    assert all(word in out for word in ("padded to", "memory", "error"))
    assert not Path("out").exists()


def test_init_writes_a_job_that_runs_and_never_overwrites(cli):
    assert cli("init")[0] == cli("run", "job.yml")[0] == 0
    assert xtgeo.gridproperty_from_file("out/real-0/PORO.roff").values.mean() == pytest.approx(0.22, abs=0.02)
    assert cli("init")[0] == 2


def test_inputs_follow_the_job_file_and_outputs_the_working_directory(grid, job_file):
    Path("jobs").mkdir()
    assert grf.run(job_file(path="jobs/job.yml", grid="../grid.roff")) == [Path("out/PORO-0.npy")]


@pytest.mark.parametrize(
    ("flags", "numbers"),
    [
        ([], [0, 1, 2]),
        (["--realizations", "2"], [0, 1]),
        (["--realization", "2"], [2]),
        (["--realizations", "1-2,7"], [1, 2, 7]),
    ],
)
def test_a_bare_number_is_a_count(job_file, cli, flags, numbers):
    cli("run", job_file(realizations=3), *flags)
    assert sorted(path.name for path in Path("out").glob("*.npy")) == [f"PORO-{n}.npy" for n in numbers]


@pytest.mark.parametrize(
    ("field", "top", "words"),
    [
        (
            {"variogram": VARIOGRAM | {"type": "sperical"}},
            {},
            ["line 15: fields[0].variogram.type", "'spherical'?"],
        ),
        ({"variogram": VARIOGRAM | {"azimut": 3}}, {}, ["line 20", "mean 'azimuth'?"]),
        ({"variogram": VARIOGRAM | {"main_range": -3}}, {}, ["main_range", "greater than 0"]),
        ({"variogram": VARIOGRAM | {"main_range": float("nan")}}, {}, ["main_range", "number"]),
        ({"simulator": "ftt"}, {}, ["fields[0].simulator", "'fft'?"]),
        ({"simulator": {"name": "fft", "tolerence": 0.1}}, {}, ["simulator.tolerence", "'tolerance'?"]),
        ({"limits": [1, 0]}, {}, ["lower limit"]),
        ({}, {"grid": "nowhere.roff"}, ["nowhere.roff does not exist"]),
        ({}, {"grid": "cut.roff"}, ["cut.roff cannot be read as a grid"]),
        ({}, {"grid": "job.yml"}, ["cannot be read as a grid"]),
        ({}, {"grid": {"shape": [9000, 9000, 9000], "spacing": [1, 1, 1]}}, ["TB of memory"]),
        ({"name": "POROSITY1"}, {"output": "a.grdecl"}, ["POROSITY1", "at most 8"]),
        ({"name": "A\n/"}, {"output": "a.grdecl"}, ["name"]),
        ({"name": "../A"}, {}, ["cannot be part of a path"]),
        ({}, {"output": "a.roff", "realizations": 2}, ["both be written to a.roff", "{realization}"]),
        ({}, {"output": "a.roff", "fields": [FIELD, FIELD | {"name": "B"}]}, ["both be written", "{name}"]),
        ({}, {"output": "{realisation}.roff"}, ["'{realization}'?"]),
        ({}, {"output": "a.rof"}, ["'.roff'?"]),
        ({}, {"output": "a.gri"}, ["one layer"]),
        ({}, {"version": 2}, ["upgrade"]),
    ],
)
def test_bad_input_gets_one_message_and_no_output(grid, job_file, cli, field, top, words):
    Path("cut.roff").write_bytes(Path("grid.roff").read_bytes()[:3000])
    status, _, err = cli("run", job_file(field, **top))
    assert (status, err.count("\n")) == (2, 1)
    assert err.startswith("error: job.yml: ")
    assert all(word in err for word in words), err
    assert {path.name for path in Path().iterdir()} == {"cut.roff", "grid.roff", "job.yml"}


def test_a_failed_write_leaves_the_old_file_and_nothing_else():
    Path("a").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(Path("a")) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("a", "old")]


def test_help_imports_nothing_heavy():
    result = truth.python("-X", "importtime", "-m", "grf_plugin", "--help")
    assert "simulators" in result.stdout
    assert not any(name in result.stderr for name in ("xtgeo", "numpy", "pydantic"))


def test_schema_is_current_and_documents_every_key(cli):
    schema = json.loads((ROOT / "schemas/job.schema.json").read_text(encoding="utf-8"))
    assert json.loads(cli("schema")[1]) == schema, "run: make schema"
    for model in (schema, *schema["$defs"].values()):
        assert all(key["description"] and key["unit"] for key in model["properties"].values())
    cli("init")
    for path in (Path("job.yml"), *(ROOT / "examples").glob("*.yml")):
        jsonschema.validate(yaml.safe_load(path.read_text(encoding="utf-8")), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"grid": "a", "fields": [FIELD | {"meen": 1}]}, schema)
