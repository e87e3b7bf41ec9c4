"""The sequential simulator's own solvers, against numpy's."""

import numpy as np
import pytest

from grf_plugin.simulators.sequential import panels

GAMMA = 1 - np.exp(-((np.arange(400) / 30) ** 1.5))


def simple_kriging(places, jitter):
    covariance = 1 - GAMMA[np.abs(places - places[:, None])]
    weights = np.linalg.solve(covariance[:-1, :-1] + jitter * np.eye(len(places) - 1), covariance[-1, :-1])
    return weights, 1 - weights @ covariance[-1, :-1]


@pytest.mark.parametrize("count", [1, 2, 7, 16, 17, 70])
def test_every_choice_of_neighbours_gets_its_kriging_weights(count):
    random = np.random.default_rng(count)
    places, present = random.permutation(400)[: count + 1], random.random((12, count)) < 0.7
    weights, variances = np.zeros(present.shape), np.zeros(12)
    panels.krige(GAMMA, places, present, True, 0.0, panels.room(count + 1), weights, variances)
    for own, found, variance in zip(present, weights, variances, strict=True):
        wanted = simple_kriging(places[np.append(own, True)], 0)
        np.testing.assert_allclose([*found[own], variance], np.append(*wanted), atol=1e-10)
        assert not found[~own].any()


@pytest.mark.parametrize(("common", "other"), [(0, 5), (9, 0), (1, 1), (40, 33), (23, 50)])
def test_classes_that_share_a_factor_get_the_weights_of_their_own_systems(common, other):
    random = np.random.default_rng(common)
    places = random.permutation(400)[: common + other + 1]
    others, counts = random.random((8, other)) < 0.5, random.integers(0, common + 1, 8)
    weights = panels.trial_weights(GAMMA, places, others, counts, 1e-4)
    for found, used, count in zip(weights, others, counts, strict=True):
        own = np.append(np.arange(common) < count, used)
        np.testing.assert_allclose(
            found[own], simple_kriging(places[np.append(own, True)], 1e-4)[0], atol=1e-10
        )
        assert not found[~own].any()
