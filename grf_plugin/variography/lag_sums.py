"""Sums of squared differences at every lag, by FFTs with a mask."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.fourier import backend, fast_size
from grf_plugin.numerics.memory import require_memory
from grf_plugin.numerics.threads import blocks, parallel, thread_count


class LagSums:
    """Adds up Σ (z(x+h) - z(x))² and the number of pairs over fields, for lags up to `reach` cells.

    With m the mask and z zero outside it, the sum is m⋆z² + z²⋆m - 2·z⋆z, and the count m⋆m.
    """

    def __init__(self, shape: Sequence[int], reach: Sequence[int]) -> None:
        self.reach = [min(cells, count - 1) for cells, count in zip(reach, shape, strict=True)]
        self._axes = [axis for axis, cells in enumerate(self.reach) if cells] or [0]
        self._size = [2 * fast_size(-(-(shape[axis] + self.reach[axis]) // 2)) for axis in self._axes]
        require_memory(50 * math.prod(self._size), "the variogram at all these lags", "Give a max_distance")
        self._spectra = np.zeros((2, *self._size[:-1], self._size[-1] // 2 + 1))

    def _transform(self, values: Array, threads: int) -> Array:
        if len(self._size) > 1:
            import scipy.fft

            # One axis at a time, so that lines which are all padding are never transformed.
            spectrum: Array = scipy.fft.rfft(values, self._size[-1], workers=threads)
            for axis, size in reversed(list(enumerate(self._size[:-1], 1))):
                spectrum = scipy.fft.fft(spectrum, size, axis, overwrite_x=True, workers=threads)
            return spectrum
        padded = np.zeros((len(values), self._size[0]))
        padded[:, : values.shape[1]] = values
        return backend().forward_real(padded)

    def add(self, field: Array) -> None:
        """Add the pairs of one field, in which NaN marks the cells to leave out."""
        lines = np.moveaxis(field, self._axes, range(-len(self._axes), 0))
        lines = lines if lines.ndim > len(self._axes) else lines[None]
        runs, threads = blocks(len(lines), lines[0].size, 1 << 16), thread_count()
        inner = threads if len(runs) < threads else 1
        partial: dict[int, Array] = {}
        level = next((float(np.nanmean(lines[run])) for run in runs if not np.isnan(lines[run]).all()), 0.0)

        def add_run(run: slice) -> Array:
            z = np.subtract(lines[run], level, dtype=float).reshape(-1, *lines.shape[-len(self._axes) :])
            if np.isnan(z.min()):
                mask = ~np.isnan(z)
                z[~mask] = 0
                m, squares, copies = self._transform(mask, inner), self._transform(z * z, inner), 1
            else:  # every line has the same mask
                m = self._transform(np.ones((1, *z.shape[1:])), inner)
                squares, copies = self._transform(np.einsum("n...,n...->...", z, z)[None], inner), len(z)
            spectrum = self._transform(z, inner)
            return np.array([2 * (_dot(m, squares) - _dot(spectrum, spectrum)), copies * _dot(m, m)])

        def add_share(share: int) -> None:
            partial[share] = functools.reduce(np.add, map(add_run, runs[share::threads]))

        parallel(add_share, range(min(threads, len(runs))), threads)
        for share in range(min(threads, len(runs))):
            self._spectra += partial.pop(share)

    def at(self, lags: Sequence[Array]) -> tuple[Array, Array]:
        """The semivariance, NaN without pairs, and the pair count. `lags` has one array for each axis."""
        where = tuple(lags[axis] % size for axis, size in zip(self._axes, self._size, strict=True))
        sums, counts = (self._inverse(spectrum)[where] for spectrum in self._spectra)
        counts = np.rint(counts, out=counts).astype(np.int64)
        np.maximum(sums, 0, out=sums)
        sums[counts == 0] = np.nan
        sums /= counts
        sums /= 2
        return sums, counts

    def _inverse(self, spectrum: Array) -> Array:
        if spectrum.ndim == 1:
            return np.fft.irfft(spectrum, self._size[0])
        import scipy.fft

        return np.asarray(scipy.fft.irfftn(spectrum, self._size, workers=thread_count()))


def _dot(a: Array, b: Array) -> Array:
    """The real part of Σ conj(a)·b over the first axis."""
    if len(a) == 1:
        return np.asarray(a.real[0] * b.real[0] + a.imag[0] * b.imag[0])
    products = np.einsum("n...,n...->...", *(np.ascontiguousarray(x).view(float) for x in (a, b)))
    return np.asarray(products[..., ::2] + products[..., 1::2])
