"""The errors and warnings that a user can act on."""

from __future__ import annotations

import contextlib
import difflib
import importlib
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
        reason = next(iter(self.failures.values()))
        count = f"{len(self.failures)} of {self.args[1]}"
        return f"{count} realizations failed ({listing(self.failures, 20)}): {reason}. Run again to redo them"


class GrfWarning(UserWarning):
    """The run goes on, but not quite as asked."""


class AccuracyWarning(GrfWarning):
    """The field is less accurate than asked for. The message gives the figure."""


def and_more(first: object, total: int) -> str:
    """The first of so many things, and a count of the others."""
    return f"{first} and {total - 1:,} more" if total > 1 else str(first)


def listing(items: Iterable[object], most: int = 40, separator: str = ", ") -> str:
    """The first `most` items, and a count of the others."""
    names = [str(item) for item in items]
    shown = separator.join(names[:most]) + separator.strip(", ") * (len(names) > most)
    return and_more(shown, len(names) - most + 1)


def cell_name(cell: Iterable[int]) -> str:
    """Indices from 0 as users count them, such as "cell (1, 4, 2)"."""
    return f"cell ({', '.join(str(index + 1) for index in cell)})"


def unknown(kind: str, name: object, known: Iterable[object], meant: str | None = None) -> str:
    """Word a complaint about a name, with the one that is `meant` or else the nearest, and the choices."""
    names = [str(choice) for choice in known]
    folded = {choice.casefold(): choice for choice in names}
    nearest = difflib.get_close_matches(str(name).casefold()[:200], folded, n=1)
    meant = meant or (folded[nearest[0]] if nearest else None)
    hint = f" Did you mean '{meant}'?" if meant else ""
    return f"unknown {kind} '{str(name)[:200]}'.{hint} Choose from: {listing(names) or '(there are none)'}"


@contextlib.contextmanager
def about(subject: object) -> Iterator[None]:
    """Say in front of any error inside the block which file, field or zone it concerns."""
    try:
        yield
    except GrfError as error:
        error.args = (f"{subject}: {error}",)
        raise


def require_extra(module: str, extra: str) -> Any:
    """Import a module that comes with one of the package's extras, or say how to install that."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise GrfError(
            f"this needs {module}, from the '{extra}' extra. In a clone of grf-plugin, run: pip install '.[{extra}]'"
        ) from None
