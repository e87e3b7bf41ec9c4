"""Without `latent`: keeps the properties that ERT has updated from being replaced by the prior."""

from __future__ import annotations

from grf_plugin.errors import GrfError, about
from grf_plugin.findings import note
from grf_plugin.grids.box import Box
from grf_plugin.hosts.ert.checks import updated_elsewhere
from grf_plugin.hosts.ert.setup import Setup
from grf_plugin.io.atomic import replacing
from grf_plugin.io.file_sources import FileSources
from grf_plugin.io.read import read_property
from grf_plugin.io.write import Output
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.runner import Altered, Verdict


def adopt_updates(ensemble: Ensemble, setup: Setup) -> None:
    """Where ERT writes an update to another file than it read the prior from, put the update in that one too."""
    number = ensemble.job.realizations[0]
    for field in updated_elsewhere(ensemble.job, setup):
        output, update = setup.place(field.init_file, number), setup.place(field.output, number)
        if not update.is_file():
            raise GrfError(f"{field.label}: ERT's update {field.output} is gone. Let no earlier step move it")
        with about(field.label), replacing(output) as file:
            if field.is_surface:
                file.write(update.read_bytes())
            else:
                box = Box(shape=ensemble.layout.geometry.dimensions, spacing=(1, 1, 1))
                stored = read_property(update, None, box).values
                values = FileSources(box).checked_values(stored, {}, str(update)).values
                assert ensemble.format.write is not None
                ensemble.format.write(file, Output(field.name, box, [values]))
        note(f"{field.init_file} now holds ERT's update, from {field.output}")


def keep_updates(setup: Setup, realization: int, found: Altered) -> Verdict:
    """Overwriting ERT's own version of a field would undo the history match, so in doubt the file stays."""
    if setup.fields is None or not found.job_has_changed:
        return "keep"
    erts = {setup.place(path, realization) for own in setup.fields for path in (own.output, own.init_file)}
    return "keep" if setup.place(found.path, realization) in erts else "replace"
