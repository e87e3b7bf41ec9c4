"""Numbers as text, thirty times as fast as one Python call for each."""

from __future__ import annotations

import functools
from typing import BinaryIO

import numpy as np

from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.threads import blocks

WIDTH = 16  # bytes for each value, with the separator
_LINE = 78  # letters; Eclipse reads no more than 132


@functools.cache
def _tables() -> tuple[Array, ...]:
    def words(texts: list[str]) -> Array:
        return np.frombuffer("".join(texts).encode(), np.uint32)

    return (
        words([f" {sign}{digit}." for sign in " -" for digit in range(10)]),
        words([f"{n:04d}" for n in range(10_000)]),
        words([f"E{exponent:+03d}" for exponent in range(-50, 50)]),
        10.0 ** (8 - np.arange(-50, 50)),
    )


def write_integers(file: BinaryIO, values: Array) -> None:
    """Write whole numbers, of which few are different, in columns."""
    for block in blocks(values.size, 1, 1 << 18):
        different, which = np.unique(values[block], return_inverse=True)
        width = 1 + max(len(str(int(value))) for value in different)
        words = np.array([f"{int(value):{width}d}" for value in different], f"S{width}")
        letters = words[which].view(np.uint8)
        letters[:: width * max(1, _LINE // width)] = ord("\n")
        file.write(letters[1:].data)
        file.write(b"\n")


def write_numbers(file: BinaryIO, values: Array, per_line: int) -> None:
    """Write finite values with nine digits, which brings every float32 back exactly."""
    heads, digits, exponents, scales = _tables()
    for block in blocks(-(-values.size // per_line), per_line, 1 << 15):
        chunk = values[block.start * per_line : block.stop * per_line].astype(np.float32)
        size = np.abs(chunk, dtype=float)
        exponent = np.floor(np.log10(size + (size == 0))).astype(np.intp) + 50
        mantissa = np.minimum(np.rint(size * scales[exponent]), 999_999_999).astype(np.int32)
        upper = mantissa // 10_000
        first = upper // 10_000
        text = np.empty((chunk.size, 4), np.uint32)
        text[:, 0] = heads[first + 10 * (chunk < 0)]
        text[:, 1] = digits[upper - 10_000 * first]
        text[:, 2] = digits[mantissa - 10_000 * upper]
        text[:, 3] = exponents[exponent]
        letters = text.view(np.uint8)
        letters[::per_line, 0] = ord("\n")
        file.write(letters.reshape(-1)[1:].data)
        file.write(b"\n")
