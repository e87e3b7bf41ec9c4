"""An empirical distribution: its shape from a table or from the data, and its level and scale from mean and std."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from grf_plugin.data.cell_data import CellData
from grf_plugin.data.laterals import warn_of_laterals
from grf_plugin.data.samples import Sources
from grf_plugin.errors import GrfError
from grf_plugin.findings import warn
from grf_plugin.model.distribution import ScoreTable, Transform
from grf_plugin.numerics.arrays import Array
from grf_plugin.transforms.region_input import RegionInput

_RARE = -2.33  # the score below which one value in a hundred lies


def empirical_transform(
    region: RegionInput, honoured: CellData | None, moments: Transform, sources: Sources
) -> Transform:
    """`moments` has the mean and std of the settings, which count where they are stated."""
    settings, distribution = region.settings, region.settings.distribution
    keys = settings.stated_keys
    if distribution.table is not None:
        values, weights = sources.reference(distribution, region.extent.field)
    else:
        values, weights = _histogram(region, moments)
        # The histogram has the data's own level and scale already, and moving it would move its spikes.
        keys = [key for key in keys if key not in settings.fitted_keys or np.ndim(getattr(moments, key))]
    table = ScoreTable(values, weights, distribution.lower_tail, distribution.upper_tail)
    transform = Transform(table=table, limits=moments.limits)
    if keys:
        mean, std = table.moments
        transform = replace(transform, mean=mean, std=std, table_moments=(mean, std))
        transform = replace(transform, **{key: getattr(moments, key) for key in keys})
        if transform.std is moments.std and moments.is_constant:
            return Transform(transform.mean, 0.0, limits=moments.limits)
        if table.lowest >= 0 or (distribution.table is None and honoured and honoured.values.min() >= 0):
            _warn_of_negative_values(transform, region)
    if honoured and (keys or distribution.table is None):
        exact = honoured[honoured.errors == 0]
        table.reach(transform.in_table(exact.values, tuple(exact.at.T)))
    return transform


def _histogram(region: RegionInput, moments: Transform) -> tuple[Array, Array]:
    """The data's values without their trends, and their weights."""
    if not (data := region.data):
        raise GrfError(
            "an empirical distribution needs at least two different values in fits. Add data, or give a table"
        )
    weights, values = data.weights, data.values
    if not (region.has_weights or region.settings.variogram.is_intrinsic):
        weights = (declustering := region.declustering(data)).weights
        if not region.settings.fitted_keys:  # or the fit has done so
            warn_of_laterals(declustering, values[None], region.extent, region.extent.place)
    if not (np.ndim(moments.mean) or np.ndim(moments.std)):
        return values, weights
    mean, std = (np.broadcast_to(own, len(data)) for own in moments.moments(tuple(data.at.T)))
    varies = np.isfinite(mean) & (std > 0)
    values, weights, mean, std = (own[varies] for own in (values, weights, mean, std))
    if "mean" not in region.settings.stated_keys:
        mean = np.full(len(values), weights @ values / weights.sum())
    usual_mean, usual_std = (weights @ own / weights.sum() for own in (mean, std))
    return usual_mean + (values - mean) / std * usual_std, weights


def _warn_of_negative_values(transform: Transform, region: RegionInput) -> None:
    assert transform.table is not None
    level, scale = transform.line(region.extent.window)
    rare = level + scale * transform.table.to_values(np.array([_RARE]))[0]
    if transform.limits[0] == -np.inf and region.extent.where(np.asarray(rare < 0)) is not None:
        warn(
            "the empirical distribution has no negative value, but at this mean and std over 1 % of the values are "
            "negative, in some or all cells. Lower std, or add limits: [0, null]",
            region.extent.place,
        )
