"""The lines of an ERT configuration for a job that runs inside RMS."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from grf_plugin.errors import GrfError, about
from grf_plugin.hosts.ert.help_grid import write_help_grid
from grf_plugin.hosts.ert.lines import field_lines, quoted, shared_box
from grf_plugin.hosts.rms.exchange import require_fixed_seed
from grf_plugin.hosts.rms.model import GridModel
from grf_plugin.hosts.rms.set_up import SetUp, load_for
from grf_plugin.io.text import target_path
from grf_plugin.job.arguments import FILE, JOB, FileName
from grf_plugin.job.config import Job
from grf_plugin.job.latent_files import LatentFiles
from grf_plugin.job.load import Draft, JobLike
from grf_plugin.pipeline.layout import Layout
from grf_plugin.signatures import TEXT, checked


@dataclass
class _InProject:
    """A job that is `LaidOut` on a grid model."""

    job: Job
    layout: Layout
    latent_files: LatentFiles | None


@checked(grid_model=TEXT, job=JOB, help_grid=FILE)
def ert_config_in_rms(project: Any, grid_model: str, job: JobLike, help_grid: FileName) -> list[str]:
    """Write the help grid of a job that `run_in_rms` runs under ERT, and print its GRID and FIELD lines.

    Args:
        project: The `project` that RMS gives a Python job.
        grid_model: The grid model's name.
        job: A job file, a Job, or a mapping with its keys. It must have `latent`.
        help_grid: The EGRID file to write.

    Returns:
        The lines.
    """
    model, draft, path = GridModel(project, grid_model), Draft(job), target_path(str(help_grid))
    if path.suffix.lower() != ".egrid":
        raise GrfError(f"help_grid {path}: ERT takes a grid's place only from an EGRID. End it in .EGRID")
    loaded = load_for(model, draft, model.realisation)
    with about(loaded.subject):
        if loaded.job.latent is None:
            raise GrfError(
                "ERT updates a job in RMS through its latent fields. Add latent: {conditioned: true}"
            )
        layout = SetUp(model, loaded).with_absent
        files = LatentFiles(loaded.job, layout, Path())
        if not draft.gives("seed"):
            require_fixed_seed(loaded, files)
        laid_out = _InProject(loaded.job, layout, files)
        lines = [f"GRID {quoted(path.resolve().as_posix())}", *field_lines(laid_out)]
        write_help_grid(shared_box(laid_out), path)
    print(*lines, sep="\n")
    return lines
