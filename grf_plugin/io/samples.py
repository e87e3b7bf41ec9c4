"""Samples from wells and tables, as files or as objects."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from grf_plugin.data.samples import Origin, Samples, is_undefined
from grf_plugin.errors import GrfError, about
from grf_plugin.findings import note, warn
from grf_plugin.grids.box import Box, is_map
from grf_plugin.grids.geometry import Geometry
from grf_plugin.io.input_files import InputFiles
from grf_plugin.io.tables.columns import USUAL, Table, columns_in_words, read_columns, require_equal_lengths
from grf_plugin.io.tables.discrete import logs_of, read_values
from grf_plugin.io.tables.positions import depth_columns, interval_columns, lacking_axes, md_column
from grf_plugin.io.tables.selection import require_one_horizon, require_values, selected, selection_in_words
from grf_plugin.io.wells.coordinates import coordinates
from grf_plugin.io.wells.files import read_table
from grf_plugin.io.wells.logs import WellLogs
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.data import Columns, DataSource
from grf_plugin.settings.field import Distribution

_ANY_DEPTH = "the box is a map, so samples count at any depth"


class SampleReader:
    """Reads the wells and tables of a job. Without a grid, a table needs x and y, and its z is used if it has one."""

    def __init__(self, geometry: Geometry | None, files: InputFiles) -> None:
        self.geometry, self.files = geometry, files
        self._dimensions = (2, 2, 1) if geometry is None else geometry.dimensions
        self._is_map = is_map(geometry)

    def samples(self, source: DataSource, field: str) -> Iterator[Samples]:
        """Each well or table of one entry in a field's `data`."""
        if source.is_along_wells:
            for samples in WellLogs(source, self.files, self.geometry).samples(field):
                yield replace(samples, remarks=samples.remarks + (_ANY_DEPTH,) * self._is_map)
            return
        name, table = read_table(
            self.files, source.points, source.sheet, "Name one in 'sheet', or with --sheet"
        )
        with about(name):
            require_values([table], source.where)
            if source.where:
                rows = selected(table, source.where)
                table = replace(table.take(rows), remarks=table.remarks + selection_in_words(table, rows))
            yield self._points(Origin(name), table, source, field)

    def reference(self, distribution: Distribution, field: str) -> tuple[Array, Array]:
        """The values and weights of an empirical distribution's table."""
        label, table = read_table(
            self.files, distribution.table, None, "Save the one with the values as its own file"
        )
        with about(label):
            value = 0 if len(table.names) == 1 else table.find(distribution.value, [field, "VALUE"])
            if value is None:
                raise GrfError(f"name the column of values, among {table.listing()}, in 'value'")
            chosen = {"value": value, "weight": table.find(distribution.weight)}
            values, weights = read_columns(table, list(chosen.values()), absent=1).T
        wanted, name = distribution.value, table.names[value]
        if wanted and not (wanted.isdecimal() or name.isdecimal() or table.matches(wanted)):
            warn(f"{label} has no column '{wanted}', so its only one, {name}, is used")
        usable = ~(is_undefined(values) | is_undefined(weights))
        account = f"{label}: {usable.sum():,} of {len(usable):,} reference values used"
        note("; ".join([account, *columns_in_words(table, chosen)]), field)
        return values[usable], weights[usable]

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
            depth, extra = self._depth(table, columns, value)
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
        values, codes = read_values(table, value, source)
        remarks = columns_in_words(table, chosen) + extra
        samples = Samples(label, values, logs=logs_of(table, found), codes=codes, remarks=remarks)
        if chosen["weight"] is not None:
            samples = replace(samples, weights=table.read(chosen["weight"]))
        require_equal_lengths(table, list(chosen.values()))
        if found[2] is None or self._is_map or found[2] == value:
            require_one_horizon(table, value, source.where)
        if by_index:
            place = read_columns(table, found, absent=1)
            if (place != np.round(place))[np.isfinite(place)].any() or (place == 0).any():
                raise GrfError(
                    "cell indices are whole numbers that count from 1. Correct them, or use x, y and z"
                )
            return replace(samples, cells=place - 1)
        place, changes = coordinates(label, table, found, source, self.geometry)
        if found[1] is None:
            place[:, 1] = 0 if self.geometry is None else np.mean(self.geometry.centres(slice(0, 1))[1])
        return replace(samples, points=place, has_depth=found[2] is not None, remarks=remarks + changes)

    def _depth(self, table: Table, columns: Columns, value: int | None) -> tuple[int | None, tuple[str, ...]]:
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
        return depth, ()

    def _is_meant_as_map(self, depths: Array) -> bool:
        """A box of one layer that was given no depth, and that no sample reaches with either sign of z."""
        box = self.geometry
        if not isinstance(box, Box) or box.dimensions[2] > 1 or box.corner[2] != 0:
            return False
        return not (np.abs(depths) <= box.steps()[2, 2]).any()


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
        along = ". For logs along wells, add 'surveys'" * bool(
            md_column(table) or interval_columns(table, None, None)
        )
        return GrfError(f"no column for {axis} among {table.listing()}. Name it in 'columns'{along}")
    return GrfError(
        f"it has no {lacking_axes(table)} among {table.listing()}. Add its deviation survey in 'surveys'; "
        "or if they have other names, name them in 'columns'"
    )
