"""The places of samples from the coordinates in their own rows: in the grid's unit, and below sea level."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from grf_plugin.findings import warn
from grf_plugin.grids.geometry import Geometry, LengthUnit
from grf_plugin.io.tables.columns import Table, read_columns
from grf_plugin.io.tables.positions import (
    DATUM,
    conversions_in_words,
    defined_lengths,
    doubt_about_depth,
    is_below_rig,
    is_subsea_already,
    md_column,
    read_lengths,
    stated_unit,
    usual_column,
)
from grf_plugin.io.wells.heads import Head, own_head
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.data import DataSource


def unit_of(geometry: Geometry | None, table: Table, columns: Sequence[int | None]) -> LengthUnit:
    """The unit to put samples in: the grid's. Without a grid, the first that these columns state."""
    if geometry is not None:
        return geometry.unit
    stated = (stated_unit(table, column) for column in columns if column is not None)
    return next((unit for unit in stated if unit), "m")


def coordinates(
    label: str,
    table: Table,
    axes: Sequence[int | None],
    source: DataSource,
    geometry: Geometry | None,
    datum: float = math.nan,
) -> tuple[Array, tuple[str, ...]]:
    """Rows (east, north, depth below sea level) from a table's own columns, and remarks on what was done to them.

    An axis without a column is 0. `datum` is the rig's elevation, if that is known from elsewhere.
    """
    unit, z = unit_of(geometry, table, axes), axes[2]
    up = (1, 1, -1 if source.z_axis == "up" else 1)
    as_given = read_columns(table, axes, absent=0) * up
    points, remarks = as_given.copy(), conversions_in_words(table, axes, unit)
    for axis, column in enumerate(axes):
        if column is not None:
            points[:, axis] = read_lengths(table, column, unit) * up[axis]
    if remarks and geometry is not None and _fits_unconverted(geometry, points, as_given):
        odd = [table.caption(n) for n in axes if n is not None and stated_unit(table, n) not in (None, unit)]
        warn(
            f"the grid is in {unit} unless it says otherwise, but the samples reach it only if {', '.join(odd)} "
            "is not converted. So they are used as they are. Check the grid's unit",
            label,
        )
        points, remarks, unit = as_given, (), "ft"
    if z is None:
        return points, remarks
    is_named = source.columns.z is not None
    if is_below_rig(table, z, is_named) and (rig := _rig(table, z, datum, unit, points[:, 2])) is not None:
        points[:, 2] -= rig
        level = f"a datum {rig:g} {unit} above sea level" if isinstance(rig, float) else "each row's datum"
        return points, (*remarks, f"{table.names[z]} counts from {level}")
    if not is_named and (doubt := doubt_about_depth(table, z)):
        mend = "If it is right, name it in columns: {z: ...}" if source.points is not None else "Add heads"
        warn(f"{table.caption(z)} {doubt}. {mend}", label)
    return points, remarks


def _fits_unconverted(geometry: Geometry, converted: Array, as_given: Array) -> bool:
    """Whether a grid that names no unit, as ROFF does not, is in feet as the samples are."""
    if geometry.names_unit:
        return False

    def reaches(points: Array) -> bool:
        return bool((geometry.locate(points[(np.abs(points) < 1e20).all(axis=1)]) >= 0).any())

    return not reaches(converted) and reaches(as_given)


def _rig(table: Table, z: int, datum: float, unit: LengthUnit, depths: Array) -> Array | float | None:
    """The elevation to take off a TVD, for all rows or for each. None if it is not known, or is taken off already."""
    rig: Array | float = own_head(table, unit).completed(Head(datum=datum)).datum
    if math.isnan(rig):
        if (column := usual_column(table, DATUM)) is None:
            return None
        rig = defined_lengths(table, column, unit, like=z)
    md = md_column(table)
    if md is not None and md != z and is_subsea_already(depths, defined_lengths(table, md, unit), rig):
        return None
    return rig
