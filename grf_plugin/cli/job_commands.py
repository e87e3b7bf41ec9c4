"""Commands that take a job file: check, run, report and stats."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from grf_plugin.errors import GrfError, about, listing
from grf_plugin.io.document import parse_document
from grf_plugin.io.text import target_path
from grf_plugin.job.describe import describe
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.load import LoadedJob, load_job, with_treatment
from grf_plugin.job.preflight import require_room
from grf_plugin.job.runner import run_ensemble
from grf_plugin.job.variation import Variation, variation_lines

if TYPE_CHECKING:  # the other commands start faster without the report
    from grf_plugin.reporting.finished_run import FinishedRun


def check(options: Namespace) -> None:
    """Set a job up without simulating, and say what it will do."""
    ensemble = Ensemble(load(options))
    for line in (*variation_lines(ensemble), *describe(ensemble.prepared)):
        print(line)
    Variation(ensemble).check()
    if (
        (template := ensemble.loaded.template)
        and ensemble.job.seed is None
        and not template.parameters.design
    ):
        print(
            f"the parameters were drawn with seed {template.seed}. Put it in the job, or a run may draw others"
        )
    with about(ensemble.loaded.label):
        require_room(ensemble)
    print(f"{ensemble.loaded.label} is valid")


def run(options: Namespace) -> None:
    """Simulate what is not yet done, and perhaps write the report."""
    loaded = with_treatment(load(options), options.from_latent, options.fill)
    ensemble = Ensemble(replace(loaded, idle_latents=None) if options.all_latent else loaded)
    if options.dry_run:
        Variation(ensemble).check()
        print(f"{ensemble.loaded.label} and its inputs can be read")
        return
    paths = run_ensemble(ensemble, workers=options.workers, scheduler=options.scheduler, force=options.force)
    if sys.stderr.isatty():  # the bar has gone, and no lines were logged
        print(f"done: {listing(paths, 1)}")
    if options.report or options.html:
        from grf_plugin.reporting.finished_run import FinishedRun

        _report(FinishedRun(ensemble), None, options.html)


def _finished(options: Namespace) -> tuple[FinishedRun, FinishedRun | None]:
    from grf_plugin.reporting.finished_run import open_runs

    return open_runs(
        options.job, options.runpath, options.prior, parse_changes(options.set), **top_keys(options)
    )


def report(options: Namespace) -> None:
    """Write the report on a finished run."""
    _report(*_finished(options), options.html)


def _report(finished: FinishedRun, prior: FinishedRun | None, html: str | None) -> None:
    from grf_plugin.reporting.flags import all_flags, all_remarks
    from grf_plugin.reporting.page import all_clear, write_report

    path, assessment = write_report(finished, prior, html)
    for remark in all_remarks(assessment):
        print(f"note: {remark}")
    print("\n".join(f"flag: {flag}" for flag in all_flags(assessment)) or all_clear(assessment))
    print(f"report: {path}")


def stats(options: Namespace) -> None:
    """Write an ensemble's mean and std, or its facies' probabilities."""
    from grf_plugin.reporting.stats import write_stats

    finished, prior = _finished(options)
    for note in finished.notes + (prior.notes if prior else []):
        print(f"note: {note}")
    for path in write_stats(finished, prior, options.folder and target_path(options.folder)):
        print(f"wrote {path}")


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
