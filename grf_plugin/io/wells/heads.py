"""Where a well starts: its head on the map, and the elevation of the datum that its depths count from."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.grids.geometry import LengthUnit, conversion
from grf_plugin.io.tables.columns import USUAL, Table
from grf_plugin.io.tables.positions import DATUM, defined_lengths, depth_unit, stated_unit, usual_column
from grf_plugin.io.tables.rows import table_of_rows
from grf_plugin.numerics.arrays import Array

_X = ("SURFACE_X", "X_SURFACE", "HEAD_X", "WELLHEAD_X", *USUAL["x"])
_Y = ("SURFACE_Y", "Y_SURFACE", "HEAD_Y", "WELLHEAD_Y", *USUAL["y"])
_DATUM_OF_HEADS = (*DATUM, "DF", "RT", "ELEVATION", "ELEV", "DATUM")
_GROUND = re.compile(r"\b(gl|ground)\b", re.IGNORECASE)


class NoHeadError(GrfError):
    """A well's position or datum is needed, and is not given."""


class Head(NamedTuple):
    """A well's position at measured depth 0. `datum` is above sea level. What is not known is NaN."""

    x: float = math.nan
    y: float = math.nan
    datum: float = math.nan

    def completed(self, other: Head) -> Head:
        """With what `other` knows and it does not."""
        return Head(*(theirs if math.isnan(own) else own for own, theirs in zip(self, other, strict=True)))

    @property
    def on_map(self) -> tuple[float, float]:
        """x and y, which must be known."""
        if math.isnan(self.x + self.y):
            raise NoHeadError(
                "the position of its head is not given. Give its name, X and Y in a table of 'heads'"
            )
        return self.x, self.y

    @property
    def elevation(self) -> float:
        """The datum, which must be known."""
        if math.isnan(self.datum):
            raise NoHeadError(
                "the elevation of its datum is not given. Give its name and KB above sea level in a table of 'heads'"
            )
        return self.datum

    @property
    def start(self) -> Array:
        """East, north and depth."""
        return np.array([*self.on_map, -self.elevation])


def header_table(items: Mapping[str, tuple[float, str]]) -> Table | None:
    """The table of one row for the X, Y and KB in a file's header, each with its unit."""
    row = [repr(value) for value, _ in items.values()]
    return (
        table_of_rows(list(items), [(0, row)], units=[unit for _, unit in items.values()]) if items else None
    )


def listed_datum(table: Table) -> int | None:
    """The column of the datum in a table of heads."""
    column = usual_column(table, _DATUM_OF_HEADS)
    return None if column is None or _GROUND.search(table.caption(column)) else column


def listed_head(table: Table, unit: LengthUnit) -> Head:
    """The head in one well's rows of a table of heads."""
    columns = [usual_column(table, _X), usual_column(table, _Y), listed_datum(table)]
    if columns[2] is None and None in columns[:2]:
        raise GrfError(f"it has no X and Y, nor KB, among {table.listing()}. Give the columns those names")
    found = [_only(table, column, unit) for column in columns]
    if None in found:
        raise GrfError("it is listed twice, with other numbers. Keep one row")
    return Head(*(own for own in found if own is not None))


def own_head(table: Table, unit: LengthUnit) -> Head:
    """What a log's or a survey's own file says: in its header, or in columns that are the same in all its rows."""
    of_depths = conversion(depth_unit(table) or unit, unit)  # for a datum that states no unit

    def head_in(own: Table) -> Head:
        columns = [usual_column(own, names) for names in (_X, _Y, DATUM)]
        x, y, datum = (_only(own, column, unit) for column in columns)
        if datum is not None and columns[2] is not None and stated_unit(own, columns[2]) is None:
            datum *= of_depths
        on_map = Head() if x is None or y is None or x == y == 0 else Head(x, y)  # zeros are offsets
        return on_map._replace(datum=math.nan if datum is None else datum)

    return head_in(table) if table.head is None else head_in(table.head).completed(head_in(table))


def _only(table: Table, column: int | None, unit: LengthUnit) -> float | None:
    """The one value in a column; NaN if it has none, and None if it has several."""
    values = np.zeros(0) if column is None else defined_lengths(table, column, unit)
    values = values[~np.isnan(values)]
    return math.nan if not values.size else None if np.ptp(values) else float(values[0])
