"""Beds thinner than the cells, in logs whose averages are known by construction."""

import numpy as np
import pytest

from tests.checks.wells import BOX, SHORT, SPREAD, findings, source, warned

CELLS = np.array([(*column, k) for column in SPREAD[:3] for k in range(20)])
SAMPLES = CELLS.repeat(10, axis=0)
IS_SAND_CELL = CELLS[:, 2] < 4
THIN = np.arange(10) < np.where(IS_SAND_CELL, 10, 3)[:, None]  # 44 % of the logs, and 20 % of the cells
THICK = np.arange(10) < np.where(IS_SAND_CELL, 10, 0)[:, None]
BY_FACIES = {"SHALE": {"mean": 0.05}, "SAND": {"mean": 0.25}}


def job(is_sand, values=None, facies=None, rows=slice(None), **keys):
    log = np.where(is_sand.ravel(), "SAND", "SHALE")
    values = np.where(is_sand, 0.25, 0.05).ravel() if values is None else values
    discrete = {"name": "F", "proportions": {"from": "data"}, "variograms": [SHORT]}
    field = {
        "name": "P",
        "variogram": SHORT,
        "std": 0.03,
        "facies": facies or {"field": "F", "codes": BY_FACIES},
    }
    return (
        discrete | {"data": [source(SAMPLES, F=log)]},
        field | {"data": [source(SAMPLES[rows], F=log[rows], P=values[rows])]} | keys,
    )


def test_both_the_facies_and_the_property_get_both_figures():
    shares, means = warned(*job(THIN))
    assert "SAND is 44% of the logs and 20% of their cells" in shares
    assert "the logs average 0.138 and their cells 0.09" in means and "thinner layers" in means


def test_facies_from_a_file_and_the_mend_that_is_named():
    codes = np.broadcast_to(1 * (np.arange(20) < 4), BOX.dimensions).copy()
    facies = {"property": codes, "log": "F", "codes": {0: {"mean": 0.05}, 1: {"mean": 0.25}}}
    data = [source(SAMPLES, F=1 * THIN.ravel(), P=np.where(THIN, 0.25, 0.05).ravel())]
    (text,) = warned(job(THIN, facies=facies, data=data)[1])
    assert "the logs average 0.138 and their cells 0.09" in text and "log: null" in text
    assert not warned(job(THIN, facies=facies | {"log": None}, data=data, std=0.1)[1])


@pytest.mark.parametrize("average", ["arithmetic", "geometric", "harmonic"])
def test_thick_beds_get_no_warning_under_any_average(average):
    values = np.where(THICK, 0.25, 0.05) * np.tile([0.4, 1.6], 5)
    assert not warned(*job(THICK, values.ravel(), average=average, std=0.1))


def test_plugs_from_the_sand_alone_say_nothing_of_the_shares():
    assert [text[0] for text in warned(*job(THIN, rows=THIN.ravel()))] == ["F"]


def test_a_gap_from_a_few_cells_is_a_note():
    is_sand = np.zeros_like(THIN)
    is_sand[:3, :4] = is_sand[3] = True
    found = [own for own in findings(*job(is_sand)) if "thin beds" in own.text]
    assert [own.kind for own in found] == ["note"]
    assert "the logs average 0.0573 and their cells 0.0533" in found[0].text


def test_under_a_geometric_average_the_figures_are_of_that_average():
    """The factors have the geometric mean 1 among the first three samples of a cell, and among the others."""
    values = np.where(THIN, 0.25, 0.05) * [0.5, 1, 2, 0.5, 2, 0.5, 2, 0.5, 2, 1]
    text = warned(*job(THIN, values.ravel(), average="geometric", std=0.1))[1]
    assert "the logs average 0.138 and their cells 0.09. Both are of each facies' geometric mean" in text
