"""What all settings share: unknown keys are errors, and every key has a description and a unit."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from grf_plugin.errors import unknown

Array: TypeAlias = npt.NDArray[Any]
Location: TypeAlias = tuple[str | int, ...]


class Model(BaseModel):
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
                    context = {"key": str(name), "message": unknown("key", name, known)}
                    raise PydanticCustomError("unknown_key", "{message}", context)
        return given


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


def first_problem(error: ValidationError) -> tuple[Location, str]:
    """The place and a plain wording of the first thing that is wrong."""
    problem = error.errors(include_url=False)[0]
    location, message = problem["loc"], problem["msg"].removeprefix("Value error, ")
    location = tuple(part for part in location if not str(part).startswith("<"))  # tags of unions
    if problem["type"] == "unknown_key":
        return (*location, problem["ctx"]["key"]), message
    if problem["type"] == "missing":
        return location, "this is required; add it"
    if problem["type"] in ("model_type", "dict_type"):
        message = "expected keys with values, as in {key: value}"
    given = problem["input"]
    if problem["type"] != "value_error" and isinstance(given, str | int | float | np.number):
        message += f" (got {str(given)[:80]})"
    return location, message.replace("Input should", "should")


def dotted(location: Location) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")


def fold(name: object) -> str:
    """A form in which names match whatever their letter case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFC", str(name)).casefold().split())
