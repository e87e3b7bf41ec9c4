"""Settings that point at measurements: wells and tables."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from grf_plugin.grids.xtgeo_adapter import is_xtgeo
from grf_plugin.model.base import StrictSettings, key, one_of
from grf_plugin.settings.inputs import Source

_ALONG_WELLS = {"well", "md", "top", "base"}
_WAYS_TO_LOCATE = ("indices", "coordinates")


def _as_list(given: Any) -> Any:
    if is_xtgeo(given, "Wells", "BlockedWells"):
        return given.wells
    return given if isinstance(given, list | tuple) or given is None else [given]


def _as_wells(given: Any) -> Any:
    """A well may be called 1."""
    return given if isinstance(given, bool) else _as_list(given)


def _as_name(given: Any) -> Any:
    """A sheet may be called 2024."""
    return str(given) if isinstance(given, int) else given


Column = Annotated[str, BeforeValidator(str, json_schema_input_type=str | int)]
Files = Annotated[
    tuple[Source, ...] | None, BeforeValidator(_as_list, json_schema_input_type=str | list[str])
]
Choices = Annotated[
    tuple[Column, ...],
    BeforeValidator(_as_list, json_schema_input_type=str | float | list[str | float]),
    Field(min_length=1),
]
Sheet = Annotated[str, BeforeValidator(_as_name, json_schema_input_type=str | int)]


class Columns(StrictSettings):
    """A table's columns, by name or by number from 1. Usual names such as X, Y and Z are found unasked."""

    x: Column | None = key("Easting.", "m", default=None)
    y: Column | None = key("Northing.", "m", default=None)
    z: Column | None = key("Depth. Not needed on a grid of one layer.", "m", default=None)
    i: Column | None = key("Cell index from 1, in place of coordinates.", "cells", default=None)
    j: Column | None = key("Cell index from 1.", "cells", default=None)
    k: Column | None = key("Cell index from 1.", "cells", default=None)
    well: Column | None = key("The name of the well, in a table of several wells' logs.", default=None)
    md: Column | None = key("Measured depth along the well.", "m", default=None)
    top: Column | None = key("Measured depth of an interval's top.", "m", default=None)
    base: Column | None = key("Measured depth of its base.", "m", default=None)
    value: Column | None = key("The measured value; default: the field's name.", "the field's", default=None)
    weight: Column | None = key("Weight in fits and histograms, in place of declustering.", default=None)

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.x or self.y or self.z) and (self.i or self.j or self.k):
            raise ValueError("give x, y, z or i, j, k, not both")
        if (self.top is None) != (self.base is None):
            raise ValueError("give both top and base")
        return self

    @property
    def given(self) -> set[str]:
        """The keys that name a column."""
        return {name for name, column in self if column is not None}


class DataSource(StrictSettings):
    """Measurements to honour: `wells` with a `log`, or `points` with `columns`."""

    wells: Files = key(
        "RMS wells or blocked wells, LAS files, or tables of logs. A name may hold *, ? and [1-5].",
        default=None,
    )
    log: str | None = key("The wells' log; default: the field's name.", default=None)
    surveys: Files = key(
        "For logs by measured depth: Petrel's well traces, or tables of MD against x, y, z or against angles.",
        default=None,
    )
    heads: Files = key("A table of each well's x, y and datum, where its survey lacks them.", default=None)
    vertical: Annotated[
        bool | tuple[Column, ...], BeforeValidator(_as_wells, json_schema_input_type=bool | str | list[str])
    ] = key("The wells without a survey that are vertical: their names, or true for all.", default=False)
    intervals: bool | None = key(
        "Whether each row of a log holds down to the next; default: if it is discrete and lists only its changes.",
        default=None,
    )
    zone_log: Column | None = key("Leave out the samples that this log puts in another zone.", default=None)
    points: Source | None = key(
        "A CSV, Excel, Geo-EAS or LAS table, or a file of xtgeo or Petrel points.", default=None
    )
    sheet: Sheet | None = key("The sheet's name, if an Excel workbook has several.", default=None)
    columns: Columns = key("Which columns of the table to use.", default_factory=Columns)
    where: dict[Column, Choices] = key(
        "Use only the rows with this value, or one of these, in each of these columns.", default_factory=dict
    )
    error_std: float = key("Standard deviation of the measurement error.", "the field's", default=0.0, ge=0)
    in_fits: bool | None = key(
        "false: honoured, but not counted in fits and histograms. true: counted, with no warning of laterals.",
        default=None,
    )
    z_axis: Annotated[Literal["down", "up"], one_of("z axis", ("down", "up"))] = key(
        "down: z is depth. up: z is elevation.", default="down"
    )
    missing: tuple[float, ...] = key(
        "More codes for undefined values, besides -999 and the like.", default=()
    )
    trim: tuple[float, float] | None = key(
        "Leave out values outside these bounds.", "the field's", default=None
    )
    outliers: Annotated[Literal["check", "keep"], one_of("way with outliers", ("check", "keep"))] = key(
        "check: warn of values past 6 std, and refuse a minority past 50. keep: use them without a word.",
        default="check",
    )
    discrete: bool | None = key(
        "Whether the values are codes, of which a cell takes the commonest; default: as the source says.",
        default=None,
    )
    locate: Annotated[Literal["indices", "coordinates"], one_of("way to locate", _WAYS_TO_LOCATE)] | None = (
        key(
            "What places a sample; default: a blocked well's indices if its coordinates agree, else the coordinates.",
            default=None,
        )
    )

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.wells is None) == (self.points is None):
            raise ValueError("give either wells or points")
        if self.points is not None and self.log is not None:
            raise ValueError("'log' belongs to wells; for points use columns: {value: ...}")
        if self.wells is not None and self.columns.given - _ALONG_WELLS:
            raise ValueError("'columns' belongs to points, but for well, md, top and base; for wells use log")
        if self.is_along_wells and (loose := self.columns.given & set("xyzijk")):
            raise ValueError(f"logs along wells are not placed by the column {min(loose)}. Remove it")
        if self.wells is not None and self.sheet is not None:
            raise ValueError("'sheet' belongs to points")
        if self.in_fits is False and self.columns.weight:
            raise ValueError("with in_fits: false a weight counts nowhere. Remove one of the two")
        return self

    @property
    def is_along_wells(self) -> bool:
        """Whether its samples are logs, and not loose points. A table of `points` is, if it has any key of wells."""
        by_keys = (
            self.surveys or self.heads or self.vertical or self.intervals or self.columns.given & _ALONG_WELLS
        )
        return self.wells is not None or bool(by_keys)
