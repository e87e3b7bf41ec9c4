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
from grf_plugin.numerics.memory import work_array
from grf_plugin.numerics.threads import blocks, parallel

LEAST_POWER = 1e-30  # spectra are clipped here and not at 0, clear of float32's slow subnormal numbers

# Longer columns count as this long when blocks are sized, so that a block stays many columns wide.
_LONG_COLUMN = 1024


def half_shape(size: Sequence[int]) -> tuple[int, int, int]:
    """The shape of the spectrum of a real array."""
    return size[0], size[1], size[2] // 2 + 1


def column_blocks(columns: int, rows: int) -> list[slice]:
    """Runs of columns to transform at a time.

    They have half the usual size, so that a block's copy and its transform fit in cache together.
    """
    return blocks(columns, 2 * min(rows, _LONG_COLUMN))


def real_columns(values: Array, keep: Array) -> Array:
    """The rows `keep` of the inverse transform of real columns. Two neighbours share one complex transform."""
    rows, width = values.shape
    if width % 2:
        values = np.column_stack([values, np.zeros(rows, values.dtype)])
    paired = backend().down_columns(np.ascontiguousarray(values).view(np.result_type(values, np.complex64)))
    ahead, behind = paired[keep], paired[-keep].conj()
    separated = np.stack([(ahead + behind) * 0.5, (ahead - behind) * -0.5j], axis=-1)
    return separated.reshape(keep.size, -1)[:, :width]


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
    complex_type = np.result_type(dtype or out.dtype, np.complex64)

    def along_middle(block: slice) -> None:
        values = source(block)
        if basis is None:
            fft.down_columns(values, out=work[block], keep=keep[1])
        else:  # the basis is real, so it acts on real and imaginary parts alike
            np.matmul(basis.astype(out.dtype), values.view(out.dtype), out=work[block].view(out.dtype))

    def along_first(block: slice) -> None:
        columns = work.reshape(height, -1)
        columns[: out.shape[0], block] = fft.down_columns(columns[:rows, block])[keep[0]]

    def along_last(block: slice) -> None:
        values = fft.inverse_real(work[block].reshape(-1, half), size[2])
        values = values.reshape(-1, out.shape[1], size[2])[:, :, keep[2]]
        if add:
            out[block] += values
        else:
            out[block] = values

    with work_array((height, out.shape[1], half), complex_type) as work:
        parallel(along_middle, blocks(rows, middle * half), threads)
        if height > 1:
            parallel(along_first, column_blocks(work[0].size, rows), threads)
        parallel(along_last, blocks(out.shape[0], out.shape[1] * half), threads)


def even_spectrum(
    function: Callable[[Array, Array, Array], Array],
    support: Sequence[range],
    size: Sequence[int],
    store: Callable[[slice, Array], None],
    threads: int,
    *,
    transform_middle: bool = True,
    middle_count: int | None = None,
) -> None:
    """The real spectrum, in float64, of an even function of lags wrapped onto the period `size`.

    The function counts as zero outside `support`. `store(columns, values)` receives blocks of the
    spectrum flattened to (first axis, the other two). Evenness halves the work:
    only the first half of the first axis is evaluated. Without `transform_middle`, the function already
    gives a spectrum along the middle axis. `middle_count` asks for only its first frequencies.
    """
    fft = backend()
    rows, middle, half = half_shape(size)
    planes = min(rows // 2, support[0][-1]) + 1
    kept = middle_count or middle
    middle_runs = _wrapped_runs(support[1], middle, slice(0, middle))
    last_runs = _wrapped_runs(support[2], size[2], slice(0, size[2]))
    # Lines outside the support are zero, and so are their transforms. The others are packed together.
    is_filled = np.zeros(middle, bool)
    for _, place in middle_runs:
        is_filled[place] = True
    filled = np.flatnonzero(is_filled)
    middle_runs = [(run, slice(*np.searchsorted(filled, [at.start, at.stop]))) for run, at in middle_runs]

    def along_last_and_middle(block: slice) -> None:
        first_runs = _wrapped_runs(support[0], rows, block)
        values = np.zeros((block.stop - block.start, filled.size, size[2]))
        for (i, at_i), (j, at_j), (k, at_k) in itertools.product(first_runs, middle_runs, last_runs):
            values[at_i, at_j, at_k] += function(i[:, None, None], j[:, None], k)  # one periodic copy
        spectrum = fft.forward_real(values.reshape(-1, size[2])).reshape(-1, filled.size, half)
        if filled.size < middle:
            packed, spectrum = spectrum, np.zeros((len(values), middle, half), complex)
            spectrum[:, filled] = packed
        if transform_middle:
            fft.down_columns(spectrum, inverse=False, out=work[block], keep=slice(kept))
        else:
            work[block] = spectrum[:, :kept]

    def along_first(block: slice) -> None:
        store(block, _hermitian_transform(work.reshape(planes, -1)[:, block], rows))

    with work_array((planes, kept, half), complex) as work:
        parallel(along_last_and_middle, blocks(planes, 2 * middle * half), threads)
        parallel(along_first, column_blocks(kept * half, rows), threads)


def _hermitian_transform(upper: Array, rows: int) -> Array:
    """The real transform of columns that start with `upper`, and in which row -r is the conjugate of row r.

    Two neighbouring columns share one complex transform, as its real and its imaginary part.
    """
    planes, width = upper.shape
    if width % 2:
        upper = np.column_stack([upper, np.zeros(planes)])
    # Read as complex numbers, a real matrix has its neighbouring columns paired in that way.
    even, odd = (np.ascontiguousarray(part).view(complex) for part in (upper.real, upper.imag))
    odd = odd * 1j
    mirrored = slice(1, min(planes, (rows + 1) // 2))
    paired = np.zeros((rows, even.shape[1]), complex)
    paired[:planes] = even
    paired[mirrored] += odd[mirrored]
    np.subtract(even[mirrored], odd[mirrored], out=paired[::-1][: mirrored.stop - 1])
    return np.ascontiguousarray(backend().down_columns(paired, inverse=False)).view(float)[:, :width]


def _wrapped_runs(lags: range, period: int, window: slice) -> list[tuple[Array, slice]]:
    """The runs of `lags` that land in `window` modulo `period`, each with its place in the window."""
    runs = []
    for shift in range(lags[0] // period * period, lags[-1] + 1, period):
        first = max(window.start, lags[0] - shift)
        stop = min(window.stop, lags.stop - shift)
        if first < stop:
            place = slice(first - window.start, stop - window.start)
            runs.append((np.arange(first, stop) + float(shift), place))
    return runs
