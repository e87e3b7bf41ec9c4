"""gaussianfft's random numbers. Importing this module imports numba.

Uniforms: dSFMT-19937, version 2, of Saito and Matsumoto (2009), "A PRNG specialized in double precision
floating point numbers using an affine transition". Normals: Marsaglia and Bray (1964), "A convenient method
for generating normal variables". The constants are theirs, and every digit counts.
"""

from __future__ import annotations

import math

import numpy as np

from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.compiling import compiled

# The state is 191 pairs of 64-bit words, which are the latest output, and one more pair: the "lung".
_WORDS = 382
_PICK_UP = 2 * 117
_LEFT, _RIGHT, _HALF = np.uint64(19), np.uint64(12), np.uint64(32)
_MASK_0, _MASK_1 = np.uint64(0x000FFAFFFFFFFB3F), np.uint64(0x000FFDFFFC90FFFD)
_FIXED_POINT = (0x90014964B32F4329, 0x3B8D12AC548A7C7A)
_PARITY_CHECK = (0x3D84E1AC0DC82880, 0x0000000000000001)
_SEED_MULTIPLIER = 1812433253
_LOW_32 = 0xFFFFFFFF
_MANTISSA, _ONE = np.uint64(0x000FFFFFFFFFFFFF), np.uint64(0x3FF0000000000000)

_BATCH = 16 * _WORDS  # words made at a time: 48 kB, which stay in the processor's cache

# The cumulative shares of the normal density's first three parts; the fourth is the tail beyond 3.
_SUM_OF_THREE, _SUM_OF_TWO, _RESIDUAL = 0.8638, 0.9745, 0.9973002039


class Stream:
    """A generator of gaussianfft's random numbers, which goes on from call to call."""

    def __init__(self, seed: int) -> None:
        self._state = _seeded_state(seed)
        self._unused = np.empty(0, np.uint64)

    def spawn(self) -> Stream:
        """A new generator, seeded by this one's next word."""
        if not self._unused.size:
            self._refill()
        seed, self._unused = int(self._unused[0]), self._unused[1:]
        return Stream(seed)

    def normals(self, count: int) -> Array:
        """The next `count` standard normal numbers."""
        values, done = np.empty(count), 0
        while True:
            made, used = _fill_normals(self._unused.view(np.float64), values[done:])
            self._unused = self._unused[used:]
            done += made
            if done == count:
                return values
            self._refill()

    def _refill(self) -> None:
        left = self._unused.size
        words = np.empty(left + _BATCH, np.uint64)
        words[:left] = self._unused
        _fill_words(self._state, words[left:])
        self._unused = words


def _seeded_state(seed: int) -> Array:
    halves = [seed & _LOW_32]
    for index in range(1, 2 * (_WORDS + 2)):
        halves.append((_SEED_MULTIPLIER * (halves[-1] ^ halves[-1] >> 30) + index) & _LOW_32)
    state = np.array(halves, "<u4").view("<u8").astype(np.uint64)
    state[:_WORDS] = state[:_WORDS] & _MANTISSA | _ONE
    # The period is certified by an odd parity of the lung.
    checked = zip(state[_WORDS:].tolist(), _FIXED_POINT, _PARITY_CHECK, strict=True)
    if sum(((word ^ fixed) & check).bit_count() for word, fixed, check in checked) % 2 == 0:
        state[-1] ^= np.uint64(1)
    return state


@compiled("void(u8[::1], u8[::1])")
def _fill_words(state: Array, words: Array) -> None:
    """Turn the state over until `words` is full. Each word is the bits of a double in [1, 2)."""
    lung_0, lung_1 = state[_WORDS], state[_WORDS + 1]
    for turn in range(words.size // _WORDS):
        output = words[turn * _WORDS : (turn + 1) * _WORDS]
        for pair in range(_WORDS // 2):
            here = 2 * pair
            there = np.uint64(here + _PICK_UP if here + _PICK_UP < _WORDS else here + _PICK_UP - _WORDS)
            old_0, old_1 = state[here], state[here + 1]
            lung_0, lung_1 = (
                (old_0 << _LEFT) ^ state[there] ^ (lung_1 >> _HALF | lung_1 << _HALF),
                (old_1 << _LEFT) ^ state[there + np.uint64(1)] ^ (lung_0 >> _HALF | lung_0 << _HALF),
            )
            state[here] = output[here] = (lung_0 >> _RIGHT) ^ (lung_0 & _MASK_0) ^ old_0
            state[here + 1] = output[here + 1] = (lung_1 >> _RIGHT) ^ (lung_1 & _MASK_1) ^ old_1
    state[_WORDS], state[_WORDS + 1] = lung_0, lung_1


@compiled("f8(f8, f8)")
def _try_residual(first: float, second: float) -> float:
    """A draw from what the two sums leave of the density within ±3, or NaN if it is rejected."""
    x = 6 * first - 3
    size = abs(x)
    parabola = 4.73570326 * (3 - x * x) if size < 1 else 2.36785163 * (3 - size) ** 2
    density = 17.49731196 * math.exp(-x * x / 2) - parabola - 2.15787544 * max(1.5 - size, 0.0)
    return x if 0.358 * second <= density else math.nan


@compiled("f8(f8, f8)")
def _try_tail(first: float, second: float) -> float:
    """A draw from beyond ±3 by the polar method, or NaN if it is rejected."""
    x, y = 2 * first - 1, 2 * second - 1
    squared_radius = x * x + y * y
    if squared_radius >= 1:
        return math.nan
    scale = math.sqrt((9 - 2 * math.log(squared_radius)) / squared_radius)
    if abs(x * scale) > 3:
        return x * scale
    return y * scale if abs(y * scale) > 3 else math.nan


@compiled("UniTuple(i8, 2)(f8[::1], f8[::1])")
def _fill_normals(doubles: Array, normals: Array) -> tuple[int, int]:
    """Go on until either array ends. Return the normals made, and the doubles that went into them."""
    used = 0
    for made in range(normals.size):
        if used + 4 > doubles.size:
            return made, used
        part, first, second = doubles[used] - 1, doubles[used + 1] - 1, doubles[used + 2] - 1
        if part < _SUM_OF_THREE:
            normals[made] = 2 * (first + second + (doubles[used + 3] - 1)) - 3
            used += 4
        elif part < _SUM_OF_TWO:
            normals[made] = 1.5 * (first + second - 1)
            used += 3
        else:
            value, end = math.nan, used + 1
            while math.isnan(value):
                if end + 2 > doubles.size:
                    return made, used
                first, second = doubles[end] - 1, doubles[end + 1] - 1
                value = _try_residual(first, second) if part < _RESIDUAL else _try_tail(first, second)
                end += 2
            normals[made] = value
            used = end
    return normals.size, used
