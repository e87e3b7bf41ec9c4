"""A region is built once from validated settings, and each field knows its own inputs."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
import xtgeo

import grf_plugin as grf
from grf_plugin.io import write

BOX = {"shape": (6, 5, 4), "spacing": (50, 50, 1)}
VARIOGRAM = {"type": "exponential", "main_range": 200, "perp_range": 100, "vertical_range": 3}


def write_inputs(level):
    np.save("cube.npy", level + np.arange(120).reshape(6, 5, 4) % 7)
    xtgeo.RegularSurface(3, 3, 200, 200, values=level + np.arange(9.0).reshape(3, 3)).to_file("map.gri")


@pytest.mark.parametrize(
    "keys",
    [
        {"mean": "cube.npy"},
        {"std": "map.gri"},
        {"mean": {"value": 1, "trends": [{"of": "cube.npy", "gradient": 2}]}},
        {"local_azimuth": "map.gri"},
        {"local_azimuth": "cube.npy"},
    ],
)
def test_fields_that_share_a_trend_object_are_both_redone_when_its_file_changes(keys):
    first = grf.FieldConfig(name="A", variogram=VARIOGRAM, **keys)
    job = {
        "grid": BOX,
        "seed": 1,
        "fields": [first, first.model_copy(update={"name": "B"})],
        "output": "{name}.npy",
    }
    write_inputs(10)
    before = [np.load(path) for path in grf.run(job)]
    write_inputs(60)
    for path, old in zip(grf.run(job), before, strict=True):
        assert np.abs(np.load(path) - old).max() > 0.1, path
        assert len(json.loads(Path(f"{path}.grf.json").read_text())["inputs"]) == 1


@pytest.mark.parametrize(
    ("update", "message"),
    [
        ({"std": -1}, "zone all: std: should be 0 or more"),
        ({"limits": (1, 0)}, "zone all: limits: the lower limit must come first"),
        ({"kriging": "universal"}, "zone all: kriging: unknown kriging"),
    ],
)
def test_settings_are_validated_after_they_are_inherited(update, message):
    field = grf.FieldConfig(name="A", variogram=VARIOGRAM).model_copy(update=update)
    with pytest.raises(grf.GrfError, match=message):
        grf.simulate(BOX, field)


def test_keys_that_clash_only_when_inherited_are_refused():
    field = {
        "name": "A",
        "variogram": VARIOGRAM,
        "cell_size": (1, 1, 1),
        "zones": {"all": {"distances": "map"}},
    }
    with pytest.raises(grf.GrfError, match="zone all: distances: map takes the cells as they are"):
        grf.simulate(BOX, field)


def test_a_region_and_its_layout_cannot_be_changed():
    layout = grf.Simulation(BOX, {"name": "A", "variogram": VARIOGRAM})._layout
    (region,) = layout.regions["A"]
    for owner, name in (
        (region, "transform"),
        (region, "scored"),
        (region.extent, "mask"),
        (layout, "fields"),
    ):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(owner, name, None)


def test_a_whole_field_is_made_before_its_file_is_begun(monkeypatch):
    events, form = [], write.FORMATS[".npy"]
    noting = dataclasses.replace(form, write=lambda *given: events.append("write") or form.write(*given))
    monkeypatch.setitem(write.FORMATS, ".npy", noting)
    monkeypatch.setattr(
        "grf_plugin.pipeline.region.Region.to_values", lambda _, own, window: events.append("make") or own
    )
    grf.run({"grid": BOX, "seed": 1, "fields": [{"name": "A", "variogram": VARIOGRAM}], "output": "A.npy"})
    assert events == ["make", "write"]
