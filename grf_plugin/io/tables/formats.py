"""Tables in text files, as people save them. Tells the formats apart, and reads Geo-EAS and xtgeo points."""

from __future__ import annotations

import itertools
import re
from dataclasses import replace

from grf_plugin.errors import GrfError
from grf_plugin.io.tables.body import columns_of
from grf_plugin.io.tables.cells import count_numbers
from grf_plugin.io.tables.columns import Table
from grf_plugin.io.tables.delimited import parse_delimited
from grf_plugin.io.tables.petrel import as_petrel_export, petrel_points
from grf_plugin.io.tables.rows import Line, comment_lines, join_quoted, numbered_lines
from grf_plugin.io.wells.las import is_las, parse_las

MAX_TABLE_BYTES = 200e6
_ATTRIBUTE = re.compile(r"(float|int|integer|discrete|string)\s+(\S.*)", re.IGNORECASE)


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
