"""Signs of life during a long set-up."""

from __future__ import annotations

import contextlib
import logging
import threading
import time
from collections.abc import Iterator

log = logging.getLogger("grf_plugin")

_PATIENCE = 3.0  # seconds before the first line. Each further one comes after twice as long,
_LONGEST_PAUSE = 60.0  # up to this


@contextlib.contextmanager
def shown_if_slow(task: str) -> Iterator[None]:
    """Log the time that `task` has taken so far, now and then, until the `with` block ends."""
    if not log.isEnabledFor(logging.INFO):
        yield
        return
    start, done = time.monotonic(), threading.Event()

    def show() -> None:
        pause = _PATIENCE
        while not done.wait(pause):
            log.info("%s: %.0f s so far", task, time.monotonic() - start)
            pause = min(2 * pause, _LONGEST_PAUSE)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
