"""The sampler of `convolution`: sets up a filter, measures it, and applies it to noise tied to cells."""

from __future__ import annotations

import math

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.findings import warn
from grf_plugin.model.correlation import Profile
from grf_plugin.model.covariance import Covariance, Term, three_axes
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.cell_noise import noise_spectrum
from grf_plugin.numerics.memory import format_shape, require_memory
from grf_plugin.numerics.noise import draw_seed, one_normal
from grf_plugin.numerics.threads import one_blas_thread, thread_count
from grf_plugin.simulators.fft import FftOptions
from grf_plugin.simulators.fft.circulant import Circulant
from grf_plugin.simulators.fft.convolution import ConvolutionOptions
from grf_plugin.simulators.fft.embedding import Embedding, without_constant
from grf_plugin.simulators.fft.kernel_filter import (
    PATTERN_TOLERANCE,
    embed,
    filter_spectrum,
    noise_window,
    with_stable_kernel,
)
from grf_plugin.simulators.fft.low_band import LowBand
from grf_plugin.simulators.fft.padding import ONE_CELL_TOLERANCE
from grf_plugin.simulators.fft.sampler import FftSampler, largest_error, one_cell_error
from grf_plugin.simulators.hook import Sampler

# A filter is out of reach if it needs more memory than both of these, or more lags than a multiple of that.
_MOST_BYTES = 1.5e9
_MOST_BYTES_PER_CELL = 1000  # ranges as long as the grid need up to four periods on each axis
_LAGS_PER_BYTE = 1.5  # about half a minute for _MOST_BYTES
_BUDGET_ITEMSIZE = 4  # counted in float32, so that both precisions give the same field

# Where the measured error is too large, the next filter aims lower.
_MOST_ATTEMPTS = 5
_AIM_STEP = 2
_ROTATION = 10  # degrees
_LEAST_CORRELATION = 0.97

# What a type loses in a rotation, beside what the Gaussian type does; measured at anisotropies of 2 to 6.
# For exp(-3·d^p) it is p/2.
_LOSS_FACTORS = {"spherical": 1.05, "matern32": 0.75, "matern52": 0.8, "matern72": 0.85, "constant": 0.0}


class _OutOfReachError(Exception):
    """No affordable window of noise meets the tolerance."""


def prepare_convolution(lattice: Lattice, variogram: Variogram, options: ConvolutionOptions) -> Sampler:
    """A sampler that keeps a seed's pattern; failing that, one that does not, with a warning."""
    if variogram.is_intrinsic:
        raise GrfError(
            "the power variogram has no sill, so convolution cannot simulate it. Use simulator: sequential"
        )
    covariance = variogram.on(lattice)
    choices: list[tuple[Covariance, str | None]] = [(covariance, None)]
    if lattice.shape[2:] == (1,):  # a lone layer is drawn as the first of two, so that others can be added
        thicker = variogram.on(lattice.model_copy(update={"shape": (*lattice.shape[:2], 2)}))
        lost = "the vertical range is so far beyond this one layer that a seed's pattern is lost if layers are added"
        choices = [(thicker, None), (covariance, lost)]
    for model, loss in choices:
        try:
            sampler = ConvolutionSampler(lattice.shape, model, options)
        except _OutOfReachError:
            continue
        sampler.rotation_note = rotation_caution(lattice, variogram)
        if loss:
            warn(f"{loss}. Shorten vertical_range to keep it", "convolution", kind="inaccuracy")
        return sampler
    warn(
        "the correlation reaches too far beyond the grid, so fft draws this field, and a seed's "
        "pattern is lost when ranges, angles or layers change. Shorten the ranges, or use simulator: fft",
        "convolution",
        kind="inaccuracy",
    )
    return FftSampler(lattice, variogram, FftOptions(**options.model_dump()))


class ConvolutionSampler:
    """Draws fields as a moving average, by FFT, of white noise that is tied to the cells' indices.

    It draws the first cells, `shape`, of the lattice of `covariance`. `error` is measured on the filter.
    `rotation_note` says so if a change of azimuth would lose much of the pattern.
    """

    def __init__(self, shape: tuple[int, ...], covariance: Covariance, options: ConvolutionOptions) -> None:
        self.shape = shape
        self.options = options
        self._threads = thread_count(options.threads)
        self._axes = three_axes(covariance.shape)
        self._drawn_shape = tuple(1 if axis is None else shape[axis] for axis in self._axes)
        self._covariance = covariance.arranged(self._axes)
        self._varying = without_constant(self._covariance)
        has_constant = self._varying.terms != self._covariance.terms
        self._constant = max(0.0, 1 - self._varying.sill) if has_constant else 0.0
        self._circulant: Circulant | None = None
        self.error = 0.0
        self.rotation_note: str | None = None  # no warning, as the field is right and nothing can mend it
        self.memory = np.dtype(options.dtype).itemsize * math.prod(shape)
        if math.prod(covariance.shape) == 1 or not self._varying.sill:
            self._constant = 1.0
            return
        with one_blas_thread():
            self._build_to_tolerance()

    def _build_to_tolerance(self) -> None:
        tolerance = self.options.tolerance
        aim = min(tolerance, PATTERN_TOLERANCE)
        for _ in range(_MOST_ATTEMPTS):
            self._circulant = None  # frees the last attempt's filter
            self._circulant = self._build(aim)
            parts = [self._circulant]
            self.error = largest_error(self._covariance, parts, self._constant, tolerance, self._threads)
            if self.error <= tolerance and one_cell_error(self._covariance, parts) <= ONE_CELL_TOLERANCE:
                return
            aim /= _AIM_STEP
            del parts
        raise _OutOfReachError

    def _build(self, aim: float) -> Circulant:
        covariance = with_stable_kernel(self._varying, aim)
        self._window = noise_window(covariance, aim)
        design = embed(covariance, self._window, aim)
        most_bytes = max(_MOST_BYTES, _MOST_BYTES_PER_CELL * math.prod(self.shape))
        if self._peak_bytes(design, _BUDGET_ITEMSIZE) > most_bytes:
            raise _OutOfReachError
        if design.evaluations > _LAGS_PER_BYTE * most_bytes:
            raise _OutOfReachError
        self.memory = self._peak_bytes(design, np.dtype(self.options.dtype).itemsize)
        mend = "Use fewer cells, shorter ranges, or simulator: fft"
        require_memory(self.memory, f"convolution on {format_shape(self.shape)} cells", mend)
        circulant = Circulant(design, self.options.dtype, self._threads)
        self._low_band = LowBand.if_cheaper(circulant, self._window, aim)
        return circulant

    def _peak_bytes(self, design: Embedding, itemsize: int) -> int:
        noise_nodes = math.prod(len(axis.covering_blocks) * axis.block_length for axis in self._window)
        return itemsize * (math.prod(self.shape) + noise_nodes) + design.memory(itemsize)

    @property
    def padded_shape(self) -> tuple[int, ...]:
        """The nodes of noise along each of the lattice's axes."""
        periods = dict(zip(self._axes, self._circulant.size, strict=True)) if self._circulant else {}
        return tuple(periods.get(axis, count) for axis, count in enumerate(self.shape))

    @property
    def summary(self) -> str:
        """A line for `grf check`: the padded size, and any note on rotating the azimuth."""
        padded = f"padded to {format_shape(self.padded_shape)}"
        return f"{padded}; {self.rotation_note}" if self.rotation_note else padded

    def draw(self, seed: int, realization: int = 0) -> Array:
        """One unconditional realization with unit variance."""
        seed = draw_seed(seed, realization)
        out = np.zeros(self._drawn_shape, self.options.dtype)
        with one_blas_thread():
            if self._circulant and self._low_band:
                self._low_band.draw(seed, out)
            elif self._circulant:
                spectrum = noise_spectrum(seed, self._window, self.options.dtype, self._threads)
                filter_spectrum(spectrum, self._circulant, self._window, out, self._threads)
        if self._constant:
            out += math.sqrt(self._constant) * one_normal(seed)
        return out.reshape(self.shape)


def rotation_caution(lattice: Lattice, variogram: Variogram) -> str | None:
    """A note for the user if the variogram is so narrow that a small rotation changes the pattern, or None."""
    rotated = [s.model_copy(update={"azimuth": (s.azimuth or 0) + _ROTATION}) for s in variogram.components]
    before = variogram.on(lattice).terms
    after = variogram.model_copy(update={"structures": tuple(rotated)}).on(lattice).terms
    axes = np.array(lattice.shape) > 1
    kept = 1 - sum(_loss(one, other, axes) for one, other in zip(before, after, strict=True))
    if kept >= _LEAST_CORRELATION:
        return None
    return (
        f"the variogram is so narrow that a seed's pattern is partly lost if the azimuth changes: "
        f"{_ROTATION}° leaves a correlation of about {max(kept, 0):.2f}. The field itself is right. "
        "Turn in smaller steps, or use simulator: fft if the pattern need not be kept"
    )


def _loss(before: Term, after: Term, axes: Array) -> float:
    """The correlation that one structure loses in the rotation.

    It comes from the overlap of two Gaussian kernels, which is the Bhattacharyya coefficient.
    """
    assert isinstance(before.profile, Profile)
    first, second = _second_moments(before, axes), _second_moments(after, axes)
    of_first, of_second, of_mean = (np.linalg.slogdet(m)[1] for m in (first, second, (first + second) / 2))
    overlap = math.exp(min(0.0, (of_first + of_second) / 4 - of_mean / 2))
    factor = _LOSS_FACTORS.get(before.profile.type, before.profile.exponent / 2)
    return before.weight * factor * (1 - overlap)


def _second_moments(term: Term, axes: Array) -> Array:
    """The second moments of the kernel of exp(-3·d²) plus those of one cell, in twelfths of a squared cell."""
    semi_axes = np.linalg.pinv(term.metric[:, axes])
    return np.asarray(semi_axes @ semi_axes.T + np.eye(len(semi_axes)))
