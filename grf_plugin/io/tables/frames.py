"""Tables from objects: DataFrames, arrays, mappings of columns, and xtgeo's points and wells."""

from __future__ import annotations

import sys
from dataclasses import replace
from typing import Any

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.grids.xtgeo_adapter import attribute_types, is_xtgeo
from grf_plugin.io.tables.cells import Notation, is_label
from grf_plugin.io.tables.columns import Table
from grf_plugin.numerics.arrays import Array

_XTGEO_UNDEFINED_INTEGER = 2_000_000_000
_XTGEO_TABLES = ("Points", "Polygons", "Well", "Wells", "Grid", "GridProperties", "RegularSurface")


def table_of(source: Any) -> Table:
    """The table in a DataFrame, an array, a mapping of columns or an object of xtgeo's."""
    if not is_xtgeo(source, *_XTGEO_TABLES):
        return _table(source)
    table = _table(source.get_dataframe())
    number = {name: n for n, name in enumerate(table.names)}
    if is_xtgeo(source, "Points"):
        kinds = attribute_types(source)
        integers = [n for name, n in number.items() if kinds.get(name) == "int"]
        return replace(table.with_missing(_XTGEO_UNDEFINED_INTEGER, integers), integers=frozenset(integers))
    codes: dict[int, dict[int, str]] = {}
    wells = [source] if is_xtgeo(source, "Well") else getattr(source, "wells", ())
    for well in wells:
        for log in filter(well.isdiscrete, table.names):
            record = well.get_logrecord(log) or {}
            codes.setdefault(number[log], {}).update({int(code): str(name) for code, name in record.items()})
    return replace(table.with_missing(_XTGEO_UNDEFINED_INTEGER, list(codes)), codes=codes)


def _is_pandas(given: object, kind: str) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(given, getattr(pandas, kind))


def _named_columns(frame: Any) -> list[tuple[Any, Any]]:
    if _is_pandas(frame, "Series"):
        return [(frame.name or 1, frame)]
    if _is_pandas(frame, "DataFrame"):
        return list(frame.items())  # by position, as two may share a name
    if isinstance(frame, np.ndarray):
        if frame.dtype.names:
            return [(name, frame[name]) for name in frame.dtype.names]
        if not frame.ndim or not frame.size:
            raise GrfError("the array has no rows")
        return list(enumerate(frame.reshape(len(frame), -1).T, 1))
    if not hasattr(frame, "keys"):
        raise GrfError(f"a table is a file's name, a DataFrame or xtgeo points, not {type(frame).__name__}")
    keys = list(frame.keys())
    return [(key, frame[key]) for key in keys]


def _numbers(column: Any) -> Array:
    """A column as floats, with NaN for what is masked or NA."""
    values = np.ma.asarray(column) if isinstance(column, list | tuple | np.ndarray) else np.asarray(column)
    if values.dtype.kind in "mMc":  # numpy would turn dates into counts
        raise TypeError
    missing = np.ma.getmaskarray(values)
    if values.dtype.kind == "O" and (pandas := sys.modules.get("pandas")):
        missing = missing | pandas.isna(np.asarray(values))
    numbers = np.full(values.shape, np.nan)
    numbers[~missing] = np.asarray(values)[~missing].astype(float)
    return numbers.reshape(-1)


def _label_or_number(cell: Any, row: int, column: str) -> float | str:
    if isinstance(cell, str):
        text = cell.strip()
        return text if is_label(text) else Notation([]).convert(text, row, column)
    try:
        return float(_numbers([cell])[0])
    except (TypeError, ValueError):
        raise GrfError(f"column '{column}' holds neither names nor numbers") from None


def _table(frame: Any) -> Table:
    columns = [(str(name), column) for name, column in _named_columns(frame)]
    categories = (n for n, (_, own) in enumerate(columns) if str(getattr(own, "dtype", "")) == "category")
    return Table([name for name, _ in columns], _FrameCells(columns), integers=frozenset(categories))


class _FrameCells:
    """Named columns of any kind, or some `rows` of them."""

    def __init__(self, columns: list[tuple[str, Any]], rows: Array | slice = slice(None)) -> None:
        self._columns, self._rows = columns, rows

    def size(self, column: int = 0) -> int:
        """The number of values in a column."""
        return int(np.size(self._own(column)))

    def _own(self, column: int) -> Any:
        values = self._columns[column][1]
        if isinstance(self._rows, slice):
            return values
        if _is_pandas(values, "Series"):
            return values.iloc[self._rows]
        return values[self._rows] if isinstance(values, np.ndarray) else [values[row] for row in self._rows]

    def _items(self, column: int) -> list[Any]:
        values = self._own(column)
        items = values.tolist() if isinstance(values, np.ndarray) else values
        return [item.decode(errors="replace") if isinstance(item, bytes) else item for item in items]

    def numbers(self, column: int) -> Array:
        """A column as floats, with NaN where it is masked or NA."""
        try:
            return _numbers(self._own(column))
        except (TypeError, ValueError):
            raise GrfError(f"column '{self._columns[column][0]}' does not hold numbers") from None

    def labels(self, column: int) -> list[float | str]:
        """As `numbers`, but words stay words."""
        name = self._columns[column][0]
        return [_label_or_number(cell, row, name) for row, cell in enumerate(self._items(column), 1)]

    def texts(self, column: int) -> list[str]:
        """A column as it would be written."""
        return [str(item).strip() for item in self._items(column)]

    def take(self, rows: Array) -> _FrameCells:
        """The rows with these numbers."""
        return _FrameCells(self._columns, rows if isinstance(self._rows, slice) else self._rows[rows])
