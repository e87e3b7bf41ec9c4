"""Locally varying anisotropy: one noise, filtered in a few directions and blended by each node's azimuth."""

from __future__ import annotations

import math
import threading
from dataclasses import replace

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.model.covariance import Covariance
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram, with_azimuth
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.cell_noise import NoiseAxis, noise_spectrum
from grf_plugin.numerics.fourier import fast_size
from grf_plugin.numerics.memory import format_shape, require_memory
from grf_plugin.numerics.noise import complex_noise, derive_seed, draw_seed, noise_run
from grf_plugin.numerics.threads import blocks, one_blas_thread, parallel, thread_count
from grf_plugin.simulators.fft import FftOptions
from grf_plugin.simulators.fft.blending import Blender
from grf_plugin.simulators.fft.circulant import conjugate_counts
from grf_plugin.simulators.fft.convolution import ConvolutionOptions
from grf_plugin.simulators.fft.cross_covariances import CrossCovariances
from grf_plugin.simulators.fft.directions import (
    Arc,
    anisotropy,
    require_local_azimuth_fits,
    to_steps,
    unit_weights,
)
from grf_plugin.simulators.fft.embedding import without_constant
from grf_plugin.simulators.fft.filter_bank import FilterBank
from grf_plugin.simulators.fft.kernel_filter import PATTERN_TOLERANCE, noise_window, with_stable_kernel
from grf_plugin.simulators.fft.padding import padded_size

# All these numbers take part in choosing the filters, so a change here changes the field of a seed.
_BLEND_ALLOWANCE = 2  # times the tolerance, on top of it: the default of 0.01 becomes 0.03
_MOST_DIRECTIONS = 31  # enough for an anisotropy of about 10:1 over all 180°
# With K directions, the error is about this times Arc.convergence to the power K/2.
_ERROR_FACTOR, _SPHERICAL_ERROR_FACTOR = 0.25, 0.55
_LEAST_GAIN = 0.9  # if more directions leave more of the error than this, it has another cause
_PADDING_DIRECTIONS = 12
_RING_FACTOR = 0.8  # a ring of this over √tolerance times the layers has chords true enough for the tolerance
_MOST_NODES, _MOST_NODES_PER_CELL = 3e7, 100  # padding beyond both would take gigabytes and minutes
_FLOAT32_WEIGHTS = 300  # up to this norm of the kriging weights, float32 rounds the field by under 1e-4

_TABLES_LOCK = threading.Lock()  # kriging asks from several threads at once


class LocalAzimuthSampler:
    """The sampler of `fft` for fields whose azimuth differs from node to node.

    `error` is measured on the filters, at the azimuths that are farthest from theirs.
    """

    def __init__(
        self, lattice: Lattice, variogram: Variogram, azimuth: Array, options: FftOptions | ConvolutionOptions
    ) -> None:
        require_local_azimuth_fits(variogram)
        self._lattice, self._variogram, self._tolerance = lattice, variogram, options.tolerance
        self._dtype, self._threads = options.dtype, thread_count(options.threads)
        self._nugget = variogram.nugget
        self._tables: CrossCovariances | None = None
        self._steps = to_steps(azimuth)
        self._arc = Arc.covering(self._steps)
        self._choose_window()
        with one_blas_thread():
            self._build_to_tolerance()

    def _model(self, azimuth: float) -> Covariance:
        """The covariance at one azimuth, less the nugget, which has no direction and is added last."""
        covariance = with_azimuth(self._variogram, azimuth).on(self._lattice)
        return replace(covariance.arranged(range(3)), nugget=0.0)

    def _filtered_model(self, azimuth: float) -> Covariance:
        return self._model(azimuth)

    def _periods(self, model: Covariance) -> list[int]:
        return [padded_size(model, axis, self._tolerance, model.one_cell, even=False) for axis in range(3)]

    def _choose_window(self) -> None:
        """Set `padded_shape` to periods that serve every direction."""
        needed = np.array(self._lattice.shape)
        for azimuth in np.unique(self._arc.worst_azimuths(_PADDING_DIRECTIONS)):
            model = without_constant(self._filtered_model(azimuth))
            if model.terms:
                needed = np.maximum(needed, self._periods(model))
        rows, columns, layers = map(int, needed)
        least_ring = _RING_FACTOR / math.sqrt(self._tolerance) * self._lattice.shape[2]
        ring = 2 * fast_size(math.ceil(least_ring / 2))
        self._as_ring = ring < layers
        self.padded_shape = rows, columns, min(ring, layers)
        if math.prod(self.padded_shape) > max(_MOST_NODES, _MOST_NODES_PER_CELL * self._lattice.size):
            raise GrfError(
                "the ranges reach too far beyond the grid to follow a local_azimuth. "
                "Shorten them, or give the variogram one azimuth"
            )

    def _build_to_tolerance(self) -> None:
        allowed = (1 + _BLEND_ALLOWANCE) * self._tolerance
        convergence = self._arc.convergence(anisotropy(self._variogram))
        is_spherical = any(structure.type == "spherical" for structure in self._variogram.components)
        factor = _SPHERICAL_ERROR_FACTOR if is_spherical else _ERROR_FACTOR
        count, last_error = _direction_count(convergence, allowed / factor), math.inf
        while True:
            self._build(count)
            is_last = count == _MOST_DIRECTIONS or not convergence or self.error > _LEAST_GAIN * last_error
            if self.error <= allowed or is_last:
                break
            more = max(2, _direction_count(convergence, allowed / self.error) - 1)
            count, last_error = min(count + more, _MOST_DIRECTIONS), self.error
        self.caution = None
        if self.error > allowed:
            self.caution = (
                f"with this local_azimuth the correlation is off by up to {self.error:.3g}, above {allowed:g}. "
                "Bring main_range and perp_range closer together"
            )

    def _build(self, count: int) -> None:
        self.__dict__.pop("_blender", None)  # frees the last attempt's filters
        self.directions = self._arc.directions(count)
        rows, columns, layers = self.padded_shape
        # The filters; and noise, amplitudes and the spectra of the set-up, at two values for each frequency.
        values = (count + 6) * rows * columns * (layers // 2 + 1) + self._lattice.size
        self.memory = np.dtype(self._dtype).itemsize * values
        require_memory(
            self.memory,
            f"a local_azimuth in {count} directions on {format_shape(self._lattice.shape)} cells",
            "Use fewer cells, shorter ranges, or a weaker anisotropy",
        )
        models = [self._filtered_model(azimuth) for azimuth in self.directions]
        bank = FilterBank(
            models, self.padded_shape, self._as_ring, self._tolerance, self._dtype, self._threads
        )
        weights = math.sqrt(1 - self._nugget) * unit_weights(self.directions, bank.gram)
        self._blender = Blender(bank, weights, self._steps)
        worst = np.unique(to_steps(self._arc.worst_azimuths(count)))
        wanted = [self._model(180 * int(step) / weights.shape[1]) for step in worst]
        self.error = bank.largest_error(weights[:, worst], wanted)

    @property
    def summary(self) -> str:
        """A line for `grf check`: the padded size, and the number of directions."""
        count = self.directions.size
        return f"padded to {format_shape(self.padded_shape)}, in {count} direction{'s' * (count > 1)}"

    def draw(self, seed: int, realization: int = 0) -> Array:
        """One unconditional realization with unit variance."""
        seed = draw_seed(seed, realization)
        with one_blas_thread():
            out = self._filtered_noise(seed)

        def add_nugget(rows: slice) -> None:
            noise = noise_run(derive_seed(seed, "nugget"), rows.start, out[rows].size, self._dtype)
            out[rows] += math.sqrt(self._nugget) * noise.reshape(out[rows].shape)

        if self._nugget:
            parallel(add_nugget, blocks(len(out), out[0].size), self._threads)
        return out

    def _filtered_noise(self, seed: int) -> Array:
        amplitude = np.broadcast_to(np.array(math.sqrt(2), self._dtype), self.padded_shape[:2])
        return self._blender.field(lambda plane: complex_noise(seed, plane, amplitude), self._dtype)

    def correlation(self, heads: Array, tails: Array) -> Array:
        """The correlation matrix of the drawn fields between two lists of nodes, with the nugget."""
        with _TABLES_LOCK:
            if self._tables is None:
                profiles = [structure.profile for structure in self._variogram.components]
                self._tables = CrossCovariances(self._blender, any(own.is_smooth for own in profiles))
        matrix = self._tables.between(heads, tails)
        if self._nugget:
            head, tail = (np.ravel_multi_index(tuple(own.T), self._lattice.shape) for own in (heads, tails))
            matrix += self._nugget * (head[:, None] == tail)
        return matrix

    def spread(self, nodes: Array, weights: Array) -> Array:
        """Σ weight·correlation with each of `nodes`, on the whole lattice: the estimate of dual kriging."""
        dtype = self._dtype if np.linalg.norm(weights) < _FLOAT32_WEIGHTS else "float64"
        with one_blas_thread():
            values = self._blender.weighted_covariances(nodes, weights, dtype)
        np.add.at(values, tuple(nodes.T), self._nugget * weights)
        return values


class LocalAzimuthConvolution(LocalAzimuthSampler):
    """The sampler of `convolution` for fields whose azimuth differs from node to node.

    The noise is tied to the nodes, so a seed keeps its pattern when the azimuths change.
    """

    def _filtered_model(self, azimuth: float) -> Covariance:
        return with_stable_kernel(self._model(azimuth), min(self._tolerance, PATTERN_TOLERANCE))

    def _periods(self, model: Covariance) -> list[int]:
        return [axis.period for axis in noise_window(model, min(self._tolerance, PATTERN_TOLERANCE))]

    def _filtered_noise(self, seed: int) -> Array:
        origin = [(period - n) // 2 for n, period in zip(self._lattice.shape, self.padded_shape, strict=True)]
        window = [NoiseAxis(axis, origin[axis], period) for axis, period in enumerate(self.padded_shape)]
        gains = np.sqrt(conjugate_counts(window[2].period) / math.prod(self.padded_shape)).astype(self._dtype)
        if window[2].period == 1:  # the noise comes in pairs along the last axis
            window[2] = NoiseAxis(2, 0, 2)
            spectrum = noise_spectrum(seed, window, self._dtype, self._threads).mean(axis=2, keepdims=True)
        else:
            spectrum = noise_spectrum(seed, window, self._dtype, self._threads)
        return self._blender.field(lambda plane: spectrum[:, :, plane] * gains[plane], self._dtype, origin)


def _direction_count(convergence: float, factor: float) -> int:
    """The least odd number that lowers the error by this factor."""
    if not convergence:
        return 1
    needed = 2 * math.log(factor) / math.log(min(convergence, 0.999))
    return int(np.clip(2 * math.ceil((needed - 1) / 2) + 1, 1, _MOST_DIRECTIONS))
