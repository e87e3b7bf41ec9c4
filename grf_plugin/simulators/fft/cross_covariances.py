"""The covariance of a blend between any two nodes, from tables for each pair of directions."""

from __future__ import annotations

import itertools

import numpy as np

from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.memory import require_memory
from grf_plugin.numerics.threads import blocks, one_blas_thread, parallel
from grf_plugin.simulators.fft.blending import Blender

# The covariance that counts as 0, and the tables' precision. Kriging with a smooth model magnifies any error.
_ROUGH, _SMOOTH = (1e-6, "float32"), (1e-12, "float64")


class CrossCovariances:
    """The covariance of a field with a local azimuth, from a table for each pair of filter directions.

    A table is indexed by the shortest periodic lags along K, I and J. Only J's have both signs.
    """

    def __init__(self, blender: Blender, is_smooth: bool) -> None:
        self._blender, bank = blender, blender.bank
        self._level, self._dtype = _SMOOTH if is_smooth else _ROUGH
        self._pairs = list(itertools.combinations_with_replacement(range(len(blender.weights)), 2))
        with one_blas_thread():
            # Each direction with itself, and with the one most unlike it, stand for all pairs.
            count = len(blender.weights)
            probes = {(own, other) for own in range(count) for other in (own, (own + count // 2) % count)}
            self._reach = np.max([self._reach_of(bank.cross_covariance(*pair)) for pair in probes], axis=0)
            i, j, k = self._reach
            shape = (len(self._pairs), k + 1, i + 1, 2 * j + 1)
            require_memory(
                np.prod(shape, dtype=float) * np.dtype(self._dtype).itemsize,
                f"kriging with a local_azimuth in {count} directions",
                "Use a weaker anisotropy, a rougher type, or more zones",
            )
            self._tables = np.empty(shape, self._dtype)
            parallel(self._fill, range(len(self._pairs)), bank.threads)

    def _reach_of(self, covariance: Array) -> list[int]:
        """The longest periodic lag with a covariance that counts, along I, J and K."""
        bank, counts = self._blender.bank, np.abs(covariance) > self._level
        reach = []
        for axis, others in enumerate([(0, 2), (0, 1), (1, 2)]):
            nodes = np.flatnonzero(counts.any(axis=others))
            farthest = np.minimum(nodes, bank.periods[axis] - nodes).max(initial=0)
            reach.append(min(int(farthest), bank.shape[axis] - 1))
        return reach

    def _fill(self, pair: int) -> None:
        bank, (i, j, k) = self._blender.bank, self._reach
        lags = np.ix_(np.arange(k + 1), np.arange(i + 1), np.arange(-j, j + 1))
        self._tables[pair] = bank.cross_covariance(*self._pairs[pair])[lags]

    def between(self, heads: Array, tails: Array) -> Array:
        """The covariance matrix between two lists of nodes (i, j, k), without the nugget."""
        matrix = np.zeros((len(heads), len(tails)))
        of_heads, of_tails = self._blender.weights_at(heads), self._blender.weights_at(tails)
        for run in blocks(*matrix.shape):
            i, j, k = (
                (tails[:, axis] - heads[run, axis, None] + period // 2) % period - period // 2
                for axis, period in enumerate(self._blender.bank.periods)
            )
            near = (abs(i) <= self._reach[0]) & (abs(j) <= self._reach[1]) & (abs(k) <= self._reach[2])
            i, j, k = i[near], j[near], k[near]
            head, tail = np.nonzero(near)
            signed_j = np.where(i < 0, -j, j)
            lags = np.ravel_multi_index((abs(k), abs(i), signed_j + self._reach[1]), self._tables.shape[1:])
            left, right = of_heads[:, run].take(head, axis=1), of_tails.take(tail, axis=1)
            total = np.zeros(i.size)
            for (one, other), table in zip(self._pairs, self._tables, strict=True):
                weight = left[one] * right[other]
                if one != other:
                    weight += left[other] * right[one]
                total += weight * table.take(lags)
            matrix[run][near] = total
        return matrix
