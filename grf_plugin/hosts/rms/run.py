"""A job inside RMS: inputs from the project, properties back into it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from grf_plugin.checks.set_up import prepared
from grf_plugin.errors import GrfError, about
from grf_plugin.findings import warn
from grf_plugin.grids.geometry import Geometry
from grf_plugin.hosts.rms.exchange import RunPathFiles, require_fixed_seed
from grf_plugin.hosts.rms.model import GridModel
from grf_plugin.hosts.rms.run_path import REALIZATION_VARIABLE, RunPath, current_run_path, top_folder
from grf_plugin.hosts.rms.set_up import SetUp, load_for
from grf_plugin.io.property_values import CodeNames
from grf_plugin.job.arguments import JOB
from grf_plugin.job.config import Job
from grf_plugin.job.describe import log_lines
from grf_plugin.job.latent_files import LatentFiles
from grf_plugin.job.load import Draft, JobLike
from grf_plugin.job.xtgeo_output import as_property
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.drawing import Exchange
from grf_plugin.pipeline.realization import Realization
from grf_plugin.settings.facies import FaciesConfig
from grf_plugin.settings.latent import as_latent_keys
from grf_plugin.signatures import TEXT, WHOLE_NUMBER, Role, checked

if TYPE_CHECKING:
    import xtgeo

_CHOICE = Role("True, False or None", lambda given: isinstance(given, bool))


@checked(grid_model=TEXT, job=JOB, realization=WHOLE_NUMBER, from_latent=_CHOICE)
def run_in_rms(
    project: Any,
    grid_model: str,
    job: JobLike,
    *,
    realization: int | None = None,
    from_latent: bool | None = None,
) -> dict[str, xtgeo.GridProperty]:
    """Simulate a job for the project's current realisation, and store the properties in `grid_model`.

    In the job, a name that is not a file's is looked up in the project: a property of the grid model,
    blocked wells as "SET" or "SET/WELL", a map as "horizons/NAME/CATEGORY". Its grid, output and
    realizations are ignored. Under ERT, a job with `latent` writes its latent fields to the run path in
    iteration 0, and is built from ERT's updates of them afterwards.

    Args:
        project: The `project` that RMS gives a Python job.
        grid_model: The grid model's name.
        job: A job file, a Job, or a mapping with its keys.
        realization: The number to draw with. Default: ERT's for a job with `latent`, else the project's.
        from_latent: True builds from the latent files, and False draws a prior. Default: by ERT's iteration.

    Returns:
        The stored properties by name.
    """
    model, draft = GridModel(project, grid_model), Draft(job)
    with about(draft.label):
        run = _run_path(draft, model, from_latent)
    if realization is None:
        realization = run.realization if run else _projects_number(model, draft)
    loaded = load_for(model, draft, realization)
    if loaded.filled:
        print(f"grf: {loaded.realization_in_words}")
    with about(loaded.subject):
        old = {
            field.name: model.to_replace(field.name, isinstance(field, FaciesConfig))
            for field in loaded.job.fields
        }
        set_up, exchange = SetUp(model, loaded), None
        if run:
            files = RunPathFiles(loaded.job, set_up.with_absent, run)
            if not draft.gives("seed"):
                require_fixed_seed(loaded, files.own)
            exchange = files.exchange(from_latent)
        elif loaded.job.latent:
            LatentFiles(loaded.job, set_up.with_absent, top_folder())  # to refuse now what ERT's runs would
            print("grf: this is no ERT run path, so a prior is drawn, and no latent file is read or written")
        made = list(_simulate(loaded.job, set_up, exchange))
    for name, values, codes in made:
        if codes:
            _check_codes(name, values, codes, model.largest_code(name))
        if old[name] is None:
            _announce_zeros(name, values, set_up.grid, codes or {})
    properties = {name: as_property(name, values, old[name], codes) for name, values, codes in made}
    for name, prop in properties.items():  # only now, so that a failure leaves the project as it was
        model.store(name, prop)
    return properties


def _run_path(draft: Draft, model: GridModel, from_latent: bool | None) -> RunPath | None:
    """Where latent fields are exchanged, if they are."""
    if as_latent_keys(dict(draft.content).get("latent")) is None:
        if from_latent:
            raise GrfError("from_latent needs the key `latent`, which says where the latent fields are")
        return None
    return current_run_path() or (RunPath(top_folder(), model.realisation, 0) if from_latent else None)


def _projects_number(model: GridModel, draft: Draft) -> int:
    """In FMU each of ERT's realizations is the project's first, so only their seeds would tell them apart."""
    erts, number = os.environ.get(REALIZATION_VARIABLE), model.realisation
    if erts and erts != str(number) and draft.gives("seed"):
        print(
            f"grf: ERT's realization {erts} is drawn as the project's {number}. Unless each has a seed of its "
            f"own, pass realization=int(os.environ['{REALIZATION_VARIABLE}'])"
        )
    return number


def _simulate(
    job: Job, set_up: SetUp, exchange: Exchange | None
) -> Iterator[tuple[str, Array, CodeNames | None]]:
    """Each field in the grid's own indices, with its code names."""
    layout, number = prepared(set_up.layout), job.realizations[0]
    assert job.seed is not None
    print(f"grf: realisation {number}, seed {job.seed}")
    for line in log_lines(layout):
        print(f"grf: {line}")
    made = Realization(layout, job.seed, number, exchange)
    for name, values in made.fields():
        yield name, set_up.simbox.to_grid(values) if set_up.simbox else values, layout.fields[name].code_names
    made.finish()
    for name, field in set_up.absent.items():
        print(f"grf: {name}: its facies have no cell in this realisation")
        yield name, np.full(set_up.grid.dimensions, field.filling.level, np.float32), None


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
