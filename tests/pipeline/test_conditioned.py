"""`latent: {conditioned: true}`: the latent fields are the whole state. And latent fields in memory."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize
from scipy.special import ndtri

import grf_plugin as grf
from grf_plugin.conditioning.projection import nearest_within
from grf_plugin.job.load import load_job
from tests import truth
from tests.pipeline.test_uncertain import (
    BOX,
    CELLS,
    EAST,
    SHAPE,
    SPACING,
    UNCERTAIN,
    VALUES,
    VARIOGRAM,
    facies,
    field,
    source,
)

CONDITIONED = {"conditioned": True}
SHARES = {0: 0.3, 1: 0.4, 2: 0.3}
CODES = np.searchsorted([-0.5, 0.5], VALUES[0])
TWO = {"variograms": [VARIOGRAM] * 2, "rule": [[{"0": 0.5}, "1"], ["2", "0"]]}
SMOOTH = {"type": "gaussian", "main_range": 2500, "vertical_range": 40}
CLIPPED = source(VALUES[1].clip(-0.3))
JOBS = {
    "facies": [facies(proportions=SHARES)],
    "several places": [facies(proportions=SHARES, **TWO)],
    "uncertain proportions": [facies(**TWO)],
    "limits": [field(mean=0.0, limits=[-0.3, None], data=[CLIPPED])],
    "ties": [field(mean=0.0, distribution="empirical", data=[CLIPPED])],
    "errors": [field(mean=0.0, data=[source(VALUES[0], error_std=0.5)])],
    "skewed errors": [
        field(mean=2.0, distribution="lognormal", data=[source(np.exp(VALUES[0]), error_std=0.5)])
    ],
    "a trend": [field(mean=UNCERTAIN | {"trends": [EAST]})],
    "ordinary": [field(mean=0.0, kriging="ordinary", limits=[-0.3, None], data=[CLIPPED])],
    "cokriging": [
        field(data=[source(VALUES[0, :12], CELLS[:12])]),
        field("Q", limits=[-0.3, None], data=[CLIPPED], correlate={"with": "P", "coefficient": 0.7}),
    ],
    "a chain": [
        facies(),
        field(
            mean=0.0,
            facies={"field": "F"},
            data=[{"points": source(VALUES[0])["points"] | {"V": CODES, "P": VALUES[1]}}],
        ),
        field("Q", mean=0.0, data=[], facies={"field": "F"}, correlate={"with": "P", "coefficient": 0.7}),
    ],
}


def arrays(made):
    return np.array([own.values for own in made.values()], float)


@pytest.mark.parametrize("name", JOBS)
def test_the_prior_is_the_same_and_its_latent_fields_give_it_back_under_any_seed(name):
    simulation = grf.Simulation(BOX, JOBS[name], latent=CONDITIONED)
    for number in range(4):
        prior = arrays(grf.simulate(BOX, JOBS[name], 1, number))
        np.testing.assert_array_equal(arrays(simulation.draw(1, number)), prior)
        latent = simulation.latent(1, number)
        rebuilt = arrays(simulation.draw(2, 7, latent=latent))
        np.testing.assert_allclose(rebuilt, prior, atol=2e-4, rtol=2e-4)
        np.testing.assert_array_equal(arrays(simulation.draw(3, latent=latent)), rebuilt)


@pytest.mark.parametrize("name", ["facies", "limits", "ties", "a trend", "ordinary", "cokriging", "a chain"])
def test_any_other_field_is_kriged_to_the_wells(name):
    """Stamped wells would leave the cells around them as they are."""
    simulation, random = grf.Simulation(BOX, JOBS[name], latent=CONDITIONED), np.random.default_rng(0)
    latent = {key: np.full(SHAPE, random.choice([-2.0, 2.0])) for key in simulation.latent(1)}
    made, prior = arrays(simulation.draw(1, latent=latent)), arrays(simulation.draw(1))
    np.testing.assert_allclose(made[0, *CELLS[:12].T], prior[0, *CELLS[:12].T], atol=1e-4)
    assert np.mean(np.abs(truth.beside(made[0], CELLS) - made[0, -1, -1, 0]) > 0.01) > 0.1
    np.testing.assert_array_equal(arrays(simulation.draw(5, latent=latent)), made)


def test_a_smooth_field_that_a_nugget_keeps_from_its_data_is_not_corrected_twice():
    fields = [field(mean=0.0, variogram=SMOOTH), facies(proportions=SHARES, variograms=[SMOOTH])]
    with pytest.warns(grf.AccuracyWarning):
        simulation = grf.Simulation(BOX, fields, latent=CONDITIONED)
    np.testing.assert_allclose(
        arrays(simulation.draw(9, latent=simulation.latent(1))), arrays(simulation.draw(1)), atol=2e-4
    )


def own_field(seed):
    points = truth.centres(SHAPE, SPACING).reshape(-1, 3)
    root = np.linalg.cholesky(truth.correlation(VARIOGRAM, points[:, None] - points))
    return (root @ np.random.default_rng(seed).standard_normal(len(points))).reshape(SHAPE)


def test_the_truth_s_own_field_comes_back_whole():
    gaussian = own_field(0)
    codes = np.searchsorted(ndtri([0.3, 0.7]), gaussian)
    simulation = grf.Simulation(
        BOX, facies(proportions=SHARES, data=[source(codes[*CELLS.T])]), latent=CONDITIONED
    )
    np.testing.assert_array_equal(simulation.draw(1, latent={"F_1": gaussian}).values, codes)


def test_the_correction_is_the_least_in_the_field_s_own_covariance():
    """A general solver finds the scores at the wells, and dense kriging the field."""
    gaussian, limit, values = own_field(1), -0.3, VALUES[1].clip(-0.3)
    points = truth.centres(SHAPE, SPACING)
    across = truth.correlation(VARIOGRAM, points[..., None, :] - points[*CELLS.T])
    present, precision = gaussian[*CELLS.T], np.linalg.inv(across[*CELLS.T])
    best = optimize.minimize(
        lambda at: (at - present) @ precision @ (at - present),
        values,
        jac=lambda at: 2 * precision @ (at - present),
        bounds=[(None if own == limit else own, own) for own in values],
        options={"ftol": 1e-15, "gtol": 1e-9},
    ).x
    assert 0 < np.sum(best < limit - 0.01) < np.sum(values == limit), (
        "some must press on the limit, and some not"
    )
    made = grf.Simulation(BOX, JOBS["limits"][0], latent=CONDITIONED).draw(1, latent={"P": gaussian}).values
    np.testing.assert_allclose(
        made, (gaussian + across @ precision @ (best - present)).clip(limit), atol=1e-3
    )


@given(st.integers(0, 10**6), st.integers(1, 30))
def test_the_nearest_point_meets_the_conditions_of_a_minimum(seed, count):
    random = np.random.default_rng(seed)
    root, mean, low = (
        random.normal(size=(count, count + 2)),
        random.normal(0, 2, count),
        random.normal(size=count),
    )
    high = low + random.choice([0.03, 1, np.inf], count)
    point = nearest_within(mean, root @ root.T, low, high)
    slopes = np.linalg.solve(root @ root.T, point - mean)
    assert (slopes[point > low + 1e-5] < 1e-3).all() and (slopes[point < high - 1e-5] > -1e-3).all()


def test_unconditioned_fields_in_memory_are_those_of_the_files():
    job = {
        "grid": BOX,
        "seed": 4,
        "fields": JOBS["a chain"],
        "output": "{name}.npy",
        "latent": {"output": "l_{name}.npy"},
    }
    simulation = grf.Simulation(BOX, job["fields"])
    made, latent = np.array([np.load(path) for path in grf.run(job)]), simulation.latent(4)
    assert list(latent) == ["F_1", "0_P", "1_P", "2_P", "0_Q", "1_Q", "2_Q"]
    for name, values in latent.items():
        np.testing.assert_array_equal(values, np.load(f"l_{name}.npy"))
    before = {name: values.copy() for name, values in latent.items()}
    np.testing.assert_array_equal(arrays(simulation.draw(4, latent=latent)), made)
    assert all((latent[name] == before[name]).all() for name in latent)


@pytest.mark.parametrize("keys", [{}, {"distances": "map"}])
def test_conditioned_files_rebuild_the_prior_in_a_lower_zone_with_spare_layers(keys):
    import xtgeo

    grid = xtgeo.create_box_grid(SHAPE, increment=SPACING, rotation=25, flip=-1)
    grid._coordsv[..., [0, 3]] *= 1 + grid._coordsv[..., [0, 3]] / 4000
    grid._actnumsv[-2:, :3] = 0
    fields = [facies(), field(mean=UNCERTAIN | {"trends": [EAST + own_field(2)]}, only_zones=[2])]
    job = {"grid": grid, "zonation": np.broadcast_to(1 + np.arange(6) // 3, SHAPE), "output": "{name}.npy"}
    job |= {
        "fields": [own | keys for own in fields],
        "latent": CONDITIONED | ({} if keys else {"layers": 5, "conform": "base"}),
    }
    with warnings.catch_warnings(
        action="ignore", category=grf.GrfWarning
    ):  # of uneven cells, and of few data
        prior = np.array([np.load(path) for path in grf.run(job, seed=1)])
        rebuilt = np.array([np.load(path) for path in grf.run(job, seed=2, from_latent=True)])
    np.testing.assert_allclose(rebuilt, prior, atol=2e-4)
    if keys:
        with pytest.raises(grf.GrfError, match="share nodes"):
            grf.Simulation(grid, facies(proportions=UNCERTAIN | {"by": "layer"}, **keys), latent=CONDITIONED)


def test_only_the_chosen_fields_are_exchanged_and_the_others_follow_the_seed():
    fields = [facies(), field()]
    simulation = grf.Simulation(BOX, fields, latent=CONDITIONED | {"fields": "F"})
    latent = simulation.latent(1)
    assert list(latent) == ["F_1"]
    made = arrays(simulation.draw(2, latent=latent))
    np.testing.assert_array_equal(made, [simulation.draw(1)["F"].values, simulation.draw(2)["P"].values])
    job = {"grid": BOX, "seed": 1, "fields": fields, "output": "{name}.npy", "latent": {"fields": ["P"]}}
    prior = [np.load(path) for path in grf.run(job)]
    assert [path.name for path in Path().glob("latent*.roff")] == ["latent_P.roff"]
    np.testing.assert_array_equal([np.load(path) for path in grf.run(job, from_latent=True)], prior)


def test_a_facies_that_cannot_occur_has_no_latent_field():
    fields = [facies(proportions=SHARES | {"COAL": 0}), field(mean=0.0, data=[], facies={"field": "F"})]
    simulation = grf.Simulation(BOX, fields, latent=True)
    latent = simulation.latent(1)
    assert list(latent) == ["F_1", "0_P", "1_P", "2_P"]
    simulation.draw(1, latent=latent | {"COAL_P": np.zeros(SHAPE)})


@pytest.mark.parametrize(
    ("latent", "words"),
    [
        ({}, "P is missing"),
        ({"P": np.zeros(SHAPE), "PP": 0}, "unknown latent field 'PP'"),
        ({"P": np.zeros(SHAPE).ravel()}, r"Reshape it to \(14, 12, 6\)"),
        ({"P": "p.roff"}, "no array of numbers"),
        ({"P": np.ma.masked_all(SHAPE)}, r"nan in cell \(1, 1, 1\)"),
    ],
)
def test_bad_arrays_are_refused(latent, words):
    with pytest.raises(grf.GrfError, match=words):
        grf.Simulation(BOX, field()).draw(1, latent=latent)


@pytest.mark.parametrize(
    ("fields", "latent", "words"),
    [
        (JOBS["limits"], {"fields": ["Q"]}, "latent.fields: unknown field 'Q'"),
        (JOBS["limits"], {"output": "{name}.roff"}, "in memory"),
        (JOBS["cokriging"], CONDITIONED | {"fields": ["Q"]}, "name both or neither"),
        ([field(kriging="ordinary"), JOBS["cokriging"][1]], CONDITIONED, "Give P kriging: simple"),
    ],
)
def test_bad_settings_are_refused(fields, latent, words):
    with pytest.raises(grf.GrfError, match=words):
        grf.Simulation(BOX, fields, latent=latent)


def test_the_key_can_be_set_on_a_job_that_has_latent_true():
    job = {"grid": BOX, "fields": JOBS["limits"], "latent": True}
    assert load_job(job, {"latent.conditioned": "true"}).job.latent.conditioned
