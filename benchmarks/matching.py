"""ES-MDA on facies with wells, with the sand shares of sectors as observations. The truths are drawn here.

The control updates the conditioned Gaussian field and cuts it, with nothing to keep the wells.
"""

import numpy as np
from iterative_ensemble_smoother import ESMDA
from scipy.special import ndtri

import grf_plugin as grf
from benchmarks.common import table
from tests import truth

SHAPE, SPACING, SAND = (30, 30, 4), (50, 50, 1), 0.4
VARIOGRAM = {"type": "matern32", "main_range": 900, "perp_range": 600, "vertical_range": 6, "azimuth": 30}
WELLS = np.array([(i, j, k) for i in (5, 15, 25) for j in (5, 15, 25) for k in range(SHAPE[2])])
ERROR, REALIZATIONS, UPDATES, TRUTHS = 0.03, 150, 4, (1, 2, 3, 4)


def shares(sand):
    """In nine sectors, each around a well."""
    return sand.reshape(3, 10, 3, 10, -1).mean(axis=(1, 3, 4)).ravel()


def cut(gaussian):
    return gaussian > ndtri(1 - SAND)


def match(prior, build, observed, seed):
    """The facies of the last ensemble. `build` makes them from a latent field and its realization's number."""
    smoother, fields = (
        ESMDA(np.full(len(observed), ERROR**2), observed, UPDATES, seed),
        np.array(prior, float),
    )
    for update in range(UPDATES + 1):
        sands = np.array([build(field, number) for number, field in enumerate(fields)])
        if update < UPDATES:
            smoother.prepare_assimilation(Y=np.transpose([shares(own) for own in sands]))
            fields = smoother.assimilate_batch(X=fields.reshape(len(fields), -1).T).T.reshape(fields.shape)
    return sands


def matches(sand, seed):
    """For each way: the last ensemble's misfit, and its shares of all cells and of well cells that are wrong."""
    observed = shares(sand) + ERROR * np.random.default_rng([seed, 1]).standard_normal(9)
    logs = dict(zip("IJK", WELLS.T + 1, strict=True)) | {"F": sand[*WELLS.T].astype(int)}
    field = {
        "name": "F",
        "proportions": {0: 1 - SAND, 1: SAND},
        "variograms": [VARIOGRAM],
        "data": [{"points": logs}],
    }
    found = {}
    for way in ("control", "conditioned", "without the key"):
        simulation = grf.Simulation(
            {"shape": SHAPE, "spacing": SPACING}, field, latent={"conditioned": way != "without the key"}
        )

        def build(gaussian, number, simulation=simulation, way=way):
            return (
                cut(gaussian)
                if way == "control"
                else simulation.draw(seed, number, latent={"F_1": gaussian}).values.data == 1
            )

        sands = match(
            [simulation.latent(seed, number)["F_1"] for number in range(REALIZATIONS)], build, observed, seed
        )
        misfit = np.mean(np.square([(shares(own) - observed) / ERROR for own in sands]))
        found[way] = (
            float(misfit),
            float(np.mean(sands != sand)),
            float(np.mean((sands != sand)[:, *WELLS.T])),
        )
    return found


def main():
    points = truth.centres(SHAPE, SPACING).reshape(-1, 3)
    root = np.linalg.cholesky(truth.correlation(VARIOGRAM, points[:, None] - points))
    row = table(
        "truth",
        "misfit: control",
        "`conditioned`",
        "ratio",
        "without the key",
        "well cells missed: control",
        "`conditioned`",
    )
    for seed in TRUTHS:
        found = matches(
            cut(root @ np.random.default_rng(seed).standard_normal(len(points))).reshape(SHAPE), seed
        )
        control, conditioned, without = found.values()
        row(
            seed,
            control[0],
            conditioned[0],
            conditioned[0] / control[0],
            without[0],
            f"{control[2]:.1%}",
            f"{conditioned[2]:.1%}",
        )
