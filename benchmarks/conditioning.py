"""The cost of honouring data."""

import numpy as np

from benchmarks.common import CASES, Case, in_turn, seconds, table
from grf_plugin.pipeline.realization import Realization


def scattered(case, count):
    """A field on the case's grid, with data in `count` cells drawn at random."""
    cells = np.random.default_rng(1).choice(np.prod(case.shape), count, replace=False)
    values = case.prepare().draw(99).ravel()[cells]
    columns = dict(zip("IJK", np.array(np.unravel_index(cells, case.shape)) + 1, strict=True)) | {"Z": values}
    return {"name": "Z", "variogram": case.variogram, "data": [{"points": columns}]}


def pipeline(case, field):
    """The set-up behind grf.simulate, without the making of an xtgeo property, which would flatter ratios."""
    import grf_plugin as grf

    return grf.Simulation(case.lattice, field)._layout


def main():
    import gstools

    case = CASES["geomodel"]
    field = scattered(case, 2000)
    with_data, without = pipeline(case, field), pipeline(case, field | {"data": []})
    peer, first, further, plain = in_turn(
        case.peer,
        lambda: list(Realization(pipeline(case, field), 1, 0).fields()),
        lambda: list(Realization(with_data, 1, 1).fields()),
        lambda: list(Realization(without, 1, 1).fields()),
    )
    row = table("measure", "grf-plugin, s", "compared with, s", "ratio")
    row("geomodel, 2,000 data: further field, against one without data", further, plain, further / plain)
    row(
        "geomodel, 2,000 data: set-up and first field, against gaussianfft without data",
        first,
        peer,
        first / peer,
    )

    (source,) = field["data"]
    floor = float(np.quantile(source["points"]["Z"], 0.4))
    clipped = {"points": source["points"] | {"Z": np.maximum(source["points"]["Z"], floor)}}
    with_intervals = pipeline(case, field | {"data": [clipped], "limits": [floor, None]})
    ours, peer = in_turn(lambda: list(Realization(with_intervals, 1, 1).fields()), case.peer)
    row(
        "geomodel, 2,000 data of which 40 % intervals: further field, against gaussianfft without data",
        ours,
        peer,
        ours / peer,
    )

    small = Case("exponential", (40, 20, 10), 0, (100, 100, 20), (1, 1, 1))
    field = scattered(small, 500)
    data = field["data"][0]["points"]

    def gstools_field():
        variogram = gstools.Exponential(dim=3, len_scale=[length / 3 for length in small.ranges])
        kriging = gstools.krige.Simple(variogram, [data[axis] - 1 for axis in "IJK"], data["Z"])
        gstools.CondSRF(kriging).structured([np.arange(count) for count in small.shape], seed=1)

    (ours,), peer = (
        in_turn(lambda: list(Realization(pipeline(small, field), 1, 0).fields())),
        seconds(gstools_field),
    )
    row("100 x 100 x 20, 500 data: first field, against GSTools CondSRF", ours, peer, ours / peer)
