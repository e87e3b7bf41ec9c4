"""`uncertain: true` carries the error of a fit into the ensemble."""

import shutil

import numpy as np
import pytest

import grf_plugin as grf
from benchmarks import coverage
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.load import load_job
from grf_plugin.pipeline.realization import Realization
from grf_plugin.reporting.expectation import moments
from grf_plugin.reporting.flags import all_flags
from tests import truth

SHAPE, SPACING = (14, 12, 6), (100, 100, 1)
BOX = {"shape": SHAPE, "spacing": SPACING}
VARIOGRAM = {"type": "spherical", "main_range": 350, "vertical_range": 3}
UNCERTAIN = {"from": "data", "uncertain": True}
CELLS = np.array([(i, j, k) for i, j in [(1, 1), (2, 2), (5, 9), (6, 3)] for k in range(6)])
FAR = (13, 11, 3)  # beyond the range from every well
EAST = np.broadcast_to(np.arange(14.0)[:, None, None], SHAPE)
RANDOM = np.random.default_rng(0)
VALUES = RANDOM.normal(size=(2, len(CELLS)))


def source(values, cells=CELLS, **keys):
    return {
        "points": dict(zip("IJK", cells.T + 1, strict=True)) | {"V": values},
        "columns": {"value": "V"},
        **keys,
    }


def field(name="P", **keys):
    return {
        "name": name,
        "variogram": VARIOGRAM,
        "mean": UNCERTAIN,
        "std": 1,
        "data": [source(VALUES[0])],
    } | keys


def facies(**keys):
    data = [source(np.searchsorted([-0.5, 0.5], VALUES[0]))]
    return {"name": "F", "proportions": UNCERTAIN, "variograms": [VARIOGRAM], "data": data} | keys


def ensemble(fields, count):
    layout = Ensemble(load_job({"grid": BOX, "fields": fields})).prepared
    return np.array([[own for _, own in Realization(layout, 1, n).fields()] for n in range(count)], float)


def universal_std(terms, error=0.0):
    """Kriging with an unknown drift, by dense algebra. No unbiased fit can do better."""
    points, cells = truth.centres(SHAPE, SPACING).reshape(-1, 3), np.ravel_multi_index(CELLS.T, SHAPE)
    drift = np.column_stack([np.broadcast_to(own, SHAPE).ravel() for own in terms])
    across = truth.correlation(VARIOGRAM, points[:, None] - points[cells])
    among = across[cells] + error**2 * np.eye(len(cells))
    matrix = np.block([[among, drift[cells]], [drift[cells].T, np.zeros((len(terms),) * 2)]])
    sides = np.hstack([across, drift])
    return np.sqrt((1 - (sides * np.linalg.solve(matrix, sides.T).T).sum(axis=1)).clip(0)).reshape(SHAPE)


@pytest.mark.parametrize(
    ("keys", "terms", "error"),
    [
        ({}, [1], 0),
        ({"kriging": "ordinary"}, [1], 0),
        ({"data": [source(VALUES[0], error_std=1)]}, [1], 1),
        ({"mean": UNCERTAIN | {"trends": [EAST]}}, [1, EAST], 0),
        ({"mean": UNCERTAIN | {"trends": [EAST]}, "kriging": "ordinary"}, [1, EAST], 0),
    ],
)
def test_the_std_is_that_of_universal_kriging_in_the_ensemble_and_in_krige(keys, terms, error):
    mean, std = (own.values for own in grf.krige(BOX, field(**keys), std=True))
    np.testing.assert_allclose(std, universal_std(terms, error), rtol=0.02, atol=2e-3)
    made = ensemble([field(**keys)], 500)[:, 0]
    assert (np.abs(made.mean(axis=0) - mean) <= 5 * std / np.sqrt(500) + 1e-3).all()
    np.testing.assert_allclose(made.std(axis=0), std, rtol=5 / np.sqrt(1000), atol=2e-3)
    cells = np.argwhere(np.ones(SHAPE))[::5]  # the level shows in their mean, and hardly in one cell
    layout = Ensemble(load_job({"grid": BOX, "fields": [field(**keys)]})).layout
    expected = moments(layout, ("P", cells))[1].mean()
    assert made[:, *cells.T].mean(axis=1).var() == pytest.approx(expected, rel=4.5 * np.sqrt(2 / 500))


@pytest.mark.parametrize("partner", [UNCERTAIN, 0.0])
@pytest.mark.parametrize("rows", [slice(None), slice(12)], ids=["collocated", "partly"])
def test_a_correlated_field_s_level_is_as_uncertain_as_its_own_wells_leave_it(partner, rows):
    first = field(mean=partner, data=[source(VALUES[0, rows], CELLS[rows])])
    second = field("Q", data=[source(VALUES[1])], correlate={"with": "P", "coefficient": 0.8})
    made = ensemble([first, second], 300)
    alone = ensemble([second | {"correlate": None}], 300)
    levels, wanted = (own[:, -1, 10:].mean(axis=(1, 2, 3)) for own in (made, alone))
    assert levels.std() == pytest.approx(wanted.std(), rel=4.5 / np.sqrt(300))
    np.testing.assert_allclose(made[:, 1, *CELLS.T], np.tile(VALUES[1], (300, 1)), atol=1e-4)


def test_a_trend_is_followed_beyond_the_data_and_a_wild_one_is_warned_of():
    sloping = field(
        mean=UNCERTAIN | {"trends": [EAST]}, std=0.1, data=[source(CELLS[:, 0] + 0.1 * VALUES[0])]
    )
    assert grf.krige(BOX, sloping).values[FAR] == pytest.approx(13, abs=0.5)
    with pytest.warns(grf.GrfWarning, match="leave the trend so open"):
        grf.Simulation(BOX, sloping | {"data": [source(VALUES[0, :12] / 10, CELLS[:12])]})


def test_data_that_count_in_no_fit_do_not_move_the_level():
    extra = source(np.full(6, 3.0), np.array([(1, 10, k) for k in range(6)]), in_fits=False)
    with_them, without = (
        ensemble([field(data=[source(VALUES[0]), *more])], 3)[:, 0] for more in ([extra], [])
    )
    np.testing.assert_allclose(with_them[:, 10:], without[:, 10:], atol=1e-4)
    np.testing.assert_allclose(with_them[:, 1, 10], 3, atol=1e-4)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"rule": [[{"0": 0.5}, "1"], ["2", "0"]], "variograms": [VARIOGRAM] * 2},
        {"proportions": {0: UNCERTAIN, 1: UNCERTAIN | {"by": "layer"}, 2: "rest"}},
    ],
)
def test_every_share_varies_as_a_count_in_such_wells_does(keys):
    """The truth is the scatter of the wells' shares in unconditional fields with the fitted proportions."""
    made, shares = (
        ensemble([facies(**keys)], 150)[:, 0],
        np.bincount(np.searchsorted([-0.5, 0.5], VALUES[0])) / 24,
    )
    assert (made[:, *CELLS.T] == np.searchsorted([-0.5, 0.5], VALUES[0])).all()
    free = ensemble([facies(**keys) | {"proportions": dict(enumerate(shares)), "data": []}], 300)[:, 0]
    for code, share in enumerate(shares):
        far, in_wells = (made[:, 10:] == code).mean(axis=(1, 2, 3)), (free[:, *CELLS.T] == code).mean(axis=1)
        wanted = np.hypot(in_wells.std(), (free[:, 10:] == code).mean(axis=(1, 2, 3)).std())
        assert far.std() == pytest.approx(wanted, rel=4.5 * np.sqrt(1 / 300 + 1 / 600))
        assert far.mean() == pytest.approx(share, abs=0.03 + 4.5 * wanted / np.sqrt(150))


def test_a_given_proportion_stays_beside_uncertain_ones():
    proportions = {0: UNCERTAIN, 1: UNCERTAIN, 2: UNCERTAIN, "COAL": [0, 0, 0, 0, 0, 0.2]}
    made = ensemble([facies(proportions=proportions)], 60)[:, 0, 10:] == 3
    assert not made[..., :5].any()
    assert made[..., 5].mean() == pytest.approx(
        0.2, abs=4.5 * made[..., 5].mean(axis=(1, 2)).std() / np.sqrt(60)
    )


def test_the_latent_fields_determine_a_realization_alone_or_in_an_ensemble():
    fields = [facies(), field(mean=UNCERTAIN | {"trends": ["depth"]})]
    job = {"grid": BOX, "seed": 5, "fields": fields, "output": "{realization}/{name}.npy", "latent": True}
    together = [np.load(path) for path in grf.run(job, 3)]
    for wanted, path in zip(together[4:], grf.run(job, [2], output="alone/{name}.npy"), strict=True):
        np.testing.assert_array_equal(np.load(path), wanted)
    for name in ("latent_F_1.roff", "latent_P.roff"):
        shutil.copy(f"2/{name}", f"0/{name}")
    codes, values = (np.load(path) for path in grf.run(job, [0], from_latent=True))
    np.testing.assert_array_equal(values, together[5])
    np.testing.assert_array_equal(codes[10:], together[4][10:])  # beside the wells, the seed counts too


def test_pieces_give_the_whole_field():
    fields = [facies(), field(mean=UNCERTAIN | {"trends": [EAST]})]
    made = []
    for simulator in ("sequential", {"name": "piecewise", "pieces": 3}):
        job = {"grid": BOX, "seed": 5, "fields": [own | {"simulator": simulator} for own in fields]}
        made.append([np.load(path) for path in grf.run(job, output="{name}.npy")])
    np.testing.assert_allclose(*made, atol=1e-4)


def test_the_report_expects_the_wider_ensemble():
    job = {
        "grid": BOX,
        "seed": 5,
        "realizations": 40,
        "fields": [facies(), field()],
        "output": "{name}{realization}.npy",
    }
    grf.run(job)
    assert not all_flags(grf.assess(job))


@pytest.mark.parametrize(
    "name", ["porosity, 5 wells", "facies and porosity, 5 wells", "a depth trend, 6 crestal wells"]
)
@pytest.mark.slow
def test_p10_to_p90_covers_eight_in_ten_truths(name):
    """Without the key these cases cover under half."""
    found = coverage.coverage(coverage.ranks(coverage.CASES[name], True, 50, 9), 9)
    assert found == pytest.approx(0.8, abs=3 * np.sqrt(0.8 * 0.2 / 50))
