"""From the flags that all job commands share to a job."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterable
from typing import Any

from grf_plugin.errors import GrfError, about
from grf_plugin.io.document import parse_document
from grf_plugin.job.load import LoadedJob, load_job


def parse_changes(settings: Iterable[str]) -> dict[str, Any]:
    """KEY=VALUE, with the value in YAML."""
    changes = {}
    for setting in settings:
        path, equals, value = setting.partition("=")
        with about(f"--set {setting}"):
            if not equals:
                raise GrfError("write it as KEY=VALUE, such as fields.PORO.mean=0.2")
            changes[path] = (
                parse_document(value).content if value.lstrip()[:1] != "{" or ":" in value else value
            )
    return changes


def top_keys(options: Namespace) -> dict[str, Any]:
    """The job's top-level keys that flags replace; None for a flag that is not given."""
    selection = options.realizations if options.realization is None else [options.realization]
    return {"realizations": selection, "seed": options.seed, "grid": options.grid, "output": options.output}


def load(options: Namespace) -> LoadedJob:
    """The job as the flags change it."""
    return load_job(options.job, parse_changes(options.set), **top_keys(options))
