"""Unscaled one-axis Fourier transforms on one thread, by MKL or else by scipy.fft."""

from __future__ import annotations

import bisect
import functools
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from grf_plugin.errors import GrfError, unknown
from grf_plugin.numerics.arrays import Array

# Equation C.5 of the FFT report: 2^p·3^q·5^r·7^s with s at most 1.
FAST_SIZES: list[int] = sorted(
    odd << p
    for odd in (3**q * 5**r * 7**s for q in range(12) for r in range(9) for s in range(2))
    for p in range(43 - odd.bit_length())
)


_ALL = slice(None)


def fast_size(count: int) -> int:
    return FAST_SIZES[bisect.bisect_left(FAST_SIZES, count)]


class Backend:
    """No transform divides by the length. Each may overwrite its input."""

    def __init__(self, description: str) -> None:
        self.description = description

    def _call(self, name: str, values: Array, **arguments: Any) -> Array:
        import scipy.fft

        return np.asarray(getattr(scipy.fft, name)(values, workers=1, **arguments))

    def down_columns(
        self, values: Array, inverse: bool = True, out: Array | None = None, keep: slice | Array = _ALL
    ) -> Array:
        """Transform the columns of a complex matrix; of a stack of them, put the rows `keep` in `out`."""
        if values.ndim == 2:
            name, norm = ("ifft", "forward") if inverse else ("fft", "backward")
            return values if len(values) == 1 else self._call(name, values, axis=0, norm=norm)
        # MKL is six times as fast down the columns of one matrix as along the middle of three axes.
        out = values if out is None else out
        if values.shape[1] == 1:
            out[...] = values[:, keep]
        elif values[0].size < 8192:
            result = self.down_columns(values.transpose(1, 0, 2).reshape(values.shape[1], -1), inverse)
            out[...] = result.reshape(len(result), len(values), -1)[keep].transpose(1, 0, 2)
        else:
            for matrix, target in zip(values, out, strict=True):
                target[...] = self.down_columns(matrix, inverse)[keep]
        return out

    def forward_real(self, values: Array) -> Array:
        return self._call("rfft", values, axis=-1)

    def inverse_real(self, values: Array, size: int) -> Array:
        if size == 1:
            return values.real
        # Frequencies that are their own conjugate are real; libraries differ on what else would mean.
        values.imag[:, 0] = 0
        if size % 2 == 0:
            values.imag[:, -1] = 0
        return self._call("irfft", values, n=size, axis=-1, norm="forward")


class MklBackend(Backend):
    """MKL has special code for many shapes, and it is not all sound.

    In MKL 2026.2, an in-place complex64 transform down 40 or 48 rows gives garbage. So nothing is done in
    place, and each shape is tried against NumPy before it is trusted. One that fails goes to scipy.fft.
    """

    def __init__(self) -> None:
        import mkl_fft

        _check_mkl_files()
        import mkl

        super().__init__(f"MKL (mkl-fft {mkl_fft.__version__})")
        self._fft, self._service = mkl_fft, mkl
        self.is_sound = functools.lru_cache(4096)(self._try_out)
        self.down_columns(np.ones((2, 1), complex))  # so that a library that cannot run fails now

    def _call(self, name: str, values: Array, **arguments: Any) -> Array:
        values = np.ascontiguousarray(values)
        if self.is_sound(name, values.shape, values.dtype, **arguments):
            return self._mkl(name, values, **arguments)
        return super()._call(name, values, **arguments)

    def _mkl(self, name: str, values: Array, **arguments: Any) -> Array:
        before = self._service.set_num_threads_local(1)  # for this thread only: the host's setting stays
        try:
            return np.asarray(getattr(self._fft, name)(values, **arguments))
        finally:
            self._service.set_num_threads_local(0 if before == "global_num_threads" else before)

    def _try_out(
        self, name: str, shape: tuple[int, int], dtype: np.dtype[Any], axis: int, **arguments: Any
    ) -> bool:
        """Transform multiples of one irregular line, and compare a weighted sum of the results."""
        line, scales = (
            np.arange(40, count + 40) ** 2 * 0.6180339887 % 2 - 1 for count in (shape[axis], shape[axis - 1])
        )
        if dtype.kind == "c":
            line = line + 1j * np.roll(line, 1) * np.sin(
                np.linspace(0, np.pi, line.size)
            )  # real at both ends
        line, scales = line.astype(dtype), scales.astype(dtype)
        result = self._mkl(
            name, np.outer(line, scales) if axis == 0 else np.outer(scales, line), axis=axis, **arguments
        )
        found = (result if axis == 0 else result.T) @ scales.real.astype(result.dtype)
        wanted = getattr(np.fft, name)(line, **arguments) * (scales.real @ scales.real)
        return bool(np.linalg.norm(found - wanted) <= 1e-3 * np.linalg.norm(wanted))


def _check_mkl_files() -> None:
    """MKL ends the whole process if it misses one of its parts at the first call, so look first."""
    maps = Path("/proc/self/maps")
    loaded = re.search(r"(/.*)/libmkl_rt\.so", maps.read_text(errors="replace")) if maps.exists() else None
    for part in ("core", "intel_lp64", "intel_thread", "def", "avx2") if loaded else ():
        if loaded and not any(Path(loaded[1]).glob(f"libmkl_{part}.so*")):
            raise ImportError(f"libmkl_{part} is missing from {loaded[1]}")


def backend() -> Backend:
    """MKL where it loads. The environment variable GRF_FFT=scipy overrides that."""
    return _load(os.environ.get("GRF_FFT", "").strip().lower() or "mkl")


@functools.cache
def _load(name: str) -> Backend:
    if name == "scipy":
        return Backend("scipy.fft (set by GRF_FFT)")
    if name != "mkl":
        raise GrfError("GRF_FFT: " + unknown("FFT library", name, ("mkl", "scipy")))
    try:
        return MklBackend()
    except Exception as error:
        return Backend(f"scipy.fft (MKL is not usable: {error})")
