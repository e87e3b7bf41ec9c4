"""Settings that point at a user's grid properties and maps."""

from __future__ import annotations

import numbers
import os
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainValidator

from grf_plugin.grids.objects import is_xtgeo
from grf_plugin.model.base import StrictSettings, key


def _source(given: Any) -> Any:
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    if isinstance(given, numbers.Number | list | tuple) or given is None:
        raise ValueError("give a file's name or, from Python, an xtgeo object, an array or a DataFrame")
    return given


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
