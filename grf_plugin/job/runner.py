"""Runs a job for its realizations, doing only what is not yet done."""

from __future__ import annotations

import contextlib
import logging
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from grf_plugin.errors import GrfError, RunError, about, warn
from grf_plugin.io.atomic import require_disk, sweep
from grf_plugin.job import workers as backends
from grf_plugin.job.describe import log_notes
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.load import JobLike, LoadedJob, load_job
from grf_plugin.job.progress import Progress
from grf_plugin.job.recipes import summarize
from grf_plugin.job.records import State
from grf_plugin.numerics.memory import require_memory

log = logging.getLogger("grf_plugin")


def run(
    job: JobLike,
    realizations: int | str | Iterable[int] | None = None,
    *,
    seed: int | None = None,
    grid: Any = None,
    output: str | os.PathLike[str] | None = None,
    set: Mapping[str, Any] | None = None,
    workers: int = 1,
    scheduler: Any = None,
    force: bool = False,
) -> list[Path]:
    """Run a job file, or a mapping with the same keys, and return the paths of all its outputs.

    The arguments are the flags of `grf run`. `set` maps paths such as "fields.PORO.mean" to values, and
    `scheduler` is a Dask address or client. Raises RunError, after the rest are done, if a realization fails.
    """
    loaded = load_job(job, set, realizations=realizations, seed=seed, grid=grid, output=output)
    return run_loaded(loaded, workers=workers, scheduler=scheduler, force=force)


def run_loaded(
    loaded: LoadedJob,
    *,
    workers: int = 1,
    scheduler: Any = None,
    force: bool = False,
    keep_changed: bool = False,
) -> list[Path]:
    """With `keep_changed`, an output that another program has written or changed is left as it is."""
    if workers < 1 or (workers > 1 and scheduler is not None):
        raise GrfError("give 1 or more workers, or a scheduler, but not both")
    ensemble, job = Ensemble(loaded), loaded.job
    log_notes(ensemble.model)
    paths = [ensemble.path(field.name, number) for number in job.realizations for field in job.fields]
    with about(loaded.label):
        require_disk(paths[0], 0)
    if job.seed is None or not all(path.exists() for path in paths):
        ensemble.prepare()  # so that bad input leaves nothing behind, not even a seed
    with about(loaded.label):
        todo = _to_do(ensemble, force, keep_changed)
    if job.seed is None:
        log.warning(
            "seed %d, drawn for this output folder. Put it in the job to repeat the run elsewhere",
            ensemble.seed,
        )
    if done := len(job.realizations) - len(todo):
        log.info("%d of %d realizations are already done", done, len(job.realizations))
    folders = dict.fromkeys(path.parent for path in paths)
    for folder in folders:
        sweep(folder)
    try:
        failures = _make_all(ensemble, todo, min(workers, len(todo)), scheduler) if todo else {}
    finally:
        for folder in folders if workers > 1 or scheduler is not None else ():
            sweep(folder)
    if failures:
        raise RunError(failures, len(job.realizations))
    return paths


def _to_do(ensemble: Ensemble, force: bool, keep_changed: bool) -> dict[int, list[str]]:
    job, todo, new = ensemble.job, dict[int, list[str]](), 0
    redone: dict[str, list[Path]] = {}  # by reason
    inputs = {path.resolve() for files in ensemble.inputs.values() for path in files.values()}
    for number in job.realizations:
        kept = []
        for field in ensemble.model.order:
            path = ensemble.path(field.name, number)
            if path.exists() and path.resolve() in inputs:
                raise GrfError(f"{path} is both an input and an output. Choose another output")
            state = State("missing") if force or not path.exists() else ensemble.state(field.name, number)
            if keep_changed and state.kind in ("foreign", "damaged"):
                log.info("%s is left as it is", path)
                kept.append(field.name)
            elif state.kind == "foreign":
                raise GrfError(
                    f"{path} exists, and grf did not write it. Move it, choose another output, or use --force"
                )
            elif state.kind != "current":
                if state.reasons:
                    redone.setdefault(summarize(state.reasons), []).append(path)
                todo.setdefault(number, []).append(field.name)
                new += not path.exists()
                for partner in (partner for partner in field.partners if partner in kept):
                    warn(
                        f"{field.name} is correlated with {partner} as simulated, not as it has been updated"
                    )
    if todo:
        size = ensemble.format.bytes_per_cell * math.prod(ensemble.model.geometry.dimensions)
        require_disk(path, size * max(new, 1))
    for reason, paths in redone.items():
        log.info("redoing %s%s: %s", paths[0], f" and {len(paths) - 1:,} more" if paths[1:] else "", reason)
    return todo


def _make_all(ensemble: Ensemble, todo: backends.Todo, workers: int, scheduler: Any) -> dict[int, str]:
    model, brief, failures = ensemble.prepare(), backends.Brief(ensemble.loaded, ensemble.seed), {}
    with Progress(len(todo), "realization") as progress:
        if scheduler is not None:
            outcomes = backends.on_cluster(ensemble, brief, todo, scheduler)
        elif workers > 1:
            each = 3e8 + max(getattr(sampler, "memory", 0) for sampler in model.samplers.values())
            require_memory(workers * each, f"running {workers} workers", "Use fewer")
            outcomes = backends.in_processes(brief, todo, workers)
        else:
            outcomes = backends.in_process(ensemble, todo, progress)
        with contextlib.closing(outcomes):
            for number, failure in outcomes:
                if failure:
                    failures[number] = failure
                written = [str(ensemble.path(name, number)) for name in todo[number]]
                listed = ", ".join(written[:4]) + (
                    f" and {len(written) - 4} more" if len(written) > 4 else ""
                )
                progress.advance(f"realization {number} failed: {failure}" if failure else f"wrote {listed}")
    return failures
