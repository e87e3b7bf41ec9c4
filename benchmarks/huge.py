"""One fft field from a million to a billion cells: exponential, range 50 cells. Needs 14 GB."""

from benchmarks.common import table, weigh

SET_UP = """
Case("exponential", (500,), 0, (30, 30, 30), (1, 1, 1)).prepare().draw(0)
sampler = Case("exponential", (50,), 0, ({n},) * 3, (1, 1, 1)).prepare()
"""


def main():
    row = table("cells", "draw, s", "ns a cell", "peak MB, with set-up")
    for n, draws in ((100, 20), (200, 5), (500, 1), (1000, 1)):
        time, peak, _ = weigh(SET_UP.format(n=n), f"for r in range({draws}): sampler.draw(1, r)")
        row(f"{n}³", time / draws, time / draws / n**3 * 1e9, peak)
