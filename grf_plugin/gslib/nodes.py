"""Gives sgsim's data their nodes, which may lie in a margin around the grid.

Positions are in cells along I, J and K, from the first node. K points down.
"""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass

import numpy as np

from grf_plugin.conditioning.costs import MAX_DATA
from grf_plugin.errors import GrfError
from grf_plugin.findings import warn
from grf_plugin.grids.box import Box
from grf_plugin.gslib.sgsim_file import Sgsim
from grf_plugin.model.covariance import Term
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array, Window, whole_window

log = logging.getLogger("grf_plugin")
MARGIN_NODES = 4_000_000  # fft draws them in under a second; a grid with more nodes may double
MARGIN_DATA = 5_000  # kriging from them takes a few seconds; its cost grows as the cube
_LEAST_CORRELATION = 0.01  # a datum with less moves no node by more than 1 % of its score
_ROUNDING = 1e-6  # cells; what decimal coordinates of UTM size are off by
_SWEEPS = 50  # towards the nearest point of the grid; one is enough unless the axes are oblique
_K_DOWN = np.array([1, 1, -1])
_NO_DATA = "Check the coordinates' columns and the grid, or set all columns to 0 for an unconditional field"


@dataclass(frozen=True, eq=False)
class Nodes:
    """The grid that sgsim simulates, with any margin, and the node of each datum in it.

    `box` is simulated, and its `window` is written. The data in `rows` are honoured in its `cells`.
    """

    box: Box
    window: Window
    rows: Array
    cells: Array

    @classmethod
    def without_data(cls, box: Box) -> Nodes:
        """The grid as it is, for an unconditional simulation."""
        return cls(box, whole_window(box.dimensions), np.zeros(0, int), np.zeros((0, 3), int))


def assign(par: Sgsim, coordinates: list[Array | None], count: int) -> Nodes:
    """Give the data their nodes, at most one datum to a node, and enlarge the grid for those that need it.

    `coordinates` holds x, y and z of `count` data, or None for a column that is left out.
    """
    positions = _positions(par.box, coordinates, count)
    rows = np.flatnonzero((np.abs(positions) < 1e15).all(axis=1))
    if rows.size < count:
        warn(f"{count - rows.size} data have an undefined coordinate, and are not honoured")
    positions, last = positions[rows], np.array(par.box.dimensions) - 1
    # Between two nodes GSLIB takes the one with the larger x, y or z.
    cells = _K_DOWN * np.floor(_K_DOWN * positions + 0.5 + _ROUNDING).astype(int)
    beyond = np.abs(positions - positions.clip(0, last)) > 0.5 + _ROUNDING
    cells = np.where(beyond, cells, cells.clip(0, last))
    if par.search is None:
        cells = cells.clip(0, last)
        kept = _on_the_grid(par.box, positions, cells, beyond)
    else:
        kept = _with_a_margin(par, par.search, positions, cells, beyond.any(axis=1))
    return _enclose(par.box, rows[kept], cells[kept])


def _positions(box: Box, coordinates: list[Array | None], count: int) -> Array:
    positions = np.tile([0.0, 0.0, box.dimensions[2] - 1], (count, 1))  # xmn, ymn and zmn
    for axis, column in enumerate(coordinates):
        if column is not None:
            positions[:, axis] = (_K_DOWN[axis] * column - box.corner[axis]) / box.spacing[axis] - 0.5
    return positions


def _first_at_each_node(cells: Array, order: Array) -> Array:
    first: Array = order[np.sort(np.unique(cells[order], axis=0, return_index=True)[1])]
    if lost := order.size - first.size:
        warn(f"{lost} data share a node with a nearer one, and are not honoured")
    return first


def _on_the_grid(box: Box, positions: Array, cells: Array, beyond: Array) -> Array:
    """The data that keep a node when they are assigned to the grid.

    As GSLIB assigns data: a node takes the least |dx| + |dy| + |dz|, and of equals the last in the file.
    """
    if beyond[:, np.array(box.dimensions) > 1].any(axis=1).all():
        raise GrfError(f"all data lie outside the grid. {_NO_DATA}")
    offsets = np.abs(positions - cells) * box.spacing
    distances = np.round(offsets.sum(axis=1) / (_ROUNDING * max(box.spacing)))
    kept = _first_at_each_node(cells, np.lexsort((-np.arange(len(cells)), distances)))
    if (moved := kept[beyond[kept].any(axis=1)]).size:
        axes = " and ".join(name for axis, name in enumerate("xyz") if beyond[moved, axis].any())
        warn(
            f"{moved.size} data lie outside the grid in {axes}. As in GSLIB they are honoured at its edge, up to "
            f"{np.linalg.norm(offsets[moved], axis=1).max():.4g} from their place. "
            "Set 'assign data to nodes' to 0 to leave them where they are"
        )
    return kept


def _with_a_margin(par: Sgsim, search: Variogram, positions: Array, cells: Array, outside: Array) -> Array:
    """The data in the grid, and those outside it that count, as far as there is room."""
    semivariance = np.zeros(len(cells))
    semivariance[outside] = _semivariance_to_grid(par, search, positions[outside])
    near = np.flatnonzero(np.isfinite(semivariance))
    if not near.size:
        raise GrfError(f"no datum is within the search radii and the variogram's range of a node. {_NO_DATA}")
    distances = np.linalg.norm((positions - cells)[near] * par.box.spacing, axis=1)
    kept = _first_at_each_node(cells, near[np.argsort(distances, kind="stable")])
    inside, wanted = kept[~outside[kept]], kept[outside[kept]]
    wanted = wanted[np.argsort(semivariance[wanted], kind="stable")]
    room = min(_room_in_margin(par.box, cells[wanted]), MARGIN_DATA, max(MAX_DATA - inside.size, 0))
    if outside.any():
        far = len(cells) - near.size
        log.info(
            "outside the grid, %d data count, and %d are beyond the search radii or the range", room, far
        )
    if room < wanted.size:
        share = f"correlations of up to {1 - semivariance[wanted[room]]:.2f} with"
        effect = "less effect than the others on" if par.variogram.is_intrinsic else share
        warn(
            f"the margin around the grid has no room for {wanted.size - room} of the {wanted.size} data within "
            f"reach outside it. They have {effect} its edge, and are not kriged from. Enlarge the grid to hold them"
        )
    return np.append(inside, wanted[:room])


def _semivariance_to_grid(par: Sgsim, search: Variogram, positions: Array) -> Array:
    """The least semivariance between each position and the grid; infinite if it is too far away to count."""
    lattice = Lattice(shape=par.box.shape, spacing=par.box.spacing)
    last, model = np.array(lattice.shape) - 1, par.variogram.on(lattice)
    (ellipsoid,) = search.on(lattice).terms
    gaps = np.abs(positions - positions.clip(0, last))
    found = np.flatnonzero((gaps <= ellipsoid.half_widths + _ROUNDING).all(axis=1))
    found = found[_ranges_to_grid(ellipsoid, positions[found], last) <= 1 + _ROUNDING]
    semivariance = np.full(len(positions), np.inf)
    semivariance[found] = model.nugget + sum(
        term.weight * term.profile.semivariance(_ranges_to_grid(term, positions[found], last))
        for term in model.terms
    )
    if not par.variogram.is_intrinsic:
        semivariance[semivariance > 1 - _LEAST_CORRELATION] = np.inf
    return semivariance


def _ranges_to_grid(term: Term, positions: Array, last: Array) -> Array:
    """The anisotropic distance to the box of nodes, minimized along one axis at a time."""
    form, nearest = term.metric.T @ term.metric, positions.clip(0, last)
    for axis in (0, 1, 2) * _SWEEPS:
        step = (positions - nearest) @ form[axis] / form[axis, axis]
        nearest[:, axis] = (nearest[:, axis] + step).clip(0, last[axis])
    return term.distance(*(positions - nearest).T)


def _room_in_margin(box: Box, cells: Array) -> int:
    """How many of these cells, from the first, the box may grow to hold."""
    nodes = math.prod(box.shape)
    start = np.minimum.accumulate(cells.clip(max=0))
    stop = np.maximum.accumulate(np.maximum(cells + 1, box.dimensions))
    return int(np.count_nonzero((stop - start).prod(axis=1, dtype=float) <= nodes + max(nodes, MARGIN_NODES)))


def _enclose(box: Box, rows: Array, cells: Array) -> Nodes:
    start, stop = cells.min(axis=0, initial=0), np.maximum(cells.max(axis=0, initial=0) + 1, box.dimensions)
    origin = box.corner + start * box.spacing
    enlarged = Box(shape=tuple((stop - start).tolist()), spacing=box.spacing, origin=tuple(origin.tolist()))
    i, j, k = (slice(n, n + count) for n, count in zip((-start).tolist(), box.dimensions, strict=True))
    return Nodes(enlarged, (i, j, k), rows, cells - start)
