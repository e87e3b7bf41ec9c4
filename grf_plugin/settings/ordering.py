"""The two kinds of field in a job, and the order in which they are made."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, TypeAlias

from pydantic import PlainValidator

from grf_plugin.errors import unknown
from grf_plugin.model.base import fold
from grf_plugin.settings.facies import FaciesConfig, FaciesSettings
from grf_plugin.settings.field import FieldConfig

AnyField: TypeAlias = FieldConfig | FaciesConfig


def parse_field(given: Any) -> AnyField:
    """A field with `proportions`, of its own or in a zone, is discrete."""
    if isinstance(given, FaciesConfig):
        return given
    return (
        FaciesConfig if isinstance(given, Mapping) and _is_discrete(given) else FieldConfig
    ).model_validate(given)


def _is_discrete(keys: Mapping[str, Any]) -> bool:
    zones = keys["zones"].values() if isinstance(keys.get("zones"), Mapping) else ()
    given = {
        *keys,
        *(key for zone in zones if isinstance(zone, Mapping | FaciesSettings) for key in dict(zone)),
    }
    return "proportions" in given or ("variograms" in given and not given & {"mean", "std"})


FieldKeys = Annotated[Any, PlainValidator(parse_field, json_schema_input_type=AnyField)]


def in_order(fields: Sequence[AnyField]) -> list[AnyField]:
    """The fields with each after those it needs. Raises ValueError for a clash or a cycle."""
    by_name, seen = {field.name: field for field in fields}, set()
    for field in fields:
        if fold(field.name) in seen:
            raise ValueError(f"two fields are named '{field.name}'; rename one")
        seen.add(fold(field.name))
        if isinstance(field, FieldConfig):
            _check_references(field, by_name)
    try:
        return [by_name[name] for name in TopologicalSorter({f.name: f.needs for f in fields}).static_order()]
    except CycleError as error:
        raise ValueError(
            f"'correlate' goes in a cycle: {' -> '.join(error.args[1])}. Remove one of them"
        ) from None


def _check_references(field: FieldConfig, by_name: Mapping[str, AnyField]) -> None:
    discrete = [name for name, other in by_name.items() if isinstance(other, FaciesConfig)]
    if field.facies and field.facies.field is not None and field.facies.field not in discrete:
        raise ValueError(
            f"{field.name} takes its facies from an {unknown('field with proportions', field.facies.field, discrete)}"
        )
    for partner in field.partners:
        if partner in discrete:
            raise ValueError(
                f"{field.name} cannot be correlated with {partner}, which is discrete. "
                f"Give it facies: {{field: {partner}}}, and a mean for each facies"
            )
        if partner not in by_name:
            hint = (
                f". For a file, write with: {{property: {partner}}} or {{map: ...}}" if "." in partner else ""
            )
            raise ValueError(f"{field.name} is correlated with an {unknown('field', partner, by_name)}{hint}")
