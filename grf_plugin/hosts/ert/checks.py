"""Whether ERT's FIELD lines fit what a job writes. Outputs that ERT does not read are not its concern."""

from __future__ import annotations

from pathlib import Path

from grf_plugin.errors import GrfError
from grf_plugin.hosts.ert.lines import cannot_update, require_readable, require_readable_name
from grf_plugin.hosts.ert.setup import ErtField, Setup
from grf_plugin.job.config import Job
from grf_plugin.job.latent_files import latent_template
from grf_plugin.job.latent_names import could_name_latent
from grf_plugin.job.output_paths import output_path
from grf_plugin.settings.facies import FaciesConfig


def check_fields(job: Job, setup: Setup) -> None:
    """Refuse FIELD lines that would not read, or would undo, what the job writes."""
    number = job.realizations[0]
    outputs = {setup.place(output_path(job.output, own.name, number), number): own.name for own in job.fields}
    discrete = {own.name for own in job.fields if isinstance(own, FaciesConfig)}
    if job.latent:
        require_readable("latent.output", latent_template(job))
    for field in setup.fields or ():
        read, written = setup.place(field.init_file, number), setup.place(field.output, number)
        if job.latent:
            _check_with_latent(job, setup, field, outputs.get(written))
        for place in (read, written):
            if outputs.get(place) in discrete:
                raise GrfError(f"FIELD {field.name}: {cannot_update(outputs[place])}")
        if not field.forward_init:
            continue
        if name := outputs.get(read):
            require_readable("output", job.output)
            require_readable_name(name)
            if name != field.name:
                raise GrfError(
                    f"FIELD {field.name} reads {field.init_file}, which holds {name}. Give both the same name"
                )
        elif field.name in outputs.values() and not job.latent and _has_no_other_maker(read, setup):
            require_readable("output", job.output)
            raise GrfError(
                f"FIELD {field.name} reads {field.init_file}, but the job writes "
                f"{output_path(job.output, field.name, number)}. Make INIT_FILES and output agree"
            )


def _has_no_other_maker(path: Path, setup: Setup) -> bool:
    return setup.is_only_step and path.is_relative_to(setup.place(".", 0))


def _check_with_latent(job: Job, setup: Setup, field: ErtField, overwritten: str | None) -> None:
    if overwritten:
        raise GrfError(
            f"FIELD {field.name} writes {field.output}, but with `latent` the job builds {overwritten} itself. "
            "Use the FIELD lines of `grf ert-config`, or remove `latent`"
        )
    number = job.realizations[0]
    latent = _latent_place(job, setup, field)
    if setup.place(field.init_file, number) == latent != setup.place(field.output, number):
        raise GrfError(
            f"FIELD {field.name} writes its update to {field.output}, where the job does not look. "
            f"Write it to {field.init_file}"
        )


def _latent_place(job: Job, setup: Setup, field: ErtField) -> Path | None:
    """None for a FIELD that is not the job's."""
    if not could_name_latent(field.name, job):
        return None
    number = job.realizations[0]
    return setup.place(output_path(latent_template(job), field.name, number), number)


def prior_is_given(job: Job, setup: Setup) -> bool:
    """Whether ERT writes the latent files in iteration 0 too, from a prior that was made up front."""
    return any(
        setup.place(field.output, job.realizations[0]) == _latent_place(job, setup, field)
        for field in setup.fields or ()
        if not field.forward_init
    )
