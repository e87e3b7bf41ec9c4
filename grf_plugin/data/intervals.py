"""Logs whose rows hold over a length of the well: telling them from sampled logs, and following them through cells."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from grf_plugin.data.paths import WellPath
from grf_plugin.data.samples import Samples
from grf_plugin.grids.geometry import Geometry
from grf_plugin.numerics.arrays import Array, numbers_in_runs

_DENSE = 1.0  # m or ft; logs are sampled every 0.05 to 1 m, and beds are mostly thicker
_EVEN = 0.02  # by which steps may differ through rounding, and still be even
_MOSTLY = 0.8  # of the steps; a sampled log has its gaps, and a blocked well its pinched cells
_ABUTS = 0.2  # m or ft; the base of a bed may be written one sample above the top of the next
_OFF_CENTRE = 0.05  # of a cell's thickness; one in ten tops of beds lies that near its middle by chance
_STEP = 0.5  # m or ft; a cell that the path enters and leaves within one step, back to the same, is missed
_SPLITS = 64  # of a step that crosses a face, which is then found to 4 mm
POINT = 1e-6  # the length of a row that has none: it counts only in a cell that has nothing else


def lists_changes(md: Array, codes: Array, points: Array, geometry: Geometry | None) -> bool:
    """Whether a discrete log has rows only where it changes, as opposed to a sampled or a blocked one.

    The rows are by rising `md`. `codes` has a column for it and each other discrete log, with NaN where undefined.
    """
    steps = np.diff(md)
    if not (steps > 0).any():
        return False
    usual = float(np.median(steps[steps > 0]))
    is_regular = len(steps) > 1 and float(np.mean(np.abs(steps - usual) <= _EVEN * usual)) >= _MOSTLY
    if is_regular and usual <= _DENSE * (1 + _EVEN):
        return False
    known = np.nan_to_num(codes, nan=-np.inf)
    repeats = (known[1:] == known[:-1]).all(axis=1) & ~np.isnan(codes[1:, 0])
    # A row at a bed's base is no repeat: it is the last, or the next bed starts right there.
    repeats &= np.append(repeats[1:] | (steps[1:] > np.minimum(_ABUTS, steps[:-1] / 2)), False)
    if repeats.any() and (is_regular or usual <= _DENSE or repeats.mean() >= 0.5):
        return False
    if geometry is None:
        return True
    points = points[np.isfinite(points).all(axis=1)]
    cells = geometry.locate(points)
    inside = cells[:, 0] >= 0
    moves = np.abs(np.diff(cells, axis=0)).max(axis=1)[inside[1:] & inside[:-1]]
    if not moves.size:
        return True
    fills_cells = is_regular and not np.isnan(codes[-1, 0]) and moves.size > 1 and (moves <= 1).all()
    to_next_cell = np.count_nonzero(moves == 1) / (len(cells) - 1)
    is_blocked = (repeats.any() and to_next_cell >= _MOSTLY) or (
        to_next_cell >= 0.5 and _lie_at_mid_depth(points[inside], cells[inside], geometry)
    )
    return not (fills_cells or is_blocked)


def _lie_at_mid_depth(points: Array, cells: Array, geometry: Geometry) -> bool:
    """Whether the points mostly lie half way through their cells, as a blocked well's do."""
    depths = geometry.corners(*cells.T)[..., 2]
    reach = np.outer((0.5 - _OFF_CENTRE) * (depths[:, :, 1] - depths[:, :, 0]).mean(axis=(0, 1)), (0, 0, 1))
    above, below = ((geometry.locate(points + side * reach) == cells).all(axis=1) for side in (-1, 1))
    return bool(np.mean(above & below) >= _MOSTLY)


def downward(md: Array) -> Array:
    """The rows that have a place along the well, from the top. Rows at one depth keep their order down the well."""
    rows = np.flatnonzero(np.isfinite(md))
    rows = rows[::-1] if rows.size and md[rows[0]] > md[rows[-1]] else rows
    return np.asarray(rows[np.argsort(md[rows], kind="stable")])


def followed(samples: Samples, base: Array, path: WellPath, geometry: Geometry | None) -> Samples:
    """One sample for each cell that each row passes through, from its `md` down to its `base`, with its length there.

    Without a grid, there is one for each short step.
    """
    assert samples.md is not None and samples.values is not None
    tops, bases = (end.clip(path.md[0], path.md[-1]) for end in (samples.md, base))
    rows = np.flatnonzero((bases > tops) | ((base == samples.md) & path.covers(base)))
    lengths = np.maximum(bases - tops, POINT)[rows]
    counts = np.where(np.isnan(samples.values[rows]), 1, np.ceil(lengths / _STEP)).astype(int)
    rows, tops, lengths = _split(rows, tops[rows], lengths, counts)
    if geometry is not None and len(rows):
        upper, lower = np.split(geometry.locate(path.at(np.append(tops, tops + lengths))), 2)
        rows, tops, lengths = _split(rows, tops, lengths, np.where((upper != lower).any(axis=1), _SPLITS, 1))
        runs = np.column_stack([rows, geometry.locate(path.at(tops + lengths / 2))])
        starts = np.flatnonzero(np.append(True, np.diff(runs, axis=0).any(axis=1)))
        rows, tops, lengths = rows[starts], tops[starts], np.add.reduceat(lengths, starts)
    md = tops + lengths / 2
    values, weights = samples.values[rows], None if samples.weights is None else samples.weights[rows]
    return replace(
        samples, values=values, points=path.at(md), weights=weights, md=md, lengths=lengths, rows=rows
    )


def _split(rows: Array, tops: Array, lengths: Array, counts: Array) -> tuple[Array, Array, Array]:
    """Cut each stretch into so many equal ones."""
    parts = np.repeat(lengths / counts, counts)
    return np.repeat(rows, counts), np.repeat(tops, counts) + numbers_in_runs(counts) * parts, parts
