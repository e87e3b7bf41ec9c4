"""Settings that point at a user's data: properties, maps, wells and tables."""

from __future__ import annotations

import numbers
import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, PlainValidator, model_validator

from grf_plugin.grids.objects import is_xtgeo
from grf_plugin.model.base import StrictSettings, key, one_of


def _source(given: Any) -> Any:
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    if isinstance(given, numbers.Number | list | tuple) or given is None:
        raise ValueError("give a file's name or, from Python, an xtgeo object, an array or a DataFrame")
    return given


def _as_list(given: Any) -> Any:
    if is_xtgeo(given, "Wells", "BlockedWells"):
        return given.wells
    return given if isinstance(given, list | tuple) or given is None else [given]


Source = Annotated[Any, PlainValidator(_source, json_schema_input_type=str)]
"""A file's name, or the object that reading it would give."""


class PropertyRef(StrictSettings):
    """A grid property."""

    property: Source = key("The file: ROFF, GRDECL, BGRDECL or .npy.")
    name: str | None = key("The property's name, if the file holds several.", default=None)


class MapRef(StrictSettings):
    """A map, read at each cell's centre."""

    map: Source = key("The file: any surface format that xtgeo reads.")


class DepthTrend(StrictSettings):
    """value + gradient·(z - depth), with z the depth of the cell's centre."""

    value: float = key("The value at the reference depth.", "the field's")
    gradient: float = key("The change with depth.", "the field's, per m")
    depth: float = key("The reference depth.", "m", default=0.0)


_MAP_SUFFIXES = (".gri", ".irap", ".fgr", ".zmap", ".zmap+", ".pmd")


def _trend(given: Any) -> Any:
    if isinstance(given, PropertyRef | MapRef | DepthTrend):
        return given
    if given is None:
        raise ValueError("give a number or a file's name, or remove the key")
    if isinstance(given, Mapping):
        kind = MapRef if "map" in given else PropertyRef if "property" in given else DepthTrend
        return kind.model_validate(given)
    if isinstance(given, str | numbers.Real):
        text = str(given).strip().lower()
        try:
            number = float(text.replace(".nan", "nan").replace(".inf", "inf"))
        except ValueError:
            if text.lstrip("+-").replace(",", "", 1).isdecimal():
                raise ValueError(f"write {given} with a decimal point, and no thousands separator") from None
        else:
            if not abs(number) < 1e30:
                raise ValueError(f"should be a finite number (got {given})")
            return number
    source = _source(given)
    if is_xtgeo(source, "RegularSurface") or (
        isinstance(source, str) and source.lower().endswith(_MAP_SUFFIXES)
    ):
        return MapRef(map=source)
    return PropertyRef(property=source)


def as_reference(given: Any) -> PropertyRef:
    return PropertyRef.model_validate(
        given if isinstance(given, Mapping | PropertyRef) else {"property": _source(given)}
    )


Trend = Annotated[
    Any, PlainValidator(_trend, json_schema_input_type=float | str | PropertyRef | MapRef | DepthTrend)
]
Property = Annotated[PropertyRef, BeforeValidator(as_reference, json_schema_input_type=str | PropertyRef)]
Column = Annotated[str, BeforeValidator(str, json_schema_input_type=str | int)]


class Columns(StrictSettings):
    """A table's columns, by name or by number from 1. Usual names such as X, Y and Z are found unasked."""

    x: Column | None = key("Easting.", "m", default=None)
    y: Column | None = key("Northing.", "m", default=None)
    z: Column | None = key("Depth. Not needed on a grid of one layer.", "m", default=None)
    i: Column | None = key("Cell index from 1, in place of coordinates.", "cells", default=None)
    j: Column | None = key("Cell index from 1.", "cells", default=None)
    k: Column | None = key("Cell index from 1.", "cells", default=None)
    value: Column | None = key("The measured value; default: the field's name.", "the field's", default=None)
    weight: Column | None = key("Declustering weight, for an empirical distribution.", default=None)

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.x or self.y or self.z) and (self.i or self.j or self.k):
            raise ValueError("give x, y, z or i, j, k, not both")
        return self


class DataSource(StrictSettings):
    """Measurements to honour: `wells` with a `log`, or `points` with `columns`."""

    wells: Annotated[
        tuple[Source, ...] | None, BeforeValidator(_as_list, json_schema_input_type=str | list[str])
    ] = key("RMS ASCII wells or blocked wells. A name may hold * and ?.", default=None)
    log: str | None = key("The wells' log; default: the field's name.", default=None)
    points: Source | None = key("A CSV or Geo-EAS table, or a file of xtgeo points.", default=None)
    columns: Columns = key("Which columns of the table to use.", default_factory=Columns)
    error_std: float = key("Standard deviation of the measurement error.", "the field's", default=0.0, ge=0)
    z_axis: Annotated[Literal["down", "up"], one_of("z axis", ("down", "up"))] = key(
        "down: z is depth. up: z is elevation.", default="down"
    )
    missing: tuple[float, ...] = key(
        "More codes for undefined values, besides -999 and the like.", default=()
    )
    trim: tuple[float, float] | None = key(
        "Leave out values outside these bounds.", "the field's", default=None
    )

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.wells is None) == (self.points is None):
            raise ValueError("give either wells or points")
        if self.points is not None and self.log is not None:
            raise ValueError("'log' belongs to wells; for points use columns: {value: ...}")
        if self.wells is not None and self.columns != Columns():
            raise ValueError("'columns' belongs to points; for wells use log")
        return self
