"""Σ weight·correlation(cell - datum) in every cell or at the data: by FFT, or from a few wells by plain sums."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from grf_plugin.model.covariance import Covariance, three_axes
from grf_plugin.numerics.arrays import Array, Window
from grf_plugin.numerics.fourier import backend, fast_size
from grf_plugin.numerics.spectra import even_spectrum, half_shape, synthesize
from grf_plugin.numerics.threads import blocks, one_blas_thread, parallel

_FLOAT32_NOISE = 1e-7  # of a transform, relative to its input's root mean square
_KEPT_BYTES = 1e9  # a kernel up to this size is kept for the next realization
_FLOAT32_WEIGHTS = 1000  # up to this norm of the weights, float32 rounds the field by under 1e-4
_TAIL_LEVEL = 1e-5  # the correlation is cut off at this level, or lower if the weights are large,
_TAIL_ERROR = 1e-3  # so that the cut changes the field by no more than about this
_WORK_COPIES = 2.5  # of the padded lattice that a convolution holds: kernel, spectrum and blocks
_THINNEST_SLAB = 4  # layers; thinner slabs would mostly transform padding
_LARGEST_STENCIL = 1 << 21  # lags; plain sums hold the correlation at all of them
# Estimated nanoseconds on one core. They choose between two ways that give the same values.
_NODE_COST = 8.0  # of a convolution, for each node of the padded lattice
_COLUMN_COST = 20_000.0  # of plain sums, for each column with data,
_CELL_COST, _LAG_COST = 0.6, 0.04  # for each cell that it reaches, and for each vertical lag to that cell


class Convolver:
    """Adds the correlation around weighted data to a field, without the nugget, which acts in their cells alone."""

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
        """Add to `values`, which covers `window`. Beyond `budget` bytes, cells and data are taken in slabs."""
        if not self.covariance.terms or math.prod(self.covariance.shape) == 1:
            return
        out = values[*(slice(None) if axis in self.axes else 0 for axis in range(3))]
        out = out[*(None if axis is None else slice(None) for axis in self.axes)]
        start = np.array([0 if axis is None else window[axis].start for axis in self.axes])
        if self._sums_are_cheaper(out.shape, budget):
            self._sum_columns(weights, out, start)
            return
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

    @functools.cached_property
    def _columns(self) -> tuple[Array, Array]:
        """The (i, j) that hold data, and which of them each datum is in."""
        row = self.covariance.shape[1]
        numbers, column_of = np.unique(self.cells[:, 0] * row + self.cells[:, 1], return_inverse=True)
        return np.column_stack(np.divmod(numbers, row)), column_of

    def _sums_are_cheaper(self, shape: tuple[int, ...], budget: float) -> bool:
        lags, columns = 2.0 * self.reach + 1, len(self._columns[0])
        held = lags.prod() + lags[:2].prod() * shape[2] + columns * (shape[2] + lags[2]) + lags[2] * shape[2]
        if lags.prod() > _LARGEST_STENCIL or _WORK_COPIES * self.dtype.itemsize * held > budget:
            return False
        reached = min(lags[0], shape[0]) * lags[1] * shape[2]
        sums = columns * (_COLUMN_COST + reached * (_CELL_COST + _LAG_COST * lags[2]))
        return bool(sums < _NODE_COST * np.prod(shape + self.reach, dtype=float))

    @functools.cached_property
    def _stencil(self) -> Array:
        """The correlation at all lags within reach. The vertical lag falls along the last axis."""
        i, j, k = (np.arange(-reach, reach + 1) for reach in self.reach)
        stencil = np.empty((i.size, j.size, k.size), self.dtype)
        for rows in blocks(i.size, j.size * k.size):
            stencil[rows] = self.covariance.correlation(i[rows, None, None], j[:, None], -k)
        return stencil

    def _sum_columns(self, weights: Array, out: Array, start: Array) -> None:
        """Around a column, the field is one matrix product: the stencil times its weights at each vertical lag."""
        (columns, column_of), (_, width, height) = self._columns, self._stencil.shape
        logs = np.zeros((len(columns), out.shape[2] + height - 1), self.dtype)
        layers = self.cells[:, 2] - start[2] + self.reach[2]
        near = (layers >= 0) & (layers < logs.shape[1])
        np.add.at(logs, (column_of[near], layers[near]), weights[near].astype(self.dtype))
        shifted = np.lib.stride_tricks.sliding_window_view(logs, out.shape[2], axis=1)
        corners = columns - start[:2] - self.reach[:2]
        lows, highs = np.maximum(corners, 0), np.minimum(corners + self._stencil.shape[:2], out.shape[:2])
        chosen = np.flatnonzero((lows < highs).all(axis=1) & logs.any(axis=1))
        bounds = np.hstack([corners, lows, highs])[chosen].tolist()
        with one_blas_thread():
            for column, (i, j, first_i, first_j, stop_i, stop_j) in zip(chosen, bounds, strict=True):
                stencil = self._stencil[first_i - i : stop_i - i].reshape(-1, height)
                around = (stencil @ shifted[column].copy()).reshape(-1, width, out.shape[2])
                out[first_i:stop_i, first_j:stop_j] += around[:, first_j - j : stop_j - j]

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
        size = _period(np.max([most - low + 1, high - least + 1, shape], axis=0))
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
            return lines[: kernel.shape[2]].T

        _multiply_and_invert(source, rows, kernel, size, out, self.threads, self.dtype, add=True)

    def _kernel(self, lags: tuple[range, ...], size: list[int]) -> Array:
        fft, (rows, middle, half) = backend(), half_shape(size)
        spectrum = np.zeros((rows, middle, half), np.result_type(self.dtype, np.complex64))
        i, j, k = (np.arange(axis.start, axis.stop) for axis in lags)

        def planes(block: slice) -> None:
            values = np.zeros((block.stop - block.start, middle, size[2]), self.dtype)
            values[:, j[:, None] % middle, k % size[2]] = self.covariance.correlation(
                i[block, None, None], j[:, None], k
            )
            along_last = fft.forward_real(values.reshape(-1, size[2])).reshape(-1, middle, half)
            spectrum[i[block] % rows] = fft.down_columns(along_last, inverse=False)

        parallel(planes, blocks(i.size, middle * half), self.threads)
        _transform_first_axis(spectrum, min(rows, 2048), self.threads)
        return spectrum


def padded_box(covariance: Covariance, nodes: Array, level: float) -> tuple[Array, Array]:
    """The nodes' extent, and the longest lags in it at which the correlation is above `level`."""
    extent = np.ptp(nodes, axis=0) + 1
    return extent, np.minimum(covariance.reach(level), extent - 1).astype(int)


class Product:
    """The covariance matrix of many data times their weights, on the box that holds them.

    Correlations below `level` count as 0. `rounding` is float32's error in a result, for weights of norm 1.
    """

    def __init__(self, covariance: Covariance, nodes: Array, level: float, threads: int) -> None:
        extent, reach = padded_box(covariance, nodes, level)
        axes = three_axes(tuple(extent))
        covariance = replace(covariance, shape=tuple(map(int, extent))).arranged(axes)
        self._shape, self._threads = covariance.shape, threads
        self._flat = np.ravel_multi_index(tuple((nodes - nodes.min(axis=0)).T), extent)
        lags = [0 if axis is None else int(reach[axis]) for axis in axes]
        self._size = _period(np.add(self._shape, lags))
        self._spectrum = np.empty(half_shape(self._size))  # real, as the lags reach equally far both ways
        columns, count = self._spectrum.reshape(self._size[0], -1), math.prod(self._size)

        def store(block: slice, values: Array) -> None:
            columns[:, block] = values / count

        even_spectrum(
            covariance.correlation, [range(-lag, lag + 1) for lag in lags], self._size, store, threads
        )
        self.rounding = _FLOAT32_NOISE * math.sqrt(2 * np.einsum("ij,ij", columns, columns))

    def __call__(self, weights: Array, dtype: str) -> Array:
        (rows, _, half), box = half_shape(self._size), np.zeros(self._shape, dtype)
        np.add.at(box.reshape(-1), self._flat, weights.astype(dtype))
        work = np.zeros((rows, self._shape[1], half), np.result_type(dtype, np.complex64))

        def along_last(block: slice) -> None:
            lines = np.zeros((*box[block].shape[:2], self._size[2]), dtype)
            lines[:, :, : self._shape[2]] = box[block]
            work[block] = backend().forward_real(lines.reshape(-1, self._size[2])).reshape(work[block].shape)

        parallel(along_last, blocks(self._shape[0], self._shape[1] * half), self._threads)
        _transform_first_axis(work, rows, self._threads)
        used = slice(self._shape[1])
        _multiply_and_invert(
            work.__getitem__, used, self._spectrum, self._size, box, self._threads, box.dtype
        )
        return np.asarray(box.reshape(-1)[self._flat], float)


def _period(least: Iterable[int]) -> list[int]:
    """A periodic lattice of at least this size whose transforms are fast. The last axis is even."""
    ni, nj, nk = (fast_size(int(count)) for count in least)
    return [ni, nj, 2 * fast_size(-(-nk // 2))]


def _transform_first_axis(spectrum: Array, column_size: int, threads: int) -> None:
    columns = spectrum.reshape(len(spectrum), -1)

    def transform(block: slice) -> None:
        columns[:, block] = backend().down_columns(columns[:, block], inverse=False)

    parallel(transform, blocks(columns.shape[1], column_size), threads)


def _multiply_and_invert(
    weights: Callable[[slice], Array],
    rows: Array | slice,
    kernel: Array,
    size: list[int],
    out: Array,
    threads: int,
    dtype: np.dtype[np.floating],
    add: bool = False,
) -> None:
    """The convolution into `out`. `weights` gives planes of the weights' spectrum along the first and last axes.

    Along the middle axis they are yet to be transformed, and only these `rows` hold any.
    """

    def product(block: slice) -> Array:
        planes = np.zeros((block.stop - block.start, *kernel.shape[1:]), np.result_type(dtype, np.complex64))
        planes[:, rows] = weights(block)
        planes = backend().down_columns(planes, inverse=False)
        planes *= kernel[block] if np.iscomplexobj(kernel) else kernel[block].astype(dtype, copy=False)
        return planes

    synthesize(product, size, [slice(count) for count in out.shape], out, threads, add=add, dtype=dtype)
