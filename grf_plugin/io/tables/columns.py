"""A table of named columns, whatever it was read from, and how a name or a coordinate finds its column."""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from grf_plugin.data.samples import UnknownColumnError
from grf_plugin.errors import GrfError, listing, unknown
from grf_plugin.model.base import fold
from grf_plugin.numerics.arrays import Array

PETREL_SUFFIX = re.compile(r"\s+unit1\s+scale1$", re.IGNORECASE)
_LAST_BRACKET = re.compile(r"\s*[(\[][^(\[]*[)\]]$")
_CACHED = 4096  # names; a thousand wells have the same few columns, which are looked for again in each
USUAL = {
    "x": ("X", "X_UTME", "EAST", "EASTING", "XLOCATION", "XCOORD", "UTMX"),
    "y": ("Y", "Y_UTMN", "NORTH", "NORTHING", "YLOCATION", "YCOORD", "UTMY"),
    "z": ("Z", "Z_TVDSS", "TVDSS", "TVD_MSL", "TVD", "ZLOCATION", "ZCOORD", "DEPTH"),
    "i": ("I_INDEX", "I", "IX"),
    "j": ("J_INDEX", "J", "JY"),
    "k": ("K_INDEX", "K", "KZ"),
}


class Cells(Protocol):
    """The content of a table. A column is converted only when it is needed, so others may hold any text."""

    def size(self, column: int = 0) -> int:
        """The number of rows."""

    def numbers(self, column: int) -> Array:
        """A column as floats, with NaN where it is empty."""

    def labels(self, column: int) -> Sequence[float | str]:
        """As `numbers`, but words stay words."""

    def texts(self, column: int) -> Sequence[str]:
        """A column as it is written, such as the names of wells."""

    def take(self, rows: Array) -> Cells:
        """The rows with these numbers."""


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns, and what their source says of them.

    Attributes:
        units: What a row under the names says of each column.
        remarks: On the lines that were skipped, or could have been.
        codes: The names of the codes in each column that is declared discrete.
        integers: The columns declared to hold whole numbers, which may be codes.
        missing: The code of an undefined value, in the columns where the format has one.
        well: The name, if this is one well's logs or survey.
        axes: The columns of x, y and z, if the source's layout settles them.
        head: What the file's header says of the well's position and datum, as a table of one row.
        has_foreign_indices: Its program does not count cells as the grid file does.
    """

    names: Sequence[str]
    cells: Cells
    units: Sequence[str] = ()
    remarks: tuple[str, ...] = ()
    codes: Mapping[int, Mapping[int, str]] = field(default_factory=dict)
    integers: frozenset[int] = frozenset()
    missing: Mapping[int, float] = field(default_factory=dict)
    well: str | None = None
    axes: Sequence[int] | None = None
    head: Table | None = None
    has_foreign_indices: bool = False

    def read(self, column: int) -> Array:
        """A column as floats, with NaN where it is undefined."""
        values = self.cells.numbers(column)
        return np.where(values == self.missing.get(column, np.nan), np.nan, values)

    def read_labels(self, column: int) -> list[float | str]:
        """As `read`, but words stay words."""
        return [np.nan if cell == self.missing.get(column) else cell for cell in self.cells.labels(column)]

    def take(self, rows: Array) -> Table:
        """The rows with these numbers."""
        return replace(self, cells=self.cells.take(rows))

    def caption(self, column: int) -> str:
        """A column's name, with its unit in brackets if a row of units gives one."""
        unit = self.units[column].strip("()[]") if column < len(self.units) else ""
        return f"{self.names[column]} ({unit})" if unit else self.names[column]

    @functools.cached_property
    def _captions(self) -> list[str]:
        return [_letters(self.caption(column)) for column in range(len(self.units))]

    def listing(self) -> str:
        """The columns' names, for a message."""
        return listing(self.names)

    def with_missing(self, code: float, columns: Sequence[int]) -> Table:
        """A table in which `code` is undefined in these columns."""
        return replace(self, missing=dict.fromkeys(columns, code))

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
        for same in (str, _folded, _letters):
            if found := [n for n, own in enumerate(self.names) if same(own) == same(name)]:
                return found
        if found := [n for n, own in enumerate(self.names) if bare(own) == _letters(name)]:
            return found
        alike = [n for n, own in enumerate(self.names) if bare(own) == bare(name)]
        if found := [n for n, own in enumerate(self._captions) if own == _letters(name)]:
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


_folded = functools.lru_cache(_CACHED)(fold)


@functools.lru_cache(_CACHED)
def _letters(name: str) -> str:
    """A name without the signs between words, and with one kind of bracket."""
    return re.sub(r"[\s_*:-]", "", PETREL_SUFFIX.sub("", fold(name))).replace("[", "(").replace("]", ")")


@functools.lru_cache(_CACHED)
def bare(name: str) -> str:
    """A column's name for loose matching: without case, signs between words, or a last unit in brackets."""
    return _letters(_LAST_BRACKET.sub("", fold(name)))


def is_position(name: str) -> bool:
    """Whether a column's name is a usual one for a coordinate or a cell index."""
    return bare(name) in {bare(own) for names in USUAL.values() for own in names}


def require_equal_lengths(table: Table, columns: Sequence[int | None]) -> None:
    """Refuse columns with different numbers of values, as a dictionary's may have."""
    (first, count), *others = ((n, table.cells.size(n)) for n in columns if n is not None)
    for other, own in others:
        if own != count:
            raise GrfError(
                f"column '{table.names[other]}' has {own:,} values, and '{table.names[first]}' {count:,}. "
                "Give all the same number"
            )


def read_columns(table: Table, columns: Sequence[int | None], absent: float = np.nan) -> Array:
    """Columns side by side, with `absent` in place of one that is None."""
    require_equal_lengths(table, columns)
    read = [absent if column is None else table.read(column) for column in columns]
    return np.column_stack(np.broadcast_arrays(*read))


def columns_in_words(table: Table, chosen: Mapping[str, int | None]) -> tuple[str, ...]:
    """Remarks for a note: the column that was chosen for each role, and the lines that were skipped."""
    columns = (f"{role} = {table.caption(column)}" for role, column in chosen.items() if column is not None)
    return (f"columns {', '.join(columns)}", *table.remarks)
