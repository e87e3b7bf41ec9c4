"""The settings of a discrete field."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, field_validator, model_validator

from grf_plugin.model.base import StrictSettings, fold, inherited, key, one_of
from grf_plugin.model.variogram import Variogram
from grf_plugin.settings.data import DataSource
from grf_plugin.settings.field import DrawSettings, FieldName, FillKey, Label, RegionSettings
from grf_plugin.settings.inputs import FromData, GivenTrend, MapRef, PropertyRef, Uncertain, parse_trend

MOST_FACIES = 100
_MOST_PLACES, _MOST_DEPTH = 200, 10  # in a rule


class Curve(StrictSettings):
    """A proportion for each layer."""

    layers: tuple[Annotated[float, Field(ge=0)], ...] = key(
        "From top to base, for the grid's layers or the zone's. Any other number is stretched over the zone.",
        min_length=1,
    )


class FromWells(StrictSettings):
    """A proportion as the wells show it in each zone."""

    from_: Annotated[Literal["data"], one_of("source", ("data",))] = key("The field's data.", alias="from")
    by: Annotated[Literal["zone", "layer"], one_of("way of counting", ("zone", "layer"))] = key(
        "zone: one number for each zone. layer: a smoothed curve.", default="zone"
    )
    uncertain: Uncertain = None


Target = Annotated[float, key("Rescale it to this average over each zone; 0 and 1 stay.", ge=0, le=1)]


class RescaledProperty(PropertyRef):
    """A probability cube, rescaled to a mean."""

    mean: Target


class RescaledMap(MapRef):
    """A probability map, rescaled to a mean."""

    mean: Target


REST = "rest"


def _proportion(given: Any) -> Any:
    if isinstance(given, Curve | FromWells):
        return given
    if isinstance(given, str) and fold(given) == REST:
        return REST
    if isinstance(given, Mapping) and "mean" in given and given.keys() & {"map", "property"}:
        return (RescaledMap if "map" in given else RescaledProperty).model_validate(given)
    if isinstance(given, list | tuple):
        return Curve(layers=tuple(given))
    if isinstance(given, Mapping) and "layers" in given:
        return Curve.model_validate(given)
    if isinstance(given, Mapping) and "from" in given:
        return FromWells.model_validate(given)
    trend = parse_trend(given)
    if isinstance(trend, FromData):
        raise ValueError("write {from: data}, or {from: data, by: layer}")
    if isinstance(trend, float) and not 0 <= trend <= 1:
        raise ValueError(f"a proportion is from 0 to 1 (got {trend:g})")
    return trend


Proportion = Annotated[
    Any,
    PlainValidator(
        _proportion,
        json_schema_input_type=GivenTrend
        | str
        | list[float]
        | Curve
        | FromWells
        | RescaledProperty
        | RescaledMap,
    ),
]


def _proportions(given: Any) -> Any:
    """{from: data} in place of the whole mapping stands for every facies that the wells show."""
    return {EVERY_FACIES: given} if isinstance(given, Mapping) and "from" in given else given


EVERY_FACIES = "*"


def _rule(given: Any) -> Any:
    places = 0

    def item(own: Any, depth: int) -> Any:
        nonlocal places
        if isinstance(own, list | tuple) and own and depth < _MOST_DEPTH:
            return tuple(item(inner, depth + 1) for inner in own)
        if (places := places + 1) > _MOST_PLACES:
            raise ValueError(f"a rule has at most {_MOST_PLACES} places")
        if depth and isinstance(own, str | numbers.Integral):
            return str(own)
        if depth and isinstance(own, Mapping) and len(own) == 1:
            ((name, share),) = own.items()
            if isinstance(share, str | numbers.Real) and 0 < float(share) <= 1:
                return {str(name): float(share)}
        raise ValueError(
            f"a rule is a list of names, of {{NAME: share}} with a share above 0 and up to 1, and of such lists to "
            f"a depth of {_MOST_DEPTH}, as in [SHALE, [SAND, COAL]]"
        )

    return None if given is None else item(given, 0)


class GaussianField(Variogram, DrawSettings):
    """The variogram of one underlying Gaussian field, and any keys that are to be its own."""

    @model_validator(mode="before")
    @classmethod
    def _from_variogram(cls, given: Any) -> Any:
        return (
            {name: getattr(given, name) for name in given.model_fields_set}
            if isinstance(given, Variogram)
            else given
        )

    @model_validator(mode="after")
    def _has_a_sill(self) -> Self:
        if self.is_intrinsic:
            raise ValueError(
                "a power variogram has no sill, so it cannot be cut into proportions. Use another type"
            )
        return self


class FaciesSettings(DrawSettings):
    """What can differ between the zones of a discrete field. A key that is left out is inherited."""

    proportions: Annotated[
        dict[Label, Proportion],
        BeforeValidator(_proportions, json_schema_input_type=dict[Label, Proportion] | FromWells),
    ] = key(
        "By facies: a number, a map, a property, a list by layer, {from: data}, or rest. They sum to 1.",
        default_factory=dict,
        max_length=MOST_FACIES,
    )
    variograms: tuple[GaussianField, ...] = key(
        "One for each underlying Gaussian field.", default=(), max_length=3
    )
    rule: Annotated[Any, PlainValidator(_rule, json_schema_input_type=list[Any] | None)] = key(
        "A list cuts one Gaussian field, low to high; a list inside it cuts the next, in rotation.",
        default=None,
    )

    @field_validator("proportions")
    @classmethod
    def _agree(cls, proportions: dict[str, Any]) -> dict[str, Any]:
        if len(rests := [name for name, own in proportions.items() if own == REST]) > 1:
            raise ValueError(f"{rests[0]} and {rests[1]} both take the rest. Give one of them a proportion")
        if {True, False} <= {own.uncertain for own in proportions.values() if isinstance(own, FromWells)}:
            raise ValueError(
                "proportions from the data rise and fall together. Give all the same 'uncertain'"
            )
        return proportions

    @property
    def uncertain(self) -> bool | None:
        """What the proportions that are from the data say of it."""
        said = (own.uncertain for own in self.proportions.values() if isinstance(own, FromWells))
        return next((own for own in said if own is not None), None)

    @property
    def gaussian_settings(self) -> list[RegionSettings]:
        """How each Gaussian field is drawn."""
        return [
            inherited(RegionSettings, self, own, variogram=inherited(Variogram, own))
            for own in self.variograms
        ]


class FaciesConfig(FaciesSettings):
    """One discrete property to simulate, by truncating one to three Gaussian fields."""

    name: FieldName
    codes: dict[Label, Annotated[int, Field(ge=0, le=2**24)]] = key(
        "By facies. Default: those of the wells' log, else from 0 in the order of proportions.",
        default_factory=dict,
    )
    data: tuple[DataSource, ...] = key("Discrete logs or columns to honour, by name or code.", default=())
    fill: FillKey = None
    zones: dict[Label, FaciesSettings] = key("Settings by zone name or code.", default_factory=dict)
    only_zones: tuple[Label, ...] | None = key("Fill only these zones.", default=None, min_length=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        everywhere: list[FaciesSettings] = [self, *self.zones.values()]
        if not any(own.proportions for own in everywhere):
            raise ValueError("add proportions, such as {SHALE: 0.3, SAND: 0.7}")
        if not any(own.variograms for own in everywhere):
            raise ValueError("add variograms, such as [{type: matern32, main_range: 1000}]")
        for own in everywhere:
            if len({fold(name) for name in own.proportions}) < len(own.proportions):
                raise ValueError("two facies in proportions have the same name; rename one")
            if not self.data and any(isinstance(given, FromWells) for given in own.proportions.values()):
                raise ValueError("{from: data} needs data. Add data: to the field, or give the proportions")
        if len(set(self.codes.values())) < len(self.codes):
            raise ValueError("two facies have the same code; give each its own")
        for source in self.data:
            if source.error_std or source.discrete is False or source.outliers == "keep":
                raise ValueError(
                    "facies are honoured exactly. Remove error_std, discrete and outliers from their data"
                )
        return self

    @property
    def partners(self) -> list[str]:
        """The fields that it is correlated with: none."""
        return []

    @property
    def needs(self) -> list[str]:
        """The fields that must be made before it: none."""
        return []

    def in_zone(self, own: FaciesSettings | None) -> FaciesSettings:
        """The field's settings, then a zone's `own`."""
        return inherited(FaciesSettings, self, own)
