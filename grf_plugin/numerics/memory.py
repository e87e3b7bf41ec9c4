"""The memory that this process may use, and work space that is reused between transforms."""

from __future__ import annotations

import collections
import contextlib
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import numpy.typing as npt

from grf_plugin.errors import GrfError
from grf_plugin.numerics.arrays import Array

CGROUP_ROOT = Path("/sys/fs/cgroup")
CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")
_MOST_BYTES_KEPT = 64 << 20  # what a process holds on to between fields; enough for ten million cells
_ABOVE_ANY_BLOCK = 8 << 20  # bytes; the temporary arrays of one block of work stay below twice this

_spare: collections.deque[Array] = collections.deque(maxlen=1)  # `pop` and `append` are safe among threads

# glibc hands freed memory back to the system, block after block, until it has seen a larger allocation
# freed (see M_MMAP_THRESHOLD in mallopt(3)). This one is never touched, so it costs nothing.
np.empty(_ABOVE_ANY_BLOCK, np.uint8)


def available_memory() -> float:
    """Bytes that can still be allocated, given free memory, cgroup caps and ulimit."""
    import psutil

    room = [float(psutil.virtual_memory().available), *_cgroup_room()]
    if sys.platform == "linux":
        import resource

        used = psutil.Process().memory_info()
        for limit, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            cap = resource.getrlimit(limit)[0]
            if cap != resource.RLIM_INFINITY:
                room.append(cap - taken)
    return max(0.0, min(room))


def _cgroup_room() -> Iterator[float]:
    try:
        memberships = [line.split(":", 2) for line in CGROUP_MEMBERSHIP.read_text().splitlines()]
    except OSError:
        return
    for _, controller, group in memberships:
        if controller not in ("", "memory"):
            continue
        # Version 1 has a tree for each controller. Page cache is left out: the kernel gives it back.
        cap_file, used_key = ("memory.limit_in_bytes", "total_rss") if controller else ("memory.max", "anon")
        relative = Path(group.lstrip("/"))
        for folder in (CGROUP_ROOT / controller / level for level in (relative, *relative.parents)):
            with contextlib.suppress(OSError, ValueError):  # no file, or the word "max"
                used = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
                yield int((folder / cap_file).read_text()) - int(used.get(used_key, 0))


def require_memory(needed: float, what: str, mend: str) -> None:
    """Refuse work that cannot fit, before any of it is done."""
    if needed > 32e6 and needed > (room := available_memory()):
        raise GrfError(
            f"{what} needs about {format_bytes(needed)} of memory, but {format_bytes(room)} is free. {mend}"
        )


def format_shape(shape: Iterable[int]) -> str:
    """Counts along the axes for a message, such as "92 x 146 x 66"."""
    return " x ".join(map(str, shape))


def format_bytes(count: float) -> str:
    """A size for a message, such as "1.5 GB"."""
    power = min(5, max(1, int(math.log10(max(count, 1) * 1.001) // 3)))
    return f"{count / 1000**power:.3g} {' kMGTP'[power]}B"


@contextlib.contextmanager
def work_array(shape: Sequence[int], dtype: npt.DTypeLike) -> Iterator[Array]:
    """An array of arbitrary values. Neither it nor a view of it may be used after the `with` block.

    Its memory is reused, since the first touch of fresh pages can cost as much as a transform.
    """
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
