"""The JSON record beside each output, by which a rerun knows what is complete and current."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

from grf_plugin.io.atomic import commit, locked, staging
from grf_plugin.io.code_names import RECORD_SUFFIX
from grf_plugin.job.recipes import differences

RECORD_VERSION = 1


class State(NamedTuple):
    """What a rerun finds at an output's path, and why that is not current."""

    kind: Literal["missing", "foreign", "damaged", "stale", "current"]
    reasons: tuple[str, ...] = ()


def record_path(output: Path) -> Path:
    """Where the record of an output lies."""
    return output.with_name(output.name + RECORD_SUFFIX)


def sha256(path: Path) -> str:
    """The hash of a file, or of the names and hashes of the files in a folder."""
    if path.is_dir():
        listing = [
            (file.relative_to(path).as_posix(), sha256(file))
            for file in sorted(path.rglob("*"))
            if file.is_file()
        ]
        return hashlib.sha256(json.dumps(listing).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_record(output: Path) -> dict[str, Any]:
    """An output's record. It is empty if there is none, or if it is damaged."""
    try:
        record = json.loads(record_path(output).read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) else {}


def state(output: Path, recipe: Mapping[str, Any]) -> State:
    """What a rerun finds at an output. `recipe` holds the entries that a current record has."""
    if not output.exists():
        return State("missing")
    if not record_path(output).exists():
        return State("foreign", ("there is no record",))
    record = read_record(output)
    if record.get("sha256") != sha256(output):
        return State("damaged", ("the file or its record has been changed since it was written",))
    reasons = tuple(differences(record, recipe))
    return State("stale" if reasons else "current", reasons)


def commit_with_record(temporary: Path, output: Path, entries: Mapping[str, Any]) -> None:
    """Put an output in place. Its record goes first, so a kill between the two leaves no foreign-looking file."""
    record = {"record_version": RECORD_VERSION, **entries, "sha256": sha256(temporary)}
    with staging(record_path(output)) as draft:
        draft.write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")
        with locked(output.parent):  # keeps the pair together when two runs race
            commit(draft, record_path(output))
            commit(temporary, output)
