"""The part of a field that is simulated on a padded, periodic lattice."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from grf_plugin.model.covariance import Covariance
from grf_plugin.model.mixture import Mixture
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.noise import complex_noise
from grf_plugin.numerics.spectra import even_spectrum, half_shape, synthesize
from grf_plugin.numerics.threads import blocks, parallel
from grf_plugin.simulators.fft.padding import padded_size
from grf_plugin.simulators.fft.quadrature import Quadrature


@dataclass(frozen=True)
class Embedding:
    """The design of a periodic part. Its axes are the lattice's in `order`.

    With `layers`, the middle axis is not padded but gets frequencies of its own. That suits a
    vertical range far beyond a thin zone, and needs a mixture with no dip across that axis.
    """

    model: Covariance
    order: tuple[int, ...]
    size: tuple[int, ...]
    support: tuple[range, ...]
    layers: Quadrature | None = None

    @classmethod
    def design(
        cls,
        model: Covariance,
        one_cell: Array,
        tolerance: float,
        padding: Sequence[int | None] = (None, None, None),
        layered: int | None = None,
    ) -> Embedding:
        order = [0, 1, 2]
        if layered is not None:
            first, last = sorted((a for a in order if a != layered), key=lambda a: model.shape[a] >= 16)
            order = [last, layered, first] if model.shape[last] == 1 else [first, layered, last]
        elif model.shape[2] < min(16, model.shape[1]):  # a real transform of a few cells is slow
            order = [0, 2, 1]
        model, one_cell = model.arranged(order), one_cell[order]
        # Cutting the correlation off any higher roughens smooth models.
        reach = model.reach(min(tolerance / 50, tolerance * one_cell[one_cell > 0].min(initial=1.0) / 2))
        size, support, layers = [], [], None
        for axis, (count, pad) in enumerate(zip(model.shape, (padding[a] for a in order), strict=True)):
            if axis == 1 and layered is not None:
                (term,) = model.terms
                assert isinstance(term.profile, Mixture)
                scale = float(np.linalg.norm(term.metric[:, 1]))
                layers = Quadrature.of(term.profile, scale, count - 1, True, tolerance)
                period, lags = 2 * layers.count, range(1)
            elif pad is None or count == 1:
                # Summing the periodic copies, unlike cutting at half the period, keeps the spectrum positive.
                period = padded_size(model, axis, tolerance, one_cell, even=axis == 2)
                farthest = int(min(reach[axis], (2 if model.damping else 1000) * period))
                lags = range(-farthest, farthest + 1)
            else:
                period = count + pad
                lags = range(
                    -int(min(reach[axis], (period - 1) // 2)), int(min(reach[axis], period // 2)) + 1
                )
            size.append(period)
            support.append(lags)
        return cls(model, tuple(order), tuple(size), tuple(support), layers)

    @property
    def cells(self) -> int:
        return math.prod(self.size)

    @property
    def evaluations(self) -> int:
        return math.prod(len(lags) for lags in self.support) // 2

    @property
    def cost(self) -> float:
        """Roughly the nanoseconds of set-up and one draw."""
        profile = self.model.terms[0].profile if self.model.terms else None
        gaussians = profile.rates.size if isinstance(profile, Mixture) else 0
        layers = self.size[1] if self.layers else 0
        return self.cells * (20 + 0.05 * layers) + self.evaluations * (8 + 1.5 * gaussians + layers)

    def memory(self, itemsize: int) -> int:
        """Peak bytes: the filter, and the larger of the set-up's and a draw's work space."""
        rows, middle, half = half_shape(self.size)
        set_up = 16 * (min(rows // 2, self.support[0][-1]) + 1) * middle * half
        block = 100 * middle * half
        return itemsize * rows * middle * half + max(set_up, 2 * itemsize * rows * middle * half) + block

    def build(self, dtype: str, threads: int) -> Circulant:
        return Circulant(self, dtype, threads)


class Circulant:
    """Filters white noise with the square root of the correlation's spectrum (equation B.10)."""

    def __init__(self, design: Embedding, dtype: str, threads: int) -> None:
        self.design, self.threads, self.size = design, threads, design.size
        self.frequencies: Array | None = None
        self.basis: Array | None = None
        function: Callable[..., Array] = design.model.correlation
        support = list(design.support)
        if design.layers:
            function = self._layered(design.layers)
            support[1] = range(self.size[1])
        self.filter = np.empty(half_shape(self.size), dtype)
        columns = self.filter.reshape(self.size[0], -1)

        def store(block: slice, spectrum: Array) -> None:
            # The spectrum is float64 up to here: in float32 its rounding floor roughens smooth models.
            columns[:, block] = np.sqrt(np.maximum(spectrum, 1e-30))

        even_spectrum(function, support, self.size, store, threads, transform_middle=not design.layers)
        # The real transform doubles every frequency of the last axis but those that are their own
        # conjugate. Of these it keeps only the real part, and so half the variance.
        self.copies = np.full(self.filter.shape[2], 2.0)
        self.copies[[0, -1] if self.size[2] % 2 == 0 else 0] = 1
        marginals = self._marginals()
        total = marginals[0].sum()
        pairs = 2 if design.layers else 1  # a layer's cosine and sine together carry its variance once
        self.filter *= np.sqrt(2 * pairs * design.model.sill / total / self.copies).astype(dtype)
        self.one_cell = np.zeros(3)
        for axis, power in enumerate(marginals):
            angles = 2 * np.pi * np.arange(power.size) / self.size[axis]
            if axis == 1 and self.frequencies is not None:
                angles = self.frequencies
            self.one_cell[design.order[axis]] = (
                design.model.sill / total * power @ (2 * np.sin(angles / 2) ** 2)
            )

    def _layered(self, layers: Quadrature) -> Callable[..., Array]:
        """Set up the middle axis, and return the covariance of each of its frequencies."""
        (term,) = self.design.model.terms
        mixture = term.profile
        assert isinstance(mixture, Mixture)
        frequencies, weights = layers.rule(mixture.rates)
        phases = np.outer(np.arange(self.design.model.shape[1]), frequencies)
        self.basis = np.hstack([np.cos(phases), np.sin(phases)])
        self.frequencies = np.tile(frequencies, 2)
        self.size = (self.size[0], self.frequencies.size, self.size[2])
        shares = np.tile(mixture.weights[:, None] * weights, 2)

        def function(i: Array, _: Array, k: Array) -> Array:
            squared = term.distance(i, 0, k) ** 2
            return np.asarray(shares.T @ np.exp(-np.minimum(mixture.rates[:, None] * squared, 600)))

        return function

    def _marginals(self) -> list[Array]:
        """The filter's variance at each frequency of each axis."""
        runs = blocks(self.size[0], self.filter[0].size)
        first = np.zeros(self.size[0])
        others = [np.zeros((len(runs), count)) for count in self.filter.shape[1:]]

        def add_up(index: int) -> None:
            power = np.square(self.filter[runs[index]], dtype=float)
            lines = power @ self.copies
            first[runs[index]], others[0][index] = lines.sum(axis=1), lines.sum(axis=0)
            others[1][index] = power.sum(axis=(0, 1)) * self.copies

        parallel(add_up, range(len(runs)), self.threads)
        return [first, others[0].sum(axis=0), others[1].sum(axis=0)]

    def draw(self, seed: int, out: Array, add: bool) -> None:
        def source(rows: slice) -> Array:
            return complex_noise(seed, rows.start, self.filter[rows])

        keep = [slice(count) for count in self.design.model.shape]
        view = out.transpose(self.design.order)
        synthesize(source, self.size, keep, view, self.threads, add=add, basis=self.basis)

    def covariance(self, lags: Sequence[Array]) -> Array:
        """The covariance that the filter gives, at every combination of these lags."""
        lags = [lags[axis] for axis in self.design.order]
        share = (self.copies / 2).astype(self.filter.dtype)
        kind = np.result_type(share, np.complex64)
        out = np.empty([lag.size for lag in lags], self.filter.dtype)
        synthesize(
            lambda rows: (np.square(self.filter[rows]) * share).astype(kind),
            self.size,
            [lag % period for lag, period in zip(lags, self.size, strict=True)],
            out,
            self.threads,
            basis=None if self.frequencies is None else np.cos(np.outer(lags[1], self.frequencies)),
        )
        return (out if self.basis is None else out / 2).transpose(np.argsort(self.design.order))

    def telling_lags(self, axis: int, level: float) -> Array:
        """The lags along an axis where the correlation, or a periodic copy of it, exceeds `level`."""
        own = self.design.order.index(axis)
        count, period = self.design.model.shape[own], self.size[own]
        reach = int(min(self.design.model.reach(level)[own], count - 1))
        if own == 1 and self.basis is not None:
            reach = count - 1
        return np.concatenate([np.arange(reach + 1), np.arange(max(0, period - reach), count)])
