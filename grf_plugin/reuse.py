"""Lets a job's set-up take over what the one before it has made, where a realization's values do not change that.

A step of the set-up says what its result depends on, as `reused(key, make)`. The result must depend on nothing else,
and nothing may change it afterwards. Then it is the same as in a fresh set-up, whatever came before.
"""

from __future__ import annotations

import contextlib
import hashlib
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextvars import ContextVar
from pathlib import PurePath
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from pydantic import BaseModel

from grf_plugin.findings import Finding, collected, emit

T = TypeVar("T")


class _Step(NamedTuple):
    """What one step has made and emitted, and the steps that it took on the way."""

    result: Any
    findings: list[Finding]
    inner: dict[Hashable, _Step]


class _SetUp(NamedTuple):
    """The steps that can be taken over, and those that the present set-up, or step of it, has taken."""

    known: dict[Hashable, _Step]
    taken: dict[Hashable, _Step]


_present: ContextVar[_SetUp | None] = ContextVar("the set-up under way", default=None)


class Reuse:
    """The steps of the latest in a series of set-ups. Older ones are dropped, so memory does not grow."""

    def __init__(self) -> None:
        self._latest: dict[Hashable, _Step] = {}

    @contextlib.contextmanager
    def next_set_up(self) -> Iterator[None]:
        """Inside the block, `reused` takes over from the block before."""
        with _under_way(_SetUp(dict(self._latest), {})) as taken:
            yield
        self._latest = taken


@contextlib.contextmanager
def _under_way(set_up: _SetUp) -> Iterator[dict[Hashable, _Step]]:
    token = _present.set(set_up)
    try:
        yield set_up.taken
    finally:
        _present.reset(token)


def reused(key: tuple[object, ...], make: Callable[[], T]) -> T:
    """What `make` gives, or what it gave for an equal key in the set-up before. Its findings are emitted either way.

    The key starts with the step's name. Settings, numbers and arrays count by their content, and all other
    objects by their identity. Outside a series of set-ups this only calls `make`.
    """
    if (present := _present.get()) is None:
        return make()
    frozen = _frozen(key)
    if (step := present.known.get(frozen)) is None:
        with _under_way(_SetUp(present.known, {})) as inner, collected() as findings:
            step = present.known[frozen] = _Step(make(), findings, inner)
    present.taken.update({**step.inner, frozen: step})
    emit(*step.findings)
    return cast(T, step.result)


class Identity:
    """An object that counts by its identity in a key. It is kept alive, so that no other gets its id."""

    def __init__(self, kept: object) -> None:
        self.kept = kept

    def __hash__(self) -> int:
        return id(self.kept)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Identity) and other.kept is self.kept


def _frozen(part: Any, in_settings: bool = False) -> Hashable:
    """An array in settings stands in for a file. It is the user's own object, and may be large."""
    if part is None or isinstance(part, str | bytes | int | float | np.generic | PurePath):
        return repr(part)  # which tells 1 from 1.0, and 0.0 from -0.0
    if isinstance(part, BaseModel):
        return type(part), frozenset(part.model_fields_set), _frozen(dict(part), in_settings=True)
    if isinstance(part, Mapping):
        return dict, _frozen(list(part.items()), in_settings)
    if isinstance(part, list | tuple):
        return tuple(_frozen(item, in_settings) for item in part)
    if type(part) is np.ndarray and part.dtype.kind != "O" and not in_settings:
        return part.dtype.str, part.shape, hashlib.sha256(part.tobytes()).digest()
    return part if isinstance(part, Identity) else Identity(part)
