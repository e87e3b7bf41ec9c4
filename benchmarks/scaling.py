"""A usual job, and the same with ten times the fields, zones, wells or realizations."""

import json
from pathlib import Path

import numpy as np

from benchmarks.common import scratch, table, weigh

USUAL = {"fields": 3, "zones": 4, "wells": 20, "realizations": 10}
SHAPE = (100, 100, 40)


def job(fields, zones, wells, realizations):
    random = np.random.default_rng(1)
    np.save("zones.npy", np.broadcast_to(np.arange(SHAPE[2]) * zones // SHAPE[2], SHAPE))
    for well, place in enumerate(random.choice(10_000, wells, replace=False)):
        x, y = 50 * np.array(divmod(place, 100)) + 25
        rows = np.column_stack(np.broadcast_arrays(x, y, np.arange(0.1, 40, 0.15), random.normal(size=266)))
        np.savetxt(f"{well}.w", rows, header=f"1.0\nOIL\nW{well} {x} {y}\n1\nV UNK lin", comments="")
    variogram = {"type": "exponential", "main_range": 1000, "vertical_range": 5}
    field = {"variogram": variogram, "data": [{"wells": "*.w", "log": "V"}]}
    content = {"grid": {"shape": SHAPE, "spacing": (50, 50, 1)}, "zonation": "zones.npy", "seed": 1}
    content |= {"realizations": realizations, "fields": [field | {"name": f"F{n}"} for n in range(fields)]}
    Path("job.json").write_text(json.dumps(content))


def main():
    row, usual = table("job", "seconds", "ratio", "MB above imports", "ratio"), None
    for larger in (None, *USUAL):
        with scratch():
            job(**{name: count * (10 if name == larger else 1) for name, count in USUAL.items()})
            time, _, memory = weigh(
                "import grf_plugin as grf, scipy.linalg, scipy.optimize; grf.run", "grf.run('job.json')"
            )
        usual = usual or (time, memory)
        label = (
            f"ten times the {larger}"
            if larger
            else ", ".join(f"{count} {name}" for name, count in USUAL.items())
        )
        row(label, time, time / usual[0], memory, memory / usual[1])
