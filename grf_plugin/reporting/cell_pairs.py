"""The pairs of cells behind each point of the report's variograms. Indices are into the sampled block."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from grf_plugin.numerics.arrays import Array


class Pairs(Protocol):
    """The pairs of cells at one lag."""

    def cells(self) -> tuple[Array, Array]:
        """Rows (i, j, k) of the heads, and of the tails."""

    def differences(self, values: Array) -> Array:
        """Head less tail."""


@dataclass(frozen=True, eq=False)
class PairsAtLag:
    """All pairs that lie so many cells apart within one region. `owner` has each cell's region, or -1."""

    owner: Array
    lag: Array

    def _windows(self) -> tuple[tuple[slice, ...], tuple[slice, ...], Array]:
        head, tail = (
            tuple(slice(max(h, 0), min(h, 0) or None) for h in side) for side in (self.lag, -self.lag)
        )
        return head, tail, (self.owner[head] == self.owner[tail]) & (self.owner[head] >= 0)

    def cells(self) -> tuple[Array, Array]:
        """Rows (i, j, k) of the heads, and of the tails."""
        heads = np.argwhere(self._windows()[2]) + self.lag.clip(0)
        return heads, heads - self.lag

    def differences(self, values: Array) -> Array:
        """Head less tail."""
        head, tail, paired = self._windows()
        return np.asarray((values[head] - values[tail])[paired])


@dataclass(frozen=True, eq=False)
class ListedPairs:
    """Pairs that are given one by one."""

    heads: Array
    tails: Array

    def cells(self) -> tuple[Array, Array]:
        """Rows (i, j, k) of the heads, and of the tails."""
        return self.heads, self.tails

    def differences(self, values: Array) -> Array:
        """Head less tail."""
        return np.asarray(values[*self.heads.T] - values[*self.tails.T])


@dataclass(frozen=True, eq=False)
class Direction:
    """The lags of one variogram in the report. With `is_local`, north in `vectors` stands for the local azimuth."""

    name: str
    lags: Array  # in steps of the lattice
    vectors: Array  # the lags as (east, north, down)
    model: Array  # the variogram's semivariance
    pairs: list[Pairs]
    is_local: bool = False
