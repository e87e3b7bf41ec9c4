"""Three facies from two Gaussian fields: beside gstlearn, beside the fields alone, and with wells."""

import numpy as np

from benchmarks.common import CASES, Case, in_turn, table
from benchmarks.conditioning import pipeline
from grf_plugin.pipeline.realization import Realization

PROPORTIONS = {"SHALE": 0.3, "SAND": 0.5, "COAL": 0.2}
SMALL = Case("exponential", (1500, 750, 8), 30, (100, 100, 40), (50, 50, 1))


def facies(case, **changes):
    field = {"name": "F", "proportions": PROPORTIONS, "rule": ["SHALE", ["SAND", "COAL"]]}
    return field | {"variograms": [case.variogram] * 2} | changes


def realize(prepared):
    return next(Realization(prepared, 1, 1).fields())[1]


def by_gstlearn(case):
    import gstlearn as gl

    grid = gl.DbGrid.create(nx=list(case.shape), dx=list(case.spacing))
    models = [
        gl.Model.createFromParam(gl.ECov.EXPONENTIAL, ranges=list(case.ranges), angles=[case.azimuth, 0, 0])
        for _ in range(2)
    ]
    rule = gl.Rule.createFromNames(["S", "F1", "T", "F2", "F3"])
    gl.simpgs(None, grid, gl.RuleProp.createFromRule(rule, list(PROPORTIONS.values())), *models)
    assert set(np.unique(grid[grid.getLastName()])) == {1, 2, 3}


def cubes(case):
    """Shale gives way to sand along I, and with depth."""
    i, _, k = np.indices(case.shape, sparse=True)
    shale = np.broadcast_to(0.1 + 0.3 * i / case.shape[0] + 0.2 * k / case.shape[2], case.shape)
    return {"SHALE": shale, "SAND": 0.8 - shale, "COAL": np.full(case.shape, 0.2)}


def wells(case, count):
    """Vertical wells through every layer, which show a realization of the model."""
    truth = realize(pipeline(case, facies(case)))
    columns = np.random.default_rng(1).choice(truth[:, :, 0].size, count, replace=False)
    i, j = (index.repeat(case.shape[2]) for index in np.unravel_index(columns, case.shape[:2]))
    k = np.tile(np.arange(case.shape[2]), count)
    return [{"points": {"I": i + 1, "J": j + 1, "K": k + 1, "F": truth[i, j, k]}}]


def main():
    import gstlearn as gl

    gl.defineDefaultSpace(gl.ESpaceType.RN, 3)
    row = table("measure", "grf-plugin, s", "compared with, s", "ratio")
    ours, peer = in_turn(
        lambda: realize(pipeline(SMALL, facies(SMALL))), lambda: by_gstlearn(SMALL), rounds=5
    )
    row("100 x 100 x 40: first realization, against gstlearn's simpgs", ours, peer, ours / peer)

    case = CASES["geomodel"]
    prepared, sampler = pipeline(case, facies(case, proportions=cubes(case))), case.prepare()
    ours, fields = in_turn(lambda: realize(prepared), lambda: (sampler.draw(1), sampler.draw(2)))
    row(
        "geomodel, proportion cubes: further realization, against its two fields", ours, fields, ours / fields
    )

    prepared = pipeline(case, facies(case, data=wells(case, 20)))
    ours, peer = in_turn(lambda: realize(prepared), lambda: (case.peer(), case.peer()), rounds=3)
    row(
        "geomodel, 2,000 well cells: further realization, against two fields by gaussianfft",
        ours,
        peer,
        ours / peer,
    )
