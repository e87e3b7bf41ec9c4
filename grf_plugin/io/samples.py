"""Samples from wells and tables, as files or as objects."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from grf_plugin.data.blocking import is_undefined
from grf_plugin.data.samples import Origin, Samples
from grf_plugin.errors import GrfError, about
from grf_plugin.findings import note, warn
from grf_plugin.grids.box import Box
from grf_plugin.grids.geometry import Geometry
from grf_plugin.grids.xtgeo_adapter import is_xtgeo
from grf_plugin.io.input_files import InputFiles
from grf_plugin.io.tables.columns import USUAL, Table, depth_columns, doubt_about_depth, stated_unit
from grf_plugin.io.tables.discrete import codes_of, with_names_as_codes
from grf_plugin.io.tables.excel import is_workbook, read_sheet
from grf_plugin.io.tables.formats import parse_table
from grf_plugin.io.tables.frames import table_of
from grf_plugin.io.text import find_file, find_matches
from grf_plugin.io.wells.rms import parse_wells
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.data import Columns, DataSource
from grf_plugin.settings.field import Distribution

_ANY_DEPTH = "the box is a map, so samples count at any depth"


class SampleReader:
    """Reads the wells and tables of a job. Without a grid, a table needs x and y, and its z is used if it has one."""

    def __init__(self, geometry: Geometry | None, files: InputFiles) -> None:
        self.geometry, self.files = geometry, files
        self._dimensions = (2, 2, 1) if geometry is None else geometry.dimensions
        self._is_map = isinstance(geometry, Box) and len(geometry.shape) < 3

    def samples(self, source: DataSource, field: str) -> Iterator[Samples]:
        """Each well or table of one entry in a field's `data`."""
        for wells in source.wells or ():
            for label, table in self._wells(wells):
                with about(label):
                    # xtgeo's coordinates come first, under any names.
                    axes = [0, 1, 2] if is_xtgeo(wells, "Well") else _well_axes(table)
                    yield self._well(label, table, axes, source, field)
        if source.points is not None:
            name, table = self._table(source.points, source.sheet, "Name one in 'sheet', or with --sheet")
            with about(name):
                yield self._points(Origin(name), table, source, field)

    def reference(self, distribution: Distribution, field: str) -> tuple[Array, Array]:
        """The values and weights of an empirical distribution's table."""
        label, table = self._table(distribution.table, None, "Save the one with the values as its own file")
        with about(label):
            value = 0 if len(table.names) == 1 else table.find(distribution.value, [field, "VALUE"])
            if value is None:
                raise GrfError(f"name the column of values, among {table.listing()}, in 'value'")
            chosen = {"value": value, "weight": table.find(distribution.weight)}
            values, weights = _read(table, list(chosen.values()), absent=1).T
        wanted, name = distribution.value, table.names[value]
        if wanted and not (wanted.isdecimal() or name.isdecimal() or table.matches(wanted)):
            warn(f"{label} has no column '{wanted}', so its only one, {name}, is used")
        usable = ~(is_undefined(values) | is_undefined(weights))
        account = f"{label}: {usable.sum():,} of {len(usable):,} reference values used"
        note("; ".join([account, *_remarks(table, chosen)]), field)
        return values[usable], weights[usable]

    def _is_workbook(self, source: Any) -> bool:
        return isinstance(source, str) and is_workbook(find_file(source, self.files.folder))

    def _table(self, source: Any, sheet: str | None, how_to_choose: str) -> tuple[str, Table]:
        def read(path: Path) -> Table:
            with about(path):
                return read_sheet(path, sheet, how_to_choose)

        if self._is_workbook(source):
            return source, self.files.once(source, ("sheet", sheet), read)
        label = source if isinstance(source, str) else "the table"
        if sheet is not None:
            raise GrfError(f"{label} is not an Excel workbook. Remove 'sheet'")
        return label, self.files.parsed(source, parse_table) if isinstance(source, str) else table_of(source)

    def _wells(self, source: Any) -> Iterator[tuple[Origin, Table]]:
        if not isinstance(source, str):
            name = getattr(source, "name", "")
            yield Origin(f"well {name}".strip(), str(name)), table_of(source)
            return
        matches = find_matches(source, self.files.folder) if "*" in source or "?" in source else []
        for file in matches or [source]:
            if self._is_workbook(file):
                raise GrfError(f"{file} is not an RMS well or a LAS file. For a workbook use 'points'")
            for table in self.files.parsed(file, parse_wells):
                yield (
                    Origin(f"well {table.well} ({file})" if table.well else f"well ({file})", table.well),
                    table,
                )

    def _well(self, label: Origin, table: Table, axes: list[int], source: DataSource, field: str) -> Samples:
        logs = tuple(name for n, name in enumerate(table.names) if n not in axes)
        if (value := table.find(None, [source.log or field])) is None:
            return Samples(label, None, logs=logs)
        if doubt := doubt_about_depth(table, axes[2]):
            warn(f"{table.caption(axes[2])} {doubt}", label)
        self._check_units(label, table, axes)
        indices = [table.find(None, USUAL[axis][:1]) for axis in "ijk"]
        cells = None if None in indices else _read(table, indices) - 1
        table = with_names_as_codes(table, value, source)
        read = _read(table, [*axes, value])
        remarks = _remarks(table, dict(zip(("x", "y", "z", "value"), (*axes, value), strict=True)))
        return Samples(
            label,
            read[:, 3],
            read[:, :3],
            cells,
            logs=logs,
            codes=codes_of(table, value, read[:, 3], source),
            remarks=remarks + (_ANY_DEPTH,) * self._is_map,
        )

    def _points(self, label: Origin, table: Table, source: DataSource, field: str) -> Samples:
        columns = source.columns
        by_index = _is_by_index(table, source)
        value = table.find(columns.value, [field, "VALUE"])
        if by_index:
            found = [table.find(getattr(columns, axis), USUAL[axis]) for axis in "ijk"]
            if value in found and not columns.value:  # such as a permeability called K
                value = table.find(None, ["VALUE"])
            if found[2] == value and not columns.k and self._dimensions[2] == 1:
                found[2] = None
            extra: tuple[str, ...] = ()
        else:
            depth, extra = self._depth(label, table, columns, value)
            found = [table.find(columns.x, USUAL["x"]), table.find(columns.y, USUAL["y"]), depth]
            if value in found and not columns.value and table.matches("VALUE"):  # such as a field called Z
                value = table.find(None, ["VALUE"])
        chosen = dict(zip("ijk" if by_index else "xyz", found, strict=True))
        for (axis, column), count in zip(chosen.items(), self._dimensions, strict=True):
            if column is None and (count > 1 or axis in "xi"):
                raise _no_column(table, axis)
        if value is None:
            raise GrfError(
                f"no column '{field}' among {table.listing()}. Name one in columns: {{value: ...}}"
            )
        chosen |= {"value": value, "weight": table.find(columns.weight)}
        table = with_names_as_codes(table, value, source)
        read = _read(table, list(chosen.values()), absent=1)
        place, values = read[:, :3], read[:, 3]
        samples = Samples(
            label,
            values,
            weights=None if chosen["weight"] is None else read[:, 4],
            codes=codes_of(table, value, values, source),
            remarks=_remarks(table, chosen) + extra,
        )
        if by_index:
            if (place != np.round(place))[np.isfinite(place)].any() or (place == 0).any():
                raise GrfError(
                    "cell indices are whole numbers that count from 1. Correct them, or use x, y and z"
                )
            return replace(samples, cells=place - 1)
        self._check_units(label, table, found)
        if found[1] is None and self.geometry is not None:
            place[:, 1] = np.mean(self.geometry.centres(slice(0, 1))[1])
        if found[2] is None:
            place[:, 2] = 0
        return replace(samples, points=place, has_depth=found[2] is not None)

    def _depth(
        self, label: str, table: Table, columns: Columns, value: int | None
    ) -> tuple[int | None, tuple[str, ...]]:
        """The column of z, and a remark if the table's depths make no difference."""
        if columns.z is not None:
            return table.find(columns.z), (_ANY_DEPTH,) * self._is_map
        # The values may be depths themselves, as in a map of a horizon.
        found = depth_columns(table, besides=value)
        if not found and self._dimensions[2] > 1:
            found = depth_columns(table)
        if not found:
            return None, ()
        if self._is_map:
            return None, (_ANY_DEPTH,)
        depth = table.only(found, "z")
        if self._is_meant_as_map(table.read(depth)):
            return None, (f"{table.caption(depth)} is not used: {_ANY_DEPTH}",)
        if doubt := doubt_about_depth(table, depth):
            warn(f"{table.caption(depth)} {doubt}. If it is right, name it in columns: {{z: ...}}", label)
        return depth, ()

    def _check_units(self, label: str, table: Table, axes: Sequence[int | None]) -> None:
        stated = {n: unit for n in axes if n is not None and (unit := stated_unit(table, n))}
        if not stated:
            return
        if self.geometry is None:
            other, wanted = table.names[min(stated)], stated[min(stated)]
        else:
            other, wanted = "the grid", self.geometry.unit
        if odd := [table.caption(n) for n, unit in stated.items() if unit != wanted]:
            warn(
                f"{other} is in {wanted}, unlike {', '.join(odd)}, and samples are not converted. "
                "Give them in one unit, or set length_unit",
                label,
            )

    def _is_meant_as_map(self, depths: Array) -> bool:
        """A box of one layer that was given no depth, and that no sample reaches with either sign of z."""
        box = self.geometry
        if not isinstance(box, Box) or box.dimensions[2] > 1 or box.corner[2] != 0:
            return False
        return not (np.abs(depths) <= box.steps()[2, 2]).any()


def _well_axes(table: Table) -> list[int]:
    """The columns of x, y and z."""
    if list(table.names[:3]) == ["X", "Y", "Z"]:
        return [0, 1, 2]
    x, y, depths = table.find(None, USUAL["x"]), table.find(None, USUAL["y"]), depth_columns(table)
    if x is not None and y is not None and depths:
        return [x, y, table.only(depths, "z")]
    if table.well is None and len(table.names) >= 3:  # a DataFrame that is laid out as a well
        return [0, 1, 2]
    raise _no_column(table, "x" if x is None or y is None else "z")


def _is_by_index(table: Table, source: DataSource) -> bool:
    columns = source.columns
    if columns.i or columns.j or columns.k:
        return True
    has_coordinates = table.find(columns.x, USUAL["x"]) is not None
    if (has_coordinates and source.locate != "indices") or table.find(None, USUAL["i"]) is None:
        return False
    if table.has_foreign_indices:
        raise GrfError(
            "it is placed by its indices, and Petrel may count J and K from the other end. "
            "Export it with coordinates or, if the indices are this grid's, name i, j and k in 'columns'"
        )
    return True


def _no_column(table: Table, axis: str) -> GrfError:
    if table.well is None:
        return GrfError(f"no column for {axis} among {table.listing()}. Name it in 'columns'")
    lacking = "true vertical depth" if axis == "z" else "coordinates"
    return GrfError(
        f"it has no {lacking} among {table.listing()}. Export the log with X, Y and TVDSS; "
        "or if they have other names, give the file as 'points' and name them in 'columns'"
    )


def _read(table: Table, columns: Sequence[int | None], absent: float = np.nan) -> Array:
    read = {column: table.read(column) for column in columns if column is not None}
    first, *others = read
    for other in others:
        if len(read[other]) != len(read[first]):
            raise GrfError(
                f"column '{table.names[other]}' has {len(read[other]):,} values, "
                f"and '{table.names[first]}' {len(read[first]):,}. Give all the same number"
            )
    filler = np.full(len(read[first]), absent)
    return np.column_stack([filler if column is None else read[column] for column in columns])


def _remarks(table: Table, chosen: Mapping[str, int | None]) -> tuple[str, ...]:
    columns = (f"{role} = {table.caption(column)}" for role, column in chosen.items() if column is not None)
    return (f"columns {', '.join(columns)}", *table.remarks)
