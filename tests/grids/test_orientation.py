"""Directions proved in map coordinates, from simulated values and xtgeo's cell centres."""

import numpy as np
import pytest
import xtgeo
from hypothesis import given
from hypothesis import strategies as st

import grf_plugin as grf
from grf_plugin.grids.cornerpoint import CornerPoint
from tests import truth

REAL_GRIDS = ["reek/reek_sim_grid.roff", "grids/eme_small_w_hole_grid_params.roff"]


def direction(grid, **variogram):
    simulation = grf.Simulation(grid, {"name": "Z", "variogram": {"type": "gaussian", **variogram}})
    fields = np.ma.stack([simulation.draw(3, realization).values for realization in range(60)])
    return truth.longest_direction(fields, grid, with_dip="dip" in variogram)


@pytest.mark.parametrize("flip", [1, -1])
@pytest.mark.parametrize("rotation", [0, 30, 115, 250])
@pytest.mark.parametrize(("azimuth", "dip"), [(20, 25), (125, -15)])
def test_azimuth_and_dip_on_rotated_boxes(flip, rotation, azimuth, dip):
    grid = xtgeo.create_box_grid(
        (30, 36, 20), (4e5, 6e6, 1500), increment=(50, 40, 30), rotation=rotation, flip=flip
    )
    found = direction(grid, main_range=700, perp_range=250, vertical_range=200, azimuth=azimuth, dip=dip)
    assert found == pytest.approx((azimuth, dip), abs=3)


def test_azimuth_on_a_skewed_grid():
    grid = xtgeo.create_box_grid((40, 40, 5), increment=(50, 50, 2))
    grid._coordsv[..., [0, 3]] += 0.6 * grid._coordsv[..., [1, 4]]
    assert direction(grid, main_range=700, perp_range=250, vertical_range=2, azimuth=140)[0] == pytest.approx(
        140, abs=3
    )


@pytest.mark.parametrize("name", REAL_GRIDS)
@pytest.mark.parametrize("azimuth", [15, 100, 140])
@pytest.mark.filterwarnings("ignore:.*the azimuth is off by")  # Emerald bends
def test_azimuth_on_real_grids(shared, name, azimuth):
    grid = xtgeo.grid_from_file(shared / name)
    found, _ = direction(grid, main_range=2000, perp_range=700, vertical_range=5, azimuth=azimuth)
    assert found == pytest.approx(azimuth, abs=3)


@pytest.mark.parametrize("name", REAL_GRIDS)
@pytest.mark.parametrize("dip", [0.6, -0.6])
@pytest.mark.filterwarnings("ignore:.*the azimuth is off by")  # Emerald bends
def test_dip_on_real_grids(shared, name, dip):
    grid = xtgeo.grid_from_file(shared / name)
    azimuth, found = direction(grid, main_range=2000, perp_range=700, vertical_range=15, azimuth=100, dip=dip)
    assert azimuth == pytest.approx(100, abs=3)
    assert found == pytest.approx(dip, rel=0.3)  # the layers' thickness varies by that much


@given(st.floats(-360, 360), st.sampled_from([1, -1]), st.tuples(*[st.integers(1, 4)] * 3))
def test_a_box_lies_where_xtgeo_puts_it(rotation, flip, shape):
    grid = xtgeo.create_box_grid(shape, (100, 200, 30), increment=(5, 7, 2), rotation=rotation, flip=flip)
    handedness = "left" if flip == 1 else "right"
    box = grf.Box(
        shape=shape, spacing=(5, 7, 2), origin=(100, 200, 30), rotation=rotation, handedness=handedness
    )
    for ours, theirs in zip(box.centres(slice(None)), grid.get_xyz(), strict=True):
        np.testing.assert_allclose(np.broadcast_to(ours, shape), theirs.values, atol=1e-4)
    np.testing.assert_allclose(CornerPoint.of(grid).steps(slice(0, shape[2]), None), box.steps(), atol=1e-4)


def test_corners_agree_with_xtgeos_public_accessor_across_faults(shared):
    grid = xtgeo.grid_from_file(shared / REAL_GRIDS[0])
    cells = np.random.default_rng(0).integers(0, grid.dimensions, (200, 3))
    wanted = [grid.get_xyz_cell_corners(tuple(cell), activeonly=False, zerobased=True) for cell in cells]
    found = CornerPoint.of(grid).corners(*cells.T).transpose(3, 2, 1, 0, 4).reshape(200, -1)
    np.testing.assert_allclose(found, wanted, atol=1e-2)


def test_a_grid_that_bends_warns():
    grid = xtgeo.create_box_grid((30, 5, 2))
    angle, radius = grid._coordsv[..., [0, 3]] / 12, 20 + grid._coordsv[..., [1, 4]]
    grid._coordsv[..., [0, 3]], grid._coordsv[..., [1, 4]] = radius * np.sin(angle), radius * np.cos(angle)
    with pytest.warns(grf.GrfWarning, match="the azimuth is off by"):
        grf.simulate(
            grid, {"name": "Z", "variogram": {"type": "gaussian", "main_range": 5, "perp_range": 2}}, seed=1
        )
