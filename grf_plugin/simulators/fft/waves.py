"""The long-range part of a field, as a sum of plane waves. It needs no padding."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from grf_plugin.model.mixture import Mixture
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.noise import complex_noise
from grf_plugin.numerics.spectra import LEAST_POWER
from grf_plugin.numerics.threads import blocks, parallel
from grf_plugin.simulators.fft.quadrature import Quadrature

_TIE = 1e-3  # lengths this close, in relative terms, count as equal: the order must not hang on rounding
PhaseTables = dict[tuple[int, int], Array]

_WHOLE_LAG_SLACK = 1e-6  # cells; a sheared lag this near a whole number differs by rounding only

# The cost model, in rough nanoseconds. It picks the plan, so a change here changes the field of a seed.
_NS_PER_WAVE = 40  # its amplitude and its noise
_NS_PER_PRODUCT = 1.5  # one term of a matrix product
_NS_PER_PARTIAL_SUM = 10  # shifting its phase, between two matrix products
_NS_PER_TABLE_ENTRY = 100  # a complex exponential
_NS_PER_CELL = 4  # adding to the field

_TABLE_BYTES = 40  # an allowance for each entry of a phase table, which is computed in complex128

# The error is checked about eight times a period of the fastest wave, and no less often than
# this along an axis.
_RADIANS_BETWEEN_CHECKS = 0.8
_FEWEST_CHECKS = 32


@dataclass(frozen=True, eq=False)
class Frame:
    """Sheared coordinates in which a Gaussian of any azimuth and dip factors into one for each axis.

    They are v = shear @ lag[order], and the distance in ranges is |scale·v|.

    The shear is triangular, so a sum over a grid of frequencies is still three matrix products.
    """

    order: tuple[int, ...]
    scale: Array
    shear: Array

    @classmethod
    def of(cls, metric: Array) -> Frame:
        """The frame of a structure in which a lag of h cells lies |metric @ h| ranges away."""
        order, triangle = _pivoted_gram_schmidt(metric)
        scale = np.diag(triangle)
        divisors = np.where(scale > 0, scale, 1)  # an axis of one cell has no scale
        shear = np.triu(triangle / divisors[:, None], 1) + np.eye(3)
        return cls(tuple(order), scale, shear)


def _pivoted_gram_schmidt(metric: Array) -> tuple[list[int], Array]:
    """The order and the R of metric[:, order] = QR. Longest column first keeps every shear within ±1."""
    remainder = metric.copy()
    order: list[int] = []
    rows = np.zeros((3, 3))
    for row in rows:
        lengths = np.linalg.norm(remainder, axis=0)
        lengths[order] = -1  # already taken
        longest = int(np.argmax(lengths >= lengths.max() * (1 - _TIE)))
        order.append(longest)
        if lengths[longest] > 0:
            direction = remainder[:, longest] / lengths[longest]
            row[:] = direction @ remainder
            remainder -= np.outer(direction, row)
    return order, np.triu(rows[:, order])


@dataclass(frozen=True, eq=False)
class WaveDesign:
    """Waves whose covariance is `weight` times `mixture`. Its axes are in the frame's order."""

    shape: tuple[int, ...]
    frame: Frame
    mixture: Mixture
    weight: float
    quadratures: tuple[Quadrature, ...]

    @classmethod
    def design(
        cls, shape: Sequence[int], frame: Frame, mixture: Mixture, weight: float, tolerance: float
    ) -> WaveDesign:
        """Choose the frequencies along each axis that give `mixture` on a lattice of `shape`."""
        own_shape = tuple(int(shape[axis]) for axis in frame.order)
        longest_lags = np.array(own_shape) - 1
        longest_sheared = np.abs(frame.shear) @ longest_lags
        whole_lags = np.abs(frame.shear - np.round(frame.shear)) @ longest_lags < _WHOLE_LAG_SLACK
        quadratures = tuple(
            Quadrature.of(mixture, frame.scale[axis], longest_sheared[axis], whole_lags[axis], tolerance)
            for axis in range(3)
        )
        return cls(own_shape, frame, mixture, weight, quadratures)

    def needs_both_signs(self, axis: int) -> bool:
        """Whether an axis needs negative frequencies too. The first does not, as the field is real."""
        return axis > 0 and self.quadratures[axis].extent > 0

    @property
    def counts(self) -> tuple[int, ...]:
        """About how many frequencies each axis has."""
        return tuple(
            2 * quadrature.count if self.needs_both_signs(axis) else quadrature.count
            for axis, quadrature in enumerate(self.quadratures)
        )

    @property
    def cost(self) -> float:
        """Roughly the nanoseconds of set-up and one draw."""
        k0, k1, k2 = self.counts
        n0, n1, n2 = self.shape
        products = k0 * n2 * (k1 * k2 + k1 * n1 + n0 * n1 / 2)  # along the last, middle and first axis
        partial_sums = k0 * n2 * (k1 + n1)
        table_entries = k0 * n0 + k1 * n1 + k2 * n2
        return (
            _NS_PER_WAVE * k0 * k1 * k2
            + _NS_PER_PRODUCT * products
            + _NS_PER_PARTIAL_SUM * partial_sums
            + _NS_PER_TABLE_ENTRY * table_entries
            + _NS_PER_CELL * n0 * n1 * n2
        )

    def memory(self, itemsize: int) -> int:
        """The peak bytes of set-up and a draw."""
        k0, k1, k2 = self.counts
        n0, n1, n2 = self.shape
        amplitudes = k0 * k1 * k2
        partial_sums = 2 * k0 * n1 * n2  # real and imaginary
        table_entries = k0 * n0 + k1 * n1 + k2 * n2
        one_plane = 2 * k1 * (k2 + n2)  # work space, with the same allowance
        return itemsize * (amplitudes + partial_sums) + _TABLE_BYTES * (table_entries + one_plane)


class Waves:
    """Waves of fixed frequency with Gaussian amplitudes, so the field is exactly Gaussian.

    `one_cell` is the semivariance that they give at one cell along each of the lattice's axes.
    """

    def __init__(self, design: WaveDesign, dtype: str, threads: int) -> None:
        self.design = design
        self.threads = threads
        self.frequencies, weights = zip(*(self._axis_spectrum(axis) for axis in range(3)), strict=True)
        self.amplitude = self._amplitudes(weights, dtype)
        self._tables = self._phase_tables([np.arange(count) for count in design.shape], self.amplitude.dtype)
        near_origin = self.covariance([np.arange(2)] * 3, np.dtype(float))
        at_one_cell = np.array([near_origin[1, 0, 0], near_origin[0, 1, 0], near_origin[0, 0, 1]])
        self.one_cell = near_origin[0, 0, 0] - at_one_cell

    def _axis_spectrum(self, axis: int) -> tuple[Array, Array]:
        """The frequencies along one axis, and each Gaussian's weights on them."""
        quadrature = self.design.quadratures[axis]
        frequencies, weights = quadrature.frequencies_and_weights(self.design.mixture.rates)
        if self.design.needs_both_signs(axis):
            return np.append(frequencies, -frequencies), np.tile(weights / 2, 2)
        return frequencies, weights

    def _amplitudes(self, weights: Sequence[Array], dtype: str) -> Array:
        """The root of each wave's power: over the Gaussians, the sum of products of three axes' weights."""
        mixture = self.design.mixture
        amplitude = np.empty([frequencies.size for frequencies in self.frequencies], dtype)
        total_power = 0.0
        for block in blocks(len(amplitude), amplitude[0].size):
            along_first = (mixture.weights[:, None] * weights[0][:, block]).T[:, None, :]
            power = np.maximum((along_first * weights[1].T) @ weights[2], LEAST_POWER)
            amplitude[block] = np.sqrt(power)
            total_power += power.sum()
        # Scale to the exact variance. The 2 makes up for keeping only the real part.
        amplitude *= math.sqrt(2 * self.design.weight * mixture.variance / total_power)
        return amplitude

    def _phase_tables(self, cells: Sequence[Array], dtype: np.dtype[np.generic]) -> PhaseTables:
        """exp(i·frequency along a·shear·cell along b), for each pair of axes a ≤ b."""
        shear = self.design.frame.shear
        complex_type = np.result_type(dtype, np.complex64)
        return {
            (a, b): np.exp(1j * shear[a, b] * np.outer(self.frequencies[a], cells[b])).astype(complex_type)
            for a in range(3)
            for b in range(a, 3)
        }

    def _add_waves(self, coefficients: Callable[[slice], Array], tables: PhaseTables, out: Array) -> None:
        """Add the real part of the sum of waves to `out`, whose axes are in the frame's order."""
        first, middle, last = self.amplitude.shape
        planes = np.empty((first, 2, *out.shape[1:]), out.dtype)  # real and imaginary, for each frequency

        def sum_last_and_middle(block: slice) -> None:
            values = (coefficients(block).reshape(-1, last) @ tables[2, 2]).reshape(-1, middle, out.shape[2])
            values *= tables[1, 2]
            values = tables[1, 1].T @ values
            values *= tables[0, 1][block, :, None]
            values *= tables[0, 2][block, None, :]
            planes[block, 0] = values.real
            planes[block, 1] = values.imag

        # Re(ab) = Re a·Re b - Im a·Im b, so the last product can be one of real matrices.
        phases = np.stack([tables[0, 0].real.T, -tables[0, 0].imag.T], axis=-1).reshape(out.shape[0], -1)

        def sum_first(block: slice) -> None:
            values = phases @ planes[:, :, block].reshape(2 * first, -1)
            out[:, block] += values.reshape(out[:, block].shape)

        plane_size = middle * last + math.prod(self.design.shape[1:])
        parallel(sum_last_and_middle, blocks(first, plane_size), self.threads)
        parallel(sum_first, blocks(out.shape[1], out.shape[0] * out.shape[2]), self.threads)

    def draw(self, seed: int, out: Array, add: bool) -> None:
        """Write one realization of this part to `out`, or add it."""

        def random_coefficients(rows: slice) -> Array:
            return complex_noise(seed, rows.start, self.amplitude[rows])

        if not add:
            out[...] = 0
        self._add_waves(random_coefficients, self._tables, out.transpose(self.design.frame.order))

    def covariance(self, lags: Sequence[Array], dtype: np.dtype[np.generic] | None = None) -> Array:
        """The covariance that the amplitudes give, at every combination of these lags."""
        order = self.design.frame.order
        dtype = dtype or self.amplitude.dtype

        def variances(rows: slice) -> Array:
            return np.asarray(np.square(self.amplitude[rows], dtype=dtype) / 2)

        lags = [lags[axis] for axis in order]
        out = np.zeros([lag.size for lag in lags], dtype)
        self._add_waves(variances, self._phase_tables(lags, dtype), out)
        return out.transpose(np.argsort(order))

    def lags_to_check(self, axis: int, level: float) -> Array:
        """Lags along a lattice axis that resolve the fastest wave. Waves never die out, whatever `level`."""
        own_axis = self.design.frame.order.index(axis)
        count = self.design.shape[own_axis]
        highest = [quadrature.highest for quadrature in self.design.quadratures]
        radians_per_cell = float(np.abs(self.design.frame.shear[:, own_axis]) @ highest)
        step = min(_RADIANS_BETWEEN_CHECKS / max(radians_per_cell, 1e-9), count / _FEWEST_CHECKS)
        return np.arange(0, count, max(1, int(step)))
