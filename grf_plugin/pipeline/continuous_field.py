"""Makes a field's regions: gives each part of it its data and its distribution."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from grf_plugin.data.blocking import block_data
from grf_plugin.data.cell_data import CellData
from grf_plugin.data.samples import Samples, Sources
from grf_plugin.errors import GrfError, about
from grf_plugin.grids.extent import Extent
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.facies_field import DiscreteField
from grf_plugin.pipeline.region import Region
from grf_plugin.settings.data import DataSource
from grf_plugin.settings.field import FieldConfig
from grf_plugin.settings.inputs import GivenTrend
from grf_plugin.transforms.distributions import ScoreTable, Transform
from grf_plugin.transforms.secondary import secondary_scores
from grf_plugin.transforms.trends import Trends

if TYPE_CHECKING:
    from grf_plugin.transforms.from_data import Fitted


def partition(
    field: FieldConfig, extents: Sequence[Extent], trends: Trends, discrete: DiscreteField | None
) -> tuple[list[Region], list[str]]:
    """The field's regions, and an account of its data."""
    if not extents:
        raise GrfError("the chosen zones and facies have no active cell. Check only_zones and the facies")
    data, notes = None, list[str]()
    if field.data:
        readings = ((source, _samples(source, field.name, trends.sources, discrete)) for source in field.data)
        with about("data"):
            of_cells = discrete.of_cells if discrete else None
            data, notes = block_data(field.name, field.average, readings, trends.geometry, extents, of_cells)
    own, secondaries = {}, {}
    for extent in extents:
        with about(extent.label):
            own[extent] = None if data is None else data[extent.takes(data.cells, data.facies)]
            secondaries[extent] = _secondary(extent, trends)
    fits, regions = _fits(field, own, secondaries, trends), []
    for extent in extents:
        with about(extent.label):
            fitted = fits.get(extent)
            transform = _transform(field.name, extent, own[extent], fitted.keys if fitted else {}, trends)
            regions.append(Region(field.name, extent, transform, own[extent], secondaries[extent]))
            for message in fitted.cautions if fitted else ():
                regions[-1].caution(message)
    return regions, [*notes, *(fitted.note for fitted in fits.values())]


def _samples(
    source: DataSource, name: str, sources: Sources, discrete: DiscreteField | None
) -> list[Samples]:
    group = list(sources.samples(source, name))
    if discrete is None:
        return group
    return [
        replace(own, facies=shown)
        for own, shown in zip(group, discrete.of_samples(source, len(group)), strict=True)
    ]


def _fits(
    field: FieldConfig,
    data: Mapping[Extent, CellData | None],
    secondaries: Mapping[Extent, Array | None],
    trends: Trends,
) -> dict[Extent, Fitted]:
    """For the regions whose mean or std is {from: data}."""
    wanted = [extent for extent in data if _is_fitted(field, extent)]
    if not wanted:
        return {}
    from grf_plugin.transforms.from_data import FieldFitter  # SciPy's optimizers take a while to import

    fitter, fits = FieldFitter({extent: own for extent, own in data.items() if own}, secondaries, trends), {}
    for extent in wanted:
        with about(extent.label):
            fits[extent] = fitter.fit(extent)
    return fits


def _is_fitted(field: FieldConfig, extent: Extent) -> bool:
    settings = extent.settings
    if settings.distribution.type != "empirical":
        return bool(settings.fitted_keys and settings.variogram)
    if settings.fitted_keys and settings.distribution is field.distribution:  # it does not override them
        raise GrfError(
            f"{extent.label}: an empirical distribution takes its mean and std from its values. "
            "Remove {from: data}, or set distribution: normal here"
        )
    return False


def _transform(
    name: str, extent: Extent, data: CellData | None, fitted: Mapping[str, GivenTrend], trends: Trends
) -> Transform:
    settings = extent.settings
    table = _score_table(name, extent, data, trends.sources)
    if table or settings.variogram is None:  # a region refuses the latter
        return Transform(settings, 0.0, 1.0, table)
    mean, std = (
        trends.for_region(fitted.get(key, getattr(settings, key)), extent, (name, key))
        for key in ("mean", "std")
    )
    return Transform(settings, mean, std)


def _secondary(extent: Extent, trends: Trends) -> Array | None:
    correlate = extent.settings.correlate
    if correlate is None or correlate.partner is not None:
        return None
    return secondary_scores(np.asarray(trends[correlate.with_]), extent)


def _score_table(name: str, extent: Extent, data: CellData | None, sources: Sources) -> ScoreTable | None:
    distribution = extent.settings.distribution
    if distribution.type != "empirical":
        return None
    if distribution.table is not None:
        values, weights = sources.reference(distribution, name)
    else:
        values, weights = (data.values, data.weights) if data else (np.zeros(0), np.zeros(0))
    return ScoreTable(values, weights, distribution.lower_tail, distribution.upper_tail)
