"""Whether a normal or lognormal distribution suits the data that it was fitted to.

A misfit must matter, and be beyond chance. It matters if the cells' mean or extremes are far from the logs'.
Chance is judged by a parametric bootstrap: the Cramér-von Mises distance of the data's scores from a normal
shape is ranked among those of data that are drawn in the same cells, with the variogram, limits and errors.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from grf_plugin.checks.figures import figure, typical_size
from grf_plugin.data.cell_data import CellData
from grf_plugin.data.declustering import Declustering, way_of
from grf_plugin.findings import Finding, RegionName
from grf_plugin.model.distribution import NODES, WEIGHTS, Transform, at_limits
from grf_plugin.numerics.arrays import Array, even_sample, weighted_quantile
from grf_plugin.numerics.noise import noise_run
from grf_plugin.numerics.threads import one_blas_thread
from grf_plugin.pipeline.coupling import expand
from grf_plugin.pipeline.field import ContinuousField
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.region import Region

_FEWEST = 12  # data; fewer show no shape
_OFF_MEAN = 0.1  # of the logs' mean; the mean of a few wells is itself that uncertain
_RARE = 1e-3  # the share of the cells that stands for their extremes: hundreds of cells in a reservoir model
_BEYOND = 0.5  # of the logs' span; a hundred normal data leave those extremes about 0.1 of it outside
_NEGATIVE = 0.02  # the share of the cells below 0 that matters, where no datum is
_MOST_DATA = 300  # in the bootstrap, whose cost is their square; they show any misfit that matters
_TREND_CELLS = 50  # that stand for a trend in the extremes
_BATCHES = (40, 160, 800)  # of draws. Sound data are mostly passed by one of the first
_PASSED_BY = 2  # draws of the 1,000, so that 1 sound region in 500 is taken for a misfit
_JITTER = 1e-6  # a nugget with which any correlation matrix can be factored


def check_fits(
    field: ContinuousField, layout: Layout, explained: Collection[RegionName]
) -> Iterator[Finding]:
    """Finds the regions whose fit misleads. The data of the `explained` ones are known to be at fault."""
    way = way_of(field.config.data)
    for region in field.regions:
        # A normal's fitted mean is the data's own, whatever their shape.
        keys = region.settings.fitted_keys
        is_fitted = "std" in keys or (keys and region.transform.is_lognormal)
        if not (is_fitted and region.has_std and region.data) or region.extent.name in explained:
            continue
        data = region.data.counted
        if len(data) < _FEWEST or region.transform.is_constant or not _effects(region, data, data.weights):
            continue
        if not _is_beyond_chance(region, layout, data[even_sample(len(data), _MOST_DATA)]):
            continue
        weights = Declustering(region.variogram, region.extent, data, way=way).weights
        if effects := _effects(region, data, weights):
            kind = "lognormal" if region.transform.is_lognormal else "normal"
            split = "simulate it within facies" if region.extent.facies is None else "split this facies"
            yield Finding(
                "warning",
                region.extent.place,
                f"a {kind} distribution does not suit the data: {', and '.join(effects)}. "
                f"Set distribution: empirical; or, if the data mix rock types, {split}",
            )


def _effects(region: Region, data: CellData, weights: Array) -> list[str]:
    """Words for each way in which cells like those of the data would be far from the data."""
    transform, values, weights = region.transform, data.values, weights / weights.sum()
    known, found = region.from_secondary(data.cells), []
    loading = 1.0 if region.secondary is None else region.own_loading
    if region.is_ordinary:
        known += weights @ (_scores(transform, data, values) - known)
    if "mean" in region.settings.fitted_keys:
        fitted = weights @ transform.value_moments(known, np.full(len(data), loading), tuple(data.at.T))[0]
        logged = weights @ values
        if abs(fitted - logged) > _OFF_MEAN * typical_size(logged, values):
            found.append(f"the fit has the mean {figure(fitted)} where they have {figure(logged)}")

    rows = even_sample(len(data), _TREND_CELLS)
    cells = transform.to_values(known[rows, None] + loading * NODES, tuple(data.cells[rows].T[..., None]))
    shares = np.outer(weights[rows] / weights[rows].sum(), WEIGHTS)
    low, high = weighted_quantile(cells, shares, np.array([_RARE, 1 - _RARE]))
    least, most, rare = values.min(), values.max(), f"1 cell in {1 / _RARE:,.0f}"
    if high > most + _BEYOND * (most - least):
        found.append(f"{rare} would be over {figure(high)} where the well cells reach {figure(most)}")
    if least >= 0 and (negative := shares[cells < 0].sum()) > _NEGATIVE:
        found.append(f"{negative:.0%} of the cells would be negative")
    elif low < least - _BEYOND * (most - least):
        found.append(f"{rare} would be under {figure(low)} where the well cells go down to {figure(least)}")
    return found


@one_blas_thread()
def _is_beyond_chance(region: Region, layout: Layout, data: CellData) -> bool:
    """Whether the data are farther from the fitted shape than all but the rarest data that do have it."""
    transform, count, known = region.transform, len(data), region.from_secondary(data.cells)
    loading = 1.0 if region.secondary is None else region.own_loading
    correlation = _correlation(region, layout, data.cells)
    weights = 1 / np.square(correlation).sum(axis=1)  # a shape is less correlated than a level
    weights /= weights.sum()
    root = loading * np.linalg.cholesky(correlation + _JITTER * np.eye(count))
    level = weights @ (_scores(transform, data, data.values) - known) if region.is_ordinary else 0.0

    def distances(values: Array) -> Array:
        return _distances(_scores(transform, data, values) - known, weights)

    found, passed_by = distances(data.values[None])[0], 0
    for number, draws in enumerate(_BATCHES):
        own, errors = noise_run(0, number, 2 * draws * count, "float64").reshape(2, draws, count)
        values = transform.to_values(level + known + own @ root.T, tuple(data.at.T))
        passed_by += int(np.sum(~(distances(values + data.errors * errors) < found)))
        if passed_by >= _PASSED_BY:
            return False
    return True


def _correlation(region: Region, layout: Layout, cells: Array) -> Array:
    """The matrix of the scores in these cells, apart from a secondary. A partner's variogram has its part in it."""
    loadings = expand(layout.latents, region.field, cells, region)[0]
    covariance = sum(np.outer(own, own) * latent.correlation(cells) for latent, own in loadings.items())
    std = np.sqrt(np.diagonal(covariance))
    return np.asarray(covariance / np.outer(std, std))


def _scores(transform: Transform, data: CellData, values: Array) -> Array:
    """The scores of values in the data's cells. Those at a limit are spread over the tail that it stands for."""
    from scipy.special import ndtr, ndtri

    values = at_limits(values, transform.limits)
    possible = np.maximum(values, data.errors / 2) if transform.is_lognormal else values
    scores = np.nan_to_num(transform.to_scores(possible, tuple(data.at.T)), posinf=0, neginf=0)
    for limit, sign in zip(transform.limits, (1, -1), strict=True):
        if (is_at := (values == limit) & (data.errors == 0)).any():
            shares = ndtr(noise_run(1, 0, values.size, "float64")).reshape(values.shape)[is_at]
            scores[is_at] = sign * ndtri((shares * ndtr(sign * scores[is_at])).clip(1e-300))
    return scores


def _distances(scores: Array, weights: Array) -> Array:
    """For each row, the Cramér-von Mises distance from the normal distribution with its own mean and std."""
    from scipy.special import ndtr

    scores = scores - (scores @ weights)[:, None]
    scores /= np.sqrt(scores**2 @ weights).clip(1e-300)[:, None]
    order = np.argsort(scores, axis=1)
    ordered = weights[order]
    gaps = ndtr(np.take_along_axis(scores, order, axis=1)) - (ordered.cumsum(axis=1) - ordered / 2)
    return np.asarray((ordered * gaps**2).sum(axis=1))
