"""A facies in two places of the rule, under a gaussian variogram, against rejection sampling."""

import numpy as np
from scipy import stats

import grf_plugin as grf
from grf_plugin.conditioning.alternatives import Alternatives
from tests import truth
from tests.conditioning.test_smooth import by_index, ensemble

EDGES = stats.norm.ppf([0, 0.15, 0.45, 0.65, 1])
CODES = np.array([0, 1, 0, 2])  # of the places


def correlation(layers, vertical_range):
    variogram = {"type": "gaussian", "main_range": vertical_range}
    return truth.correlation(variogram, truth.cell_lags((1, 1, layers)))


def rejection_sampled(matrix, log):
    """The places in all layers, of the fields that have this log in the first."""
    scores = np.random.default_rng(0).multivariate_normal(np.zeros(len(matrix)), matrix, 100_000)
    places = np.searchsorted(EDGES[1:-1], scores)
    return places[(CODES[places[:, : len(log)]] == log).all(axis=1)]


def boxes(log):
    is_open = np.equal.outer(log, CODES)
    return (np.where(is_open, ends, 0)[..., None] for ends in (EDGES[:-1], EDGES[1:]))


def assert_frequency(found, wanted):
    share = wanted.mean(axis=0)
    error = np.sqrt((share * (1 - share) + 1e-3) * (1 / len(found) + 1 / len(wanted)))
    assert (np.abs(found.mean(axis=0) - share) <= 4 * error).all()


def test_a_run_of_cells_lies_in_each_place_as_often_as_it_should():
    log, matrix = [0] * 6, correlation(6, 12)
    alternatives = Alternatives([matrix], *boxes(log))
    found = np.array([alternatives.draw(seed)[0] for seed in range(300)])
    assert_frequency(found == 0, rejection_sampled(matrix, log)[:, 0] == 0)


def test_the_facies_beyond_a_well():
    log, variogram = [0] * 14, {"type": "gaussian", "main_range": 30}
    field = {"name": "F", "proportions": {"A": 0.35, "B": 0.3, "C": 0.35}, "variograms": [variogram]}
    field |= {
        "rule": [{"A": 3 / 7}, "B", "A", "C"],
        "data": by_index([(0, 0, k) for k in range(14)], log, "F"),
    }
    found = ensemble(grf.Simulation({"shape": (1, 1, 24), "spacing": (1, 1, 1)}, field), 400)["F"][:, 0, 0]
    wanted = CODES[rejection_sampled(correlation(24, 30), log)]
    assert_frequency(found[..., None] == [0, 1, 2], wanted[..., None] == [0, 1, 2])


def test_a_run_mostly_keeps_to_one_place_in_logs_that_are_rougher_than_their_variogram():
    """A smooth field cannot leap between the two places. The nugget lets 1 draw in 80; a filter that is lost, most."""
    rough = truth.correlation({"type": "spherical", "main_range": 12}, truth.cell_lags((1, 1, 60)))
    scores = np.random.default_rng(0).multivariate_normal(np.zeros(60), rough, 20)
    leaps = 0
    for log in CODES[np.searchsorted(EDGES[1:-1], scores)]:
        places = Alternatives([correlation(60, 30)], *boxes(log)).draw(1)
        leaps += np.count_nonzero(np.diff(places)[np.diff(log) == 0])
    assert leaps <= 3
