"""Solves the kriging system of many data by preconditioned conjugate gradients; see docs/methods.md."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from grf_plugin.conditioning.convolution import Product, padded_box
from grf_plugin.conditioning.observations import Latent
from grf_plugin.errors import GrfError
from grf_plugin.model.covariance import Covariance
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.nearest import nearest
from grf_plugin.numerics.threads import blocks, one_blas_thread, parallel
from grf_plugin.reuse import reused

_MATCH = 3e-5  # the largest residual that is accepted, in scores; a third of the promised match
_AIM = 5e-6  # for the residual that the iteration carries along, which lacks the products' rounding
_TAIL_ERROR = 1e-5  # that cutting off the correlation may cause
_ROUGH_ROUNDING = 1e-3  # float32 serves the iteration up to this error, as each restart corrects it
_MOST_STEPS = 100  # sound systems take 5 to 30
_RESTARTS = 4
_JITTER = 1e-10  # on the diagonal, so that a smooth variogram's systems can be solved
_EARLIER = 40  # neighbours of a datum; more cost their cube, and save few iterations
_GROWTH = 1.25  # of the searched data from one tree to the next; four fifths of those found are then earlier


class NotConvergedError(GrfError):
    """Conjugate gradients did not reach the data."""


class ConjugateGradients:
    """Solves the kriging system for the data of one stationary latent field, which have the error variances `noise`."""

    def __init__(self, latent: Latent, noise: Array, scores: Array, threads: int) -> None:
        self._loadings, self._noise = latent.loadings, noise
        self._root = reused(
            ("inverse root", latent, noise),
            lambda: inverse_root(latent.covariance, latent.nodes, noise / latent.loadings**2, threads),
        )
        of_field = np.linalg.norm(self._root.data)  # its square is the trace of the inverse
        self.weight_norm = float(of_field + np.linalg.norm(self._loadings * self._roughly(scores)))
        level = _TAIL_ERROR / self.weight_norm
        self._product = reused(
            ("product", latent, padded_box(latent.covariance, latent.nodes, level), threads),
            lambda: Product(latent.covariance, latent.nodes, level, threads),
        )
        rounding = self._product.rounding * self.weight_norm
        self._step_type = "float32" if rounding < _ROUGH_ROUNDING else "float64"

    def _roughly(self, values: Array) -> Array:
        return np.asarray(self._root.T @ (self._root @ (values / self._loadings)) / self._loadings)

    def _times(self, weights: Array, dtype: str) -> Array:
        return np.asarray(
            self._loadings * self._product(self._loadings * weights, dtype) + self._noise * weights
        )

    def solve(self, values: Array) -> Array:
        """The weights for these values at the data, or for each column of them."""
        columns = values.reshape(len(values), -1).T
        return np.array([self._solve_one(column) for column in columns]).T.reshape(values.shape)

    def _solve_one(self, values: Array) -> Array:
        weights, residual = np.zeros(len(values)), values
        for _ in range(_RESTARTS):
            weights += self._descend(residual)
            residual = values - self._times(weights, "float64")
            if np.abs(residual).max() <= _MATCH:
                return weights
        raise self._failure(residual)

    def _descend(self, residual: Array) -> Array:
        weights, direction, last = np.zeros(len(residual)), np.zeros(len(residual)), 1.0
        for _ in range(_MOST_STEPS):
            if np.abs(residual).max() <= _AIM:
                return weights
            guess = self._roughly(residual)
            now = float((guess * residual).sum())
            direction, last = guess + now / last * direction, now
            change = self._times(direction, self._step_type)
            if not (curvature := float((direction * change).sum())) > 0:
                break
            weights, residual = weights + now / curvature * direction, residual - now / curvature * change
        raise self._failure(residual)

    def _failure(self, residual: Array) -> NotConvergedError:
        return NotConvergedError(
            f"kriging from {len(residual):,} cells did not converge, and misses them by up to "
            f"{np.abs(residual).max():.2g} std. Add a small nugget or an error_std, or thin the data"
        )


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
