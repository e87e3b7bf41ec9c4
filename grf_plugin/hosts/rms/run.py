"""A job inside RMS: inputs from the project, properties back into it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from grf_plugin.checks.set_up import checked_layout, prepared
from grf_plugin.data.samples import Sources, read_zones
from grf_plugin.errors import GrfError, about
from grf_plugin.findings import collected, warn
from grf_plugin.grids.geometry import Geometry
from grf_plugin.hosts.rms.model import GridModel
from grf_plugin.hosts.rms.simbox import Simbox, SimboxSources
from grf_plugin.hosts.rms.sources import ProjectSources
from grf_plugin.io.property_values import CodeNames
from grf_plugin.io.read import read_grid
from grf_plugin.job.arguments import JOB
from grf_plugin.job.config import Job
from grf_plugin.job.describe import log_lines
from grf_plugin.job.load import Draft, JobLike
from grf_plugin.job.xtgeo_output import as_property
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.noise import fresh_seed
from grf_plugin.pipeline.division import Divider
from grf_plugin.pipeline.realization import Realization
from grf_plugin.settings.facies import FaciesConfig
from grf_plugin.settings.field import FieldConfig
from grf_plugin.signatures import TEXT, checked
from grf_plugin.transforms.trends import Trends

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
    draft = Draft(job).set_top(grid=model.grid, realizations=[model.realisation], output="{name}.npy")
    loaded = draft.set_top(seed=None if draft.gives("seed") else fresh_seed()).load()
    if loaded.filled:
        print(f"grf: {loaded.realization_in_words}")
    with about(loaded.subject):
        if loaded.job.latent is not None:
            raise GrfError(
                "run_in_rms neither writes nor reads latent fields. Remove 'latent', or export the grid "
                "and run the job with GRF_SIMULATE or `grf run`"
            )
        old = {
            field.name: model.to_replace(field.name, isinstance(field, FaciesConfig))
            for field in loaded.job.fields
        }
        geometry = read_grid(model.grid, length_unit=loaded.job.length_unit)
        sources = ProjectSources(geometry, loaded.folder, model)
        if model.has_dual_index_system:
            simbox = Simbox(geometry, model.grid.roxgrid)
            in_box = _simulate(loaded.job, simbox, SimboxSources(simbox, sources), model.realisation)
            made = [(name, simbox.to_grid(values), codes) for name, values, codes in in_box]
        else:
            made = list(_simulate(loaded.job, geometry, sources, model.realisation))
    for name, values, codes in made:
        if codes:
            _check_codes(name, values, codes, model.largest_code(name))
        if old[name] is None:
            _announce_zeros(name, values, geometry, codes or {})
    properties = {name: as_property(name, values, old[name], codes) for name, values, codes in made}
    for name, prop in properties.items():  # only now, so that a failure leaves the project as it was
        model.store(name, prop)
    return properties


def _simulate(
    job: Job, geometry: Geometry, sources: Sources, number: int
) -> Iterator[tuple[str, Array, CodeNames | None]]:
    absent = _without_cells(job, geometry, sources)
    fields = [field for field in job.fields if field.name not in absent]
    layout = prepared(checked_layout(geometry, fields, sources, job.zonation))
    assert job.seed is not None
    print(f"grf: realisation {number}, seed {job.seed}")
    for line in log_lines(layout):
        print(f"grf: {line}")
    for name, values in Realization(layout, job.seed, number).fields():
        yield name, values, layout.fields[name].code_names
    for name, field in absent.items():
        print(f"grf: {name}: its facies have no cell in this realisation")
        level = np.nan if field.fill is None or isinstance(field.fill, str) else field.fill
        yield name, np.full(geometry.dimensions, level, np.float32), None


def _without_cells(job: Job, geometry: Geometry, sources: Sources) -> dict[str, FieldConfig]:
    """The fields that are `only` for facies which this realisation lacks, and that no other field needs."""
    limited = [
        field
        for field in job.fields
        if isinstance(field, FieldConfig) and field.facies and field.facies.only and not field.facies.field
    ]
    if not limited:
        return {}
    with collected():  # the layout gives the same findings
        divider, absent = Divider(read_zones(geometry, sources, job.zonation), None), []
        for field in limited:
            with about(f"field {field.name}"):
                absent += [] if any(divider.divide(field, Trends(geometry, sources), None)) else [field]
    names = {field.name for field in absent}
    needed = {partner for field in job.fields if field.name not in names for partner in field.partners}
    return {field.name: field for field in absent if field.name not in needed}


def _check_codes(name: str, values: Array, codes: CodeNames, largest: int) -> None:
    """The values have the fill too."""
    if max(codes) > largest or ((values < 0) | (values > largest)).any():
        raise GrfError(f"{name}: RMS holds its codes from 0 to {largest}. Choose such `codes` and `fill`")


def _announce_zeros(name: str, values: Array, geometry: Geometry, codes: CodeNames) -> None:
    uncovered = np.isnan(values) if geometry.active is None else np.isnan(values) & geometry.active
    if count := np.count_nonzero(uncovered):
        meaning = f", which is {codes[0]}" if 0 in codes else ""
        warn(
            f"the field does not cover {count:,} active cells, and the property has no values to keep "
            f"there, so RMS gets 0{meaning}. Choose their value with fill, such as fill: 0",
            name,
        )
