"""The memory that this process may use."""

from __future__ import annotations

import contextlib
import math
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from grf_plugin.errors import GrfError

CGROUP_ROOT = Path("/sys/fs/cgroup")
CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")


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
