"""Whether ERT's FIELD and SURFACE lines fit a job's settings. Outputs that ERT does not read are not its concern."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from grf_plugin.errors import GrfError
from grf_plugin.hosts.ert.lines import cannot_update, require_readable, require_readable_name
from grf_plugin.hosts.ert.setup import ErtField, Setup
from grf_plugin.job.config import Job
from grf_plugin.job.latent_files import latent_template
from grf_plugin.job.latent_names import could_name_latent
from grf_plugin.job.output_paths import output_path
from grf_plugin.settings.facies import FaciesConfig

_HARMLESS_LIMIT = 4  # standard deviations; 6 values in 100,000 lie beyond
# For each INIT_TRANSFORM, the OUTPUT_TRANSFORMs that undo it.
_INVERSES: dict[str | None, list[str | None]] = {
    None: [None],
    "LN": ["EXP"],
    "LOG": ["EXP"],
    "LN0": ["EXP0", "EXP"],
    "LOG10": ["POW10", "TRUNC_POW10"],
}


def check_fields(job: Job, setup: Setup) -> None:
    """Refuse lines that would not read, or would undo, what the job writes."""
    number, outputs = job.realizations[0], output_names(job, setup)
    discrete = {own.name for own in job.fields if isinstance(own, FaciesConfig)}
    if job.latent:
        require_readable("latent.output", latent_template(job))
    for field in setup.fields or ():
        read, written = setup.place(field.init_file, number), setup.place(field.output, number)
        if job.latent:
            _check_with_latent(job, setup, field, outputs)
        for place in (read, written):
            if outputs.get(place) in discrete:
                raise GrfError(f"{field.label}: {cannot_update(outputs[place])}")
        if not field.forward_init:
            continue
        if name := outputs.get(read):
            _check_property(job, field, name)
        elif field.name in outputs.values() and not job.latent and _has_no_other_maker(read, setup):
            require_readable("output", job.output, field.keyword)
            raise GrfError(
                f"{field.label} reads {field.init_file}, but the job writes "
                f"{output_path(job.output, field.name, number)}. Make INIT_FILES and output agree"
            )
    for field in updated_elsewhere(job, setup):
        _require_same_scale(field)


def output_names(job: Job, setup: Setup) -> dict[Path, str]:
    """The name of the field in each of the job's outputs."""
    number = job.realizations[0]
    return {setup.place(output_path(job.output, own.name, number), number): own.name for own in job.fields}


def _has_no_other_maker(path: Path, setup: Setup) -> bool:
    return setup.is_only_step and path.is_relative_to(setup.place(".", 0))


def _check_property(job: Job, field: ErtField, name: str) -> None:
    """For a line whose INIT_FILES is the output of the field `name`."""
    require_readable("output", job.output, field.keyword)
    if not field.is_surface:  # a map's file holds no name
        require_readable_name(name)
        if name != field.name:
            raise GrfError(
                f"{field.label} reads {field.init_file}, which holds {name}. Give both the same name"
            )


def updated_elsewhere(job: Job, setup: Setup) -> list[ErtField]:
    """The lines that read a property of a job without `latent`, and write its update to another file."""
    number, outputs = job.realizations[0], output_names(job, setup)
    return [
        field
        for field in setup.fields or ()
        if field.forward_init and field.is_updated and not job.latent
        if setup.place(field.output, number) != setup.place(field.init_file, number) in outputs
    ]


def _require_same_scale(field: ErtField) -> None:
    if field.options.get("OUTPUT_TRANSFORM") not in _INVERSES.get(field.options.get("INIT_TRANSFORM"), []):
        raise GrfError(
            f"{field.label} writes its update to {field.output} on another scale than {field.init_file}, which "
            "would keep the prior. Give it transforms that undo each other, or none"
        )


def exchanged_fields(job: Job) -> list[str]:
    """The names of the fields whose latent fields go through ERT."""
    return list(job.latent.fields or (own.name for own in job.fields)) if job.latent else []


def _check_with_latent(job: Job, setup: Setup, field: ErtField, outputs: Mapping[Path, str]) -> None:
    number, latent = job.realizations[0], _latent_place(job, setup, field)
    read, written = setup.place(field.init_file, number), setup.place(field.output, number)
    if name := outputs.get(written):
        mend = "Use the FIELD lines of `grf ert-config`, or remove `latent`"
        if name not in exchanged_fields(job):
            mend = f"Add {name} to latent.fields, and use the FIELD lines of `grf ert-config`"
        raise GrfError(
            f"{field.label} writes {field.output}, but with `latent` the job builds {name} itself. {mend}"
        )
    if read == latent != written:
        raise GrfError(
            f"{field.label} writes its update to {field.output}, where the job does not look. "
            f"Write it to {field.init_file}"
        )
    if written == latent:
        if read in outputs:
            raise GrfError(
                f"{field.label} reads the property {field.init_file}, and writes it as a latent field. "
                f"Set INIT_FILES:{field.output}"
            )
        _require_unit_gaussian(field)


def _require_unit_gaussian(field: ErtField) -> None:
    """Limits far out in the tails pass: APS's lines have them."""
    side = {"MIN": -1, "MAX": 1}
    if harmful := [
        f"{key}:{value}"
        for key, value in field.options.items()
        if key not in side or side[key] * float(value) < _HARMLESS_LIMIT
    ]:
        raise GrfError(
            f"{field.label} is a latent field, which must stay unit Gaussian. Remove {' '.join(harmful)} "
            "from its line: the job gives the property its distribution and limits"
        )


def _latent_place(job: Job, setup: Setup, field: ErtField) -> Path | None:
    """None for a line that is not the job's."""
    if field.is_surface or not could_name_latent(field.name, job):
        return None
    number = job.realizations[0]
    return setup.place(output_path(latent_template(job), field.name, number), number)


def latent_lines(job: Job, setup: Setup) -> dict[str, ErtField]:
    """By name, the FIELD lines that write where the job would look for a latent field of that name."""
    return {
        field.name: field
        for field in setup.fields or ()
        if job.latent and setup.place(field.output, job.realizations[0]) == _latent_place(job, setup, field)
    }


def is_for_updates(job: Job, setup: Setup) -> bool:
    """Whether ERT is set up to update a job with `latent`, and not only to run its prior."""
    return bool(job.latent and (setup.has_observations or latent_lines(job, setup)))


def prior_is_given(job: Job, setup: Setup) -> bool:
    """Whether ERT writes the latent files in iteration 0 too, from a prior that was made up front."""
    return any(not field.forward_init for field in latent_lines(job, setup).values())
