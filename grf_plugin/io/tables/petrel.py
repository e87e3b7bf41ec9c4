"""What Petrel exports: points with attributes, well tops, and properties in GSLIB's format."""

from __future__ import annotations

import re
from dataclasses import replace

from grf_plugin.errors import GrfError
from grf_plugin.io.tables.body import columns_of, remark
from grf_plugin.io.tables.columns import PETREL_SUFFIX, Table
from grf_plugin.io.tables.positions import is_position
from grf_plugin.io.tables.rows import Line
from grf_plugin.model.base import fold

_UNDEFINED = -99.0
_TYPED_NAME = re.compile(r"(float|double|int|bool|string|date|datetime)\s*[,;\t]\s*(.+)", re.IGNORECASE)
_LINES_BEFORE_HEADER = 5  # Petrel writes one, the version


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
