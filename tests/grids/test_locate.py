"""Finding the cell that holds a point."""

import tracemalloc
import warnings

import numpy as np
import pytest
import xtgeo
from hypothesis import given, settings
from hypothesis import strategies as st

from grf_plugin.grids.box import Box
from grf_plugin.grids.cornerpoint import CornerPoint

UTM = (461234.567, 6712345.678, 1987.6)

boxes = st.builds(
    Box,
    shape=st.tuples(*[st.integers(1, 5)] * 3),
    spacing=st.tuples(*[st.sampled_from([12.5, 33.3, 50, 100])] * 2, st.sampled_from([0.1, 0.3, 1, 2.5])),
    origin=st.sampled_from([(0, 0, 0), (-70.3, 20.1, -0.9), (460000, 6700000, 2047), UTM]),
    rotation=st.sampled_from([0, 30, 90, 180]) | st.floats(0, 359),
    handedness=st.sampled_from(["left", "right"]),
)
seeds = st.integers(0, 2**32)


def twin(box):
    flip = 1 if box.handedness == "left" else -1
    return xtgeo.create_box_grid(
        box.shape, origin=box.origin, increment=box.spacing, rotation=box.rotation, flip=flip
    )


def plain(shape=(4, 3, 5)):
    return twin(Box(shape=shape, spacing=(50, 50, 2), origin=(0, 0, 1000)))


def locate(grid, points):
    return CornerPoint.of(grid).locate(np.array(points, float))


def by_xtgeo(grid, points):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = grid.get_ijk_from_points(
            xtgeo.Points(points), activeonly=False, zerobased=True, includepoints=False
        )
    return np.asarray(found, int)


def points_in(grid, cells, shares):
    weights = [np.stack([1 - share, share]) for share in shares.T]
    return np.einsum("in,jn,kn,ijknc->nc", *weights, CornerPoint.of(grid).corners(*cells.T))


def every_half_cell(box):
    """Centres, faces, edges and corners, also around the box, with the cell that each belongs to."""
    position = np.argwhere(np.ones(2 * np.array(box.shape) + 3)) / 2 - 0.5
    cells = np.minimum(position.astype(int), np.array(box.shape) - 1)
    cells[((position < 0) | (position > box.shape)).any(axis=1)] = -1
    return box.corner + position @ box.steps(), cells


def rough(rng, faults):
    """Slanted pillars, steep and twisted layers, and a fifth of the corners pinched."""
    grid = twin(Box(shape=(5, 4, 6), spacing=(50, 60, 2), origin=UTM, rotation=rng.uniform(0, 360)))
    pillars = grid._coordsv
    pillars[..., :2] += rng.uniform(-8, 8, (6, 5, 2))
    slant = rng.uniform(-0.5, 0.5, 2) + (not faults) * rng.uniform(-0.05, 0.05, (6, 5, 2))
    pillars[..., 3:] = pillars[..., :3] + 100 * np.dstack([slant, np.ones((6, 5))])
    thickness = rng.uniform(0.5, 3, (6, 5, 7, 1)) * (rng.random((6, 5, 7, 1)) > 0.2)
    grid._zcornsv[...] = UTM[2] + thickness.cumsum(axis=2) + 8 * np.arange(6)[:, None, None, None]
    if faults:
        grid._zcornsv[2, :, :, 1::2] += 7
        grid._zcornsv[3:] += 7
    return grid


@settings(max_examples=80)
@given(boxes, st.sampled_from([None, "roff", "egrid", "grdecl"]))
def test_faces_go_to_the_higher_cell_on_a_box_and_its_twin(tmp_path_factory, box, file_format):
    grid = twin(box)
    if file_format:
        path = tmp_path_factory.mktemp("twin") / f"grid.{file_format}"
        grid.to_file(path, fformat=file_format)
        grid = xtgeo.grid_from_file(path, fformat=file_format)
    points, cells = every_half_cell(box)
    np.testing.assert_array_equal(box.locate(points), cells)
    np.testing.assert_array_equal(locate(grid, points), cells)


@settings(max_examples=30)
@given(boxes)
def test_a_centimetre_from_a_face_is_not_on_it(box):
    nodes = np.argwhere(np.ones(box.shape)) + 1
    points = box.corner + (nodes - 0.01 / np.array(box.spacing)) @ box.steps()
    np.testing.assert_array_equal(box.locate(points), nodes - 1)
    if box.rotation % 90 or box.spacing[:2] == (50, 50):  # others may pass for rounded to float32
        np.testing.assert_array_equal(locate(twin(box), points), nodes - 1)


def test_faces_of_small_cells_at_utm_coordinates_with_float32_depths():
    box = Box(shape=(6, 6, 6), spacing=(0.1, 0.1, 0.1), origin=UTM, rotation=30)
    points, cells = every_half_cell(box)
    points[:, 2] = points[:, 2].astype(np.float32)
    np.testing.assert_array_equal(box.locate(points), cells)
    np.testing.assert_array_equal(locate(twin(box), points), cells)


@settings(max_examples=40)
@given(seeds, st.booleans(), st.booleans())
def test_a_point_made_in_a_cell_is_found_there(seed, faults, k_points_up):
    rng = np.random.default_rng(seed)
    grid = rough(rng, faults)
    if k_points_up:
        grid._zcornsv = grid._zcornsv[:, :, ::-1].copy()
    cells = np.argwhere(grid._actnumsv).repeat(3, axis=0)
    cells = cells[np.diff(CornerPoint.of(grid).corners(*cells.T)[..., 2], axis=2).any(axis=(0, 1, 2))]
    points = points_in(grid, cells, rng.uniform(0.02, 0.98, cells.shape))
    np.testing.assert_array_equal(locate(grid, points), cells)


@settings(max_examples=10)
@given(seeds)
def test_a_dipping_face_goes_to_the_cell_below_and_a_hair_above_it_does_not(seed):
    rng = np.random.default_rng(seed)
    grid = plain()
    grid._zcornsv += rng.uniform(0, 20, (5, 4, 1, 1)).astype(np.float32)
    cells = np.argwhere(grid._actnumsv[:, :, 1:]) + np.array([0, 0, 1])
    points = points_in(grid, cells, rng.uniform(0.1, 0.9, cells.shape) * (1, 1, 0))
    np.testing.assert_array_equal(locate(grid, points), cells)
    np.testing.assert_array_equal(locate(grid, points - (0, 0, 1e-5)), cells - (0, 0, 1))


def test_a_face_goes_to_the_active_cell():
    grid = plain()
    grid._actnumsv[2:] = grid._actnumsv[:, :, 3:] = 0
    found = locate(grid, [(100, 25, 1001), (25, 25, 1006), (100, 50, 1006), (150, 25, 1002)])
    assert found.tolist() == [[1, 0, 0], [0, 0, 2], [1, 1, 2], [3, 0, 1]]


def test_a_face_goes_to_the_cell_with_thickness():
    grid = plain()
    grid._zcornsv[...] = np.array([1000, 1000, 1002, 1002, 1004, 1004])[:, None]
    assert locate(grid, [(25, 25, z) for z in (1000, 1002, 1004, 1004.01)])[:, 2].tolist() == [1, 3, 3, -1]


def test_a_grid_without_thickness_holds_the_points_on_it():
    grid = plain((4, 3, 1))
    grid._zcornsv[...] = 1000
    assert locate(grid, [(75, 125, 1000), (75, 125, 1001)]).tolist() == [[1, 2, 0], [-1, -1, -1]]


def test_a_concave_cell_does_not_take_from_its_neighbours():
    grid = plain((2, 2, 1))
    grid._coordsv[1, 1, [0, 1, 3, 4]] = 90  # cell (1, 1) becomes an arrowhead
    found = locate(grid, [(88, 88, 1001), (89, 86, 1001), (86, 89, 1001), (96, 96, 1001)])
    assert found[1:, :2].tolist() == [[1, 0], [0, 1], [1, 1]]
    assert found[0, :2].tolist() != [1, 1]


@pytest.mark.parametrize("garbage", [0, -999, 1e30, np.nan])
def test_garbage_in_inactive_cells_takes_no_point_from_active_ones(garbage):
    rng = np.random.default_rng(1)
    grid = plain((5, 5, 5))
    grid._coordsv[..., 3] += 3
    grid._actnumsv[3:] = grid._actnumsv[:, :, [0, 4]] = 0
    cells = np.argwhere(grid._actnumsv)
    points = points_in(grid, cells, rng.uniform(0.02, 0.98, cells.shape))
    grid._coordsv[4:] = grid._zcornsv[4:] = garbage
    grid._zcornsv[:, :, 0] = grid._zcornsv[:, :, 5] = garbage
    np.testing.assert_array_equal(locate(grid, points), cells)


def test_no_points_and_undefined_points():
    assert locate(plain(), np.empty((0, 3))).shape == (0, 3)
    points = [(np.nan, 25, 1001), (25, 25, np.nan), (25, 25, np.inf), (25, 25, 1e300), (1e30, 25, 1001)]
    assert (locate(plain(), points) == -1).all()


def test_nothing_is_left_on_the_users_grid():
    grid = plain()
    before = dict(vars(grid))
    locate(grid, [(25, 25, 1001)])
    assert all(value is before[name] for name, value in vars(grid).items())


@pytest.mark.parametrize("top, thickness", [(1987.6, 0.1), (1987.6, 0.3), (-30.1, 0.1), (2000.1, 0.5)])
def test_the_drift_of_many_layers_in_a_twin(top, thickness):
    box = Box(shape=(1, 1, 200), spacing=(50, 50, thickness), origin=(0, 0, top))
    points, cells = every_half_cell(box)
    np.testing.assert_array_equal(locate(twin(box), points), cells)


def test_many_points_in_bounded_memory():
    box = Box(shape=(40, 40, 100), spacing=(50, 50, 1), origin=UTM, rotation=30)
    rng = np.random.default_rng(2)
    cells = rng.integers(0, box.shape, (150_000, 3))
    points = box.corner + (cells + rng.uniform(0.01, 0.99, cells.shape)) @ box.steps()
    geometry = CornerPoint.of(twin(box))
    tracemalloc.start()
    found = geometry.locate(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(found, cells)
    assert peak < 50e6  # one depth for each point and layer would take 120 MB


@pytest.mark.parametrize("name", ["reek/reek_sim_grid.roff", "grids/reek2_grid_w_zerolayer.roff"])
def test_reek_wells_are_where_xtgeo_puts_them(shared, name):
    grid = xtgeo.grid_from_file(shared / name)
    wells = [xtgeo.well_from_file(path) for path in sorted(shared.glob("reek/*.w"))]
    points = np.vstack([well.get_dataframe().to_numpy()[:, :3] for well in wells]).astype(float)
    found = locate(grid, points)
    assert (found[:, 0] >= 0).sum() > 1000
    np.testing.assert_array_equal(found, by_xtgeo(grid, points))


def test_emerald_with_its_collapsed_inactive_cells(shared):
    grid = xtgeo.grid_from_file(shared / "grids/eme_small_w_hole_grid_params.roff")
    cells = np.argwhere(grid._actnumsv)
    cells = cells[np.diff(CornerPoint.of(grid).corners(*cells.T)[..., 2], axis=2).mean(axis=(0, 1, 2)) > 0.01]
    points = points_in(grid, cells, np.random.default_rng(3).uniform(0.1, 0.9, cells.shape))
    np.testing.assert_array_equal(locate(grid, points), cells)
