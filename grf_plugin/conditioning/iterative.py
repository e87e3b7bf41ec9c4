"""Solves the kriging system of many data by preconditioned conjugate gradients; see docs/methods.md."""

from __future__ import annotations

import numpy as np

from grf_plugin.conditioning.convolution import Product
from grf_plugin.conditioning.near_data import inverse_root
from grf_plugin.conditioning.observations import Latent
from grf_plugin.errors import GrfError
from grf_plugin.numerics.arrays import Array

_MATCH = 3e-5  # the largest residual that is accepted, in scores; a third of the promised match
_AIM = 5e-6  # for the residual that the iteration carries along, which lacks the products' rounding
_TAIL_ERROR = 1e-5  # that cutting off the correlation may cause
_ROUGH_ROUNDING = 1e-3  # float32 serves the iteration up to this error, as each restart corrects it
_MOST_STEPS = 100  # sound systems take 5 to 30
_RESTARTS = 4


class NotConvergedError(GrfError):
    """Conjugate gradients did not reach the data."""


class ConjugateGradients:
    """Solves the kriging system for the data of one stationary latent field, which have the error variances `noise`."""

    def __init__(self, latent: Latent, noise: Array, scores: Array, threads: int) -> None:
        self._loadings, self._noise = latent.loadings, noise
        self._root = inverse_root(latent.covariance, latent.nodes, noise / latent.loadings**2, threads)
        of_field = np.linalg.norm(self._root.data)  # its square is the trace of the inverse
        self.weight_norm = float(of_field + np.linalg.norm(self._loadings * self._roughly(scores)))
        self._product = Product(latent.covariance, latent.nodes, _TAIL_ERROR / self.weight_norm, threads)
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
