"""The filters of one variogram in several directions, as a horizontal plane for each vertical frequency.

With no dip, a covariance is a sum of cosines in the vertical lag, each times a covariance on the map.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from grf_plugin.model.covariance import Covariance
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.fourier import backend
from grf_plugin.numerics.threads import blocks, parallel
from grf_plugin.simulators.fft.circulant import conjugate_counts
from grf_plugin.simulators.fft.embedding import cut_off_level, without_constant

_MOST_COPIES = 3  # periods to each side over which a correlation's tail is summed
_NEGLIGIBLE = 1e-3  # correlation beyond which errors go unchecked, but for the lattice's longest lags
_CHECKED_LAGS = 40  # along each axis and to each side; errors vary on the scale of a range
_CHECKED_LAYERS = 4


class FilterBank:
    """The square roots of one variogram's spectrum, with its main axis in each of several directions.

    `filters` is indexed [vertical frequency, direction, frequency along I, frequency along J].

    With `as_ring`, the layers lie on a circle as long as their period, and a vertical lag counts as its chord. That
    takes the place of padding for a range far beyond the zone, and keeps a smooth model smooth.
    """

    def __init__(
        self,
        covariances: Sequence[Covariance],
        periods: Sequence[int],
        as_ring: bool,
        tolerance: float,
        dtype: str,
        threads: int,
    ) -> None:
        self.shape, self.periods, self.threads = covariances[0].shape, tuple(periods), threads
        self._as_ring, self._tolerance = as_ring, tolerance
        self.frequencies = 2 * np.pi * np.arange(periods[2] // 2 + 1) / periods[2]
        self.filters = np.empty((self.frequencies.size, len(covariances), *periods[:2]), dtype)
        parallel(lambda own: self._fill(own, covariances[own]), range(len(covariances)), threads)
        self.gram = self._gram()

    def _vertical_cosines(self, reach: int) -> tuple[Array, Array]:
        """The vertical lags from 0, and the matrix that takes them and their negatives to frequencies."""
        layers = self.periods[2]
        if self._as_ring:
            lags = np.arange(layers // 2 + 1)
            chords = layers / np.pi * np.sin(np.pi * lags / layers)
            return chords, np.cos(np.outer(self.frequencies, lags)) * conjugate_counts(layers)
        lags = np.arange(reach + 1)
        return lags, np.cos(np.outer(self.frequencies, lags)) * np.where(lags, 2, 1)

    def _fill(self, direction: int, model: Covariance) -> None:
        fft, (rows, columns, layers), covariance = backend(), self.periods, without_constant(model)
        reach = covariance.reach(cut_off_level(covariance.one_cell, self._tolerance))
        reach = np.minimum(reach, _MOST_COPIES * np.array(self.periods)).astype(int)
        i, j = (np.arange(-far, far + 1) for far in reach[:2])
        (k, cosines), half = self._vertical_cosines(reach[2]), columns // 2 + 1
        nodes = (i[:, None] % rows * columns + j % columns).ravel()
        # Spectra are float64: in float32 their rounding floor roughens smooth models.
        by_lag = np.empty((k.size, rows * half))
        for lag, spectrum in zip(k, by_lag, strict=True):
            values = covariance.correlation(i[:, None], j, lag)
            plane = np.bincount(nodes, values.ravel(), rows * columns).reshape(rows, columns)
            spectrum[:] = fft.down_columns(fft.forward_real(plane), inverse=False).real.ravel()
        cosines *= conjugate_counts(layers)[:, None] / math.prod(self.periods)
        for run in blocks(len(cosines), rows * half, 1 << 19):
            power = (cosines[run] @ by_lag).astype(self.filters.dtype)
            if run.start == 0:
                power[0, 0] += model.sill - covariance.sill
            root = np.sqrt(np.maximum(power, 0, out=power), out=power).reshape(-1, rows, half)
            own = self.filters[run, direction]
            own[:, :, :half] = root
            mirrored = root[:, :, columns - half : 0 : -1]  # a filter is even
            own[:, 0, half:], own[:, 1:, half:] = mirrored[:, 0], mirrored[:, :0:-1]

    def _gram(self) -> Array:
        """The covariances of the filtered fields in one node."""
        count = self.filters.shape[1]
        by_plane = np.empty((len(self.filters), count, count))

        def add_up(plane: int) -> None:
            flat = self.filters[plane].reshape(count, -1).astype(float)
            by_plane[plane] = flat @ flat.T

        parallel(add_up, range(len(self.filters)), self.threads)
        return np.asarray(by_plane.sum(axis=0))

    def cross_covariance(self, one: int, other: int) -> Array:
        """The cross-covariance of the fields that two directions' filters make of one noise.

        It is indexed [lag along K from 0, lag along I, lag along J] modulo the periods.
        """
        half = self.periods[1] // 2 + 1
        power = self.filters[:, one, :, :half].astype(float) * self.filters[:, other, :, :half]
        cosines = np.cos(np.outer(np.arange(min(self.shape[2], len(power))), self.frequencies))
        return np.array([self._to_lags(plane) for plane in np.tensordot(cosines, power, 1)])

    def _to_lags(self, half_spectrum: Array) -> Array:
        fft = backend()
        spectrum = half_spectrum.astype(np.result_type(half_spectrum, np.complex64))
        return fft.inverse_real(fft.down_columns(spectrum), self.periods[1])

    def largest_error(self, weights: Array, wanted: Sequence[Covariance]) -> float:
        """The largest error in correlation of the blends in the columns of `weights`, each against its model."""
        reach = np.max([without_constant(own).reach(_NEGLIGIBLE) for own in wanted], axis=0)
        i, j = (_lags_to_check(self.shape[axis], reach[axis], _CHECKED_LAGS) for axis in range(2))
        k = _lags_to_check(self.shape[2], reach[2] / 2, _CHECKED_LAYERS)
        j, half = np.union1d(j, -j), self.periods[1] // 2 + 1
        cosines = np.cos(np.outer(k, self.frequencies)).astype(self.filters.dtype)
        blends = np.ascontiguousarray(weights.T, self.filters.dtype)
        power = np.empty((len(wanted), k.size, self.periods[0], half), self.filters.dtype)
        errors = []

        def add_up(row: int) -> None:
            blended = np.square(blends @ self.filters[:, :, row, :half])
            power[:, :, row] = cosines @ blended.transpose(1, 0, 2)

        def compare(blend: int) -> None:
            nodes = np.ix_(i % self.periods[0], j % self.periods[1])
            delivered = np.array([self._to_lags(plane)[nodes] for plane in power[blend]])
            model = wanted[blend].correlation(i[:, None], j, k[:, None, None])
            errors.append(np.abs(delivered - model).max())

        parallel(add_up, range(self.periods[0]), self.threads)
        parallel(compare, range(len(wanted)), self.threads)
        return float(max(errors))


def _lags_to_check(count: int, reach: float, most: int) -> Array:
    """Lags along one axis, densest near 0, where a narrow model changes fastest."""
    near = np.rint(min(reach, count - 1) * np.linspace(0, 1, most) ** 2).astype(int)
    return np.union1d(near, [count - 1])
