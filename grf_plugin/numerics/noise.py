"""Random numbers addressed by (seed, realization, part, block), with no global state."""

from __future__ import annotations

import hashlib
import json
import operator
import secrets

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.numerics.arrays import Array


def fresh_seed() -> int:
    """A random seed from the operating system."""
    return secrets.randbelow(10**15)  # exact in JSON readers that hold numbers as doubles


def derive_seed(seed: int, *labels: str | int | None) -> int:
    """A 63-bit seed that is independent for each different list of labels."""
    text = json.dumps([whole_number("seed", seed), *labels])
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little") >> 1


def draw_seed(seed: int, realization: int) -> int:
    """The one number that stands for a call of `draw(seed, realization)`."""
    return derive_seed(seed, whole_number("realization", realization))


def whole_number(name: str, given: int) -> int:
    """`given` as an int. Anything but a whole number of 0 or more is refused, under this `name`."""
    if not hasattr(given, "__index__") or operator.index(given) < 0:
        raise GrfError(f"{name} must be a whole number, 0 or more (got {given!r})")
    return operator.index(given)


def complex_noise(seed: int, block: int, amplitude: Array) -> Array:
    """`amplitude` times complex normals with E|z|² = 1, in the precision of `amplitude`.

    Box-Muller in NumPy's vectorised functions is three times as fast as `standard_normal`, and
    the raw bits of SFC64, unlike the distributions, are the same in every NumPy release.
    """
    real = amplitude.dtype.type
    bits = np.random.SFC64([seed, block]).random_raw(amplitude.size).view(np.int32)
    bits[: amplitude.size] |= 1  # the midpoints of 2^30 equal steps, so never 0
    uniform = bits.view(real) if real is np.float32 else np.empty(bits.size, real)
    uniform[:] = bits  # in place where the sizes allow, which keeps a block in cache
    radius, angle = uniform.reshape(2, *amplitude.shape)
    np.abs(radius, out=radius)
    radius *= real(2.0**-31)
    np.log(radius, out=radius)
    np.negative(radius, out=radius)
    np.sqrt(radius, out=radius)
    radius *= amplitude
    angle *= real(np.pi * 2.0**-31)
    noise = np.empty(amplitude.shape, np.result_type(real, np.complex64))
    np.multiply(radius, np.cos(angle), out=noise.real)
    np.multiply(radius, np.sin(angle, out=angle), out=noise.imag)
    return noise


def noise_run(seed: int, block: int, count: int, dtype: str) -> Array:
    """`count` standard normals. They are the same, to rounding, in both precisions."""
    amplitude = np.broadcast_to(np.array(np.sqrt(2), dtype), (count + 1) // 2)
    return complex_noise(seed, block, amplitude).view(dtype)[:count]


def one_normal(seed: int) -> float:
    """A single standard normal number."""
    return float(noise_run(seed, 0, 1, "float64")[0])


def normals_from_bits(words: Array, dtype: str) -> Array:
    """Two standard normals for each random 64-bit word, side by side along the last axis, by Box-Muller."""
    real = np.dtype(dtype).type
    angle = words.astype(np.int32).astype(real)
    angle *= real(np.pi * 2.0**-31)
    radius = (words >> np.uint64(33)).astype(np.int32).astype(real)
    radius += real(0.5)  # the midpoints of 2^31 equal steps, so never 0
    radius *= real(2.0**-31)
    np.log(radius, out=radius)
    radius *= real(-2)
    np.sqrt(radius, out=radius)
    normals = np.empty((*words.shape[:-1], 2 * words.shape[-1]), real)
    np.multiply(radius, np.cos(angle), out=normals[..., ::2])
    np.multiply(radius, np.sin(angle, out=angle), out=normals[..., 1::2])
    return normals
