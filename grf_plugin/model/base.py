"""What all settings share: unknown keys are errors, and every key has a description and a unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from grf_plugin.errors import GrfError, unknown

Location: TypeAlias = tuple[str | int, ...]

# What other programs call our keys. By spelling alone, `range` is nearest `rake`, and `depth_range` `perp_range`.
_OTHER_NAMES = {
    **dict.fromkeys(
        ["range", "ranges", "major_range", "parallel_range", "len_scale", "a_hmax"],
        ("main_range", "variogram"),
    ),
    **dict.fromkeys(
        ["minor_range", "normal_range", "perpendicular_range", "a_hmin"], ("perp_range", "variogram")
    ),
    **dict.fromkeys(
        ["depth_range", "z_range", "range_z", "vert_range", "a_vert"], ("vertical_range", "variogram")
    ),
    **dict.fromkeys(["sill", "variance", "var", "sd", "sigma"], ("std", "weight")),
    **dict.fromkeys(["angle", "direction"], ("azimuth", "rotation")),
    **dict.fromkeys(["min", "max", "truncate"], ("limits", "trim")),
}


class StrictSettings(BaseModel):
    """Settings that cannot be changed, and that refuse an unknown key with the nearest known one."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, populate_by_name=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and cls.model_config["extra"] == "forbid":
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for name in given:
                if name not in known and name not in cls.model_fields:
                    meant = next((own for own in _OTHER_NAMES.get(fold(name), ()) if own in known), None)
                    context = {"key": str(name), "message": unknown("key", name, known, meant)}
                    raise PydanticCustomError("unknown_key", "{message}", context)
        return given


Model = TypeVar("Model", bound=StrictSettings)


def inherited(kind: type[Model], *levels: StrictSettings | None, **keys: Any) -> Model:
    """Settings from the keys that each level gives, a later one over an earlier. The result is validated."""
    given = {
        name: getattr(level, name)
        for level in filter(None, levels)
        for name in level.model_fields_set & kind.model_fields.keys()
    }
    try:
        return kind.model_validate(given | keys)
    except ValidationError as error:
        location, message = first_problem(error)
        raise GrfError(f"{dotted(location)}: {message}" if location else message) from None


def key(description: str, unit: str = "none", **constraints: Any) -> Any:
    """Declare a setting with the description and unit that the JSON Schema shows."""
    return Field(description=description, json_schema_extra={"unit": unit}, **constraints)


def one_of(kind: str, choices: Iterable[str]) -> BeforeValidator:
    """Accept a choice in any letter case, and suggest the nearest for a misspelt one."""
    known = tuple(choices)

    def choose(given: Any) -> str:
        name = str(given).strip().lower()
        if name not in known:
            raise ValueError(unknown(kind, given, known))
        return name

    return BeforeValidator(choose)


def problems(error: ValidationError) -> Iterator[tuple[Location, str, Any]]:
    """The place, a plain wording and the faulty value of each thing that is wrong. A bad key has no such value."""
    found = error.errors(include_url=False)
    for problem in found:
        kind, given = problem["type"], problem["input"]
        if kind == "too_short" and len(found) > 1:  # too few items are left after the bad ones
            continue
        location = tuple(
            part for part in problem["loc"] if not re.match(r"constrained-|\w*\[|function-", str(part))
        )
        message = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
        if kind == "unknown_key":
            location += (problem["ctx"]["key"],)
        elif kind == "missing":
            message = "this is required; add it"
        elif kind in ("model_type", "dict_type"):
            message = "should be keys with values, as in {key: value}"
        elif kind == "string_pattern_mismatch":
            message = "should have no line break, tab or other control character"
        elif kind == "tuple_type":
            message = "should be a list, as in [a, b]"
        elif kind == "float_parsing" and "," in given:
            message = "should be a number with a decimal point and no thousands separator"
        if kind not in ("value_error", "unknown_key") and isinstance(given, str | int | float | np.number):
            message += f" (got {repr(str(given)[:80])[1:-1]})"
        yield location, message, None if kind in ("unknown_key", "missing") else given


def first_problem(error: ValidationError) -> tuple[Location, str]:
    """The place and the wording of the first thing that is wrong."""
    return next(problems(error))[:2]


def dotted(location: Location) -> str:
    """A key's path, such as fields[0].mean."""
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")


def fold(name: object) -> str:
    """A form in which names match whatever their letter case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFC", str(name)).casefold().split())
