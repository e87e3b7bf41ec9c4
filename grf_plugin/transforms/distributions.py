"""From a region's settings and data to its distribution."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from grf_plugin.data.cell_data import CellData
from grf_plugin.errors import GrfError
from grf_plugin.grids.extent import Extent
from grf_plugin.model.distribution import ScoreTable, Transform
from grf_plugin.settings.field import Settings
from grf_plugin.settings.inputs import GivenTrend
from grf_plugin.transforms.trends import Trends


def region_transform(
    extent: Extent,
    settings: Settings,
    data: CellData | None,
    fitted: Mapping[str, GivenTrend],
    trends: Trends,
) -> Transform:
    """The distribution in one region. `fitted` has the settings that stand in for {from: data}."""
    distribution = settings.distribution
    if distribution.type == "empirical":
        if distribution.table is not None:
            values, weights = trends.sources.reference(distribution, extent.field)
        else:
            values, weights = (data.values, data.weights) if data else (np.zeros(0), np.zeros(0))
        table = ScoreTable(values, weights, distribution.lower_tail, distribution.upper_tail)
        return Transform(table=table, limits=settings.bounds)

    mean, std = (
        trends.for_region(fitted.get(key, getattr(settings, key)), extent, key) for key in ("mean", "std")
    )
    transform = Transform(mean, std, distribution.type == "lognormal", limits=settings.bounds)
    mean, std = transform.moments(extent.window)
    for bad, problem in (
        (~np.isfinite(mean), "the mean is undefined"),
        (~np.isfinite(std), "std is undefined"),
        (np.less(std, 0), "std is negative"),
        (np.less_equal(mean, 0) & transform.is_lognormal, "the mean of a lognormal field is not positive"),
    ):
        if (where := extent.where(bad)) is not None:
            raise GrfError(f"{problem}{where}. Give mean and std in the field's own unit, for every cell")
    return transform
