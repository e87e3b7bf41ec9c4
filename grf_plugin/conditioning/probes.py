"""What kriging is tried out with: probes, in the cells where it goes wrong first, and unconditional fields."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping

import numpy as np

from grf_plugin.conditioning.observations import Latent
from grf_plugin.numerics.arrays import Array, rows_among
from grf_plugin.numerics.nearest import nearest

_HEAVIEST = 24  # overshoot is largest near the data with the largest weights,
_RANGES = (0.01, 0.1, 0.2, 0.35, 0.5, 0.8)  # and within one range of them
_NEIGHBOURS = (
    2,
    5,
)  # the nearest, as a datum is its own first; and one that evens out an oblique well's stairs
_LENGTHS = (1, 2, 4, 8, 16)  # in steps between data
_PRACTICAL = 0.05  # the correlation at one range
# Powers of the inverse root of x⁶ = x + 1, whose multiples fill five dimensions evenly and alike on any machine.
_STRIDES = 1.1347241384015194 ** -np.arange(1.0, 6)
ENOUGH = 400  # fields; they measure a standard deviation to 3.5 %
_FEWEST = 12
_FIRST_CELLS = 4e7  # to simulate at once, in about half a second,
_MOST_CELLS = 8e8  # and in all, if those leave a doubt


def along_axes(latent: Latent, cells: Array, weights: Array) -> Array:
    """Cells that go out from the data with the largest weights, along each axis."""
    centres = cells[np.argsort(-np.abs(weights))[:_HEAVIEST]]
    lengths = np.unique(np.ceil(np.outer(_RANGES, _reach(latent)).clip(1, 1e9)), axis=0)
    lags = (lengths[:, None] * np.vstack([np.eye(3), -np.eye(3)])).reshape(-1, 3)
    return _within(latent, (centres[:, None] + lags).reshape(-1, 3))


def scattered(latent: Latent, cells: Array, count: int) -> Array:
    """About `count` used cells: the corners, some anywhere, and most within a range of a datum."""
    shape, shares = np.array(latent.covariance.shape), np.outer(np.arange(1, count + 1), _STRIDES) % 1
    corners = np.indices((2, 2, 2)).reshape(3, -1).T * (shape - 1)
    anywhere = shares[: count // 4, :3] * shape - 0.5
    reach = np.minimum(_reach(latent), shape)
    near = cells[(shares[:, 3] * len(cells)).astype(int)] + (2 * shares[:, :3] - 1) * reach * shares[:, 4:]
    probes = _within(latent, np.vstack([corners, anywhere, near[count // 4 :]]))
    if latent.mask is None:
        return probes
    used = probes[latent.mask[*probes.T]]
    if len(used) >= len(probes) // 4:
        return np.asarray(used)
    flat = np.flatnonzero(latent.mask)  # a small part of its box
    more = np.unravel_index(flat[(shares[:, 0] * flat.size).astype(int)], latent.mask.shape)
    return _within(latent, np.vstack([used, np.transpose(more)]))


def along_lines(latent: Latent, cells: Array, count: int) -> Array:
    """At most `count` used cells that continue the lines from data's neighbours through them, as past a well's end.

    There kriging is surest of itself for the size of its weights.
    """
    ranks = [min(rank, len(cells)) for rank in _NEIGHBOURS]
    neighbours = cells[nearest(latent.covariance.metric, cells, cells, ranks)]
    steps = (cells[:, None] - neighbours) / (np.maximum(ranks, 2)[:, None] - 1)
    probes = _within(
        latent, np.vstack([(cells[:, None] + length * steps).reshape(-1, 3) for length in _LENGTHS])
    )
    is_new = rows_among(probes, cells) < 0
    probes = probes[is_new if latent.mask is None else is_new & latent.mask[*probes.T]]
    return np.asarray(probes[:: len(probes) // count + 1])


def _reach(latent: Latent) -> Array:
    """One range along each axis. Where the azimuth varies, the longer one may lie along either I or J."""
    reach = latent.covariance.reach(_PRACTICAL)
    if latent.sampler.local:
        reach[:2] = reach[:2].max()
    return reach


def _within(latent: Latent, places: Array) -> Array:
    shape = latent.covariance.shape
    flat = np.unique(np.ravel_multi_index(tuple(np.rint(places).astype(int).T), shape, mode="clip"))
    return np.transpose(np.unravel_index(flat, shape))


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

    def copy(self) -> Trials:
        """Trial fields that can be doubled without changing these."""
        own = copy.copy(self)
        own.at_probes = dict(self.at_probes)
        return own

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
            cells = tuple(np.vstack([*(nodes for nodes, _ in latent.corners), probes]).T)
            values = np.column_stack(
                [latent.sampler.prepared().draw(latent.trial_seed, number)[cells] for number in numbers]
            )
            *at_corners, at_probes = np.split(
                values, self._data_count * np.arange(1, len(latent.corners) + 1)
            )
            for (_, loadings), own in zip(latent.corners, at_corners, strict=True):
                at_data += loadings[:, None] * own
            self.at_probes[latent] = np.hstack([self.at_probes[latent], at_probes])
        self.at_data = np.hstack([self.at_data, at_data])
