"""The compiled kriging systems, solved by Cholesky a panel of rows at a time.

A set-up solves ten thousand systems of 100 to 200 unknowns. At that size LAPACK spends most of its
time on copies and calls. Only the upper triangle counts here; what lies below or beyond it is scratch.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from numba import uint64
from numba.extending import intrinsic

from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.compiling import compiled
from grf_plugin.simulators.sequential.numba_adapter import HAS_AVX512, VectorCode, code_generator

# A tile that fits in the vector registers. Its width does not change the order of any sum.
_ROWS, _COLUMNS = 4, 16 if HAS_AVX512 else 8
_LINE = 8  # values in a cache line


def _subtract_products(_: Any, matrix: Any, row: Any, column: Any, first: Any, stop: Any) -> Any:
    """matrix[a, b] -= Σ matrix[k, a]·matrix[k, b] over first <= k < stop, for the tile from (row, column) on."""

    def write(code: VectorCode, matrix: Any, row: Any, column: Any, first: Any, stop: Any) -> None:
        rows = code.indices(row, _ROWS)
        totals = [code.variable(code.load(code.entry(matrix, own, column))) for own in rows]
        with code.loop(first, stop) as k:
            above = code.load(code.entry(matrix, k, column))
            for own, total in zip(rows, totals, strict=True):
                code.store(total, code.minus(code.load(total), code.times(above, code.entry(matrix, k, own))))
        for own, total in zip(rows, totals, strict=True):
            code.store(code.entry(matrix, own, column), code.load(total))

    return numba.void(matrix, *[numba.int64] * 4), code_generator(write, _COLUMNS)


def _divide(_: Any, matrix: Any, row: Any, column: Any, corner: Any) -> Any:
    """Solve a tile against `corner`, the factor of its panel's diagonal block with inverted pivots."""

    def write(code: VectorCode, matrix: Any, row: Any, column: Any, corner: Any) -> None:
        solved: list[Any] = []
        for n, own in enumerate(code.indices(row, _ROWS)):
            total = code.load(code.entry(matrix, own, column))
            for k, above in enumerate(solved):
                total = code.minus(total, code.times(above, code.at(corner.data, k * _ROWS + n)))
            solved.append(code.times(total, code.at(corner.data, n * _ROWS + n)))
            code.store(code.entry(matrix, own, column), solved[-1])

    return numba.void(matrix, numba.int64, numba.int64, corner), code_generator(write, _COLUMNS)


subtract_products, divide = intrinsic(_subtract_products), intrinsic(_divide)


def room(size: int) -> Array:
    """Zeros for a matrix of up to `size` rows, with a margin for whole tiles. Rows start on cache lines."""
    width = _LINE * ((size + _COLUMNS + _LINE) // _LINE | 1)  # an odd count scatters a column over the cache
    flat = np.zeros((size + _ROWS) * width + _LINE)
    start = -(flat.ctypes.data // 8) % _LINE
    return flat[start : start + (size + _ROWS) * width].reshape(size + _ROWS, width)


@compiled("(f8[:,::1], i8, i8, i8, i8)")
def _condition(matrix: Array, first: int, stop: int, low: int, size: int) -> None:
    """Take from the rows `low` to `size` what the factored rows `first` to `stop` explain."""
    for row in range(low, size, _ROWS):
        for column in range(row - row % _LINE, size, _COLUMNS):
            subtract_products(matrix, row, column, first, stop)


@compiled("(f8[:,::1], i8, i8)", fastmath=True)
def _factor(matrix: Array, count: int, size: int) -> None:
    """Turn the first `count` rows, of `size` columns, into the upper factor, with its diagonal inverted.

    An unknown that those before it determine gets a row of zeros. The rest of the last panel is spoilt.
    """
    corner = np.empty((_ROWS, _ROWS))
    for row in range(0, count, _ROWS):
        start = row - row % _LINE
        for column in range(start, size, _COLUMNS):
            subtract_products(matrix, row, column, 0, row)
        for a in range(_ROWS):
            for b in range(a, _ROWS):
                total = matrix[uint64(row + a), uint64(row + b)]
                for k in range(a):
                    total -= corner[k, a] * corner[k, b]
                if a == b:
                    corner[a, a] = 1 / np.sqrt(total) if total > 1e-300 else 0.0
                else:
                    corner[a, b] = total * corner[a, a]
        for column in range(start, size, _COLUMNS):
            divide(matrix, row, column, corner)
        for a in range(_ROWS):
            matrix[uint64(row + a), uint64(row + a)] = corner[a, a]


@compiled("(f8[:,::1], i8, i8, f8[::1])", fastmath=True)
def _substitute(matrix: Array, count: int, last: int, weights: Array) -> None:
    """The first `count` weights that predict column `last`, given the weights from there up to `last`."""
    for a in range(count - 1, -1, -1):
        total = matrix[a, last]
        for b in range(uint64(a + 1), uint64(last)):
            total -= matrix[a, b] * weights[b]
        weights[a] = total * matrix[a, a]


@compiled("(f8[::1], i8[::1], b1[:,::1], b1, f8, f8[:,::1], f8[:,::1], f8[::1])", fastmath=True)
def krige(
    gamma: Array,
    places: Array,
    present: Array,
    has_sill: bool,
    numerical_nugget: float,
    matrix: Array,
    weights: Array,
    variances: Array,
) -> None:
    """Kriging weights and variance for each row of `present`, a choice among the neighbours.

    `places` holds the neighbours, nearest first, and then the new node. The semivariance between two
    is `gamma` at the distance between their places. `matrix` is `room` for them all.
    The system is set up in differences from the nearest neighbour, which gives ordinary kriging and
    keeps full precision when all correlations are close to 1. With a sill, that neighbour's own
    value is one more predictor, which gives simple kriging.
    """
    node = len(places) - 1
    between = np.empty((node + 1, node + 1))
    for a in range(node + 1):
        for b in range(node + 1):
            between[a, b] = gamma[uint64(abs(places[a] - places[b]))]
    chosen = np.empty(node + 1, np.uint32)
    to_nearest, solved = np.empty(node + 1), np.empty(node + 1)
    for case in range(len(present)):
        count, nearest = 0, -1
        for n in range(node):
            if present[case, n] and nearest < 0:
                nearest = n
            elif present[case, n]:
                chosen[count] = n
                count += 1
        if nearest < 0:
            variances[case] = 1.0 if has_sill else between[0, node]
            continue
        differences = count
        if has_sill:
            chosen[count] = nearest
            count += 1
        chosen[count] = node
        for a in range(count + 1):
            to_nearest[a] = between[nearest, chosen[a]]
        for a in range(differences):
            p, own = chosen[a], to_nearest[a]
            for b in range(uint64(a), uint64(count + 1)):
                matrix[a, b] = own + to_nearest[b] - between[p, chosen[b]]
            matrix[a, a] *= 1 + numerical_nugget
            if has_sill:
                matrix[a, differences] = -own
        if has_sill:
            matrix[differences, differences], matrix[differences, count] = (
                1 + numerical_nugget,
                -to_nearest[count],
            )
        _factor(matrix, count, count + 1)
        _substitute(matrix, count, count, solved)
        variance, rest = 2 * to_nearest[count], 1.0
        for a in range(count):
            variance -= matrix[a, count] * matrix[a, count]
            weights[case, chosen[a]] = solved[a]
            if a < differences:
                rest -= solved[a]
        variances[case] = max(variance, 0.0)
        weights[case, nearest] += rest


@compiled("(f8[::1], i8[::1], f8, f8[:,::1])")
def _fill(gamma: Array, places: Array, numerical_nugget: float, matrix: Array) -> None:
    for a in range(len(places)):
        for b in range(uint64(a), uint64(len(places))):
            matrix[a, b] = 1 - gamma[uint64(abs(places[a] - places[b]))]
        matrix[a, a] += numerical_nugget


@compiled("(f8[:,::1], i8[::1], f8[:,::1])")
def _gather(matrix: Array, chosen: Array, part: Array) -> None:
    for a in range(len(chosen)):
        for b in range(uint64(a), uint64(len(chosen))):
            part[a, b] = matrix[uint64(chosen[a]), uint64(chosen[b])]


def trial_weights(
    gamma: Array, places: Array, others: Array, counts: Array, numerical_nugget: float
) -> Array:
    """Simple kriging weights, [class, place], for classes that have many candidates in common.

    `places` holds the common ones, the other ones, and the new node. Class n uses the first counts[n]
    of the former, and others[n] of the latter. The common ones are factored once, and the classes take
    turns as more and more of them are known. That leaves each class a system of its others alone.
    """
    common = len(places) - 1 - others.shape[1]
    low = common + -common % _ROWS  # the others start below the rows that factoring spoils
    places = np.insert(places, common, [places[-1]] * (low - common))
    size = len(places)
    matrix, own = room(size), room(others.sum(axis=1).max() + 1)
    _fill(gamma, places, numerical_nugget, matrix)
    _factor(matrix, common, size)
    weights, known = np.zeros((len(counts), size - 1)), 0
    for number in np.argsort(counts):
        _condition(matrix, known, counts[number], low, size)
        known, chosen = counts[number], low + np.flatnonzero(others[number])
        solved = np.empty(chosen.size)
        _gather(matrix, np.append(chosen, size - 1), own)
        _factor(own, chosen.size, chosen.size + 1)
        _substitute(own, chosen.size, chosen.size, solved)
        weights[number, chosen] = solved
        _substitute(matrix, known, size - 1, weights[number])
    return np.delete(weights, slice(common, low), axis=1)
