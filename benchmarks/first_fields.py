"""First and further `fft` fields beside an earlier release, and a new process's first field beside gaussianfft."""

import functools
import os
import subprocess
import sys
from statistics import geometric_mean, median

from benchmarks.common import CASES, PEER_RELEASE, TYPICAL, in_turn, released, scratch, table

ROUNDS = 3
WARM = """
import statistics, time
import grf_plugin as grf
try:
    from grf_plugin.numerics.fourier import backend
except ImportError:  # its place in 0.1.0
    from grf_plugin.simulators.fft.backend import backend
times = []
for _ in range(6):
    if hasattr(backend(), "is_sound"):
        backend().is_sound.cache_clear()
    start = time.perf_counter()
    sampler = grf.prepare({case.lattice}, {case.variogram})
    sampler.draw(1)
    between = time.perf_counter()
    sampler.draw(2)
    times.append((between - start, time.perf_counter() - between))
print(*map(statistics.median, zip(*times[1:])))"""
NEW = "import grf_plugin as grf; grf.prepare({case.lattice}, {case.variogram}).draw(1)"
NEW_PEER = """
import gaussianfft
variogram = gaussianfft.variogram({case.kind!r}, *{case.ranges}, azimuth={case.azimuth})
gaussianfft.simulate(variogram, *[number for axis in zip({case.shape}, {case.spacing}) for number in axis])"""


def python(program, case, environment):
    """Bytecode is kept in the working folder, so that every package has it, as when installed."""
    environment = environment | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": os.getcwd()}
    command = [sys.executable, "-c", program.format(case=case)]
    return subprocess.run(command, env=environment, check=True, capture_output=True, text=True).stdout


def beside_release(release):
    row = table(
        "case",
        f"{PEER_RELEASE} first, s",
        "first, s",
        "ratio",
        f"{PEER_RELEASE} further, s",
        "further, s",
        "ratio",
    )
    ratios = []
    for name in TYPICAL:
        rounds = [
            (python(WARM, CASES[name], release) + python(WARM, CASES[name], os.environ)).split()
            for _ in range(ROUNDS)
        ]
        old_first, old_further, first, further = (
            median(map(float, own)) for own in zip(*rounds, strict=True)
        )
        ratios.append((old_first / first, old_further / further))
        row(name, old_first, first, old_first / first, old_further, further, old_further / further)
    first, further = map(geometric_mean, zip(*ratios, strict=True))
    row("geometric mean", "", "", first, "", "", further)


def new_processes(release):
    row = table("new process", "gaussianfft, s", f"{PEER_RELEASE}, s", "ratio", "now, s", "ratio")
    python(NEW_PEER, CASES["zone"], os.environ)  # compiles its bytecode
    programs = [(NEW_PEER, os.environ), (NEW, release), (NEW, os.environ)]
    ratios = []
    for name in TYPICAL:
        actions = [functools.partial(python, program, CASES[name], own) for program, own in programs]
        peer, old, now = in_turn(*actions, rounds=ROUNDS)
        ratios.append((peer / old, peer / now))
        row(name, peer, old, peer / old, now, peer / now)
    old, now = map(geometric_mean, zip(*ratios, strict=True))
    row("geometric mean", "", "", old, "", now)


def main():
    with released(PEER_RELEASE) as release, scratch():
        beside_release(release)
        new_processes(release)
