"""CSV, Geo-EAS and xtgeo point files, as people save them."""

from __future__ import annotations

import csv
import functools
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from grf_plugin.errors import GrfError, unknown
from grf_plugin.model.base import Array, fold

MAX_TABLE_BYTES = 200e6
_EMPTY = {
    "",
    "-",
    "--",
    "–",
    "—",
    ".",
    "?",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "<na>",
    "nan",
    "null",
    "none",
    "undef",
    "undefined",
}
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([ed][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[ .,'’\u202f][0-9]{3})+([.,][0-9]*)?")
_ATTRIBUTE = re.compile(r"(float|int|discrete|string)\s+(\S.*)", re.IGNORECASE)


def parse_number(text: str) -> float | None:
    """A plain or Fortran number such as 1.0d21; None if it is neither."""
    text = text.strip().lower().replace("−", "-")
    return float(text.replace("d", "e")) if _NUMBER.fullmatch(text) else None


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns. `read(n)` converts column n only when it is needed, so others may hold any text."""

    names: Sequence[str]
    read: Callable[[int], Array]

    def find(self, wanted: str | None, usual: Sequence[str] = ()) -> int | None:
        """The column named or numbered `wanted`; if that is None, one with a usual name, if any."""
        for name in usual if wanted is None else [wanted]:
            for same in (str, fold, _bare):
                found = [n for n, own in enumerate(self.names) if same(own) == same(name)]
                if len(found) > 1:
                    raise GrfError(
                        f"columns {found[0] + 1} and {found[1] + 1} are both named '{name}'. Give a number"
                    )
                if found:
                    return found[0]
        if wanted is None:
            return None
        if re.fullmatch("[0-9]{1,6}", wanted) and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        raise GrfError(unknown("column", wanted, self.names))


def _bare(name: str) -> str:
    """Without a unit in brackets or the signs between words."""
    return re.sub(r"[\s_*:-]", "", re.sub(r"\s*[(\[][^(\[]*[)\]]$", "", fold(name)))


def table_of(frame: Any) -> Table:
    """From a DataFrame, xtgeo points, a mapping of columns, or an array."""
    frame = frame.get_dataframe() if hasattr(frame, "get_dataframe") else frame
    if isinstance(frame, np.ndarray):
        frame = dict(enumerate(frame.reshape(len(frame), -1).T, 1))
    if not hasattr(frame, "keys"):
        raise GrfError(f"a table is a file's name, a DataFrame or xtgeo points, not {type(frame).__name__}")
    keys = list(frame.keys())

    def read(number: int) -> Array:
        try:
            return np.array(frame[keys[number]], float).reshape(-1)
        except (TypeError, ValueError):
            raise GrfError(f"column '{keys[number]}' does not hold numbers") from None

    return Table([str(key) for key in keys], read)


def numbered_lines(text: str) -> list[tuple[int, str]]:
    """The lines that hold something, with their numbers."""
    lines = enumerate(text.split("\n"), 1)
    return [
        (number, line)
        for number, line in lines
        if line.strip(' \t,;"|') and not line.lstrip().startswith("#")
    ]


def parse_table(text: str) -> Table:
    lines = numbered_lines(text)
    if not lines:
        raise GrfError("the table is empty")
    for start in (1, 0, 2):  # Geo-EAS: a title, which may be blank; the number of columns; their names
        count = re.match(r"\s*([0-9]{1,4})(\s|[,;]*$)", lines[start][1]) if start < len(lines) else None
        if count and int(count[1]):
            names = [line.strip(" \t,;") for _, line in lines[start + 1 : start + 1 + int(count[1])]]
            if len(names) == int(count[1]) and all(
                _count_numbers(name.replace(";", " ").split()[:1]) == 0 for name in names
            ):
                return columns_of(names, lines[start + 1 + len(names) :])
    attributes: list[str] = []
    while len(attributes) < len(lines) and (match := _ATTRIBUTE.fullmatch(lines[len(attributes)][1].strip())):
        attributes.append(match[2])
    if attributes:
        return columns_of(["X", "Y", "Z", *attributes], lines[len(attributes) :])
    rows = _split([line for line in lines if not re.fullmatch(r'"?sep=."?', line[1].strip())])
    first = next(
        (
            n
            for n, (_, row) in enumerate(rows)
            if 2 * _count_numbers(row) >= len([c for c in row if c]) or _count_numbers(row) > 1
        ),
        len(rows),
    )
    if first == len(rows):
        raise GrfError("the table has no row of numbers")
    header = max(
        (row for _, row in rows[:first]), key=lambda row: len([cell for cell in row if cell]), default=[]
    )
    width = max(len(row) for _, row in rows[first : first + 50])
    if len([cell for cell in header if cell]) < min(2, width):
        header = [str(n + 1) for n in range(width)]
    return _table(header, rows[first:])


def columns_of(names: Sequence[str], lines: list[tuple[int, str]]) -> Table:
    """Rows under a header that has been read, with as many values as `names`."""
    rows = _split(lines, len(names))
    for line, row in rows:
        if len(row) < len(names):
            raise GrfError(
                f"line {line} has {len(row)} values, not {len(names)}. Complete it; -999 means undefined"
            )
    return _table(names, rows)


def _count_numbers(row: Sequence[str]) -> int:
    return sum(
        parse_number(cell.replace(",", ".")) is not None or bool(_GROUPED.fullmatch(cell)) for cell in row
    )


def _split(lines: list[tuple[int, str]], width: int | None = None) -> list[tuple[int, list[str]]]:
    """Split at the separator that gives the most rows of numbers with one width, or with `width`."""

    def cut(separator: str, chosen: list[tuple[int, str]]) -> list[tuple[int, list[str]]]:
        rows = []
        for number, line in chosen:
            if separator == " " and '"' not in line:
                rows.append((number, line.split()))
                continue
            line = line.replace("\t", " ").strip() if separator == " " else line
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error as error:
                raise GrfError(f"line {number} cannot be split into values ({error})") from None
            rows.append((number, [cell.strip() for cell in cells]))
        return rows

    def merit(separator: str) -> tuple[int, bool]:
        rows = [row for _, row in cut(separator, lines[:30] + lines[30:][-30:])]
        widths = Counter(len(row) for row in rows if _count_numbers(row) >= min(2, len(row)))
        usual, count = widths.most_common(1)[0] if widths else (0, 0)
        headed = any(len(row) == usual and not _count_numbers(row) for row in rows)
        return (count if usual == (width or usual) else 0) + headed, usual > 1

    return cut(max((";", "\t", "|", " ", ","), key=merit), lines)


def _table(names: Sequence[str], rows: list[tuple[int, list[str]]]) -> Table:
    rows = [
        (line, row) for line, row in rows if row[: len(names)] != list(names)
    ]  # a header that is repeated
    for line, row in rows:
        if any(row[len(names) :]):
            raise GrfError(
                f"line {line} has {len(row)} values for {len(names)} columns. Check the separator and the header"
            )

    @functools.cache
    def decimal_marks() -> set[str]:
        """The marks that are certainly decimal somewhere in the table."""
        cells = (
            cell
            for _, row in rows[:2000]
            for cell in row
            if not re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell)
        )
        return {
            match[1]
            for cell in cells
            if (match := re.fullmatch(r"[+-]?[\d ]*([.,])\d+([eE][+-]?\d+)?", cell))
        }

    def convert(line: int, cell: str, name: str) -> float:
        if cell.lower() in _EMPTY:
            return np.nan
        text, grouped = cell, _GROUPED.fullmatch(cell)
        if grouped and re.fullmatch(r"[+-]?\d+[.,]\d{3}", cell):  # 1,234 is either
            if decimal_marks() != {cell[-4]} and (cell[-4] == "," or "," in decimal_marks()):
                raise GrfError(
                    f"line {line}: '{cell}' in column {name} may be a decimal or a thousand. Write it as 1234.5"
                )
        elif grouped:
            text = re.sub(r"[^\d+-]", "", cell[: len(cell) - len(grouped[1] or "")]) + (grouped[1] or "")
        if (number := parse_number(text.replace(",", "."))) is None:
            raise GrfError(
                f"line {line}: '{cell[:40]}' in column {name} is not a number. Correct it, or leave it empty"
            )
        return number

    def read(number: int) -> Array:
        for line, row in rows:
            if len(row) <= number or (len(row) < len(names) and all(row) and len(row) < len(rows[0][1])):
                raise GrfError(
                    f"line {line} has {len(row)} values for {len(names)} columns. Complete it; -999 means undefined"
                )
        cells = [row[number] for _, row in rows]
        if "," not in decimal_marks() and "_" not in "".join(cells):
            try:
                return np.array([float(cell) for cell in cells])
            except ValueError:
                pass
        return np.array([convert(line, row[number], names[number]) for line, row in rows])

    return Table(names, read)
