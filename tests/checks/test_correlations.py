"""The notes on what `correlate` delivers, against ensembles."""

import re

import numpy as np
import pytest

import grf_plugin as grf
from tests.conditioning.test_smooth import ensemble

BOX = {"shape": (24, 24, 20), "spacing": (1, 1, 2)}
WHITE = {"type": "spherical", "main_range": 1}  # so 46,000 cells give a correlation to 0.005
COUNT = 4
DEPTH = np.broadcast_to(2.0 * np.arange(20) + 1, BOX["shape"])
NOISE = np.random.default_rng(0).standard_normal(BOX["shape"])
TREND = {"value": 0.25, "gradient": -0.003, "depth": 0}
PORO = {"name": "PORO", "variogram": WHITE, "mean": TREND, "std": 0.03}
PERM = {"name": "PERM", "variogram": WHITE, "distribution": "lognormal", "mean": 100, "std": 300}
PERM |= {"correlate": {"with": "PORO", "coefficient": 0.9}}
HUMPS = {"type": "empirical", "table": {"PORO": np.r_[0.2:0.21:30j, 0.27:0.28:20j]}}
SAND = np.linspace(0.9, 0.1, 20)
FACIES = {"name": "F", "variograms": [WHITE], "proportions": {"SAND": list(SAND), "SHALE": list(1 - SAND)}}
IN_SAND = {"facies": {"field": "F", "only": ["SAND"]}}
BY_FACIES = {"facies": {"field": "F", "codes": {"SHALE": {"mean": 0.05}}}, "mean": 0.2}


def figures(simulation, pattern):
    found = (re.search(pattern, note) for note in simulation.notes)
    return [[float(own) for own in match.groups()] for match in found if match]


def delivered(simulation):
    return figures(simulation, r"have a correlation of (\S+)")


@pytest.mark.parametrize(
    "fields",
    [
        [PORO, PERM],
        [
            PORO | {"limits": [0.12, 0.3]},
            PERM | {"mean": {"value": 100, "gradient": 4, "depth": 0}, "std": 60},
        ],
        [PORO | {"distribution": HUMPS}, PERM],
        [FACIES, PORO | IN_SAND, PERM | IN_SAND],
        [FACIES, PORO | BY_FACIES, PERM],
    ],
    ids=["one trend", "two trends and limits", "two humps", "within facies", "across facies"],
)
def test_the_correlation_of_the_values(fields):
    simulation = grf.Simulation(BOX, fields)
    values = ensemble(simulation, COUNT)
    own = np.isfinite(values["PERM"])
    found = np.corrcoef(values["PORO"][own], np.log(values["PERM"][own]))[0, 1]
    assert delivered(simulation) == [[pytest.approx(found, abs=0.025)]]


def test_no_note_where_the_coefficient_is_delivered():
    rough = {"correlate": {"with": {"property": NOISE}, "coefficient": 0.7}}
    for poro in (PORO | {"mean": 0.2} | rough, PORO | {"mean": TREND | {"gradient": -1e-4}}):
        notes = grf.Simulation(BOX, [poro, PERM]).notes
        assert not any("correlation of" in note or "with depth" in note for note in notes)


def test_the_gradient_under_a_secondary_that_trends_with_depth():
    cube = DEPTH / 10 + NOISE
    poro = PORO | {"correlate": {"with": {"property": cube}, "coefficient": -0.8}}
    simulation = grf.Simulation(BOX, [poro, PERM])
    values, depths = ensemble(simulation, COUNT), np.tile(DEPTH.ravel(), COUNT)
    slopes = [np.polyfit(depths, own.ravel(), 1)[0] for own in (values["PORO"], np.log(values["PERM"]))]
    assert figures(simulation, r"changes by (\S+) for each m of depth, where its mean alone gives (\S+)") == [
        [pytest.approx(slopes[0], rel=0.04), -0.003],
        [pytest.approx(slopes[1], rel=0.04), 0],
    ]
