"""The pairs of cells behind each point of the report's variograms. Indices are into the sampled block."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.spatial import KDTree

from grf_plugin.grids.map_positions import layer_depths
from grf_plugin.model.variogram import Variogram, with_azimuth
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.region import LatentField

_MOST_HEADS = 8000  # more add little, as pairs within a range of each other say the same
_FEWEST_PAIRS = 10
_ASIDE = 0.3  # of a lag, in ranges: how far a cell may lie from where the lag ends
_SHARES = np.linspace(0.25, 1, 8) ** 2  # of the longest lag
_RANGES, _CELLS = 1.3, 4  # the longest lag is at least so many of each, if the block has room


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


def needs_positions(region: LatentField) -> bool:
    """Whether a lag in cells has no one length or direction in a region."""
    return region.extent.local_azimuth is not None or region.extent.is_on_map


def facing_north(region: LatentField) -> Variogram:
    """A region's variogram. One that follows a local azimuth points north."""
    return region.variogram if region.extent.local_azimuth is None else with_azimuth(region.variogram, 0)


def turned(vectors: Array, degrees: Array) -> Array:
    """Rows (east, north, down), turned clockwise on the map."""
    sine, cosine = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    east, north, down = vectors.T
    return np.column_stack(
        np.broadcast_arrays(east * cosine + north * sine, north * cosine - east * sine, down)
    )


class PairFinder:
    """Finds pairs in a block that starts at the cell `first`. `axes` are the ranges of `main`, facing north."""

    def __init__(
        self, regions: Sequence[LatentField], main: LatentField, owner: Array, first: Array, axes: Array
    ) -> None:
        self._main, self._owner, self._first = main, owner, first
        self._to_ranges = np.linalg.pinv(axes)
        filled = np.argwhere(owner >= 0)
        self._heads = filled[np.random.default_rng(0).permutation(len(filled))[:_MOST_HEADS]]
        self._starts = self._positions(self._heads)
        self._columns = np.argwhere((owner >= 0).any(axis=2))
        self._tree = KDTree(self._top_of(self._columns))
        self._above_heads = self._top_of(self._heads[:, :2])
        self._depths = self._layer_depths()
        self._turns = self._local_turns(regions, float(np.degrees(np.arctan2(*axes[0, :2]))))

    def _positions(self, cells: Array) -> Array:
        return self._main.extent.positions(cells + self._first)

    def _top_of(self, columns: Array) -> Array:
        layers = (self._owner[*columns.T] >= 0).argmax(axis=1)
        return self._positions(np.column_stack([columns, layers]))[:, :2]

    def _layer_depths(self) -> Array:
        """Indexed [i, k]."""
        (ni, _, nk), (i, _, k), zone = self._owner.shape, self._first, self._main.extent.zone
        if self._main.extent.is_on_map:
            return layer_depths(zone)[i : i + ni, k - zone.layers.start :][:, :nk]
        return np.broadcast_to((k + np.arange(nk)) * self._main.lattice.step_vectors[2, 2], (ni, nk))

    def _local_turns(self, regions: Sequence[LatentField], azimuth: float) -> Array:
        """From `azimuth` to the local one at each head, in the regions that have one."""
        turns = np.zeros(len(self._heads))
        for number, region in enumerate(regions):
            if region.extent.local_azimuth is not None:
                own = self._owner[*self._heads.T] == number
                cells = region.extent.in_zone(self._heads[own] + self._first)
                turns[own] = region.extent.local_azimuth[*cells.T] - azimuth
        return turns

    def direction(self, name: str, line: Array) -> Direction | None:
        """The pairs along `line`, which is one range long. None if no cells lie that way from each other."""
        lattice = self._main.lattice
        covariance, to_steps = facing_north(self._main).on(lattice), np.linalg.inv(lattice.step_vectors)
        in_cells = np.abs(line @ np.linalg.inv(self._main.extent.zone.lattice().step_vectors)).max()
        room = np.ptp(turned(self._starts, -np.median(self._turns)) @ line) / (line @ line)
        longest = min(max(_RANGES, _CELLS / in_cells), room * 2 / 3)
        vectors: list[Array] = []
        model: list[float] = []
        pairs: list[Pairs] = []
        for share in _SHARES if longest > 0 else ():
            found, lags = self._pairs(longest * share * line)
            if len(lags) >= _FEWEST_PAIRS and not (
                vectors and np.allclose(vectors[-1], lags.mean(axis=0), 1e-3, 0)
            ):
                vectors.append(lags.mean(axis=0))
                model.append(covariance.semivariance(*(lags @ to_steps).T).mean())
                pairs.append(found)
        if not pairs:
            return None
        is_local = self._main.extent.local_azimuth is not None
        return Direction(name, vectors @ to_steps, np.array(vectors), np.array(model), pairs, is_local)

    def _pairs(self, lag: Array) -> tuple[ListedPairs, Array]:
        """Those about `lag` apart, and their own lags, turned back to north."""
        wanted = turned(lag, self._turns)
        columns = self._columns[self._tree.query(self._above_heads + wanted[:, :2])[1]]
        gaps = np.abs(self._depths[columns[:, 0]] - (self._starts[:, 2] + wanted[:, 2])[:, None])
        tails = np.column_stack(
            [columns, np.where(self._owner[*columns.T] >= 0, gaps, np.inf).argmin(axis=1)]
        )
        lags = turned(self._positions(tails) - self._starts, -self._turns)
        aside = np.linalg.norm((lags - lag) @ self._to_ranges, axis=1)
        kept = aside <= _ASIDE * np.linalg.norm(lag @ self._to_ranges)
        kept &= self._owner[*tails.T] == self._owner[*self._heads.T]
        return ListedPairs(self._heads[kept], tails[kept]), lags[kept]
