"""Settings that point at measurements: wells and tables."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from grf_plugin.grids.xtgeo_adapter import is_xtgeo
from grf_plugin.model.base import StrictSettings, key, one_of
from grf_plugin.settings.inputs import Source

_WAYS_TO_LOCATE = ("indices", "coordinates")


def _as_list(given: Any) -> Any:
    if is_xtgeo(given, "Wells", "BlockedWells"):
        return given.wells
    return given if isinstance(given, list | tuple) or given is None else [given]


def _as_name(given: Any) -> Any:
    """A sheet may be called 2024."""
    return str(given) if isinstance(given, int) else given


Column = Annotated[str, BeforeValidator(str, json_schema_input_type=str | int)]
Sheet = Annotated[str, BeforeValidator(_as_name, json_schema_input_type=str | int)]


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
    ] = key(
        "RMS ASCII wells or blocked wells, or LAS files with coordinates. A name may hold * and ?.",
        default=None,
    )
    log: str | None = key("The wells' log; default: the field's name.", default=None)
    points: Source | None = key(
        "A CSV, Excel, Geo-EAS or LAS table, or a file of xtgeo or Petrel points.", default=None
    )
    sheet: Sheet | None = key("The sheet's name, if an Excel workbook has several.", default=None)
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
        if self.wells is not None and self.columns != Columns():
            raise ValueError("'columns' belongs to points; for wells use log")
        if self.wells is not None and self.sheet is not None:
            raise ValueError("'sheet' belongs to points")
        return self
