"""A design table: a row for each realization, by its column REAL, and a column for each value that varies."""

from __future__ import annotations

import re

import numpy as np

from grf_plugin.data.samples import is_undefined
from grf_plugin.errors import GrfError, listing
from grf_plugin.io.tables.columns import Table

_USUAL = ("REAL", "REALIZATION", "IENS")
_PLAIN = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")


class Design:
    """The values in a design table. `names` has its columns, but for REAL."""

    def __init__(self, table: Table) -> None:
        if (column := table.find(None, _USUAL)) is None:
            raise GrfError(f"no column REAL among {table.listing()}. Add it, with each realization's number")
        self._table, self._rows = table, dict[int, int]()
        self.names = [name for n, name in enumerate(table.names) if n != column and name]
        for row, number in enumerate(table.read(column)):
            if not (number >= 0 and number.is_integer()):
                raise GrfError(
                    f"REAL is '{table.cells.texts(column)[row]}' in row {row + 1} under the header. "
                    "Give each row a realization's number, from 0"
                )
            if self._rows.setdefault(int(number), row) != row:
                raise GrfError(f"two rows have REAL {int(number)}. Keep one")

    @property
    def realizations(self) -> list[int]:
        """The numbers that have a row."""
        return sorted(self._rows)

    def column(self, name: str) -> str | None:
        """The heading of the column that a name means, if there is one."""
        found = self._table.matches(name)
        return self._table.names[self._table.only(found, f"<{name}>")] if found else None

    def value(self, name: str, realization: int) -> str:
        """One cell, as it would be typed in a job file."""
        if realization not in self._rows:
            raise GrfError(
                f"no row has REAL {realization}. Add one, or select realizations among those that "
                f"have a row ({listing(self.realizations, 10) or 'there are none'})"
            )
        row, (column,) = self._table.take(np.array([self._rows[realization]])), self._table.matches(name)
        (cell,), (text,) = row.read_labels(column), row.cells.texts(column)
        if isinstance(cell, str):
            return cell
        if is_undefined(np.array(cell)):
            raise GrfError(f"{name} has no value for REAL {realization}. Fill that cell in")
        # 007 and 0.10 stay as they are, since they may be part of a file's name.
        return (
            text if _PLAIN.fullmatch(text) and float(text) == cell else repr(float(cell)).removesuffix(".0")
        )
