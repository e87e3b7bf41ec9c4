"""A field's inputs, from files or from the objects that stand in for them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from grf_plugin.errors import GrfError, about
from grf_plugin.fields.blocking import is_undefined
from grf_plugin.fields.inputs import Columns, DataSource, PropertyRef
from grf_plugin.fields.settings import Distribution
from grf_plugin.fields.sources import Samples
from grf_plugin.grids.geometry import Geometry
from grf_plugin.grids.objects import is_xtgeo
from grf_plugin.grids.properties import GridValues
from grf_plugin.io.read import read_property, xtgeo_reading
from grf_plugin.io.tables import MAX_TABLE_BYTES, Table, parse_table, table_of
from grf_plugin.io.text import find_file, find_matches, read_text
from grf_plugin.io.wells import parse_well
from grf_plugin.numerics.arrays import Array

T = TypeVar("T")

_USUAL = {
    "x": ("X", "X_UTME", "EAST", "EASTING", "XLOCATION", "XCOORD", "UTMX"),
    "y": ("Y", "Y_UTMN", "NORTH", "NORTHING", "YLOCATION", "YCOORD", "UTMY"),
    "z": ("Z", "Z_TVDSS", "TVDSS", "TVD_MSL", "TVD", "DEPTH", "ZLOCATION", "ZCOORD"),
    "i": ("I_INDEX", "I", "IX"),
    "j": ("J_INDEX", "J", "JY"),
    "k": ("K_INDEX", "K", "KZ"),
}


class FileSources:
    """Reads each file once."""

    def __init__(self, geometry: Geometry, folder: Path = Path()) -> None:
        self.geometry, self.folder = geometry, folder
        self._read: dict[tuple[Path, object], Any] = {}
        self._used: dict[str, Path] = {}

    def take_files(self) -> dict[str, Path]:
        used, self._used = self._used, {}
        return used

    def _once(self, name: str, how: object, read: Callable[[Path], T]) -> T:
        path = self._used[name] = find_file(name, self.folder)
        if (path, how) not in self._read:
            self._read[path, how] = read(path)
        result: T = self._read[path, how]
        return result

    def _parsed(self, name: str, parse: Callable[[str], T]) -> T:
        def read(path: Path) -> T:
            text = read_text(path, MAX_TABLE_BYTES)
            with about(path):
                return parse(text)

        return self._once(name, parse, read)

    def grid_values(self, reference: PropertyRef) -> GridValues:
        source, name = reference.property, reference.name
        if isinstance(source, str):
            return self._once(
                source, name, lambda p: self._values(read_property(p, name, self.geometry), str(p))
            )
        return self._values(source, f"property {getattr(source, 'name', 'array')}")

    def _values(self, source: Any, label: str) -> GridValues:
        array = source.values if is_xtgeo(source, "GridProperty") else source
        if not isinstance(array, np.ndarray) or array.dtype.kind not in "biuf":
            raise GrfError(f"{label} is not an xtgeo.GridProperty or an array of numbers")
        values = np.ma.filled(array.astype(array.dtype if array.dtype.kind == "f" else float), np.nan)
        values, wanted = values.reshape(values.shape + (1,) * (3 - values.ndim)), self.geometry.dimensions
        if values.shape not in (wanted, (*wanted[:2], 1)):
            raise GrfError(
                f"{label} has {array.shape} cells, and the grid {wanted}. Use a property of this grid"
            )
        codes = getattr(source, "codes", None) or {}
        return GridValues(
            label, np.broadcast_to(values, wanted), {int(c): str(name) for c, name in codes.items()}
        )

    def surface(self, source: Any) -> Any:
        def read(path: Path) -> Any:
            with xtgeo_reading(path, "a map") as xtgeo:
                return xtgeo.surface_from_file(path)

        if not isinstance(source, str) and not is_xtgeo(source, "RegularSurface"):
            raise GrfError(f"a map is a file's name or an xtgeo.RegularSurface, not {type(source).__name__}")
        return self._once(source, "map", read) if isinstance(source, str) else source

    def _table(self, source: Any) -> tuple[str, Table]:
        return (
            (source, self._parsed(source, parse_table))
            if isinstance(source, str)
            else ("the table", table_of(source))
        )

    def _wells(self, source: Any) -> Iterator[tuple[str, Table]]:
        if not isinstance(source, str):
            yield f"well {getattr(source, 'name', '')}".strip(), table_of(source)
            return
        matches = find_matches(source, self.folder) if "*" in source or "?" in source else []
        for file in matches or [source]:
            name, table = self._parsed(file, parse_well)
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
