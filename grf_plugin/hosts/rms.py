"""A job inside RMS: inputs from the project, properties back into it."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from grf_plugin.errors import GrfError, GrfWarning, about, warn
from grf_plugin.fields.division import has_cells
from grf_plugin.fields.layout import Layout
from grf_plugin.fields.pipeline import Pipeline
from grf_plugin.fields.settings import FieldConfig
from grf_plugin.fields.sources import Sources
from grf_plugin.grids.geometry import Geometry
from grf_plugin.grids.zones import property_zones, subgrid_zones
from grf_plugin.hosts.rms_model import GridModel
from grf_plugin.hosts.rms_simbox import Simbox, SimboxSources
from grf_plugin.hosts.rms_sources import ProjectSources
from grf_plugin.io.read import read_grid
from grf_plugin.job.api import as_property
from grf_plugin.job.arguments import JOB
from grf_plugin.job.config import Job
from grf_plugin.job.describe import log_lines
from grf_plugin.job.load import JobLike, load_job
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.noise import fresh_seed
from grf_plugin.signatures import TEXT, checked

if TYPE_CHECKING:
    import xtgeo


@checked(grid_model=TEXT, job=JOB)
def run_in_rms(project: Any, grid_model: str, job: JobLike) -> dict[str, xtgeo.GridProperty]:
    """Simulate a job for the project's current realisation, and store the properties in `grid_model`.

    In the job, a name that is not a file's is looked up in the project: a property of the grid model,
    blocked wells as "SET" or "SET/WELL", a map as "horizons/NAME/CATEGORY". Its grid, output and
    realizations are ignored, and `latent` is refused.

    Args:
        project: The `project` that RMS gives a Python job.
        grid_model: The grid model's name.
        job: A job file, a Job, or a mapping with its keys.

    Returns:
        The stored properties by name.
    """
    model = GridModel(project, grid_model)
    loaded = load_job(job, grid=model.grid, realizations=[model.realisation], output="{name}.npy")
    with about(loaded.label):
        if loaded.job.latent is not None:
            raise GrfError(
                "run_in_rms neither writes nor reads latent fields. Remove 'latent', or export the grid "
                "and run the job with GRF_SIMULATE or `grf run`"
            )
        old = {field.name: model.to_replace(field.name) for field in loaded.job.fields}
        geometry = read_grid(model.grid, length_unit=loaded.job.length_unit)
        sources = ProjectSources(geometry, loaded.folder, model)
        if model.has_dual_index_system:
            simbox = Simbox(geometry, model.grid.roxgrid)
            in_box = _simulate(loaded.job, simbox, SimboxSources(simbox, sources), model.realisation)
            made = {name: simbox.to_grid(values) for name, values in in_box}
        else:
            made = dict(_simulate(loaded.job, geometry, sources, model.realisation))
    for name, values in made.items():
        if old[name] is None:
            _announce_zeros(name, values, geometry)
    properties = {name: as_property(name, values, old[name]) for name, values in made.items()}
    for name, prop in properties.items():  # only now, so that a failure leaves the project as it was
        model.store(name, prop)
    return properties


def _simulate(job: Job, geometry: Geometry, sources: Sources, number: int) -> Iterator[tuple[str, Array]]:
    absent = _without_cells(job, geometry, sources)
    fields = [field for field in job.fields if field.name not in absent]
    pipeline = Pipeline(Layout(geometry, fields, sources, job.zonation))
    seed = fresh_seed() if job.seed is None else job.seed
    print(f"grf: realisation {number}, seed {seed}")
    for line in log_lines(pipeline.layout):
        print(f"grf: {line}")
    yield from pipeline.realize(seed, number)
    for name, field in absent.items():
        print(f"grf: {name}: its facies have no cell in this realisation")
        level = np.nan if field.fill is None or isinstance(field.fill, str) else field.fill
        yield name, np.full(geometry.dimensions, level, np.float32)


def _without_cells(job: Job, geometry: Geometry, sources: Sources) -> dict[str, FieldConfig]:
    """The fields that are `only` for facies which this realisation lacks, and that no other field needs."""
    limited = [field for field in job.fields if field.facies and field.facies.only]
    if not limited:
        return {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GrfWarning)  # the layout gives them
        zones = subgrid_zones(geometry)
        if job.zonation:
            with about("zonation"):
                zones = property_zones(geometry, sources.grid_values(job.zonation))
        absent = [field for field in limited if not has_cells(field, zones, sources)]
    names = {field.name for field in absent}
    needed = {partner for field in job.fields if field.name not in names for partner in field.partners}
    return {field.name: field for field in absent if field.name not in needed}


def _announce_zeros(name: str, values: Array, geometry: Geometry) -> None:
    uncovered = np.isnan(values) if geometry.active is None else np.isnan(values) & geometry.active
    if count := np.count_nonzero(uncovered):
        warn(
            f"{name}: the field does not cover {count:,} active cells, and the property has no values to keep "
            "there, so RMS gets 0. Choose their value with fill, such as fill: 0"
        )
