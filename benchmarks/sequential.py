"""The sequential simulator beside release 0.1.0 and gaussianfft, and how it scales."""

import os
import sys
from dataclasses import replace
from statistics import geometric_mean, median

from benchmarks.common import (
    CASES,
    TYPICAL,
    Case,
    beside_peer,
    in_turn,
    process,
    released,
    scratch,
    seconds,
    table,
    weigh,
)
from benchmarks.first_fields import python

ROUGH = replace(CASES["geomodel"], kind="exponential")
WARM = "Case('exponential', (9,), 0, (40, 40), (1, 1)).prepare('sequential').draw(0)"

ROUNDS = 3
FIRST = """
import time
import grf_plugin as grf
small = dict(shape=[40, 40], spacing=[1, 1]), dict(type="exponential", main_range=9)
grf.prepare(*small, "sequential").draw(0)  # loads the kernel
start = time.perf_counter()
grf.prepare({case.lattice}, {case.variogram}, "sequential").draw(1)
print(time.perf_counter() - start)"""


def beside_release():
    row = table("case", "0.1.0 first, s", "first, s", "ratio")
    with released("0.1.0") as release, scratch():
        for name in ("zone", "smooth"):
            rounds = [
                [float(python(FIRST, CASES[name], own)) for own in (release, os.environ)]
                for _ in range(ROUNDS)
            ]
            old, now = map(median, zip(*rounds, strict=True))
            row(name, old, now, old / now)


def main():
    beside_release()

    row = table("case", "gaussianfft, s", "first, s", "ratio", "further, s", "ratio", "error")
    ratios = {}
    for name, case in {**CASES, "geomodel, exponential": ROUGH}.items():
        peer, first, further, sampler = beside_peer(case, "sequential")
        row(name, peer, first, peer / first, further, peer / further, f"{sampler.error:.4f}")
        ratios[name] = (peer / first, peer / further)
    first, further = map(geometric_mean, zip(*(ratios[name] for name in TYPICAL), strict=True))
    row('geometric mean of the first four, without "long"', "", "", first, "", further, "")

    row = table("nodes", "range, cells", "ns a node")
    sizes = [((n, n), 50) for n in (2000, 4000, 8000)] + [((n, n, n), 50) for n in (160, 250, 400)]
    ranges = [(shape, length) for shape in ((2000, 2000), (200, 200, 200)) for length in (5, 500, 5000)]
    cases = [Case("exponential", (length,), 0, shape, (1,) * len(shape)) for shape, length in sizes + ranges]
    samplers = [case.prepare("sequential") for case in cases]
    times = in_turn(*(lambda sampler=sampler: sampler.draw(1) for sampler in samplers))
    for case, time in zip(cases, times, strict=True):
        row(" x ".join(map(str, case.shape)), case.ranges[0], time / case.shape[0] ** len(case.shape) * 1e9)

    row = table("measure", "value")
    for name, case, cells in (("map", CASES["map"], 4e6), ("geomodel, exponential", ROUGH, 8e6)):
        memory = weigh(WARM, f"{case!r}.prepare('sequential').draw(1)")[2]
        row(f"{name}: peak memory above imports, in results", memory / (4e-6 * cells))
    with scratch():
        os.environ["NUMBA_CACHE_DIR"] = os.getcwd()
        for cache in ("empty", "warm"):
            start = "import grf_plugin.simulators.sequential.kernel"
            row(
                f"seconds to load the kernel, {cache} cache",
                seconds(lambda s=start: process(sys.executable, "-c", s)),
            )
