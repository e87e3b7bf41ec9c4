"""Runs a job for its realizations."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from grf_plugin.errors import about
from grf_plugin.fields.model import FieldModel
from grf_plugin.io.atomic import replacing
from grf_plugin.io.read import read_grid
from grf_plugin.io.sources import FileSources
from grf_plugin.io.write import check_grid, format_of
from grf_plugin.job.load import JobLike, LoadedJob, load_job
from grf_plugin.job.outputs import output_path
from grf_plugin.job.progress import Progress
from grf_plugin.simulators.noise import fresh_seed


def prepare_job(loaded: LoadedJob) -> FieldModel:
    job = loaded.job
    with about(loaded.label):
        with about("grid"):
            geometry = read_grid(job.grid, loaded.folder)
        with about("output"):
            check_grid(Path(job.output), geometry)
        return FieldModel(geometry, job.fields, FileSources(geometry, loaded.folder), job.zonation).prepare(
            format_of(Path(job.output)).streams
        )


def run(job: JobLike, realizations: int | str | Iterable[int] | None = None) -> list[Path]:
    """Run a job file, and return the paths of its outputs."""
    loaded = load_job(job, {"realizations": realizations})
    model, paths = prepare_job(loaded), []
    seed = fresh_seed() if loaded.job.seed is None else loaded.job.seed
    if loaded.job.seed is None:
        print(f"seed: {seed}")
    for realization in loaded.job.realizations:
        for field, pieces in model.in_pieces(seed, realization, format_of(Path(loaded.job.output)).upward):
            paths.append(output_path(loaded.job.output, field.name, realization))
            with replacing(paths[-1]) as file:
                format_of(paths[-1]).write(
                    file,
                    field.name,
                    model.geometry,
                    Progress(1, "").through(pieces, len(model.windows(field.name))),
                )
    return paths
