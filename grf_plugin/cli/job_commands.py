"""Commands that take a job file: check, run, report and stats."""

from __future__ import annotations

import sys
from argparse import Namespace

from grf_plugin.cli.job_flags import load
from grf_plugin.errors import about
from grf_plugin.io.text import target_path
from grf_plugin.job.describe import describe
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.load import with_treatment
from grf_plugin.job.preflight import require_room
from grf_plugin.job.runner import run_ensemble


def check(options: Namespace) -> None:
    ensemble = Ensemble(load(options))
    for line in describe(ensemble.pipeline):
        print(line)
    with about(ensemble.loaded.label):
        require_room(ensemble)
    print(f"{ensemble.loaded.label} is valid")


def run(options: Namespace) -> None:
    ensemble = Ensemble(with_treatment(load(options), options.from_latent, options.fill))
    if options.dry_run:
        print(f"{ensemble.loaded.label} and its inputs can be read")
        return
    paths = run_ensemble(ensemble, workers=options.workers, scheduler=options.scheduler, force=options.force)
    if sys.stderr.isatty():  # the bar has gone, and no lines were logged
        print(f"done: {paths[0]}" + (f" and {len(paths) - 1} more" if paths[1:] else ""))
    if options.report or options.html:
        _report(ensemble, options.html)


def report(options: Namespace) -> None:
    _report(Ensemble(load(options)), options.html)


def _report(ensemble: Ensemble, html: str | None) -> None:
    from grf_plugin.qc.report import write_report

    path, flags = write_report(ensemble, html)
    print("\n".join(f"flag: {flag}" for flag in flags) or "Nothing is beyond sampling error.")
    print(f"report: {path}")


def stats(options: Namespace) -> None:
    from grf_plugin.qc.stats import write_stats

    for path in write_stats(Ensemble(load(options)), options.folder and target_path(options.folder)):
        print(f"wrote {path}")
