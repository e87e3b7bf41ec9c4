"""How often the values that `grf fit` presents as decided are near the truth.

The truths are drawn by a dense Cholesky factor, or for grid properties by `fft`.
"""

import time
import warnings
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

import grf_plugin as grf
from benchmarks.common import table
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.load import load_job
from grf_plugin.variography.fitting import fit_blocked_data
from tests import truth

RANGES = ("main_range", "perp_range", "vertical_range")
KEYS = ("type", *RANGES, "azimuth", "nugget", "power", "std")
POWERS = {"exponential": 1, "general_exponential": 1.5, "gaussian": 2}
SHAPE, SPACING = (80, 80, 30), np.array([50, 50, 1])
BOX = {"shape": SHAPE, "spacing": SPACING.tolist()}


def random_variogram(random, kind):
    main = np.exp(random.uniform(np.log(400), np.log(3000)))
    return {
        "type": kind,
        "main_range": main,
        "perp_range": main / random.choice([1, 1.5, 2, 3, 5]),
        "vertical_range": np.exp(random.uniform(np.log(4), np.log(15))),
        "azimuth": random.uniform(0, 180),
        "nugget": random.choice([0, 0, 0.1, 0.3]),
    }


def drawn_at(points, variogram, random):
    covariance = truth.correlation(variogram, points[:, None] - points) + 1e-9 * np.eye(len(points))
    return np.linalg.cholesky(covariance) @ random.normal(size=len(points))


def well_cells(random, count):
    columns = np.unravel_index(random.choice(SHAPE[0] * SHAPE[1], count, replace=False), SHAPE[:2])
    return np.array([(i, j, k) for i, j in zip(*columns, strict=True) for k in range(SHAPE[2])])


def as_table(points, values):
    return {"points": dict(zip("XYZ", points.T, strict=True)) | {"value": values}}


def fit_points(points, variogram, random):
    return grf.fit_point_variogram(as_table(points, drawn_at(points, variogram, random)))


def wells(count, drift=0.0):
    """Each well moves sideways by about `drift` metres for each metre down."""

    def fit(variogram, random):
        points = well_cells(random, count) * SPACING * 1.0
        points[:, :2] += points[:, 2:] * np.repeat(random.normal(0, drift, (count, 2)), SHAPE[2], axis=0)
        return fit_points(points, variogram, random)

    return fit


def with_free_power(variogram, random):
    """`--type general_exponential` on 20 wells. Types outside that family give way to its members."""
    variogram["type"] = variogram["type"] if variogram["type"] in POWERS else random.choice(list(POWERS))
    points = well_cells(random, 20) * SPACING
    data = as_table(points, drawn_at(points, variogram, random))
    fit = grf.fit_point_variogram(data, type="general_exponential")
    return replace(fit, undecided=fit.undecided | {"type": "it was given, so it does not count"})


def scattered(count):
    return lambda variogram, random: fit_points(
        random.random((count, 3)) * (4000, 4000, 0), variogram, random
    )


def job(zeros):
    """20 wells in a field that is cut off at 0, which takes this share of its values."""

    def fit(variogram, random):
        from scipy.special import ndtri

        points, mean = (well_cells(random, 20) + 0.5) * SPACING, -float(ndtri(zeros or 1e-9))
        values = np.maximum(mean + drawn_at(points, variogram, random), 0)
        field = {"name": "V", "variogram": {"type": "exponential", "main_range": 100}, "mean": mean, "std": 1}
        field |= {"limits": [0, None], "data": [as_table(points, values)]}
        with warnings.catch_warnings(action="ignore", category=grf.GrfWarning):  # that limits move the mean
            layout = Ensemble(load_job(grf.Job(grid=BOX, seed=1, fields=[field], output="unused.npy"))).layout
        return fit_blocked_data(layout.regions["V"])

    return fit


def grid_properties(count):
    def fit(variogram, random):
        simulation, seed = (
            grf.Simulation(BOX, {"name": "V", "variogram": variogram}),
            random.integers(1 << 30),
        )
        return grf.fit_variogram([simulation.draw(int(seed), number) for number in range(count)], BOX)

    return fit


# Each with its number of fits of every type.
LAYOUTS = {
    "5 wells": (wells(5), 10),
    "20 wells": (wells(20), 15),
    "20 wells, free power": (with_free_power, 6),
    "20 deviated wells": (wells(20, drift=2), 5),
    "60 points on a map": (scattered(60), 15),
    "400 points on a map": (scattered(400), 10),
    "job, 20 wells": (job(0), 4),
    "job, 20 wells, 40 % zeros": (job(0.4), 8),
    "one grid property": (grid_properties(1), 4),
    "ten grid properties": (grid_properties(10), 2),
}


def is_near(fit, wanted):
    """For each printed key, whether it is near the truth as the manual defines that. The true std is 1."""
    found = fit.variogram
    near_power = (
        abs((found.power or POWERS.get(found.type, np.nan)) - POWERS.get(wanted["type"], np.nan)) <= 0.25
    )
    has_direction = wanted["main_range"] > wanted["perp_range"]
    near = {name: 1 / 1.5 <= getattr(found, name) / wanted[name] <= 1.5 for name in RANGES} | {
        "type": found.type == wanted["type"] or near_power,
        "azimuth": has_direction and abs((found.azimuth - wanted["azimuth"] + 90) % 180 - 90) <= 20,
        "nugget": abs(found.nugget - wanted["nugget"]) <= 0.1,
        "std": 1 / 1.25 <= fit.std <= 1.25,
    }
    return near | ({"power": near_power} if found.power else {})


@dataclass
class Tally:
    printed: int = 0
    decided: int = 0
    near: int = 0

    def __add__(self, other):
        return Tally(self.printed + other.printed, self.decided + other.decided, self.near + other.near)

    def __str__(self):
        return f"{self.near} / {self.decided}"


def calibrate(layout, count, seed):
    """A Tally for each key over `count` fits, which take the types in turn."""
    tallies = dict.fromkeys(KEYS, Tally())
    for number in range(count):
        random = np.random.default_rng([seed, number])
        wanted = random_variogram(random, truth.DECAYING[number % len(truth.DECAYING)])
        fit = layout(wanted, random)
        for key, near in is_near(fit, wanted).items():
            decided = key not in fit.undecided
            tallies[key] += Tally(1, int(decided), int(decided and near))
    return tallies


def main(seed=2000):
    row, totals = table("data", "fits", "s a fit", *KEYS), dict.fromkeys(KEYS, Tally())
    with threadpool_limits(1):
        for number, (name, (layout, rounds)) in enumerate(LAYOUTS.items()):
            count, start = rounds * len(truth.DECAYING), time.process_time()
            tallies = calibrate(layout, count, seed + number)
            row(name, count, round((time.process_time() - start) / count, 2), *tallies.values())
            totals = {key: totals[key] + tallies[key] for key in KEYS}
    row("share decided", "", "", *(f"{one.decided / max(one.printed, 1):.0%}" for one in totals.values()))
    row(
        "of those, near",
        "",
        "",
        *(f"{one.near / one.decided:.0%}" if one.decided else "" for one in totals.values()),
    )
