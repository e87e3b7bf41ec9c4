"""Minimum curvature, against wellpathpy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grf_plugin.data.paths import WellPath, tangents_of


def random_survey(seed):
    random = np.random.default_rng(seed)
    md = np.append(0, random.uniform(5, 200, 25).cumsum())
    inclination = np.abs(random.normal(3, 8, len(md)).cumsum()).clip(0, 120) * (random.random(len(md)) > 0.1)
    return md, inclination.round(), random.normal(0, 25, len(md)).cumsum() % 360


def path_of(md, inclination, azimuth):
    return WellPath.from_angles(md, tangents_of(np.radians(inclination), np.radians(azimuth)), np.zeros(3))


@settings(max_examples=40)
@given(st.integers(0, 2**32))
def test_stations_and_the_arcs_between_them_equal_wellpathpys(seed):
    wellpathpy = pytest.importorskip("wellpathpy")
    survey = random_survey(seed)
    theirs, ours = wellpathpy.deviation(*survey).minimum_curvature(), path_of(*survey)
    np.testing.assert_allclose(ours.positions.T, [theirs.easting, theirs.northing, theirs.depth], atol=1e-6)
    between = np.linspace(1, survey[0][-1] - 1, 50)
    theirs = theirs.resample(between)
    np.testing.assert_allclose(ours.at(between).T, [theirs.easting, theirs.northing, theirs.depth], atol=1e-4)


@settings(max_examples=20)
@given(st.integers(0, 2**32))
def test_measured_depth_is_the_length_of_the_path(seed):
    path = path_of(*random_survey(seed))
    md = np.linspace(0, path.md[-1], 200_000)
    np.testing.assert_allclose(np.linalg.norm(np.diff(path.at(md), axis=0), axis=1), np.diff(md), rtol=1e-5)


def test_the_nearest_measured_depth_round_a_corner_and_past_the_ends():
    path = WellPath(np.array([0.0, 10, 110]), np.array([(0.0, 0, 0), (0, 0, 10), (100, 0, 10)]))
    md, distance = path.nearest_md(np.array([(0, 1, -2), (0, 0, 7), (30, 0, 12), (105, 0, 10)]))
    np.testing.assert_allclose([md, distance], [[-2, 7, 40, 115], [1, 0, 2, 0]], atol=1e-12)
