"""Signs of life: a bar on a terminal, plain lines in a log, and nothing unless the log is on."""

from __future__ import annotations

import contextlib
import logging
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from typing import Any, Self, TypeVar

log = logging.getLogger("grf_plugin")
T = TypeVar("T")

_PATIENCE = 3.0  # seconds before the first line. Each further one comes after twice as long,
_LONGEST_PAUSE = 60.0  # up to this


class Progress:
    """Counts what is done of a `total`, in a bar or in lines of the log."""

    def __init__(self, total: int, unit: str) -> None:
        self.total, self.done = total, 0
        self._bar: Any = None
        if log.isEnabledFor(logging.INFO) and sys.stderr.isatty():
            from tqdm import tqdm

            self._bar = tqdm(total=total, unit=f" {unit}", leave=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def advance(self, message: str) -> None:
        """Count one more, with this line for the log."""
        self.done += 1
        if self._bar is None:
            log.info("[%d/%d] %s", self.done, self.total, message)
        else:
            self._bar.update()

    def through(self, pieces: Iterable[T], count: int) -> Iterator[T]:
        """Pass the pieces of one field on, and say when each is done."""
        number = 0
        for piece in pieces:  # not enumerate, which would hold a piece while the next is made
            yield piece
            del piece
            number += 1  # noqa: SIM113
            if count > 1 and self._bar is None:
                log.info("piece %d of %d", number, count)
            elif count > 1:
                self._bar.set_postfix_str(f"piece {number} of {count}")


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
