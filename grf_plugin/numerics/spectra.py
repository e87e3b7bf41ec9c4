"""Three-axis real transforms, one axis at a time.

Each step works on blocks that fit in cache and drops the padding at once. No single library
call sees more than a block, so none meets a 32-bit size limit.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.fourier import backend
from grf_plugin.numerics.threads import blocks, parallel

LEAST_POWER = 1e-30  # spectra are clipped here and not at 0, clear of float32's slow subnormal numbers

# Longer columns count as this long when blocks are sized, so that a block stays many columns wide.
_LONG_COLUMN = 2048


def half_shape(size: Sequence[int]) -> tuple[int, int, int]:
    """The shape of the spectrum of a real array."""
    return size[0], size[1], size[2] // 2 + 1


def synthesize(
    source: Callable[[slice], Array],
    size: Sequence[int],
    keep: Sequence[slice | Array],
    out: Array,
    threads: int,
    *,
    add: bool = False,
    basis: Array | None = None,
    dtype: np.dtype[np.floating] | None = None,
) -> None:
    """Transform a half spectrum to space, and put the cells `keep` of each axis in `out`.

    `source(rows)` returns a fresh complex block of the spectrum. A `basis` matrix takes the place
    of the Fourier transform along the middle axis. The work is done in `dtype`, by default that of `out`.
    """
    fft = backend()
    rows, middle, half = half_shape(size)
    height = max(rows, out.shape[0])  # lags of both signs can outnumber the period
    work = np.empty((height, out.shape[1], half), np.result_type(dtype or out.dtype, np.complex64))
    columns = work.reshape(height, -1)

    def along_middle(block: slice) -> None:
        values = source(block)
        if basis is None:
            fft.down_columns(values, out=work[block], keep=keep[1])
        else:  # the basis is real, so it acts on real and imaginary parts alike
            np.matmul(basis.astype(out.dtype), values.view(out.dtype), out=work[block].view(out.dtype))

    def along_first(block: slice) -> None:
        columns[: out.shape[0], block] = fft.down_columns(columns[:rows, block])[keep[0]]

    def along_last(block: slice) -> None:
        values = fft.inverse_real(work[block].reshape(-1, half), size[2])
        values = values.reshape(-1, out.shape[1], size[2])[:, :, keep[2]]
        if add:
            out[block] += values
        else:
            out[block] = values

    parallel(along_middle, blocks(rows, middle * half), threads)
    if height > 1:
        parallel(along_first, blocks(columns.shape[1], min(rows, _LONG_COLUMN)), threads)
    parallel(along_last, blocks(out.shape[0], out.shape[1] * half), threads)


def even_spectrum(
    function: Callable[[Array, Array, Array], Array],
    support: Sequence[range],
    size: Sequence[int],
    store: Callable[[slice, Array], None],
    threads: int,
    *,
    transform_middle: bool = True,
) -> None:
    """The real spectrum, in float64, of an even function of lags wrapped onto the period `size`.

    The function counts as zero outside `support`. `store(columns, values)` receives blocks of the
    spectrum flattened to (first axis, the other two). Evenness halves the work: only the first half
    of the first axis is evaluated. Without `transform_middle`, the function already gives
    a spectrum along the middle axis.
    """
    fft = backend()
    rows, middle, half = half_shape(size)
    planes = min(rows // 2, support[0][-1]) + 1
    work = np.empty((planes, middle, half), complex)
    columns = work.reshape(planes, -1)
    middle_runs = _wrapped_runs(support[1], size[1], slice(0, size[1]))
    last_runs = _wrapped_runs(support[2], size[2], slice(0, size[2]))

    def along_last_and_middle(block: slice) -> None:
        first_runs = _wrapped_runs(support[0], rows, block)
        values = np.zeros((block.stop - block.start, middle, size[2]))
        for (i, at_i), (j, at_j), (k, at_k) in itertools.product(first_runs, middle_runs, last_runs):
            values[at_i, at_j, at_k] += function(i[:, None, None], j[:, None], k)  # one periodic copy
        spectrum = fft.forward_real(values.reshape(-1, size[2])).reshape(-1, middle, half)
        work[block] = fft.down_columns(spectrum, inverse=False) if transform_middle else spectrum

    def along_first(block: slice) -> None:
        values = np.zeros((rows, block.stop - block.start), complex)
        values[:planes] = columns[:, block]
        values[1 : min(planes, (rows + 1) // 2)] *= 2  # these planes also stand for their mirror images
        store(block, fft.down_columns(values, inverse=False).real)

    parallel(along_last_and_middle, blocks(planes, 2 * middle * half), threads)
    parallel(along_first, blocks(columns.shape[1], 2 * min(rows, _LONG_COLUMN)), threads)


def _wrapped_runs(lags: range, period: int, window: slice) -> list[tuple[Array, slice]]:
    """The runs of `lags` that land in `window` modulo `period`, each with its place in the window."""
    runs = []
    for shift in range(lags[0] // period * period, lags[-1] + 1, period):
        first = max(window.start, lags[0] - shift)
        stop = min(window.stop, lags.stop - shift)
        if first < stop:
            run = np.arange(first, stop) + float(shift)
            place = slice(first - window.start, stop - window.start)
            runs.append((run, place))
    return runs
