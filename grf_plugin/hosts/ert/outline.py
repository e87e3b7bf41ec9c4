"""What a job will write under ERT, found before ERT has sampled its `<NAME>` values."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from grf_plugin.errors import GrfError, about
from grf_plugin.findings import collected, emit
from grf_plugin.job.config import Job
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.load import ANY_VARIOGRAM, Draft
from grf_plugin.job.placeholders import open_values, placeholders
from grf_plugin.settings.field import Settings

_ANY_FACIES = {"proportions": {"ANY": "1"}, "variograms": [ANY_VARIOGRAM]}
# These decide a FIELD's options, or whether a facies can occur and so has a FIELD.
_OF_LINES = {"limits", "distribution", "fill", "proportions"}
_OF_FILES = {"variogram", "distances"}
# These decide values, and no file's name or shape.
_OF_VALUES = {field.alias or name for name, field in Settings.model_fields.items()} - _OF_FILES | {
    "data",
    "fill",
}


def outline(draft: Draft) -> tuple[Ensemble, bool]:
    """An ensemble with the job's files and boxes, and whether it has its distributions and limits too."""
    known = {"IENS": "0", "ITER": "0", "CONFIG_PATH": str(Path.cwd())}
    paths = [draft.content.get("output"), draft.content.get("latent")]
    if name := next((name for name in open_values(paths) if name in known or name == "RUNPATH"), None):
        raise GrfError(
            f"{draft.path}: write the outputs without <{name}>: they start from the run path, "
            "and may hold {realization}"
        )
    _fill_own_values(draft.fill(known))
    if (loaded := draft.validate(leave_open=True)) and not draft.open_names:
        return Ensemble(loaded), True
    content = draft.content | {
        "seed": 0,
        "parameters": None,
        "fields": _settled(draft.content["fields"], set()),
    }
    if lacks_values := any(open_values(content["fields"])):
        content["fields"] = _settled(content["fields"], _OF_VALUES)
    if name := next(open_values(content), None):
        raise GrfError(
            f"{draft.path}: the job's files depend on <{name}>, which only ERT knows. "
            "Give one realization's value with --grid or --set"
        )
    with collected():  # findings would be about the stand-ins
        return Ensemble(replace(Draft(content).load(), path=draft.path)), not lacks_values


def _fill_own_values(draft: Draft) -> None:
    """One realization's values of the job's `parameters`, but for those that would decide the FIELD lines."""
    if (parameters := draft.parameters) is None:
        return
    emit(*parameters.unused(draft.open_names))
    deciding = {name for location, name in placeholders(draft.content) if not _OF_LINES.isdisjoint(location)}
    names = [name for name in draft.open_names if parameters.has(name) and name not in deciding]
    first, seed = (
        min(parameters.design.realizations, default=0) if parameters.design else 0,
        draft.content.get("seed"),
    )
    with about(draft.label):
        draft.fill(parameters.values(names, int(seed) if str(seed).isdecimal() else 0, first))


def job_outline(draft: Draft) -> Job | None:
    """A job with the same outputs, without reading any input. None if ERT has yet to decide those."""
    fields = [
        {"name": own["name"]} | (_ANY_FACIES if _is_discrete(own) else {"variogram": ANY_VARIOGRAM})
        for own in draft.content["fields"]
        if isinstance(own, dict)
    ]
    content = {key: draft.content[key] for key in ("output", "realizations") if key in draft.content}
    latent = draft.content.get("latent")
    if isinstance(latent, dict):
        latent = {key: latent[key] for key in ("output", "fields") if key in latent}
    grid = draft.content.get("grid")  # a map's suffix decides the default output
    suffix = Path(grid).suffix if isinstance(grid, str) and not any(open_values(Path(grid).suffix)) else ""
    content |= {"grid": f"any{suffix}", "fields": fields, "latent": latent}
    return None if not fields or any(open_values(content)) else Draft(content).load().job


def _is_discrete(node: dict[str, Any]) -> bool:
    return "name" in node and ("proportions" in node or "variograms" in node)


def _settled_discrete(node: dict[str, Any]) -> dict[str, Any]:
    """A field or its zone, with stand-ins for what is open. Its data stay, as they may name the facies."""
    settled = {
        key: value for key, value in node.items() if key not in _OF_VALUES or not any(open_values(value))
    }
    if isinstance(given := node.get("proportions"), dict) and any(open_values(given)):
        present = [name for name, share in given.items() if not re.fullmatch(r"0\.?0*", str(share))]
        settled["proportions"] = {name: str((name in present) / len(present)) for name in given}
    if isinstance(given := node.get("variograms"), list):
        settled["variograms"] = [_settled_gaussian(own) for own in given]
    if isinstance(given := node.get("zones"), dict):
        settled["zones"] = {
            zone: _settled_discrete(own) if isinstance(own, dict) else own for zone, own in given.items()
        }
    if "rule" in node:
        settled["rule"] = _settled_rule(node["rule"])
    return settled


def _settled_gaussian(node: Any) -> Any:
    if not isinstance(node, dict) or not any(open_values(node)):
        return node
    return ANY_VARIOGRAM | {key: value for key, value in node.items() if key in _OF_FILES}


def _settled_rule(rule: Any) -> Any:
    """If a share is open, then without shares: a facies' places get equal ones."""

    def bare(item: Any) -> Any:
        if isinstance(item, list):
            return [bare(inner) for inner in item]
        return next(iter(item), item) if isinstance(item, dict) else item

    return bare(rule) if any(open_values(rule)) else rule


def _settled(node: Any, dropped: set[str]) -> Any:
    """Without the keys `dropped`, and with a stand-in for each variogram that is open."""
    if isinstance(node, list):
        return [_settled(item, dropped) for item in node]
    if not isinstance(node, dict):
        return node
    if _is_discrete(node):
        return _settled_discrete(node)
    return {
        key: ANY_VARIOGRAM if key == "variogram" and any(open_values(value)) else _settled(value, dropped)
        for key, value in node.items()
        if key not in dropped
    }
