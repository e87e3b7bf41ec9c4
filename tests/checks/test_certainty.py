"""A fit that leaves `uncertain` out is warned of where that narrows the range of volumes."""

import re
import warnings

import numpy as np
import pytest

import grf_plugin as grf
from tests.pipeline.test_uncertain import BOX, SHAPE, facies, field, source

LEFT_OUT, CERTAIN = {"from": "data"}, {"from": "data", "uncertain": False}


def said(*fields):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        grf.Simulation(BOX, fields)
    return [str(own.message) for own in caught if own.category is grf.GrfWarning]


def test_the_warning_gives_the_coverage_that_the_two_ensembles_imply():
    (text,) = said(field(mean=LEFT_OUT))
    narrow, wide = (
        np.std([simulation.draw(1, n).values.mean() for n in range(400)])
        for simulation in (grf.Simulation(BOX, own) for own in (field(mean=CERTAIN), field()))
    )
    covered = np.mean(np.abs(np.random.default_rng(0).normal(0, wide, 100_000)) < 1.2816 * narrow)
    assert "uncertain: true" in text
    assert int(re.search(r"about (\d+)%", text)[1]) == pytest.approx(100 * covered, abs=8)


def test_proportions_are_warned_of_too():
    (text,) = said(facies(proportions=LEFT_OUT))
    assert text.startswith("F: the fitted proportions are taken as certain")


def test_there_is_no_warning_where_the_key_is_given_or_makes_no_difference():
    assert not said(field(), facies())
    assert not said(field(mean=CERTAIN), facies(proportions=CERTAIN))
    assert not said(field(mean=LEFT_OUT, kriging="ordinary"))
    assert not said(field(mean=0.0, std=LEFT_OUT))
    dense = np.argwhere(np.indices(SHAPE).sum(axis=0) % 2)
    assert not said(
        field(mean=LEFT_OUT, data=[source(np.random.default_rng(0).normal(size=len(dense)), dense)])
    )


def test_false_and_left_out_give_the_same_values():
    for one, other in (
        (field(mean=CERTAIN), field(mean=LEFT_OUT)),
        (facies(proportions=CERTAIN), facies(proportions=LEFT_OUT)),
    ):
        np.testing.assert_array_equal(grf.simulate(BOX, one, 1).values, grf.simulate(BOX, other, 1).values)
