"""The commands and their flags. A command's code is imported only when it runs."""

from __future__ import annotations

import argparse
import importlib

from grf_plugin._version import __version__


def build_parser() -> argparse.ArgumentParser:
    """The parser of all commands. Its result has the function to run as `command`."""
    parser = argparse.ArgumentParser(
        prog="grf", description="Gaussian random fields for reservoir grids.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"grf-plugin {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, module: str, summary: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name, help=summary, description=summary[0].upper() + summary[1:] + ".", allow_abbrev=False
        )
        function = name.replace("-", "_")
        sub.set_defaults(
            command=lambda o: getattr(importlib.import_module(f"{__package__}.{module}"), function)(o)
        )
        return sub

    init = command("init", "setup_commands", "write a commented job to start from")
    init.add_argument("job", nargs="?", default="job.yml", help="the file to write (default: job.yml)")
    init.add_argument("--grid", metavar="FILE", help="start from this grid, and its zones")
    init.add_argument("--zonation", metavar="FILE", help="a property of zones (default: the grid's subgrids)")
    init.add_argument(
        "--wells", nargs="+", default=[], metavar="FILE", help="make fields of these wells' logs"
    )
    init.add_argument(
        "--log", action="append", default=[], metavar="NAME", help="only this log; may be repeated"
    )
    _job_flags(
        command(
            "check", "job_commands", "validate a job and show its boxes, memory and error, without simulating"
        )
    )
    run = _job_flags(
        command("run", "job_commands", "simulate a job's fields and write them, skipping what is done")
    )
    run.add_argument(
        "--force", action="store_true", help="redo everything, and overwrite other programs' files"
    )
    where = run.add_mutually_exclusive_group()
    where.add_argument("--workers", type=positive, default=1, metavar="N", help="processes on this machine")
    where.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to run on")
    run.add_argument(
        "--from-latent", action="store_true", help="build the properties from the latent files as they stand"
    )
    run.add_argument(
        "--all-latent", action="store_true", help="also write the latent fields of facies that cannot occur"
    )
    run.add_argument("--fill", metavar="simulated", help="for the fields that have no fill of their own")
    run.add_argument("--dry-run", action="store_true", help="only read the job and its inputs")
    run.add_argument("--report", action="store_true", help="then write the quality report")
    report = _job_flags(command("report", "job_commands", "write an HTML quality report on a finished run"))
    for sub in (run, report):
        sub.add_argument(
            "--html",
            metavar="FILE",
            help="write the report to this file (default: report.html in the output folder)",
        )
    stats = _job_flags(
        command("stats", "job_commands", "write the ensemble's mean and std, or its facies' probabilities")
    )
    stats.add_argument("--folder", help="where to write them (default: the output folder)")
    for sub in (report, stats):
        sub.add_argument(
            "--runpath", metavar="PATH", help="read an ERT iteration, such as 'runs/real-<IENS>/iter-3'"
        )
        sub.add_argument("--prior", metavar="PATH", help="the run paths of the iteration to set beside it")
    _fit_flags(command("fit", "fit_command", "fit a variogram, and print it as a block for a job file"))
    _ert_flags(command("ert-config", "ert_command", "print a job's lines for ERT, and write its help grid"))
    command("simulators", "setup_commands", "list the installed simulators and their options")
    command("schema", "setup_commands", "print the JSON Schema of the job file")
    sgsim = command("sgsim", "gslib_commands", "run a GSLIB sgsim parameter file")
    sgsim.add_argument("parameters", help="the parameter file")
    sgsim.add_argument(
        "--binary", action="store_true", help="write one compact file, for getsim and getslice"
    )
    sgsim.add_argument("--pieces", metavar="N", help="simulate in this many pieces")
    sgsim.add_argument("--ratio", metavar="N", help="cells for each coarse node, along one axis")
    sgsim.add_argument(
        "--overlap", metavar="N", help="layers beyond each piece (default: enough for no seam)"
    )
    sgsim.add_argument("--max-memory", metavar="500MB", help="choose the pieces to stay within this")
    _extract_flags(
        command("getsim", "gslib_commands", "extract realizations from sgsim's output, as text"), "all"
    )
    getslice = _extract_flags(
        command("getslice", "gslib_commands", "extract a slice from sgsim's output"), "1"
    )
    getslice.add_argument("--orientation", type=str.lower, choices=("xy", "xz", "yz"), help="default: xy")
    getslice.add_argument("--slice", type=positive, metavar="N", help="from 1; z counts upward (default: 1)")
    return parser


def positive(text: str) -> int:
    """A flag's value as a whole number of 1 or more."""
    if not text.strip().isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"give a whole number of 1 or more, not '{text}'")
    return int(text)


def _fit_flags(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "files", nargs="+", help="properties, wells, one table, or a job file whose field has data"
    )
    sub.add_argument("--grid", metavar="FILE", help="the grid of the properties")
    sub.add_argument("--name", help="the property in the files, or the field in the job")
    sub.add_argument("--zonation", metavar="FILE", help="a discrete property of zones")
    sub.add_argument("--zone", help="the zone's name or code")
    sub.add_argument(
        "--distances",
        choices=("box", "map"),
        help="map: the properties' cells at their real positions (default: box)",
    )
    sub.add_argument("--log", help="the wells' log")
    sub.add_argument("--value", metavar="COLUMN", help="the table's column of values")
    sub.add_argument("--sheet", help="the table's sheet, if an Excel workbook has several")
    sub.add_argument("--type", help="the variogram type (default: the one that fits best)")
    sub.add_argument("--logarithm", action="store_true", help="fit the logarithm, as for a lognormal field")


def _ert_flags(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("job", help="a job file; give it from the folder of the ERT configuration")
    sub.add_argument(
        "--help-grid", metavar="FILE", help="the file to write (default: JOB_help.EGRID, or .gri for maps)"
    )
    sub.add_argument("--seed", metavar="N", help="in place of the job's; it goes into the lines")
    sub.add_argument("--output", metavar="PATH", help="in place of the job's; it goes into the lines")
    sub.add_argument("--grid", metavar="FILE", help="one realization's, if each makes its own")
    sub.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="stands in for what a run path holds"
    )


def _extract_flags(sub: argparse.ArgumentParser, default: str) -> argparse.ArgumentParser:
    sub.add_argument("parameters", nargs="?", help="a parameter file; flags override it")
    sub.add_argument("--input", metavar="FILE", help="binary or text realizations")
    sub.add_argument("--output", metavar="FILE", help="the Geo-EAS file to write")
    sub.add_argument(
        "--realization", type=positive, metavar="N", help=f"from 1, as in GSLIB (default: {default})"
    )
    sub.add_argument(
        "--shape", type=positive, nargs=3, metavar=("NX", "NY", "NZ"), help="if the file does not say"
    )
    sub.add_argument("--column", type=positive, metavar="N", help="of a text file (default: 1)")
    return sub


def _job_flags(sub: argparse.ArgumentParser) -> argparse.ArgumentParser:
    sub.add_argument("job", help="a YAML or JSON job file")
    which = sub.add_mutually_exclusive_group()
    which.add_argument("--realizations", metavar="0-49,60", help="a selection, or a count numbered from 0")
    which.add_argument("--realization", metavar="N", help="the one realization with this number")
    sub.add_argument("--seed", metavar="N", help="in place of the job's")
    sub.add_argument("--grid", metavar="FILE", help="in place of the job's")
    sub.add_argument("--output", metavar="PATH", help="in place of the job's, with {realization} and {name}")
    example = "fields.PORO.variogram.main_range=1500"
    sub.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help=f"such as {example}")
    return sub
