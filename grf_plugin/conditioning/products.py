"""The data's covariance matrix times a vector, by FFT on the box that holds the data."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from grf_plugin.model.covariance import Covariance, three_axes
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.fourier import backend, fast_size
from grf_plugin.numerics.spectra import even_spectrum, half_shape, synthesize
from grf_plugin.numerics.threads import blocks, parallel

_FLOAT32_NOISE = 1e-7  # of a transform, relative to its input's root mean square


def padded_box(covariance: Covariance, nodes: Array, level: float) -> tuple[Array, Array]:
    """The nodes' extent, and the longest lags in it at which the correlation is above `level`."""
    extent = np.ptp(nodes, axis=0) + 1
    return extent, np.minimum(covariance.reach(level), extent - 1).astype(int)


class Product:
    """Correlations below `level` count as 0. `rounding` is float32's error in a result, for weights of norm 1."""

    def __init__(self, covariance: Covariance, nodes: Array, level: float, threads: int) -> None:
        extent, reach = padded_box(covariance, nodes, level)
        axes = three_axes(tuple(extent))
        covariance = replace(covariance, shape=tuple(map(int, extent))).arranged(axes)
        self._shape, self._threads = covariance.shape, threads
        self._flat = np.ravel_multi_index(tuple((nodes - nodes.min(axis=0)).T), extent)
        lags = [0 if axis is None else int(reach[axis]) for axis in axes]
        self._size = [fast_size(count + lag) for count, lag in zip(self._shape, lags, strict=True)]
        self._size[2] = 2 * fast_size(-(-self._size[2] // 2))
        self._spectrum = np.empty(half_shape(self._size))
        columns, count = self._spectrum.reshape(self._size[0], -1), math.prod(self._size)

        def store(block: slice, values: Array) -> None:
            columns[:, block] = values / count

        support = [range(-lag, lag + 1) for lag in lags]
        even_spectrum(covariance.correlation, support, self._size, store, threads)
        self.rounding = _FLOAT32_NOISE * math.sqrt(2 * np.einsum("ij,ij", columns, columns))

    def __call__(self, weights: Array, dtype: str) -> Array:
        fft, (rows, middle, half) = backend(), half_shape(self._size)
        box = np.zeros(self._shape, dtype)
        np.add.at(box.reshape(-1), self._flat, weights.astype(dtype))
        work = np.zeros((rows, self._shape[1], half), np.result_type(dtype, np.complex64))
        columns = work.reshape(rows, -1)

        def along_last(block: slice) -> None:
            lines = np.zeros((*box[block].shape[:2], self._size[2]), dtype)
            lines[:, :, : self._shape[2]] = box[block]
            work[block] = fft.forward_real(lines.reshape(-1, self._size[2])).reshape(work[block].shape)

        def along_first(block: slice) -> None:
            columns[:, block] = fft.down_columns(columns[:, block], inverse=False)

        def filtered(block: slice) -> Array:
            planes = np.zeros((block.stop - block.start, middle, half), work.dtype)
            planes[:, : self._shape[1]] = work[block]
            planes = fft.down_columns(planes, inverse=False)
            planes *= self._spectrum[block].astype(dtype, copy=False)
            return planes

        parallel(along_last, blocks(self._shape[0], self._shape[1] * half), self._threads)
        parallel(along_first, blocks(columns.shape[1], rows), self._threads)
        synthesize(filtered, self._size, [slice(count) for count in self._shape], box, self._threads)
        return np.asarray(box.reshape(-1)[self._flat], float)
