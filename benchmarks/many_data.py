"""Many data in one region, beside release 0.1.0 and beside gaussianfft without data."""

import subprocess
import sys

from benchmarks.common import CASES, ROOT, in_turn, released, scratch, table

PROGRAM = f"""
import re, sys, time
sys.path.append({str(ROOT)!r})
from dataclasses import replace
import grf_plugin as grf, xtgeo
from benchmarks.common import CASES
from benchmarks.conditioning import scattered
case = replace(CASES["geomodel"], shape=eval(sys.argv[1]))
field = scattered(case, int(sys.argv[2]))
start = time.perf_counter()
simulation = grf.Simulation(case.lattice, field)
simulation.draw(1)
first = time.perf_counter()
simulation.draw(1, 1)
peak = int(re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1]) * 1.024e-3
print(first - start, time.perf_counter() - first, peak)"""


def measure(shape, count, environment=None):
    """Seconds for the first field and a further one, and the peak MB of a new process."""
    command = [sys.executable, "-c", PROGRAM, str(shape), str(count)]
    printed = subprocess.run(command, env=environment, check=True, capture_output=True, text=True).stdout
    return [float(word) for word in printed.split()]


def main():
    row = table("127 x 127 x 100, 10,000 data", "first, s", "further, s", "peak MB")
    with released("0.1.0") as environment, scratch():
        row("0.1.0", *measure((127, 127, 100), 10_000, environment))
    row("this version", *measure((127, 127, 100), 10_000))

    case = CASES["geomodel"]
    (peer,) = in_turn(case.peer, rounds=3)
    row = table(
        "geomodel: data", "first, s", "times gaussianfft's", "further, s", "times gaussianfft's", "peak MB"
    )
    for count in (20_000, 200_000):
        first, further, peak = measure(case.shape, count)
        row(f"{count:,}", first, first / peer, further, further / peer, peak)
