"""The errors and warnings that a user can act on."""

from __future__ import annotations

import contextlib
import difflib
import importlib
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any


class GrfError(Exception):
    """Bad input. The message says what is wrong and how to mend it."""


class RunError(RuntimeError):
    """Some realizations failed, and the others are done. `failures` gives the reason for each."""

    def __init__(self, failures: Mapping[int, str], total: int) -> None:
        super().__init__(failures, total)
        self.failures = dict(sorted(failures.items()))

    def __str__(self) -> str:
        numbers = ", ".join(map(str, list(self.failures)[:20])) + ", ..." * (len(self.failures) > 20)
        reason = next(iter(self.failures.values()))
        count = f"{len(self.failures)} of {self.args[1]}"
        return f"{count} realizations failed ({numbers}): {reason}. Run again to redo them"


class GrfWarning(UserWarning):
    """The run goes on, but not quite as asked."""


class AccuracyWarning(GrfWarning):
    """The field is less accurate than asked for. The message gives the figure."""


def warn(message: str, category: type[GrfWarning] = GrfWarning) -> None:
    warnings.warn(message, category, stacklevel=3)


def unknown(kind: str, name: object, known: Iterable[object], meant: str | None = None) -> str:
    """Word a complaint about a name, with the one that is `meant` or else the nearest, and the choices."""
    names = [str(choice) for choice in known]
    folded = {choice.casefold(): choice for choice in names}
    nearest = difflib.get_close_matches(str(name).casefold()[:200], folded, n=1)
    meant = meant or (folded[nearest[0]] if nearest else None)
    hint = f" Did you mean '{meant}'?" if meant else ""
    listed = ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
    return f"unknown {kind} '{str(name)[:200]}'.{hint} Choose from: {listed or '(there are none)'}"


@contextlib.contextmanager
def about(subject: object) -> Iterator[None]:
    """Say in front of any error inside the block which file, field or zone it concerns."""
    try:
        yield
    except GrfError as error:
        raise GrfError(f"{subject}: {error}") from None


@contextlib.contextmanager
def warnings_if_successful() -> Iterator[None]:
    """Hold warnings back to the end of the block. If it fails, its error is all that the user need read."""
    with warnings.catch_warnings(record=True) as held:
        warnings.simplefilter("always", GrfWarning)
        yield
    for warning in held:
        warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)


def require_extra(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise GrfError(
            f"this needs {module}, from the '{extra}' extra. In a clone of grf-plugin, run: pip install '.[{extra}]'"
        ) from None
