"""How a level's nodes lie in memory."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.threads import blocks, parallel
from grf_plugin.simulators.sequential import kernel


def address(nodes: Array, shape: Array, period: int) -> Array:
    """Where nodes (k, j, i) lie. A row is sorted by i modulo `period`, so a class's nodes lie side by side."""
    width = -(-shape[2] // period)
    k, j, i = nodes.T
    return np.asarray(((k * shape[1] + j) * period + i % period) * width + i // period)


@dataclass(frozen=True, eq=False)
class Slab:
    """The values in some successive planes of one level, laid out as `address` says."""

    planes: range
    flat: Array
    values: Array
    columns: Array  # where in a row each node lies

    @classmethod
    def empty(cls, planes: range, shape: Array, period: int, dtype: str) -> Slab:
        """A slab of zeros for these planes of a level of `shape`."""
        size = (len(planes), shape[1], period * -(-shape[2] // period))
        rounds, classes = np.divmod(np.arange(shape[2]), period)
        columns = classes * (size[2] // period) + rounds
        flat = np.zeros(math.prod(size) + kernel.LANES, dtype)
        return cls(planes, flat, flat[: -kernel.LANES].reshape(size), columns)

    def _view(self, planes: range) -> Array:
        return self.values[planes.start - self.planes.start : planes.stop - self.planes.start]

    def copy_to(self, planes: range, target: Array, columns: Array, threads: int, add: bool = False) -> None:
        """Copy as many rows as `target` has, and as many nodes of each as there are `columns` to put them in."""
        source = self._view(planes)[:, : target.shape[1]]

        def copy(block: slice) -> None:
            kernel.copy_rows(source[block], self.columns[: columns.size], target[block], columns, add)

        parallel(copy, blocks(len(source), math.prod(source.shape[1:])), threads)

    def finish(self, planes: range, rows: int, columns: int) -> Array:
        """These nodes in their natural order. They take over the slab's memory, which ends its use."""
        source = self._view(planes)[:, :rows]
        kernel.compact(source, self.columns[:columns], self.flat)
        return self.flat[: len(planes) * rows * columns].reshape(len(planes), rows, columns)

    def part(self, planes: range) -> Slab:
        """A copy of some planes."""
        values = self._view(planes).copy()
        return Slab(planes, values.reshape(-1), values, self.columns)
