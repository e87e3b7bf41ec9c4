"""What is read through xtgeo's private names is what its public accessors give."""

import copyreg
import pickle

import numpy as np
import pandas as pd
import pytest
import xtgeo

from grf_plugin.grids.cornerpoint import CornerPoint
from grf_plugin.grids.xtgeo_adapter import attribute_types, reduced

SHAPE = (4, 3, 2)


def dual_grid(layout):
    box = xtgeo.create_box_grid(SHAPE, (10, 20, 1500), increment=(50, 40, 2), rotation=20, flip=-1)
    actnum = np.arange(24, dtype=np.int32).reshape(SHAPE) % 4
    grid = xtgeo.Grid(box._coordsv, box._zcornsv, actnum.copy(), dualporo=True, subgrids={"A": [1], "B": [2]})
    corners = np.array([prop.values.data for prop in grid.get_xyz_corners()])
    getattr(grid, f"_set_xtgformat{layout}")()
    return grid, actnum, corners


@pytest.mark.parametrize("layout", [1, 2])
def test_a_grid_gives_its_corners_and_cells_and_stays_as_it_was(layout):
    grid, actnum, corners = dual_grid(layout)
    own, cells = CornerPoint.of(grid), np.argwhere(actnum)
    found = own.corners(*cells.T).transpose(2, 1, 0, 4, 3).reshape(24, -1)
    np.testing.assert_allclose(found, corners[:, *cells.T], atol=1e-3)
    np.testing.assert_array_equal(own.actnum, actnum)
    assert (own.is_dual, own.subgrids) == (True, {"A": slice(0, 1), "B": slice(1, 2)})
    assert grid._xtgformat == layout


@pytest.mark.parametrize("layout", [1, 2])
def test_a_grid_comes_through_pickle(layout, monkeypatch):
    grid, actnum, corners = dual_grid(layout)
    for kind in (xtgeo.Grid, xtgeo.GridProperty):
        monkeypatch.setitem(copyreg.dispatch_table, kind, reduced)
    twin = pickle.loads(pickle.dumps(grid))
    np.testing.assert_array_equal(twin.get_actnum(dual=True).values, actnum)
    np.testing.assert_allclose(twin.get_xyz_corners()[0].values.data[actnum > 0], corners[0][actnum > 0])
    assert twin.get_subgrids() == {"A": 1, "B": 1}


def test_points_tell_the_types_of_their_attributes():
    table = pd.DataFrame({"X_UTME": [1.0], "Y_UTMN": [2.0], "Z_TVDSS": [3.0], "F": [1], "P": [0.2]})
    kinds = {"F": "int", "P": "float"}
    assert attribute_types(xtgeo.Points(table, attributes=kinds)) == kinds
