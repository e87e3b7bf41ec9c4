"""White noise on an endless lattice, in which a node's value depends on the seed and its indices alone.

Each axis is cut into blocks, and the random numbers are the coefficients of orthonormal polynomials in
each block. That is white noise all the same, and its long waves can be had from the low degrees alone.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.fourier import backend
from grf_plugin.numerics.noise import derive_seed, normals_from_bits
from grf_plugin.numerics.spectra import half_shape
from grf_plugin.numerics.threads import blocks, parallel

# Nodes in a block. Longer blocks make long waves cheaper, but waste more at a window's ends. A change here
# changes the field of a seed.
BLOCK_LENGTH = 8

_CACHED_VALUES = 1 << 16  # made at once, so that the passes over them stay in cache
_LONG_COLUMN = 2048  # longer columns count as this long, so that a run of them stays many columns wide


@dataclass(frozen=True)
class NoiseAxis:
    """A window of noise along one of the three axes: the nodes from index `-before` on, `period` in all."""

    axis: int
    before: int
    period: int

    @property
    def block_length(self) -> int:
        """The nodes in one block; 1 on an axis of one node."""
        return BLOCK_LENGTH if self.period > 1 else 1

    @property
    def covering_blocks(self) -> range:
        """The numbers of the blocks that the window touches. Block 0 starts at index 0."""
        length = self.block_length
        return range(-self.before // length, math.ceil((self.period - self.before) / length))

    @property
    def nodes(self) -> slice:
        """Where the nodes lie among those of the covering blocks."""
        first = -self.before % self.block_length
        return slice(first, first + self.period)

    def addresses(self, degrees: int | None = None) -> Array:
        """The numbers of the coefficients of the lowest `degrees` in each block; by default of all."""
        starts = np.array(self.covering_blocks)[:, None] * self.block_length
        return np.asarray(starts + np.arange(degrees or self.block_length)).ravel()


@functools.cache
def polynomials(length: int, dtype: str) -> Array:
    """Orthonormal polynomials on `length` nodes, a column for each degree."""
    q, r = np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, length), length - 1))
    return np.asarray(q * np.sign(np.diag(r)), dtype)


class Coefficients:
    """Standard normals at every combination of three lists of addresses.

    One hash gives two normals, so the last axis's addresses must come in pairs 2n, 2n + 1.
    """

    def __init__(self, seed: int, addresses: Sequence[Array], dtype: str) -> None:
        first, middle, last = addresses
        self._dtype = dtype
        self._first, middle, last = (
            _scramble(_scramble(along.astype(np.uint64)) + np.uint64(derive_seed(seed, "axis", axis)))
            for axis, along in enumerate((first, middle, last[::2]))
        )
        self._plane = middle[:, None] + last

    def runs(self) -> list[slice]:
        """Slices of the first axis, each small enough to be made in the processor's cache."""
        return blocks(self._first.size, 2 * self._plane.size, _CACHED_VALUES)

    def __getitem__(self, rows: slice) -> Array:
        return normals_from_bits(_scramble(self._first[rows, None, None] + self._plane), self._dtype)


def _scramble(words: Array) -> Array:
    """The output function of SplitMix64, in place: each bit in changes about half of the bits out."""
    shifted = np.empty_like(words)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        words ^= np.right_shift(words, np.uint64(shift), out=shifted)
        words *= np.uint64(multiplier)
    words ^= np.right_shift(words, np.uint64(31), out=shifted)
    return words


def noise_spectrum(seed: int, window: Sequence[NoiseAxis], dtype: str, threads: int) -> Array:
    """The unscaled half spectrum of the noise in `window`, with the window's first node as the origin."""
    fft = backend()
    first, middle, last = window
    addresses = [axis.addresses() for axis in window]
    coefficients = Coefficients(seed, addresses, dtype)
    _, _, half = half_shape([axis.period for axis in window])
    work = np.empty((addresses[0].size, middle.period, half), np.result_type(dtype, np.complex64))
    columns = work.reshape(len(work), -1)
    last_polynomials = np.ascontiguousarray(polynomials(last.block_length, dtype).T)

    def along_last_and_middle(rows: slice) -> None:
        values = coefficients[rows]
        values = (values.reshape(-1, last.block_length) @ last_polynomials).reshape(values.shape)
        values = _sum_polynomials(values, middle)[:, middle.nodes, last.nodes]
        spectrum = fft.forward_real(values.reshape(-1, last.period)).reshape(-1, middle.period, half)
        fft.down_columns(spectrum, inverse=False, out=work[rows])

    def along_first(run: slice) -> None:
        values = _sum_polynomials(columns[:, run].view(dtype), first)[first.nodes]
        columns[: first.period, run] = fft.down_columns(values.view(work.dtype), inverse=False)

    parallel(along_last_and_middle, coefficients.runs(), threads)
    if first.period > 1:
        parallel(along_first, blocks(columns.shape[1], 2 * min(len(work), _LONG_COLUMN)), threads)
    return work[: first.period]


def _sum_polynomials(coefficients: Array, axis: NoiseAxis) -> Array:
    """The values at the nodes, from coefficients along the last axis but one."""
    if axis.period == 1:
        return coefficients
    by_block = coefficients.reshape(-1, axis.block_length, coefficients.shape[-1])
    values = polynomials(axis.block_length, coefficients.dtype.name) @ by_block
    return np.asarray(values.reshape(coefficients.shape))
