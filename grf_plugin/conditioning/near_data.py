"""Kriging from a few near data at a time, for many places at once."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from grf_plugin.model.covariance import Covariance
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.nearest import nearest
from grf_plugin.numerics.threads import blocks, one_blas_thread, parallel

_JITTER = 1e-10  # on the diagonal, so that a smooth variogram's systems can be solved
_EARLIER = 40  # neighbours of a datum; more cost their cube, and save few iterations
_GROWTH = 1.25  # of the searched data from one tree to the next; four fifths of those found are then earlier


def local_kriging(
    covariance: Covariance, data: Array, noise: Array, targets: Array, neighbours: Array, threads: int
) -> tuple[Array, Array]:
    """The simple kriging weights of each target's `neighbours`, in which -1 is none; and its kriging variance."""
    weights, variance = np.empty(neighbours.shape), np.empty(len(targets))
    count = neighbours.shape[1]
    above, below = np.triu_indices(count, 1)

    def solve(run: slice) -> None:
        chosen, is_used = neighbours[run], neighbours[run] >= 0
        axes = data[chosen].transpose(2, 0, 1).astype(float)
        between = covariance.correlation(*(axis[:, above] - axis[:, below] for axis in axes))
        matrix = np.empty((len(chosen), count, count))
        matrix[:, above, below] = matrix[:, below, above] = between * (is_used[:, above] & is_used[:, below])
        matrix[:, range(count), range(count)] = covariance.sill + noise[chosen] + _JITTER
        to_target = covariance.correlation(*(axes - targets[run].T[:, :, None])) * is_used
        weights[run] = np.linalg.solve(matrix, to_target[:, :, None])[:, :, 0]
        variance[run] = covariance.sill - (weights[run] * to_target).sum(axis=1)

    with one_blas_thread():
        parallel(solve, blocks(len(targets), count**2), threads)
    return weights, np.maximum(variance, _JITTER)


def inverse_root(covariance: Covariance, data: Array, noise: Array, threads: int) -> sparse.csr_matrix:
    """Vecchia's sparse R, for which RᵀR is nearly the inverse of the data's covariance matrix.

    The data are taken in random order, so that the early ones tie distant wells together. A row of R is a datum
    less its kriging from the nearest earlier ones, over that kriging's standard deviation.
    """
    order = np.random.default_rng(0).permutation(len(data))
    earlier = _nearest_earlier(covariance.metric, data[order], threads)
    weights, variance = local_kriging(covariance, data[order], noise[order], data[order], earlier, threads)
    entries = np.column_stack([np.ones(len(data)), -weights]) / np.sqrt(variance + noise[order])[:, None]
    columns = np.column_stack([order, order[earlier]])
    starts = np.arange(len(data) + 1) * entries.shape[1]
    return sparse.csr_matrix((entries.ravel(), columns.ravel(), starts), shape=(len(data), len(data)))


def _nearest_earlier(metric: Array, places: Array, threads: int) -> Array:
    earlier, start = np.full((len(places), _EARLIER), -1), 0
    while start < len(places):
        stop = min(max(int(_GROWTH * start), start + _EARLIER), len(places))
        ranks = range(1, min(int(_GROWTH * _EARLIER) + 1, stop) + 1)
        found = nearest(metric, places[:stop], places[start:stop], ranks, threads)
        found[found >= np.arange(start, stop)[:, None]] = -1
        first = np.argsort(found < 0, axis=1, kind="stable")[:, :_EARLIER]
        earlier[start:stop, : first.shape[1]] = np.take_along_axis(found, first, axis=1)
        start = stop
    return earlier
