"""Commands that take a job file: check and run."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Iterable
from typing import Any

from grf_plugin.errors import GrfError, about
from grf_plugin.io.document import parse_document
from grf_plugin.job.describe import describe
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.load import LoadedJob, load_job
from grf_plugin.job.runner import run_loaded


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


def load(options: Namespace) -> LoadedJob:
    selection = options.realizations if options.realization is None else [options.realization]
    top = {"seed": options.seed, "grid": options.grid, "output": options.output}
    return load_job(options.job, parse_changes(options.set), realizations=selection, **top)


def check(options: Namespace) -> None:
    loaded = load(options)
    for line in describe(Ensemble(loaded).prepare()):
        print(line)
    print(f"{loaded.label} is valid")


def run(options: Namespace) -> None:
    paths = run_loaded(
        load(options), workers=options.workers, scheduler=options.scheduler, force=options.force
    )
    if sys.stderr.isatty():  # the bar has gone, and no lines were logged
        print(f"done: {paths[0]}" + (f" and {len(paths) - 1} more" if paths[1:] else ""))
    if options.report:
        from grf_plugin.cli.qc_commands import report

        report(options)
