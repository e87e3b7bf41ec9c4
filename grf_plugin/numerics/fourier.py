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
from grf_plugin.numerics.arrays import GOLDEN, Array

_ALL = slice(None)
_SMALL_MATRIX = 8192  # values; smaller matrices are transformed together, to save a call for each

# Trying out MKL.
_TRIAL_START = 40  # past the first few squares, which rise in a regular way
_TRIAL_TOLERANCE = 1e-3  # relative; far above the rounding of float32, far below garbage
_TRIALS_REMEMBERED = 4096  # bounds the cache in a long-lived host
_MKL_PARTS = ("core", "intel_lp64", "intel_thread", "sequential", "def", "avx2")

# The layers that need nothing from outside MKL's own packages. MKL ends the process if it cannot load
# another's runtime (TBB, GNU, PGI), and mkl_fft passes it the integers of LP64.
_SAFE_LAYERS = {"MKL_THREADING_LAYER": ("INTEL", "SEQUENTIAL"), "MKL_INTERFACE_LAYER": ("LP64",)}


def _fast_sizes() -> list[int]:
    """Equation C.5 of the FFT report: 2^p·3^q·5^r·7^s with s at most 1, to beyond any memory."""
    most_bits = 42
    odd_sizes = [3**q * 5**r * 7**s for q in range(12) for r in range(9) for s in range(2)]
    return sorted(odd << p for odd in odd_sizes for p in range(most_bits + 1 - odd.bit_length()))


FAST_SIZES = _fast_sizes()


def fast_size(count: int) -> int:
    """The smallest fast length of `count` or more."""
    return FAST_SIZES[bisect.bisect_left(FAST_SIZES, count)]


class Backend:
    """Fourier transforms along one axis, by scipy.fft.

    No transform divides by the length. Each may overwrite its input.
    """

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
            return self._complex(values, 0, inverse)
        if out is None:
            out = values
        matrices, rows, _ = values.shape
        # MKL is six times as fast down the columns of one matrix as along the middle of three axes.
        if rows == 1:
            out[...] = values[:, keep]
        elif values[0].size < _SMALL_MATRIX:
            side_by_side = values.transpose(1, 0, 2).reshape(rows, -1)
            result = self._complex(side_by_side, 0, inverse)
            out[...] = result.reshape(rows, matrices, -1)[keep].transpose(1, 0, 2)
        else:
            for matrix, target in zip(values, out, strict=True):
                target[...] = self._complex(matrix, 0, inverse)[keep]
        return out

    def _complex(self, matrix: Array, axis: int, inverse: bool) -> Array:
        if matrix.shape[axis] == 1:
            return matrix
        # `norm` names the direction that divides by the length, so it is always the other one.
        if inverse:
            return self._call("ifft", matrix, axis=axis, norm="forward")
        return self._call("fft", matrix, axis=axis, norm="backward")

    def along_rows(self, values: Array, inverse: bool = True) -> Array:
        """Transform the rows of a complex matrix."""
        return self._complex(values, -1, inverse)

    def forward_real(self, values: Array) -> Array:
        """The half spectrum of each row of a real matrix."""
        return self._call("rfft", values, axis=-1)

    def inverse_real(self, values: Array, size: int) -> Array:
        """The real rows of length `size` that have these half spectra."""
        if size == 1:
            return values.real
        # Frequencies that are their own conjugate are real; libraries differ on what else would mean.
        values.imag[:, 0] = 0
        if size % 2 == 0:
            values.imag[:, -1] = 0
        return self._call("irfft", values, n=size, axis=-1, norm="forward")


class MklBackend(Backend):
    """Fourier transforms along one axis, by Intel's MKL.

    MKL has special code for many shapes, and it is not all sound. In MKL 2026.2, an in-place complex64
    transform down 40 or 48 rows gives garbage. So nothing is done in place, and each shape is tried against
    NumPy before it is trusted. One that fails goes to scipy.fft.
    """

    def __init__(self) -> None:
        _check_mkl_layers()
        import mkl_fft

        _check_mkl_files()
        import mkl

        super().__init__(f"MKL (mkl-fft {mkl_fft.__version__})")
        self._fft = mkl_fft
        self._service = mkl
        self.is_sound = functools.lru_cache(_TRIALS_REMEMBERED)(self._try_out)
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
        line = _irregular(shape[axis])
        if dtype.kind == "c":
            taper = np.sin(np.linspace(0, np.pi, line.size))  # a half spectrum is real at both ends
            line = line + 1j * np.roll(line, 1) * taper
        line = line.astype(dtype)
        multiples = _irregular(shape[axis - 1]).astype(dtype)
        if axis == 0:
            transformed = self._mkl(name, np.outer(line, multiples), axis=axis, **arguments)
        else:
            transformed = self._mkl(name, np.outer(multiples, line), axis=axis, **arguments).T
        weights = multiples.real
        found = transformed @ weights.astype(transformed.dtype)
        wanted = getattr(np.fft, name)(line, **arguments) * (weights @ weights)
        return bool(np.linalg.norm(found - wanted) <= _TRIAL_TOLERANCE * np.linalg.norm(wanted))


def _irregular(count: int) -> Array:
    """Values between -1 and 1 with no pattern, the same each time."""
    return np.arange(_TRIAL_START, _TRIAL_START + count) ** 2 * GOLDEN % 2 - 1


def _check_mkl_layers() -> None:
    """Raise ImportError if the environment selects a layer of MKL that is not safe.

    The host's choice of layers is left as it is, since other libraries in the process may need it.
    """
    for variable, safe in _SAFE_LAYERS.items():
        chosen = os.environ.get(variable, "")
        if chosen and chosen.upper() not in safe:
            raise ImportError(f"{variable}={chosen}; it needs {' or '.join(safe)}")


def _check_mkl_files() -> None:
    """Raise ImportError if a part of MKL is missing. MKL would end the whole process at the first call."""
    maps = Path("/proc/self/maps")
    loaded = maps.exists() and re.search(r"(/.*)/libmkl_rt\.so", maps.read_text(errors="replace"))
    if not loaded:
        return
    folder = Path(loaded[1])
    for part in _MKL_PARTS:
        if not any(folder.glob(f"libmkl_{part}.so*")):
            raise ImportError(f"libmkl_{part} is missing from {folder}")


def backend() -> Backend:
    """The FFT library in use: MKL where it loads, unless the environment has GRF_FFT=scipy."""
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
