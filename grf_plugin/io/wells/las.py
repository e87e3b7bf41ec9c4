"""LAS well logs. lasio reads the header, but not the rows: it fills or shifts those of the wrong width."""

from __future__ import annotations

import io
import re
from dataclasses import replace
from typing import Any

from grf_plugin.errors import GrfError, require_extra
from grf_plugin.io.tables.cells import parse_number
from grf_plugin.io.tables.columns import Table
from grf_plugin.io.tables.rows import Line, Row, remark, require_full_rows, split, table_of_rows

MAX_CURVES = 1000  # lasio's time grows as their square
_SEPARATORS = {"COMMA": ",", "TAB": "\t"}
_HEADER = ("V", "W", "C")  # version, well and curves
_NO_SAMPLES = ("P", "O")  # parameters and other remarks
_LAS3_SECTIONS = {"LOG_DEFINITION": "C", "LOG_DATA": "A", "LOG_PARAMETER": "P", "ASCII_DATA": "A"}


def is_las(lines: list[Line]) -> bool:
    """Whether the first line opens a LAS file's version, well or curve section."""
    return bool(lines) and lines[0][1].lstrip().upper().startswith(("~V", "~W", "~C"))


def parse_las(lines: list[Line], comments: list[Line]) -> Table:
    """The logs of one well in a LAS file, with NaN for its NULL value."""
    sections, others = _sections(lines)
    header = _read_header(sections)
    names = [str(curve.mnemonic) for curve in header.curves]
    (start, _), *body = sections["A"]
    rows = split(body, _SEPARATORS.get(_item(header.version, "DLM").upper(), " "))
    if _item(header.version, "WRAP").upper() == "YES":
        rows = _unwrap(rows, len(names))
    require_full_rows(rows, names)
    remarks = (
        *remark("skipped as comments", [comment for comment in comments if comment[0] > start]),
        *(f"section {title} not read" for title in others),
    )
    table = replace(table_of_rows(names, rows, remarks, _units(header)), well=_item(header.well, "WELL"))
    if not (null := _item(header.well, "NULL")):
        return table
    if (code := parse_number(null)) is None:
        raise GrfError(f"NULL is '{null[:40]}', which is not a number. Correct it")
    return table.with_missing(code, range(len(names)))


def _sections(lines: list[Line]) -> tuple[dict[str, list[Line]], list[str]]:
    """The lines of the sections that we read, by letter and with the title first; and the others' titles."""
    sections: dict[str, list[Line]] = {}
    others: list[str] = []
    current: list[Line] = []
    for number, line in lines:
        if title := re.match(r"\s*~\s*([^\s|]*)", line):
            name, current = title[1].upper(), []
            is_las3 = re.search("_(DATA|DEFINITION|PARAMETER)", name)
            letter = _LAS3_SECTIONS.get(name, "") if is_las3 else name[:1]
            if letter in sections:
                raise GrfError(f"line {number} starts a second ~{letter} section. Give each log its own file")
            if letter in (*_HEADER, "A"):
                sections[letter] = current
            elif letter not in _NO_SAMPLES:
                others.append(f"~{title[1][:40]}")
        current.append((number, line))
    for letter, content in (("C", "curves"), ("A", "data")):
        if len(sections.get(letter, ())) < 2:
            raise GrfError(f"this LAS file has no {content} under ~{letter}. Export it again")
    return sections, others


def _read_header(sections: dict[str, list[Line]]) -> Any:
    lasio = require_extra("lasio", "tables")
    kept: list[Line] = []
    for letter in filter(sections.__contains__, _HEADER):
        (start, _), *items = sections[letter]
        if len(items) > MAX_CURVES:
            raise GrfError(
                f"section ~{letter} has {len(items):,} lines; the limit is {MAX_CURVES:,}. Export fewer curves"
            )
        kept += [(start, f"~{letter}"), *items]
    try:
        # As a stream, because lasio takes a string for a file's name or an address.
        return lasio.read(io.StringIO("".join(f"{line}\n" for _, line in kept)), ignore_data=True)
    except Exception as error:  # lasio raises many kinds
        if at := re.match(r"Line ([0-9]+) ", str(error)):
            number, line = kept[int(at[1]) - 1]
            raise GrfError(
                f"line {number}: '{line.strip()[:40]}' is not of the form NAME.UNIT VALUE : TEXT. Correct it"
            ) from None
        raise GrfError(f"the LAS header cannot be read ({error}). Check VERS, WRAP and DLM") from None


def _item(section: Any, name: str) -> str:
    return str(section[name].value).strip() if name in section else ""


def _units(header: Any) -> list[str]:
    """The unit of each curve. The first curve is the depth along the hole, unless it says otherwise."""
    units = [str(curve.unit) for curve in header.curves]
    index = header.curves[0]
    if re.fullmatch("DEPTH?", index.mnemonic):
        is_vertical = re.search("tvd|true vertical", index.descr, re.IGNORECASE)
        units[0] = f"{units[0]} {'TVD' if is_vertical else 'MD'}".strip()
    return units


def _unwrap(rows: list[Row], width: int) -> list[Row]:
    """Join the lines of each depth. If depths stand alone on their lines, that shows up a lost value."""
    joined: list[Row] = []
    for line, row in rows:
        if joined and len(joined[-1][1]) < width:
            joined[-1][1].extend(row)
        elif len(rows[0][1]) == 1 and len(row) > 1:
            raise GrfError(f"line {line} should hold a depth alone. Check the number of values above it")
        else:
            joined.append((line, list(row)))
    return joined
