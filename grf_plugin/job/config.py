"""The job file's model, its selection of realizations, and its JSON Schema."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    NonNegativeInt,
    PlainValidator,
    ValidationInfo,
    field_validator,
    model_validator,
)

from grf_plugin.errors import GrfError
from grf_plugin.grids.box import Box
from grf_plugin.grids.xtgeo_adapter import is_xtgeo
from grf_plugin.job.output_paths import check_outputs
from grf_plugin.job.placeholders import PLACEHOLDER
from grf_plugin.model.base import StrictSettings, key, one_of
from grf_plugin.settings.inputs import MAP_SUFFIXES, Property
from grf_plugin.settings.latent import LatentSettings, as_latent_keys, as_text
from grf_plugin.settings.ordering import AnyField, FieldKeys, in_order
from grf_plugin.settings.parameters import ParameterKeys

MAX_REALIZATIONS = 1_000_000
_HELP = "give a count such as 100, or a selection such as 0-9,15"
_OUTPUT = "out/real-{realization}/{name}.roff"
VERSION = 1
MAX_FIELDS = 1000


def parse_realizations(given: Any) -> tuple[int, ...]:
    """A bare number is a count, numbered from 0. A selection or a list gives the numbers themselves."""
    if isinstance(given, str) and re.search(r"(?<![0-9])[1-9][0-9]{0,2},0[0-9]{2}(?![0-9])", given):
        raise ValueError(f"write '{given.strip()[:40]}' with no thousands separator; {_HELP}")
    if isinstance(given, str) and not re.fullmatch(r"\s*[0-9]{1,18}\s*", given):
        runs: Iterable[range] = [_run(part) for part in given.split(",") if part.strip()]
    elif isinstance(given, str) or (hasattr(given, "__index__") and not isinstance(given, Iterable)):
        runs = [range(int(given))]
    elif isinstance(given, Iterable):
        runs = (_run(str(part)) for part in given)
    else:
        raise ValueError(f"{_HELP} (got {given})")
    numbers: set[int] = set()
    listed = 0
    for run in runs:
        if (listed := listed + max(run.stop - run.start, 0)) > MAX_REALIZATIONS:
            raise ValueError(f"the limit is {MAX_REALIZATIONS:,} realizations in one run; split the ensemble")
        numbers.update(run)
    if not numbers:
        raise ValueError(f"that selects no realization; {_HELP}")
    return tuple(sorted(numbers))


def _run(part: str) -> range:
    match = re.fullmatch(r"\s*([0-9]{1,18})\s*(?:[-–]\s*([0-9]{1,18})\s*)?", part)
    if not match or int(match[2] or match[1]) < int(match[1]):
        raise ValueError(f"'{part.strip()[:40]}' is not a number or a rising range; {_HELP}")
    return range(int(match[1]), int(match[2] or match[1]) + 1)


def _grid(given: Any) -> Any:
    if isinstance(given, Mapping):
        return Box.model_validate(given)
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    if isinstance(given, Box) or is_xtgeo(given, "Grid", "RegularSurface"):
        return given
    raise ValueError(
        "give a grid file's name, or a box such as {shape: [100, 125, 20], spacing: [50, 50, 1]}"
    )


def _no_parameters(given: Any) -> None:
    """Loading a job file or a mapping takes the key out, and validates each realization's job."""
    if given is not None:
        raise ValueError(
            "a Job is validated as it is made, so it cannot hold <NAME> values. "
            "Give grf.run the same keys as a dictionary, or a job file"
        )


class Job(StrictSettings):
    """What to simulate, on which grid, and where to write it."""

    version: int = key("The version of the job file's format.", default=VERSION)
    grid: Annotated[Any, PlainValidator(_grid, json_schema_input_type=str | Box)] = key(
        "Any grid or surface file that xtgeo reads, relative to the job file; or a box."
    )
    length_unit: Annotated[Literal["m", "ft"], one_of("length unit", ("m", "ft"))] | None = key(
        "Converts the grid to this unit, which ranges, wells and maps then have. Default: the grid's own.",
        default=None,
    )
    zonation: Property | None = key(
        "A discrete property of zones; default: the subgrids, else one zone.", default=None
    )
    latent: Annotated[
        LatentSettings | None,
        BeforeValidator(as_latent_keys, json_schema_input_type=LatentSettings | bool | str | None),
    ] = key("Also write the latent Gaussian fields, for ERT to update.", default=None)
    seed: NonNegativeInt | None = key("If absent, one is drawn, printed and recorded.", default=None)
    realizations: Annotated[
        tuple[int, ...], BeforeValidator(parse_realizations, json_schema_input_type=int | str | list[int])
    ] = key("A count, numbered from 0, or a selection such as 0-9,15.", default=(0,))
    parameters: Annotated[Any, PlainValidator(_no_parameters, json_schema_input_type=ParameterKeys)] = key(
        "Values for <NAME> in each realization: a distribution by name, or a table with the column REAL.",
        default=None,
    )
    fields: tuple[FieldKeys, ...] = key("The properties to simulate.", min_length=1, max_length=MAX_FIELDS)
    output: Annotated[str, BeforeValidator(as_text)] = key(
        "Path with {realization} and {name}, relative to the working directory. The suffix picks the format.",
        default=_OUTPUT,
        validate_default=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _surfaces_by_default(cls, given: Any) -> Any:
        """A surface as the grid gives surfaces, since a ROFF property would not keep its geometry."""
        grid = given.get("grid") if isinstance(given, Mapping) else None
        is_file = (
            isinstance(grid, str | os.PathLike)
            and MAP_SUFFIXES.get(Path(grid).suffix.lower(), "hdf") != "hdf"
        )
        if is_file or is_xtgeo(grid, "RegularSurface"):
            return {"output": _OUTPUT.replace(".roff", ".gri"), **given}
        return given

    @field_validator("version")
    @classmethod
    def _known_version(cls, version: int) -> int:
        if version != VERSION:
            raise ValueError(f"this grf-plugin reads version {VERSION}; set that, or upgrade grf-plugin")
        return version

    @field_validator("fields")
    @classmethod
    def _consistent(cls, fields: tuple[AnyField, ...]) -> tuple[AnyField, ...]:
        in_order(fields)
        return fields

    @field_validator("output")
    @classmethod
    def _sound_output(cls, output: str, info: ValidationInfo) -> str:
        if "fields" in info.data and "realizations" in info.data:
            try:
                check_outputs(
                    output, [field.name for field in info.data["fields"]], info.data["realizations"]
                )
            except GrfError as error:
                raise ValueError(str(error)) from None
        return output


def job_schema() -> str:
    """The JSON Schema of the job file, as text."""
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **Job.model_json_schema()}
    for name, model in schema["$defs"].items():
        if name not in ("Parameter", "DesignTable", "LatentSettings"):
            _allow_placeholders(model["properties"].values())
    return json.dumps(schema, indent=2, ensure_ascii=False) + "\n"


def _allow_placeholders(schemas: Iterable[Any]) -> None:
    """Let a <NAME> stand for each number or fixed word. Bounds do not apply to text, nor a pattern to numbers."""
    for own in (own for own in schemas if isinstance(own, dict)):
        _allow_placeholders([own.get("items"), own.get("additionalProperties")])
        _allow_placeholders([*own.get("anyOf", ()), *own.get("prefixItems", ())])
        if own.get("type") in ("number", "integer"):
            own.update(type=[own["type"], "string"], pattern=PLACEHOLDER.pattern)
        elif "enum" in own:
            own["anyOf"] = [{"enum": own.pop("enum")}, {"pattern": PLACEHOLDER.pattern}]
