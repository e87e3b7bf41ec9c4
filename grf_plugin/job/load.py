"""From a job file to a validated job."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import ValidationError

from grf_plugin.errors import GrfError, about
from grf_plugin.io.document import Document, parse_document
from grf_plugin.io.text import find_file, read_text
from grf_plugin.job.config import Job
from grf_plugin.model.base import dotted, first_problem

MAX_JOB_BYTES = 2e6
JobLike: TypeAlias = Job | Mapping[str, Any] | str | os.PathLike[str]


@dataclass(frozen=True)
class LoadedJob:
    job: Job
    path: Path | None = None

    @property
    def folder(self) -> Path:
        """Where the job's inputs are looked for."""
        return self.path.parent if self.path else Path()

    @property
    def label(self) -> str:
        return str(self.path or "job")


def load_job(source: JobLike, overrides: Mapping[str, Any] | None = None) -> LoadedJob:
    """`overrides` replace top-level keys; None leaves a key alone."""
    path = None
    if isinstance(source, Job | Mapping):
        document = Document(dict(source))
    else:
        path = find_file(os.fspath(source))
        text = read_text(path, MAX_JOB_BYTES)
        with about(path):
            document = parse_document(text)
            if not isinstance(document.content, dict):
                raise GrfError("a job has the keys grid and fields. `grf init` writes one to start from")
    changed = {name: value for name, value in (overrides or {}).items() if value is not None}
    try:
        return LoadedJob(Job.model_validate(document.content | changed), path)
    except ValidationError as error:
        location, message = first_problem(error)
        line = None if location and location[0] in changed else document.line(location)
        place = [str(path or "job"), f"line {line}" if line else "", dotted(location), message]
        raise GrfError(": ".join(part for part in place if part)) from None
