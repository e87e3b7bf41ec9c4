"""What is said of ranges on uneven grids, and whether the report and the fit would catch a wrong field."""

import json
from pathlib import Path

import numpy as np
import pytest
import xtgeo

import grf_plugin as grf
from grf_plugin.grids.cornerpoint import CornerPoint
from grf_plugin.qc import plots
from grf_plugin.reporting.flags import flags

MODEL = {"type": "spherical", "main_range": 600, "perp_range": 200, "vertical_range": 4, "azimuth": 45}
TARTAN = np.repeat([100, 25, 100], [10, 24, 10])
MAY_WARN = pytest.mark.filterwarnings("ignore:.*the cells are uneven")


def grid_of(widths, lengths, thickness, scale=1.0):
    """`thickness` broadcasts to [pillar along I, pillar along J, layer]."""
    shape = (len(widths), len(lengths), np.shape(thickness)[-1])
    grid = xtgeo.create_box_grid(shape, origin=(0, 0, 0))
    x, y = (scale * np.cumsum([0, *sizes]) for sizes in (widths, lengths))
    grid._coordsv[..., [0, 3]], grid._coordsv[..., [1, 4]] = x[:, None, None], y[:, None]
    grid._zcornsv[:, :, 0], grid._zcornsv[:, :, 1:] = 0, scale * np.cumsum(thickness, axis=-1)[..., None]
    return grid


def fan():
    """It opens 70°, about an I axis that points east."""
    grid = grid_of([1] * 24, [1] * 60, [1.0] * 3)
    radius, angle = (
        2000 + 50 * grid._coordsv[..., [0, 3]],
        np.radians(grid._coordsv[..., [1, 4]] / 60 * 70 - 35),
    )
    grid._coordsv[..., [0, 3]], grid._coordsv[..., [1, 4]] = radius * np.cos(angle), radius * np.sin(angle)
    return grid


def tartan():
    return grid_of(TARTAN, TARTAN, [1.0] * 4)


def job(grid, count=1, **settings):
    field = {"name": "Z", "variogram": MODEL} | settings
    return {"grid": grid, "seed": 1, "realizations": count, "output": "{realization}.npy", "fields": [field]}


def recorded(grid, **settings):
    grf.run(job(grid, **settings))
    return json.loads(Path("0.npy.grf.json").read_text())["delivered"]["zone all"]


def test_a_tartan_grid_is_stated_in_the_record_the_check_and_the_report(cli):
    tartan().to_file("grid.roff")
    with pytest.warns(grf.AccuracyWarning, match="on the map are off by a factor of 4 .* Set distances: map"):
        found = recorded("grid.roff")
    # The long axis of the model's ellipse, once that is stretched four times to the east.
    stretched = np.array([[600, 600], [200, -200]]) / np.sqrt(2) * (4, 1)
    azimuth = np.degrees(np.arctan2(*np.linalg.svd(stretched)[2][0])) % 180
    assert found["azimuth"] == pytest.approx([90 - azimuth, azimuth], abs=0.1)
    assert (found["main_range"][1], found["perp_range"][1], found["vertical_range"]) == (2400, 800, [4, 4])
    Path("job.json").write_text(json.dumps(job("grid.roff")))
    assert "to 800 m, vertical range 4 m, azimuth 12° to 78°" in cli("check", "job.json")[1]
    assert "Set distances: map" in cli("report", "job.json")[1]
    assert "azimuth 12° to 78°" in Path("report.html").read_text()
    assert recorded("grid.roff", distances="map")["main_range"] == [600, 600]


def test_thick_layers_warn_but_a_wedge_does_not():
    layered = grid_of([50] * 8, [50] * 8, [0.5] * 6 + [5] * 4)
    with pytest.warns(grf.AccuracyWarning, match="vertical range is off by a factor of 10 "):
        assert recorded(layered)["vertical_range"] == [4, 40]
    assert recorded(layered, distances="map")["vertical_range"] == [4, 4]
    wedge = grid_of([50] * 100, [50] * 4, np.linspace(0, 2, 101)[:, None, None] * np.ones(6))
    for distances in ("box", "map"):  # the volume up to a thickness grows as its square
        found = recorded(wedge, distances=distances)["vertical_range"]
        assert found == pytest.approx(8 * np.sqrt([0.05, 0.95]), rel=0.07)


def test_a_bend_warns_only_if_the_variogram_has_a_direction_on_the_map():
    with pytest.warns(grf.AccuracyWarning, match="the azimuth is off by"):
        assert recorded(fan())["azimuth"] == pytest.approx([45 - 31.5, 45 + 31.5], abs=3)
    assert "azimuth" not in recorded(fan(), variogram=MODEL | {"perp_range": 600})
    assert np.ptp(recorded(fan(), variogram=MODEL | {"azimuth_convention": "left_handed"})["azimuth"]) > 55


@pytest.mark.parametrize("scale", [1e-12, 1e-6, 1e-4, 1, 1e3])
@pytest.mark.parametrize("sliver", [0, 1e-3, 0.02])
def test_slivers_do_not_set_the_thickness_in_any_unit(scale, sliver):
    grid = grid_of([50] * 3, [40] * 3, [sliver, 1, sliver] * 3, scale)
    steps = CornerPoint.of(grid).steps(slice(0, 9), None)
    np.testing.assert_allclose(steps / scale, np.diag([50, 40, 1]), atol=1e-5)


@MAY_WARN
@pytest.mark.parametrize("make", [tartan, fan])
def test_map_distances_tell_a_right_field_from_one_made_in_the_box(make, cli):
    grid = make()
    asked = job(grid, 12, distances="map")
    paths = grf.run(asked)
    assert flags(grf.assess(asked).zones[0]) == []
    right = [np.load(path) for path in paths]
    found = grf.fit_variogram(right, grid, type="spherical", distances="map").variogram
    assert found.ranges == pytest.approx((600, 200, 4), rel=0.15)
    assert found.azimuth == pytest.approx(45, abs=3)
    grf.run(job(grid, 12))
    assert "the variogram is off" in flags(grf.assess(asked).zones[0])[0]
    wrong = [np.load(path) for path in paths]
    misfits = []
    for fields in (right, wrong):
        along = grf.estimate_variogram(fields, grid, 45, max_distance=500, distances="map")
        share = along.distance / 600
        misfits.append(np.nanmax(np.abs(along.semivariance - (1.5 * share - 0.5 * share**3))))
    assert misfits[0] < 0.1 < misfits[1]


def test_fit_takes_distances_from_the_flag_or_the_job(cli):
    grid = grid_of([50] * 12, [50] * 12, [0.5] * 12 + [2] * 8)
    grid.to_file("grid.roff")
    paths = grf.run(job(grid, 4, distances="map"))

    def vertical_range(*arguments):
        status, out, _ = cli("fit", *map(str, arguments), "--type", "spherical")
        assert status == 0
        return float(out.split("vertical_range:")[1].split()[0])

    assert vertical_range(*paths, "--grid", "grid.roff", "--distances", "map") == pytest.approx(4, rel=0.15)
    assert vertical_range(*paths, "--grid", "grid.roff") < 3
    columns = [np.ma.getdata(one.values)[::2, ::2].ravel() for one in grid.get_xyz()]
    table = np.column_stack([*columns, np.load(paths[0])[::2, ::2].ravel()])
    np.savetxt("plugs.csv", table, delimiter=",", header="x,y,z,value", comments="")
    Path("job.json").write_text(
        json.dumps(
            job("grid.roff", distances="map", data=[{"points": "plugs.csv", "columns": {"value": "value"}}])
        )
    )
    assert vertical_range("job.json") == pytest.approx(4, rel=0.2)
    with pytest.raises(grf.GrfError, match="Did you mean 'map'"):
        grf.variogram_map(paths, grid, distances="maps")


def test_the_report_checks_and_draws_a_local_azimuth():
    box = grf.Box(shape=(60, 50, 1), spacing=(50, 50, 1), rotation=20, handedness="right")
    azimuth = np.broadcast_to(35 * np.sin(np.arange(60) / 9)[:, None, None] % 180, box.shape)
    asked = job(box, 8, local_azimuth=azimuth)
    grf.run(asked)
    zone = grf.assess(asked).zones[0]
    assert flags(zone) == []
    outlines = plots.plot_map(zone).axes[0].collections[1].get_segments()
    assert len(outlines) > 30
    for outline in outlines:
        centre = (outline[0] + outline[20]) / 2
        drawn = np.degrees(np.arctan2(*(outline[0] - centre)))
        assert drawn % 180 == pytest.approx(azimuth[*box.locate(np.array([[*centre, 0.5]]))[0]], abs=0.5)
    for wrong in ({"local_azimuth": -azimuth % 180}, {"variogram": MODEL | {"azimuth": 0}}):
        grf.run(job(box, 8, **wrong))
        assert "does not follow local_azimuth" in flags(grf.assess(asked).zones[0])[0]
