"""The "field" job: three conditioned properties in five zones and four facies, as whole processes."""

import itertools
import json
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.common import GRF, PEER_RELEASE, ROOT, process, released, scratch, table

SHAPE, SPACING, ROTATION, ORIGIN = (200, 250, 100), (50.0, 50.0, 1.0), 30.0, (460e3, 5930e3, 1700.0)
ZONES, WELLS = 5, 60
MAIN_RANGES = {1: 1000, 2: 1300, 3: 1600, 4: 1900}  # by facies
MOMENTS = {"PORO": (0.2, 0.04), "PERMX": (300, 250), "VSH": (0.3, 0.08)}
FURTHER, ROUNDS = 5, 3


def write_inputs():
    import numpy as np
    import xtgeo
    from scipy import ndimage

    random, (ni, nj, nk) = np.random.default_rng(1), SHAPE
    grid = xtgeo.create_box_grid(SHAPE, origin=ORIGIN, increment=SPACING, rotation=ROTATION)
    i, j = np.ogrid[:ni, :nj]
    inside = np.hypot((2 * i + 1) / ni - 1, (2 * j + 1) / nj - 1) < 1
    actnum = grid.get_actnum()
    actnum.values = np.repeat(inside[:, :, None], nk, axis=2).astype(np.int32)
    grid.set_actnum(actnum)
    grid.set_subgrids({f"Zone{number + 1}": nk // ZONES for number in range(ZONES)})
    grid.to_file("grid.roff")

    def pattern():
        smooth = ndimage.gaussian_filter(random.standard_normal(SHAPE, np.float32), (5, 5, 1), mode="wrap")
        return smooth / smooth.std()

    facies = 1 + np.digitize(pattern(), [-0.674, 0, 0.674]).astype(np.int32)
    codes = {code: f"F{code}" for code in MAIN_RANGES}
    xtgeo.GridProperty(grid, name="FACIES", values=facies, discrete=True, codes=codes).to_file("facies.roff")

    columns = tuple(random.permutation(np.argwhere(inside))[:WELLS].T)
    x, y, z = (axis.values.data[columns].ravel() for axis in grid.get_xyz(asmasked=False))
    first, second, third = (
        0.93 * pattern()[columns].ravel() + 0.37 * random.standard_normal(x.size) for _ in range(3)
    )
    log_std = np.sqrt(np.log1p((MOMENTS["PERMX"][1] / MOMENTS["PERMX"][0]) ** 2))
    permx = MOMENTS["PERMX"][0] * np.exp(log_std * (0.7 * first + 0.714 * second) - log_std**2 / 2)
    poro, vsh = (MOMENTS[name][0] + MOMENTS[name][1] * own for name, own in (("PORO", first), ("VSH", third)))
    rows = np.column_stack([x, y, z, poro, permx, vsh])
    np.savetxt("wells.csv", rows, "%.4f", ",", header="x,y,z,PORO,PERMX,VSH", comments="")
    Path("job.yml").write_text(json.dumps(job(), indent=1))


def job():
    variogram = {"type": "spherical", "perp_range": 700, "vertical_range": 6, "azimuth": 40}
    codes = {f"F{code}": {"variogram": variogram | {"main_range": own}} for code, own in MAIN_RANGES.items()}
    shared = {"facies": {"property": "facies.roff", "codes": codes}, "data": [{"points": "wells.csv"}]}
    fields = [{"name": name, "mean": mean, "std": std} | shared for name, (mean, std) in MOMENTS.items()]
    fields[1] |= {"distribution": "lognormal", "correlate": {"with": "PORO", "coefficient": 0.7}}
    return {"grid": "grid.roff", "seed": 1, "output": "out/{realization}/{name}.roff", "fields": fields}


def run(realizations, environment):
    """The seconds and the peak GB of a new process."""
    process("rm", "-rf", "out")
    start = time.perf_counter()
    command = [*GRF, "run", "job.yml", "--realizations", str(realizations)]
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as child:
        messages = child.stdout.read().decode()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(messages)
    return time.perf_counter() - start, usage.ru_maxrss * 1.024e-6


def further_seconds(environment):
    """The median time from one realization's last file to the next one's."""
    run(1 + FURTHER, environment)
    ends = sorted(path.stat().st_mtime for path in Path("out").glob("*/VSH.roff"))
    return statistics.median(later - earlier for earlier, later in itertools.pairwise(ends))


def main():
    with scratch(), released(PEER_RELEASE) as release:
        # In a process of its own, since a child's peak memory starts from its parent's.
        write = (
            f"import sys; sys.path.insert(0, {str(ROOT)!r}); import benchmarks.field as f; f.write_inputs()"
        )
        process(sys.executable, "-c", write)
        # Both get compiled modules, as an installed package has. Their first runs write them.
        compiled = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": os.path.abspath("compiled")}
        old, new = release | compiled, os.environ | compiled
        old_further, further = further_seconds(old), further_seconds(new)
        rounds = [(*run(1, old), *run(1, new)) for _ in range(ROUNDS)]
    old_one, old_peak, one, peak = map(statistics.median, zip(*rounds, strict=True))
    row = table('"field"', PEER_RELEASE, "now", "ratio")
    row("one realization, whole process (s)", old_one, one, f"{old_one / one:.2f} times as fast")
    row("its peak memory (GB)", old_peak, peak, f"{100 * peak / old_peak:.0f} %")
    row("each further realization (s)", old_further, further, f"{old_further / further:.2f} times as fast")
