"""Goes through a finished run once, and gathers what the report shows for each field and zone."""

from __future__ import annotations

from dataclasses import dataclass

from grf_plugin.errors import GrfError
from grf_plugin.io.stored import StoredField
from grf_plugin.job.records import read_record
from grf_plugin.numerics.threads import one_blas_thread
from grf_plugin.pipeline.field import ContinuousField, FaciesField
from grf_plugin.pipeline.region import LatentField, Region
from grf_plugin.reporting.facies_assessment import FaciesAssessment
from grf_plugin.reporting.finished_run import FinishedRun
from grf_plugin.reporting.varying import keep_data
from grf_plugin.reporting.zone_assessment import ZoneAssessment

_APPROXIMATE = ("sequential", "piecewise")
_MOST_STATED = 0.06  # a larger correlation error shows in the variogram


@dataclass(frozen=True)
class Assessment:
    """All that the report shows. `zones` are of continuous fields, and `facies` of discrete ones.

    `problems` concern the files as a whole. `remarks` are worth knowing, and no fault.
    """

    label: str
    zones: list[ZoneAssessment]
    notes: list[str]
    problems: list[str]
    remarks: tuple[str, ...] = ()
    prior: Assessment | None = None
    facies: tuple[FaciesAssessment, ...] = ()

    @property
    def every_zone(self) -> list[ZoneAssessment | FaciesAssessment]:
        """The zones of all fields, facies first."""
        return [*self.facies, *self.zones]


def _large_error(name: str, regions: list[LatentField], stated: float) -> list[str]:
    used = {region.settings.simulator.name for region in regions}
    if stated <= _MOST_STATED or not (simulators := [one for one in _APPROXIMATE if one in used]):
        return []
    has_sill = not any(region.variogram.is_intrinsic for region in regions)
    return [
        f"{name}: {' or '.join(simulators)} states an error of {stated:.2g}, so the variogram is not quite the one "
        f"asked for. {'Use simulator: fft if the grid fits in memory' if has_sill else 'Raise neighbours'}."
    ]


@one_blas_thread()  # the matrices are small
def assess_run(run: FinishedRun, prior: FinishedRun | None = None) -> Assessment:
    """Read a run, and the prior to set beside it."""
    zones, facies = _empty_zones(run)
    problems, before = _read_files(run, [*facies, *zones]), None
    if prior:
        earlier, earlier_facies = _empty_zones(prior)
        for zone, own in zip(zones, earlier, strict=True):
            zone.prior, own.edges, own.is_skewed = own, zone.edges, zone.is_skewed
        for discrete, other in zip(facies, earlier_facies, strict=True):
            discrete.prior = other
        found = _read_files(prior, [*earlier_facies, *earlier])
        before = Assessment(prior.label, earlier, [], found, facies=earlier_facies)
    remarks = [*run.notes, *(prior.notes if prior else [])]
    if run.is_updated:
        remarks.append(
            f"{run.label} has been updated, or written by another program, so it may depart from the job's "
            "variogram and histogram. Only data, limits and undefined values are tested."
        )
    if run.varying:
        keys = ", ".join(".".join(key) for key in run.varying)
        remarks.append(
            f"Each realization has its own {keys}. The model that is drawn is that of realization "
            f"{run.realizations[0]}. In the fields that this bears on, only data, limits and undefined values "
            "are tested"
            + ("." if keep_data(run.varying) else "; where data or limits may vary, only the last.")
        )
    label, notes = run.ensemble.loaded.label, run.ensemble.layout.notes
    return Assessment(label, zones, notes, problems, tuple(remarks), before, facies)


def _empty_zones(run: FinishedRun) -> tuple[list[ZoneAssessment], tuple[FaciesAssessment, ...]]:
    layout = run.ensemble.layout
    for name in layout.names:
        run.paths(name)  # a missing run is refused before the slow part
    zones, facies = list[ZoneAssessment](), list[FaciesAssessment]()
    for field in map(layout.fields.__getitem__, layout.names):
        if isinstance(field, FaciesField):
            facies += [FaciesAssessment(run, field, region) for region in field.regions]
        elif isinstance(field, ContinuousField):
            groups: dict[object, list[Region]] = {}
            for region in field.regions:  # those within realized facies overlap
                groups.setdefault(region if region.extent.realized_by else region.extent.zone, []).append(
                    region
                )
            zones += [ZoneAssessment(run, field.config, regions) for regions in groups.values()]
    return zones, tuple(facies)


def _read_files(run: FinishedRun, zones: list[ZoneAssessment | FaciesAssessment]) -> list[str]:
    """Adds each realization to the zones. Returns the problems of the files as a whole."""
    layout, problems = run.ensemble.layout, []
    for field in run.ensemble.job.fields:
        paths, changed = run.paths(field.name), []
        own = [zone for zone in zones if zone.field.name == field.name]
        if source := layout.latents[field.name][0].extent.realized_by:
            paths = {number: path for number, path in paths.items() if run.path(source, number).exists()}
            if not paths:
                raise GrfError(f"no realization has both {field.name} and {source}. Run the job again")
        for number, path in paths.items():
            stored, error = StoredField(path, field.name, layout.geometry), read_record(path).get("error")
            if change := run.change(field.name, number):
                changed.append(f"{path} ({change})")
            partners = {
                name: StoredField(other, name, layout.geometry)
                for name in field.needs
                if (other := run.path(name, number)).exists()
            }
            for zone in own:
                zone.add(number, stored, partners)
                zone.stated_error = max(zone.stated_error, error if isinstance(error, float) else 0.01)
        if missing := len(run.realizations) - len(paths):
            problems.append(f"{field.name}: {missing} of {len(run.realizations)} realizations are missing.")
        if changed:
            problems.append(
                f"{field.name}: {len(changed)} of {len(paths)} files, such as {changed[0]}, were not made by "
                "this job as it stands, or have been changed since."
            )
        if not run.is_updated:
            problems += _large_error(field.name, layout.latents[field.name], own[0].stated_error)
    return problems
