"""One structure's levels, from an exact start on a few nodes down to the whole lattice."""

from __future__ import annotations

import functools

import numpy as np

from grf_plugin.model.correlation import Profile
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.noise import derive_seed, noise_run
from grf_plugin.numerics.threads import parallel
from grf_plugin.simulators.sequential import SequentialOptions
from grf_plugin.simulators.sequential.halving import COARSE, coarsening
from grf_plugin.simulators.sequential.level import Level
from grf_plugin.simulators.sequential.neighbours import Neighbours
from grf_plugin.simulators.sequential.slab import Slab

START_NODES = 300


class Ladder:
    """The multiple grids of one variogram structure, from a few nodes drawn exactly down to every cell.

    `levels[0]` is the whole lattice, and `strides[n]` the step of level n in cells.
    """

    def __init__(
        self,
        profile: Profile,
        weight: float,
        metric: Array,
        shape: Array,
        options: SequentialOptions,
        threads: int,
    ) -> None:
        self.profile, self.weight, self.metric, self.shape = profile, weight, metric, shape
        self.options, self.threads = options, threads
        steps = list(coarsening(metric, shape))
        axes = [axis for axis, _ in steps]
        doubles = 1 + np.eye(3, dtype=int)[axes]
        self.strides = np.cumprod(np.vstack([np.ones(3, int), doubles]), axis=0)
        self.shapes = np.array([*(drawn for _, drawn in steps), (1, 1, 1)])
        count = int(np.argmax(self.shapes.prod(axis=1) <= START_NODES))
        levels = {}

        def build(n: int) -> None:
            ndim, nodes = int(np.count_nonzero(shape > 1)), self.shapes[n]
            neighbours = Neighbours(profile, metric * self.strides[n], nodes, axes[n:], ndim, options)
            levels[n] = Level(neighbours, nodes, options.dtype)

        parallel(build, range(count), threads)
        self.levels = [levels[n] for n in range(count)]
        self.root = self._root(count)

    @functools.cached_property
    def table_bytes(self) -> int:
        """About what the weights take: as solved, as packed for the kernel, and room to choose neighbours."""
        sweeps = [sweep for level in self.levels for sweep in level.sweeps.values()]
        solved = sum(stencil.weights.nbytes for sweep in sweeps for stencil in sweep.stencils)
        packed = sum(table.nbytes for sweep in sweeps for table in (sweep.plane_cases, *sweep.tables))
        return solved + packed + sum(8 * len(level.neighbours.lags) ** 2 for level in self.levels)

    def cells(self, level: int) -> tuple[Array, Array]:
        """The cell of each node of a level, and whether it lies inside the lattice."""
        cells = np.indices(tuple(self.shapes[level])).reshape(3, -1).T * self.strides[level]
        return cells, (cells < self.shape).all(axis=1)

    def _root(self, level: int) -> Array:
        """The symmetric square root of the start nodes' covariance. It is unique, and exists when singular."""
        cells, inside = self.cells(level)
        points = cells @ self.metric.T
        covariance = self.profile.correlation(np.linalg.norm(points[:, None] - points, axis=2))
        if self.profile.type == "power":  # anchor the mean: the start nodes inside the lattice average to 0
            covariance -= covariance[inside].mean(axis=0)
            covariance -= covariance[:, inside].mean(axis=1, keepdims=True)
        values, vectors = np.linalg.eigh(covariance)
        return np.asarray(vectors * np.sqrt(np.where(values > 1e-15 * values[-1], values, 0)) @ vectors.T)

    def start(self, seed: int) -> Slab:
        """The coarsest level, drawn exactly from its covariance matrix."""
        shape = self.shapes[len(self.levels)]
        slab = Slab.empty(range(shape[0]), shape, 1, self.options.dtype)
        noise = noise_run(derive_seed(seed, "start"), 0, len(self.root), "float64")
        slab.flat[: len(noise)] = self.root @ noise
        return slab

    def windows(
        self, planes: range, top: int, bottom: int = 0, within: range | None = None
    ) -> list[dict[int, range]]:
        """The planes that each level from `bottom` to below `top` must draw, by sweep, to give `planes`.

        `within` limits them, in cells.
        """
        needs = []
        for level, stride in zip(self.levels[bottom:top], self.strides[bottom:, 0], strict=False):
            needed = level.needs(planes)
            if within is not None:  # a cut slab is drawn whole, so that every node in it is known
                wanted = needed[COARSE]
                low = min(planes.start, max(wanted.start, within.start // stride))
                high = max(planes.stop, min(wanted.stop, -(-within.stop // stride)))
                needed = dict.fromkeys(needed, range(low - low % level.double[0], high))
            needs.append(needed)
            planes = level.coarser(needed[COARSE])
        return needs

    def descend(
        self, slab: Slab, top: int, bottom: int, planes: range, seed: int, within: range | None = None
    ) -> Slab:
        """Refine `slab`, which holds level `top`, until it holds at least `planes` of level `bottom`."""
        cut = within is not None
        for n, needed in reversed(list(enumerate(self.windows(planes, top, bottom, within), bottom))):
            slab = self.levels[n].refine(slab, needed, derive_seed(seed, n), self.threads, cut)
        return slab
