"""RMS ASCII wells and blocked wells, one to a file or stacked."""

from __future__ import annotations

import bisect
import re
from dataclasses import replace

from grf_plugin.errors import GrfError
from grf_plugin.io.tables.cells import parse_number
from grf_plugin.io.tables.columns import Table
from grf_plugin.io.tables.numeric import numeric_table
from grf_plugin.io.tables.rows import Line, columns_of, comment_lines, numbered_lines
from grf_plugin.io.wells.las import is_las, parse_las

_LAYOUT = "An RMS well has a version, a type, its name and position, and the number of logs, on a line each"
_VERSION = re.compile(r"\s*[0-9]([.,][0-9]+)?[\s,;]*")
_COUNT = re.compile(r"\s*([0-9]{1,5})[\s,;]*")
_LOG = re.compile(r"\s*(?P<name>[^\s,;]*(\s[(\[][^)\]]*[)\]])?)(?P<rest>.*)", re.DOTALL)


def parse_wells(text: str) -> list[Table]:
    """The wells in an RMS or LAS file; none in another format. An RMS well's first columns are X, Y and Z."""
    lines, comments = numbered_lines(text), comment_lines(text)
    if is_las(lines):
        return [parse_las(lines, comments)]
    wells: list[Table] = []
    start = 0
    while start < len(lines) and (found := _find_count(lines, start)):
        at, count = found
        body = at + 1 + count
        # A row has three values or more, so a lone number is the version of the next well.
        end = next((n for n in range(body, len(lines)) if _VERSION.fullmatch(lines[n][1])), len(lines))
        first = bisect.bisect(comments, lines[start]) if start else 0
        last = bisect.bisect(comments, lines[end]) if end < len(lines) else len(comments)
        wells.append(_well(lines[at - 1 : end], count, comments[first:last]))
        start = end
    return wells


def _find_count(lines: list[Line], start: int) -> tuple[int, int] | None:
    """Where the number of logs is, and that number. The type's line is sometimes blank, so it is looked for."""
    for at in range(start + 2, min(start + 8, len(lines))):
        if count := _COUNT.fullmatch(lines[at][1]):
            return at, int(count[1])
    if start:
        raise GrfError(f"line {lines[start][0]} is neither a full row nor the start of a well. {_LAYOUT}")
    if _VERSION.fullmatch(lines[0][1]):
        raise GrfError(f"this is not an RMS well. {_LAYOUT}")
    return None


def _well(lines: list[Line], count: int, comments: list[Line]) -> Table:
    """The table of one RMS well, whose `lines` start with its name."""
    words = lines[0][1].replace(";", " ").split()
    for _ in range(3):  # x, y and the kelly bushing follow the name
        if len(words) > 1 and parse_number(words[-1].replace(",", ".")) is not None:
            words.pop()
    logs = [log for _, line in lines[2 : 2 + count] if (log := _LOG.match(line))]
    names = [log["name"] for log in logs]
    if len(logs) < count or any(parse_number(name) is not None for name in names):
        raise GrfError(
            f"line {lines[1][0]} promises {count} logs, but fewer names follow. Correct the number"
        )
    codes = {}
    for column, log in enumerate(logs, 3):
        kind, *pairs = re.findall(r"[^\s,;]+", log["rest"]) or [""]
        if kind.upper() == "DISC":
            codes[column] = _code_names(pairs)
    names, body = ["X", "Y", "Z", *names], lines[2 + count :]
    table = (None if comments else numeric_table(names, body)) or columns_of(names, body, comments)
    return replace(table, well=" ".join(words), codes=codes)


def _code_names(words: list[str]) -> dict[int, str]:
    """The names by code in '0 Shale 1 Coarse sand'.

    The word after a code belongs to its name, even if it is a number.
    """
    names: dict[int, list[str]] = {}
    name = ["before the first code"]
    for word in words:
        if name and re.fullmatch("-?[0-9]{1,10}", word):
            name = names[int(word)] = []
        else:
            name.append(word)
    return {code: " ".join(name) or str(code) for code, name in names.items()}
