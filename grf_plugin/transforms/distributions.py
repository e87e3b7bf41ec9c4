"""A region's distribution, and its data and secondary as normal scores."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from grf_plugin.conditioning.costs import MAX_PICKS
from grf_plugin.conditioning.observations import Measurements
from grf_plugin.data.cell_data import CellData
from grf_plugin.errors import GrfError
from grf_plugin.grids.extent import Extent
from grf_plugin.model.distribution import Transform, at_limits
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.bilinear import corners, is_on_node
from grf_plugin.settings.inputs import GivenTrend
from grf_plugin.transforms.empirical import empirical_transform
from grf_plugin.transforms.region_input import RegionInput
from grf_plugin.transforms.trends import Trends

_WIDE_TIE = 0.1  # scores; the middle of a narrower stretch of ties is off by a std of 0.03 at most
_ERROR_REACH = 3  # standard deviations of a measurement error
_STRAIGHT = 0.3  # scores; over a shorter reach, any transform is as good as a straight line
_INSIDE = 1e-4  # scores; this far inside an interval, float32 rounding does not carry a value out of it


def region_transform(
    region: RegionInput, honoured: CellData | None, fitted: Mapping[str, GivenTrend], trends: Trends
) -> Transform:
    """The distribution in one region, which must be able to give the data that are `honoured`.

    `fitted` has the settings that stand in for {from: data}.
    """
    extent, settings, distribution = region.extent, region.settings, region.settings.distribution
    mean, std = (
        trends.for_region(fitted.get(key, getattr(settings, key)), extent, key) for key in ("mean", "std")
    )
    transform = Transform(mean, std, limits=settings.bounds)
    if distribution.type == "lognormal" and not (
        transform.is_constant and np.all(extent.values_of(mean) >= 0)
    ):
        transform = replace(transform, is_lognormal=True)  # a constant needs no logarithm, and may be 0
    mean, std = transform.moments(extent.window)
    for bad, problem in (
        (~np.isfinite(mean), "the mean is undefined"),
        (~np.isfinite(std), "std is undefined"),
        (np.less(std, 0), "std is negative"),
        (np.less_equal(mean, 0) & transform.is_lognormal, "the mean of a lognormal field is not positive"),
    ):
        if (where := extent.where(bad)) is not None:
            raise GrfError(f"{problem}{where}. Give mean and std in the field's own unit, for every cell")
    if distribution.type == "empirical" and not (
        transform.is_constant and "mean" in (*fitted, *settings.stated_keys)
    ):
        is_logarithmic = getattr(fitted.get("mean", settings.mean), "logarithmic", False)
        return empirical_transform(region, honoured, transform, is_logarithmic, trends.sources)
    return transform


@dataclass(frozen=True, eq=False)
class ScoredData:
    """The data of one Gaussian field. `scores` stands for each datum, and `errors` is its error's std as a score.

    An interval, from `low` to `high`, is a facies, a datum in a spike or at a limit, or one whose error is skewed
    or cut off as a score. `is_spike` marks the intervals that have no error.
    `places` is where the field is to have the scores: the `cells` themselves, but for picks between nodes.
    """

    cells: Array
    places: Array
    scores: Array
    errors: Array
    low: Array
    high: Array
    is_interval: Array
    is_spike: Array
    measurements: Measurements | None = None  # the values that were scored

    @property
    def fixes_level(self) -> bool:
        """Whether the data hold an unknown level from both sides. If not, it could run off without bound."""
        return bool(
            not self.is_interval.all() or (np.isfinite(self.low).any() and np.isfinite(self.high).any())
        )

    @property
    def start(self) -> Array:
        """The scores, with those of spikes well inside their intervals."""
        return self.into_spikes(self.scores, _WIDE_TIE / 2)

    def into_spikes(self, scores: Array, margin: float = _INSIDE) -> Array:
        """These scores of the data, with those of spikes moved into their intervals."""
        inset = np.minimum(margin, (self.high - self.low) / 4)
        inside = np.minimum(np.maximum(scores, self.low + inset), self.high - inset)
        return np.where(self.is_spike, inside, scores)


def score_data(data: CellData, transform: Transform, extent: Extent) -> ScoredData:
    """The normal-score transform of data. Those that the distribution cannot give are for a check to refuse."""
    is_exact, values = data.errors == 0, at_limits(data.values, transform.limits)
    is_spike = np.isin(values, transform.limits)
    if transform.table:  # its least and largest values are no spike unless tied: they have a datum's share
        first, last = transform.table.stretch(transform.in_table(values, tuple(data.at.T)))
        is_spike |= last - first > _WIDE_TIE
    at, places = _pick_places(data, is_spike, transform, extent)
    where, measurements = tuple(at.T), Measurements(at, values, data.errors, transform)
    # An error can carry a measurement below 0.
    possible = np.where(values > 0, values, data.errors / 2) if transform.is_lognormal else values
    with np.errstate(all="ignore"):
        scores, errors = (
            transform.to_scores(possible, where),
            transform.error_scores(possible, data.errors, where),
        )
        low, high = measurements.scores_within(_ERROR_REACH * data.errors)
        is_bent = np.isinf(low) | np.isinf(high) if transform.is_linear else ~(high - low <= _STRAIGHT)
    is_interval = np.where(is_exact, is_spike, is_bent)
    return ScoredData(
        data.cells, places, scores, errors, low, high, is_interval, is_spike & is_exact, measurements
    )


def _pick_places(
    data: CellData, is_spike: Array, transform: Transform, extent: Extent
) -> tuple[Array, Array]:
    """Where each datum is held against the trend, and where the field is to have its score.

    Both are a pick's own place, if they can be. Between nodes, a map has the value of a spike only if all four
    have it. At the edge of the region, the score goes to the pick's node.
    """
    if data.places is None:
        return data.cells, data.cells
    around = [nodes for nodes, _ in corners(data.places, extent.zone.geometry.dimensions)]
    is_inside = np.all([extent.holds(nodes) for nodes in around], axis=0)
    has_trend = np.isfinite(np.add(*transform.moments(tuple(data.places.T))))
    at = np.where((has_trend & ~is_spike)[:, None], data.places, data.cells)
    places = np.where(is_inside[:, None], at, data.cells)
    return at, data.cells if is_on_node(places).all() or len(places) > MAX_PICKS else places


def known_intervals(cells: Array, low: Array, high: Array) -> ScoredData:
    """Data that are intervals of scores from the start. Each one's median stands for it."""
    from scipy.special import ndtr, ndtri

    scores = np.clip(ndtri(((ndtr(low) + ndtr(high)) / 2).clip(1e-15, 1 - 1e-15)), low, high)
    every = np.ones(len(low), bool)
    return ScoredData(cells, cells, scores, np.zeros(len(low)), low, high, every, every)
