"""The help grid: a regular box on which ERT holds its fields. Its localization reads place and rotation from it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from grf_plugin.grids.box import Box
from grf_plugin.grids.extent import Extent
from grf_plugin.grids.geometry import Geometry
from grf_plugin.io.atomic import commit, staging
from grf_plugin.io.maps import as_surface
from grf_plugin.numerics.arrays import Array

_SAMPLE = 20_000  # cells to fit; they place the box within a small part of a cell


def help_box(geometry: Geometry, shape: tuple[int, ...], on_map: Extent | None = None) -> Box:
    """The rectangular box whose columns lie nearest to the grid's active cells with the same I and J.

    With a region that is placed `on_map`, they lie nearest to its cells that take them.
    """
    steps = geometry.steps(slice(0, geometry.dimensions[2]), geometry.active)
    lengths = np.linalg.norm(steps, axis=1)
    turn = np.sign(np.linalg.det(steps[:2, :2]))  # 1 if J is anticlockwise from I
    # On a sheared grid, I and J share the departure from a right angle.
    east, north = steps[0, :2] / lengths[0] + turn * np.array([steps[1, 1], -steps[1, 0]]) / lengths[1]
    angle = math.atan2(north, east)
    cos, sin = math.cos(angle), math.sin(angle)
    axes = np.array([[cos, sin, 0], [-turn * sin, turn * cos, 0], [0, 0, 1]])

    if on_map:
        cells = _sample(on_map.zone.shape, on_map.mask) + np.array([0, 0, on_map.zone.layers.start])
        nodes = on_map.placement.nodes(cells)
    else:
        cells = nodes = _sample(geometry.dimensions, geometry.active)
    along, middles = geometry.corners(*cells.T).mean(axis=(0, 1, 2)) @ axes.T, nodes + 0.5
    spacing = np.where(lengths > 0, lengths, 1.0)
    for axis in (0, 1):
        if np.ptp(nodes[:, axis]) and (slope := np.polyfit(middles[:, axis], along[:, axis], 1)[0]) > 0:
            spacing[axis] = slope
    return Box(
        shape=shape,
        spacing=spacing.tolist(),
        origin=((along - middles * spacing).mean(axis=0) @ axes).tolist(),
        rotation=math.degrees(angle),
        handedness="left" if turn > 0 else "right",
    ).with_unit(geometry.unit)


def _sample(shape: tuple[int, int, int], mask: Array | None) -> Array:
    """Rows (i, j, k) of cells in the mask."""
    active = None if mask is None else np.flatnonzero(mask)
    count = math.prod(shape) if active is None else active.size
    picked = np.random.default_rng(0).choice(count, min(count, _SAMPLE), replace=False)
    return np.column_stack(np.unravel_index(picked if active is None else active[picked], shape))


def in_words(shape: Sequence[int]) -> str:
    """Such as "12 x 9 x 4"."""
    return " x ".join(map(str, shape))


def write_base_surface(box: Box, path: Path) -> None:
    """Write a map of zeros as binary Irap. ERT takes the place and the format of a SURFACE from it."""
    with staging(path) as temporary:
        as_surface(box, np.zeros(box.dimensions)).to_file(temporary, fformat="irap_binary")
        commit(temporary, path)


def write_help_grid(box: Box, path: Path) -> None:
    """Write the box as an EGRID, with all cells active."""
    import xtgeo

    ni, nj, nk = box.dimensions
    steps = box.steps()
    tops = box.corner + np.moveaxis(np.indices((ni + 1, nj + 1)), 0, -1) @ steps[:2]
    depths = np.empty((ni + 1, nj + 1, nk + 1, 4), np.float32)
    depths[:] = (box.corner[2] + steps[2, 2] * np.arange(nk + 1))[:, None]
    grid = xtgeo.Grid(
        np.concatenate([tops, tops + nk * steps[2]], axis=-1),
        depths,
        np.ones(box.dimensions, np.int32),
        units={"m": xtgeo.Units.METRES, "ft": xtgeo.Units.FEET, "cm": xtgeo.Units.CM}[box.unit],
    )
    with staging(path) as temporary:
        grid.to_file(temporary, fformat="egrid")
        commit(temporary, path)
