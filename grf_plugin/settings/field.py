"""The settings of one field, and how its zones and facies override them."""

from __future__ import annotations

import contextlib
import math
import numbers
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    BeforeValidator,
    PlainValidator,
    PositiveFloat,
    field_validator,
    model_validator,
)

from grf_plugin.errors import unknown
from grf_plugin.model.base import StrictSettings, inherited, key, one_of
from grf_plugin.model.distribution import Tail
from grf_plugin.model.variogram import Variogram
from grf_plugin.settings.data import Column, DataSource
from grf_plugin.settings.inputs import Azimuths, FromData, MapRef, PropertyRef, Source, Trend, property_or_map
from grf_plugin.simulators.registry import CheckedChoice, SimulatorChoice

Kind = Literal["normal", "lognormal", "empirical"]
Distances = Literal["box", "map"]
Fill = Literal["simulated", "mean"] | float
Average = Literal["arithmetic", "geometric", "harmonic"]
Label = Annotated[str, BeforeValidator(str, json_schema_input_type=str | int)]
"""A zone's or facies' name or code."""


class Distribution(StrictSettings):
    """The distribution of a field's values."""

    type: Annotated[Kind, one_of("distribution", get_args(Kind))] = key(
        "The kind of distribution.", default="normal"
    )
    table: Source | None = key(
        "Empirical: a table of reference values; default: the field's data.", default=None
    )
    value: Column | None = key("The table's column of values.", "the field's", default=None)
    weight: Column | None = key("The table's column of declustering weights.", default=None)
    lower_tail: Tail | None = key("Empirical: values below the smallest; default none.", default=None)
    upper_tail: Tail | None = key("Empirical: values above the largest; default none.", default=None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.type != "empirical" and (
            extra := [name for name, value in self if value is not None and name != "type"]
        ):
            raise ValueError(f"'{extra[0]}' needs type: empirical")
        if self.table is None and (self.value or self.weight):
            raise ValueError("'value' and 'weight' are columns of 'table'; add it, or use the data's columns")
        if self.lower_tail and self.lower_tail.hyperbolic:
            raise ValueError("only the upper tail can be hyperbolic")
        return self


def _partner(given: Any) -> Any:
    if given is None or isinstance(given, numbers.Number | list | tuple):
        raise ValueError("give a field's name, {property: FILE} or {map: FILE}")
    return given if isinstance(given, str) else property_or_map(given)


class Correlate(StrictSettings):
    """Ties this field's underlying Gaussian field to another's, or to the normal scores of a secondary."""

    with_: Annotated[Any, PlainValidator(_partner, json_schema_input_type=str | PropertyRef | MapRef)] = key(
        "The other field's name; or {property: FILE} or {map: FILE}, for a secondary that is known everywhere.",
        alias="with",
    )
    coefficient: float = key("The correlation between the two Gaussian fields.", ge=-1, le=1)

    @property
    def partner(self) -> str | None:
        """The other field's name; None for a secondary."""
        return self.with_ if isinstance(self.with_, str) else None


def _typed(given: Any) -> Any:
    return {"type": given} if isinstance(given, str) else given


class DrawSettings(StrictSettings):
    """How a Gaussian field is drawn and placed, apart from its variogram."""

    simulator: CheckedChoice = key(
        "A name, or name and options; default fft.", default_factory=SimulatorChoice
    )
    cell_size: tuple[PositiveFloat, PositiveFloat, PositiveFloat] | None = key(
        "Replaces the measured cell size along I, J and K.", "m", default=None
    )
    distances: Annotated[Distances, one_of("distances", get_args(Distances))] = key(
        "box: one cell size for the zone. map: each cell at its real position, for uneven grids.",
        default="box",
    )
    local_azimuth: Azimuths = key(
        "A map or a property of the main axis' direction, clockwise from north. Replaces the variogram's azimuth.",
        "degrees",
        default=None,
    )


class Settings(DrawSettings):
    """What can differ between zones and facies. A key that is left out is inherited."""

    variogram: Variogram | None = key("The spatial correlation.", default=None)
    mean: Trend = key(
        "A number, a grid property, a map, a trend, or {from: data}.", "the field's", default=0.0
    )
    std: Trend = key("The standard deviation, in the same forms as the mean.", "the field's", default=1.0)
    distribution: Annotated[
        Distribution, BeforeValidator(_typed, json_schema_input_type=Kind | Distribution)
    ] = key("normal (default), lognormal or empirical.", default_factory=Distribution)
    limits: tuple[float | None, float | None] | None = key(
        "Lowest and highest value, applied last. Either may be null.", "the field's", default=None
    )
    correlate: Correlate | None = key("Correlation with another field.", default=None)
    kriging: Annotated[Literal["simple", "ordinary"], one_of("kriging", ("simple", "ordinary"))] = key(
        "simple trusts the mean; ordinary lets the data shift it. The power type is always ordinary.",
        default="simple",
    )

    @field_validator("limits")
    @classmethod
    def _ordered(cls, limits: tuple[float | None, float | None] | None) -> object:
        if limits and limits[0] is not None and limits[1] is not None and limits[0] >= limits[1]:
            raise ValueError("the lower limit must come first and be below the upper")
        return limits

    @field_validator("std")
    @classmethod
    def _not_negative(cls, std: Any) -> Any:
        if isinstance(std, float) and std < 0:
            raise ValueError(f"should be 0 or more (got {std:g})")
        if isinstance(std, FromData) and std.trends:
            raise ValueError("only the mean is fitted with trends. Move 'trends' there")
        if isinstance(std, FromData) and std.uncertain:
            raise ValueError("only the mean can be uncertain. Move 'uncertain' there")
        return std

    @property
    def fitted_keys(self) -> list[str]:
        """Which of mean and std are to come from the data."""
        return [name for name in ("mean", "std") if isinstance(getattr(self, name), FromData)]

    @property
    def stated_keys(self) -> list[str]:
        """Which of mean and std are given at all, as numbers or otherwise."""
        return [name for name in ("mean", "std") if name in self.model_fields_set]

    @property
    def bounds(self) -> tuple[float, float]:
        """The limits, with an infinite one where there is none."""
        low, high = self.limits or (None, None)
        return -math.inf if low is None else low, math.inf if high is None else high

    def overridden(self, *others: Settings | None) -> Settings:
        """These settings, then what each of the others sets."""
        return inherited(Settings, self, *others)


class RegionSettings(Settings):
    """All that holds in one region, when its facies and zone have inherited the rest."""

    variogram: Variogram

    @classmethod
    def of(cls, *levels: Settings | None) -> RegionSettings:
        """From the field's settings, and those of a zone and a facies, each over those before.

        An empirical distribution starts afresh: a mean or std from above it is meant for other zones or facies.
        """
        given = [level for level in levels if level is not None]
        settings = inherited(cls, *given)
        if settings.distribution.type != "empirical":
            return settings
        start = max(n for n, level in enumerate(given) if "distribution" in level.model_fields_set)
        # Settings that were dumped and read again spell the defaults out.
        start += (given[start].mean, given[start].std) == (0.0, 1.0)
        stated = {name for level in given[start:] for name in level.stated_keys}
        kept = settings.model_fields_set - {"mean", "std"} | stated
        return inherited(cls, **{name: getattr(settings, name) for name in kept})

    @model_validator(mode="before")
    @classmethod
    def _has_variogram(cls, given: Any) -> Any:
        if given.get("variogram") is None:
            raise ValueError("there is no variogram. Give one here or for the whole field, or use only_zones")
        return given

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.distances == "map" and self.cell_size is not None:
            raise ValueError(
                "distances: map takes the cells as they are, so cell_size cannot replace their size. "
                "Set cell_size: null or distances: box"
            )
        if self.variogram.is_intrinsic and self.correlate:
            raise ValueError("a power variogram has no variance to correlate. Remove 'correlate'")
        if self.variogram.is_intrinsic and self.fitted_keys:
            raise ValueError(
                "a power variogram has no mean or variance to fit: kriging takes the level from the data, and std "
                "scales the variogram. Give numbers in place of {from: data}"
            )
        return self


class ZoneSettings(Settings):
    """One zone's settings."""

    facies: dict[Label, Settings] = key("Settings for a facies within this zone.", default_factory=dict)


class Facies(PropertyRef):
    """A discrete property, or a discrete field of this job. Each facies gets a field of its own."""

    property: Source | None = key("The property's file.", default=None)
    field: str | None = key(
        "In place of property: a field with proportions, as each realization has it.", default=None
    )
    codes: dict[Label, Settings] = key("Settings by facies name or code.", default_factory=dict)
    log: Column | None = key(
        "With property: the wells' log of these facies, so that each is blocked from its own samples.",
        default=None,
    )
    only: tuple[Label, ...] | None = key("Fill only these facies.", default=None, min_length=1)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.property is None) == (self.field is None):
            raise ValueError("give either property or field")
        if self.field is not None and (self.name or self.date or self.log):
            raise ValueError("'name', 'date' and 'log' belong to a property; remove them")
        return self


def _facies(given: Any) -> Any:
    return given if given is None or isinstance(given, Mapping | Facies) else {"property": given}


def parse_fill(given: Any) -> Any:
    """A `fill` as typed, as a word or a number. Raises ValueError for anything else."""
    if given is None:
        return None
    if (word := str(given).strip().lower()) in ("simulated", "mean"):
        return word
    with contextlib.suppress(ValueError):
        if abs(number := float(word)) < 1e30:
            return number
    raise ValueError(unknown("fill", given, ("simulated", "mean", "a number")))


FieldName = Annotated[
    str, key("The property's name.", min_length=1, max_length=100, pattern=r"^[^\x00-\x1f]*$")
]
FillKey = Annotated[
    Fill | None,
    PlainValidator(parse_fill, json_schema_input_type=Fill | None),
    key("For cells without a value: simulated, mean or a number. Default: none, but simulated under ERT."),
]


class FieldConfig(Settings):
    """One property to simulate. Facies settings override zone settings, which override the field's."""

    name: FieldName
    unit: str | None = key("The unit, for labels in the report.", default=None, max_length=40)
    data: tuple[DataSource, ...] = key("Measurements to honour.", default=())
    average: Annotated[Average, one_of("average", get_args(Average))] = key(
        "How the samples in one cell are averaged.", default="arithmetic"
    )
    fill: FillKey = None
    zones: dict[Label, ZoneSettings] = key("Settings by zone name or code.", default_factory=dict)
    only_zones: tuple[Label, ...] | None = key("Fill only these zones.", default=None, min_length=1)
    facies: Annotated[Facies | None, BeforeValidator(_facies, json_schema_input_type=str | Facies | None)] = (
        key("A facies property, and settings for each facies.", default=None)
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if all(settings.variogram is None for settings in self.all_settings):
            raise ValueError("add a variogram, such as {type: spherical, main_range: 1000}")
        if self.facies is None and any(zone.facies for zone in self.zones.values()):
            raise ValueError("a zone has facies settings; add facies: FILE to the field")
        if not self.data and self.facies and self.facies.log:
            raise ValueError("facies.log needs data. Add data: to the field, or remove it")
        if not self.data and any(settings.fitted_keys for settings in self.all_settings):
            raise ValueError(
                "{from: data} needs data. Add data: to the field, or give mean and std as numbers"
            )
        return self

    @property
    def all_settings(self) -> list[Settings]:
        """The field's own, and those of each zone and facies, as they are given."""
        groups: list[Mapping[str, Settings]] = [self.zones, *(zone.facies for zone in self.zones.values())]
        groups += [self.facies.codes] if self.facies else []
        return [self, *(settings for group in groups for settings in group.values())]

    @property
    def partners(self) -> list[str]:
        """The fields that this one is correlated with anywhere."""
        names = (settings.correlate.partner for settings in self.all_settings if settings.correlate)
        return list(dict.fromkeys(name for name in names if name is not None))

    @property
    def needs(self) -> list[str]:
        """The fields that must be made before it: its facies and its partners."""
        return [self.facies.field, *self.partners] if self.facies and self.facies.field else self.partners
