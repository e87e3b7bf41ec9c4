"""Frequencies along one axis that represent Gaussians of very different widths at once."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from grf_plugin.model.mixture import Mixture
from grf_plugin.numerics.arrays import Array


@dataclass(frozen=True)
class Quadrature:
    """A midpoint rule for the spectrum, with frequencies packed closer towards zero.

    Frequencies 2π/P apart repeat the correlation every P cells. A wide Gaussian needs a long period
    but holds only low frequencies, so P(ω) = extent + spread/√(knee² + ω²) serves all widths, and the
    number of frequencies grows with the logarithm of the range.
    """

    scale: float  # ranges per cell
    extent: float  # the longest lag, in cells
    spread: float
    knee: float
    top: float  # the highest frequency, in radians per cell
    wrapped: bool  # lags are whole cells, so frequencies above π fold back

    @classmethod
    def of(
        cls, mixture: Mixture, scale: float, extent: float, whole_lags: bool, tolerance: float
    ) -> Quadrature:
        if extent == 0:
            return cls(0.0, 0.0, 0.0, 1.0, 0.0, False)
        # A Gaussian is negligible `sigmas` standard deviations out, in lag and in frequency.
        sigmas = math.sqrt(2 * math.log(30 / tolerance))
        low, high = scale * np.sqrt(2 * mixture.rates[[0, -1]])
        spread, reach = 0.85 * sigmas**2, sigmas / low
        if mixture.core:  # the spherical spectrum has ripples that need a period beyond the range
            spread, reach = 2.5 * spread, 1.25 / scale
        wrapped = whole_lags and sigmas * high > np.pi
        return cls(scale, extent + 1, spread, spread / reach, np.pi if wrapped else sigmas * high, wrapped)

    @property
    def count(self) -> int:
        """About how many positive frequencies there are."""
        turns = self.extent * self.top + self.spread * math.asinh(self.top / self.knee)
        return max(1, math.ceil(turns / (2 * np.pi)))

    def _period(self, frequency: Array) -> Array:
        chord = 2 * np.sin(frequency / 2) if self.wrapped else frequency
        return np.asarray(self.extent + self.spread / np.hypot(self.knee, chord))

    def rule(self, rates: Array) -> tuple[Array, Array]:
        """Positive frequencies ω, and weights such that exp(-rate·(scale·h)²) = Σ weight·cos(ωh)."""
        if self.extent == 0:
            return np.zeros(1), np.ones((rates.size, 1))
        grid = self.knee * np.sinh(np.linspace(0, math.asinh(self.top / self.knee), 8192))
        period = self._period(grid)
        turns = np.append(0, np.cumsum(np.diff(grid) * (period[1:] + period[:-1]) / 2))
        count = max(2, math.ceil(turns[-1] / (2 * np.pi)))
        step = turns[-1] / count
        frequency = np.interp((np.arange(count) + 0.5) * step, turns, grid)
        rate = rates[:, None] * self.scale**2
        folds = range(-2, 3) if self.wrapped else [0]
        density = sum(np.exp(-((frequency + 2 * np.pi * n) ** 2) / (4 * rate)) for n in folds)
        density = density / np.sqrt(4 * np.pi * rate)
        if self.wrapped:  # a narrow Gaussian is quicker summed over lags than over folds
            series = sum(np.exp(-rate * h * h) * np.cos(frequency * h) for h in range(1, 7))
            density = np.where(rate > 1, (1 + 2 * series) / (2 * np.pi), density)
        return frequency, 2 * density * step / self._period(frequency)
