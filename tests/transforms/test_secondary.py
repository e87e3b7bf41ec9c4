"""A secondary within simulated facies whose probability varies."""

import numpy as np
import pytest

import grf_plugin as grf
from grf_plugin.reporting.flags import all_flags
from tests.conditioning.test_smooth import ensemble

BOX = {"shape": (30, 30, 6), "spacing": (1, 1, 1)}
WHITE = {"type": "spherical", "main_range": 1}
CUBE = np.random.default_rng(0).random(BOX["shape"])
MEANS = {"SHALE": 0.08, "SAND": 0.22}


def fields(sand, shale, secondary):
    facies = {"name": "F", "variograms": [WHITE], "proportions": {"SHALE": shale, "SAND": sand}}
    poro = {"name": "PORO", "variogram": WHITE, "std": 0.04}
    poro["correlate"] = {"with": {"property": secondary}, "coefficient": 0.8}
    poro["facies"] = {"field": "F", "codes": {name: {"mean": mean} for name, mean in MEANS.items()}}
    return [facies, poro]


@pytest.mark.parametrize("sand", [CUBE, (2 * CUBE - 0.5).clip(0, 1)], ids=["cube", "with zeros and ones"])
def test_each_facies_keeps_its_mean_and_std(sand):
    found = ensemble(grf.Simulation(BOX, fields(sand, 1 - sand, CUBE)), 6)
    for code, mean in enumerate(MEANS.values()):
        values = found["PORO"][found["F"] == code]
        error = 0.04 / np.sqrt(values.size)
        assert abs(values.mean() - mean) < 4.5 * error and abs(values.std() - 0.04) < 4.5 * error


def test_one_probability_ranks_as_without_facies():
    facies, poro = fields(np.full(BOX["shape"], 0.3), 0.7, CUBE)
    alone = grf.Simulation(BOX, poro | {"facies": None})._layout.regions["PORO"][0].secondary
    for region in grf.Simulation(BOX, [facies, poro])._layout.regions["PORO"]:
        np.testing.assert_array_equal(region.secondary, alone)


def test_the_report_finds_and_expects_the_coefficient():
    np.save("sand.npy", CUBE)
    np.save("shale.npy", 1 - CUBE)
    job = {"grid": BOX, "seed": 1, "realizations": 6, "output": "out/{name}-{realization}.npy"}
    job["fields"] = fields("sand.npy", "shale.npy", "sand.npy")
    grf.run(job)
    assessment = grf.assess(job)
    assert not all_flags(assessment)
    correlations = [own for zone in assessment.zones for own in zone.correlations]
    assert len(correlations) == 2
    for own in correlations:
        assert own.found == pytest.approx(0.8, abs=0.015) and own.expected == pytest.approx(0.8, abs=0.03)
