"""The files that the report and the statistics read: those of `grf run`, or those of an ERT iteration."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from grf_plugin.checks.accuracy import check_samplers, check_systems
from grf_plugin.errors import GrfError, listing
from grf_plugin.findings import Finding, once_each, warn
from grf_plugin.job.arguments import FileName
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.load import JobLike, load_job
from grf_plugin.job.output_paths import output_folder, output_path
from grf_plugin.job.records import differences, read_record, state, summarize
from grf_plugin.reporting.run_paths import RunPaths
from grf_plugin.reporting.varying import Key, in_fields, varying_keys


class FinishedRun:
    """What `grf run` has written. `folder` is where a summary goes.

    `varying` has the keys that differ between the realizations; the ensemble's job then has the first one's.
    """

    def __init__(self, ensemble: Ensemble) -> None:
        self.ensemble, self.realizations = ensemble, list(ensemble.job.realizations)
        self.folder = output_folder(ensemble.job.output)
        self.label = ensemble.job.output
        loaded = ensemble.loaded
        self.varying = varying_keys(map(loaded.of, self.realizations)) if loaded.template else []
        self.notes: list[str] = []

    def varying_in(self, name: str) -> list[Key]:
        """The keys that vary, and that a field's values depend on."""
        return in_fields(self.varying, self.ensemble.layout.influences[name])

    @functools.cached_property
    def findings(self) -> list[Finding]:
        """What there is to say of the job's set-up. Only a local azimuth makes the report set a simulator up."""
        layout = self.ensemble.layout
        found = [*(own for name in layout.fields for own in layout.findings[name]), *check_systems(layout)]
        for latents in layout.latents.values():
            found += check_samplers([own for own in latents if own.extent.local_azimuth is not None])
        return found

    def path(self, name: str, number: int) -> Path:
        """The file of one field in one realization."""
        return self.ensemble.path(name, number)

    def paths(self, name: str) -> dict[int, Path]:
        """The files of a field that exist, by realization."""
        paths = {number: self.path(name, number) for number in self.realizations}
        if not (found := {number: path for number, path in paths.items() if path.exists()}):
            raise GrfError(
                f"{next(iter(paths.values()))} does not exist. Run the job first, from this folder"
            )
        return found

    def _all_paths(self) -> Iterable[Path]:
        return (path for field in self.ensemble.job.fields for path in self.paths(field.name).values())

    @functools.cached_property
    def is_updated(self) -> bool:
        """Whether the values may have been moved from those that the job draws."""
        return any(read_record(path).get("from_latent") for path in self._all_paths())

    def change(self, name: str, number: int) -> str:
        """How a file departs from what the job as it stands would write; empty if it does not."""
        return self._changes[name, number]

    @functools.cached_property
    def _changes(self) -> dict[tuple[str, int], str]:
        """By realization first, since each may have a set-up of its own."""
        changes = {}
        for number, name in itertools.product(self.realizations, self.ensemble.layout.names):
            if (path := self.path(name, number)).exists():
                recipe = self.ensemble.of(number).settings(name) | {"realization": number}
                changes[name, number] = summarize(state(path, recipe).reasons)
        return changes


class Iteration(FinishedRun):
    """The realizations of an ERT iteration that did not fail, and that have all the job's fields."""

    def __init__(
        self, source: JobLike, run_paths: RunPaths, changes: Mapping[str, Any], top: Mapping[str, Any]
    ) -> None:
        with once_each():
            self._folders, self._jobs = run_paths.folders, run_paths.jobs(source, changes, top)
        absent = {number: self._absent(number) for number in self._jobs}
        if not (complete := [number for number, paths in absent.items() if not paths]):
            raise GrfError(
                f"{next(iter(absent.values()))[0]} does not exist, and no run path has all the job's fields. "
                "If GRF_SIMULATE had an <OUTPUT>, give the same with --output"
            )
        varying = varying_keys([self._jobs[number] for number in complete])
        grid_hash = self._one_grid(complete, run_paths.label)
        super().__init__(Ensemble(self._jobs[complete[0]]))
        self.realizations, self.varying = complete, varying
        self.folder, self.label = run_paths.summary_folder, run_paths.label
        job = self.ensemble.job
        if grid_hash and grid_hash != self.ensemble.settings(job.fields[0].name)["inputs"].get("grid"):
            warn(
                f"{self.label} was made on another grid file than the job's. "
                "If GRF_SIMULATE had a <GRID>, give the same with --grid"
            )
        if left_out := [number for number in run_paths.wanted if number not in complete]:
            self.notes.append(
                f"{self.label}: {len(left_out)} of {len(run_paths.wanted)} realizations have failed or are "
                f"unfinished, and are left out ({listing(left_out, 20)})."
            )

    def path(self, name: str, number: int) -> Path:
        """The file of one field in one realization's run path."""
        if (own := output_path(self._jobs[number].job.output, name, number)).is_absolute():
            if not own.is_relative_to(self._folders[number].absolute()):
                raise GrfError(
                    f"the output {own} is not in the run path {self._folders[number]}. "
                    "Give the file's name there with --output, such as '{name}.roff'"
                )
            return own
        return self._folders[number] / own

    def _absent(self, number: int) -> list[Path]:
        paths = (self.path(field.name, number) for field in self._jobs[number].job.fields)
        return [path for path in paths if not path.exists()]

    def _one_grid(self, numbers: list[int], label: str) -> str | None:
        """The hash of the grid file that the records name, if they do."""
        grids: dict[str, int] = {}
        for number in numbers:
            for field in self._jobs[number].job.fields:
                inputs = read_record(self.path(field.name, number)).get("inputs")
                if isinstance(inputs, dict) and "grid" in inputs:
                    grids.setdefault(str(inputs["grid"]), number)
        if len(grids) > 1:
            first, second, *_ = grids.values()
            raise GrfError(
                f"{label}: realizations {first} and {second} were made on different grid files, so their cells "
                f"cannot be compared. Look at one at a time, with --realization {first} and its grid as --grid"
            )
        return next(iter(grids), None)

    @functools.cached_property
    def is_updated(self) -> bool:
        """Whether the values come from latent files, or from ERT, which leaves no record with what it writes."""
        return any(
            read_record(path).get("from_latent") or state(path, {}).reasons for path in self._all_paths()
        )

    def change(self, name: str, number: int) -> str:
        """How a file departs from the job. One that ERT or a later step has written is in order here."""
        path, recipe = self.path(name, number), self.ensemble.settings(name) | {"realization": number}
        if state(path, {}).reasons:
            return ""
        if (seed := self._jobs[number].job.seed) is not None:
            recipe["seed"] = seed
        if self.varying_in(name):
            recipe = {entry: recipe[entry] for entry in recipe if entry not in ("settings", "inputs")}
        return summarize(list(differences(read_record(path), recipe)))


def open_runs(
    source: JobLike,
    runpath: FileName | None,
    prior: FileName | None,
    changes: Mapping[str, Any] | None,
    **top: Any,
) -> tuple[FinishedRun, FinishedRun | None]:
    """The run, and the prior to set beside it. `top` replaces top-level keys unless None."""
    if runpath is None:
        if prior is not None:
            raise GrfError("--prior needs --runpath, which names the iteration to set beside the prior")
        return FinishedRun(Ensemble(load_job(source, changes, **top))), None
    selection = top.pop("realizations", None)
    run = Iteration(source, RunPaths(runpath, selection), changes or {}, top)
    if prior is None:
        return run, None
    before = Iteration(source, RunPaths(prior, selection), changes or {}, top)
    varying_keys([run.ensemble.loaded, before.ensemble.loaded])
    if run.folder.absolute() == before.folder.absolute():
        raise GrfError(f"--prior and --runpath are both {run.label}. Give the first iteration as --prior")
    return run, before
