"""Samples from wells and tables, as files or as objects."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from grf_plugin.errors import GrfError, about
from grf_plugin.fields.blocking import is_undefined
from grf_plugin.fields.data_settings import Columns, DataSource
from grf_plugin.fields.settings import Distribution
from grf_plugin.fields.sources import Samples
from grf_plugin.grids.geometry import Geometry
from grf_plugin.io.input_files import InputFiles
from grf_plugin.io.tables import Table, parse_table, table_of
from grf_plugin.io.text import find_matches
from grf_plugin.io.wells import parse_well
from grf_plugin.numerics.arrays import Array

_USUAL = {
    "x": ("X", "X_UTME", "EAST", "EASTING", "XLOCATION", "XCOORD", "UTMX"),
    "y": ("Y", "Y_UTMN", "NORTH", "NORTHING", "YLOCATION", "YCOORD", "UTMY"),
    "z": ("Z", "Z_TVDSS", "TVDSS", "TVD_MSL", "TVD", "DEPTH", "ZLOCATION", "ZCOORD"),
    "i": ("I_INDEX", "I", "IX"),
    "j": ("J_INDEX", "J", "JY"),
    "k": ("K_INDEX", "K", "KZ"),
}


class SampleReader:
    def __init__(self, geometry: Geometry, files: InputFiles) -> None:
        self.geometry, self.files = geometry, files

    def _table(self, source: Any) -> tuple[str, Table]:
        return (
            (source, self.files.parsed(source, parse_table))
            if isinstance(source, str)
            else ("the table", table_of(source))
        )

    def _wells(self, source: Any) -> Iterator[tuple[str, Table]]:
        if not isinstance(source, str):
            yield f"well {getattr(source, 'name', '')}".strip(), table_of(source)
            return
        matches = find_matches(source, self.files.folder) if "*" in source or "?" in source else []
        for file in matches or [source]:
            name, table = self.files.parsed(file, parse_well)
            yield f"well {name} ({file})", table

    def samples(self, source: DataSource, field: str) -> Iterator[Samples]:
        for wells in source.wells or ():
            for label, table in self._wells(wells):
                with about(label):
                    log = table.find(None, [source.log or field])
                    indices = [table.find(None, _USUAL[axis][:1]) for axis in "ijk"]
                    cells = None if None in indices else self._block(table, indices) - 1
                    values = None if log is None else table.read(log)
                    yield Samples(
                        label, values, self._block(table, [0, 1, 2]), cells, logs=tuple(table.names[3:])
                    )
        if source.points is not None:
            label, table = self._table(source.points)
            with about(label):
                yield self._points(label, table, source.columns, field)

    def _block(self, table: Table, columns: list[int | None], absent: float = np.nan) -> Array:
        read = [None if column is None else table.read(column) for column in columns]
        count = next(len(values) for values in read if values is not None)
        return np.column_stack([np.full(count, absent) if values is None else values for values in read])

    def _points(self, label: str, table: Table, columns: Columns, field: str) -> Samples:
        by_index = bool(columns.i or columns.j or columns.k)
        if not by_index and table.find(columns.x, _USUAL["x"]) is None:
            by_index = table.find(None, _USUAL["i"]) is not None
        axes = "ijk" if by_index else "xyz"
        found = [table.find(getattr(columns, axis), _USUAL[axis]) for axis in axes]
        for axis, column, count in zip(axes, found, self.geometry.dimensions, strict=True):
            if column is None and (count > 1 or axis == axes[0]):
                raise GrfError(
                    f"no column for {axis} among {', '.join(table.names[:40])}. Name it in 'columns'"
                )
        value = table.find(columns.value, [field, "VALUE"])
        if value is None:
            raise GrfError(
                f"no column '{field}' among {', '.join(table.names[:40])}. Name one in columns: {{value: ...}}"
            )
        weight = table.find(columns.weight)
        values, weights = table.read(value), None if weight is None else table.read(weight)
        if by_index:
            cells = self._block(table, found, absent=1) - 1
            if (cells != np.round(cells))[np.isfinite(cells)].any() or (cells == -1).any():
                raise GrfError(
                    "cell indices are whole numbers that count from 1. Correct them, or use x, y and z"
                )
            return Samples(label, values, cells=cells, weights=weights)
        points = self._block(table, found)
        for n in (n for n, column in enumerate(found) if column is None):
            points[:, n] = 0 if n == 2 else np.mean(self.geometry.centres(slice(0, 1))[n])
        return Samples(label, values, points, weights=weights, has_depth=found[2] is not None)

    def reference(self, distribution: Distribution, field: str) -> tuple[Array, Array]:
        label, table = self._table(distribution.table)
        with about(label):
            value = 0 if len(table.names) == 1 else table.find(distribution.value, [field, "VALUE"])
            if value is None:
                raise GrfError(f"name the column of values, among {', '.join(table.names[:40])}, in 'value'")
            values, weight = table.read(value), table.find(distribution.weight)
            weights = np.ones(len(values)) if weight is None else table.read(weight)
        usable = ~(is_undefined(values) | is_undefined(weights))
        return values[usable], weights[usable]
