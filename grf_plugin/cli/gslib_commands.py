"""GSLIB's programs: sgsim, getsim and getslice."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path

from grf_plugin.errors import GrfError, about
from grf_plugin.gslib.extract import Request, extract, parse_getsim, parse_getslice
from grf_plugin.gslib.parameters import Parameters, find_input
from grf_plugin.io.text import find_file


def sgsim(options: Namespace) -> None:
    """Run an sgsim parameter file."""
    from pydantic import ValidationError

    from grf_plugin.gslib.sgsim import run_sgsim
    from grf_plugin.model.base import first_problem
    from grf_plugin.simulators.registry import registry

    piecewise = registry().get("piecewise").options
    given = {name: value for name, value in vars(options).items() if name in piecewise.model_fields}
    given = {name: value for name, value in given.items() if value is not None}
    try:
        piecewise.model_validate(given)
    except ValidationError as error:
        (name, *_), message = first_problem(error)
        raise GrfError(f"--{str(name).replace('_', '-')}: {message}") from None
    print(f"wrote {run_sgsim(find_file(options.parameters), given, options.binary)}")


def getsim(options: Namespace) -> None:
    """Extract realizations from sgsim's output."""
    _extract(options, parse_getsim, Request())


def getslice(options: Namespace) -> None:
    """Extract a slice from sgsim's output."""
    _extract(options, parse_getslice, Request(realization=1, orientation="xy"))


def _extract(options: Namespace, parse: Callable[[Parameters], Request], request: Request) -> None:
    """Flags override the parameter file."""
    path = find_file(options.parameters) if options.parameters else Path("flags")
    if options.parameters:
        with about(path):
            request = parse(Parameters.read(path))
    flags = {field.name: getattr(options, field.name, None) for field in fields(Request)}
    request = replace(request, **{name: value for name, value in flags.items() if value is not None})
    if not request.input or not request.output:
        raise GrfError("give a parameter file, or --input and --output")
    extract(find_input(request.input, path), Path(request.output.replace("\\", "/")), request)
    print(f"wrote {request.output}")
