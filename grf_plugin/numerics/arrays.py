"""Arrays, windows into them, and small sums and samples that many modules need."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias, cast

import numpy as np
import numpy.typing as npt

from grf_plugin.numerics.threads import blocks

Array: TypeAlias = npt.NDArray[Any]
Window: TypeAlias = tuple[slice, slice, slice]
"""A block of cells; every slice has a start and a stop."""
GOLDEN = 0.6180339887498949  # its multiples lie evenly modulo 1


def whole_window(shape: Sequence[int]) -> Window:
    """All cells of an array of this shape."""
    i, j, k = (slice(0, count) for count in shape)
    return i, j, k


def window_shape(window: Window) -> tuple[int, ...]:
    """The cells along each axis."""
    return tuple(axis.stop - axis.start for axis in window)


def overlap(first: Window, second: Window) -> Window:
    """The cells that lie in both."""
    i, j, k = (slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(first, second, strict=True))
    return i, j, k


def relative_to(window: Window, outer: Window) -> Window:
    """The same cells, as indices into an array that covers `outer`."""
    i, j, k = (slice(a.start - b.start, a.stop - b.start) for a, b in zip(window, outer, strict=True))
    return i, j, k


def cells_within(cells: Array, window: Window) -> tuple[Array, tuple[Array, ...]]:
    """Which cells lie in `window`, and where in it."""
    start, stop = (np.array([getattr(axis, end) for axis in window]) for end in ("start", "stop"))
    inside = np.asarray(((cells >= start) & (cells < stop)).all(axis=1))
    return inside, tuple((cells[inside] - start).T)


def slabs(values: Array) -> list[Window]:
    """Windows across the axis that is outermost in memory, each small enough to stay in cache."""
    whole, axis = (
        whole_window(values.shape),
        np.argmax(np.where(np.array(values.shape) > 1, values.strides, 0)),
    )
    runs = blocks(values.shape[axis], values.size // values.shape[axis])
    return [cast(Window, (*whole[:axis], run, *whole[axis + 1 :])) for run in runs]


def at_cells(values: Any, where: Sequence[Any]) -> Any:
    """Index a number, or an array that only broadcasts to the grid, without spelling it out.

    `where` is a window, or three arrays of indices. The result broadcasts to those cells.
    """
    if not np.ndim(values):
        return values
    only = (slice(None) if isinstance(index, slice) else 0 * index for index in where)
    return values[
        *(own if count > 1 else one for own, one, count in zip(where, only, values.shape, strict=True))
    ]


def rows_among(cells: Array, others: Array) -> Array:
    """For each row (i, j, k) of `cells`, its number among `others`, or -1."""
    if not len(cells) or not len(others):
        return np.full(len(cells), -1)
    shape = np.maximum(cells.max(axis=0), others.max(axis=0)) + 1
    wanted, known = (np.ravel_multi_index(tuple(own.T), shape) for own in (cells, others))
    order = np.argsort(known)
    rows = order[np.searchsorted(known, wanted, sorter=order).clip(max=len(known) - 1)]
    return np.where(known[rows] == wanted, rows, -1)


def weighted_quantile(values: Array, weights: Array, share: float | Array) -> Any:
    """The least of the values at which the weights so far reach this share of their sum."""
    order = np.argsort(values, axis=None, kind="stable")
    ordered = weights.ravel()[order]
    return values.ravel()[
        order[np.searchsorted(ordered.cumsum(), share * ordered.sum()).clip(max=order.size - 1)]
    ]


def even_sample(count: int, most: int) -> Array:
    """At most `most` indices below `count`, by the golden ratio so that no row of a grid is favoured."""
    return np.arange(count) if count <= most else (np.arange(most) * GOLDEN % 1 * count).astype(int)


def numbers_in_runs(counts: Array) -> Array:
    """0, 1, 2 and so on within each of runs of these lengths, one run after another."""
    return np.asarray(np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts))
