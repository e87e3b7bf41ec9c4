"""RMS is proprietary, so a stand-in takes the place of `rmsapi`. xtgeo's RMS functions are the real ones."""

import runpy
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xtgeo

import grf_plugin as grf
from tests import truth
from tests.conftest import ROOT
from tests.hosts import fake_rmsapi as rmsapi

SHAPE = (12, 10, 4)
NUMBER = 7
VARIOGRAM = {"type": "exponential", "main_range": 200}
COLUMN, _, LAYER = np.indices(SHAPE)


class Project(rmsapi.Project):
    """With one grid model, and short ways to fill it and to look into it."""

    def __init__(self, grid, number=NUMBER):
        super().__init__(number)
        self.grid, self.model = grid, rmsapi.GridModel(grid, number)
        self.native, self.grid_models["Geogrid"] = self.model.get_grid(number), self.model

    def add(self, name, values, codes=None, kind="discrete", shared=False):
        kind, dtype = (kind, np.uint8) if codes else ("continuous", np.float32)
        prop = self.model.properties[name] = rmsapi.Property(
            name, rmsapi.GridPropertyType[kind], dtype, shared
        )
        prop.code_names = codes or {}
        if values is not None:
            prop.set_values(self.native.flat(values).astype(dtype), self.current_realisation)
        return prop

    def add_well(self, i, j, values, group="BW"):
        numbers = self.native.grid_indexer.get_cell_numbers_in_range((i, j, 0), (i + 1, j + 1, 99))[::-1]
        self.wells["A-1"] = SimpleNamespace(rkb=25.0, wellhead=(0.0, 0.0))
        self.model.blocked_wells_set[group] = rmsapi.BlockedWells(NUMBER, {"A-1": numbers}, {"PHIT": values})

    def stored(self, name):
        values = np.full(self.grid.dimensions, np.nan)
        flat = self.model.properties[name].get_values(self.current_realisation)
        values[*self.native.grid_indexer.cells.T] = flat
        return values

    def run(self, zonation=None, **field):
        """Returns what RMS then holds."""
        field = {"name": "A", "variogram": VARIOGRAM, "mean": 0, "std": 1} | field
        grf.run_in_rms(self, "Geogrid", {"seed": 1, "zonation": zonation, "fields": [field]})
        return self.stored(field["name"])


def level_map(value):
    surface = xtgeo.RegularSurface(9, 9, 500, 500, xori=-2000, yori=-2000, values=value)
    return rmsapi.Surface(surface, NUMBER)


@pytest.fixture
def project(monkeypatch):
    rmsapi.install(monkeypatch)
    project = Project(xtgeo.create_box_grid(SHAPE, increment=(50, 50, 2), rotation=10, flip=-1))
    project.add("Zone", 1 + LAYER // 2, {1: "Upper", 2: "Lower", 3: "Eroded"})
    project.add("FACIES", COLUMN // 6, {0: "SHALE", 1: "SAND", 2: "COAL"})
    project.add("PORO_TREND", 0.2 + 0.01 * LAYER)
    project.add_well(8, 3, [0.3] * 4)
    project.horizons["Top"] = {"PHI": level_map(0.4)}
    return project


def test_the_example_job_stores_the_current_realisation(project):
    (field,) = runpy.run_path(ROOT / "examples/rms/rms_job.py", {"project": project})["JOB"]["fields"]
    grid = project.grid
    x, y, z = (prop.values.data[8, 3] for prop in grid.get_xyz())
    well = pd.DataFrame({"X_UTME": x, "Y_UTMN": y, "Z_TVDSS": z, "PHIT": float(np.float32(0.3))})
    field |= {"mean": project.stored("PORO_TREND"), "data": [{"wells": well, "log": "PHIT"}]}
    field["facies"]["property"] = xtgeo.GridProperty(
        grid, values=COLUMN // 6, discrete=True, codes={0: "SHALE", 1: "SAND"}
    )
    wanted = grf.simulate(grid, field, 2026, NUMBER, zonation=1 + LAYER // 2)
    np.testing.assert_array_equal(project.stored("PORO"), wanted.values)
    np.testing.assert_allclose(project.stored("PORO")[8, 3], 0.3, atol=1e-6)


def test_a_map_trend_fills_one_zone_and_the_other_keeps_its_values(project):
    values = project.run(
        "Zone", name="PORO_TREND", mean={"map": "horizons/Top/PHI"}, std=0, only_zones=["Lower"]
    )
    np.testing.assert_allclose(values[0, 0], [0.2, 0.21, 0.4, 0.4])


def test_parameters_give_the_current_realisation_its_values(project):
    field = {"name": "A", "variogram": {"type": "exponential", "main_range": 99}, "mean": "<M>", "std": 0}
    design = pd.DataFrame({"REAL": [NUMBER + 1, NUMBER], "M": [1.5, 2.5]})
    grf.run_in_rms(project, "Geogrid", {"parameters": design, "fields": [field]})
    np.testing.assert_array_equal(project.stored("A"), 2.5)


def test_a_missing_name_is_our_error_and_nothing_is_written(project):
    with pytest.raises(grf.GrfError, match="property 'TREND' cannot be read from the RMS project"):
        project.run(mean="TREND")
    assert "A" not in project.model.properties


def test_object_facies_are_read_as_facies_and_not_as_bodies(project):
    bodies = project.add("OBJECTS", COLUMN // 3, {0: "SHALE", 1: "SAND"}, kind="body_facies")
    bodies.facies_map = np.array([0, 1, 0, 1], np.uint8)
    values = project.run(std=0, facies={"property": "OBJECTS", "codes": {"SAND": {"mean": 5}}})
    np.testing.assert_array_equal(values, 5 * (COLUMN // 3 % 2))


@pytest.mark.parametrize("path", [(), ("Trends",), ("Trends", "Upper")])
@pytest.mark.parametrize("name", ["PHI", "PHI.mean"])
def test_a_map_on_the_clipboard(project, path, name):
    folder = project.clipboard.folders.setdefault(path, {}) if path else project.clipboard
    folder[name] = level_map(0.25)
    np.testing.assert_allclose(project.run(std=0, mean={"map": "/".join(["clipboard", *path, name])}), 0.25)


@pytest.mark.parametrize("name", ["clipboard", "clipboard/No/PHI", "horizons/Top", "horizon/Top/PHI"])
def test_a_wrong_map_name_shows_the_right_forms(project, name):
    with pytest.raises(grf.GrfError, match="clipboard/FOLDER/NAME"):
        project.run(mean={"map": name})


def test_facies_and_zones_that_this_realisation_lacks_may_have_settings(project):
    facies = {"property": "FACIES", "codes": {"SAND": {"mean": 5}, "COAL": {"mean": 9}}}
    values = project.run("Zone", std=0, facies=facies, zones={"Eroded": {"mean": 3}})
    np.testing.assert_array_equal(values, 5 * (COLUMN // 6))
    with pytest.raises(grf.GrfError, match="unknown facies 'COLE'"):
        project.run(facies={"property": "FACIES", "codes": {"COLE": {"mean": 9}}})


def test_a_field_for_an_absent_facies_alone_changes_nothing(project, capsys):
    facies = {"property": "FACIES", "only": ["COAL"]}
    np.testing.assert_allclose(project.run(name="PORO_TREND", facies=facies), 0.2 + 0.01 * LAYER)
    assert "its facies have no cell in this realisation" in capsys.readouterr().out
    np.testing.assert_array_equal(project.run(facies=facies, fill=2), 2)


def test_names_with_a_dot_are_found_in_the_project_and_files_still_are(project):
    project.add("PHIT.trend", 0.5)
    project.add_well(2, 2, [0.7] * 4, group="BW.new")
    np.testing.assert_allclose(project.run(mean="PHIT.trend", std=0), 0.5)
    np.testing.assert_allclose(project.run(data=[{"wells": "BW.new", "log": "PHIT"}])[2, 2], 0.7, atol=1e-6)
    np.save("trend.npy", np.full(SHAPE, 0.125))
    np.testing.assert_allclose(project.run(mean="trend.npy", std=0), 0.125)
    project.add("trend.npy", 0.5)
    with pytest.warns(grf.GrfWarning, match="both a file and a property"):
        np.testing.assert_allclose(project.run(mean="trend.npy", std=0), 0.125)


@pytest.mark.parametrize("exists_empty", [False, True])
def test_uncovered_cells_of_a_new_property_are_announced(project, exists_empty):
    if exists_empty:
        project.add("A", None)
    with pytest.warns(grf.GrfWarning, match="does not cover 240 active cells.* gets 0.*fill"):
        values = project.run("Zone", mean=3, std=0, only_zones=["Lower"])
    np.testing.assert_array_equal(values[0, 0], [0, 0, 3, 3])


@pytest.mark.parametrize(("fill", "wanted"), [(0, 0), (-1, -1), ("mean", 3), ("simulated", 3)])
def test_fill_gives_uncovered_cells_their_value(project, fill, wanted):
    values = project.run("Zone", mean=3, std=0, only_zones=["Lower"], fill=fill)
    np.testing.assert_allclose(values[0, 0], [wanted, wanted, 3, 3], rtol=1e-6)


def test_a_realisation_does_not_replace_the_others(project):
    project.run()
    assert project.model.properties["A"].is_empty(0)
    project.add("B", 1.0, shared=True)
    with pytest.raises(grf.GrfError, match="B is shared between realisations"):
        project.run(name="B")
    np.testing.assert_array_equal(project.stored("B"), 1)
    np.testing.assert_array_equal(project.run(mean="B", std=0), 1)


def test_a_project_of_one_realisation_keeps_its_shared_property(project):
    single = Project(project.grid, 0)
    shared = single.add("A", 1.0, shared=True)
    np.testing.assert_array_equal(single.run(mean=2, std=0), 2)
    assert shared.shared


def test_discrete_targets_and_empty_inputs_are_refused(project):
    project.add("EMPTY", None, {1: "ONE"})
    for name in ("FACIES", "EMPTY"):
        with pytest.raises(grf.GrfError, match="is a discrete property"):
            project.run(name=name)
    with pytest.raises(grf.GrfError, match="'EMPTY' is empty in realisation 8"):
        project.run("EMPTY")


@pytest.mark.parametrize("locate", [None, "indices", "coordinates"])
def test_blocked_wells_land_in_their_own_cells(project, locate, capsys):
    project.add_well(0, 9, [0.1, 0.2, 0.3, 0.4])
    values = project.run(data=[{"wells": "BW/A-1", "log": "PHIT", "locate": locate}])
    np.testing.assert_allclose(values[0, 9], [0.1, 0.2, 0.3, 0.4], atol=1e-6)
    assert ("placed by its cell indices" in capsys.readouterr().out) == (locate == "indices")
    cells, points = [(0, 9, k) for k in range(4)], truth.centres_of(project.grid)
    truth.assert_kriged(values - project.run(), points, cells, VARIOGRAM)


def test_a_blocked_well_without_its_well_is_our_error(project):
    project.wells.clear()
    with pytest.raises(grf.GrfError, match="has no well 'A-1'"):
        project.run(data=[{"wells": "BW", "log": "PHIT"}])


def test_the_azimuth_on_the_map_is_printed(project, capsys):
    project.run(variogram=VARIOGRAM | {"azimuth": 30, "azimuth_convention": "left_handed"})
    assert (
        "A: on the map, the main axis has azimuth 140°" in capsys.readouterr().out
    )  # J is at 170°, I at 80°


def dual_project():
    """East of a fault, the box's four layers are stored as layers 5 to 8."""
    grid = xtgeo.create_box_grid((12, 10, 8), increment=(50, 50, 2), rotation=10, flip=-1)
    i, _, k = np.indices(grid.dimensions)
    active = i // 6 == k // 4
    grid.set_actnum(xtgeo.GridProperty(grid, values=active.astype(np.int32), discrete=True))
    dual = Project(grid)
    native, cells = dual.native, dual.native.grid_indexer.cells
    native.zone_names = ["Upper", "Lower"]
    native.grid_indexer.zonation = {0: [range(2), range(4, 6)], 1: [range(2, 4), range(6, 8)]}
    native.simbox_indexer = rmsapi.Indexer(SHAPE, cells % (99, 99, 4), {0: [range(2)], 1: [range(2, 4)]})
    dual.add("PORO_TREND", 0.2 + 0.01 * (k % 4))
    return dual, active


@pytest.mark.parametrize("locate", [None, "indices"])
def test_a_dual_index_grid_gets_the_field_of_its_simulation_box(project, locate):
    dual, active = dual_project()
    for own in (dual, project):
        own.add_well(8, 3, [0.1, 0.2, 0.3, 0.4])
    field = {
        "variogram": VARIOGRAM | {"perp_range": 90, "vertical_range": 5, "azimuth": 30},
        "mean": "PORO_TREND",
        "zones": {"Lower": {"std": 2, "mean": {"map": "horizons/Top/PHI"}}},
        "data": [{"wells": "BW", "log": "PHIT", "locate": locate}],
    }
    dual.horizons = project.horizons
    np.testing.assert_allclose(
        dual.run(**field)[active].reshape(SHAPE), project.run("Zone", **field), atol=1e-5
    )
