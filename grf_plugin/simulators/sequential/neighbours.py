"""Which known nodes each class of new nodes is kriged from."""

from __future__ import annotations

import itertools

import numpy as np

from grf_plugin.model.correlation import Profile
from grf_plugin.numerics.arrays import Array
from grf_plugin.simulators.sequential import SequentialOptions
from grf_plugin.simulators.sequential.halving import Colouring, short_lags


class Neighbours:
    """One level's candidates, nearest first, and the semivariances between them."""

    def __init__(
        self,
        profile: Profile,
        metric: Array,
        shape: Array,
        axes: list[int],
        ndim: int,
        options: SequentialOptions,
    ) -> None:
        """`metric` and `shape` are in the level's nodes; `axes` are halved by it and by the coarser levels."""
        self.profile, self.paper = profile, options.neighbourhood == "paper"
        nearest = profile.correlation(short_lags(metric, shape, 1)[1][0]) if profile.type != "power" else 1.0
        screens_well = profile.type != "spherical" and not profile.is_smooth and profile.exponent <= 1.6
        self.count = (
            options.neighbours
            or ((16, 48, 96) if screens_well else (32, 96, 200 if profile.type == "spherical" else 160))[
                ndim - 1
            ]
        )
        # Where the step is near the range, some far nodes matter more than near ones.
        self.by_weight = not screens_well and 0.01 < nearest < 0.95
        # Nodes of one class, which ignore each other, lie this many doublings apart.
        depth = 4 if ndim < 3 and screens_well and nearest > 0.8 else 6
        if self.paper or nearest < 1e-3:  # in the second case the nodes are as good as independent
            self.count, depth = 2 * ndim, ndim
        self.colouring = Colouring.of(axes[:depth])
        self.parent = -np.eye(3, dtype=int)[axes[0]]
        if self.paper:
            directions = itertools.product(*[(-1, 0, 1) if count > 1 else (0,) for count in shape])
            steps = np.arange(1, 2 * self.colouring.period.max() + 1)
            lags = np.vstack([np.outer(steps, direction) for direction in directions if any(direction)])
            lags = lags[np.argsort(np.linalg.norm(lags @ metric.T, axis=1), kind="stable")]
        else:
            wanted = self.count * (6 if self.by_weight else 2) + 40
            lags = short_lags(metric, shape, wanted)[0][:wanted]
        self.lags = np.vstack([lags, self.parent, np.zeros(3, int)])
        points = self.lags @ metric.T
        self.lengths = np.linalg.norm(points, axis=1)
        self.gamma = profile.semivariance(np.sqrt(sum((along - along[:, None]) ** 2 for along in points.T)))

    def choose(self, number: int) -> tuple[Array, Array]:
        """The lags of a class's neighbours; and the semivariances between them and, last, the new node."""
        known = np.flatnonzero(self.colouring.known(number, self.lags[:-2]))
        if self.paper:  # the two closest along each axis and diagonal
            ray = np.sign(self.lags[known]) @ (9, 3, 1)
            chosen = known[np.tril(ray == ray[:, None]).sum(axis=1) <= 2]
        elif self.by_weight and known.size > self.count:
            known = known[: 3 * self.count]
            covariance = 1 - self.gamma[known][:, known] + 1e-4 * np.eye(known.size)
            weights = np.abs(np.linalg.solve(covariance, 1 - self.gamma[-1, known]))
            chosen = known[_smallest(-np.round(weights, 9), self.count)]
        else:
            chosen = known[_smallest(self.lengths[known], self.count)]
        # The node before this one along the halved axis is known, and no border hides it.
        parent = np.flatnonzero((self.lags == self.parent).all(axis=1))[0]
        chosen = np.concatenate([chosen, [-1] if parent in chosen else [parent, -1]])
        return self.lags[chosen[:-1]], np.ascontiguousarray(self.gamma[chosen][:, chosen])


def _smallest(scores: Array, count: int) -> Array:
    """Positions of the `count` smallest, in their own order. Ties are taken too, for symmetry."""
    if scores.size <= count:
        return np.arange(scores.size)
    last = np.partition(scores, count - 1)[count - 1]
    return np.flatnonzero(scores <= last + 1e-6 * abs(last))[: count + count // 4]
