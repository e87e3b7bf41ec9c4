"""The names of a discrete property's codes, for formats that have no place for them."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from grf_plugin.io.property_values import PropertyValues

CodeNames: TypeAlias = Mapping[int, str]

RECORD_SUFFIX = ".grf.json"
_COMMENT = re.compile(rb'-- code ([0-9]{1,9}): ("(?:[^"\\]|\\.)*")\s*')
_LONGEST_LINE = 10_000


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
