"""The compiled loops of sequential simulation: noise, kriged values, and copies between levels."""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from numba import uint64
from numba.extending import intrinsic

from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.compiling import compiled
from grf_plugin.simulators.sequential.numba_adapter import VectorCode, code_generator

LANES = 32  # nodes kriged at once. Arrays that are read need this many spare values at their end.


def _weighted_sums(
    _: Any, values: Any, at: Any, offsets: Any, weights: Any, first: Any, stop: Any, out: Any
) -> Any:
    """out[n] = Σ weights[t]·values[at + offsets[t] + n] for n < LANES, summed in vector registers.

    Written as LLVM code because numba's own vectoriser keeps such sums in memory, and leaves much
    of a short row to scalar code.
    """

    def write(code: VectorCode, *arguments: Any) -> None:
        values, at, offsets, weights, first, stop, out = arguments
        total, start = code.variable(code.zeros), code.at(values.data, at)
        with code.loop(first, stop) as tap:
            row = code.load(code.at(start, code.number(code.at(offsets.data, tap))))
            code.store(total, code.plus(code.load(total), code.times(row, code.at(weights.data, tap))))
        code.store(out.data, code.load(total))

    signature = numba.void(values, numba.int64, offsets, weights, numba.int64, numba.int64, out)
    return signature, code_generator(write, LANES)


weighted_sums = intrinsic(_weighted_sums)


@compiled("(i8, i8, f4[::1])", fastmath=True)
def fill_normal(seed: int, first: int, out: Array) -> None:
    """Standard normals that depend only on `seed` and on their pair's number, counted from `first`.

    SplitMix64 gives the bits, and Box-Muller the normals. The logarithm, sine and cosine are series,
    exact to float32, because calls to the C library would keep the loop from being vectorised.
    """
    half, f = out.size // 2, np.float32
    for pair in range(half):
        bits = uint64(seed) + uint64(first + pair) * uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
        bits ^= bits >> uint64(31)
        signed = f(np.int32(np.int32(bits >> uint64(32)) | 1))
        raw = f(abs(signed)).view(np.int32)  # 2^31 times a uniform number
        exponent = np.int32(np.int32(raw - 0x3F3504F3) >> 23)
        m = np.int32(raw - (exponent << 23)).view(np.float32)  # between 1/√2 and √2
        s = (m - f(1)) / (m + f(1))
        t = s * s
        log = s * (f(2) + t * (f(2 / 3) + t * (f(2 / 5) + t * (f(2 / 7) + t * f(2 / 9)))))
        radius = np.sqrt(max(f(2) * (f(np.int32(31 - exponent)) * f(0.6931471805599453) - log), f(0)))
        angle = f(np.int32(bits)) * f(np.pi / 2**32)  # half a turn; the sign gives the other half
        t = angle * angle
        sine = f(1) - t * f(1 / 42) * (f(1) - t * f(1 / 72) * (f(1) - t * f(1 / 110)))
        cosine = f(1) - t * f(1 / 56) * (f(1) - t * f(1 / 90) * (f(1) - t * f(1 / 132)))
        sine = angle * (f(1) - t * f(1 / 6) * (f(1) - t * f(1 / 20) * sine))
        cosine = f(1) - t * f(1 / 2) * (f(1) - t * f(1 / 12) * (f(1) - t * f(1 / 30) * cosine))
        out[uint64(pair)] = radius * sine
        out[uint64(half + pair)] = np.copysign(radius, signed) * cosine


@compiled(
    "(real[::1], i8, i8, i8, i8, f4[::1], "
    "i8[:,::1], i8[:,::1], i8[:,::1], i8[::1], i8[::1], real[::1], real[::1])"
)
def sweep(
    values: Array,
    first: int,
    plane_step: int,
    seed: int,
    number: int,
    noise: Array,
    plane_cases: Array,
    rows: Array,
    runs: Array,
    ends: Array,
    offsets: Array,
    weights: Array,
    deviations: Array,
) -> None:
    """Set the new nodes of some planes to their kriged mean plus noise.

    `rows` lists (class, address in the plane, case, first run, end of runs) in the order of drawing,
    and `runs` (start, stop, case). A node's case, which picks its weights, is the sum of its plane's,
    its row's and its run's. `noise` is room for one plane's noise, which depends on the plane's `number`
    and not on the slab that it is drawn in.
    """
    sums = np.empty(LANES, values.dtype)
    for plane in range(len(plane_cases)):
        fill_normal(seed, (number + plane) * (noise.size // 2), noise)
        used = 0
        for r in range(len(rows)):
            row = first + plane * plane_step + rows[r, 1]
            for run in range(rows[r, 3], rows[r, 4]):
                start, stop = runs[run, 0], runs[run, 1]
                case = plane_cases[plane, rows[r, 0]] + rows[r, 2] + runs[run, 2]
                deviation, low, high = deviations[case], ends[case], ends[case + 1]
                if stop - start == 1:
                    # A border node. Two sums in turn hide the latency of adding, and beat gathers.
                    even, odd = deviation * noise[used + start], deviation - deviation
                    at, tap = row + start, low
                    while tap + 1 < high:
                        even += weights[uint64(tap)] * values[uint64(at + offsets[uint64(tap)])]
                        odd += weights[uint64(tap + 1)] * values[uint64(at + offsets[uint64(tap + 1)])]
                        tap += 2
                    if tap < high:
                        even += weights[uint64(tap)] * values[uint64(at + offsets[uint64(tap)])]
                    values[at] = even + odd
                    continue
                for i in range(start, stop, LANES):
                    weighted_sums(values, row + i, offsets, weights, low, high, sums)
                    for n in range(min(LANES, stop - i)):
                        values[uint64(row + i + n)] = sums[n] + deviation * noise[uint64(used + i + n)]
            used += runs[rows[r, 4] - 1, 1]


@compiled("(i8[:], i8, i8, i8, i8, i8, i8[::1])")
def border_cases(lag: Array, exact: int, first: int, step: int, low: int, high: int, cases: Array) -> Array:
    """Number the ways in which the borders `low` and `high` of one axis cut off neighbours.

    Fills in the case of each node first, first + step, ... and returns, for each case, which neighbours
    are present. Only the `exact` nearest and the last are sure to be kept wherever they fit.
    """
    least, most = lag.min(), lag.max()
    present = np.empty((min(cases.size, most - least + 3), lag.size), np.bool_)
    count, before = 0, (1, 1)
    for node in range(cases.size):
        at = min(max(first + node * step, low), high)
        below, above = least, most
        if at + least < low or at + most > high:
            below, above = least if at + least >= low else 0, most if at + most <= high else 0
            for n in range(lag.size):
                if (n < exact or n == lag.size - 1) and low <= at + lag[n] <= high:
                    below, above = min(below, lag[n]), max(above, lag[n])
        if count == 0 or (below, above) != before:
            for n in range(lag.size):
                present[count, n] = below <= lag[n] <= above
            count, before = count + 1, (below, above)
        cases[node] = count - 1
    return present[:count]


@compiled("(real[:,:,:], i8[::1], real[:,:,:], i8[::1], b1)")
def copy_rows(source: Array, taken: Array, target: Array, placed: Array, keep: bool) -> None:
    """target[:, :, placed] = source[:, :, taken], added to what is there if `keep`."""
    for k in range(source.shape[0]):
        for j in range(source.shape[1]):
            for n in range(taken.size):
                value = source[k, j, uint64(taken[n])]
                if keep:
                    value += target[k, j, uint64(placed[n])]
                target[k, j, uint64(placed[n])] = value


@compiled("(real[:,:,:], i8[::1], real[::1])")
def compact(source: Array, taken: Array, flat: Array) -> None:
    """Write source[:, :, taken] to the start of `flat`, which may be the memory that `source` lies in."""
    row, at = np.empty(taken.size, flat.dtype), 0
    for k in range(source.shape[0]):
        for j in range(source.shape[1]):
            for n in range(taken.size):
                row[n] = source[k, j, uint64(taken[n])]
            for n in range(taken.size):
                flat[uint64(at + n)] = row[n]
            at += taken.size


@compiled("(f8[:,::1], i8[::1])")
def pack(weights: Array, offsets: Array) -> tuple[Array, Array, Array]:
    """Leave out the weights that are zero to rounding: the count in each case, the offsets, the weights."""
    counts, used = np.empty(len(weights), np.int64), 0
    kept_offsets, kept = np.empty(weights.size, np.int64), np.empty(weights.size)
    for case in range(len(weights)):
        before = used
        for n in range(len(offsets)):
            kept_offsets[uint64(used)], kept[uint64(used)] = offsets[n], weights[case, n]
            used += abs(weights[case, n]) > 1e-13
        counts[case] = used - before
    return counts, kept_offsets[:used], kept[:used]
