"""Which known nodes each class of new nodes is kriged from."""

from __future__ import annotations

import itertools

import numpy as np

from grf_plugin.model.correlation import Profile
from grf_plugin.numerics.arrays import Array
from grf_plugin.simulators.sequential import SequentialOptions, panels
from grf_plugin.simulators.sequential.halving import COARSE, Colouring, short_lags

_TRIAL_NUGGET = 1e-4  # a numerical nugget, which keeps the weights of smooth models from swinging


class Neighbours:
    """The search neighbourhood of one level: its candidate lags, nearest first, and the choice among them."""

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
        usual = (16, 48, 96) if screens_well else (32, 96, 200 if profile.type == "spherical" else 160)
        self.count = options.neighbours or usual[ndim - 1]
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
        self.lengths = np.linalg.norm(self.lags @ metric.T, axis=1)
        # The box holds every lag between two candidates, so a difference of places tells the lag.
        self._metric, self._box = metric, 2 * np.ptp(self.lags, axis=0) + 1
        self.places = self.lags @ (self._box[1] * self._box[2], self._box[2], 1)
        self._parent = np.flatnonzero((self.lags == self.parent).all(axis=1))[0]
        self._known = self.colouring.known(self.lags[:-2])
        if self.by_weight and not self.paper:
            self._known &= self._known.cumsum(axis=1) <= 3 * self.count
            self._weights = self._trial_weights()

    def _trial_weights(self) -> Array:
        """The kriging weights, [class, candidate], if each class used all the candidates that it knows."""
        is_coarse = self.colouring.classes_at(self.lags[:-2])[0] == COARSE  # the same for every class
        used = self._known.any(axis=0)
        common, others = np.flatnonzero(used & is_coarse), np.flatnonzero(used & ~is_coarse)
        weights = np.zeros(self._known.shape)
        weights[:, np.concatenate([common, others])] = panels.trial_weights(
            self.semivariances(),
            self.places[np.concatenate([common, others, [-1]])],
            self._known.take(others, axis=1),
            self._known[:, common].sum(axis=1),
            _TRIAL_NUGGET,
        )
        return weights

    def choose(self, number: int) -> tuple[Array, Array]:
        """The lags of a class's neighbours; and their `places`, with the new node's last."""
        known = np.flatnonzero(self._known[number])
        if self.paper:  # the two closest along each axis and diagonal
            ray = np.sign(self.lags[known]) @ (9, 3, 1)
            chosen = known[np.tril(ray == ray[:, None]).sum(axis=1) <= 2]
        elif self.by_weight:
            chosen = known[_smallest(-np.abs(self._weights[number, known]).round(9), self.count)]
        else:
            chosen = known[_smallest(self.lengths[known], self.count)]
        # The node before this one along the halved axis is known, and no border hides it.
        chosen = np.concatenate([chosen, [-1] if self._parent in chosen else [self._parent, -1]])
        return self.lags[chosen[:-1]], self.places[chosen]

    def semivariances(self) -> Array:
        """The semivariance between two candidates, indexed by the distance between their `places`.

        It can be large, so it is not kept.
        """
        middle = self._box.prod() // 2
        needed = np.arange(middle + 1)
        if needed.size > len(self.lags) ** 2:  # a thin oblique ellipsoid fills little of its box
            needed = np.unique(np.abs(self.places - self.places[:, None]))
        lags = np.array(np.unravel_index(middle + needed, self._box)) - self._box[:, None] // 2
        gamma = np.zeros(middle + 1)
        gamma[needed] = self.profile.semivariance(np.sqrt(np.square(self._metric @ lags).sum(axis=0)))
        return gamma


def _smallest(scores: Array, count: int) -> Array:
    """Positions of the `count` smallest, in their own order. Ties are taken too, for symmetry."""
    if scores.size <= count:
        return np.arange(scores.size)
    last = np.partition(scores, count - 1)[count - 1]
    return np.flatnonzero(scores <= last + 1e-6 * abs(last))[: count + count // 4]
