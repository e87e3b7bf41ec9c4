"""CSV, Geo-EAS and xtgeo point files, as people save them."""

from __future__ import annotations

import functools
import itertools
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from grf_plugin.errors import GrfError, unknown
from grf_plugin.grids.objects import is_xtgeo
from grf_plugin.io.cells import Notation, count_numbers
from grf_plugin.io.rows import Line, Row, find_separator, join_quoted, numbered_lines, split
from grf_plugin.model.base import fold
from grf_plugin.numerics.arrays import Array

MAX_TABLE_BYTES = 200e6
_ATTRIBUTE = re.compile(r"(float|int|discrete|string)\s+(\S.*)", re.IGNORECASE)
_SUMMARY = re.compile(r"((grand )?totalt?|sum|average|mean|(gjennom)?snitt):?", re.IGNORECASE)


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
    frame = (
        frame.get_dataframe()
        if is_xtgeo(frame, "Points", "Polygons", "Well", "Wells", "Grid", "GridProperties", "RegularSurface")
        else frame
    )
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


def parse_table(text: str) -> Table:
    text = join_quoted(text)
    lines = numbered_lines(text)
    if not lines:
        raise GrfError("the table is empty")
    return _geoeas(lines) or _xtgeo_points(lines) or _delimited(lines, text)


def columns_of(names: Sequence[str], lines: list[Line]) -> Table:
    """Rows under a header that has been read, with as many values as `names`."""
    rows = split(lines, find_separator(lines, len(names)))
    for line, row in rows:
        if len(row) < len(names):
            raise _too_few(line, row, names)
    return _table(names, rows)


def _geoeas(lines: list[Line]) -> Table | None:
    """A title, which may be blank; the number of columns; their names."""
    for start in (1, 0, 2):
        count = re.match(r"\s*([0-9]{1,4})(\s|[,;]*$)", lines[start][1]) if start < len(lines) else None
        if count and int(count[1]):
            names = [line.strip(' \t,;"') for _, line in lines[start + 1 : start + 1 + int(count[1])]]
            numeric = any(count_numbers(name.replace(";", " ").split()[:1]) for name in names)
            if len(names) == int(count[1]) and not numeric:
                return columns_of(names, lines[start + 1 + len(names) :])
    return None


def _xtgeo_points(lines: list[Line]) -> Table | None:
    """A line such as 'Float PORO' for each column after X, Y and Z."""
    matches = itertools.takewhile(bool, (_ATTRIBUTE.fullmatch(line.strip()) for _, line in lines))
    names = [match[2] for match in matches if match]
    return columns_of(["X", "Y", "Z", *names], lines[len(names) :]) if names else None


def _delimited(lines: list[Line], text: str) -> Table:
    lines = [line for line in lines if not re.fullmatch(r'"?sep=."?', line[1].strip())]
    separator = find_separator(lines)
    rows = split(lines, separator)
    numeric = list(itertools.islice((n for n, (_, row) in enumerate(rows) if _is_data(row)), 50))
    numeric = numeric or [n for n, (_, row) in enumerate(rows) if count_numbers(row)]
    if not numeric:
        raise GrfError("the table has no row of numbers")
    widths = Counter(len(rows[n][1]) for n in numeric)
    width = max(widths, key=lambda width: (widths[width], width))
    # A title may hold numbers too, but it is seldom as wide as the data.
    body = next(n for n in numeric if len(rows[n][1]) == width)
    if (at := _find_header(rows[:body], width)) is None:
        first = numeric[0]
        header = _commented_header(text, rows[first][0], separator, width)
        header = header or [str(n + 1) for n in range(max(widths))]
    else:
        header, first = rows[at][1], next(n for n in range(at + 1, body + 1) if count_numbers(rows[n][1]))
    # Between spaces no cell is empty, so it is unknown which value a short row lacks.
    for line, row in rows[first:] if separator == " " else ():
        if len(row) < len(header) and not _is_summary(row):
            raise _too_few(line, row, header)
    end = len(rows)
    while end > first + 1 and _is_summary(rows[end - 1][1]):
        end -= 1
    return _table(header, rows[first:end])


def _filled(row: Sequence[str]) -> int:
    return sum(map(bool, row))


def _is_data(row: Sequence[str]) -> bool:
    count = count_numbers(row)
    return count > 1 or 2 * count >= _filled(row)


def _is_summary(row: Sequence[str]) -> bool:
    return bool(_SUMMARY.fullmatch(next(filter(None, row), "")))


def _find_header(rows: list[Row], width: int) -> int | None:
    """Among titles, names and units, the row that is most like names for `width` columns."""

    def merit(n: int) -> tuple[bool, bool, int]:
        row = rows[n][1]
        has_axes = len({_bare(cell) for cell in row} & set("xyzijk")) > 1
        return has_axes, len(row) == width, _filled(row)

    worded = (n for n, (_, row) in enumerate(rows) if not _is_data(row) and _filled(row) >= min(2, width))
    return max(worded, key=merit, default=None)


def _commented_header(text: str, first_line: int, separator: str, width: int) -> list[str] | None:
    """numpy.savetxt writes the names as a comment just above the numbers."""
    above = "\n".join(text.split("\n", first_line)[: first_line - 1]).rstrip().rpartition("\n")[2].strip()
    if not above.startswith("#") or not (names := above.lstrip("# ")):
        return None
    [(_, row)] = split([(first_line - 1, names)], separator)
    return row if len(row) == width and not count_numbers(row) else None


def _too_few(line: int, row: Sequence[str], names: Sequence[str]) -> GrfError:
    return GrfError(
        f"line {line} has {len(row)} values for {len(names)} columns. "
        "Complete it (-999 means undefined), and put quotes round a name with a space"
    )


def _table(names: Sequence[str], rows: list[Row]) -> Table:
    header = list(names)
    rows = [(line, row) for line, row in rows if row[: len(names)] != header]  # files that were joined
    for line, row in rows:
        if any(row[len(names) :]):
            raise GrfError(
                f"line {line} has {len(row)} values for {len(names)} columns. "
                "Check the separator, the decimal mark and the header"
            )

    @functools.cache
    def notation() -> Notation:
        return Notation(cell for _, row in rows[:2000] for cell in row)

    def read(number: int) -> Array:
        for line, row in rows:
            if len(row) <= number or (len(row) < len(names) and all(row) and len(row) < len(rows[0][1])):
                raise _too_few(line, row, names)
        cells, marks = [row[number] for _, row in rows], notation()
        if marks.is_plain and "_" not in "".join(cells):  # float() takes 1_2 for 12
            try:
                return np.array([float(cell) for cell in cells])
            except ValueError:
                pass
        return np.array([marks.convert(row[number], line, names[number]) for line, row in rows])

    return Table(names, read)
