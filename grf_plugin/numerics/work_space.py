"""Reuses memory between transforms. The first touch of fresh pages can cost as much as the transform."""

from __future__ import annotations

import collections
import contextlib
import math
from collections.abc import Iterator, Sequence

import numpy as np
import numpy.typing as npt

from grf_plugin.numerics.arrays import Array

_MOST_BYTES_KEPT = 64 << 20  # what a process holds on to between fields; enough for ten million cells
_ABOVE_ANY_BLOCK = 8 << 20  # bytes; the temporary arrays of one block of work stay below twice this

_spare: collections.deque[Array] = collections.deque(maxlen=1)  # `pop` and `append` are safe among threads

# glibc hands freed memory back to the system, block after block, until it has seen a larger allocation
# freed (see M_MMAP_THRESHOLD in mallopt(3)). This one is never touched, so it costs nothing.
np.empty(_ABOVE_ANY_BLOCK, np.uint8)


@contextlib.contextmanager
def work_array(shape: Sequence[int], dtype: npt.DTypeLike) -> Iterator[Array]:
    """An array of arbitrary values. Neither it nor a view of it may be used after the `with` block."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    space = _spare_bytes(size)
    if space is None:
        space = np.empty(size, np.uint8)
    yield space[:size].view(dtype).reshape(shape)
    if space.size <= _MOST_BYTES_KEPT:
        _spare.append(space)


def _spare_bytes(size: int) -> Array | None:
    """Take the spare memory. If it is too small it is freed, so that it does not add to the peak."""
    try:
        space = _spare.pop()
    except IndexError:
        return None
    return space if space.size >= size else None
