"""LAS well logs. lasio reads the header, but not the rows: it fills or shifts those of the wrong width."""

from __future__ import annotations

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np

from grf_plugin.data.samples import is_undefined
from grf_plugin.errors import GrfError, require_extra
from grf_plugin.io.tables.cells import parse_number
from grf_plugin.io.tables.columns import Table
from grf_plugin.io.tables.numeric import numeric_table
from grf_plugin.io.tables.positions import FROM_RIG, FROM_SEA
from grf_plugin.io.tables.rows import Line, Row, remark, require_full_rows, split, table_of_rows
from grf_plugin.io.wells.heads import header_table

MAX_CURVES = 1000  # lasio's time grows as their square
_SEPARATORS = {"COMMA": ",", "TAB": "\t"}
_HEADER = ("V", "W", "C")  # version, well and curves
_NO_SAMPLES = ("P", "O")  # parameters and other remarks
_NUMBER_ITEM = re.compile(r"\s*(?P<name>\w+)\s*\.(?P<unit>[^\s:]*)\s+(?P<value>[-+0-9.,eE]+)\s*(:|$)")
_HEAD_ITEMS = {
    "X": ("X", "XCOORD", "XWELL", "XLOC", "X_COORD"),
    "Y": ("Y", "YCOORD", "YWELL", "YLOC", "Y_COORD"),
    "KB": ("EREF", "EKB", "KB", "RKB", "EDF", "DF"),  # the elevation that the log counts from goes first
}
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
    remarks = (
        *remark("skipped as comments", [comment for comment in comments if comment[0] > start]),
        *(f"section {title} not read" for title in others),
    )
    if (table := numeric_table(names, body, _units(header))) is None:
        rows = split(body, _SEPARATORS.get(_item(header.version, "DLM").upper(), " "))
        if _item(header.version, "WRAP").upper() == "YES":
            rows = _unwrap(rows, len(names))
        require_full_rows(rows, names)
        table = table_of_rows(names, rows, units=_units(header))
    head = _head([*sections.get("W", ()), *sections.get("P", ())], parse_number(_item(header.well, "NULL")))
    table = replace(table, well=_well_name(header.well, sections.get("W", [])), head=head)
    table = replace(table, remarks=remarks + table.remarks)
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
        if "~" in line and (title := re.match(r"\s*~\s*([^\s|]*)", line)):
            name, current = title[1].upper(), []
            is_las3 = re.search("_(DATA|DEFINITION|PARAMETER)", name)
            letter = _LAS3_SECTIONS.get(name, "") if is_las3 else name[:1]
            if letter == "P":  # a log of several runs may have several
                current = sections.setdefault(letter, current)
            elif letter in sections:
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


def _well_name(section: Any, lines: list[Line]) -> str:
    """WELL, or else UWI. lasio turns a name such as 12.10 into a number, so such a one is read from its line."""
    key = "WELL" if _item(section, "WELL") else "UWI"
    if (number := parse_number(name := _item(section, key))) is None:
        return name
    own = (line.partition(".")[2] for _, line in lines if line.partition(".")[0].strip().upper() == key)
    return next(
        (word for line in own for word in re.split(r"[\s:]+", line) if parse_number(word) == number), name
    )


def _head(lines: list[Line], null: float | None) -> Table | None:
    """The well's position and datum. Parameters are often malformed, so lasio does not get to refuse them."""
    items = {}
    for _, line in reversed(lines):
        if (match := _NUMBER_ITEM.match(line)) and (value := parse_number(match["value"].replace(",", "."))):
            items[match["name"].upper()] = value, match["unit"]  # and 0 stands for not known
    known = {
        name: item for name, item in items.items() if item[0] != null and not is_undefined(np.array(item[0]))
    }
    found = {role: [known[name] for name in names if name in known] for role, names in _HEAD_ITEMS.items()}
    return header_table({role: own[0] for role, own in found.items() if own})


def _units(header: Any) -> list[str]:
    """The unit of each curve; for a depth, with what its description says that it is."""
    units = []
    for number, curve in enumerate(header.curves):
        said = " ".join(re.findall(r"[a-z]+", curve.descr.lower()))
        is_index = number == 0 and re.fullmatch("DEPTH?", curve.mnemonic)
        is_vertical = curve.mnemonic == "TVD" or (is_index and re.search("tvd|true vertical|sub ?sea", said))
        kind = ["TVD" if is_vertical else "MD"] if is_index else []
        if is_vertical and (FROM_RIG.search(said) or FROM_SEA.search(said)):
            kind.append("RKB" if FROM_RIG.search(said) else "SS")
        units.append(" ".join([curve.unit, *kind]).strip())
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
