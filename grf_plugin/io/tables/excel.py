"""One sheet of an Excel workbook, by the same rules as a CSV file saved from it."""

from __future__ import annotations

import contextlib
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from grf_plugin.errors import GrfError, listing, require_extra, unknown
from grf_plugin.findings import library_warnings_ignored
from grf_plugin.io.tables.cells import UNCALCULATED
from grf_plugin.io.tables.columns import Table
from grf_plugin.io.tables.delimited import parse_delimited
from grf_plugin.io.tables.formats import MAX_TABLE_BYTES
from grf_plugin.io.tables.rows import comment_lines, numbered_lines
from grf_plugin.model.base import fold
from grf_plugin.numerics.memory import format_bytes

MAX_CELLS = 5_000_000  # openpyxl reads some 100,000 a second
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MEND = "Save it as .xlsx without a password, or as CSV"


def is_workbook(path: Path) -> bool:
    """Whether a file starts as an Excel workbook does, old or new."""
    try:
        with path.open("rb") as file:
            return file.read(4) in (_ZIP, _OLD_EXCEL)
    except OSError:  # whoever reads it as text reports this
        return False


def read_sheet(path: Path, sheet: str | None, how_to_choose: str) -> Table:
    """The table in the named sheet, or in the only one that holds anything."""
    with _workbook(path, results=True) as results, _workbook(path, results=False) as formulas:
        filled = [page.title for page in formulas.worksheets if _holds_something(page)]
        title = _choose(sheet, filled, how_to_choose)
        text = "\n".join(_lines(results[title], formulas[title]))
    table = parse_delimited(numbered_lines(text), comment_lines(text), ";")
    others = [name for name in filled if name != title]
    which = f"sheet {title}" + f", not {listing(others, 10)}" * bool(others)
    return replace(table, remarks=(which, *table.remarks))


@contextlib.contextmanager
def _workbook(path: Path, results: bool) -> Iterator[Any]:
    """Open a workbook with the saved results of formulas, or with the formulas themselves."""
    openpyxl = require_extra("openpyxl", "tables")
    try:
        with path.open("rb") as file, library_warnings_ignored("openpyxl"):  # they are of styles, not cells
            if (size := sum(part.file_size for part in zipfile.ZipFile(file).infolist())) > MAX_TABLE_BYTES:
                raise GrfError(
                    f"it unpacks to {format_bytes(size)}; the limit is {format_bytes(MAX_TABLE_BYTES)}. "
                    "Save the sheet as CSV"
                )
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=results)
            for page in workbook.worksheets:
                page.reset_dimensions()  # some programs state too few rows
            yield workbook
    except (GrfError, MemoryError):
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each have their own
        raise GrfError(f"it cannot be read as an Excel workbook ({str(error)[:100]}). {_MEND}") from None


def _rows(page: Any) -> Iterator[Any]:
    count = 0
    for row in page.iter_rows():
        if (count := count + max(len(row), 1)) > MAX_CELLS:
            raise GrfError(f"sheet {page.title} has over {MAX_CELLS:,} cells, the limit. Save it as CSV")
        yield row


def _holds_something(page: Any) -> bool:
    return any(cell.value is not None for row in _rows(page) for cell in row)


def _choose(sheet: str | None, titles: list[str], how_to_choose: str) -> str:
    if not titles:
        raise GrfError("the workbook is empty")
    if sheet is None:
        if len(titles) > 1:
            raise GrfError(f"it has the sheets {listing(titles)}. {how_to_choose}")
        return titles[0]
    for same in (str, fold):
        for title in titles:
            if same(title) == same(sheet):
                return title
    raise GrfError(unknown("sheet", sheet, titles))


def _lines(results: Any, formulas: Any) -> list[str]:
    """A line for each row, so that messages give Excel's row numbers."""
    rows = []
    for saved, typed in zip(_rows(results), _rows(formulas), strict=True):
        cells = [_text(result, formula) for result, formula in zip(saved, typed, strict=True)]
        while cells and not cells[-1]:
            cells.pop()
        rows.append(cells)
    width = max(map(len, rows))
    if width * sum(map(bool, rows)) > MAX_CELLS:
        raise GrfError(f"sheet {results.title} spans over {MAX_CELLS:,} cells, the limit. Remove stray ones")
    return [";".join(row + [""] * (width - len(row))) if row else "" for row in rows]


def _text(result: Any, formula: Any) -> str:
    value = result.value
    if value is None:
        is_unsaved = formula.data_type == "f" and result.data_type == "n"
        return UNCALCULATED if is_unsaved else ""
    if isinstance(value, float):
        # With an exponent, 1.234 cannot be taken for a thousand.
        return repr(value) if "e" in repr(value) else f"{value!r}e0"
    text = " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if ";" in text or '"' in text else text
