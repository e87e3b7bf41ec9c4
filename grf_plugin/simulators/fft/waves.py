"""The long-range part of a field, as a sum of plane waves. It needs no padding."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from grf_plugin.model.mixture import Mixture
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.noise import complex_noise
from grf_plugin.numerics.threads import blocks, parallel
from grf_plugin.simulators.fft.quadrature import Quadrature


@dataclass(frozen=True, eq=False)
class Frame:
    """Sheared coordinates v = shear @ lag[order] in which the distance is |scale·v|.

    An oblique Gaussian factors in them. The shear is triangular, so a sum over a grid of
    frequencies is still three matrix products.
    """

    order: tuple[int, ...]
    scale: Array
    shear: Array

    @classmethod
    def of(cls, metric: Array) -> Frame:
        """Gram-Schmidt, longest column first, which keeps every shear within ±1."""
        rest, order, rows = metric.copy(), list[int](), np.zeros((3, 3))
        for row in rows:
            lengths = np.linalg.norm(rest, axis=0)
            lengths[order] = -1
            order.append(
                int(np.argmax(lengths >= lengths.max() * (1 - 1e-3)))
            )  # ties must not hang on rounding
            if lengths[order[-1]] > 0:
                unit = rest[:, order[-1]] / lengths[order[-1]]
                row[:] = unit @ rest
                rest -= np.outer(unit, row)
        triangle = np.triu(rows[:, order])
        scale = np.diag(triangle)
        return cls(
            tuple(order), scale, np.triu(triangle / np.where(scale > 0, scale, 1)[:, None], 1) + np.eye(3)
        )


@dataclass(frozen=True, eq=False)
class WaveDesign:
    shape: tuple[int, ...]  # in the frame's order
    frame: Frame
    mixture: Mixture
    weight: float
    rules: tuple[Quadrature, ...]

    @classmethod
    def design(
        cls, shape: Sequence[int], frame: Frame, mixture: Mixture, weight: float, tolerance: float
    ) -> WaveDesign:
        spans = np.array(shape)[list(frame.order)] - 1
        extents = np.abs(frame.shear) @ spans
        whole = np.abs(frame.shear - np.round(frame.shear)) @ spans < 1e-6
        rules = tuple(
            Quadrature.of(mixture, frame.scale[axis], extents[axis], whole[axis], tolerance)
            for axis in range(3)
        )
        return cls(tuple(int(span) + 1 for span in spans), frame, mixture, weight, rules)

    @property
    def counts(self) -> tuple[int, ...]:
        """Frequencies along each axis. The first needs only the positive ones, as the field is real."""
        return tuple(rule.count * (2 if axis and rule.extent else 1) for axis, rule in enumerate(self.rules))

    @property
    def cost(self) -> float:
        """Roughly the nanoseconds of set-up and one draw."""
        (k0, k1, k2), (n0, n1, n2) = self.counts, self.shape
        products = k0 * n2 * (k1 * k2 + k1 * n1 + n0 * n1 / 2)
        tables = k0 * n0 + k1 * n1 + k2 * n2
        return 40 * k0 * k1 * k2 + 1.5 * products + 10 * k0 * n2 * (k1 + n1) + 100 * tables + 4 * n0 * n1 * n2

    def memory(self, itemsize: int) -> int:
        (k0, k1, k2), (n0, n1, n2) = self.counts, self.shape
        return itemsize * k0 * (k1 * k2 + 2 * n1 * n2) + 40 * (
            k0 * n0 + k1 * n1 + k2 * n2 + 2 * k1 * (k2 + n2)
        )

    def build(self, dtype: str, threads: int) -> Waves:
        return Waves(self, dtype, threads)


class Waves:
    """Waves of fixed frequency with Gaussian amplitudes, so the field is exactly Gaussian."""

    def __init__(self, design: WaveDesign, dtype: str, threads: int) -> None:
        self.design, self.threads = design, threads
        self.frequencies, weights = [], []
        for axis, rule in enumerate(design.rules):
            frequency, weight = rule.rule(design.mixture.rates)
            if axis and rule.extent:
                frequency, weight = np.append(frequency, -frequency), np.tile(weight / 2, 2)
            self.frequencies.append(frequency)
            weights.append(weight)
        self.amplitude = np.empty([frequency.size for frequency in self.frequencies], dtype)
        total = 0.0
        for block in blocks(len(self.amplitude), self.amplitude[0].size):
            shares = (design.mixture.weights[:, None] * weights[0][:, block]).T[:, None, :]
            power = np.maximum((shares * weights[1].T) @ weights[2], 1e-30)
            self.amplitude[block], total = np.sqrt(power), total + power.sum()
        self.amplitude *= math.sqrt(2 * design.weight * design.mixture.variance / total)
        self._tables = self._phases([np.arange(count) for count in design.shape], self.amplitude.dtype)
        corners = self.covariance([np.arange(2)] * 3, np.dtype(float))
        self.one_cell = corners[0, 0, 0] - corners[(1, 0, 0), (0, 1, 0), (0, 0, 1)]

    def _phases(self, cells: Sequence[Array], dtype: np.dtype[np.generic]) -> dict[tuple[int, int], Array]:
        """exp(i·frequency along a·shear·cell along b), for each pair of axes a ≤ b."""
        shear, kind = self.design.frame.shear, np.result_type(dtype, np.complex64)
        return {
            (a, b): np.exp(1j * shear[a, b] * np.outer(self.frequencies[a], cells[b])).astype(kind)
            for a in range(3)
            for b in range(a, 3)
        }

    def _sum(
        self, source: Callable[[slice], Array], tables: dict[tuple[int, int], Array], out: Array
    ) -> None:
        """Add the real part of the sum of waves to `out`, whose axes are in the frame's order."""
        count, middle, last = self.amplitude.shape
        planes = np.empty((count, 2, *out.shape[1:]), out.dtype)

        def inner_axes(block: slice) -> None:
            values = (source(block).reshape(-1, last) @ tables[2, 2]).reshape(-1, middle, out.shape[2])
            values *= tables[1, 2]
            values = tables[1, 1].T @ values
            values *= tables[0, 1][block, :, None]
            values *= tables[0, 2][block, None, :]
            planes[block, 0], planes[block, 1] = values.real, values.imag

        outer = np.stack([tables[0, 0].real.T, -tables[0, 0].imag.T], axis=-1).reshape(out.shape[0], -1)

        def outer_axis(block: slice) -> None:
            out[:, block] += (outer @ planes[:, :, block].reshape(2 * count, -1)).reshape(out[:, block].shape)

        parallel(inner_axes, blocks(count, middle * last + math.prod(self.design.shape[1:])), self.threads)
        parallel(outer_axis, blocks(out.shape[1], out.shape[0] * out.shape[2], 1 << 17), self.threads)

    def draw(self, seed: int, out: Array, add: bool) -> None:
        def source(rows: slice) -> Array:
            return complex_noise(seed, rows.start, self.amplitude[rows])

        if not add:
            out[...] = 0
        self._sum(source, self._tables, out.transpose(self.design.frame.order))

    def covariance(self, lags: Sequence[Array], dtype: np.dtype[np.generic] | None = None) -> Array:
        """The covariance that the amplitudes give, at every combination of these lags."""
        order, dtype = self.design.frame.order, dtype or self.amplitude.dtype
        out = np.zeros([lags[axis].size for axis in order], dtype)
        tables = self._phases([lags[axis] for axis in order], dtype)
        self._sum(lambda rows: np.square(self.amplitude[rows], dtype=dtype) / 2, tables, out)
        return out.transpose(np.argsort(order))

    def telling_lags(self, axis: int, level: float) -> Array:
        """Lags along an axis that sample the fastest wave eight times a period."""
        own = self.design.frame.order.index(axis)
        fastest = np.abs(self.design.frame.shear[:, own]) @ [rule.top for rule in self.design.rules]
        count = self.design.shape[own]
        return np.arange(0, count, max(1, int(min(0.8 / max(float(fastest), 1e-9), count / 32))))
