"""Wells against the proportions that are given."""

import numpy as np
import pytest
from scipy import stats

from tests.checks.wells import PATTERNS, SHORT, logged, source, warned

CURVE = np.linspace(0.95, 0.05, 20)


def disagreements(shale, proportions, pattern="spread", seed=0, names=(0, 1), extra=(), **keys):
    """The log has `names` for shale and sand, where shale is this likely by layer."""
    cells, z, variogram = logged(pattern, seed)
    log = np.take(names, 1 * (stats.norm.cdf(z) > np.broadcast_to(shale, 20)[cells[:, 2]]))
    data = [source(cells, F=log), *extra]
    return warned({"name": "F", "proportions": proportions, "variograms": [variogram], "data": data} | keys)


def test_another_order_swaps_an_unnamed_log_and_the_codes_that_are_named_mend_it():
    typed = {"SAND": 0.25, "SHALE": 0.75}
    (text,) = disagreements(0.75, typed)
    assert "codes: {SAND: 1, SHALE: 0}" in text and "its proportion there is 25%" in text
    assert not disagreements(0.75, typed, codes={"SAND": 1, "SHALE": 0})


def test_a_swap_of_curves_with_equal_averages():
    (text,) = disagreements(CURVE, {"SAND": (1 - CURVE).tolist(), "SHALE": CURVE.tolist()})
    assert "codes: {SAND: 1, SHALE: 0}" in text


def test_three_facies_in_rotation():
    cells, z, _ = logged("spread", 0)
    log = np.searchsorted([0.65, 0.9], stats.norm.cdf(z))
    proportions = {"SAND": 0.25, "COAL": 0.1, "SHALE": 0.65}
    (text,) = warned(
        {"name": "F", "proportions": proportions, "variograms": [SHORT], "data": [source(cells, F=log)]}
    )
    assert "codes: {SAND: 1, COAL: 2, SHALE: 0}" in text


@pytest.mark.parametrize(("shale", "names"), [(0.75, ("SHALE", "SAND")), (0.5, (0, 1))])
def test_codes_are_no_mend_for_a_named_log_or_a_gap_that_no_swap_explains(shale, names):
    (text,) = disagreements(shale, {"SAND": 0.9, "SHALE": 0.1}, names=names)
    assert "Check the proportions" in text and "codes" not in text


def test_a_pad_of_wells_in_the_sand_counts_as_little_more_than_one():
    pad = np.array([(30 + i, 12 + j, k) for i in range(3) for j in range(3) for k in range(20)])
    extra = [source(pad, F=np.ones(len(pad)))]
    assert not disagreements(0.7, {"SHALE": 0.7, "SAND": 0.3}, extra=extra)


def sound_disagreements(shale, pattern, seed):
    proportions = {"SHALE": np.array(shale).tolist(), "SAND": (1 - np.array(shale)).tolist()}
    return disagreements(shale, proportions, pattern, seed)


@pytest.mark.parametrize("shale", [0.5, 0.9, CURVE], ids=["even", "rare", "curve"])
def test_wells_from_the_proportions_get_no_warning(shale):
    assert not any(sound_disagreements(shale, pattern, seed) for pattern in PATTERNS for seed in range(6))


def test_wells_that_count_in_no_fit_are_not_compared():
    cells = np.array([(i, j, k) for i in range(1, 40, 8) for j in range(0, 40, 8) for k in range(20)])
    steered, proportions = source(cells, F=np.ones(len(cells))), {"SHALE": 0.7, "SAND": 0.3}
    assert disagreements(0.7, proportions, extra=[steered])
    assert not disagreements(0.7, proportions, extra=[steered | {"in_fits": False}])
