"""RMS is proprietary, so a stand-in takes the place of xtgeo's RMS functions, with their real signatures."""

import inspect
import runpy
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xtgeo

import grf_plugin as grf
from tests.conftest import ROOT

SHAPE = (12, 10, 4)
VARIOGRAM = {"type": "exponential", "main_range": 200}


@pytest.fixture
def project(monkeypatch):
    grid = xtgeo.create_box_grid(SHAPE, increment=(50, 50, 2), rotation=10, flip=-1)
    i, _, k = np.indices(SHAPE)
    properties = {
        "Zone": xtgeo.GridProperty(grid, values=1 + k // 2, discrete=True, codes={1: "Upper", 2: "Lower"}),
        "FACIES": xtgeo.GridProperty(grid, values=i // 6, discrete=True, codes={0: "SHALE", 1: "SAND"}),
        "PORO_TREND": xtgeo.GridProperty(grid, values=0.2 + 0.01 * k),
    }
    x, y, z = (prop.values.data[8, 3] for prop in grid.get_xyz())
    well = xtgeo.BlockedWell(
        wname="A-1", df=pd.DataFrame({"X_UTME": x, "Y_UTMN": y, "Z_TVDSS": z, "PHIT": 0.3})
    )
    blocked = SimpleNamespace(get_well_names=lambda realisation=0: ["A-1"] * (realisation == 7))
    model = SimpleNamespace(properties=properties, blocked_wells_set={"BW": blocked})
    project = SimpleNamespace(current_realisation=7, grid_models={"Geogrid": model}, grid=grid, well=well)

    def stand_in(owner, name, answer):
        signature = inspect.signature(getattr(owner, name))

        def call(*arguments, **keywords):
            bound = signature.bind(*arguments, **keywords)
            bound.apply_defaults()
            given = SimpleNamespace(**bound.arguments)
            assert given.realisation == 7
            assert bound.arguments.get("project", bound.arguments.get("projectname")) is project
            return answer(given)

        monkeypatch.setattr(owner, name, call)

    maps = {
        ("horizons", "Top", "PHI"): xtgeo.RegularSurface(9, 9, 500, 500, xori=-2000, yori=-2000, values=0.4)
    }
    stand_in(xtgeo, "grid_from_rms", lambda given: {"Geogrid": grid}[given.gname])
    stand_in(
        xtgeo,
        "gridproperty_from_rms",
        lambda given: project.grid_models[given.gname].properties[given.pname].copy(),
    )
    stand_in(
        xtgeo,
        "blockedwell_from_rms",
        lambda given: {("BW", "A-1", "all"): well}[given.bwname, given.wname, given.lognames],
    )
    stand_in(xtgeo, "surface_from_rms", lambda given: maps[given.stype, given.name, given.category])
    stand_in(xtgeo.GridProperty, "to_rms", lambda given: properties.update({given.propertyname: given.self}))
    return project


def test_the_example_job_stores_the_current_realisation(project):
    (field,) = runpy.run_path(ROOT / "examples/rms/rms_job.py", {"project": project})["JOB"]["fields"]
    stored = project.grid_models["Geogrid"].properties
    field |= {"mean": stored["PORO_TREND"], "data": [{"wells": project.well, "log": "PHIT"}]}
    field["facies"]["property"] = stored["FACIES"]
    wanted = grf.simulate(project.grid, field, 2026, 7, zonation=stored["Zone"])
    np.testing.assert_array_equal(stored["PORO"].values, wanted.values)
    np.testing.assert_allclose(stored["PORO"].values[8, 3], 0.3, atol=1e-6)


def test_a_map_trend_fills_one_zone_and_the_other_keeps_its_values(project):
    field = {"name": "PORO_TREND", "variogram": VARIOGRAM, "mean": {"map": "horizons/Top/PHI"}, "std": 0}
    grf.run_in_rms(project, "Geogrid", {"zonation": "Zone", "fields": [field | {"only_zones": ["Lower"]}]})
    np.testing.assert_allclose(
        project.grid_models["Geogrid"].properties["PORO_TREND"].values[0, 0], [0.2, 0.21, 0.4, 0.4]
    )


def test_a_missing_name_is_our_error_and_nothing_is_written(project):
    with pytest.raises(grf.GrfError, match="property 'TREND' cannot be read from the RMS project"):
        grf.run_in_rms(
            project, "Geogrid", {"fields": [{"name": "A", "variogram": VARIOGRAM, "mean": "TREND"}]}
        )
    assert "A" not in project.grid_models["Geogrid"].properties
