"""A short cut for smooth fields: only the low frequencies, from only the low degrees of the noise."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.cell_noise import Coefficients, NoiseAxis, polynomials
from grf_plugin.numerics.threads import blocks, parallel
from grf_plugin.simulators.fft.circulant import Circulant, conjugate_counts
from grf_plugin.simulators.fft.embedding import LAST
from grf_plugin.simulators.fft.kernel_filter import real_noise_gain
from grf_plugin.simulators.fft.padding import ONE_CELL_TOLERANCE

_DROPPED_SHARE = 0.05  # of the tolerance, as variance that the frequencies dropped on one axis may hold
_ROUGHNESS_SHARE = 0.25  # of ONE_CELL_TOLERANCE, likewise
_PATTERN_LOSS = 5e-4  # of correlation with the whole noise's field, from dropping degrees on one axis
_LEAST_SINGULAR_VALUE = 0.05  # below it, the degrees kept hardly tell some frequencies apart

# Beyond these, matrix products are no faster than FFTs.
_MOST_FREQUENCIES = 160  # along one axis
_MOST_ENTRIES = 2e6  # in one axis's matrix
_LARGEST_SHARE = 0.25  # of all frequencies

_CELLS_FOR_THREADS = 1e6  # fewer take about a millisecond, which waking a thread can cost too


@dataclass(frozen=True, eq=False)
class _AxisBand:
    """The low frequencies kept along one axis, with the matrices that stand in for its Fourier transforms."""

    frequencies: Array  # whole cycles in a period
    addresses: Array  # of the noise's coefficients
    analysis: Array  # takes those coefficients to the noise's spectrum
    synthesis: Array  # takes a spectrum to the cells


class LowBand:
    """Draws a smooth field from its low frequencies alone, by matrix products.

    The field is that of `filter_spectrum`, to a correlation of 0.999 or so. Making one cuts the circulant's
    filter to the band.
    """

    def __init__(self, circulant: Circulant, window: Sequence[NoiseAxis], frequencies: list[Array]) -> None:
        self._dtype = circulant.filter.dtype.name
        shape = circulant.design.covariance.shape
        self._threads = circulant.threads if math.prod(shape) > _CELLS_FOR_THREADS else 1
        self._bands = [
            _axis_band(axis, frequencies[axis.axis], circulant.marginals[axis.axis], count, self._dtype)
            for axis, count in zip(window, shape, strict=True)
        ]
        kept = [band.frequencies for band in self._bands]
        circulant.keep_only(kept)
        gain = real_noise_gain(circulant) * conjugate_counts(window[LAST].period)
        self._filter = (circulant.filter[np.ix_(*kept)] * gain[kept[LAST]]).astype(self._dtype)

    @classmethod
    def if_cheaper(
        cls, circulant: Circulant, window: Sequence[NoiseAxis], tolerance: float
    ) -> LowBand | None:
        """The short cut for this filter, or None if it needs so many frequencies that FFTs are as fast."""
        frequencies = [_frequencies_needed(circulant.marginals[a.axis], a.period, tolerance) for a in window]
        counts = [along.size for along in frequencies]
        entries = max(count * axis.period for count, axis in zip(counts, window, strict=True))
        if max(counts) > _MOST_FREQUENCIES or entries > _MOST_ENTRIES:
            return None
        if math.prod(counts) > _LARGEST_SHARE * circulant.design.cells:
            return None
        return cls(circulant, window, frequencies)

    def draw(self, seed: int, out: Array) -> None:
        """Write one realization to `out`."""
        first, middle, last = self._bands
        coefficients = Coefficients(seed, [band.addresses for band in self._bands], self._dtype)
        complex_type = first.analysis.dtype
        planes = np.empty((first.addresses.size, *self._filter.shape[1:]), complex_type)
        # Real and imaginary parts side by side make the products along the last axis real ones.
        last_analysis = np.ascontiguousarray(last.analysis.T).view(self._dtype)
        last_synthesis = np.ascontiguousarray(last.synthesis[: out.shape[LAST]].conj().view(self._dtype).T)

        def analyse(rows: slice) -> None:
            planes[rows] = middle.analysis @ (coefficients[rows] @ last_analysis).view(complex_type)

        parallel(analyse, coefficients.runs(), self._threads)
        noise = first.analysis @ planes.reshape(len(planes), -1)
        spectrum = noise * self._filter.reshape(noise.shape)
        by_row = (first.synthesis @ spectrum).reshape(-1, *self._filter.shape[1:])

        def synthesize(rows: slice) -> None:
            np.matmul((middle.synthesis @ by_row[rows]).view(self._dtype), last_synthesis, out=out[rows])

        parallel(synthesize, blocks(len(out), out[0].size), self._threads)


def _frequencies_needed(power: Array, period: int, tolerance: float) -> Array:
    """The lowest frequencies, of both signs, that hold nearly all the variance and the roughness."""
    cycles = np.minimum(np.arange(power.size), period - np.arange(power.size))
    variance = np.bincount(cycles, power)
    roughness = variance * np.sin(np.pi * np.arange(variance.size) / period) ** 2

    def highest_needed(amount: Array, dropped_share: float) -> int:
        return int(np.searchsorted(np.cumsum(amount), (1 - dropped_share) * amount.sum()))

    for_variance = highest_needed(variance, _DROPPED_SHARE * tolerance)
    highest = max(for_variance, highest_needed(roughness, _ROUGHNESS_SHARE * ONE_CELL_TOLERANCE))
    return np.flatnonzero(np.minimum(np.arange(period), period - np.arange(period)) <= highest)


def _axis_band(axis: NoiseAxis, frequencies: Array, power: Array, count: int, dtype: str) -> _AxisBand:
    """The matrices for the fewest degrees that follow the noise at these frequencies."""
    length = axis.block_length
    waves = np.exp(-2j * np.pi / axis.period * np.outer(frequencies, np.arange(axis.period)))
    covered = np.zeros((frequencies.size, len(axis.covering_blocks) * length), complex)
    covered[:, axis.nodes] = waves / math.sqrt(axis.period)
    by_degree = covered.reshape(frequencies.size, -1, length) @ polynomials(length, "float64")
    stored = frequencies < power.size  # the last axis stores no negative frequencies
    at_cells = waves[:, axis.before : axis.before + count]
    if axis.axis == LAST:
        power = power / conjugate_counts(axis.period)
    weights = power[np.minimum(frequencies, axis.period - frequencies)]
    kernels = np.sqrt(weights / weights.sum())[:, None] * at_cells  # the spectrum of each cell's kernel

    step = 2 if axis.axis == LAST else 1  # the noise comes in pairs along that axis
    for degrees in range(step, length + 1, step):
        rows = by_degree[:, :, :degrees].reshape(frequencies.size, -1)
        squares, vectors = np.linalg.eigh(rows @ rows.conj().T)  # of the singular values; 1 with all degrees
        if squares[0] < _LEAST_SINGULAR_VALUE**2:
            continue
        correlation = np.sqrt(squares) @ np.square(np.abs(vectors.conj().T @ kernels)).mean(axis=1)
        if correlation >= 1 - _PATTERN_LOSS:
            break
    # The nearest orthonormal rows: the spectrum is then exactly white, whatever was dropped.
    analysis = (vectors * np.sqrt(axis.period / squares)) @ vectors.conj().T @ rows
    synthesis = at_cells[stored].conj().T
    complex_type = np.result_type(dtype, np.complex64)
    return _AxisBand(
        frequencies[stored],
        axis.addresses(degrees),
        np.ascontiguousarray(analysis[stored], complex_type),
        np.ascontiguousarray(synthesis, complex_type),
    )
