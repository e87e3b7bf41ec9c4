"""The covariance that a ladder's weights imply, worked out exactly with sparse matrices."""

from __future__ import annotations

import numpy as np

from grf_plugin.numerics.arrays import Array
from grf_plugin.simulators.sequential.ladder import Ladder

_MOST_NODES = 20_000
_SCATTERED_PROBES = 20


def covariance_columns(ladder: Ladder, bottom: int, loads: Array) -> Array:
    """Σ @ loads, where Σ is the covariance of the nodes of level `bottom`, in C order.

    The field is B·noise, with B a product of one sparse matrix for each class, so Σ = B·Bᵀ.
    """
    from scipy.sparse import csr_array

    if bottom == len(ladder.levels):
        return np.asarray(ladder.root @ (ladder.root @ loads))
    level, count = ladder.levels[bottom], len(loads)
    ids = np.arange(count).reshape(level.shape)
    steps = []
    for stencil in (stencil for sweep in level.sweeps.values() for stencil in sweep.stencils):
        rows = ids[np.ix_(*stencil.nodes)].ravel()
        case = (stencil.cases[0][:, None, None] + stencil.cases[1][:, None] + stencil.cases[2]).ravel()
        weights = stencil.weights[case]
        offsets = stencil.lags @ (level.shape[1] * level.shape[2], level.shape[2], 1)
        columns = np.where(weights != 0, rows[:, None] + offsets, 0)
        starts = np.arange(rows.size + 1) * len(offsets)
        matrix = csr_array((weights.ravel(), columns.ravel(), starts), (rows.size, count))
        steps.append((rows, matrix, stencil.deviations[case, None] ** 2))
    result = loads.astype(float)
    for rows, matrix, variances in reversed(steps):
        result += matrix.T @ result[rows]
        result[rows] *= variances
    shared = ids[tuple(slice(None, None, step) for step in level.double)]
    above = np.ravel_multi_index(tuple(np.indices(shared.shape)), ladder.shapes[bottom + 1]).ravel()
    coarse = np.zeros((ladder.shapes[bottom + 1].prod(), loads.shape[1]))
    coarse[above] = result[shared.ravel()]
    result[shared.ravel()] = covariance_columns(ladder, bottom + 1, coarse)[above]
    for rows, matrix, _ in steps:
        result[rows] += matrix @ result
    return result


def estimate_error(ladder: Ladder) -> float:
    """The largest error between a set of probe nodes and all others, at every scale that matters.

    The coarse levels are taken as they are. The finer ones are too large for that, so a corner of the
    lattice stands in for them, smaller by one scale at a time.
    """
    worst = 0.0
    for _ in range(2 if ladder.profile.type == "power" else 8):  # a power model is alike at all scales
        bottom = int(np.argmax(ladder.shapes.prod(axis=1) <= _MOST_NODES))
        worst = max(worst, _probe(ladder, bottom))
        step = np.linalg.norm(ladder.metric * ladder.strides[bottom], axis=0)[ladder.strides[bottom] > 1]
        # Finer levels cannot add more error than the variance that is left for them.
        left = ladder.profile.semivariance(step.max(initial=0) / 2)
        if bottom == 0 or (ladder.profile.type != "power" and left < 5 * worst):
            break
        finer = max(0, bottom - 2 * int(np.count_nonzero(ladder.shapes[bottom] > 1)))
        shape = np.minimum(ladder.shape, ladder.shapes[bottom] * ladder.strides[finer])
        ladder = Ladder(ladder.profile, ladder.weight, ladder.metric, shape, ladder.options, ladder.threads)
    return worst


def _probes(ladder: Ladder, bottom: int) -> Array:
    """Nodes of level `bottom`: some scattered evenly, and some of those that are drawn knowing least."""
    shape = -(-ladder.shape // ladder.strides[bottom])
    # An additive recurrence scatters them over all classes; the clip puts some on the borders.
    shares = np.outer(np.arange(1, _SCATTERED_PROBES + 1), [0.8191725134, 0.6710436067, 0.5497004779]) % 1
    nodes = list(((1.1 * shares - 0.05) * shape).astype(int))
    strides = ladder.strides[bottom:] // ladder.strides[bottom]
    for level, stride in zip(ladder.levels[bottom:], strides, strict=False):
        for sweep in level.sweeps.values():
            nodes.append(stride * [axis[len(axis) // 3] for axis in sweep.stencils[0].nodes])
    return np.unique(np.ravel_multi_index(np.clip(nodes, 0, shape - 1).T, ladder.shapes[bottom]))


def _probe(ladder: Ladder, bottom: int) -> float:
    (cells, inside), probes = ladder.cells(bottom), _probes(ladder, bottom)
    points = cells @ ladder.metric.T
    distances = np.sqrt(sum((along[:, None] - along[probes]) ** 2 for along in points.T))

    def columns(nodes: Array) -> Array:
        return covariance_columns(ladder, bottom, (np.arange(len(cells))[:, None] == nodes).astype(float))

    if ladder.profile.type != "power":
        return float(np.abs(columns(probes) - ladder.profile.correlation(distances))[inside].max())
    # Without a sill only differences are defined: pair the probes with each other and with near nodes.
    ranks = np.minimum(1 + np.arange(probes.size) ** 2 // 8, inside.sum() - 1)
    near = np.flatnonzero(inside)[np.argsort(distances[inside], axis=0)[ranks, np.arange(probes.size)]]
    ends = np.union1d(probes, near)
    covariance = columns(ends)[ends]
    delivered = (np.diag(covariance) + np.diag(covariance)[:, None]) / 2 - covariance
    wanted = ladder.profile.semivariance(np.linalg.norm(points[ends, None] - points[ends], axis=2))
    return float(np.abs(delivered[wanted > 0] / wanted[wanted > 0] - 1).max(initial=0))
