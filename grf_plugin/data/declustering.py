"""Weights by which data count for the part of a zone that they stand for, and no more."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Literal, TypeAlias

import numpy as np

from grf_plugin.data.cell_data import CellData
from grf_plugin.grids.extent import Extent
from grf_plugin.grids.zones import Zone
from grf_plugin.model.covariance import Covariance
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array, rows_among
from grf_plugin.numerics.threads import blocks
from grf_plugin.settings.data import DataSource

_MOST_GROUPS = 800  # beyond this, neighbours are lumped, so the cost does not grow with the data squared
_MOST_PROBES = 4  # members that stand for a group
_MOST_PAIRS = 20_000_000  # of a probe and a datum; under a second
_ADDED_NUGGET = 0.1  # without it a smooth variogram puts all weight on a few outermost data
_BEYOND_CHANCE = 4.0  # standard errors; points at random get there in 1 of 100 to 1,000 cases
_ROUNDS = 20  # the mean's variance has then stopped falling, and no weight has yet come near 0
_ABOVE_AND_BELOW = np.array([(i, j, k) for i in (-1, 0, 1) for j in (-1, 0, 1) for k in (-1, 1)])

Way: TypeAlias = Literal["by layer", "least squares", "as given"]
"""In full; without regard to the layers, which gives the most precise mean; or with the user's own weights."""


def way_of(sources: Iterable[DataSource]) -> Way:
    """How a field's data are weighted. If one source has a column of weights, the others' rows weigh 1."""
    return "as given" if any(source.columns.weight for source in sources) else "by layer"


class Declustering:
    """The weights of a region's data in proportions, means and histograms; see Declustering in docs/methods.md.

    They are those of generalized least squares, kept positive, and then scaled so that each layer counts by its
    cells. The data of one facies take their weights among those of the whole zone, `in_zone`.

    Attributes:
        weights: They sum to 1.
        noise: Each datum's error variance, as a share of the field's.
    """

    def __init__(
        self,
        variogram: Variogram,
        extent: Extent,
        data: CellData,
        in_zone: CellData | None = None,
        way: Way = "by layer",
    ) -> None:
        self.data, self._zone = data, extent.zone
        self._cells, errors, self._rows = data.cells, data.errors, np.arange(len(data))
        if in_zone:
            self._cells, first = np.unique(in_zone.cells, axis=0, return_index=True)
            errors, self._rows = in_zone.errors[first], rows_among(data.cells, self._cells)
        # Noise that depended on a datum's own value would bias a fit, also under a logarithm.
        std = np.subtract(*np.quantile(data.values, [0.84, 0.16])) / 2
        noise = (errors / (std or errors.max() or 1.0)) ** 2
        self._precision, self._way, self.noise = 1 / (1 + noise), way, noise[self._rows]
        nodes = extent.placement.nodes(self._cells)
        self._unlayered, group, self._between = _least_squares(
            variogram, extent, nodes, noise, way == "by layer"
        )
        self._group = group[self._rows]
        if way == "by layer" and _are_whole_columns(
            self._cells
        ):  # every layer poses the same problem, on the map
            self._unlayered = _least_squares(variogram, extent, nodes * (1, 1, 0), noise, False)[0]
        self.weights = self.weights_without(np.zeros(len(data), bool))

    def weights_without(self, left_out: Array) -> Array:
        """About the weights that the data would have if these were not there."""
        if self._way == "as given":
            weights = self.data.weights * ~left_out
        else:
            weights = self._unlayered.copy()
            weights[self._rows[left_out]] = 0
            weights = (self._by_layer(weights) if self._way == "by layer" else weights)[self._rows]
        return np.asarray(weights / weights.sum())

    def _by_layer(self, weights: Array) -> Array:
        """Layers with one lone point count together, or scattered points would all get the same weight."""
        count, layer = self._zone.shape[2], self._cells[:, 2] - self._zone.layers.start
        cells = _layer_sizes(self._zone)
        data = np.bincount(layer, weights > 0, count)
        best = np.zeros(count)
        np.maximum.at(best, layer, self._precision)  # a layer that has only noisy data counts for less
        stratum, only = np.arange(count), self._cells[(data[layer] == 1) & (weights > 0)]
        around = (only[:, None] + _ABOVE_AND_BELOW).reshape(-1, 3)
        is_logged = (
            (rows_among(around + 1, self._cells + 1) >= 0)
            .reshape(len(only), len(_ABOVE_AND_BELOW))
            .any(axis=1)
        )
        stratum[only[~is_logged, 2] - self._zone.layers.start] = count
        totals = np.bincount(stratum[layer], weights, count + 1)
        factors = np.bincount(stratum, cells * best, count + 1) / np.where(totals > 0, totals, 1)
        return np.asarray(weights * factors[stratum[layer]])

    def covariance(self, columns: Array) -> Array:
        """The covariance matrix of the sums Σ column·score, for a unit field."""
        sums = np.array([np.bincount(self._group, column, len(self._between)) for column in columns.T])
        return np.asarray(sums @ self._between @ sums.T)

    @property
    def effective_size(self) -> float:
        """The effective sample size: so many independent data would give as good a mean."""
        variance = self.covariance(self.weights[:, None])[0, 0]
        return float(1 / max(variance, 1 / len(self.weights)))


def _least_squares(
    variogram: Variogram, extent: Extent, nodes: Array, noise: Array, is_level: bool
) -> tuple[Array, Array, Array]:
    """The data's weights, each datum's group, and the groups' covariance.

    If it `is_level`, a vertical well gets the same weight all along, and not more at its two ends.
    """
    group, between, with_column = _geometry(
        variogram, extent.placement.lattice, nodes.astype(np.int64).tobytes()
    )
    share, between = 1 / (1 + noise), between.copy()
    share /= np.bincount(group, share)[group]
    alone = np.bincount(group, share**2)  # the chance that two picks from a group are one datum
    np.fill_diagonal(between, alone + (1 - alone) * between.diagonal())
    padded = between.clip(0) + np.diag(np.bincount(group, share**2 * (noise + _ADDED_NUGGET)))
    # The multiplicative update for covariance @ weights = wanted, which cannot change a sign.
    wanted = np.bincount(group, share * with_column) + _ADDED_NUGGET if is_level else 1.0
    weights = np.ones(len(padded))
    for _ in range(_ROUNDS):
        weights = weights * wanted / (padded @ weights)
    return weights[group] * share, group, between


def _are_whole_columns(cells: Array) -> bool:
    return len(cells) == len(np.unique(cells[:, :2], axis=0)) * len(np.unique(cells[:, 2]))


def _layer_sizes(zone: Zone) -> Array:
    return np.ones(zone.shape[2]) if zone.mask is None else np.asarray(zone.mask.sum(axis=(0, 1)))


def favours_layers(cells: Array, zone: Zone) -> bool:
    """Whether some layers have more of the data than chance gives them, by a chi-square test."""
    counts = np.bincount(cells[:, 2] - zone.layers.start, minlength=zone.shape[2])
    counts, sizes = counts[counts > 0], _layer_sizes(zone)[counts > 0]
    expected, freedom = sizes * counts.sum() / sizes.sum(), len(counts) - 1
    return bool(
        np.sum((counts - expected) ** 2 / expected) > freedom + _BEYOND_CHANCE * np.sqrt(2 * freedom) + 1e-9
    )


@functools.lru_cache(maxsize=8)  # facies and fields share their wells; each entry takes up to 5 MB
def _geometry(variogram: Variogram, lattice: Lattice, packed_nodes: bytes) -> tuple[Array, Array, Array]:
    """Each datum's group; the groups' covariance; and each datum's with a well through all layers that have data."""
    covariance, nodes = variogram.on(lattice), np.frombuffer(packed_nodes, np.int64).reshape(-1, 3)
    group = _groups(covariance, nodes)
    layers, layer = np.unique(nodes[:, 2], return_inverse=True)
    with_column = covariance.correlation(0, 0, layers[:, None] - layers).clip(0).sum(axis=1)
    return group, _group_covariance(covariance, nodes, group), with_column[layer]


def _groups(covariance: Covariance, cells: Array) -> Array:
    """Each datum's block of cells. Blocks grow along the axis on which the data are most alike."""
    size, spans = np.ones(3, int), np.ptp(cells, axis=0) + 1
    while True:
        blocks = np.ravel_multi_index(tuple(((cells - cells.min(axis=0)) // size).T), spans)
        group = np.unique(blocks, return_inverse=True)[1]
        if group.max() < _MOST_GROUPS:
            return group
        unlike = np.where(size < spans, covariance.semivariance(*np.diag(2 * size)), np.inf)
        size[np.lexsort((size, unlike.round(2)))[0]] *= 2


def _group_covariance(covariance: Covariance, cells: Array, group: Array) -> Array:
    """The mean correlation between a datum of one group and another datum of each group."""
    counts = np.bincount(group)
    members, first = cells[np.argsort(group, kind="stable")].astype(float), np.cumsum(counts) - counts
    rounds = min(max(_MOST_PAIRS // (len(counts) * len(cells)), 1), _MOST_PROBES, counts.max())
    offsets, sums = np.random.default_rng(0).random(len(counts)), np.zeros((len(counts), len(counts)))
    for number in range(rounds):  # a member of each group, against all data
        probes = members[first + ((number + offsets) / rounds * counts).astype(int)]
        for run in blocks(len(counts), len(cells)):
            lags = (probes[run, axis, None] - members[:, axis] for axis in range(3))
            sums[run] += np.add.reduceat(covariance.correlation(*lags), first, axis=1) / rounds
    own = np.eye(len(counts))  # each probe has met itself
    sums, pairs = sums - own, counts - own
    return np.asarray((sums + sums.T) / np.maximum(pairs + pairs.T, 1))
