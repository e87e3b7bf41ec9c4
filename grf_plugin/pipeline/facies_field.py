"""Sets a facies field up: from its wells and proportions to each zone's truncation, and the wells' intervals."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from grf_plugin.data.cell_data import CellData, Unblocked
from grf_plugin.data.declustering import way_of
from grf_plugin.data.samples import Sources
from grf_plugin.errors import GrfError, about
from grf_plugin.facies.count_error import CountError
from grf_plugin.facies.counting import shares_in_wells
from grf_plugin.facies.legend import Legend
from grf_plugin.facies.logs import block_facies
from grf_plugin.facies.proportions import zone_proportions
from grf_plugin.facies.rule import Rule
from grf_plugin.facies.truncation import Truncation
from grf_plugin.findings import RegionName, note, warn
from grf_plugin.grids.extent import Extent
from grf_plugin.grids.zones import Zone
from grf_plugin.model.base import fold
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.division import Divider, by_code
from grf_plugin.pipeline.field import FaciesField, Filling, commonest_codes
from grf_plugin.pipeline.region import FaciesRegion, LatentField
from grf_plugin.reuse import reused
from grf_plugin.settings.facies import EVERY_FACIES, REST, FaciesConfig, FaciesSettings, FromWells
from grf_plugin.settings.field import Fill
from grf_plugin.transforms.trends import Trends

if TYPE_CHECKING:
    from grf_plugin.conditioning.alternatives import Alternatives


def facies_field(
    config: FaciesConfig, divider: Divider, trends: Trends, fill: Fill | None, inactive: Mapping[Zone, Array]
) -> FaciesField:
    """`inactive` has each zone's cells that a fill must cover."""
    if isinstance(fill, float) and not fill.is_integer():
        raise GrfError(f"the fill of a discrete field is simulated, mean or a code, not {fill}")
    by_zone = by_code("zone", config.zones, divider.zone_names)
    settings = {zone: config.in_zone(by_zone.get(zone.code)) for zone in divider.chosen(config.only_zones)}
    latents = {
        zone: _latent_fields(config.name, zone, own, divider, trends) for zone, own in settings.items()
    }
    if not (filled := [zone for zone in settings if not zone.is_empty]):
        raise GrfError("the chosen zones have no active cell. Check only_zones")

    legend, data, samples = _logs(
        config, [latents[zone][0].extent for zone in filled], divider, trends.sources
    )
    regions = []
    for zone in filled:
        with about(f"zone {zone.name}"):
            region = _region(
                config, settings[zone], latents[zone], legend, data, samples, trends, inactive.get(zone)
            )
        regions.append(region)
        shares = ", ".join(f"{name} {share:.3g}" for name, share in region.truncation.shares.items())
        note(f"zone {zone.name}: proportions {shares}", config.name)
    _warn_of_unseen(config, settings.values(), regions)
    note(f"codes {legend.listing}", config.name)

    absent = [latent for zone, own in latents.items() if zone.is_empty for latent in own]
    filling = Filling.of(fill, lambda: commonest_codes(regions, legend.codes))
    code_names = dict(sorted((code, name) for name, code in legend.codes.items()))
    return FaciesField(config, regions, absent, filling, code_names, legend, data, samples)


def _warn_of_unseen(
    config: FaciesConfig, settings: Iterable[FaciesSettings], regions: Sequence[FaciesRegion]
) -> None:
    """A facies that is asked for by name, and that the wells have missed in every zone."""
    named = (
        name for own in settings for name, given in own.proportions.items() if isinstance(given, FromWells)
    )
    seen = {fold(name) for region in regions for name, share in region.truncation.shares.items() if share}
    if unseen := [name for name in dict.fromkeys(named) if name != EVERY_FACIES and fold(name) not in seen]:
        warn(
            f"the wells show no {' or '.join(unseen)}, so no realization has any. Give it a proportion as a number",
            config.name,
        )


def _logs(
    config: FaciesConfig, extents: Sequence[Extent], divider: Divider, sources: Sources
) -> tuple[Legend, CellData | None, Unblocked | None]:
    """The field's facies, its well cells and their samples. Of the proportions, only the names bear on them."""

    def read() -> tuple[Legend, CellData | None, Unblocked | None]:
        legend = Legend.of(config, sources)
        if not config.data:
            return legend, None, None
        with about("data"):
            return legend, *block_facies(config, legend, sources, extents, divider.zone_names)

    labels = [list(own.proportions) for own in (config, *config.zones.values())]
    key = config.name, config.data, config.codes, labels, [extent.selection for extent in extents]
    return sources.reused(("facies logs", *key), read)


def _latent_fields(
    field: str, zone: Zone, settings: FaciesSettings, divider: Divider, trends: Trends
) -> list[LatentField]:
    for key in ("variograms", "proportions"):
        if not getattr(settings, key):
            raise GrfError(
                f"zone {zone.name} has no {key}. Give them here or for the whole field, or use only_zones"
            )
    with about(f"zone {zone.name}"):
        gaussians = settings.gaussian_settings
    return [
        divider.latent_field(field, RegionName(zone.name, number=number), zone, zone.mask, own, trends)
        for number, own in enumerate(gaussians, 1)
    ]


def _region(
    config: FaciesConfig,
    settings: FaciesSettings,
    latents: Sequence[LatentField],
    legend: Legend,
    data: CellData | None,
    samples: Unblocked | None,
    trends: Trends,
    spare: Array | None,
) -> FaciesRegion:
    given = {
        legend.spelling(label): own for label, own in settings.proportions.items() if label != EVERY_FACIES
    }
    if EVERY_FACIES in settings.proportions:
        given = dict.fromkeys(legend.codes, settings.proportions[EVERY_FACIES]) | given
    if settings.rule is None and len(latents) > 1:
        raise GrfError(f"there are {len(latents)} variograms and no rule. Add one, such as [A, [B, C]]")
    rule, extent = Rule(settings.rule or list(given), list(legend.codes), len(latents)), latents[0].extent

    from_wells = {name: own for name, own in given.items() if isinstance(own, FromWells)}
    counted, declustering = dict[str, Array](), None
    if from_wells and samples:
        counted, declustering = shares_in_wells(
            from_wells, legend, extent, latents[0].variogram, samples.in_fits, way_of(config.data)
        )
    proportions = zone_proportions(given, extent, trends, counted)
    truncation = Truncation(
        extent, rule, proportions, legend, data[extent.holds(data.cells)] if data else None
    )
    latents, alternatives = _with_intervals(latents, truncation)

    varying = [
        name for name, own in given.items() if (name in counted or own == REST) and truncation.shares[name]
    ]
    declustering, error = declustering if len(varying) > 1 else None, None
    if declustering and settings.uncertain:
        cells = declustering.data.cells
        fields = [(own.sampler.covariance, own.extent.placement.nodes(cells)) for own in latents]
        error = CountError(varying, truncation, declustering, fields)
        errors = ", ".join(f"{name} {std:.2g}" for name, std in zip(varying, error.stds, strict=True))
        note(f"zone {extent.zone.name}: the proportions' standard errors are {errors}", config.name)
    return FaciesRegion(
        tuple(latents), truncation, alternatives, spare, declustering, error, settings.uncertain
    )


def _with_intervals(
    latents: Sequence[LatentField], truncation: Truncation
) -> tuple[Sequence[LatentField], Alternatives | None]:
    """Kriging is set up with one choice of the wells' places in the rule, where there are several."""
    alternatives = None
    if truncation.data:
        if truncation.is_open.sum(axis=1).max() > 1:
            from grf_plugin.conditioning.alternatives import (
                Alternatives,  # SciPy's LAPACK takes a while to import
            )

            cells = truncation.data.cells
            key = "correlations", [(own.sampler, own.extent.placement.nodes(cells)) for own in latents]
            correlations = reused(key, lambda: [own.correlation(cells) for own in latents])
            alternatives = Alternatives(correlations, truncation.low, truncation.high)
        places = alternatives.draw(0) if alternatives else truncation.is_open.argmax(axis=1)
        latents = [
            replace(one, scored=own) for one, own in zip(latents, truncation.intervals(places), strict=True)
        ]
    return latents, alternatives
