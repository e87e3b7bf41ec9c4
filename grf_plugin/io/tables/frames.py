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
    cell = cell.decode(errors="replace") if isinstance(cell, bytes) else cell
    if isinstance(cell, str):
        text = cell.strip()
        return text if is_label(text) else Notation([]).convert(text, row, column)
    try:
        return float(_numbers([cell])[0])
    except (TypeError, ValueError):
        raise GrfError(f"column '{column}' holds neither names nor numbers") from None


def _table(frame: Any) -> Table:
    columns = _named_columns(frame)

    def read(number: int) -> Array:
        name, column = columns[number]
        try:
            return _numbers(column)
        except (TypeError, ValueError):
            raise GrfError(f"column '{name}' does not hold numbers") from None

    def read_labels(number: int) -> list[float | str]:
        name, column = columns[number]
        cells = column.tolist() if isinstance(column, np.ndarray) else list(column)
        return [_label_or_number(cell, row, str(name)) for row, cell in enumerate(cells, 1)]

    names = [str(name) for name, _ in columns]
    categories = (n for n, (_, own) in enumerate(columns) if str(getattr(own, "dtype", "")) == "category")
    return Table(names, read, integers=frozenset(categories), read_labels=read_labels)
