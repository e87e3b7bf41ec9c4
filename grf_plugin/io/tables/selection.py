"""Picks the rows of a table: those that `where` selects, and those of each well."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from grf_plugin.errors import GrfError, about, listing, unknown
from grf_plugin.io.tables.cells import parse_number
from grf_plugin.io.tables.columns import Table, bare
from grf_plugin.io.tables.positions import depth_columns, md_column
from grf_plugin.model.base import fold
from grf_plugin.numerics.arrays import Array

WELL = ("WELLBORE", "WELLBORE_NAME", "WELL", "WELL_NAME", "WELL_ID", "WELL_IDENTIFIER", "BOREHOLE", "UWI")
_HORIZON = ("SURFACE", "HORIZON", "MARKER", "SURFACE_NAME", "HORIZON_NAME", "MARKER_NAME", "TOP_NAME")
# These may also say where a plug is from, and the last which well.
_PERHAPS_HORIZON = (
    "FORMATION",
    "FORMATION_TOP",
    "STRATIGRAPHY",
    "UNIT",
    "ZONE",
    "TOP",
    "PICK",
    "PICK_NAME",
    "NAME",
)
_DEPTHS = {"z", "depth", "tvd", "tvdss", "top", "base", "twt", "elevation"}


def _meaning(cell: object) -> float | str:
    """A form in which 1 equals 1.0, and words match whatever their letter case."""
    number = parse_number(str(cell).replace(",", "."))
    return fold(cell) if number is None else number


def _distinct(table: Table, column: int) -> tuple[list[str], Array]:
    """The texts in a column that differ by more than letter case, in their order, and each row's number among them."""
    numbers: dict[str, int] = {}
    rows = [numbers.setdefault(text, len(numbers)) for text in table.cells.texts(column)]
    first = {fold(text): text for text in reversed(numbers)}
    texts = {text: number for number, text in enumerate(own for own in numbers if first[fold(own)] == own)}
    return list(texts), np.array([texts[first[fold(text)]] for text in numbers], int)[np.array(rows, int)]


def _spellings(table: Table, column: int, text: str) -> list[str]:
    """A cell as it is written, and the name of its code if it has one."""
    names: Mapping[object, str] = dict(table.codes.get(column, {}).items())
    return [text, names[code]] if (code := _meaning(text)) in names else [text]


def selected(table: Table, where: Mapping[str, Sequence[str]]) -> Array:
    """The numbers of the rows that have one of the given values in each of the given columns."""
    chosen = np.ones(table.cells.size(), bool)
    for name, values in where.items():
        column, wanted = _column(table, name), set(map(_meaning, values))
        texts, rows = _distinct(table, column)
        fits = [not wanted.isdisjoint(map(_meaning, _spellings(table, column, text))) for text in texts]
        chosen &= np.array(fits, bool)[rows]
    return np.flatnonzero(chosen)


def require_values(tables: Sequence[Table], where: Mapping[str, Sequence[str]]) -> None:
    """Refuse a value in `where` that none of the tables has, as it is most likely misspelt."""
    for name, values in where.items():
        known: dict[float | str, str] = {}
        for table in [own for own in tables if has_column(own, name)] or tables[:1]:
            column = _column(table, name)
            for text in _distinct(table, column)[0]:
                known |= {_meaning(own): own for own in _spellings(table, column, text) if own}
        for value in values:
            if _meaning(value) not in known:
                raise GrfError(f"where: {unknown(name, value, known.values())}")


def has_column(table: Table, name: str) -> bool:
    """Whether a key of `where` can select from this table."""
    return name.isdecimal() or bool(table.matches(name))


def _column(table: Table, name: str) -> int:
    with about("where"):
        column = table.find(name)
    assert column is not None
    return column


def selection_in_words(table: Table, rows: Array) -> tuple[str, ...]:
    """A remark on the rows that `where` leaves out, if it does."""
    left_out = table.cells.size() - len(rows)
    return (f"'where' leaves out {left_out:,} of {table.cells.size():,} rows",) if left_out else ()


def require_one_horizon(table: Table, value: int, where: Mapping[str, Sequence[str]]) -> None:
    """Refuse the picks of several horizons for one map, unless `where` asks for them."""
    is_depth = bare(table.names[value]) in _DEPTHS or value in (*depth_columns(table), md_column(table))
    asked = {_column(table, name) for name in where}
    for name in (*_HORIZON, *_PERHAPS_HORIZON * is_depth):
        for column in table.matches(name):
            labels = [text for text in _distinct(table, column)[0] if text]
            are_names = name in _HORIZON or any(isinstance(_meaning(text), str) for text in labels)
            if name == "NAME" and len(labels) == table.cells.size() and table.find(None, WELL) is None:
                continue
            if column != value and column not in asked and are_names and len(set(map(fold, labels))) > 1:
                raise GrfError(
                    f"it has picks of several horizons ({listing(labels, 10)}), which would be averaged. "
                    f"Choose one, as in where: {{{table.names[column]}: {labels[0]}}}"
                )


def by_well(table: Table, column: int | None) -> list[Table]:
    """One table for each name in the column of wells. Without that column, the table itself."""
    if column is None:
        return [table]
    names, rows = _distinct(table, column)
    if "" in names:
        raise GrfError(
            f"row {np.argmax(rows == names.index('')) + 1} of its data has no {table.names[column]}. "
            "Write the well's name in every row"
        )
    parts = np.split(np.argsort(rows, kind="stable"), np.cumsum(np.bincount(rows))[:-1])
    return [replace(table.take(own), well=name) for name, own in zip(names, parts, strict=False)]
