"""Sets a continuous field up: from samples to cells with data, the fitted model, and the data's scores."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from grf_plugin.data.beside import with_zones
from grf_plugin.data.blocking import block_data
from grf_plugin.data.cell_data import CellData, Unblocked
from grf_plugin.data.declustering import way_of
from grf_plugin.data.samples import Samples, Sources
from grf_plugin.errors import GrfError, about
from grf_plugin.facies.legend import Legend
from grf_plugin.facies.logs import warn_of_unused_log, with_logged_facies, with_realized_facies
from grf_plugin.grids.box import Box
from grf_plugin.grids.geometry import Geometry
from grf_plugin.grids.surface import Surface
from grf_plugin.grids.zones import Zone
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.division import Divider
from grf_plugin.pipeline.field import (
    ContinuousField,
    FaciesField,
    Filling,
    carried_on,
    mean_values,
    spare_cells,
)
from grf_plugin.pipeline.region import LatentField, Region
from grf_plugin.reuse import reused
from grf_plugin.settings.data import DataSource
from grf_plugin.settings.field import FieldConfig, Fill
from grf_plugin.settings.inputs import follows_map
from grf_plugin.transforms.constants import shown_constant, still_to_honour
from grf_plugin.transforms.distributions import region_transform, score_data
from grf_plugin.transforms.fit_error import FitError
from grf_plugin.transforms.region_input import Fitted, RegionInput
from grf_plugin.transforms.secondary import secondary_scores
from grf_plugin.transforms.trends import Trends


def continuous_field(
    config: FieldConfig,
    divider: Divider,
    trends: Trends,
    fill: Fill | None,
    inactive: Mapping[Zone, Array],
    realized: FaciesField | None,
) -> ContinuousField:
    """`realized` is the facies field that it lies within. `inactive` has each zone's cells that a fill must cover."""
    every = list(divider.divide(config, trends, realized))
    latents = [latent for latent in every if latent.extent.size]
    if not latents:
        raise GrfError("the chosen zones and facies have no active cell. Check only_zones and the facies")

    blocked, samples = (
        _block(config, latents, trends.sources, divider, realized) if config.data else (None, None)
    )
    data = {
        own: blocked[own.extent.takes(blocked.cells, blocked.facies)] if blocked else None for own in latents
    }
    secondaries = {own: _secondary(own, trends, realized) for own in latents}
    inputs = {own: _region_input(config, own, secondaries[own], samples) for own in latents}
    fitted = _fit(inputs, data, trends)
    transforms = {}
    for own in latents:
        with about(own.extent.name):
            transforms[own] = region_transform(inputs[own], data[own], fitted[own].keys, trends)

    regions, spare, copies = [], spare_cells([own.extent for own in latents], inactive), dict[int, Array]()
    for own, transform in transforms.items():
        extent, own_data = own.extent, data[own]
        if own_data:  # a facies' samples in the cells of another count in its distribution alone
            own_data = still_to_honour(own_data[extent.holds(own_data.cells)], transform)
        if fill == "simulated" and extent in spare:
            transform = carried_on(transform, extent, spare[extent], {} if realized else copies)
        scored = score_data(own_data, transform, extent) if own_data else None
        _, declustering, covariates = fitted[own]
        error = FitError(declustering, covariates, transform, extent) if declustering and scored else None
        as_latent = extent, own.settings, own.samplers, scored, secondaries[own], error
        regions.append(Region(*as_latent, data=own_data, transform=transform, spare=spare.get(extent)))
    absent = [latent for latent in every if not latent.extent.size]
    return ContinuousField(
        config, regions, absent, Filling.of(fill, lambda: mean_values(regions)), {}, samples
    )


def _block(
    config: FieldConfig,
    latents: Sequence[LatentField],
    sources: Sources,
    divider: Divider,
    realized: FaciesField | None,
) -> tuple[CellData, Unblocked]:
    def read(source: DataSource) -> tuple[DataSource, list[Samples]]:
        group = list(sources.samples(source, config.name))
        group = with_zones(group, source, sources, divider.zone_names, config.name)
        if realized:
            group = with_realized_facies(group, source, realized.config, realized.legend, sources)
        elif config.facies:
            names = divider.facies_names(sources.grid_values(config.facies))
            if config.facies.log:
                legend = Legend({name: code for code, name in names.items()})
                with about("facies.log"):
                    group = with_logged_facies(group, source, config.facies.log, legend, sources)
            elif "log" not in config.facies.model_fields_set:
                warn_of_unused_log(group, names, config.name)
        return source, group

    with about("data"):
        extents, facies = [own.extent for own in latents], realized.data if realized else None
        are_picks = _has_picks(config, extents[0].zone.geometry)
        given = config.facies and config.facies.model_copy(update={"codes": {}})
        key = config.name, config.data, config.average, given, realized and realized.legend, facies, are_picks
        return sources.reused(
            ("blocked", *key, [extent.selection for extent in extents]),
            lambda: block_data(
                config.name, config.average, map(read, config.data), extents, facies, are_picks
            ),
        )


def _has_picks(config: FieldConfig, geometry: Geometry) -> bool:
    """Whether the data are to be honoured at their own places, and not as the values of their cells.

    They are on a surface, and on a box of one layer whose mean follows a map: there the nodes stand for points.
    """
    if config.facies or not isinstance(geometry, Box) or geometry.dimensions[2] > 1:
        return False
    return isinstance(geometry, Surface) or any(follows_map(own.mean) for own in config.all_settings)


def _secondary(latent: LatentField, trends: Trends, realized: FaciesField | None) -> Array | None:
    if latent.settings.correlate is None or latent.partner is not None:
        return None
    with about(latent.extent.name):
        values = np.asarray(trends[latent.settings.correlate.with_])
        extent, probability = latent.extent, realized.probability(latent.extent) if realized else None
        key = "secondary", latent.settings.correlate.with_, extent.selection, probability
        return reused(key, lambda: secondary_scores(values, extent, probability))


def _region_input(
    config: FieldConfig, latent: LatentField, secondary: Array | None, samples: Unblocked | None
) -> RegionInput:
    extent, own, in_zone = latent.extent, None, None
    if samples:
        own = samples.in_fits[extent.takes(samples.in_fits.cells, samples.in_fits.facies)]
    if samples and extent.facies is not None:
        in_zone = samples.in_fits[replace(extent, mask=extent.zone.mask).holds(samples.in_fits.cells)]
    keeps = bool(samples and samples.vouched.any())
    return RegionInput(extent, latent.settings, own, secondary, keeps, in_zone, way_of(config.data))


def _fit(
    inputs: Mapping[LatentField, RegionInput], data: Mapping[LatentField, CellData | None], trends: Trends
) -> dict[LatentField, Fitted]:
    """What stands in for {from: data} in each region. `data` also has those that count in no fit."""
    fitted, varying = dict.fromkeys(inputs, Fitted({})), []
    by_extent = {own.extent: cells for own, cells in data.items()}
    for own in inputs:
        if (constant := shown_constant(own.extent, own.settings, by_extent)) is None:
            varying.append(own)  # the others have no std to lend
        else:
            fitted[own] = Fitted({"mean": constant, "std": 0.0})
    if wanted := [own for own in varying if own.settings.fitted_keys]:
        from grf_plugin.transforms.from_data import FieldFitter  # SciPy's optimizers take a while to import

        fitter = FieldFitter([inputs[own] for own in varying], trends)
        for own in wanted:
            with about(own.extent.name):
                fitted[own] = fitter.fit(own.extent, own.settings)
    return fitted
