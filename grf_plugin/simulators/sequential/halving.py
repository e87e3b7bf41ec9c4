"""The order in which nodes are drawn, and the neighbours of each. Geometry only."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from grf_plugin.numerics.arrays import Array

COARSE = -1
_MOST_CANDIDATES = 150_000


def short_lags(metric: Array, shape: Array, count: int) -> tuple[Array, Array]:
    """At least `count` of the shortest lags that fit in `shape`, if there are that many; and their lengths."""
    step = np.linalg.norm(metric, axis=0)
    widths = np.linalg.norm(np.linalg.pinv(metric * (shape > 1), rcond=1e-15), axis=1)
    radius = 1.5 * step[shape > 1].min()
    while True:
        reach = np.clip(radius * widths, 1, None).clip(None, shape - 1).astype(int)
        full = (2 * reach + 1.0).prod() > _MOST_CANDIDATES  # a thin oblique ellipsoid in a large box
        while (2 * reach + 1.0).prod() > _MOST_CANDIDATES:
            reach[reach.argmax()] *= 0.8
        lags = np.indices(2 * reach + 1).reshape(3, -1).T - reach
        lengths = np.sqrt(np.square(lags @ metric.T).sum(axis=1))
        if full or (reach == shape - 1).all() or np.count_nonzero(lengths <= radius) > count:
            order = np.argsort(lengths.astype(np.float32), kind="stable")[1 : 4 * count]
            return lags[order], lengths[order]
        radius *= 1.5


def coarsening(metric: Array, shape: Array) -> Iterator[tuple[int, Array]]:
    """Yield each level from the finest: the axis whose step is doubled next, and the shape it is drawn on.

    Each doubling removes the shortest lags in the variogram's metric. That keeps every level as
    even as it can be, also under oblique anisotropy, where the shortest lag is a diagonal.
    """
    while (shape > 1).any():
        lags, lengths = short_lags(metric, shape, 12)
        removed = (lengths[0] / lengths) ** 8 @ (lags % 2)
        axis = int(np.argmax(removed >= 0.999 * removed.max()))  # ties must not hang on rounding
        double = 1 + np.eye(3, dtype=int)[axis]
        # One more node makes the count odd, so that no node is extrapolated: smooth models do that badly.
        shape = np.where((double == 2) & (shape > 2), shape | 1, shape)
        yield axis, shape
        metric, shape = metric * double, -(-shape // double)


@dataclass(frozen=True, eq=False)
class Colouring:
    """The new nodes of a level, in classes that are drawn one after the other.

    A class repeats with `period`, and its nodes are drawn independently given the classes before.
    Planes that lie a period apart are independent too, given the other planes. So a node depends
    on a few planes only, which is what lets a slab be made alone.
    """

    period: Array
    classes: list[Array]
    class_of: Array  # for each node modulo the period: its class, or COARSE

    @classmethod
    def of(cls, axes: list[int]) -> Colouring:
        """The classes of one level.

        `axes` is the axis that this level halves, then those of the next coarser levels.
        """
        period, steps = np.ones(3, int), []
        for axis in axes:
            steps.append(period * np.eye(3, dtype=int)[axis])
            period = period + steps[-1]
        classes = [np.array([1, *bits]) @ steps for bits in itertools.product((0, 1), repeat=len(axes) - 1)]
        # Finishing a plane before the next kind of plane starts keeps the dependence across planes short.
        planes = list(dict.fromkeys(first[0] for first in classes))
        classes.sort(key=lambda first: planes.index(first[0]))
        class_of = np.full(period, COARSE)
        class_of[tuple(np.transpose(classes))] = np.arange(len(classes))
        return cls(period, classes, class_of)

    def classes_at(self, lags: Array) -> Array:
        """The class of the node at each lag from a node of each class, as [class, lag]."""
        twice = np.tile(self.class_of, (2, 2, 2))  # so that a sum of two remainders needs no division
        steps = (twice.shape[1] * twice.shape[2], twice.shape[2], 1)
        return np.asarray(twice.take((np.array(self.classes) @ steps)[:, None] + lags % self.period @ steps))

    def known(self, lags: Array) -> Array:
        """Whether a node of each class may be kriged from the node at each lag, as [class, lag]."""
        found, numbers = self.classes_at(lags), np.arange(len(self.classes))[:, None]
        twin_plane = (lags[:, 0] % self.period[0] == 0) & (lags[:, 0] != 0)  # drawn at the same time
        return np.asarray((found == COARSE) | ((found < numbers) & ~twin_plane))
