"""The kriging variance from some of the data, for many cells at once."""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy.linalg import lapack

from grf_plugin.conditioning.kriging import Drift, Kriging
from grf_plugin.conditioning.observations import Latent
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.threads import blocks, parallel

_TABLE_SIZE = 1 << 24  # lags, which take 134 MB
_BAND = 96  # rows of a triangular matrix in one product: enough for BLAS, and few zeros are multiplied


class LagTable:
    """Correlations among some nodes, looked up by lag. Lags too long for the table are computed."""

    def __init__(self, latent: Latent, extent: Array, steps: Array, threads: int) -> None:
        """`extent` is the longest lag along each axis, and `steps` the length of a cell in ranges."""
        self._latent, self._reach = latent, extent * (latent.sampler.local is None)
        while np.prod(2.0 * self._reach + 1) > _TABLE_SIZE:
            longest = np.argmax(self._reach * steps)
            self._reach[longest] = self._reach[longest] * 3 // 4
        i, j, k = np.ix_(*(np.arange(-reach, reach + 1) for reach in self._reach))
        table = np.empty((i.size, j.size, k.size))

        def fill(run: slice) -> None:
            table[run] = latent.covariance.correlation(i[run], j, k)

        parallel(fill, blocks(i.size, j.size * k.size), threads)
        self._table, self._strides = table.ravel(), np.array([j.size * k.size, k.size, 1])

    def between(self, heads: Array, tails: Array) -> Array:
        """The matrix of correlations between two lists of nodes."""
        longest = np.maximum(heads.max(axis=0) - tails.min(axis=0), tails.max(axis=0) - heads.min(axis=0))
        if (longest > self._reach).any():
            return self._latent.sampler.correlation(heads, tails)
        places = ((self._reach - heads) @ self._strides)[:, None] + tails @ self._strides
        return np.asarray(self._table.take(places, mode="clip"))


class Neighbourhoods:
    """What the neighbourhoods of one field share. Data are divided by their loadings."""

    def __init__(self, kriging: Kriging, table: LagTable, interval_sample: Array) -> None:
        (self.latent,), self.table = kriging.latents, table
        loadings, self.is_interval = self.latent.loadings, kriging.data.is_interval
        self.noise = kriging.noise / loadings**2
        departures = interval_sample - interval_sample.mean(axis=0)
        self.departures = departures / loadings[self.is_interval] / math.sqrt(len(departures))
        self.level_variance = 0.0
        if self.latent.ordinary and not self.latent.intrinsic:
            # All data tell the level. Estimated from a column of the kriging matrix, it equals its variance.
            column = kriging.with_data(self.latent.alone(self.latent.nodes[:1]))[0]
            column[0] = loadings[0] * (self.latent.covariance.sill + self.noise[0])
            self.level_variance = float(kriging.solve(column).levels[self.latent])


class Neighbourhood:
    """Kriging from the `chosen` data. Raises LinAlgError if they are not positive definite to rounding."""

    def __init__(self, shared: Neighbourhoods, chosen: Array) -> None:
        self._shared, self._nodes = shared, shared.latent.nodes[chosen]
        matrix = self._with_data(self._nodes)
        np.fill_diagonal(matrix, self._prior(self._nodes) + shared.noise[chosen])
        factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("not positive definite")
        self._whitener = np.ascontiguousarray(lapack.dtrtri(factor, lower=True, overwrite_c=True)[0])
        solved = self._whitener.sum(axis=1) @ self._whitener
        level_variance = 1 / solved.sum() if shared.latent.intrinsic else shared.level_variance
        self._drift = Drift(solved[:, None], np.full((1, 1), level_variance))
        # Kriged, these give independent fields whose sum has the variance that the interval data add.
        intervals = shared.is_interval[chosen]
        self._modes = np.zeros((0, len(chosen)))
        self._mode_levels = np.zeros(0)
        if intervals.any():
            columns = np.searchsorted(np.flatnonzero(shared.is_interval), chosen[intervals])
            root = np.asarray(np.linalg.qr(shared.departures[:, columns], mode="r"))
            self._modes = root @ self._whitener[:, intervals].T @ self._whitener
            self._mode_levels = level_variance * self._modes.sum(axis=1)

    def _to_anchor(self, nodes: Array) -> Array:
        return self._shared.latent.to_anchor(nodes, self._nodes[0])

    def _prior(self, nodes: Array) -> Array:
        return np.asarray(self._shared.latent.covariance.sill + 2 * self._to_anchor(nodes))

    def _with_data(self, nodes: Array) -> Array:
        covariance = self._shared.table.between(self._nodes, nodes)
        if self._shared.latent.intrinsic:
            covariance += self._to_anchor(self._nodes)[:, None]
            covariance += self._to_anchor(nodes)
        return covariance

    def weights(self, cells: Array) -> Array:
        """The weights of simple kriging, with a column for each cell."""
        return np.asarray(self._whitener.T @ (self._whitener @ self._with_data(cells)))

    def variance(self, cells: Array) -> Array:
        """The kriging variance in these cells."""
        return np.asarray(self.variance_and_last_gain(cells)[0])

    def variance_and_last_gain(self, cells: Array) -> Array:
        """The variance, and what the last third of the data take off it: more data tend to help there too."""
        runs = blocks(len(cells), min(len(self._nodes), 500))
        return np.concatenate([self._of_run(cells[run]) for run in runs], axis=1)

    def _of_run(self, cells: Array) -> Array:
        with_data, variance = self._with_data(cells), self._prior(cells)
        gain, last_third = np.zeros(len(cells)), 2 * len(with_data) // 3
        for start, stop in itertools.pairwise([*range(0, len(with_data), _BAND), len(with_data)]):
            whitened = self._whitener[start:stop, :stop] @ with_data[:stop]
            variance -= np.einsum("dc,dc->c", whitened, whitened)
            last = whitened[max(last_third - start, 0) :]
            gain += np.einsum("dc,dc->c", last, last)
        left_over = self._drift.left_over(1, with_data.T)
        variance = np.maximum(variance + self._drift.variance(left_over), 0)
        modes = self._modes @ with_data + np.outer(self._mode_levels, left_over)
        return np.array([variance + np.einsum("mc,mc->c", modes, modes), gain])
