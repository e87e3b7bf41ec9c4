"""What the package has to say of a job, and the one place where that becomes a warning or a line of the log."""

from __future__ import annotations

import contextlib
import functools
import logging
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import Any, Literal, NamedTuple

from grf_plugin.errors import AccuracyWarning, GrfWarning, listing

log = logging.getLogger("grf_plugin")

Kind = Literal["note", "doubt", "warning", "inaccuracy"]
"""A note is worth knowing. A doubt is a note that the report flags. The other two are warnings, and flags."""

_CATEGORIES = {"warning": GrfWarning, "inaccuracy": AccuracyWarning}
_NOT_CALLERS = ("grf_plugin", "pydantic", "contextlib", "functools")  # the last three call us back


class RegionName(NamedTuple):
    """A region as the user knows it. `number` counts the Gaussian fields behind a facies field, from 1."""

    zone: str
    facies: str | None = None
    number: int | None = None

    @property
    def parts(self) -> list[str]:
        """Such as ["zone Upper", "facies SAND"]."""
        return [f"{word} {own}" for word, own in zip(("zone", "facies", "field"), self, strict=True) if own]

    def __str__(self) -> str:
        return ", ".join(self.parts)


class Place(NamedTuple):
    """What a finding is about: a field, a file or a simulator; and in a field, perhaps only some regions."""

    subject: str = ""
    regions: tuple[RegionName, ...] = ()


class Finding(NamedTuple):
    """One thing to tell the user. Code goes by its kind and place; the text is for people alone."""

    kind: Kind
    place: Place
    text: str

    @property
    def is_warning(self) -> bool:
        """Whether it is raised as a Python warning."""
        return self.kind in _CATEGORIES

    def __str__(self) -> str:
        place = (self.place.subject, listing(self.place.regions, 3, "; "))
        named = (", " if self.is_warning else ": ").join(filter(None, place))
        return f"{named}: {self.text}" if named else self.text


def merged(findings: Iterable[Finding]) -> list[Finding]:
    """With one finding for all the regions of a field that have the same."""
    regions: dict[tuple[Kind, str, str], tuple[RegionName, ...]] = {}
    for kind, place, text in findings:
        regions[kind, place.subject, text] = regions.get((kind, place.subject, text), ()) + place.regions
    return [Finding(kind, Place(subject, own), text) for (kind, subject, text), own in regions.items()]


def _show(finding: Finding) -> None:
    """A warning points at the line that called the package. No registry keeps it from a second call."""
    if not finding.is_warning:
        log.info("%s", finding)
        return
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_CALLERS:
        frame = frame.f_back
    line = frame.f_code.co_filename, frame.f_lineno, frame.f_globals.get("__name__", "")
    warnings.warn_explicit(str(finding), _CATEGORIES[finding.kind], *line)


_receiver: ContextVar[Callable[[Finding], None]] = ContextVar("receiver of findings", default=_show)


def emit(*findings: Finding) -> None:
    """Show findings to the user, unless this thread is collecting them."""
    for finding in findings:
        _receiver.get()(finding)


def warn(text: str, subject: object = "", kind: Kind = "warning") -> None:
    """Emit a warning about a Place, or about a whole field, file or simulator."""
    emit(Finding(kind, subject if isinstance(subject, Place) else Place(str(subject)), text))


def note(text: str, subject: object = "") -> None:
    """Emit a note, in the same way."""
    warn(text, subject, "note")


@contextlib.contextmanager
def _received_by(receive: Callable[[Finding], None]) -> Iterator[None]:
    token = _receiver.set(receive)
    try:
        yield
    finally:
        _receiver.reset(token)


@contextlib.contextmanager
def collected() -> Iterator[list[Finding]]:
    """Gather what this thread emits inside the block, and show none of it."""
    found: list[Finding] = []
    with _received_by(found.append):
        yield found


@contextlib.contextmanager
def held_back() -> Iterator[None]:
    """Emit the block's findings at its end. If it fails, its error is all that the user need read."""
    with collected() as found:
        yield
    emit(*found)


def once_each() -> contextlib.AbstractContextManager[None]:
    """Inside the block, drop a finding that it has emitted already."""
    return _received_by(functools.cache(_receiver.get()))


@contextlib.contextmanager
def library_warnings_ignored(module: str = "", message: str = "") -> Iterator[None]:
    """Silence what another library warns of inside the block. The patterns are those of `warnings.filterwarnings`.

    It takes out just the filter that it puts in. `catch_warnings` restores the whole list, and so leaves
    another thread's filters behind.
    """
    filters: Any = warnings.filters
    filters.insert(0, own := ("ignore", re.compile(message), Warning, re.compile(module), 0))
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):  # the user has reset the filters meanwhile
            filters.remove(own)
