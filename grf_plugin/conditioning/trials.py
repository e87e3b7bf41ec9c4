"""Unconditional fields from the simulators in use, with which kriging is tried out."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from grf_plugin.conditioning.observations import Latent
from grf_plugin.numerics.arrays import Array

ENOUGH = 400  # fields; they measure a standard deviation to 3.5 %
_FEWEST = 12
_FIRST_CELLS = 4e7  # to simulate at once, in about half a second,
_MOST_CELLS = 8e8  # and in all, if those leave a doubt


def can_try(latents: list[Latent]) -> bool:
    """Whether the lattices are small enough for trial fields."""
    return _FEWEST * sum(math.prod(latent.covariance.shape) for latent in latents) <= _MOST_CELLS


class Trials:
    """Trial fields, each a column: their scores `at_data`, and each latent field's values `at_probes`."""

    def __init__(self, probes: Mapping[Latent, Array]) -> None:
        self._probes, self._data_count = probes, len(next(iter(probes)).nodes)
        self._size = sum(math.prod(latent.covariance.shape) for latent in probes)
        self.at_data = np.empty((self._data_count, 0))
        self.at_probes = {latent: np.empty((len(own), 0)) for latent, own in probes.items()}
        self._extend(int(np.clip(_FIRST_CELLS / self._size, _FEWEST, ENOUGH)))

    @property
    def count(self) -> int:
        """How many have been drawn."""
        return int(self.at_data.shape[1])

    def double(self) -> bool:
        """Draw as many again. False if no more are to be had."""
        wanted = int(min(2 * self.count, ENOUGH, _MOST_CELLS / self._size))
        if more := wanted > self.count:
            self._extend(wanted)
        return more

    def _extend(self, count: int) -> None:
        numbers = range(self.count, count)
        at_data = np.zeros((self._data_count, len(numbers)))
        for latent, probes in self._probes.items():
            cells = tuple(np.vstack([latent.nodes, probes]).T)
            values = np.column_stack(
                [latent.sampler.prepared().draw(latent.trial_seed, number)[cells] for number in numbers]
            )
            at_data += latent.loadings[:, None] * values[: self._data_count]
            self.at_probes[latent] = np.hstack([self.at_probes[latent], values[self._data_count :]])
        self.at_data = np.hstack([self.at_data, at_data])
