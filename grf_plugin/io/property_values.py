"""A grid property as every reader gives it, and its code names in formats that have no place for them."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from grf_plugin.errors import GrfError, listing, unknown
from grf_plugin.grids.geometry import Geometry
from grf_plugin.model.base import fold
from grf_plugin.numerics.arrays import Array

CodeNames: TypeAlias = Mapping[int, str]

RECORD_SUFFIX = ".grf.json"
_COMMENT = re.compile(rb'-- code ([0-9]{1,9}): ("(?:[^"\\]|\\.)*")\s*')
_LONGEST_LINE = 10_000


@dataclass(frozen=True, eq=False)
class PropertyValues:
    """A grid property as it was read from a file, with any names of its codes.

    `values` are masked or NaN where there are none. `files` are the others that were read for them, by names
    relative to the file's folder.
    """

    values: Array
    codes: Mapping[int, str] = field(default_factory=dict)
    files: Mapping[str, Path] = field(default_factory=dict)


def choose(path: Path, name: str | None, names: Sequence[str]) -> str:
    """The file's own spelling of `name`, which may be left out if the file holds one property."""
    if name is None and not names:
        raise GrfError(f"{path} holds no property of this grid. Check the file")
    if name is None and len(names) > 1:
        raise GrfError(
            f"{path} holds {len(names)} properties ({listing(names)}). Pick one: {{property: ..., name: ...}}"
        )
    chosen = next((own for own in names if name is None or fold(own) == fold(name)), None)
    if chosen is None:
        raise GrfError(f"{path}: {unknown('property', name, names)}")
    return chosen


def in_active_cells(values: Array, geometry: Geometry) -> Array:
    """The values with NaN in inactive cells. Eclipse's files have no mark for a cell without a value."""
    return values if geometry.active is None else np.where(geometry.active, values, np.nan)


def as_json(codes: CodeNames) -> dict[str, str]:
    """The names by code, with the codes as text, as JSON needs them."""
    return {str(code): name for code, name in codes.items()}


def from_json(given: Any) -> dict[int, str]:
    """The names by code, from what `as_json` gave. Anything else is left out."""
    if not isinstance(given, dict):
        return {}
    return {int(code): str(name) for code, name in given.items() if code.isdecimal()}


def as_comments(codes: CodeNames) -> bytes:
    """The names as comment lines for the top of a GRDECL file.

    JSON's escapes keep any name on its line, and in ASCII.
    """
    return "".join(f"-- code {code}: {json.dumps(name)}\n" for code, name in codes.items()).encode()


def with_code_names(found: PropertyValues, path: Path) -> PropertyValues:
    """Add the names that a run has put in a file's comments, or else in the record beside it."""
    record_path = path.with_name(path.name + RECORD_SUFFIX)
    try:
        if codes := _from_comments(path):
            return replace(found, codes=codes)
        record = dict(json.loads(record_path.read_bytes()))
        if not (codes := from_json(record.get("codes"))):
            return found
        with path.open("rb") as file:
            if hashlib.file_digest(file, "sha256").hexdigest() != record.get("sha256"):
                return found
    except (OSError, ValueError, TypeError, RecursionError):  # most files have no record
        return found
    return replace(found, codes=codes, files={**found.files, record_path.name: record_path})


def _from_comments(path: Path) -> dict[int, str]:
    codes = {}
    with path.open("rb") as file:
        while comment := _COMMENT.fullmatch(file.readline(_LONGEST_LINE)):
            codes[int(comment[1])] = json.loads(comment[2])
    return codes
