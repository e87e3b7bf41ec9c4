"""The tables that a source names, and the wells in them, from files of any format or from objects."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

from grf_plugin.data.samples import Origin
from grf_plugin.errors import GrfError, about
from grf_plugin.grids.xtgeo_adapter import is_xtgeo
from grf_plugin.io.input_files import InputFiles
from grf_plugin.io.tables.columns import Table
from grf_plugin.io.tables.excel import is_workbook, read_sheet
from grf_plugin.io.tables.formats import parse_table
from grf_plugin.io.tables.frames import table_of
from grf_plugin.io.tables.positions import interval_columns, md_column, named_axes
from grf_plugin.io.tables.selection import WELL, by_well
from grf_plugin.io.text import existing_file, find_file, find_matches
from grf_plugin.io.wells.rms import parse_wells
from grf_plugin.io.wells.surveys import parse_traces

OWN_FILE = "Save the one that is meant as its own file"


def read_table(files: InputFiles, source: Any, sheet: str | None, how_to_choose: str) -> tuple[str, Table]:
    """One table, and its label. `how_to_choose` is the mend for a workbook of several sheets."""

    def read(path: Path) -> Table:
        with about(path):
            return read_sheet(path, sheet, how_to_choose)

    if _is_workbook(files, source):
        return source, files.once(source, ("sheet", sheet), read)
    label = source if isinstance(source, str) else "the table"
    if sheet is not None:
        raise GrfError(f"{label} is not an Excel workbook. Remove 'sheet'")
    return label, files.parsed(source, parse_table) if isinstance(source, str) else table_of(source)


def _is_workbook(files: InputFiles, source: Any) -> bool:
    return isinstance(source, str) and is_workbook(find_file(source, files.folder))


def _parse_any(text: str) -> list[Table]:
    return parse_traces(text) or parse_wells(text) or [parse_table(text)]


def read_wells(
    files: InputFiles,
    sources: Sequence[Any],
    column: str | None = None,
    sheet: str | None = None,
    usual: Sequence[str] = WELL,
) -> Iterator[tuple[Origin, Table]]:
    """Each well of logs, surveys or heads. In a table of several, `column` or a `usual` one tells them apart.

    A well that its file does not name goes by the file's name. The `well` of its table is then empty.
    """

    def split(table: Table, label: str) -> list[Table]:
        with about(label):
            return [table] if table.well else by_well(replace(table, well=""), table.find(column, usual))

    def read(name: str, _: Path) -> list[Table]:
        if sheet is not None or _is_workbook(files, name):
            return split(read_table(files, name, sheet, OWN_FILE)[1], name)
        return [well for table in files.parsed(name, _parse_any) for well in split(table, name)]

    for source in sources:
        if not isinstance(source, str):
            for table in split(_object_table(source), "the table"):
                yield Origin(f"well {table.well}".strip(), table.well), table
            continue
        for name in _matches(source, files.folder):
            for table in files.once(name, (column, sheet, usual), functools.partial(read, name)):
                label = f"well {table.well} ({name})" if table.well else f"well ({name})"
                yield Origin(label, table.well or PureWindowsPath(name).stem, name), table


def _object_table(source: Any) -> Table:
    """In xtgeo's wells the coordinates come first, under any names. A DataFrame may be laid out so too."""
    table = table_of(source)
    if is_xtgeo(source, "Well"):
        return replace(table, well=source.name, axes=[0, 1, 2])
    by_depth = (
        md_column(table) in (0, 1) or interval_columns(table, None, None) or table.find(None, WELL) == 0
    )
    return replace(table, axes=named_axes(table) or (None if by_depth or len(table.names) < 3 else [0, 1, 2]))


def _matches(pattern: str, folder: Path) -> list[str]:
    """A name that fits nothing stands for itself, so that it is reported. So does a file with brackets in its name."""
    is_pattern = any(sign in pattern for sign in "*?[") and not existing_file(pattern, folder)
    return (find_matches(pattern, folder) if is_pattern else []) or [pattern]
