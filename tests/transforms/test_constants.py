"""A facies with one value in all its samples is that constant, and lends its lack of variance to no other."""

import numpy as np
import pandas as pd
import pytest
import xtgeo

import grf_plugin as grf

GRID = grf.Box(shape=(20, 20, 12), spacing=(50, 50, 1))
LAYER = np.indices(GRID.shape)[2]
IS_COAL, ZONES = LAYER % 6 == 2, 1 + LAYER // 6
FACIES = xtgeo.GridProperty(
    values=IS_COAL.astype(np.int32), ncol=20, nrow=20, nlay=12, discrete=True, codes={0: "Sand", 1: "Coal"}
)
VARIOGRAM = {"type": "exponential", "main_range": 150, "vertical_range": 2}
CELLS = np.array([(i, j, k) for i in (2, 9, 17) for j in (3, 15) for k in range(12)])
SAND = 0.25 * np.exp(0.1 * np.random.default_rng(0).normal(size=len(CELLS)))
FROM_DATA = {"mean": {"from": "data", "uncertain": False}, "std": {"from": "data"}}


def field(coal=0.0, name="PORO", rows=slice(None), **keys):
    table = pd.DataFrame(CELLS + 1, columns=list("IJK")).assign(VALUE=np.where(IS_COAL[*CELLS.T], coal, SAND))
    return {"name": name, "variogram": VARIOGRAM, "data": [{"points": table[rows]}], "facies": FACIES} | keys


def given(**coal):
    return {"mean": 0.25, "std": 0.03, "facies": {"property": FACIES, "codes": {"Coal": coal}}}


@pytest.mark.parametrize("coal", [0.0, 0.03])
@pytest.mark.parametrize(
    "more", [{}, {"distribution": "lognormal"}, {"limits": [0, 1]}, {"kriging": "ordinary"}]
)
@pytest.mark.parametrize("how", ["from data", "given", "std 0"])
def test_coal_is_its_constant(how, more, coal):
    keys = {
        "from data": FROM_DATA,
        "given": given(mean=coal, std=0),
        "std 0": given(mean={"from": "data"}, std=0),
    }
    made = grf.simulate(GRID, field(coal, **keys[how], **more), 1, zonation=ZONES).values
    assert (made[IS_COAL] == np.float32(coal)).all()
    assert (made[~IS_COAL].mean(), made[~IS_COAL].std()) == pytest.approx((0.25, 0.027), abs=0.01)


def test_an_empirical_distribution_of_one_value_and_its_kriging():
    mean, std = grf.krige(GRID, field(distribution="empirical"), std=True)
    assert not mean.values[IS_COAL].any()
    assert not std.values[IS_COAL].any()


def test_a_zone_without_wells_borrows_the_constant_and_the_sand_keeps_its_std():
    with pytest.warns(grf.GrfWarning, match="zone 2, facies Sand: it has no data") as caught:
        made = grf.simulate(GRID, field(rows=CELLS[:, 2] < 6, **FROM_DATA), 1, zonation=ZONES).values
    assert len(caught) == 1
    assert not made[IS_COAL].any()
    assert made[~IS_COAL & (ZONES == 2)].std() == pytest.approx(0.025, abs=0.008)


def test_two_equal_cells_are_no_constant_and_a_constant_zone_is_warned_of():
    with pytest.warns(grf.GrfWarning, match="too few or too alike"):
        made = grf.simulate(GRID, field(0.2, rows=~IS_COAL[*CELLS.T] | (np.arange(72) < 12), **FROM_DATA), 1)
    assert made.values[IS_COAL].std() > 0.01
    with pytest.warns(grf.GrfWarning, match="all 12 cells with data here have 1, so it is that constant"):
        grf.simulate(GRID, field(1, rows=IS_COAL[*CELLS.T], facies=None, **FROM_DATA), 1)


def test_another_value_than_the_constant_is_refused():
    with pytest.raises(grf.GrfError, match=r"has 0\.03 in cell .* is not the mean, and std is 0"):
        grf.simulate(GRID, field(0.03, **given(mean=0, std=0)), 1)


@pytest.mark.parametrize("constant", ["PORO", "PERM", "both"])
def test_a_correlated_field_keeps_its_own_distribution_beside_a_constant(constant):
    varying = SAND[::-1]
    porosity = field(varying if constant == "PERM" else 0, **FROM_DATA)
    permeability = field(varying if constant == "PORO" else 0, "PERM", **FROM_DATA, distribution="lognormal")
    permeability["correlate"] = {"with": "PORO", "coefficient": 0.8}
    simulation = grf.Simulation(GRID, [porosity, permeability])
    made = simulation.draw(1)
    for name, prop in made.items():
        if constant in (name, "both"):
            assert not prop.values[IS_COAL].any()
        else:
            at_wells = IS_COAL[*CELLS.T]
            np.testing.assert_allclose(prop.values[*CELLS[at_wells].T], varying[at_wells], rtol=1e-5)
            assert prop.values[IS_COAL].std() == pytest.approx(varying[at_wells].std(), rel=0.3)
