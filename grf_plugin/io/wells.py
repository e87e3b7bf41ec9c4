"""RMS ASCII wells and blocked wells."""

from __future__ import annotations

import re

from grf_plugin.errors import GrfError
from grf_plugin.io.cells import parse_number
from grf_plugin.io.rows import numbered_lines
from grf_plugin.io.tables import Table, columns_of

_LAYOUT = "An RMS well has a version, a type, its name and position, and the number of logs, on a line each"


def parse_well(text: str) -> tuple[str, Table]:
    """The well's name, and a table of X, Y, Z and its logs."""
    lines = numbered_lines(text)
    # The type's line is sometimes blank, so look for the count instead of counting lines.
    at = next(
        (n for n in range(2, min(8, len(lines))) if re.fullmatch(r"\s*[0-9]{1,5}[\s,;]*", lines[n][1])), None
    )
    if at is None:
        raise GrfError(f"this is not an RMS well. {_LAYOUT}. For a table use 'points'")
    count, words = int(re.sub(r"[\s,;]", "", lines[at][1])), lines[at - 1][1].replace(";", " ").split()
    for _ in range(3):  # x, y and the kelly bushing follow the name
        if len(words) > 1 and parse_number(words[-1].replace(",", ".")) is not None:
            words.pop()
    logs = lines[at + 1 : at + 1 + count]
    names = [re.split(r"[\s,;]", line.strip())[0] for _, line in logs]
    if len(logs) < count or any(parse_number(name) is not None for name in names):
        raise GrfError(
            f"line {lines[at][0]} promises {count} logs, but fewer names follow. Correct the number"
        )
    return " ".join(words), columns_of(["X", "Y", "Z", *names], lines[at + 1 + count :])
