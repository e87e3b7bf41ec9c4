"""What a job will write under ERT, found before ERT has sampled its `<NAME>` values."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from grf_plugin.errors import GrfError, GrfWarning
from grf_plugin.fields.settings import Settings
from grf_plugin.job.config import Job
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.load import Draft, LoadedJob

PLACEHOLDER = re.compile(r"<([\w:.-]+)>")
_ANY_VARIOGRAM = {"type": "exponential", "main_range": "1", "vertical_range": "1"}
_OF_FILES = {"variogram", "distances"}
# These decide values, and no file's name or shape.
_OF_VALUES = {field.alias or name for name, field in Settings.model_fields.items()} - _OF_FILES | {
    "data",
    "fill",
}


def open_values(node: Any) -> Iterator[str]:
    """The names between < and > in a part of a job file."""
    if isinstance(node, dict | list):
        for inner in node.values() if isinstance(node, dict) else node:
            yield from open_values(inner)
    elif isinstance(node, str):
        yield from PLACEHOLDER.findall(node)


def validate_open(draft: Draft) -> LoadedJob | None:
    """Raises what is wrong whatever ERT samples. None if the rest cannot be judged before it has."""
    names = set(open_values(draft.content))
    return draft.validate(excuse=lambda complaint: any(f"<{name}>" in complaint for name in names))


def outline(draft: Draft) -> tuple[Ensemble, bool]:
    """An ensemble with the job's files and boxes, and whether it has its distributions and limits too."""
    known = {"IENS": "0", "ITER": "0", "CONFIG_PATH": str(Path.cwd())}
    paths = [draft.content.get("output"), draft.content.get("latent")]
    if name := next((name for name in open_values(paths) if name in known or name == "RUNPATH"), None):
        raise GrfError(
            f"{draft.path}: write the outputs without <{name}>: they start from the run path, "
            "and may hold {realization}"
        )
    draft.replace_text(lambda text: PLACEHOLDER.sub(lambda found: known.get(found[1], found[0]), text))
    if (loaded := validate_open(draft)) and not any(open_values(draft.content)):
        return Ensemble(loaded), True
    content = draft.content | {"seed": 0, "fields": _settled(draft.content["fields"], set())}
    if lacks_values := any(open_values(content["fields"])):
        content["fields"] = _settled(content["fields"], _OF_VALUES)
    if name := next(open_values(content), None):
        raise GrfError(
            f"{draft.path}: the job's files depend on <{name}>, which only ERT knows. "
            "Give one realization's value with --grid or --set"
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GrfWarning)  # they would be about the stand-ins
        return Ensemble(replace(Draft(content).load(), path=draft.path)), not lacks_values


def job_outline(draft: Draft) -> Job | None:
    """A job with the same outputs, without reading any input. None if ERT has yet to decide those."""
    names = [{"name": own["name"]} for own in draft.content["fields"] if isinstance(own, dict)]
    content = {key: draft.content[key] for key in ("output", "realizations") if key in draft.content}
    latent = draft.content.get("latent")
    content["latent"] = {"output": latent.get("output")} if isinstance(latent, dict) else latent
    content |= {"grid": "any", "fields": [own | {"variogram": _ANY_VARIOGRAM} for own in names]}
    return None if not names or any(open_values(content)) else Draft(content).load().job


def _settled(node: Any, dropped: set[str]) -> Any:
    """Without the keys `dropped`, and with a stand-in for each variogram that is open."""
    if isinstance(node, list):
        return [_settled(item, dropped) for item in node]
    if not isinstance(node, dict):
        return node
    return {
        key: _ANY_VARIOGRAM if key == "variogram" and any(open_values(value)) else _settled(value, dropped)
        for key, value in node.items()
        if key not in dropped
    }
