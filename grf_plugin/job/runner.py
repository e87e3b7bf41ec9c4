"""Runs a job for its realizations, doing only what is not yet done."""

from __future__ import annotations

import contextlib
import logging
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from grf_plugin.errors import GrfError, RunError, about, listing
from grf_plugin.findings import note, warn
from grf_plugin.io.atomic import require_disk, sweep
from grf_plugin.job import workers as backends
from grf_plugin.job.arguments import GRID, JOB, SCHEDULER, FileName, GridLike
from grf_plugin.job.describe import log_notes
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.load import JobLike, load_job, with_treatment
from grf_plugin.job.output_paths import output_folder
from grf_plugin.job.preflight import check_prior, require_known_seed, require_one_seed, require_room
from grf_plugin.job.records import State, differences, read_record, summarize
from grf_plugin.job.rivals import Rivals
from grf_plugin.job.variation import Variation, variation_lines, without_numbers
from grf_plugin.numerics.memory import require_memory
from grf_plugin.progress import Progress
from grf_plugin.settings.field import Fill
from grf_plugin.signatures import MAPPING, WHOLE_NUMBER, checked

if TYPE_CHECKING:
    from distributed import Client

log = logging.getLogger("grf_plugin")
_WORKER_BYTES = 3e8  # Python with NumPy, SciPy and xtgeo loaded

Verdict: TypeAlias = Literal["keep", "replace", "refuse"]


class Altered(NamedTuple):
    """An output or latent file that another program has written or changed."""

    path: Path
    is_latent: bool
    has_record: bool
    job_has_changed: bool


def _protect_others_work(found: Altered) -> Verdict:
    return "replace" if found.has_record and not found.is_latent else "refuse"


@checked(job=JOB, grid=GRID, set=MAPPING, workers=WHOLE_NUMBER, scheduler=SCHEDULER)
def run(
    job: JobLike,
    realizations: int | str | Iterable[int] | None = None,
    *,
    seed: int | None = None,
    grid: GridLike | None = None,
    output: FileName | None = None,
    set: Mapping[str, Any] | None = None,
    workers: int = 1,
    scheduler: str | Client | None = None,
    force: bool = False,
    from_latent: bool = False,
    fill: Fill | None = None,
) -> list[Path]:
    """Run a job and write its outputs, skipping those that are done. The arguments are the flags of `grf run`.

    Args:
        job: A job file, a Job, or a mapping with its keys.
        realizations: A count, a selection such as "0-9,15", or the numbers themselves.
        seed: In place of the job's.
        grid: In place of the job's: an xtgeo.Grid, a grid file, or a Box.
        output: In place of the job's: a path with {realization} and {name}.
        set: Other changes, such as {"fields.PORO.mean": 0.2}.
        workers: Processes on this machine. With several, a script needs `if __name__ == "__main__":`.
        scheduler: A Dask scheduler's address, or a client.
        force: Redo everything, and overwrite other programs' files.
        from_latent: Build the properties from the latent files as they stand, and leave those alone.
        fill: For the fields that have no `fill` of their own: "simulated", "mean" or a number.

    Returns:
        The paths of all the job's outputs.

    Raises:
        RunError: Some realizations failed, and the rest are done.
    """
    loaded = load_job(job, set, realizations=realizations, seed=seed, grid=grid, output=output)
    loaded = with_treatment(loaded, from_latent, fill)
    return run_ensemble(Ensemble(loaded), workers=workers, scheduler=scheduler, force=force)


def run_ensemble(
    ensemble: Ensemble,
    *,
    workers: int = 1,
    scheduler: Any = None,
    force: bool = False,
    judge: Callable[[Altered], Verdict] = _protect_others_work,
    seed_may_vary: bool = False,
) -> list[Path]:
    """Make what is not yet done, and return the paths of all outputs.

    `judge` says what becomes of a file that another program has written or changed.
    With `seed_may_vary`, the other realizations in the folder may have other seeds and settings.
    """
    if workers < 1 or (workers > 1 and scheduler is not None):
        raise GrfError("give 1 or more workers, or a scheduler, but not both")
    loaded, job, variation = ensemble.loaded, ensemble.job, Variation(ensemble)
    require_known_seed(ensemble)
    check_prior(ensemble)
    seed_may_vary |= loaded.has_no_seed
    rivals = Rivals(ensemble, may_mix=seed_may_vary or force)
    for line in variation_lines(ensemble):
        note(line)
    log_notes(ensemble.layout)
    with about(loaded.label):
        require_disk(ensemble.path(job.fields[0].name, job.realizations[0]), 0)
    if job.seed is None or not all(path.exists() for path in ensemble.paths()):
        _ = ensemble.prepared  # set up now, so that bad input leaves nothing behind, not even a seed
    with about(loaded.label):
        require_room(ensemble)
        if not seed_may_vary:
            require_one_seed(ensemble, force)
    todo, latent_folders = _to_do(ensemble, variation, force, judge)
    if loaded.known_seed is not None:
        log.info("seed %d, as an earlier run has recorded it", ensemble.seed)
    elif job.seed is None and not loaded.has_no_seed:
        log.warning(
            "seed %d, drawn for this output folder. Put it in the job to repeat the run elsewhere",
            ensemble.seed,
        )
    if done := len(job.realizations) - len(todo):
        log.info("%d of %d realizations are already done", done, len(job.realizations))
    paths = list(ensemble.paths())
    folders = {path.parent for path in paths} | latent_folders
    for folder in {*folders, ensemble.base / output_folder(job.output)}:
        sweep(folder)
    try:
        with rivals.excluded():
            failures = (
                _make_all(ensemble, variation, todo, min(workers, len(todo)), scheduler) if todo else {}
            )
    finally:
        for folder in folders if workers > 1 or scheduler is not None else ():
            sweep(folder)
    if loaded.from_latent and (
        bad := [why for why in failures.values() if isinstance(why, backends.BadInput)]
    ):
        raise GrfError(
            f"{loaded.label}: {bad[0]} ({len(failures)} of {len(job.realizations)} realizations are not built)"
        )
    if failures:
        raise RunError(failures, len(job.realizations))
    rivals.require_none(todo)
    with about(loaded.label):
        if not (seed_may_vary or force):
            require_one_seed(ensemble, force)  # a run of other realizations may have started at the same time
    return paths


def _to_do(
    ensemble: Ensemble, variation: Variation, force: bool, judge: Callable[[Altered], Verdict]
) -> tuple[dict[int, list[str]], set[Path]]:
    """The fields to make, by realization, and the folders of their latent files."""
    todo, folders, loaded = dict[int, list[str]](), set[Path](), ensemble.loaded
    redone: dict[str, list[tuple[Path, str]]] = {}  # by reason
    _ = ensemble.seed  # the values are drawn with the seed that is kept
    names, extremes = list(ensemble.layout.fields), variation.extremes()
    for number in ensemble.job.realizations:
        is_new = loaded.template and not any(ensemble.path(name, number).exists() for name in names)
        if is_new and not (ensemble.latent_files or number in extremes):
            todo[number] = names  # to lay it out here as well would cost up to half as much as making it
            continue
        own = variation.laid_out(number)
        with about(loaded.label):
            for name, path, state in _not_current(own, number, force, judge):
                if name not in todo.setdefault(number, []):
                    todo[number].append(name)
                    folders.update(path.parent for path in own.latent_outputs(name, number).values())
                if reason := summarize(state.reasons):
                    alike = without_numbers(reason) if loaded.template else reason
                    redone.setdefault(alike, []).append((path, reason))
    if todo:
        # An output that is redone lies beside the old one until it is whole.
        size = ensemble.format.bytes_per_cell * math.prod(ensemble.layout.geometry.dimensions)
        with about(loaded.label):
            require_disk(ensemble.path(ensemble.job.fields[-1].name, number), size)
    for found in redone.values():
        log.info("redoing %s: %s", listing((path for path, _ in found), 1), found[0][1])
    return todo, folders


def _not_current(
    ensemble: Ensemble, number: int, force: bool, judge: Callable[[Altered], Verdict]
) -> Iterator[tuple[str, Path, State]]:
    """The outputs and latent files of one realization that are to be written, each with its field."""
    kept: list[str] = []
    for field in (own.config for own in ensemble.layout.fields.values()):
        path, is_made = ensemble.path(field.name, number), False
        if ensemble.loaded.from_latent and ensemble.latent_files:
            for latent in ensemble.latent_files.read_for(field.name):
                ensemble.latent_files.existing(latent, number)
        for own in (path, *ensemble.latent_outputs(field.name, number).values()):
            if own.exists() and own.resolve() in ensemble.input_paths:
                raise GrfError(f"{own} is both an input and an output. Choose another output")
            state = State("missing") if force or not own.exists() else ensemble.state(field.name, number, own)
            if state.kind in ("foreign", "damaged"):
                record = read_record(own)
                changed = bool(record) and any(differences(record, ensemble.recipe(field.name, number)))
                if _is_kept(Altered(own, own != path, state.kind == "damaged", changed), judge):
                    kept.append(field.name)
                    break
            if state.kind != "current":
                is_made = True
                yield field.name, own, state
        for partner in (partner for partner in field.partners if is_made and partner in kept):
            warn(f"{field.name} is correlated with {partner} as simulated, not as it has been updated")


def _is_kept(found: Altered, judge: Callable[[Altered], Verdict]) -> bool:
    verdict = judge(found)
    if verdict == "refuse" and found.is_latent:
        raise GrfError(
            f"the latent field {found.path} has been written or updated by another program. "
            "Build the properties from it with --from-latent, or replace it with --force"
        )
    if verdict == "refuse":
        raise GrfError(
            f"{found.path} exists, and grf did not write it. Move it, choose another output, or use --force"
        )
    if verdict == "keep":
        log.info("%s is left as it is", found.path)
    return verdict == "keep"


def _make_all(
    ensemble: Ensemble, variation: Variation, todo: backends.Todo, workers: int, scheduler: Any
) -> dict[int, str]:
    layout, failures = ensemble.prepared, {}
    with Progress(len(todo), "realization") as progress:
        if scheduler is not None:
            outcomes = backends.on_cluster(ensemble, todo, scheduler)
        elif workers > 1:
            each = _WORKER_BYTES + max(getattr(sampler, "memory", 0) for sampler in layout.samplers.values())
            require_memory(workers * each, f"running {workers} workers", "Use fewer")
            outcomes = backends.in_processes(ensemble, todo, workers)
        else:
            outcomes = backends.in_process(ensemble, todo, progress)
        with contextlib.closing(outcomes):
            for number, (failure, findings) in outcomes:
                variation.show(number, findings)
                if isinstance(failure, backends.BadValues) and ensemble.loaded.template:
                    raise GrfError(failure)
                if failure:
                    failures[number] = failure
                listed = listing((ensemble.path(name, number) for name in todo[number]), 4)
                progress.advance(f"realization {number} failed: {failure}" if failure else f"wrote {listed}")
    return failures
