"""The global state that gaussianfft's interface demands: its seed, its streams and its names."""

from __future__ import annotations

import contextlib
import os
import secrets
import sys
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, overload

from grf_plugin.errors import GrfError, unknown
from grf_plugin.findings import warn
from grf_plugin.numerics.noise import whole_number

if TYPE_CHECKING:
    from grf_plugin.gaussianfft._stream import Stream
_VARIABLE = "GRF_GAUSSIANFFT"
_MODES = ("default", "original")
_NAMES = ("gaussianfft", "nrlib")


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


class _Choice:
    """What `use_original_streams` was last told; None leaves the choice to the environment."""

    original: bool | None = None


def use_original_streams(on: bool | None = True) -> None:
    """Give gaussianfft 1.1.4's own field for a seed, with its padding errors. Call it before simulating.

    True and False override the environment variable GRF_GAUSSIANFFT; None leaves the choice to it.
    """
    if on not in (True, False, None):
        raise GrfError(f"use_original_streams takes True, False or None (got {on!r})")
    _Choice.original = on


def streams_are_original() -> bool:
    """Whether a seed is to give gaussianfft's own field, by `use_original_streams` or GRF_GAUSSIANFFT."""
    mode = os.environ.get(_VARIABLE, "").strip().lower() or "default"
    if mode not in _MODES:
        raise GrfError(f"{_VARIABLE}: " + unknown("mode", os.environ[_VARIABLE], _MODES))
    return mode == "original" if _Choice.original is None else _Choice.original


def install() -> None:
    """Make `import gaussianfft` and `import nrlib`, and their `.advanced`, give the drop-in."""
    drop_in = sys.modules["grf_plugin.gaussianfft"]
    for name in _NAMES:
        if sys.modules.get(name) not in (None, drop_in):
            warn(f"{name} is already imported, and code that holds it goes on using it. Call install() first")
        sys.modules[name] = drop_in
        sys.modules[f"{name}.advanced"] = drop_in.advanced
