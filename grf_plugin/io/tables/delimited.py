"""CSV and its kin, where the header has to be found among titles, units and totals."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from grf_plugin.errors import GrfError
from grf_plugin.io.tables.cells import count_numbers
from grf_plugin.io.tables.columns import Table, bare
from grf_plugin.io.tables.rows import (
    SEPARATORS,
    Line,
    Row,
    find_separator,
    numbered_row,
    remark,
    require_full_rows,
    split,
    table_of_rows,
    with_numbered_rows,
)

_TOTAL = re.compile(r"(.+ )?totalt?:?", re.IGNORECASE)
_STATISTIC = re.compile(
    r"(sum|(.+ )?average|avg|mean|(gjennom)?snitt|median|min(imum)?|max(imum)?|count"
    r"|st(an)?d(ard)?\.? ?(dev(iation)?)?)[.:]?",
    re.IGNORECASE,
)


def parse_delimited(lines: list[Line], comments: list[Line], separator: str | None = None) -> Table:
    """The table in delimited text, less titles and totals. The header and any missing separator are found."""
    lines = [line for line in lines if not re.fullmatch(r'"?sep=."?', line[1].strip())]
    numbered = _like_rows(comments, lines)
    lines = sorted(lines + numbered) if numbered else lines
    separator = separator or find_separator(lines)
    rows = split(lines, separator)
    at, first, width = _find_layout(rows)
    if at is None:
        above = [comment for comment in comments if comment[0] < rows[first][0]]
        header = _commented_header(above[-1], separator, width) if above else None
        comments = [comment for comment in comments if not header or comment != above[-1]]
        header = header or [str(n + 1) for n in range(max(len(row) for _, row in rows[first : first + 50]))]
        header_line, titles, under = 0, rows[:first], []
    else:
        (header_line, header), titles, under = rows[at], rows[:at], rows[at + 1 : first]
    undecided = {line for line, _ in numbered}
    body = [row for row in rows[first:] if row[0] not in undecided]
    below = [comment for comment in comments if comment[0] > header_line]
    body, on_comments = with_numbered_rows(header, body, below, separator)
    body, totals = _without_totals(body, header)
    # Between spaces no cell is empty, so it is unknown which value a short row lacks.
    if separator == " ":
        require_full_rows(body, header)
    titles = [row for row in titles if row[0] not in undecided]
    titles = sorted([*titles, *((line, []) for line, _ in comments if line < header_line)])
    remarks = (
        *remark("skipped as a title or comment", titles),
        *remark("under the header skipped as units or text", under),
        *on_comments,
        *remark("skipped as totals or statistics", totals),
    )
    units = under[0][1] if under and (separator != " " or len(under[0][1]) == len(header)) else ()
    return table_of_rows(header, body, remarks, units)


def _like_rows(comments: list[Line], lines: list[Line]) -> list[Line]:
    """The comments such as '#1,25,0.2' that are as wide as other lines. They may be all the data there are."""
    found = set()
    for separator in SEPARATORS if comments else ():
        widths = {len(row) for _, row in split(lines[:30] + lines[-1:], separator)}
        for comment in comments:
            row = numbered_row(comment[1], separator)
            if count_numbers(row[1:]) and (len(row) in widths or not lines):
                found.add(comment)
    return sorted(found)


def _find_layout(rows: list[Row]) -> tuple[int | None, int, int]:
    """The positions of the header, if any, and of the first row of data; and the data's usual width."""
    numeric = list(itertools.islice((n for n, (_, row) in enumerate(rows) if _is_data(row)), 50))
    numeric = numeric or [n for n, (_, row) in enumerate(rows) if count_numbers(row)]
    if not numeric:
        raise GrfError("the table has no row of numbers")
    widths = Counter(len(rows[n][1]) for n in numeric)
    width = max(widths, key=lambda width: (widths[width], width))
    # A title may hold numbers too, but it is seldom as wide as the data.
    body = next(n for n in numeric if len(rows[n][1]) == width)
    if (at := _find_header(rows[:body], width)) is None:
        return None, numeric[0], width
    return at, next(n for n in range(at + 1, body + 1) if count_numbers(rows[n][1])), width


def _filled(row: Sequence[str]) -> int:
    return sum(map(bool, row))


def _is_data(row: Sequence[str]) -> bool:
    count = count_numbers(row)
    return count > 1 or 2 * count >= _filled(row)


def _find_header(rows: list[Row], width: int) -> int | None:
    """Among titles, names and units, the row that is most like names for `width` columns."""

    def merit(n: int) -> tuple[bool, bool, int]:
        row = rows[n][1]
        has_axes = len({bare(cell) for cell in row} & set("xyzijk")) > 1
        return has_axes, len(row) == width, _filled(row)

    worded = (n for n, (_, row) in enumerate(rows) if not _is_data(row) and _filled(row) >= min(2, width))
    return max(worded, key=merit, default=None)


def _commented_header(comment: Line, separator: str, width: int) -> list[str] | None:
    """The names in a comment just above the numbers, where numpy.savetxt writes them; or None."""
    line, text = comment
    if not (names := text.strip().lstrip("# ")):
        return None
    [(_, row)] = split([(line, names)], separator)
    return row if len(row) == width and not count_numbers(row) else None


def _without_totals(rows: list[Row], header: Sequence[str]) -> tuple[list[Row], list[Row]]:
    """The rows of data, and those that sum up the table or a part of it."""
    data: list[Row] = []
    totals: list[Row] = []
    for line, row in reversed(rows):
        label = next(filter(None, row), "")
        # Total is a company too, so in the middle of a table a complete row with that word is data.
        is_total = _TOTAL.fullmatch(label) and (not data or _filled(row) < _filled(header))
        is_summary = (is_total or _STATISTIC.fullmatch(label)) and row != header
        (totals if is_summary else data).append((line, row))
    return (data[::-1], totals[::-1]) if data else (rows, [])
