"""Commands that help to write a job: init, simulators and schema."""

from __future__ import annotations

from argparse import Namespace
from importlib.resources import files
from pathlib import Path

from grf_plugin.errors import GrfError
from grf_plugin.io.atomic import write_text


def init(options: Namespace) -> None:
    """Write a commented job to start from."""
    path = Path(options.job)
    if path.exists():
        raise GrfError(f"{path} already exists. Give another name, as in: grf init new-job.yml")
    if path.suffix.lower() == ".json":
        raise GrfError(f"{path}: the starter job has comments, so it is YAML. End its name with .yml")
    if options.log and not options.wells:
        raise GrfError("--log names a log of the wells. Add --wells")
    if options.grid:
        from grf_plugin.cli.own_starter import Inputs, Starter

        starter = Starter(Inputs(options.grid, options.zonation, options.wells, options.log), path.parent)
        write_text(path, starter.text())
        print(*starter.notes, sep="\n", end="\n" * bool(starter.notes))
    elif options.zonation or options.wells:
        raise GrfError("--zonation and --wells belong to a grid. Add --grid")
    else:
        write_text(path, files(__package__).joinpath("starter.yml").read_text(encoding="utf-8"))
    print(f"Wrote {path}. Edit it, then: grf run {path}")


def simulators(options: Namespace) -> None:
    """List the installed simulators and their options."""
    from grf_plugin.numerics.fourier import backend
    from grf_plugin.simulators.registry import registry

    for name in sorted(registry().offers):
        try:
            simulator = registry().get(name)
        except GrfError as error:
            print(f"{name}: unusable: {error}\n")
            continue
        print(f"{name}: {simulator.description}")
        for option, field in simulator.options.model_fields.items():
            default = "required" if field.is_required() else field.get_default(call_default_factory=True)
            print(f"  {option}{'' if default is None else f' ({default})'}: {field.description or ''}")
        print()
    print(f"FFT library: {backend().description}")


def schema(options: Namespace) -> None:
    """Print the job file's JSON Schema."""
    from grf_plugin.job.config import job_schema

    print(job_schema(), end="")
