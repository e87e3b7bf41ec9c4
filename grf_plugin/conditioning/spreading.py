"""Σ weight·correlation(cell - datum) in every cell, by FFT convolution."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from grf_plugin.model.covariance import Covariance, three_axes
from grf_plugin.numerics.arrays import Array, Window
from grf_plugin.numerics.fourier import backend, fast_size
from grf_plugin.numerics.spectra import half_shape, synthesize
from grf_plugin.numerics.threads import blocks, parallel

_KEPT_BYTES = 1e9  # a kernel up to this size is kept for the next realization
_FLOAT32_WEIGHTS = 1000  # up to this norm of the weights, float32 rounds the field by under 1e-4
_TAIL_LEVEL = 1e-5  # the correlation is cut off at this level, or lower if the weights are large,
_TAIL_ERROR = 1e-3  # so that the cut changes the field by no more than about this
_WORK_COPIES = 2.5  # of the padded lattice that a convolution holds: kernel, spectrum and blocks
_THINNEST_SLAB = 4  # layers; thinner slabs would mostly transform padding


class Spreader:
    """Leaves out the nugget, which acts only in the data's own cells."""

    def __init__(self, covariance: Covariance, cells: Array, weight_norm: float, threads: int) -> None:
        """Rounding and the cut-off tail both act in proportion to `weight_norm`, the weights' expected size."""
        self.axes, self.threads = three_axes(covariance.shape), threads
        self.covariance = replace(covariance, nugget=0.0).arranged(self.axes)
        self.cells = np.column_stack(
            [0 * cells[:, 0] if axis is None else cells[:, axis] for axis in self.axes]
        )
        self.dtype: np.dtype[np.floating] = np.dtype(
            "float32" if weight_norm < _FLOAT32_WEIGHTS else "float64"
        )
        reach = np.full(3, np.inf)
        if weight_norm < np.inf:
            reach = covariance.reach(min(_TAIL_LEVEL, _TAIL_ERROR / (1 + weight_norm)))
        self.reach = np.array(
            [0 if axis is None else int(min(reach[axis], covariance.shape[axis])) for axis in self.axes]
        )
        self._kept: dict[tuple[range, ...], Array] = {}

    def add(self, weights: Array, values: Array, window: Window, budget: float) -> None:
        """Where all at once would exceed `budget` bytes, cells and data are taken in slabs of the last axis."""
        if not self.covariance.terms or math.prod(self.covariance.shape) == 1:
            return
        out = values[*(slice(None) if axis in self.axes else 0 for axis in range(3))]
        out = out[*(None if axis is None else slice(None) for axis in self.axes)]
        start = np.array([0 if axis is None else window[axis].start for axis in self.axes])
        is_whole = out.size == math.prod(self.covariance.shape)
        layers, thickness = self.cells[:, 2], self._slab_thickness(out.shape, budget)
        for block in blocks(out.shape[2], 1, thickness):
            first, last = start[2] + block.start, start[2] + block.stop - 1
            near = (layers >= first - self.reach[2]) & (layers <= last + self.reach[2])
            slab = (layers - layers[near].min(initial=layers.max())) // thickness
            for number in np.unique(slab[near]):
                chosen = near & (slab == number)
                cells = self.cells[chosen] - start - (0, 0, block.start)
                self._convolve(cells, weights[chosen], out[:, :, block], keep=is_whole and chosen.all())

    def _slab_thickness(self, shape: tuple[int, ...], budget: float) -> int:
        layer_bytes = _WORK_COPIES * self.dtype.itemsize * np.prod(shape[:2] + self.reach[:2])
        if layer_bytes * (self.covariance.shape[2] + self.reach[2]) <= budget:
            return self.covariance.shape[2]
        return max(_THINNEST_SLAB, int(budget / layer_bytes / 2))  # a slab of cells and one of data

    def _convolve(self, cells: Array, weights: Array, out: Array, keep: bool) -> None:
        fft, shape = backend(), np.array(out.shape)
        least, most = -cells.max(axis=0), shape - 1 - cells.min(axis=0)  # the lags that occur
        low, high = np.maximum(least, -self.reach), np.minimum(most, self.reach)
        # The period keeps every lag that occurs clear of the kernel's periodic copies.
        size = [fast_size(int(count)) for count in np.max([most - low + 1, high - least + 1, shape], axis=0)]
        size[2] = 2 * fast_size(-(-size[2] // 2))
        lags = tuple(map(range, low, high + 1))
        kernel = self._kept.get(lags)
        if kernel is None:
            kernel = self._kernel(lags, size)
            self._kept = {lags: kernel} if keep and kernel.nbytes < _KEPT_BYTES else {}

        # Few cells hold data, so the first axis is transformed by a plain sum, and the last only in their rows.
        i, j, k = (cells % size).T
        order = np.lexsort((k, j))
        i, j, k, weights = i[order], j[order], k[order], (weights[order] / math.prod(size)).astype(self.dtype)
        starts = np.flatnonzero(np.diff(j * size[2] + k, prepend=-1))
        rows, row_of = np.unique(j[starts], return_inverse=True)
        roots = np.exp(-2j * np.pi * np.arange(size[0]) / size[0]).astype(kernel.dtype)

        def source(block: slice) -> Array:
            count = block.stop - block.start
            phased = roots[np.outer(i, np.arange(block.start, block.stop)) % size[0]] * weights[:, None]
            lines = np.zeros((size[2], rows.size, count), kernel.dtype)
            lines[k[starts], row_of] = np.add.reduceat(phased, starts)
            lines = fft.down_columns(lines.reshape(size[2], -1), inverse=False).reshape(lines.shape)
            planes = np.zeros((count, *kernel.shape[1:]), kernel.dtype)
            planes[:, rows] = lines[: kernel.shape[2]].T
            planes = fft.down_columns(planes, inverse=False)
            planes *= kernel[block]
            return planes

        synthesize(
            source, size, [slice(count) for count in out.shape], out, self.threads, add=True, dtype=self.dtype
        )

    def _kernel(self, lags: tuple[range, ...], size: list[int]) -> Array:
        fft, (rows, middle, half) = backend(), half_shape(size)
        spectrum = np.zeros((rows, middle, half), np.result_type(self.dtype, np.complex64))
        columns = spectrum.reshape(rows, -1)
        i, j, k = (np.arange(axis.start, axis.stop) for axis in lags)

        def planes(block: slice) -> None:
            values = np.zeros((block.stop - block.start, middle, size[2]), self.dtype)
            values[:, j[:, None] % middle, k % size[2]] = self.covariance.correlation(
                i[block, None, None], j[:, None], k
            )
            along_last = fft.forward_real(values.reshape(-1, size[2])).reshape(-1, middle, half)
            spectrum[i[block] % rows] = fft.down_columns(along_last, inverse=False)

        def along_first(block: slice) -> None:
            columns[:, block] = fft.down_columns(columns[:, block], inverse=False)

        parallel(planes, blocks(i.size, middle * half), self.threads)
        parallel(along_first, blocks(columns.shape[1], min(rows, 2048)), self.threads)
        return spectrum
