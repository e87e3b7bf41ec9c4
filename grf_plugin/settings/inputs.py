"""Settings that point at a user's grid properties and maps."""

from __future__ import annotations

import datetime
import numbers
import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeAlias, get_args

from pydantic import BeforeValidator, PlainValidator, model_validator

from grf_plugin.grids.xtgeo_adapter import is_xtgeo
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


def property_or_map(given: Any) -> PropertyRef | MapRef:
    """Whichever of the two its keys, its class or its suffix tells."""
    if isinstance(given, PropertyRef | MapRef):
        return given
    if isinstance(given, Mapping):
        return (MapRef if "map" in given else PropertyRef).model_validate(given)
    source = _source(given)
    if is_xtgeo(source, "RegularSurface") or (
        isinstance(source, str) and source.lower().endswith(tuple(MAP_SUFFIXES))
    ):
        return MapRef(map=source)
    return PropertyRef(property=source)


def _covariate(given: Any) -> Any:
    if isinstance(given, str) and given.strip().lower() == "depth":
        return "depth"
    if given is None or isinstance(given, numbers.Number | list | tuple):
        raise ValueError("give depth, or the file of a property or a map")
    return property_or_map(given)


Covariate = Annotated[Any, PlainValidator(_covariate, json_schema_input_type=str | PropertyRef | MapRef)]
"""What a mean can follow: `depth`, a PropertyRef or a MapRef."""


def _azimuths(given: Any) -> PropertyRef | MapRef | None:
    if isinstance(given, numbers.Number | list | tuple):
        raise ValueError("give a map or a property. One direction for all cells is the variogram's azimuth")
    return None if given is None else property_or_map(given)


Azimuths = Annotated[Any, PlainValidator(_azimuths, json_schema_input_type=str | PropertyRef | MapRef | None)]
"""A PropertyRef or a MapRef of geographic degrees, or None."""


def _as_list(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


class TrendTerm(StrictSettings):
    """gradient·(x - at), with x the depth, a property or a map."""

    of: Covariate = key("depth, a grid property or a map.")
    gradient: float = key("The change for each unit of x.", "the field's, per unit of x")
    at: float = key("The x at which this term is 0.", "that of x", default=0.0)
    within: tuple[float, float] | None = key(
        "Beyond these two values of x, the term stays level.", "that of x", default=None
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.within and self.within[0] >= self.within[1]:
            raise ValueError("in 'within', the lower value must come first and be below the upper")
        return self


class LinearTrend(StrictSettings):
    """value + the sum of the trends. A fit to the data is printed in this form."""

    value: float = key("The value where all the trends are 0.", "the field's")
    trends: tuple[TrendTerm, ...] = key("Terms in depth, properties or maps.", min_length=1)
    logarithmic: bool = key("The trends are those of the natural logarithm: value·exp(sum).", default=False)


Uncertain = Annotated[
    bool | None,
    key("true: the fit's own uncertainty enters the ensemble. false: it does not, and there is no warning."),
]


class FromData(StrictSettings):
    """Fitted to the field's data, for each zone and facies."""

    from_: Annotated[Literal["data"], one_of("source", ("data",))] = key("Always data.", alias="from")
    trends: Annotated[
        tuple[Covariate, ...], BeforeValidator(_as_list, json_schema_input_type=str | list[Covariate])
    ] = key("For the mean: depth, grid properties or maps that it follows.", default=())
    uncertain: Uncertain = None


def parse_trend(given: Any) -> Any:
    """A mean, std or proportion as typed, as a number or as the settings of its form."""
    if isinstance(given, DepthTrend | LinearTrend | FromData):
        return given
    if given is None:
        raise ValueError("give a number or a file's name, or remove the key")
    if isinstance(given, Mapping):
        return _trend_form(given).model_validate(given)
    if isinstance(given, str | numbers.Real):
        text = str(given).strip().lower()
        if " ".join(text.replace(":", " ").split()) == "from data":
            raise ValueError("write {from: data}")
        try:
            number = float(text.replace(".nan", "nan").replace(".inf", "inf"))
        except ValueError:
            if text.lstrip("+-").replace(",", "", 1).isdecimal():
                raise ValueError(f"write {given} with a decimal point, and no thousands separator") from None
        else:
            if not abs(number) < 1e30:
                raise ValueError(f"should be a finite number (got {given})")
            return number
    return property_or_map(given)


def _trend_form(given: Mapping[str, Any]) -> type[StrictSettings]:
    if "map" in given:
        return MapRef
    if "property" in given:
        return PropertyRef
    if "trends" in given and "value" in given:
        return LinearTrend
    if given.keys() & {"from", "from_", "trends", "uncertain"} or "data" in map(str, given.values()):
        return FromData
    return DepthTrend


def follows_map(trend: Any) -> bool:
    """Whether a mean is a map, or has one among its trends."""
    parts = [getattr(term, "of", term) for term in getattr(trend, "trends", [trend])]
    return any(isinstance(part, MapRef) for part in parts)


def as_reference(given: Any) -> PropertyRef:
    """A grid property, from its file, its object or its keys."""
    return PropertyRef.model_validate(
        given if isinstance(given, Mapping | PropertyRef) else {"property": _source(given)}
    )


GivenTrend: TypeAlias = float | PropertyRef | MapRef | DepthTrend | LinearTrend
Trend = Annotated[Any, PlainValidator(parse_trend, json_schema_input_type=GivenTrend | str | FromData)]
Property = Annotated[PropertyRef, BeforeValidator(as_reference, json_schema_input_type=str | PropertyRef)]
