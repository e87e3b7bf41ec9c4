"""An empirical distribution: its shape from a table or from the data, and its level and scale from mean and std."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from grf_plugin.data.cell_data import CellData
from grf_plugin.data.laterals import warn_of_laterals
from grf_plugin.data.samples import Sources
from grf_plugin.errors import GrfError
from grf_plugin.findings import note, warn
from grf_plugin.grids.extent import Extent
from grf_plugin.model.distribution import ScoreTable, Transform
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.bilinear import at_places
from grf_plugin.transforms.region_input import RegionInput

_RARE = 2.33  # the score beyond which one value in a hundred lies


def empirical_transform(
    region: RegionInput, honoured: CellData | None, moments: Transform, is_logarithmic: bool, sources: Sources
) -> Transform:
    """`moments` has the mean and std of the settings, which count where they are stated.

    A mean shifts the histogram. Without a std it multiplies it instead, if its trend `is_logarithmic`, or if a shift
    would move the zeros or make values negative.
    """
    settings, distribution, extent = region.settings, region.settings.distribution, region.extent
    keys = settings.stated_keys
    if distribution.table is not None:
        values, weights = sources.reference(distribution, extent.field)
    else:
        values, weights = _histogram(region)
        # The histogram has the data's own level and scale already, and moving it would move its spikes.
        has_trend = bool(np.ndim(moments.mean))
        keys = [key for key in keys if key not in settings.fitted_keys or (key == "mean" and has_trend)]

    def scaled(multiplies: bool) -> Transform:
        given: dict[str, Any] = {key: getattr(moments, key) for key in keys} | (
            {"std": moments.mean} if multiplies else {}
        )
        own = (values, weights) if distribution.table is not None else _detrended(region, weights, given)
        table = ScoreTable(*own, distribution.lower_tail, distribution.upper_tail)
        mean, std = table.moments if keys else (0.0, 1.0)
        usual = Transform(
            mean, std, table=table, limits=moments.limits, table_moments=(mean, mean if multiplies else std)
        )
        return replace(usual, **given)

    transform = scaled(False)
    if "std" in keys and moments.is_constant:
        return Transform(transform.mean, 0.0, limits=moments.limits)
    can_multiply = (
        keys == ["mean"] and values.min() >= 0 and extent.where(np.less_equal(moments.mean, 0)) is None
    )
    if can_multiply and (is_logarithmic or np.sum(values == 0) > 1 or _passes(transform, extent, 0.0, -1)):
        transform = scaled(True)
        note(
            "the mean multiplies the histogram, so that its zeros stay and no value is negative", extent.place
        )
    if keys and values.min() >= 0:
        _warn_of_bounds(transform, extent, is_fraction=bool(values.max() == 1))
    if honoured and transform.table and (keys or distribution.table is None):
        exact = honoured[honoured.errors == 0]
        transform.table.reach(transform.in_table(exact.values, tuple(exact.at.T)))
    return transform


def _histogram(region: RegionInput) -> tuple[Array, Array]:
    """The data's values and their weights."""
    if not (data := region.data):
        raise GrfError(
            "an empirical distribution needs at least two different values in fits. Add data, or give a table"
        )
    if region.way == "as given" or region.settings.variogram.is_intrinsic:
        return data.values, data.weights
    declustering = region.declustering(data)
    if not region.settings.fitted_keys:  # or the fit has done so
        warn_of_laterals(declustering, data.values[None], region.extent, region.extent.place)
    return data.values, declustering.weights


def _detrended(region: RegionInput, weights: Array, given: Mapping[str, Any]) -> tuple[Array, Array]:
    """The data as they would be where the `given` mean and std are average, and their weights."""
    assert region.data is not None
    values, at = region.data.values, region.data.at
    if not any(map(np.ndim, given.values())):
        return values, weights
    usual = {"mean": np.average(values, weights=weights), "std": 1.0}
    mean, std = (np.broadcast_to(at_places(given.get(key, usual[key]), at), len(values)) for key in usual)
    varies = np.isfinite(mean) & (std > 0)
    values, weights, mean, std = (own[varies] for own in (values, weights, mean, std))
    usual_mean, usual_std = (np.average(own, weights=weights) for own in (mean, std))
    # Rounded, so that a zero stays 0 where the std follows the mean.
    return (values / std - mean / std + usual_mean / usual_std).round(12) * usual_std, weights


def _passes(transform: Transform, extent: Extent, bound: float, side: int) -> bool:
    """Whether, in some cell, over one value in a hundred lies below (-1) or above (1) a bound."""
    assert transform.table is not None
    level, scale = transform.line(extent.window)
    rare = level + scale * transform.table.to_values(np.array([side * _RARE]))[0]
    return extent.where(np.asarray(side * (rare - bound) > 1e-6 * scale)) is not None


def _warn_of_bounds(transform: Transform, extent: Extent, is_fraction: bool) -> None:
    low, high = transform.limits
    is_negative = low == -np.inf and _passes(transform, extent, 0.0, -1)
    if is_negative or (is_fraction and high == np.inf and _passes(transform, extent, 1.0, 1)):
        warn(
            f"at this mean and std, over 1 % of the values are {'negative' if is_negative else 'above 1'} in some or "
            f"all cells, and none of the histogram's is. Change those keys, "
            f"or add limits: [0, {1 if is_fraction else 'null'}]",
            extent.place,
        )
