"""Commands that take a job file: check and run."""

from __future__ import annotations

from argparse import Namespace

from grf_plugin.job import runner
from grf_plugin.job.describe import describe
from grf_plugin.job.load import LoadedJob, load_job


def load(options: Namespace) -> LoadedJob:
    selection = options.realizations if options.realization is None else [options.realization]
    return load_job(options.job, {"realizations": selection})


def check(options: Namespace) -> None:
    loaded = load(options)
    for line in describe(runner.prepare_job(loaded)):
        print(line)
    print(f"{loaded.label} is valid")


def run(options: Namespace) -> None:
    for path in runner.run(options.job, load(options).job.realizations):
        print(f"wrote {path}")
