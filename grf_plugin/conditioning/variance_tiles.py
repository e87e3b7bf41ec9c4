"""The kriging variance of a large grid: each tile from the data that matter to it, checked against all data."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from grf_plugin.conditioning.kriging import Kriging
from grf_plugin.conditioning.neighbourhood import LagTable, Neighbourhood, Neighbourhoods
from grf_plugin.conditioning.observations import Latent
from grf_plugin.findings import warn
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.nearest import nearest_to_group
from grf_plugin.numerics.threads import one_blas_thread, parallel

_EXACT_WORK = 1e11  # cells times data squared: a few seconds
_PROMISE = 0.01  # of the std
_TOLERANCE = 0.002  # of the std in check cells, which keeps the other cells within 1 %
_ROUNDING = 1e-7  # a std that counts as 0
_TILE_CELLS = 8000  # enough to outweigh a tile's set-up and checks
_TILE_DATA = 120  # within a tile; its neighbourhood has several times as many
_SMALLEST_TILE = 200  # cells
_SAMPLE = 16  # cells drawn from a tile, besides its corners
_FEWEST, _MOST = 160, 4000  # data in a neighbourhood; the largest takes 400 MB and a second or two
_GROWTH = 1.35  # from one neighbourhood to the next, which about doubles the cost
_SET_UP = 6  # for each datum, the cells that cost as much as setting up a neighbourhood and all smaller ones
_SLIDES = 15  # rounds of the search for a tile's nearest point, which is slow under an oblique anisotropy
_CHEAP_WEIGHTS = 6000  # data up to which the exact weights of some cells cost less than they save


def tiled_variance(
    kriging: Kriging,
    latent: Latent,
    cells: Array,
    interval_sample: Array,
    exact: Callable[[Array], Array] | None,
) -> Array | None:
    """The variance by tiles, or None if `exact` is the better way. That gives it from all data, if it can be had."""
    is_small = len(cells) * len(kriging.data) ** 2 <= _EXACT_WORK
    is_alone = len(kriging.latents) == 1 and latent.loadings.all() and not latent.has_picks
    if not is_alone or (exact and (is_small or latent.sampler.local)):
        return None
    if not len(cells):
        return np.zeros(0)
    if exact:
        exact(cells[:1])  # so that the threads find the system factored
    with one_blas_thread():
        return _Tiles(kriging, latent, cells, interval_sample, exact).variance()


class _Tiles:
    """The cells of one field, cut into tiles. `unsettled` has the sizes of those that the most data do not settle."""

    def __init__(
        self,
        kriging: Kriging,
        latent: Latent,
        cells: Array,
        interval_sample: Array,
        exact: Callable[[Array], Array] | None,
    ) -> None:
        self.kriging, self.latent, self.cells, self.exact = kriging, latent, cells, exact
        self.form = (
            latent.covariance.metric.T @ latent.covariance.metric
        )  # a lag h has the squared length h·form·h
        self.steps = np.sqrt(self.form.diagonal())
        self.axes = np.ascontiguousarray(cells.T)
        low = np.minimum(self.axes.min(axis=1), latent.nodes.min(axis=0))
        high = np.maximum(self.axes.max(axis=1), latent.nodes.max(axis=0))
        table = LagTable(latent, high - low, self.steps, kriging.threads)
        self.shared = Neighbourhoods(kriging, table, interval_sample)
        self.unsettled: list[int] = []

    def variance(self) -> Array:
        """The kriging variance in each cell."""
        variance = np.empty(len(self.cells))

        def fill(tile: Array) -> None:
            variance[tile] = self._of_tile(self.cells[tile])

        parallel(fill, list(self._split(np.arange(len(self.cells)), self.latent.nodes)), self.kriging.threads)
        if self.unsettled:
            warn(
                f"the kriging standard deviation may be over 1 % too high in {sum(self.unsettled):,} cells, "
                f"which depend on more than {_MOST:,} data. Add a nugget, or thin the data",
                kind="inaccuracy",
            )
        return variance

    def _split(self, tile: Array, data: Array) -> Iterator[Array]:
        """Halve the side that is longest in ranges, until a tile has few cells and few data."""
        axes = self.axes.take(tile, axis=1)
        low, high = axes.min(axis=1), axes.max(axis=1)
        data = data[((low <= data) & (data <= high)).all(axis=1)]
        most = _TILE_CELLS if len(data) <= _TILE_DATA else _SMALLEST_TILE
        if len(tile) <= most or (low == high).all():
            yield tile
            return
        axis = np.argmax((high - low) * self.steps)
        lower = axes[axis] <= (low[axis] + high[axis]) // 2
        yield from self._split(tile[lower], data)
        yield from self._split(tile[~lower], data)

    def _of_tile(self, cells: Array) -> Array:
        random = np.random.default_rng(np.abs(cells[0]))
        low, high = cells.min(axis=0), cells.max(axis=0)
        # Data that are left out matter most at the rim. The checks include cells that did not choose the data.
        scaled = (cells - low) / np.maximum(high - low, 1) - 0.5
        corners = (np.array(list(itertools.product((-1, 1), repeat=3))) @ scaled.T).argmax(axis=1)
        rim = np.flatnonzero(((cells == low) | (cells == high))[:, high > low].any(axis=1))
        guides, checks = (
            np.union1d(corners, random.choice(rim if rim.size else corners, _SAMPLE)) for _ in range(2)
        )
        order, inside = self._nearest(low, high)
        if self.exact:
            reference = self.exact
            if _FEWEST < len(self.kriging.data) <= _CHEAP_WEIGHTS:
                with_data = self.kriging.with_data(self.latent.alone(cells[guides]))
                order = _reranked(order, inside, self.kriging.solve(with_data.T).weights[order])
        else:
            order = order[:_MOST]
            stand_in = Neighbourhood(self.shared, order)
            variance, gain = stand_in.variance_and_last_gain(cells[checks])
            if len(order) < len(self.kriging.data) and not _agree(variance + gain, variance, _PROMISE):
                self.unsettled.append(len(cells))
            reference, order = stand_in.variance, _reranked(order, inside, stand_in.weights(cells[guides]))
        wanted = reference(cells[checks])
        for count in self._counts(inside, len(cells)):
            try:
                near = Neighbourhood(self.shared, order[:count])
            except np.linalg.LinAlgError:
                break
            if _agree(near.variance(cells[checks]), wanted):
                variance, gain = near.variance_and_last_gain(cells)
                suspects = _suspects(variance, gain, rim, random)
                if _agree(variance[suspects], reference(cells[suspects])):
                    return np.asarray(variance)
        return reference(cells)

    def _counts(self, inside: int, cells: int) -> Iterator[int]:
        """The sizes of neighbourhood to try, while they cost well under what the reference would."""
        total, count = len(self.kriging.data), _FEWEST + 2 * inside
        budget = cells * (total if self.exact else min(total, _MOST)) ** 2
        while count < min(total, _MOST) and count**2 * (cells + _SET_UP * count) < budget:
            yield count
            count = int(count * _GROWTH)
        if _SET_UP * total <= cells and total <= _MOST:
            yield total

    def _nearest(self, low: Array, high: Array) -> tuple[Array, int]:
        """The data, by their distance from a box; and how many lie in it."""
        # More than any neighbourhood takes are worth ranking.
        centre, metric = (low + high)[None] / 2, self.latent.covariance.metric
        candidates = np.sort(nearest_to_group(metric, self.latent.nodes, centre, 2 * _MOST))
        nodes = self.latent.nodes[candidates]
        lags = np.clip(nodes, low, high) - nodes.astype(float)
        for axis in _SLIDES * [0, 1, 2]:  # slide towards the box's nearest point
            best = lags[:, axis] - lags @ self.form[axis] / self.form[axis, axis]
            lags[:, axis] = np.clip(best, low[axis] - nodes[:, axis], high[axis] - nodes[:, axis])
        distances = np.einsum("da,da->d", lags @ self.form, lags)
        return candidates[np.argsort(distances, kind="stable")], int((distances == 0).sum())


def _reranked(order: Array, inside: int, weights: Array) -> Array:
    """After the data in the tile, take two by their `weights` in some cells for each one by distance."""
    by_weight = np.argsort(-np.square(weights).sum(axis=1), kind="stable")
    ranks = np.minimum(2 * (np.arange(len(order)) - inside), np.argsort(by_weight))
    return np.asarray(order[np.argsort(ranks, kind="stable")])


def _suspects(variance: Array, gain: Array, rim: Array, random: np.random.Generator) -> Array:
    """Cells with little variance, where a small error is a large share; those that far data helped; any."""
    rising = np.argsort(variance, kind="stable")
    rising = rising[variance[rising] > _ROUNDING**2]
    on_rim = rising[np.isin(rising, rim)]
    few = _SAMPLE // 4
    helped = rising[np.argsort(-gain[rising] / variance[rising], kind="stable")]
    scattered = helped[::_SAMPLE][:_SAMPLE]  # the very first are mostly neighbours of each other
    return np.concatenate([rising[:few], on_rim[:few], scattered, random.integers(len(variance), size=few)])


def _agree(variance: Array, wanted: Array, tolerance: float = _TOLERANCE) -> bool:
    return bool(np.allclose(np.sqrt(variance), np.sqrt(wanted), rtol=tolerance, atol=_ROUNDING))
