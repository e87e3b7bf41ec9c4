"""Warnings of a history match that runs, but cannot move all that it seems to."""

from __future__ import annotations

from collections.abc import Iterable

from grf_plugin.errors import listing
from grf_plugin.findings import warn
from grf_plugin.hosts.ert.checks import exchanged_fields, is_for_updates
from grf_plugin.hosts.ert.setup import Setup
from grf_plugin.job.config import Job
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.model.base import Location, dotted
from grf_plugin.settings.field import DrawSettings

_OF_THE_DRAW = {"variogram", "variograms", *DrawSettings.model_fields}


def advise_conditioned(ensemble: Ensemble) -> None:
    """Warn if values at the wells are drawn from the seed, over what ERT has updated there."""
    if (files := ensemble.latent_files) and files.drawn_at_data:
        warn(
            f"ERT cannot update {listing(files.drawn_at_data)} near the wells, where the Gaussian values are "
            "drawn from the seed. Set latent: {conditioned: true} before the prior is run",
            ensemble.loaded.label,
        )


def warn_of_updated_draws(job: Job, setup: Setup, uses: Iterable[tuple[Location, str]], label: str) -> None:
    """Warn of each parameter that ERT updates, but that shapes a latent field which is drawn only for the prior.

    `uses` has the place and the name of each <NAME> in the job.
    """
    exchanged = exchanged_fields(job) if is_for_updates(job, setup) else []
    places: dict[str, Location] = {}
    for location, used in uses:
        name = used.rpartition(":")[2]
        field = job.fields[int(location[1])].name if _shapes_draw(location) else ""
        if name in setup.updated and field in exchanged:
            places.setdefault(name, ("fields", field, *location[2:]))
    for name, location in places.items():
        warn(
            f"ERT updates <{name}> in {dotted(location)}, but the latent field is drawn only in iteration 0, and "
            f"keeps that value's pattern. Hold it fixed: add UPDATE:FALSE to GEN_KW {setup.updated[name]}, or "
            f"move {name} to a GEN_KW that has it",
            label,
        )


def _shapes_draw(location: Location) -> bool:
    """A Gaussian field's trend is added after the exchange."""
    return location[0] == "fields" and not _OF_THE_DRAW.isdisjoint(location[2:]) and "trend" not in location
