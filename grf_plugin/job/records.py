"""The JSON record beside each output, by which a rerun knows what is complete and current."""

from __future__ import annotations

import hashlib
import json
import pickle
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel

from grf_plugin.io.atomic import commit, locked, staging
from grf_plugin.simulators.registry import SimulatorChoice

RECORD_VERSION = 1
State = Literal["missing", "foreign", "damaged", "stale", "current"]


def record_path(output: Path) -> Path:
    return output.with_name(output.name + ".grf.json")


def sha256(path: Path) -> str:
    """Of a file, or of the names and hashes of the files in a folder."""
    if path.is_dir():
        listing = [
            (file.relative_to(path).as_posix(), sha256(file))
            for file in sorted(path.rglob("*"))
            if file.is_file()
        ]
        return hashlib.sha256(json.dumps(listing).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def plain(settings: Any, only_given: bool = False) -> Any:
    """Settings as JSON, with defaults filled in. Objects that stand in for files become their hashes."""
    if isinstance(settings, SimulatorChoice):
        simulator, options = settings.resolve()
        return {"name": simulator.name, **options.model_dump(mode="json", exclude={"threads"})}
    if isinstance(settings, BaseModel):
        return {
            field.alias or name: plain(getattr(settings, name))
            for name, field in type(settings).model_fields.items()
            if not only_given or name in settings.model_fields_set
        }
    if isinstance(settings, Mapping):  # of a zone or facies, what is left out is inherited
        return {str(name): plain(value, only_given=True) for name, value in settings.items()}
    if isinstance(settings, list | tuple):
        return [plain(item) for item in settings]
    if settings is None or isinstance(settings, str | int | float):
        return settings
    if isinstance(settings, np.generic):
        return settings.item()
    content = (settings.generate_hash(), settings.subgrids) if hasattr(settings, "get_actnum") else settings
    return {"object": type(settings).__name__, "sha256": hashlib.sha256(pickle.dumps(content)).hexdigest()}


def read_record(output: Path) -> dict[str, Any]:
    """Empty if there is none, or if it is damaged."""
    try:
        record = json.loads(record_path(output).read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) else {}


def state(output: Path, wanted: Mapping[str, Any]) -> State:
    """`wanted` holds the entries that a current record has."""
    if not output.exists():
        return "missing"
    if not record_path(output).exists():
        return "foreign"
    record = read_record(output)
    if record.get("sha256") != sha256(output):
        return "damaged"
    return "current" if all(record.get(name) == value for name, value in wanted.items()) else "stale"


def commit_with_record(temporary: Path, output: Path, entries: Mapping[str, Any]) -> None:
    """The record goes first, so a kill between the two leaves no output that looks like another program's."""
    record = {"record_version": RECORD_VERSION, **entries, "sha256": sha256(temporary)}
    with staging(record_path(output)) as draft:
        draft.write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")
        with locked(output.parent):  # keeps the pair together when two runs race
            commit(draft, record_path(output))
            commit(temporary, output)
