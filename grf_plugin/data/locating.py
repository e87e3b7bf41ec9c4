"""The cell of each sample, by its coordinates or its indices; and why a source may have missed the grid."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from grf_plugin.data.samples import Samples, is_undefined
from grf_plugin.errors import GrfError
from grf_plugin.grids.box import Box
from grf_plugin.grids.geometry import Geometry
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.data import DataSource

_ON_NODE = 1e-3  # cells; coordinates are rounded by about this much


def as_located(samples: Samples, source: DataSource) -> Samples:
    """With only the place that `locate` asks for."""
    if source.locate == "coordinates":
        if samples.points is None:
            raise GrfError(
                f"{samples.label} is read by its cell indices. Name x, y and z in 'columns', or remove 'locate'"
            )
        return replace(samples, cells=None)
    if source.locate is None:
        return samples
    if samples.cells is None:
        mend = (
            "Give blocked wells with the logs I_INDEX, J_INDEX and K_INDEX"
            if source.is_along_wells
            else "Name i, j and k in 'columns'"
        )
        raise GrfError(f"{samples.label} gives no cell indices. {mend}, or remove 'locate'")
    indices = samples.cells + 1
    indices[is_undefined(indices)] = np.nan
    if ((indices % 1 > 0) | (indices < 1)).any():
        raise GrfError(
            f"{samples.label}: cell indices are whole numbers that count from 1. "
            "Correct them, or set locate: coordinates"
        )
    return replace(
        samples, points=None, cells=indices - 1, remarks=(*samples.remarks, "placed by its cell indices")
    )


def cells_of(samples: Samples, defined: Array, geometry: Geometry) -> tuple[Array, list[str]]:
    """Rows (i, j, k) for the `defined` samples, perhaps off the grid; and the remarks, with how they were found."""
    cells, remarks = np.full((len(defined), 3), -1), list(samples.remarks)
    if samples.points is not None and defined.any():
        cells[defined] = _locate(geometry, samples.points[defined], samples.has_depth)
    if samples.cells is None:
        return cells, remarks
    given = np.nan_to_num(samples.cells, nan=-1).clip(-1, 2**40).astype(int)
    if samples.points is None:
        return given, remarks
    # A blocked well may belong to another grid. Its indices count only if its coordinates agree.
    agrees = (given == cells).all(axis=1)[defined]
    if 2 * agrees.sum() > agrees.size:
        return given, [*remarks, "placed by its cell indices"]
    return cells, ["its cell indices do not fit this grid, so its coordinates are used", *remarks]


def _locate(geometry: Geometry, points: Array, has_depth: bool) -> Array:
    if not has_depth:  # put each point at the depth of the nearest cell of the one layer
        x, y, z = geometry.centres(slice(0, 1))
        points = np.column_stack([points[:, :2], np.full(len(points), z.flat[0])])
        if z.size > 1:
            from scipy.spatial import KDTree

            points[:, 2] = z.flat[KDTree(np.column_stack([x.flat, y.flat])).query(points[:, :2])[1]]
    return geometry.locate(points)


def pick_places(geometry: Geometry, cells: Array, points: Array | None) -> Array:
    """Where picks lie in their cells. One that is placed by its indices is on its node."""
    if points is None or not isinstance(geometry, Box):
        return cells.astype(float)
    offsets = (geometry.places(points) - cells) * (np.array(geometry.dimensions) > 1)
    offsets[np.abs(offsets) < _ON_NODE] = 0
    offsets[np.abs(offsets).max(axis=1, initial=0) > 0.5 + _ON_NODE] = 0
    return np.asarray(cells + offsets.clip(-0.5 + 1e-9, 0.5 - 1e-9))


def likely_slip(samples: Samples, source: DataSource, geometry: Geometry) -> str:
    """Name the usual slips, if undoing one brings samples into the grid."""
    if source.locate == "indices":
        return "Check that the cell indices are this grid's"
    points = samples.points
    if points is None or not len(points := points[(np.abs(points) < 1e20).all(axis=1)]):
        return ""
    points = points[:: len(points) // 5000 + 1]
    flipped = f"z looks flipped: set z_axis: {'down' if source.z_axis == 'up' else 'up'}"
    swapped = "x and y look swapped: exchange the two columns"
    for hint, axes, sign in (
        ("", [0, 1, 2], 1),
        (flipped, [0, 1, 2], -1),
        (swapped, [1, 0, 2], 1),
        (f"{swapped}, and {flipped}", [1, 0, 2], -1),
    ):
        if (_locate(geometry, points[:, axes] * (1, 1, sign), samples.has_depth) >= 0).any():
            return hint
    is_one_layer = isinstance(geometry, Box) and geometry.dimensions[2] == 1
    if is_one_layer and (_locate(geometry, points, has_depth=False) >= 0).any():
        return "The samples lie above or below the box's one layer. For a map, give its shape two numbers"
    return ""
