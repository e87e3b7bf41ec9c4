"""The part of a field that is simulated on a padded, periodic lattice."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from grf_plugin.model.covariance import Term
from grf_plugin.model.mixture import LARGEST_EXPONENT, Mixture
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.fourier import backend
from grf_plugin.numerics.memory import work_array
from grf_plugin.numerics.noise import complex_noise
from grf_plugin.numerics.spectra import (
    LEAST_POWER,
    column_blocks,
    even_spectrum,
    half_shape,
    real_columns,
    synthesize,
)
from grf_plugin.numerics.threads import blocks, parallel
from grf_plugin.simulators.fft.embedding import LAST, MIDDLE, Embedding
from grf_plugin.simulators.fft.quadrature import Quadrature

_FEW_LAGS = 128  # up to here, a matrix product gives the covariance along an axis faster than a transform


class Layers:
    """A middle axis that is not periodic: each of its frequencies gives a cosine and a sine."""

    def __init__(self, quadrature: Quadrature, term: Term, cells: int) -> None:
        assert isinstance(term.profile, Mixture)
        self._term = term
        self._rates = term.profile.rates
        frequencies, weights = quadrature.frequencies_and_weights(self._rates)
        phases = np.outer(np.arange(cells), frequencies)
        self.basis = np.hstack([np.cos(phases), np.sin(phases)])  # a row for each cell
        self.frequencies = np.tile(frequencies, 2)  # one for each column of the basis
        self._variances = term.profile.weights[:, None] * weights  # a row for each Gaussian

    def covariance(self, first_lags: Array, _: Array, last_lags: Array) -> Array:
        """The covariance along the other two axes, for each distinct frequency of this one."""
        squared = self._term.distance(first_lags, 0, last_lags) ** 2
        gaussians = np.exp(-np.minimum(self._rates[:, None] * squared, LARGEST_EXPONENT))
        return np.asarray(self._variances.T @ gaussians)


class Circulant:
    """A part of a field that is simulated by circulant embedding, on a padded and periodic lattice.

    Filters white noise with the square root of the spectrum (equation B.10 of the FFT report).

    `one_cell` is the semivariance that the filter gives at one cell along each of the lattice's axes.
    `marginals` is proportional to its variance at each frequency of each axis.
    """

    def __init__(self, design: Embedding, dtype: str, threads: int) -> None:
        self.design = design
        self.threads = threads
        self.size = design.size
        self.layers: Layers | None = None
        if design.layers:
            (term,) = design.covariance.terms
            self.layers = Layers(design.layers, term, design.covariance.shape[MIDDLE])
            self.size = (self.size[0], self.layers.frequencies.size, self.size[LAST])
        self._multiplicity = conjugate_counts(self.size[LAST])
        self.filter = self._root_of_spectrum(dtype)
        self._normalize()

    def keep_only(self, frequencies: Sequence[Array]) -> None:
        """Drop all but these frequencies of each axis, and restore the sill. Not for a layered filter."""
        box = np.ix_(*frequencies)
        kept = self.filter[box] * np.sqrt(self._multiplicity[frequencies[LAST]] / 2)  # undoes the last gain
        self.filter[...] = 0
        self.filter[box] = kept
        self._normalize()

    def _normalize(self) -> None:
        self.marginals = self._marginal_spectra()
        variance = self.marginals[0].sum()
        self._scale_to_sill(variance)
        self.one_cell = self._one_cell_semivariance(variance)

    def _root_of_spectrum(self, dtype: str) -> Array:
        """The filter, not yet scaled. Negative values of the spectrum are clipped."""
        covariance_at: Callable[..., Array] = self.design.covariance.correlation
        support = list(self.design.support)
        rows, middle, last = self.size
        distinct = middle  # the middle axis's further frequencies repeat these
        if self.layers:
            covariance_at = self.layers.covariance
            middle = distinct = middle // 2
            support[MIDDLE] = range(middle)
        elif self.design.covariance.is_even_along(LAST):
            distinct = middle // 2 + 1
        root = np.empty(half_shape(self.size), dtype)
        columns = root.reshape(self.size[0], -1)

        def store(block: slice, spectrum: Array) -> None:
            # The spectrum is float64 up to here: in float32 its rounding floor roughens smooth models.
            power = spectrum.astype(dtype)
            np.sqrt(power.clip(LEAST_POWER, np.inf, out=power), out=columns[:, block])

        even_spectrum(
            covariance_at,
            support,
            (rows, middle, last),
            store,
            self.threads,
            transform_middle=not self.layers,
            middle_count=distinct,
        )
        if self.layers:
            for plane in root:
                plane[distinct:] = plane[:distinct]
        elif distinct < middle:  # the spectrum is the same with the first two frequencies negated
            for row in range(rows):
                root[row, distinct:] = root[-row, middle - distinct : 0 : -1]
        return root

    def _marginal_spectra(self) -> list[Array]:
        """The filter's variance at each frequency of each axis, summed over the other two."""
        runs = blocks(self.size[0], self.filter[0].size)
        first = np.zeros(self.size[0])
        # A row for each run, so that threads neither share a sum nor change its order.
        middle = np.zeros((len(runs), self.filter.shape[MIDDLE]))
        last = np.zeros((len(runs), self.filter.shape[LAST]))

        def add_up(index: int) -> None:
            power = np.square(self.filter[runs[index]], dtype=float)
            summed_over_last = power @ self._multiplicity
            first[runs[index]] = summed_over_last.sum(axis=1)
            middle[index] = summed_over_last.sum(axis=0)
            lines = power.reshape(-1, power.shape[LAST])
            last[index] = np.ones(len(lines)) @ lines * self._multiplicity

        parallel(add_up, range(len(runs)), self.threads)
        return [first, middle.sum(axis=0), last.sum(axis=0)]

    def _scale_to_sill(self, variance: float) -> None:
        """Scale a filter whose spectrum sums to `variance`, so that fields have the sill exactly.

        Of a frequency that is its own conjugate, the real transform keeps only the real part, and
        so half the variance. 2 / multiplicity makes up for that.
        """
        pairs = 2 if self.layers else 1  # a layer's cosine and sine together carry its variance once
        gain = 2 * pairs * self.design.covariance.sill / variance / self._multiplicity
        self.filter *= np.sqrt(gain).astype(self.filter.dtype)

    def _one_cell_semivariance(self, variance: float) -> Array:
        """Σ power·(1 - cos ω) along each axis, as 2·sin²(ω/2), which keeps its precision at small ω."""
        one_cell = np.zeros(3)
        for axis, power in enumerate(self.marginals):
            if axis == MIDDLE and self.layers:
                frequencies = self.layers.frequencies
            else:
                frequencies = 2 * np.pi * np.arange(power.size) / self.size[axis]
            scaled_power = self.design.covariance.sill / variance * power
            one_cell[self.design.order[axis]] = scaled_power @ (2 * np.sin(frequencies / 2) ** 2)
        return one_cell

    def draw(self, seed: int, out: Array, add: bool) -> None:
        """Write one realization of this part to `out`, or add it."""

        def filtered_noise(rows: slice) -> Array:
            return complex_noise(seed, rows.start, self.filter[rows])

        unpadded = [slice(count) for count in self.design.covariance.shape]
        view = out.transpose(self.design.order)
        basis = self.layers.basis if self.layers else None
        synthesize(filtered_noise, self.size, unpadded, view, self.threads, add=add, basis=basis)

    def covariance(self, lags: Sequence[Array]) -> Array:
        """The covariance that the filter gives, at every combination of these lags."""
        lags = [lags[axis] for axis in self.design.order]
        is_even = self.design.covariance.is_even_along(LAST)
        if is_even and not self.layers and max(lags[0].size, lags[LAST].size) <= _FEW_LAGS:
            return self._even_covariance(lags).transpose(np.argsort(self.design.order))
        if self.layers or self.size[MIDDLE] == 1:
            return self._planar_covariance(lags).transpose(np.argsort(self.design.order))
        variance_kept = (self._multiplicity / 2).astype(self.filter.dtype)
        complex_type = np.result_type(variance_kept, np.complex64)

        def spectrum(rows: slice) -> Array:
            return np.asarray((np.square(self.filter[rows]) * variance_kept).astype(complex_type))

        nodes = [lag % period for lag, period in zip(lags, self.size, strict=True)]
        out = np.empty([lag.size for lag in lags], self.filter.dtype)
        synthesize(spectrum, self.size, nodes, out, self.threads)
        return out.transpose(np.argsort(self.design.order))

    def _planar_covariance(self, lags: Sequence[Array]) -> Array:
        """`covariance` with no transform along the middle axis. The spectrum is then real for the first."""
        rows, middle, last = self.size
        real = self.filter.dtype
        # A layer's cosine and sine have the same variance, and together carry it once.
        frequencies = self.layers.frequencies[: middle // 2] if self.layers else np.zeros(1)
        basis = np.cos(np.outer(lags[MIDDLE], frequencies)).astype(real)
        variance_kept = (self._multiplicity / 2).astype(real)
        columns = self.filter[:, : frequencies.size].reshape(rows, -1)
        shape = lags[0].size, frequencies.size, variance_kept.size
        out = np.empty([lag.size for lag in lags], real)

        def along_first(block: slice) -> None:
            transformed = real_columns(np.square(columns[:, block]), lags[0] % rows)
            work.reshape(len(work), -1)[:, block] = transformed

        def along_last_and_middle(block: slice) -> None:
            values = backend().inverse_real((work[block] * variance_kept).reshape(-1, shape[LAST]), last)
            values = values.take(lags[LAST] % last, axis=1).reshape(-1, frequencies.size, lags[LAST].size)
            out[block] = basis @ values if self.layers else values

        with work_array(shape, np.result_type(real, np.complex64)) as work:
            parallel(along_first, column_blocks(columns.shape[1], rows), self.threads)
            parallel(along_last_and_middle, blocks(len(work), work[0].size), self.threads)
        return out

    def _even_covariance(self, lags: Sequence[Array]) -> Array:
        """`covariance` for a spectrum that is even along the last axis.

        There it is a sum of cosines, and half the rows do.
        """
        fft = backend()
        rows, middle, last = self.size
        real = self.filter.dtype
        complex_type = np.result_type(real, np.complex64)
        cosines = (_harmonics(last, lags[LAST]).real * self._multiplicity[:, None] / 2).astype(real)
        planes = np.empty((rows // 2 + 1, lags[MIDDLE].size, lags[LAST].size), complex_type)

        def along_last_and_middle(block: slice) -> None:
            values = (np.square(self.filter[block]) @ cosines).astype(complex_type)
            fft.down_columns(values, out=planes[block], keep=lags[MIDDLE] % middle)

        parallel(along_last_and_middle, blocks(len(planes), self.filter[0].size), self.threads)
        along_first = _harmonics(rows, lags[0]).T.astype(complex_type)
        return np.asarray(np.tensordot(along_first, planes, axes=1).real)

    def lags_to_check(self, axis: int, level: float) -> Array:
        """The lags along a lattice axis where the correlation, or a periodic copy of it, exceeds `level`."""
        own_axis = self.design.order.index(axis)
        count = self.design.covariance.shape[own_axis]
        if own_axis == MIDDLE and self.layers:
            return np.arange(count)
        reach = int(min(self.design.covariance.reach(level)[own_axis], count - 1))
        near_origin = np.arange(reach + 1)
        near_copy = np.arange(max(0, self.size[own_axis] - reach), count)
        return np.concatenate([near_origin, near_copy])


def _harmonics(period: int, lags: Array) -> Array:
    """exp(iω·lag) with a row for each frequency of a real transform, times how many it stands for."""
    phases = 2 * np.pi / period * np.outer(np.arange(period // 2 + 1), lags)
    return np.asarray(np.exp(1j * phases) * conjugate_counts(period)[:, None])


def conjugate_counts(period: int) -> Array:
    """How many frequencies each of a real transform stands for: 2, or 1 if it is its own conjugate."""
    multiplicity = np.full(period // 2 + 1, 2.0)
    multiplicity[0] = 1
    if period % 2 == 0:
        multiplicity[-1] = 1
    return multiplicity
