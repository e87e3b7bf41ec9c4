"""Streaming huge fields to disk, and sgsim's whole process. Needs 5 GB of disk."""

import json
from pathlib import Path

import numpy as np

from benchmarks.common import CASES, GRF, ROOT, Case, in_turn, process, scratch, table, weigh

IMPORTS = """
import grf_plugin as grf, numpy as np, scipy.linalg, scipy.sparse
grf.run, Case("exponential", (9,), 0, (40, 40), (1, 1)).prepare("piecewise").draw(0)"""


def cube(n):
    return Case("exponential", (50,), 0, (n, n, n), (1, 1, 1))


def stream(case, data=(), **options):
    """Seconds, peak MB, and peak MB above imports, of a job from set-up to record."""
    field = {
        "name": "Z",
        "variogram": case.variogram,
        "simulator": {"name": "piecewise", **options},
        "data": data,
    }
    Path("z.npy").unlink(missing_ok=True)
    Path("job.json").write_text(
        json.dumps({"grid": case.lattice, "seed": 1, "output": "z.npy", "fields": [field]})
    )
    return weigh(IMPORTS, "grf.run('job.json')")


def main():
    def draw(sampler):
        piece = sampler.begin(1)
        for window in sampler.pieces:
            piece(window)

    row, sizes = table("nodes", "ns a node, two threads", "one thread"), (100, 200, 300, 400, 500)
    samplers = [
        cube(n).prepare({"name": "piecewise", "threads": threads}) for n in sizes for threads in (2, 1)
    ]
    times = iter(in_turn(*(lambda sampler=sampler: draw(sampler) for sampler in samplers), rounds=3))
    for n in sizes:
        row(f"{n}³", next(times) / n**3 * 1e9, next(times) / n**3 * 1e9)

    with scratch():
        row = table("job", "seconds", "peak MB", "above imports")
        row(
            "500³ by `sequential` in memory, then written",
            *weigh(IMPORTS, f"np.save('z.npy', {cube(500)!r}.prepare('sequential').draw(1))"),
        )
        row("500³ streamed to .npy", *stream(cube(500)))
        row("500³ with max_memory 150MB", *stream(cube(500), max_memory="150MB"))
        row("1000³ streamed to .npy", *stream(cube(1000)))
        example = Case("exponential", (50, 50, 20), 0, (400, 600, 200), (1, 1, 1))
        random = np.random.default_rng(1)
        cells = np.array(np.unravel_index(random.choice(48_000_000, 5000, replace=False), example.shape))
        values = random.normal(size=5000)
        np.savetxt("data.csv", np.vstack([cells + 1, values]).T, delimiter=",", header="I,J,K,Z", comments="")
        figures = stream(example, [{"points": "data.csv"}])
        missed = np.abs(np.load("z.npy", mmap_mode="r")[*cells] - values).max()
        row(f"Example 6, 400 x 600 x 200 with 5,000 data, missed by {missed:.0e}", *figures)

        text = (
            (ROOT / "examples/sgsim.par")
            .read_text()
            .replace("2                             - real", "1 - real")
        )
        for old in ("50  0.5", "40  0.5", "10  0.5"):
            text = text.replace(old, "100 0.5")
        Path("sgsim.par").write_text(text)
        ours, peer = in_turn(lambda: process(*GRF, "sgsim", "sgsim.par"), CASES["zone"].peer)
        print(
            f'\n`grf sgsim` on 100³ nodes, whole process: {ours:.2f} s, {ours / peer:.1f} times gaussianfft on "zone"'
        )
