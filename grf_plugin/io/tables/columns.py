"""A table of named columns, whatever it was read from, and how a name finds its column."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from grf_plugin.data.samples import UnknownColumnError
from grf_plugin.errors import GrfError, listing, unknown
from grf_plugin.model.base import fold
from grf_plugin.numerics.arrays import Array

PETREL_SUFFIX = re.compile(r"\s+unit1\s+scale1$", re.IGNORECASE)
_LAST_BRACKET = re.compile(r"\s*[(\[][^(\[]*[)\]]$")


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns. `read(n)` converts column n only when it is needed, so others may hold any text."""

    names: Sequence[str]
    read: Callable[[int], Array]
    units: Sequence[str] = ()  # what a row under the names says of each column
    remarks: tuple[str, ...] = ()  # on the lines that were skipped, or could have been
    codes: Mapping[int, Mapping[int, str]] = field(default_factory=dict)  # of columns declared discrete
    integers: frozenset[int] = frozenset()  # columns declared to hold whole numbers, which may be codes
    well: str | None = None  # the name, if this is a well's logs
    has_foreign_indices: bool = False  # its program does not count cells as the grid file does
    read_labels: Callable[[int], Sequence[float | str]] | None = None  # as `read`, but words stay words

    def caption(self, column: int) -> str:
        """A column's name, with its unit in brackets if a row of units gives one."""
        unit = self.units[column].strip("()[]") if column < len(self.units) else ""
        return f"{self.names[column]} ({unit})" if unit else self.names[column]

    def listing(self) -> str:
        """The columns' names, for a message."""
        return listing(self.names)

    def with_missing(self, code: float, columns: Sequence[int]) -> Table:
        """A table in which `code` is undefined in these columns."""

        def read(column: int) -> Array:
            values = self.read(column)
            return np.where(values == code, np.nan, values) if column in columns else values

        def read_labels(column: int) -> Sequence[float | str]:
            cells = self.read_labels(column) if self.read_labels else self.read(column).tolist()
            return [np.nan if cell == code and column in columns else cell for cell in cells]

        return replace(self, read=read, read_labels=read_labels)

    def find(self, wanted: str | None, usual: Sequence[str] = ()) -> int | None:
        """The column named or numbered `wanted`; if that is None, one with a usual name, if any."""
        for name in usual if wanted is None else [wanted]:
            if found := self.matches(name):
                return self.only(found, name)
        if wanted is None:
            return None
        if re.fullmatch("[0-9]{1,6}", wanted) and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        raise UnknownColumnError(unknown("column", wanted, self.names))

    def matches(self, name: str) -> list[int]:
        """The columns that fit a name best. One side may leave out a bracket, but two must agree."""
        for same in (str, fold, _letters):
            if found := [n for n, own in enumerate(self.names) if same(own) == same(name)]:
                return found
        if found := [n for n, own in enumerate(self.names) if bare(own) == _letters(name)]:
            return found
        alike = [n for n, own in enumerate(self.names) if bare(own) == bare(name)]
        if found := [n for n in range(len(self.units)) if _letters(self.caption(n)) == _letters(name)]:
            return found
        return alike if all(_letters(self.caption(n)) == bare(name) for n in alike) else []

    def only(self, found: Sequence[int], meaning: str) -> int:
        """The one column in `found`. Several are refused, as each could be `meaning`."""
        if len(found) == 1:
            return found[0]
        first, second = found[:2]
        if self.caption(first) == self.caption(second):
            raise GrfError(
                f"columns {first + 1} and {second + 1} are both named '{self.names[first]}'. Give a number"
            )
        raise GrfError(
            f"both '{self.caption(first)}' and '{self.caption(second)}' could be {meaning}. Name one in full"
        )


def _letters(name: str) -> str:
    """A name without the signs between words, and with one kind of bracket."""
    return re.sub(r"[\s_*:-]", "", PETREL_SUFFIX.sub("", fold(name))).replace("[", "(").replace("]", ")")


def bare(name: str) -> str:
    """A column's name for loose matching: without case, signs between words, or a last unit in brackets."""
    return _letters(_LAST_BRACKET.sub("", fold(name)))
