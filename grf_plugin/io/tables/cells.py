"""The numbers in a table's cells, whatever their decimal and thousands marks."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from grf_plugin.errors import GrfError

UNCALCULATED = "formula that Excel has not calculated"
_EMPTY = {"", "-", "--", "–", "—", ".", "?"}
_EMPTY |= {"na", "n/a", "n.a.", "#n/a", "#i/t", "<na>", "nan", "null", "none", "undef", "undefined"}
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([ed][+-]?[0-9]+)?")
_DECIMAL = re.compile(r"[+-]?[0-9]*(?P<mark>[.,])[0-9]+([eEdD][+-]?[0-9]+)?")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}(?P<mark>[.,])[0-9]{3}")
# One mark between all the groups and another before the decimals, or 1 234.567 would be a million.
_GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}(?P<group>[ .,'’\u2009\u202f])[0-9]{3}((?P=group)[0-9]{3})*"
    r"((?!(?P=group))(?P<mark>[.,])[0-9]*)?"
)


def parse_number(text: str) -> float | None:
    """A plain or Fortran number such as 1.0d21; None if it is neither."""
    text = text.strip().lower().replace("−", "-")
    return float(text.replace("d", "e")) if _NUMBER.fullmatch(text) else None


def is_label(cell: str) -> bool:
    """Whether a cell names something. A spreadsheet's errors, such as #REF!, do not."""
    if cell.lower() in _EMPTY or cell.startswith("#") or cell == UNCALCULATED:
        return False
    return any(letter.isalpha() for letter in cell) and not count_numbers([cell])


def count_numbers(cells: Iterable[str]) -> int:
    """How many of the cells are numbers, with any decimal or thousands mark."""
    return sum(
        parse_number(cell.replace(",", ".")) is not None or bool(_GROUPED.fullmatch(cell)) for cell in cells
    )


class Notation:
    """The decimal and thousands marks that a table's unambiguous cells use. They settle what 1,234 means."""

    def __init__(self, cells: Iterable[str]) -> None:
        self.decimal: set[str] = set()
        self.thousands: set[str] = set()
        for cell in cells:
            cell = cell.replace("−", "-")
            if _EITHER.fullmatch(cell):
                continue
            if grouped := _GROUPED.fullmatch(cell):
                self.thousands.add(grouped["group"])
            if (match := grouped or _DECIMAL.fullmatch(cell)) and match["mark"]:
                self.decimal.add(match["mark"])

    @property
    def is_plain(self) -> bool:
        """Whether a point is always a decimal point."""
        return "," not in self.decimal and "." not in self.thousands

    def convert(self, cell: str, line: int, column: str) -> float:
        """The number in a cell, or NaN if it is empty. `line` and `column` are for messages."""
        if cell.lower() in _EMPTY:
            return math.nan
        text = cell.replace("−", "-")
        if either := _EITHER.fullmatch(text):
            mark = either["mark"]
            if self.decimal == {".", ","} - {mark} and mark in self.thousands:
                text = text.replace(mark, "")
            elif not (self.is_plain if mark == "." else self.decimal == {","}):
                raise GrfError(
                    f"line {line}: '{cell}' in column {column} may be a decimal or a thousand. "
                    "Write the table's numbers as 1234.5"
                )
        elif grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped["group"], "")
        if (number := parse_number(text.replace(",", "."))) is None:
            raise GrfError(
                f"line {line}: '{cell[:40]}' in column {column} is not a number. Correct it, or leave it empty"
            )
        return number
