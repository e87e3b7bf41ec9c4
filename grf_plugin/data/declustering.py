"""Weights by which clustered data count for what they tell of the mean, and no more."""

from __future__ import annotations

import numpy as np

from grf_plugin.data.cell_data import CellData
from grf_plugin.grids.placement import Placement
from grf_plugin.model.covariance import Covariance
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.threads import blocks

_MOST_GROUPS = 800  # beyond this, neighbours are lumped, so the cost does not grow with the data squared
_MOST_PROBES = 4  # members that stand for a group
_MOST_PAIRS = 20_000_000  # of a probe and a datum; under a second
_ADDED_NUGGET = 0.1  # without it a smooth variogram puts all weight on a few outermost data
_ROUNDS = 20  # the mean's variance has then stopped falling, and no weight has yet come near 0


class Declustering:
    """The weights of generalized least squares for the mean, kept positive. They sum to 1.

    `noise` is each datum's error variance, as a share of the field's.
    """

    def __init__(self, variogram: Variogram, placement: Placement, data: CellData) -> None:
        covariance, cells = variogram.on(placement.lattice), placement.nodes(data.cells)
        # Noise that depended on a datum's own value would bias a fit, also under a logarithm.
        std = np.subtract(*np.quantile(data.values, [0.84, 0.16])) / 2
        self.noise = noise = (data.errors / (std or data.errors.max() or 1.0)) ** 2
        self._group = group = _groups(covariance, cells)
        self._between = _group_covariance(covariance, cells, group)
        share = 1 / (1 + noise)
        share /= np.bincount(group, share)[group]
        alone = np.bincount(group, share**2)  # the chance that two picks from a group are one datum
        np.fill_diagonal(self._between, alone + (1 - alone) * self._between.diagonal())
        padded = self._between.clip(0) + np.diag(np.bincount(group, share**2 * (noise + _ADDED_NUGGET)))
        # The multiplicative update for covariance @ weights = 1, which cannot change a sign.
        weights = np.ones(len(padded))
        for _ in range(_ROUNDS):
            weights /= padded @ weights
        self.weights: Array = weights[group] * share / weights.sum()

    def covariance(self, columns: Array) -> Array:
        """The covariance matrix of the sums Σ column·score, for a unit field."""
        sums = np.array([np.bincount(self._group, column, len(self._between)) for column in columns.T])
        return np.asarray(sums @ self._between @ sums.T)

    @property
    def effective_size(self) -> float:
        """The effective sample size: so many independent data would give as good a mean."""
        variance = self.covariance(self.weights[:, None])[0, 0]
        return float(1 / max(variance, 1 / len(self.weights)))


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
