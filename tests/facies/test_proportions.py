"""`rest`, and cubes and maps that are rescaled to a mean."""

import numpy as np
import pytest
import xtgeo
from pydantic import ValidationError
from scipy.special import logit

import grf_plugin as grf
from grf_plugin.checks.set_up import checked_layout
from grf_plugin.io.file_sources import FileSources
from grf_plugin.io.read import read_grid
from grf_plugin.settings.inputs import as_reference

SHAPE = (20, 16, 6)
BOX = grf.Box(shape=SHAPE, spacing=(50, 50, 1))
CUBE, OTHER = np.random.default_rng(0).uniform(-0.2, 1.1, (2, *SHAPE)).clip(0, 1)


def truncations(proportions, grid=BOX, zonation=None, **keys):
    field = grf.FaciesConfig(name="F", proportions=proportions, variograms=[{"nugget": 1}], **keys)
    geometry, zones = read_grid(grid), None if zonation is None else as_reference(zonation)
    return [
        own.truncation
        for own in checked_layout(geometry, [field], FileSources(geometry), zones).fields["F"].regions
    ]


def test_rest_takes_what_the_others_leave():
    (found,) = truncations({"SAND": CUBE / 2, "SHALE": " Rest", "COAL": 0.1})
    np.testing.assert_allclose(found.proportions["SHALE"], 0.9 - CUBE / 2, atol=1e-6)
    assert list(found.proportions) == ["SAND", "SHALE", "COAL"]
    assert truncations({"A": 0.7, "B": 0.2, "C": 0.1, "D": "rest"})[0].shares["D"] == 0


def test_beside_rest_a_counted_facies_has_the_share_that_the_wells_show():
    table = {"I": [1] * 6, "J": [1] * 6, "K": range(1, 7), "F": ["SAND", "SAND", *["SHALE"] * 4]}
    (found,) = truncations({"SAND": {"from": "data"}, "COAL": 0.1, "SHALE": "rest"}, data=[{"points": table}])
    assert found.shares == pytest.approx({"SAND": 1 / 3, "COAL": 0.1, "SHALE": 0.9 - 1 / 3})


@pytest.mark.parametrize("mean", [0.1, 0.45, 0.7])
def test_a_cube_gets_its_mean_in_the_active_cells_of_each_zone_and_keeps_zeros_and_ones(mean):
    grid, zones = xtgeo.create_box_grid(SHAPE), np.broadcast_to(1 + np.arange(6) // 3, SHAPE)
    active = (CUBE < 0.3) | (OTHER < 0.7)
    grid.set_actnum(xtgeo.GridProperty(grid, values=active.astype(int), discrete=True))
    for n, found in enumerate(
        truncations({"SAND": {"property": CUBE, "mean": mean}, "SHALE": "rest"}, grid, zones)
    ):
        inside, own = active[:, :, 3 * n : 3 * n + 3], CUBE[:, :, 3 * n : 3 * n + 3]
        sand, own = found.proportions["SAND"][inside], own[inside]
        assert sand.mean() == pytest.approx(mean, abs=1e-5)
        assert (sand[own == 0] == 0).all() and (sand[own == 1] == 1).all()
        between = (own > 0) & (own < 1)
        assert np.ptp(logit(sand[between]) - logit(own[between])) < 1e-3


def test_cubes_of_all_facies_are_rescaled_together():
    cubes = {"A": CUBE * OTHER, "B": CUBE * (1 - OTHER), "C": 1 - CUBE}
    means = {"A": 0.3, "B": 0.4, "C": 0.3}
    given = {name: {"property": cubes[name].astype(np.float32), "mean": means[name]} for name in cubes}
    for proportions in (given, given | {"C": "rest"}):
        (found,) = truncations(proportions)
        assert found.shares == pytest.approx(means, abs=1e-4)
        assert not found.proportions["A"][cubes["A"] == 0].any()


def test_a_map_is_rescaled_too():
    surface = xtgeo.RegularSurface(
        2, 2, 2000, 2000, xori=-500, yori=-500, values=np.array([[0, 0], [1, 1.0]])
    )
    assert truncations({"A": {"map": surface, "mean": 0.2}, "B": "rest"})[0].shares["A"] == pytest.approx(
        0.2, abs=1e-5
    )


@pytest.mark.parametrize(
    ("proportions", "words"),
    [
        (
            {"A": {"property": CUBE, "mean": 0.01}, "B": "rest"},
            "cannot have the mean 0.01: with its zeros and ones",
        ),
        ({"A": {"property": 100 * CUBE, "mean": 0.3}, "B": "rest"}, "is above 1 in cell"),
        ({"A": {"property": CUBE, "mean": 30}, "B": "rest"}, "less than or equal to 1"),
        ({"A": "rest", "B": "rest"}, "both take the rest"),
        ({"A": 0.9, "B": 0.4, "C": "rest"}, "sum to 1.3"),
        ({"A": 0.3, "B": 0.3}, "SHALE: rest"),
    ],
)
def test_refusals(proportions, words):
    with pytest.raises((grf.GrfError, ValidationError), match=words):
        truncations(proportions)


@pytest.mark.parametrize("top", [0.7, 1])
def test_a_cube_is_rescaled_within_what_given_proportions_leave(top):
    (found,) = truncations({"SAND": {"property": top * CUBE, "mean": 0.5}, "COAL": 0.3, "SHALE": "rest"})
    assert found.shares == pytest.approx({"SAND": 0.5, "COAL": 0.3, "SHALE": 0.2}, abs=1e-5)
