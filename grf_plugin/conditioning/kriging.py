"""Dual kriging and cokriging of normal scores from all data at once; see Conditioning in docs/methods.md."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from grf_plugin.conditioning.latent import Latent, Observations
from grf_plugin.conditioning.spreading import Spreader
from grf_plugin.numerics.arrays import Array, Window, cells_within
from grf_plugin.numerics.cholesky import Cholesky
from grf_plugin.numerics.noise import noise_run
from grf_plugin.numerics.threads import one_blas_thread


@dataclass(frozen=True, eq=False)
class Solution:
    """A kriged latent field is its level + Σ weight·loading·correlation(cell - datum).

    With several sets of residuals, each array has a column for each set.
    """

    weights: Array
    levels: Mapping[Latent, Array]


class Kriging:
    """Factors the system once. Raises LinAlgError if it is not positive definite to rounding.

    `ridge` is an error variance that every datum gets, as a share of its own latent field's variance.
    """

    def __init__(self, latents: Sequence[Latent], data: Observations, ridge: float, threads: int) -> None:
        self.latents, self.data, self.ridge, self.threads = latents, data, ridge, threads
        self.cells, count = data.cells, len(data.cells)
        self.ridges: Array = ridge * np.sum([latent.own * latent.loadings**2 for latent in latents], axis=0)
        self.noise = data.error_variance + self.ridges
        self._data_to_anchor = self._to_anchor(self.cells)
        self._spreaders: dict[Latent, Spreader] = {}
        variances = sum(latent.covariance.sill * latent.loadings**2 for latent in latents)
        with one_blas_thread():
            self._cholesky = Cholesky(
                self._between_data, variances + 2 * self._data_to_anchor + self.noise, threads
            )
            # Ordinary kriging is simple kriging about levels, which are estimated by generalized least squares.
            # A level belongs to its own field: one that is correlated with it follows its departures from it.
            self._with_level = [latent for latent in latents if latent.ordinary or latent.intrinsic]
            self._drift = np.array([latent.own * latent.loadings for latent in self._with_level]).reshape(-1, count).T
            self._solved_drift = self._cholesky.solve(self._drift) if self._with_level else self._drift
            self._level_covariance = np.linalg.inv(self._drift.T @ self._solved_drift)

    def _to_anchor(self, cells: Array) -> Array:
        """Without a sill, only differences from an anchor, the first datum, have a covariance.

        It is γ(a - anchor) + γ(b - anchor) - γ(a - b). This gives the first two terms, and 0 with a sill.
        Such a field is never kriged together with others.
        """
        if not self.latents[0].intrinsic:
            return np.zeros(len(cells))
        return self.latents[0].covariance.semivariance(*(cells - self.cells[0]).T)

    def _between_data(self, rows: Array, columns: Array) -> Array:
        columns = columns[:, 0]
        return self.with_data({own: own.loadings[columns] for own in self.latents}, self.cells[columns], rows)

    def with_data(self, loadings: Mapping[Latent, Array], cells: Array, data: Array | None = None) -> Array:
        """The covariance between Σ loading·latent field in `cells`, and the data."""
        data = np.arange(len(self.cells)) if data is None else data
        total = _covariance(loadings, cells, {own: own.loadings[data] for own in loadings}, self.cells[data])
        if self.latents[0].intrinsic:
            total += self._to_anchor(cells)[:, None] + self._data_to_anchor[data]
        return total

    def solve(self, residuals: Array) -> Solution:
        with one_blas_thread():
            levels = self._level_covariance @ (self._solved_drift.T @ residuals)
            weights = self._cholesky.solve(residuals - self._drift @ levels)
        return Solution(weights, dict(zip(self._with_level, levels, strict=True)))

    def precision(self, chosen: Array, level_std: float = math.inf) -> Array:
        """The inverse covariance of the `chosen` data given the others, if levels have this prior std."""
        with one_blas_thread():
            whitened = self._cholesky.whiten((np.arange(len(self.cells)) == chosen[:, None]).T.astype(float))
            drift = self._solved_drift[chosen]
            level_precision = self._drift.T @ self._solved_drift + np.eye(drift.shape[1]) / level_std**2
            return np.asarray(whitened.T @ whitened - drift @ np.linalg.solve(level_precision, drift.T))

    def add(
        self, latent: Latent, solution: Solution, values: Array, window: Window, budget: float = 2e9
    ) -> None:
        """Add a kriged latent field to `values`, which covers `window`, using about `budget` bytes."""
        loaded = latent.loadings != 0
        weights, covariance = (latent.loadings * solution.weights)[loaded], latent.covariance
        if latent not in self._spreaders:
            self._spreaders[latent] = Spreader(
                covariance, self.cells[loaded], self._weight_norm(latent), self.threads
            )
        self._spreaders[latent].add(weights, values, window, budget)
        inside, local = cells_within(self.cells[loaded], window)
        unspread = covariance.nugget if math.prod(covariance.shape) > 1 else covariance.sill
        np.add.at(values, local, unspread * weights[inside])
        if latent in solution.levels:
            values += float(solution.levels[latent] + solution.weights @ self._data_to_anchor)

    def _weight_norm(self, latent: Latent) -> float:
        """A realization's weights are those of the data less those of an unconditional field."""
        if latent.intrinsic:
            return math.inf
        with one_blas_thread():
            of_field = self._cholesky.whiten(noise_run(0, 0, len(self.cells), "float64")[:, None])[:, 0]
        of_data = self.solve(self.data.scores).weights
        return float(np.linalg.norm(latent.loadings * of_data) + np.linalg.norm(latent.loadings * of_field))

    def estimate(self, loadings: Mapping[Latent, Array], with_data: Array, solution: Solution) -> Array:
        """The kriged Σ loading·latent field in the cells that `with_data` is for."""
        levels = (
            np.multiply.outer(loadings[own], level)
            for own, level in solution.levels.items()
            if own in loadings
        )
        return np.asarray(with_data @ solution.weights + sum(levels))

    def _on_levels(self, loadings: Mapping[Latent, Array], with_data: Array) -> Array:
        """The weights that simple kriging leaves for the levels."""
        wanted = [loadings.get(latent, np.zeros(len(with_data))) for latent in self._with_level]
        return np.asarray(np.reshape(wanted, (-1, len(with_data))).T - with_data @ self._solved_drift)

    def variance(self, loadings: Mapping[Latent, Array], cells: Array, with_data: Array) -> Array:
        """The kriging variance. It costs cells times data squared."""
        prior = sum(own.covariance.sill * loadings[own] ** 2 for own in loadings) + 2 * self._to_anchor(cells)
        explained = np.square(self._cholesky.whiten(with_data.T)).sum(axis=0)
        on_levels = self._on_levels(loadings, with_data)
        return np.asarray(
            np.maximum(prior - explained + (on_levels @ self._level_covariance * on_levels).sum(axis=1), 0)
        )

    def error_covariance(self, loadings: Mapping[Latent, Array], cells: Array, with_data: Array) -> Array:
        """For a few cells: the covariance matrix of the kriging errors."""
        to_anchor = self._to_anchor(cells)
        prior = _covariance(loadings, cells, loadings, cells) + to_anchor + to_anchor[:, None]
        whitened, on_levels = self._cholesky.whiten(with_data.T), self._on_levels(loadings, with_data)
        return np.asarray(prior - whitened.T @ whitened + on_levels @ self._level_covariance @ on_levels.T)


def _covariance(
    left: Mapping[Latent, Array], heads: Array, right: Mapping[Latent, Array], tails: Array
) -> Array:
    """Between Σ loading·latent field in the cells `heads`, and the same in `tails`."""
    total = None
    for latent in left:
        rows, columns = np.flatnonzero(left[latent]), np.flatnonzero(right[latent])
        block = latent.covariance.correlation(
            *(tails[columns, axis] - heads[rows, axis, None] for axis in range(3))
        )
        if (left[latent] != 1).any() or (right[latent] != 1).any():
            block = block * np.outer(left[latent][rows], right[latent][columns])
        if total is None and block.shape == (len(heads), len(tails)):
            total = block
        else:
            total = np.zeros((len(heads), len(tails))) if total is None else total
            total[np.ix_(rows, columns)] += block
    assert total is not None
    return total
