"""From a table's text to rows of cells, each with its line number."""

from __future__ import annotations

import contextlib
import csv
import re
from collections import Counter
from typing import TypeAlias

from grf_plugin.errors import GrfError
from grf_plugin.io.tables.cells import count_numbers

Line: TypeAlias = tuple[int, str]
Row: TypeAlias = tuple[int, list[str]]

SEPARATORS = (";", "\t", "|", " ", ",")
_COMMENT = re.compile(r"\s*#(?!N/A|I/T|[A-Z/0]+[!?][,;\t])")  # a spreadsheet's error codes are cells
_LABEL = re.compile(r"\s*#[0-9][\w.-]*([\s,;|]|$)")  # not #15/9-19, a well that is commented out
_OPENS_QUOTE = re.compile(r'(^|[,;\t])"([^"]|"")*$')
_CLOSES_QUOTE = re.compile(r'([^"]|"")*"([,;\t]|$)')
_MOST_LINES_IN_CELL = 20


def numbered_lines(text: str) -> list[Line]:
    """The lines that hold something, with their numbers."""
    return [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(' \t\f,;"|') and not _COMMENT.match(line)
    ]


def comment_lines(text: str) -> list[Line]:
    """The lines that start with #, which `numbered_lines` leaves out."""
    if "#" not in text:
        return []
    return [(number, line) for number, line in enumerate(text.split("\n"), 1) if _COMMENT.match(line)]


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
