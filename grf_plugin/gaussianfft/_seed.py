"""The global seed that gaussianfft's interface demands."""

from __future__ import annotations

import contextlib
import os
import secrets
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, overload

from grf_plugin.numerics.noise import whole_number

if TYPE_CHECKING:
    from grf_plugin.gaussianfft._stream import Stream


class _State:
    """The process's seed, whether the system chose it, the fields drawn from it, and any original generator."""

    lock = threading.Lock()
    seed: int | None = None
    automatic = False
    draws = 0
    stream: Stream | None = None


@overload
def seed() -> int: ...
@overload
def seed(value: int, /) -> None: ...
def seed(value: int | None = None, /) -> int | None:
    """Set the seed, or get it. If none is set, the first simulation takes one from the system."""
    with _State.lock:
        if value is not None:
            _restart(whole_number("seed", value), automatic=False)
            return None
        if _State.seed is None:
            raise RuntimeError("the seed is not set yet; call seed(number) or simulate first")
        return _State.seed


def next_draw() -> tuple[int, int]:
    """The seed and realization number of the next field."""
    with _State.lock:
        current = _current_seed()
        _State.draws += 1
        return current, _State.draws - 1


@contextlib.contextmanager
def original_stream(dimensions: int) -> Iterator[Stream]:
    """Hold the generator of the next field: the global one in 3-D, and else one that it seeds."""
    from grf_plugin.gaussianfft._stream import Stream

    with _State.lock:
        current = _current_seed()
        if _State.stream is None:
            _State.stream = Stream(current)
        yield _State.stream if dimensions == 3 else _State.stream.spawn()


def _current_seed() -> int:
    return _restart(secrets.randbits(32), automatic=True) if _State.seed is None else _State.seed


def _restart(new: int, automatic: bool) -> int:
    _State.seed, _State.automatic = new, automatic
    _State.draws, _State.stream = 0, None
    return new


def _after_fork() -> None:
    """Forget an automatic seed: forked workers that shared it would all make the same fields."""
    _State.lock = threading.Lock()
    if _State.automatic:
        _State.seed = None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
