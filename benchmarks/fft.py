"""The five cases, memory, the whole process and the drop-in, beside gaussianfft."""

import json
import sys
from pathlib import Path
from statistics import geometric_mean

import xtgeo

from benchmarks.common import CASES, GRF, ROOT, TYPICAL, beside_peer, in_turn, process, scratch, table, weigh
from grf_plugin import gaussianfft
from grf_plugin.grids.cornerpoint import CornerPoint
from grf_plugin.grids.zones import zones_of

REEK = ROOT.parent / "shared/data/reek/reek_sim_grid.roff"
BARE = f"""
import gaussianfft, xtgeo
grid = xtgeo.grid_from_file({str(REEK)!r})
variogram = gaussianfft.variogram("spherical", 2000, 1000, 8, azimuth=30)
values = gaussianfft.simulate(variogram, 40, 160, 64, 160, 14, 3).reshape(grid.dimensions, order="F")
xtgeo.GridProperty(grid, name="PORO", values=0.22 + 0.04 * values).to_file("bare.roff")
"""


def original_streams():
    """A loop of "geomodel" calls that give gaussianfft's own numbers. The first call sets the filter up."""
    import gaussianfft as real

    case = CASES["geomodel"]
    gaussianfft.use_original_streams(True)
    try:
        for package in (gaussianfft, real):
            package.seed(1)
        difference = abs(case.peer(gaussianfft) - case.peer()).max()
        ours, peer = in_turn(lambda: case.peer(gaussianfft), case.peer, rounds=3)
    finally:
        gaussianfft.use_original_streams(None)
    row = table("original streams", "gaussianfft, s", "grf-plugin, s", "ratio", "largest difference")
    row("geomodel: a call in a loop", peer, ours, peer / ours, f"{difference:.0e}")


def main():
    row = table("case", "gaussianfft, s", "first, s", "ratio", "further, s", "ratio", "error")
    ratios = []
    for name, case in CASES.items():
        peer, first, further, sampler = beside_peer(case)
        if name in TYPICAL:
            ratios.append((peer / first, peer / further))
        row(name, peer, first, peer / first, further, peer / further, f"{sampler.error:.4f}")
    first, further = map(geometric_mean, zip(*ratios, strict=True))
    row('geometric mean, without "long"', "", "", first, "", further, "")

    original_streams()

    case = CASES["geomodel"]
    row = table("measure", "grf-plugin", "compared with", "ratio")
    ours = weigh("import grf_plugin.simulators.fft.sampler, mkl_fft", "CASES['geomodel'].prepare().draw(1)")[
        2
    ]
    peer = weigh("import gaussianfft", "CASES['geomodel'].peer()")[2]
    row("geomodel: peak MB above imports, against gaussianfft", ours, peer, ours / peer)
    ours, peer = in_turn(lambda: case.peer(gaussianfft), case.peer)
    row("geomodel: seconds a call in a drop-in loop, against gaussianfft", ours, peer, ours / peer)
    grid = xtgeo.create_box_grid(case.shape, increment=case.spacing, rotation=30)
    ours, field = in_turn(lambda: zones_of(CornerPoint.of(grid))[0].lattice(), lambda: case.prepare().draw(1))
    row("geomodel: seconds to measure the grid, against its first field", ours, field, ours / field)
    if not REEK.exists():
        print(f"Skipped the Reek run: {REEK} is not here")
        return
    variogram = {
        "type": "spherical",
        "main_range": 2000,
        "perp_range": 1000,
        "vertical_range": 8,
        "azimuth": 30,
    }
    fields = [{"name": "PORO", "mean": 0.22, "std": 0.04, "variogram": variogram}]
    with scratch():
        Path("job.json").write_text(json.dumps({"grid": str(REEK), "seed": 1, "fields": fields}))
        numbers = iter(range(100))
        ours, peer = in_turn(
            lambda: process(*GRF, "run", "job.json", "--realization", next(numbers)),
            lambda: process(sys.executable, "-c", BARE),
            rounds=11,
        )
    row("Reek: seconds for `grf run`, against a bare xtgeo and gaussianfft script", ours, peer, ours / peer)
