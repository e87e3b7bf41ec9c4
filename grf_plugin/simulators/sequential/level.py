"""One halving step: from the nodes of a lattice twice as coarse along one axis, to all nodes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.noise import derive_seed
from grf_plugin.numerics.threads import blocks, parallel
from grf_plugin.simulators.sequential import kernel, panels
from grf_plugin.simulators.sequential.halving import COARSE
from grf_plugin.simulators.sequential.neighbours import Neighbours
from grf_plugin.simulators.sequential.slab import Slab, address

_MOST_CASES = 500


@dataclass(frozen=True, eq=False)
class Stencil:
    """The kriging weights and standard deviations of one class of nodes.

    There is a set for each case: each way in which the borders cut the neighbourhood.
    """

    nodes: tuple[range, ...]  # where the class lies along each axis
    lags: Array
    cases: list[Array]  # for each axis and node; a node's case is the sum of its three
    weights: Array  # [case, neighbour]; 0 for neighbours beyond a border
    deviations: Array

    @classmethod
    def solve(
        cls, neighbours: Neighbours, gamma: Array, number: int, shape: Array, bounds: Sequence[range]
    ) -> Stencil:
        """The weights of class `number` in a lattice of `shape`, using only the nodes within `bounds`."""
        colouring, profile = neighbours.colouring, neighbours.profile
        nodes = tuple(map(range, colouring.classes[number], shape, colouring.period))
        lags, places = neighbours.choose(number)
        cases, exact = [np.empty(len(axis), np.int64) for axis in nodes], len(lags)
        while True:  # long, thin neighbourhoods meet the borders in too many ways to solve them all
            masks = [
                kernel.border_cases(lag, exact, axis.start, axis.step, inside[0], inside[-1], case)
                for lag, axis, inside, case in zip(lags.T, nodes, bounds, cases, strict=True)
            ]
            if math.prod(map(len, masks)) <= _MOST_CASES or exact == 1:
                break
            exact //= 2
        present = (masks[0][:, None, None] & masks[1][:, None] & masks[2]).reshape(-1, len(lags))
        cases = [cases[0] * len(masks[1]) * len(masks[2]), cases[1] * len(masks[2]), cases[2]]
        weights, variances = np.zeros(present.shape), np.zeros(len(present))
        # Errors of the coarser levels are rough, and exact weights for a smooth model would amplify
        # them without bound. A numerical nugget damps that. Rough models need none.
        numerical_nugget = 1e-4 if profile.is_smooth else 1e-14
        has_sill, room = profile.type != "power", panels.room(len(places))
        panels.krige(gamma, places, present, has_sill, numerical_nugget, room, weights, variances)
        return cls(nodes, lags, cases, weights, np.sqrt(variances))


class Sweep:
    """The classes of new nodes that lie in the same planes, with their weights packed for the kernel."""

    def __init__(self, stencils: list[Stencil], shape: Array, period: Array, dtype: str) -> None:
        self.stencils, self.planes = stencils, stencils[0].nodes[0]
        self.nodes_per_plane = sum(len(stencil.nodes[1]) * len(stencil.nodes[2]) for stencil in stencils)
        self.plane_size, row_size = address(np.eye(2, 3, dtype=int), shape, period[2])
        plane_cases, rows, runs, packed = [], [], [], []
        cases_before = runs_before = 0
        for number, stencil in enumerate(stencils):
            _, j, i = stencil.nodes
            first = np.array([0, 0, i.start])
            places = address(np.vstack([first, first + stencil.lags]), shape, period[2])
            starts = np.append(0, np.flatnonzero(stencil.cases[2][1:] != stencil.cases[2][:-1]) + 1)
            runs.append(np.array([starts, [*starts[1:], len(i)], stencil.cases[2][starts]]).T)
            rows.append(np.full((len(j), 5), (number, 0, 0, runs_before, runs_before + len(starts))))
            rows[-1][:, 1] = places[0] + row_size * np.arange(j.start, j.stop, j.step)
            rows[-1][:, 2] = stencil.cases[1]
            plane_cases.append(stencil.cases[0] + cases_before)
            packed.append(kernel.pack(stencil.weights, places[1:] - places[0]))
            cases_before, runs_before = cases_before + len(stencil.weights), runs_before + len(starts)
        self.plane_cases = np.column_stack(plane_cases)
        counts, offsets, weights = zip(*packed, strict=True)
        self.tables = (
            np.concatenate(rows),
            np.ascontiguousarray(np.concatenate(runs)),
            np.append(0, np.concatenate(counts).cumsum()),
            np.concatenate(offsets),
            np.concatenate(weights, dtype=dtype),
            np.concatenate([stencil.deviations for stencil in stencils]).astype(dtype),
        )
        self.reach = np.unique(np.concatenate([stencil.lags[:, 0] for stencil in stencils])).tolist()

    def within(self, planes: range) -> slice:
        """Which of this sweep's own planes lie in `planes`."""
        first, step = self.planes.start, self.planes.step
        return slice(len(range(first, planes.start, step)), len(range(first, planes.stop, step)))

    def draw(self, slab: Slab, planes: range, seed: int, threads: int) -> None:
        """Simulate this sweep's nodes in `planes` of `slab`, each as its kriged mean plus noise."""
        own = self.within(planes)

        def draw(block: slice) -> None:
            start, stop = own.start + block.start, own.start + block.stop
            first = (self.planes[start] - slab.planes.start) * self.plane_size
            step = self.planes.step * self.plane_size
            noise = np.empty(self.nodes_per_plane + self.nodes_per_plane % 2, np.float32)
            cases = self.plane_cases[start:stop]
            kernel.sweep(slab.flat, first, step, seed, start, noise, cases, *self.tables)

        count = own.stop - own.start
        # Fewer than 5000 nodes are not worth a thread.
        share = max(-(-count // (2 * threads)), 1 + 5000 // self.nodes_per_plane)
        parallel(draw, blocks(count, 1, share), threads)


class Level:
    """One of the multiple grids: the kriging weights that fill in its new nodes from the next coarser grid."""

    def __init__(self, neighbours: Neighbours, shape: Array, dtype: str) -> None:
        self.neighbours, self.shape, self.dtype = neighbours, shape, dtype
        self.period, self.double = neighbours.colouring.period, 1 - neighbours.parent
        self.sweeps = self._solve(range(shape[0]))

    def _solve(self, planes: range) -> dict[int, Sweep]:
        """The sweeps in the order of drawing, by their first plane, using no node beyond `planes`."""
        bounds = (planes, range(self.shape[1]), range(self.shape[2]))
        gamma = self.neighbours.semivariances()
        stencils = [
            Stencil.solve(self.neighbours, gamma, number, self.shape, bounds)
            for number, first in enumerate(self.neighbours.colouring.classes)
            if (first < self.shape).all()
        ]
        return {
            first: Sweep(list(together), self.shape, self.period, self.dtype)
            for first, together in itertools.groupby(stencils, lambda stencil: stencil.nodes[0].start)
        }

    def needs(self, planes: range) -> dict[int, range]:
        """The planes of each sweep, and of the COARSE nodes, that `planes` depend on."""
        needed = dict.fromkeys([COARSE, *self.sweeps], planes)
        if len(planes) == self.shape[0]:
            return needed
        order = list(self.sweeps)
        for first, sweep in reversed(self.sweeps.items()):
            own = sweep.planes[sweep.within(needed[first])]
            for lag in sweep.reach if own else ():
                source = (first + lag) % self.period[0]
                for kind in (COARSE, source) if source in order[: order.index(first)] else (COARSE,):
                    low = min(needed[kind].start, own[0] + lag)
                    high = max(needed[kind].stop, own[-1] + lag + 1)
                    needed[kind] = range(max(low, 0), min(high, self.shape[0]))
        return needed

    def coarser(self, planes: range) -> range:
        """The planes of the level above that lie among `planes`."""
        return range(-(-planes.start // self.double[0]), -(-planes.stop // self.double[0]))

    def refine(self, coarse: Slab, needed: dict[int, range], seed: int, threads: int, cut: bool) -> Slab:
        """Draw the nodes that are `needed`. If `cut`, planes beyond those count as beyond the border."""
        held = needed[COARSE]
        slab = Slab.empty(held, self.shape, self.period[2], self.dtype)
        known = self.coarser(held)
        target = slab.values[known.start * self.double[0] - held.start :: self.double[0], :: self.double[1]]
        coarse.copy_to(known, target, slab.columns[:: self.double[2]].copy(), threads)
        for first, sweep in (self._solve(held) if cut else self.sweeps).items():
            sweep.draw(slab, needed[first], derive_seed(seed, first), threads)
        return slab
