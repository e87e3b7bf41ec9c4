"""How often P10 to P90 of an ensemble covers the true pore volume, when the job is fitted to a few wells.

Each truth is drawn here, by NumPy's FFT on a padded lattice, and has its own wells. The job knows its variogram.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

import grf_plugin as grf
from benchmarks.common import table
from tests import truth

SHAPE, SPACING = (30, 30, 12), (100.0, 100.0, 1.0)
VARIOGRAM = {"type": "spherical", "main_range": 1000, "perp_range": 600, "vertical_range": 5, "azimuth": 30}
TRUTHS = 400
REALIZATIONS = 19  # P10 and P90 are the 2nd and the 18th, between which a further one lies 80 % of the time
RELIEF, GRADIENT = 40.0, -0.0008  # metres from the dome's crest to its corners; porosity for each metre


@dataclass(frozen=True)
class Case:
    wells: int
    proportions: tuple = ()  # along one Gaussian field
    means: tuple = (0.2,)  # of porosity, by facies
    is_dome: bool = False


CASES = {
    "porosity, 5 wells": Case(5),
    "porosity, 20 wells": Case(20),
    "facies and porosity, 5 wells": Case(5, (0.6, 0.4), (0.08, 0.25)),
    "a depth trend, 6 crestal wells": Case(6, is_dome=True),
    "three facies with the sand in the middle, 5 wells": Case(5, (0.3, 0.4, 0.3), (0.08, 0.25, 0.08)),
}


def gaussian_field(random):
    """Exact, as the lattice is padded by more than the range."""
    size = [2 * count for count in SHAPE]
    lags = np.stack(np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in size), indexing="ij"), axis=-1) * SPACING
    spectrum = np.fft.rfftn(truth.correlation(VARIOGRAM, lags)).real.clip(0)
    while True:
        field = np.fft.irfftn(np.fft.rfftn(random.standard_normal(size)) * np.sqrt(spectrum))
        yield field[: SHAPE[0], : SHAPE[1], : SHAPE[2]]


def depths():
    i, j, k = np.indices(SHAPE)
    return 2000 + k + RELIEF * 2 * ((i / (SHAPE[0] - 1) - 0.5) ** 2 + (j / (SHAPE[1] - 1) - 0.5) ** 2)


def truth_and_job(case, random, fields, uncertain):
    """The true porosity, and the fields of a job that is fitted to its wells."""
    depth, fitted = depths(), {"from": "data", "uncertain": uncertain}
    facies = np.searchsorted(ndtri(np.cumsum(case.proportions)[:-1]), next(fields))
    porosity = np.choose(facies, [mean + 0.03 * next(fields) for mean in case.means])
    columns = np.argwhere(depth[:, :, 0] < 2000 + RELIEF * (0.2 if case.is_dome else 2))
    cells = np.array(
        [(*own, k) for own in random.permutation(columns)[: case.wells] for k in range(SHAPE[2])]
    )
    if case.is_dome:
        porosity += GRADIENT * (depth - 2000)
    logs = dict(zip("IJK", cells.T + 1, strict=True)) | {
        "PORO": porosity[*cells.T],
        "FACIES": facies[*cells.T],
    }
    field = {
        "name": "PORO",
        "variogram": VARIOGRAM,
        "mean": fitted,
        "std": {"from": "data"},
        "data": [{"points": logs}],
    }
    if case.is_dome:
        field["mean"] = fitted | {"trends": [depth]}
    if not case.proportions:
        return porosity, [field]
    discrete = {"name": "FACIES", "proportions": fitted, "variograms": [VARIOGRAM], "data": field["data"]}
    return porosity, [discrete, field | {"facies": {"field": "FACIES"}}]


def ranks(case, uncertain, truths=TRUTHS, realizations=REALIZATIONS):
    """For each truth, the number of realizations with less pore volume."""
    random, found = np.random.default_rng(24), []
    fields, box = gaussian_field(random), grf.Box(shape=SHAPE, spacing=SPACING)
    for seed in range(truths):
        porosity, job = truth_and_job(case, random, fields, uncertain)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", grf.GrfWarning)  # a few wells may show little of a facies
            simulation = grf.Simulation(box, job)
        volumes = [simulation.draw(seed, number)["PORO"].values.mean() for number in range(realizations)]
        found.append(np.sum(np.array(volumes) < porosity.mean()))
    return np.array(found)


def coverage(found, realizations=REALIZATIONS):
    tenth = (realizations + 1) // 10
    return float(np.mean((found >= tenth) & (found <= realizations - tenth)))


def main():
    row = table(
        f"per cent of {TRUTHS} truths", "`uncertain: false`", "`uncertain: true`", "below P10", "above P90"
    )
    for name, case in CASES.items():
        certain, uncertain = ranks(case, False), ranks(case, True)
        below = float(np.mean(uncertain < (REALIZATIONS + 1) // 10))
        row(
            name,
            *(
                f"{100 * own:.0f}"
                for own in (coverage(certain), coverage(uncertain), below, 1 - coverage(uncertain) - below)
            ),
        )
