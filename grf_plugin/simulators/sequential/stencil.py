"""Kriging weights for one class of nodes, solved once for each way that borders cut the neighbourhood."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from grf_plugin.numerics.arrays import Array
from grf_plugin.simulators.sequential import kernel, panels
from grf_plugin.simulators.sequential.neighbours import Neighbours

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
