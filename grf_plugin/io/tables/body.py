"""The rows under a header: which are data, what is said of the others, and their numbers."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence

import numpy as np

from grf_plugin.errors import GrfError, listing
from grf_plugin.io.tables.cells import Notation, count_numbers, is_label
from grf_plugin.io.tables.columns import Table
from grf_plugin.io.tables.positions import is_position
from grf_plugin.io.tables.rows import Line, Row, find_separator, numbered_row, split
from grf_plugin.numerics.arrays import Array


def remark(what: str, lines: Sequence[Line | Row]) -> tuple[str, ...]:
    """A remark for the notes, such as 'lines 3, 7 skipped as comments'. Empty if there are no lines."""
    if not lines:
        return ()
    listed = listing((number for number, _ in lines), 3)
    return (f"line{'s' * (len(lines) > 1)} {listed} {what}",)


def _too_few(line: int, row: Sequence[str], names: Sequence[str]) -> GrfError:
    return GrfError(
        f"line {line} has {len(row)} values for {len(names)} columns. "
        "Complete it (-999 means undefined), and put quotes round a name with a space"
    )


def require_full_rows(rows: Sequence[Row], names: Sequence[str]) -> None:
    """Refuse the first row that has fewer values than there are columns."""
    for line, row in rows:
        if len(row) < len(names):
            raise _too_few(line, row, names)


def columns_of(names: Sequence[str], lines: list[Line], comments: Sequence[Line] = ()) -> Table:
    """The table in the lines under a header that has been read. Each row needs a value for every name."""
    separator = find_separator(lines or list(comments), len(names))
    rows = split(lines, separator)
    require_full_rows(rows, names)
    rows, remarks = with_numbered_rows(names, rows, comments, separator)
    return table_of_rows(names, rows, remarks)


def with_numbered_rows(
    names: Sequence[str], rows: list[Row], comments: Sequence[Line], separator: str
) -> tuple[list[Row], tuple[str, ...]]:
    """Add the lines that only look like comments, because they start with a label such as #1."""
    numbered = [
        (line, row)
        for line, text in comments
        if len(row := numbered_row(text, separator)) == len(names) and count_numbers(row[1:])
    ]
    if numbered and not _may_hold_labels(names[0], rows):
        numbered = []  # rows that someone has commented out
    taken = {line for line, _ in numbered}
    skipped = [comment for comment in comments if comment[0] not in taken]
    remarks = remark("read as data, despite the #", numbered) + remark("skipped as comments", skipped)
    return sorted(rows + numbered) if numbered else rows, remarks


def _may_hold_labels(name: str, rows: list[Row]) -> bool:
    """Whether the first column may name the samples, rather than measure something."""
    cells = [row[0] for _, row in rows if row[0]]
    if is_position(name):
        return False
    if not cells or count_numbers(cells) < len(cells):
        return True
    return not name.isdecimal() and all(re.fullmatch("[0-9]+", cell) for cell in cells)


def table_of_rows(
    names: Sequence[str], rows: list[Row], remarks: tuple[str, ...] = (), units: Sequence[str] = ()
) -> Table:
    """The table of rows that are already split into cells. Repeated headers are skipped."""
    header = list(names)
    if repeated := [(line, row) for line, row in rows if row[: len(names)] == header]:  # joined files
        remarks += remark("skipped as a repeated header", repeated)
        rows = [(line, row) for line, row in rows if row[: len(names)] != header]
    for line, row in rows:
        if any(row[len(names) :]):
            raise GrfError(
                f"line {line} has {len(row)} values for {len(names)} columns. "
                "Check the separator, the decimal mark and the header"
            )

    @functools.cache
    def notation() -> Notation:
        return Notation(cell for _, row in rows[:2000] for cell in row)

    @functools.cache
    def require_column(number: int) -> None:
        for line, row in rows:
            if len(row) <= number or (len(row) < len(names) and all(row) and len(row) < len(rows[0][1])):
                raise _too_few(line, row, names)

    def read(number: int) -> Array:
        require_column(number)
        cells, marks = [row[number] for _, row in rows], notation()
        if marks.is_plain and "_" not in "".join(cells):  # float() takes 1_2 for 12
            try:
                return np.array([float(cell) for cell in cells])
            except ValueError:
                pass
        return np.array([marks.convert(row[number], line, names[number]) for line, row in rows])

    def read_labels(number: int) -> list[float | str]:
        require_column(number)
        return [
            row[number] if is_label(row[number]) else notation().convert(row[number], line, names[number])
            for line, row in rows
        ]

    return Table(names, read, units[: len(names)], remarks, read_labels=read_labels)
