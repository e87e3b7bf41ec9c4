"""From a table's text to rows of cells with their line numbers, and from those to columns of numbers."""

from __future__ import annotations

import contextlib
import csv
import re
from collections import Counter
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from grf_plugin.errors import GrfError, listing
from grf_plugin.io.tables.cells import Notation, count_numbers, is_label
from grf_plugin.io.tables.columns import Table, is_position
from grf_plugin.numerics.arrays import Array

Line: TypeAlias = tuple[int, str]
Row: TypeAlias = tuple[int, list[str]]

SEPARATORS = (";", "\t", "|", " ", ",")
_COMMENT = re.compile(r"\s*#(?!N/A|I/T|[A-Z/0]+[!?][,;\t])")  # a spreadsheet's error codes are cells
_LABEL = re.compile(r"\s*#[0-9][\w.-]*([\s,;|]|$)")  # not #15/9-19, a well that is commented out
_OPENS_QUOTE = re.compile(r'(^|[,;\t])"([^"]|"")*$')
_CLOSES_QUOTE = re.compile(r'([^"]|"")*"([,;\t]|$)')
_MOST_LINES_IN_CELL = 20
_ROWS_FOR_NOTATION = 2000  # enough to meet a number whose marks leave no doubt


def numbered_lines(text: str) -> list[Line]:
    """The lines that hold something, with their numbers."""
    return [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(' \t\f,;"|') and not ("#" in line and _COMMENT.match(line))
    ]


def comment_lines(text: str) -> list[Line]:
    """The lines that start with #, which `numbered_lines` leaves out."""
    if "#" not in text:
        return []
    return [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if "#" in line and _COMMENT.match(line)
    ]


def numbered_row(comment: str, separator: str) -> list[str]:
    """The cells of a line whose first cell is a label such as #1. Empty for other comments."""
    if not _LABEL.match(comment):
        return []
    with contextlib.suppress(GrfError):
        row = _cells(0, comment, separator)
        return row if _LABEL.fullmatch(row[0]) else []
    return []


def join_quoted(text: str) -> str:
    """Put a cell with line breaks on one line. Blank lines take their place, so line numbers hold."""
    lines = text.split("\n")
    for n, line in enumerate(lines):
        if line.count('"') % 2 and _OPENS_QUOTE.search(line):
            ahead = range(n + 1, min(n + _MOST_LINES_IN_CELL, len(lines)))
            end = next((m for m in ahead if lines[m].count('"') % 2), None)
            if end and _CLOSES_QUOTE.match(lines[end]):
                lines[n : end + 1] = [" ".join(lines[n : end + 1])] + [""] * (end - n)
    return "\n".join(lines)


def find_separator(lines: list[Line], width: int | None = None) -> str:
    """The separator that gives the most rows of numbers with one width, or with `width`."""

    def merit(separator: str, least: int) -> tuple[int, bool, bool]:
        rows = [row for _, row in split(lines[:30] + lines[30:][-30:], separator)]
        widths = Counter(len(row) for row in rows if count_numbers(row) >= min(least, len(row)))
        usual, count = widths.most_common(1)[0] if widths else (0, 0)
        headed = any(len(row) == usual and not count_numbers(row) for row in rows)
        leftover = any(cell.endswith((",", ";")) for row in rows if count_numbers(row) for cell in row)
        return (count if usual == (width or usual) else 0) + headed, usual > 1, not leftover

    # Rows with a single number among words decide only if there are no better ones.
    least = 2 if any(merit(separator, 2)[0] for separator in SEPARATORS) else 1
    return max(SEPARATORS, key=lambda separator: merit(separator, least))


def split(lines: list[Line], separator: str) -> list[Row]:
    """Each line as its number and its cells."""
    return [(number, _cells(number, line, separator)) for number, line in lines]


def _cells(number: int, line: str, separator: str) -> list[str]:
    if separator == " ":
        if "(" in line or "[" in line:  # a unit belongs to the name before it
            line = re.sub(r"(?<=[^\W\d]) (?=[(\[])", "", line)
        if '"' not in line:
            return line.split()
        line = line.replace("\t", " ").strip()
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error as error:
        raise GrfError(f"line {number} cannot be split into values ({error})") from None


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

    notation = Notation(cell for _, row in rows[:_ROWS_FOR_NOTATION] for cell in row)
    return Table(names, _TextCells(names, rows, notation), units[: len(names)], remarks)


class _TextCells:
    """Rows of text, with their line numbers for messages."""

    def __init__(self, names: Sequence[str], rows: list[Row], notation: Notation) -> None:
        self._names, self._rows, self._notation = names, rows, notation
        self._numbers: dict[int, Array] = {}

    def size(self, column: int = 0) -> int:
        """The number of rows."""
        return len(self._rows)

    def texts(self, column: int) -> list[str]:
        """A column as it is written. Rows may leave out empty cells at their end, if the first row does."""
        width, usual = len(self._names), len(self._rows[0][1]) if self._rows else 0
        for line, row in self._rows:
            if len(row) <= column or (len(row) < width and all(row) and len(row) < usual):
                raise _too_few(line, row, self._names)
        return [row[column] for _, row in self._rows]

    def numbers(self, column: int) -> Array:
        """A column as floats, with NaN where it is empty."""
        if column not in self._numbers:
            self._numbers[column] = self._convert(column)
        return self._numbers[column]

    def _convert(self, column: int) -> Array:
        cells = self.texts(column)
        if self._notation.is_plain and "_" not in "".join(cells):  # float() takes 1_2 for 12
            with contextlib.suppress(ValueError):
                return np.array([float(cell) for cell in cells])
        return np.array([self._number(line, row[column], column) for line, row in self._rows])

    def _number(self, line: int, cell: str, column: int) -> float:
        return self._notation.convert(cell, line, self._names[column])

    def labels(self, column: int) -> list[float | str]:
        """As `numbers`, but words stay words."""
        cells = zip(self._rows, self.texts(column), strict=True)
        return [cell if is_label(cell) else self._number(line, cell, column) for (line, _), cell in cells]

    def take(self, rows: Array) -> _TextCells:
        """The rows with these numbers."""
        return _TextCells(self._names, [self._rows[row] for row in rows], self._notation)
