"""Dual kriging of normal scores from all data at once."""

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

MAX_DATA = 30_000
_RIDGES = (0.0, 1e-10, 1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1)
_OVERSHOOT = 1.5  # standard deviations that kriging may go beyond the data


@dataclass(frozen=True, eq=False)
class Solution:
    """The kriged field is level + Σ weight·correlation(cell - datum), and `fitted` in the data's cells."""

    weights: Array
    level: float
    fitted: Array


class Kriging:
    """Factors the system once. `ridge` is the variance that had to be added to keep it tame."""

    def __init__(
        self,
        variogram: Variogram,
        model: Covariance,
        cells: Array,
        scores: Array,
        noise: Array,
        ordinary: bool,
        threads: int,
    ) -> None:
        """`noise` holds the data's error variances."""
        if len(cells) > MAX_DATA:
            raise GrfError(
                f"{len(cells):,} cells have data, and the limit is {MAX_DATA:,} for each zone and facies. "
                "Thin the data, or use more zones"
            )
        require_memory(
            4 * len(cells) ** 2, f"kriging from {len(cells):,} cells", "Thin the data, or use more zones"
        )
        self.model, self.cells, self.threads = model, cells, threads
        self.intrinsic, self.ordinary = variogram.is_intrinsic, ordinary or variogram.is_intrinsic
        self._anchored = self._anchor(cells)
        smooth = variogram.nugget < 1e-4 and any(
            s.profile.is_smooth or s.type == "constant" for s in variogram.components
        )
        # A simulated field is a little rougher than its model, and that must not be amplified either.
        jolt = noise_run(0, 0, len(cells), "float64")
        with one_blas_thread():
            for self.ridge in _RIDGES:
                self.noise = noise + self.ridge
                if self._factor() and not (smooth and self._overshoots(scores + 1e-3 * jolt)):
                    break
            size = np.linalg.norm(self.solve(scores).weights) + np.linalg.norm(
                self._cholesky.whiten(jolt[:, None])
            )
        self._spreader = Spreader(model, cells, np.inf if self.intrinsic else float(size), threads)

    def _anchor(self, cells: Array) -> Array:
        """Without a sill, differences from the first datum have a covariance: it adds this for each cell."""
        if not self.intrinsic:
            return np.zeros(len(cells))
        return self.model.semivariance(*(cells - self.cells[0]).T)

    def _covariance(self, cells: Array, anchored: Array, data: Array | slice = slice(None)) -> Array:
        lags = (self.cells[data, axis] - cells[..., axis] for axis in range(3))
        correlation = self.model.correlation(*lags)
        return correlation + anchored + self._anchored[data] if self.intrinsic else correlation

    def _factor(self) -> bool:
        self.__dict__.pop("_cholesky", None)  # or two factors would be in memory at once
        try:
            self._cholesky = Cholesky(
                lambda rows, columns: self._covariance(self.cells[columns], self._anchored[columns], rows),
                self.model.sill + 2 * self._anchored + self.noise,
                self.threads,
            )
        except np.linalg.LinAlgError:
            return False
        self._unbiased = self._cholesky.solve(np.ones(len(self.cells))) if self.ordinary else None
        return True

    def _overshoots(self, scores: Array) -> bool:
        """Look around the data that carry most weight, at distances from one cell to a range."""
        solution = self.solve(scores)
        centres = self.cells[np.argsort(-np.abs(solution.weights))[:24]]
        lengths = np.unique(
            np.ceil(np.outer([0.01, 0.1, 0.2, 0.35, 0.5, 0.8], self.model.reach(0.05)).clip(1, 1e9)), axis=0
        )
        steps = (lengths[:, None] * np.vstack([np.eye(3), -np.eye(3)])).reshape(-1, 3)
        probes = np.unique(
            (centres[:, None] + steps).reshape(-1, 3).clip(0, np.array(self.model.shape) - 1), axis=0
        )
        kriged = solution.level + np.array(
            [self.model.correlation(*(self.cells - p).T) @ solution.weights for p in probes]
        )
        span = scores if self.ordinary else np.append(scores, 0)
        return bool(kriged.max() > span.max() + _OVERSHOOT or kriged.min() < span.min() - _OVERSHOOT)

    def solve(self, residuals: Array) -> Solution:
        with one_blas_thread():
            level = (
                0.0 if self._unbiased is None else float(self._unbiased @ residuals / self._unbiased.sum())
            )
            weights = self._cholesky.solve(residuals - level)
            return Solution(
                weights, level + float(weights @ self._anchored), residuals - self.noise * weights
            )

    def add(self, solution: Solution, values: Array, window: Window, budget: float = 2e9) -> None:
        """Add the kriged field to `values`, which covers `window`, using about `budget` bytes."""
        inside, local = cells_within(self.cells, window)
        exact = values[local] + solution.fitted[inside]
        self._spreader.add(solution.weights, values, window, budget)
        if solution.level:
            values += solution.level
        values[local] = exact  # free of the transforms' rounding

    def predict(self, cells: Array) -> tuple[Array, Array]:
        """For a few cells: the data's weights, and the covariance matrix of the kriging errors."""
        anchored = self._anchor(cells)
        across = self._covariance(cells[:, None], anchored[:, None])
        weights = self._cholesky.solve(across.T).T
        prior = (
            self.model.correlation(*(axis[:, None] - axis for axis in cells.T)) + anchored + anchored[:, None]
        )
        covariance = prior - weights @ across.T
        if self._unbiased is not None:
            rest, total = 1 - weights.sum(axis=1), self._unbiased.sum()
            weights += np.outer(rest, self._unbiased / total)
            covariance += np.outer(rest, rest) / total
        return weights, covariance

    def variance(self, cells: Array) -> Array:
        """The kriging variance in these cells. It costs cells times data squared."""
        variance = np.empty(len(cells))

        def solve(block: slice) -> None:
            anchored = self._anchor(cells[block])
            covariance = self._covariance(cells[block, None], anchored[:, None])
            variance[block] = (
                self.model.sill + 2 * anchored - np.square(self._cholesky.whiten(covariance.T)).sum(axis=0)
            )
            if self._unbiased is not None:
                variance[block] += (1 - covariance @ self._unbiased) ** 2 / self._unbiased.sum()

        with one_blas_thread():
            parallel(solve, blocks(len(cells), min(len(self.cells), 2000), 1 << 19), self.threads)
        return np.maximum(variance, 0)
