"""Settings that point at a user's grid properties and maps."""

from __future__ import annotations

import datetime
import numbers
import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, PlainValidator, model_validator

from grf_plugin.grids.objects import is_xtgeo
from grf_plugin.model.base import StrictSettings, key, one_of


def _source(given: Any) -> Any:
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    if isinstance(given, numbers.Number | list | tuple) or given is None:
        raise ValueError("give a file's name or, from Python, an xtgeo object, an array or a DataFrame")
    return given


Source = Annotated[Any, PlainValidator(_source, json_schema_input_type=str)]
"""A file's name, or the object that reading it would give."""


def _date(given: Any) -> str | None:
    if given is None:
        return None
    text = str(given.date() if isinstance(given, datetime.datetime) else given).strip().lower()
    if text in ("first", "last"):
        return text
    try:
        return datetime.date.fromisoformat(text).isoformat()
    except ValueError:
        raise ValueError(f"should be a date as in 2001-01-31, first or last (got {text[:40]})") from None


Date = Annotated[Any, PlainValidator(_date, json_schema_input_type=str | int | None)]
"""YYYY-MM-DD, `first` or `last`, as text."""

MapFormat = Literal["irap_binary", "irap_ascii", "zmap", "ijxyz", "petromod", "gxf", "xtg", "hdf"]
MAP_FORMATS: tuple[str, ...] = get_args(MapFormat)
MAP_SUFFIXES = {
    **dict.fromkeys((".gri", ".irap", ".irapbin"), "irap_binary"),
    **dict.fromkeys((".fgr", ".irapasc"), "irap_ascii"),
    **dict.fromkeys((".zmap", ".zmap+"), "zmap"),
    **dict.fromkeys((".hdf", ".hdf5", ".h5"), "hdf"),
    ".ijxyz": "ijxyz",
    ".pmd": "petromod",
    ".gxf": "gxf",
    ".xtgregsurf": "xtg",
}
_XTGEO_NAMES = {"zmap_ascii": "zmap", "xtgregsurf": "xtg", "hdf5": "hdf"}


def _map_format(given: Any) -> Any:
    """Also by its suffix, or by xtgeo's name for it."""
    name = str(given).strip().lower()
    return MAP_SUFFIXES.get(f".{name}") or _XTGEO_NAMES.get(name, given)


class PropertyRef(StrictSettings):
    """A grid property."""

    property: Source = key("The file: ROFF, GRDECL, BGRDECL, INIT, a restart file, .npy, .gslib or .zarr.")
    name: str | None = key("The property's name, if the file holds several.", default=None)
    date: Date = key("The step of a restart file: YYYY-MM-DD, first or last.", default=None)

    @model_validator(mode="after")
    def _check_date(self) -> Self:
        if self.date is not None and not isinstance(self.property, str):
            raise ValueError("'date' picks a step of a restart file. Remove it, or give the file's name")
        return self


class MapRef(StrictSettings):
    """A map, read at each cell's centre."""

    map: Source = key("The file: any surface format that xtgeo reads.")
    format: Annotated[MapFormat, one_of("map format", MAP_FORMATS), BeforeValidator(_map_format)] | None = (
        key("The file's format, if neither its content nor its suffix tells.", default=None)
    )


class DepthTrend(StrictSettings):
    """value + gradient·(z - depth), with z the depth of the cell's centre."""

    value: float = key("The value at the reference depth.", "the field's")
    gradient: float = key("The change with depth.", "the field's, per m")
    depth: float = key("The reference depth.", "m", default=0.0)


def _trend(given: Any) -> Any:
    if isinstance(given, PropertyRef | MapRef | DepthTrend):
        return given
    if given is None:
        raise ValueError("give a number or a file's name, or remove the key")
    if isinstance(given, Mapping):
        if "map" in given:
            return MapRef.model_validate(given)
        return (PropertyRef if "property" in given else DepthTrend).model_validate(given)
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
        isinstance(source, str) and source.lower().endswith(tuple(MAP_SUFFIXES))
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
