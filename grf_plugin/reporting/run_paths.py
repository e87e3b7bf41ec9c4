"""The run paths of one ERT iteration: which realizations finished there, and the job that they share."""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from grf_plugin.errors import GrfError, about
from grf_plugin.job.config import parse_realizations
from grf_plugin.job.ert_parameters import ErtParameters, export_name_in, with_ert_values
from grf_plugin.job.load import Draft, JobLike, LoadedJob
from grf_plugin.job.output_paths import existing_outputs, output_folder

_NUMBERED = re.compile(r"[^\W\d_]*[-_]?\{realization[^}]*\}[-_]?")  # such as real-{realization}
_ITERATION = re.compile(r"iter[a-z]*[-_]?(\d+)[^/]*$", re.IGNORECASE)  # as in iter-3
_EXAMPLE = "such as 'runs/real-<IENS>/iter-3'"


class RunPaths:
    """The run paths of one iteration. `folders` has those that exist, less those where ERT has noted an error."""

    def __init__(self, pattern: str | os.PathLike[str], selection: Any = None) -> None:
        self.label = os.fspath(pattern)
        self.template = self.label.replace("<IENS>", "{realization}")
        with about(self.label):
            if left := re.search(r"<[\w:.-]+>|\{name\}", self.template):
                raise GrfError(f"write the value of {left[0]} in its place, {_EXAMPLE}")
            if "{realization" not in self.template:
                raise GrfError(f"a run path needs <IENS> or {{realization}} for the number, {_EXAMPLE}")
            found = {number: path for number, path in existing_outputs(self.template, "") if path.is_dir()}
            if not found:
                raise GrfError("there is no such run path. Give ERT's RUNPATH, relative to this folder")
            try:
                self.wanted = parse_realizations(list(found) if selection is None else selection)
            except ValueError as error:
                raise GrfError(f"realizations: {error}") from None
            present = [number for number in self.wanted if number in found]
            self.failed = [number for number in present if (found[number] / "ERROR").exists()]
            self.folders = {number: found[number] for number in present if number not in self.failed}
            if not self.folders:
                raise GrfError("every realization is missing or has failed. Choose another iteration")

    @property
    def summary_folder(self) -> Path:
        """Where its report goes: runs/summary/iter-3 for runs/real-<IENS>/iter-3."""
        parts = Path(self.template.replace("\\", "/")).parts
        first = next(place for place, part in enumerate(parts) if "{realization" in part)
        own = (_NUMBERED.sub("", part) for part in parts[first:])
        return output_folder(self.template).joinpath("summary", *own)

    def jobs(
        self, source: JobLike, changes: Mapping[str, Any], top: Mapping[str, Any]
    ) -> dict[int, LoadedJob]:
        """Each realization's job, with ERT's values in place of <NAME>. `top` replaces top-level keys."""
        jobs = {}
        for number, folder in self.folders.items():
            draft = Draft(source).set(changes).set_top(**top, realizations=[number])
            known = {"IENS": number, "RUNPATH": folder.absolute()}
            if iteration := _ITERATION.search(folder.as_posix()):
                known["ITER"] = int(iteration[1])
            if draft.path or draft.gives("parameters"):
                _ = draft.fill(known).parameters  # a fault there is not the run path's
                try:
                    with_ert_values(draft, number, known, functools.partial(_exported, folder))
                except GrfError as error:
                    raise GrfError(
                        f"in {folder}: {error}. Or replace the <NAME> by a value with --set"
                    ) from None
            if draft.open_names and draft.parameters and not (draft.parameters.design or draft.gives("seed")):
                raise GrfError(
                    f"{draft.label}: its parameters were drawn with the run's seed. Give that with --seed"
                )
            jobs[number] = draft.load()
        return jobs


def _exported(folder: Path) -> ErtParameters:
    return ErtParameters(folder, export_name_in(folder))
