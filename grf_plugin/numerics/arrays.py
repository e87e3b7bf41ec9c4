"""Arrays, and windows into them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt

Array: TypeAlias = npt.NDArray[Any]
Window: TypeAlias = tuple[slice, slice, slice]
"""A block of cells; every slice has a start and a stop."""


def whole_window(shape: Sequence[int]) -> Window:
    i, j, k = (slice(0, count) for count in shape)
    return i, j, k


def window_shape(window: Window) -> tuple[int, ...]:
    return tuple(axis.stop - axis.start for axis in window)


def overlap(first: Window, second: Window) -> Window:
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
