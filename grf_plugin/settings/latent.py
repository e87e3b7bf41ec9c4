"""Settings for exchanging latent fields with a program that updates them."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self, get_args

from pydantic import BeforeValidator, PositiveInt, model_validator

from grf_plugin.errors import GrfError
from grf_plugin.grids.placement import Conform
from grf_plugin.grids.zones import Zone, find_code
from grf_plugin.model.base import StrictSettings, key, one_of
from grf_plugin.settings.field import Label

_Conform = Annotated[Conform, one_of("conformity", get_args(Conform))]


def as_text(given: Any) -> Any:
    """A path as text, and anything else as it is."""
    return os.fspath(given) if isinstance(given, os.PathLike) else given


def _as_names(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


class LatentSettings(StrictSettings):
    """Also write each region's latent field, with a value in every cell of its box."""

    output: Annotated[str | None, BeforeValidator(as_text)] = key(
        "Path with {name}, which is ZONE_FACIES_FIELD, and {realization}. "
        "Default: latent_{name}.roff beside the outputs.",
        default=None,
    )
    layers: PositiveInt | None = key("The box's layers; default: the zone's own.", "layers", default=None)
    columns: tuple[PositiveInt, PositiveInt] | None = key(
        "The box's nodes along I and J, for distances: map on uneven columns; default: the grid's own.",
        default=None,
    )
    conform: _Conform | dict[Label, _Conform] = key(
        "top: a zone takes the box's first layers. base: its last. Or a mapping by zone, with top for the rest.",
        default="top",
    )
    conditioned: bool = key(
        "The latent fields are those after conditioning, so that they determine the model, and facies at wells too.",
        default=False,
    )
    fields: Annotated[
        tuple[Label, ...] | None, BeforeValidator(_as_names, json_schema_input_type=str | list[str] | None)
    ] = key("Exchange only these fields; default: all.", default=None, min_length=1)

    @model_validator(mode="after")
    def _columns_need_layers(self) -> Self:
        if self.columns and not self.layers:
            raise ValueError("columns fix the box only together with layers. Set those too")
        return self

    def shape(self, zone: Zone) -> tuple[int, int, int] | None:
        """The shape of every latent field, if it is fixed."""
        return (*(self.columns or zone.shape[:2]), self.layers) if self.layers else None

    def conformities(self, zones: Sequence[Zone]) -> dict[int, Conform]:
        """By the zone's code: whether it takes the first or the last layers of the box."""
        names = {zone.code: zone.name for zone in zones}
        if not isinstance(self.conform, Mapping):
            return dict.fromkeys(names, self.conform)
        given = {find_code("zone", label, names): conform for label, conform in self.conform.items()}
        return {code: given.get(code, "top") for code in names}

    def require_layers(self, zones: Sequence[Zone]) -> None:
        """Refuse a box that is too thin for one of these zones."""
        thickest = max(zones, key=lambda zone: zone.shape[2], default=None)
        if self.layers and thickest and thickest.shape[2] > self.layers:
            raise GrfError(
                f"latent.layers is {self.layers}, but zone {thickest.name} has {thickest.shape[2]} layers. "
                f"Set it to {thickest.shape[2]} or more, with room for the thickest realization"
            )


def as_latent_keys(given: Any) -> Any:
    """`latent: true` takes all the defaults, and a bare text is the output."""
    word = str(given).lower() if isinstance(given, bool | str) else None
    if word in ("true", "false"):
        return {} if word == "true" else None
    return {"output": given} if isinstance(given, str) else given
