"""Dual kriging of normal scores from all data at once; see Conditioning in docs/methods.md."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from grf_plugin.conditioning.spreading import Spreader
from grf_plugin.errors import GrfError
from grf_plugin.model.covariance import Covariance
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array, Window, cells_within
from grf_plugin.numerics.cholesky import Cholesky
from grf_plugin.numerics.memory import require_memory
from grf_plugin.numerics.noise import noise_run
from grf_plugin.numerics.threads import blocks, one_blas_thread, parallel

MAX_DATA = 30_000  # the factor then takes 3.6 GB and some minutes
# Error variances to add to the data, least first. A fixed series gives the same choice on every machine.
_RIDGES = (0.0, 1e-10, 1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1)
_OVERSHOOT = 1.5  # standard deviations that kriging may go beyond the data
_STEADYING_NUGGET = 1e-4  # a nugget from this size on acts as a ridge of its own
_SAMPLER_ROUGHNESS = 1e-3  # the std by which a simulated field is taken to depart from its smooth model
_PROBED_DATA = 24  # overshoot is largest near the data with the largest weights
_PROBED_RANGES = (0.01, 0.1, 0.2, 0.35, 0.5, 0.8)  # and within one range of them


@dataclass(frozen=True, eq=False)
class Solution:
    """The kriged field is level + Σ weight·correlation(cell - datum), and `fitted` in the data's cells."""

    weights: Array
    level: float
    fitted: Array


class Kriging:
    """Factors the system once. `ridge` is the error variance that had to be added to keep it from overshooting."""

    def __init__(
        self,
        variogram: Variogram,
        covariance: Covariance,
        cells: Array,
        scores: Array,
        noise: Array,
        ordinary: bool,
        threads: int,
    ) -> None:
        """`noise` holds the data's error variances."""
        _require_room(len(cells))
        self.covariance, self.cells, self.threads = covariance, cells, threads
        self.intrinsic = variogram.is_intrinsic
        self.ordinary = ordinary or self.intrinsic
        self._data_to_anchor = self._to_anchor(cells)
        white_noise = noise_run(0, 0, len(cells), "float64")
        roughened = scores + _SAMPLER_ROUGHNESS * white_noise
        with one_blas_thread():
            for self.ridge in _RIDGES:
                self.noise = noise + self.ridge
                if self._factor() and not (_can_overshoot(variogram) and self._overshoots(roughened)):
                    break
            # A realization's weights are those of the data less those of an unconditional field.
            of_data = np.linalg.norm(self.solve(scores).weights)
            of_field = np.linalg.norm(self._cholesky.whiten(white_noise[:, None]))
        weight_norm = np.inf if self.intrinsic else float(of_data + of_field)
        self._spreader = Spreader(covariance, cells, weight_norm, threads)

    def _to_anchor(self, cells: Array) -> Array:
        """Without a sill, only differences from an anchor, the first datum, have a covariance.

        It is γ(a - anchor) + γ(b - anchor) - γ(a - b). This gives the first two terms, and 0 with a sill.
        """
        if not self.intrinsic:
            return np.zeros(len(cells))
        return self.covariance.semivariance(*(cells - self.cells[0]).T)

    def _with_data(self, cells: Array, to_anchor: Array, data: Array | slice = slice(None)) -> Array:
        """The covariance between cells and data."""
        lags = (self.cells[data, axis] - cells[..., axis] for axis in range(3))
        correlation = self.covariance.correlation(*lags)
        return correlation + to_anchor + self._data_to_anchor[data] if self.intrinsic else correlation

    def _factor(self) -> bool:
        """False if the matrix is not positive definite to rounding."""
        self.__dict__.pop("_cholesky", None)  # or two factors would be in memory at once
        try:
            self._cholesky = Cholesky(
                lambda rows, columns: self._with_data(
                    self.cells[columns], self._data_to_anchor[columns], rows
                ),
                self.covariance.sill + 2 * self._data_to_anchor + self.noise,
                self.threads,
            )
        except np.linalg.LinAlgError:
            return False
        # Ordinary kriging is simple kriging about a level, which is the mean of the data with these weights.
        self._level_weights = self._cholesky.solve(np.ones(len(self.cells))) if self.ordinary else None
        return True

    def _overshoots(self, scores: Array) -> bool:
        solution = self.solve(scores)
        centres = self.cells[np.argsort(-np.abs(solution.weights))[:_PROBED_DATA]]
        practical_range = self.covariance.reach(0.05)
        lengths = np.unique(np.ceil(np.outer(_PROBED_RANGES, practical_range).clip(1, 1e9)), axis=0)
        lags = (lengths[:, None] * np.vstack([np.eye(3), -np.eye(3)])).reshape(-1, 3)
        last_cell = np.array(self.covariance.shape) - 1
        probes = np.unique((centres[:, None] + lags).reshape(-1, 3).clip(0, last_cell), axis=0)
        kriged = solution.level + np.array(
            [self.covariance.correlation(*(self.cells - probe).T) @ solution.weights for probe in probes]
        )
        span = scores if self.ordinary else np.append(scores, 0)
        return bool(kriged.max() > span.max() + _OVERSHOOT or kriged.min() < span.min() - _OVERSHOOT)

    def solve(self, residuals: Array) -> Solution:
        with one_blas_thread():
            level = 0.0
            if self._level_weights is not None:
                level = float(self._level_weights @ residuals / self._level_weights.sum())
            weights = self._cholesky.solve(residuals - level)
            level += float(weights @ self._data_to_anchor)
            return Solution(weights, level, fitted=residuals - self.noise * weights)

    def add(self, solution: Solution, values: Array, window: Window, budget: float = 2e9) -> None:
        """Add the kriged field to `values`, which covers `window`, using about `budget` bytes."""
        inside, local = cells_within(self.cells, window)
        exact = values[local] + solution.fitted[inside]
        self._spreader.add(solution.weights, values, window, budget)
        if solution.level:
            values += solution.level
        values[local] = exact  # free of the transforms' rounding

    def predict(self, cells: Array) -> tuple[Array, Array]:
        """For a few cells: the data's kriging weights, and the covariance matrix of the kriging errors."""
        to_anchor = self._to_anchor(cells)
        with_data = self._with_data(cells[:, None], to_anchor[:, None])
        kriging_weights = self._cholesky.solve(with_data.T).T
        lags = (axis[:, None] - axis for axis in cells.T)
        prior = self.covariance.correlation(*lags) + to_anchor + to_anchor[:, None]
        error_covariance = prior - kriging_weights @ with_data.T
        if self._level_weights is not None:
            on_level, precision = 1 - kriging_weights.sum(axis=1), self._level_weights.sum()
            kriging_weights += np.outer(on_level, self._level_weights / precision)
            error_covariance += np.outer(on_level, on_level) / precision
        return kriging_weights, error_covariance

    def variance(self, cells: Array) -> Array:
        """The kriging variance in these cells. It costs cells times data squared."""
        variance = np.empty(len(cells))

        def solve(block: slice) -> None:
            to_anchor = self._to_anchor(cells[block])
            with_data = self._with_data(cells[block, None], to_anchor[:, None])
            explained = np.square(self._cholesky.whiten(with_data.T)).sum(axis=0)
            variance[block] = self.covariance.sill + 2 * to_anchor - explained
            if self._level_weights is not None:
                variance[block] += (1 - with_data @ self._level_weights) ** 2 / self._level_weights.sum()

        # At least 250 cells at a time, so that the factor is not read from memory for each few.
        runs = blocks(len(cells), min(len(self.cells), 2000), 1 << 19)
        with one_blas_thread():
            parallel(solve, runs, self.threads)
        return np.maximum(variance, 0)


def _require_room(count: int) -> None:
    mend = "Thin the data, or use more zones"
    if count > MAX_DATA:
        raise GrfError(
            f"{count:,} cells have data, and the limit is {MAX_DATA:,} for each zone and facies. {mend}"
        )
    require_memory(4 * count**2, f"kriging from {count:,} cells", mend)


def _can_overshoot(variogram: Variogram) -> bool:
    is_smooth = any(part.profile.is_smooth or part.type == "constant" for part in variogram.components)
    return is_smooth and variogram.nugget < _STEADYING_NUGGET
