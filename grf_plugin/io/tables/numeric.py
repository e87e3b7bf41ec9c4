"""The short cut for rows of nothing but plain numbers, as in most well logs: a tenth of the time and the memory."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from grf_plugin.io.tables.columns import Table
from grf_plugin.numerics.arrays import Array


def numeric_table(
    names: Sequence[str], lines: Sequence[tuple[int, str]], units: Sequence[str] = ()
) -> Table | None:
    """The table in lines that each hold a plain number for every name, between spaces. None for any others."""
    try:
        rows = np.loadtxt([text for _, text in lines], comments=None, ndmin=2) if lines else None
    except ValueError:
        return None
    if rows is None or rows.shape != (len(lines), len(names)):
        return None
    return Table(names, _NumberCells(rows), units)


class _NumberCells:
    """Numbers by row and column."""

    def __init__(self, rows: Array) -> None:
        self._rows = rows

    def size(self, column: int = 0) -> int:
        """The number of rows."""
        return len(self._rows)

    def numbers(self, column: int) -> Array:
        """One column."""
        return self._rows[:, column]

    def labels(self, column: int) -> list[float]:
        """The same, as there are no words."""
        return list(self._rows[:, column].tolist())

    def texts(self, column: int) -> list[str]:
        """A column as it could have been written."""
        return [f"{number:.15g}" for number in self.labels(column)]

    def take(self, rows: Array) -> _NumberCells:
        """The rows with these numbers."""
        return _NumberCells(self._rows[rows])
