"""The cores that this process may use, and dividing work among them."""

from __future__ import annotations

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

T = TypeVar("T")


def thread_count(requested: int | None = None) -> int:
    """The threads to use: the `threads` setting, or else the CPU affinity capped by OMP_NUM_THREADS."""
    if requested is not None:
        return requested
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limit = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min(cores, int(limit)) if limit.isdecimal() and int(limit) > 0 else cores


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process id, because threads do not survive a fork."""
    return ThreadPoolExecutor(max_workers=256, thread_name_prefix=f"grf-{process}")


def parallel(task: Callable[[T], object], items: Sequence[T], threads: int) -> None:
    """Call `task` on every item. The items, not the threads, divide the work, so results do not vary."""
    queue = iter(items)

    def drain() -> None:
        try:
            for item in queue:
                task(item)
        finally:
            for _ in queue:  # after a failure or Ctrl-C, leave the other threads nothing to start
                pass

    helpers = [_pool(os.getpid()).submit(drain) for _ in range(min(threads, len(items)) - 1)]
    try:
        drain()
    finally:
        wait(helpers)
    for helper in helpers:
        helper.result()


def blocks(count: int, item_size: int = 1, block_size: int = 1 << 17) -> list[slice]:
    """Cut `count` items of `item_size` values each into runs of about `block_size` values."""
    step = max(1, block_size // max(1, item_size))
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


@functools.cache
def _blas(with_scipy: bool) -> Any:
    """The loaded BLAS libraries. SciPy brings its own, so the search is repeated once it is imported."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


class _BlasLimit:
    """The process's shared state of `one_blas_thread`: how many are inside it, and the settings to restore."""

    lock = threading.Lock()
    users = 0
    limits = contextlib.ExitStack()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread in a `with` block, so that it rounds the same on any number of cores.

    The last user to leave restores the setting.
    """
    with _BlasLimit.lock:
        _BlasLimit.users += 1
        blas = _blas("scipy.linalg" in sys.modules)
        if any(library.num_threads > 1 for library in blas.lib_controllers):
            _BlasLimit.limits.enter_context(blas.limit(limits=1))
    try:
        yield
    finally:
        with _BlasLimit.lock:
            _BlasLimit.users -= 1
            if not _BlasLimit.users:
                _BlasLimit.limits.close()
