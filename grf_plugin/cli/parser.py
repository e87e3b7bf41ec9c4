"""The commands and their flags. A command's code is imported only when it runs."""

from __future__ import annotations

import argparse
import importlib

from grf_plugin._version import __version__


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="grf", description="Gaussian random fields for reservoir grids.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"grf-plugin {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, module: str, summary: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name, help=summary, description=summary.capitalize() + ".", allow_abbrev=False
        )
        sub.set_defaults(
            command=lambda o: getattr(importlib.import_module(f"{__package__}.{module}"), name)(o)
        )
        return sub

    init = command("init", "setup", "write a commented job to start from")
    init.add_argument("job", nargs="?", default="job.yml", help="the file to write (default: job.yml)")
    _job_flags(
        command("check", "jobs", "validate a job and show its boxes, memory and error, without simulating")
    )
    _job_flags(command("run", "jobs", "simulate a job's fields and write them"))
    command("simulators", "setup", "list the installed simulators and their options")
    command("schema", "setup", "print the JSON Schema of the job file")
    return parser


def _job_flags(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("job", help="a YAML or JSON job file")
    which = sub.add_mutually_exclusive_group()
    which.add_argument("--realizations", metavar="0-49,60", help="a selection, or a count numbered from 0")
    which.add_argument("--realization", metavar="N", help="the one realization with this number")
