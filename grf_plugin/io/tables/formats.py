"""Tells the formats of tables in text apart, and reads Geo-EAS, xtgeo's points and what Petrel exports."""

from __future__ import annotations

import itertools
import re
from dataclasses import replace

from grf_plugin.errors import GrfError
from grf_plugin.io.tables.cells import count_numbers
from grf_plugin.io.tables.columns import PETREL_SUFFIX, Table, is_position
from grf_plugin.io.tables.delimited import parse_delimited
from grf_plugin.io.tables.rows import Line, columns_of, comment_lines, join_quoted, numbered_lines, remark
from grf_plugin.io.wells.las import is_las, parse_las
from grf_plugin.model.base import fold

MAX_TABLE_BYTES = 200e6
_ATTRIBUTE = re.compile(r"(float|int|integer|discrete|string)\s+(\S.*)", re.IGNORECASE)
_UNDEFINED = -99.0
_TYPED_NAME = re.compile(r"(float|double|int|bool|string|date|datetime)\s*[,;\t]\s*(.+)", re.IGNORECASE)
_LINES_BEFORE_HEADER = 5  # Petrel writes one, the version


def parse_table(text: str) -> Table:
    """The table in a text, which may be LAS, Petrel points, Geo-EAS, xtgeo points or delimited."""
    text = join_quoted(text)
    lines, comments = numbered_lines(text), comment_lines(text)
    if not lines and not comments:
        raise GrfError("the table is empty")
    if is_las(lines):
        return parse_las(lines, comments)
    return (
        petrel_points(lines, comments)
        or _geoeas(lines, comments)
        or _xtgeo_points(lines, comments)
        or parse_delimited(lines, comments)
    )


def _geoeas(lines: list[Line], comments: list[Line]) -> Table | None:
    """The table if this is Geo-EAS: a title, which may be blank; the number of columns; their names."""
    for start in (1, 0, 2):
        count = re.match(r"\s*([0-9]{1,4})(\s|[,;]*$)", lines[start][1]) if start < len(lines) else None
        if count and int(count[1]):
            names = [line.strip(' \t,;"') for _, line in lines[start + 1 : start + 1 + int(count[1])]]
            numeric = any(count_numbers(name.replace(";", " ").split()[:1]) for name in names)
            if len(names) == int(count[1]) and not numeric:
                below = [comment for comment in comments if comment[0] > lines[start][0]]
                table = columns_of(names, lines[start + 1 + len(names) :], below)
                return as_petrel_export(table, lines[start - 1][1]) if start else table
    return None


def _xtgeo_points(lines: list[Line], comments: list[Line]) -> Table | None:
    """The table if these are xtgeo's points: a line such as 'Float PORO' for each column after X, Y and Z."""
    matches = itertools.takewhile(bool, (_ATTRIBUTE.fullmatch(line.strip()) for _, line in lines))
    attributes = [(match[1].lower(), match[2]) for match in matches if match]
    if not attributes:
        return None
    table = columns_of(["X", "Y", "Z", *(name for _, name in attributes)], lines[len(attributes) :], comments)
    kinds = {column: kind for column, (kind, _) in enumerate(attributes, 3)}
    return replace(
        table,
        codes={column: {} for column, kind in kinds.items() if kind == "discrete"},
        integers=frozenset(column for column, kind in kinds.items() if kind.startswith("int")),
    )


def _content(line: str) -> str:
    return line.strip(' \t,;"')


def petrel_points(lines: list[Line], comments: list[Line]) -> Table | None:
    """The table in Petrel's points with attributes or well tops. None if the text has another format.

    Between BEGIN HEADER and END HEADER, a line such as 'X' or 'FLOAT,PORO' for each column.
    """
    words = [fold(_content(line)) for _, line in lines[: _LINES_BEFORE_HEADER + 1]]
    if "begin header" not in words:
        return None
    begin = words.index("begin header")
    end = next((n for n in range(begin, len(lines)) if fold(_content(lines[n][1])) == "end header"), None)
    if end is None or end == begin + 1:
        raise GrfError(
            f"line {lines[begin][0]}: BEGIN HEADER needs the columns' names and END HEADER. Export the file again"
        )
    names: list[str] = []
    integers = set()
    for _, line in lines[begin + 1 : end]:
        typed = _TYPED_NAME.fullmatch(_content(line))
        if typed and typed[1].lower() in ("int", "bool"):
            integers.add(len(names))
        names.append(typed[2] if typed else _content(line))
    table = columns_of(names, lines[end + 1 :], [line for line in comments if line[0] > lines[end][0]])
    titles = [lines[n] for n in range(begin) if not words[n].startswith("version")]
    remarks = remark("skipped as a title", titles) + table.remarks
    return _with_undefined(replace(table, integers=frozenset(integers), remarks=remarks))


def as_petrel_export(table: Table, title: str) -> Table:
    """A Geo-EAS table by Petrel's rules if Petrel wrote it, and otherwise as it is."""
    if not fold(_content(title)).startswith("petrel:"):
        return table
    names = [PETREL_SUFFIX.sub("", name) for name in table.names]
    return _with_undefined(replace(table, names=names, has_foreign_indices=True))


def _with_undefined(table: Table) -> Table:
    """The table with -99 as undefined, except in positions: an elevation of -99 is an elevation."""
    return table.with_missing(_UNDEFINED, [n for n, name in enumerate(table.names) if not is_position(name)])
