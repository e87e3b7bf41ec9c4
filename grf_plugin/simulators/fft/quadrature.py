"""Frequencies along one axis that represent Gaussians of very different widths at once."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from grf_plugin.model.mixture import Mixture
from grf_plugin.numerics.arrays import Array

# A Gaussian is negligible, in lag and in frequency, below the tolerance over this.
_NEGLIGIBLE_DIVISOR = 30

# A Gaussian that is negligible n standard deviations out needs the period n²/ω at its highest
# frequency ω. It has little power there, so this share of that period is used.
_PERIOD_SHARE = 0.85

# The spherical spectrum has ripples. They need closer frequencies, and a period beyond the range.
_SPHERICAL_MARGIN_FACTOR = 2.5
_SPHERICAL_REACH = 1.25  # ranges

_INTEGRATION_POINTS = 8192  # of the table from which the frequencies are interpolated

# A folded spectrum is a sum over folds, or equally over lags. Up to a rate of 1 per squared cell the
# folds die out faster, and above it the lags. Either way, the terms left out are below exp(-49).
_NARROW_RATE = 1
_FOLDS = range(-2, 3)
_SERIES_LAGS = range(1, 7)


@dataclass(frozen=True)
class Quadrature:
    """A midpoint rule for the spectrum, with frequencies packed closer towards zero.

    Frequencies 2π/P apart repeat the correlation every P cells. A wide Gaussian needs a long period
    but holds only low frequencies, so P(ω) = extent + margin/√(knee² + ω²) serves all widths, and the
    number of frequencies grows with the logarithm of the range.
    """

    scale: float  # ranges per cell
    extent: float  # cells that the lags cover; 0 for an axis with no lags
    margin: float  # above the knee, the period exceeds the extent by margin/ω
    knee: float  # the frequency below which the period levels off
    highest: float  # the highest frequency, in radians per cell
    folded: bool  # lags are whole cells, so frequencies above π fold back

    @classmethod
    def of(
        cls, mixture: Mixture, scale: float, longest_lag: float, whole_lags: bool, tolerance: float
    ) -> Quadrature:
        """The rule that serves every Gaussian of `mixture` out to `longest_lag` cells."""
        if longest_lag == 0:
            return cls(scale=0.0, extent=0.0, margin=0.0, knee=1.0, highest=0.0, folded=False)
        deviations = math.sqrt(2 * math.log(_NEGLIGIBLE_DIVISOR / tolerance))
        # The standard deviations of the spectra of the widest and the narrowest Gaussian.
        least_bandwidth, most_bandwidth = scale * np.sqrt(2 * mixture.rates[[0, -1]])
        margin = _PERIOD_SHARE * deviations**2
        reach = deviations / least_bandwidth  # cells
        if mixture.core:
            margin *= _SPHERICAL_MARGIN_FACTOR
            reach = _SPHERICAL_REACH / scale
        highest = deviations * most_bandwidth
        folded = whole_lags and highest > np.pi
        if folded:
            highest = np.pi
        knee = margin / reach  # so that P(0) = extent + reach
        return cls(scale, longest_lag + 1, margin, knee, highest, folded)

    @property
    def count(self) -> int:
        """About how many positive frequencies there are: ∫ P(ω) dω / 2π."""
        integral = self.extent * self.highest + self.margin * math.asinh(self.highest / self.knee)
        return max(1, math.ceil(integral / (2 * np.pi)))

    def frequencies_and_weights(self, rates: Array) -> tuple[Array, Array]:
        """Positive frequencies ω, and for each rate weights with exp(-rate·(scale·h)²) = Σ weight·cos(ωh)."""
        if self.extent == 0:
            return np.zeros(1), np.ones((rates.size, 1))
        frequencies, step = self._midpoints()
        density = self._spectral_density(rates[:, None] * self.scale**2, frequencies)
        # A frequency stands for a band of width step/P, and for the same band below zero.
        return frequencies, 2 * density * step / self._period(frequencies)

    def _period(self, frequency: Array) -> Array:
        """P(ω). For a folded spectrum the chord 2·sin(ω/2) replaces ω, so that P is smooth across π."""
        chord = 2 * np.sin(frequency / 2) if self.folded else frequency
        return np.asarray(self.extent + self.margin / np.hypot(self.knee, chord))

    def _midpoints(self) -> tuple[Array, float]:
        """The frequencies midway along equal steps of ∫ P(ω) dω, and that step, which is 2π at most."""
        table = self.knee * np.sinh(np.linspace(0, math.asinh(self.highest / self.knee), _INTEGRATION_POINTS))
        period = self._period(table)
        integral = np.append(0, np.cumsum(np.diff(table) * (period[1:] + period[:-1]) / 2))
        count = max(2, math.ceil(integral[-1] / (2 * np.pi)))
        step = integral[-1] / count
        return np.interp((np.arange(count) + 0.5) * step, integral, table), step

    def _spectral_density(self, rate: Array, frequencies: Array) -> Array:
        """The spectrum of exp(-rate·h²), with h in cells, for a column of rates."""
        folds = _FOLDS if self.folded else [0]
        gaussians = sum(np.exp(-((frequencies + 2 * np.pi * fold) ** 2) / (4 * rate)) for fold in folds)
        over_folds = np.asarray(gaussians / np.sqrt(4 * np.pi * rate))
        if not self.folded:
            return over_folds
        cosines = sum(np.exp(-rate * lag * lag) * np.cos(frequencies * lag) for lag in _SERIES_LAGS)
        over_lags = (1 + 2 * cosines) / (2 * np.pi)
        return np.where(rate > _NARROW_RATE, over_lags, over_folds)
