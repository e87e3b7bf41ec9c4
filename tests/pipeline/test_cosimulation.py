"""Correlated fields and secondaries, against dense cokriging."""

import json
from pathlib import Path

import numpy as np
import pytest
import xtgeo
from scipy import linalg, stats

import grf_plugin as grf
from grf_plugin.conditioning import costs
from grf_plugin.pipeline import drawing
from grf_plugin.reporting.expectation import moments
from tests import truth
from tests.conditioning.test_smooth import by_index, ensemble

SHAPE = (9, 7, 4)
BOX, SIZE = {"shape": SHAPE, "spacing": (1, 1, 1)}, np.prod(SHAPE)
CELLS = np.indices(SHAPE).reshape(3, -1).T
ZONES, FACIES = 1 + CELLS[:, 2] // 2, (CELLS[:, 0] + CELLS[:, 1] > 6).astype(int)
VARIOGRAMS = [
    {"type": "exponential", "main_range": 9, "perp_range": 4, "azimuth": 30},
    {"type": "spherical", "main_range": 5, "nugget": 0.2},
    {"type": "exponential", "main_range": 3},
]


def chain(seed, with_regions):
    """A ← B ← C with random data, as a job; and the dense posterior mean and covariance of all three."""
    random, fields = np.random.default_rng(seed), []
    mixing, own, observed, values, noise = np.zeros((3, SIZE, 3, SIZE)), [], [], [], []
    places = random.choice(SIZE, 12, replace=False)
    for n, (name, variogram) in enumerate(zip("ABC", VARIOGRAMS, strict=True)):
        field, region = (
            {"name": name, "variogram": variogram, "simulator": {"tolerance": 0.002}},
            np.zeros(SIZE),
        )
        rho = np.full(SIZE, (0, 0.8, -0.6)[n])
        if n:
            field["correlate"] = {"with": "ABC"[n - 1], "coefficient": rho[0]}
        if with_regions:
            region = ZONES + 2 * FACIES * (n < 2)
            field |= {"facies": FACIES.reshape(SHAPE)} if n < 2 else {}
            if n == 1:
                field["zones"] = {2: {"facies": {1: {"correlate": {"with": "A", "coefficient": 0.3}}}}}
                rho[(ZONES == 2) & (FACIES == 1)] = 0.3
        own.append(truth.correlation(variogram, truth.cell_lags(SHAPE)) * (region == region[:, None]))
        mixing[n] = rho[:, None, None] * mixing[n - 1]
        mixing[n, :, n] = np.diag(np.sqrt(1 - rho**2))
        # Data in the cells of the field before, in some of those and in others, or none.
        choice, error = random.integers(4), random.choice([0, 0, 0.3])
        if choice in (1, 2):
            places = np.union1d(places[:6], random.choice(SIZE, 8))
        if choice < 3:
            values.append(random.normal(size=places.size))
            field["data"] = by_index(CELLS[places], values[-1], name, error_std=error)
            observed += list(n * SIZE + places)
            noise += [error**2] * places.size
        fields.append(field)
    mixing = mixing.reshape(3 * SIZE, -1)
    prior = mixing @ linalg.block_diag(*own) @ mixing.T
    weights = np.linalg.solve(prior[np.ix_(observed, observed)] + np.diag(noise), prior[observed]).T
    simulation = grf.Simulation(BOX, fields, zonation=ZONES.reshape(SHAPE) if with_regions else None)
    return simulation, weights @ np.concatenate([[], *values]), prior - weights @ prior[observed]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_chains_equal_dense_cokriging(seed):
    simulation, mean, covariance = chain(seed, with_regions=seed % 2)
    expected = moments(simulation._layout, *((name, CELLS) for name in "ABC"))
    np.testing.assert_allclose(expected[0], mean, atol=1e-6)
    np.testing.assert_allclose(expected[1], covariance, atol=1e-6)
    count, std = 400, np.sqrt(covariance.diagonal().clip(0))
    found = np.hstack([draws.reshape(count, -1) for draws in ensemble(simulation, count).values()]) - mean
    assert (np.abs(found.mean(axis=0)) <= 4.5 * std / np.sqrt(count) + 1e-4).all()
    error = np.sqrt((np.outer(std, std) ** 2 + covariance**2) / count)
    assert (np.abs(found.T @ found / count - covariance) <= 6 * error + 1e-4).all()  # 290,000 pairs


def pair(cells, values, **second):
    first = {"name": "A", "variogram": VARIOGRAMS[0]}
    correlate = {"with": "A", "coefficient": 0.8}
    return [
        first,
        first | {"name": "B", "correlate": correlate, "data": by_index(cells, values, "B")} | second,
    ]


def test_the_coefficient_holds_where_only_the_second_field_has_data():
    products, cells = [], CELLS[np.random.default_rng(0).choice(SIZE, 60, replace=False)]
    nature = grf.prepare(BOX, VARIOGRAMS[0])
    for number in range(60):
        found = ensemble(grf.Simulation(BOX, pair(cells, nature.draw(2, number)[*cells.T])), 1, seed=number)
        products.append((found["A"] * found["B"])[0, *cells.T].mean())
    assert np.mean(products) == pytest.approx(0.8, abs=4 * np.std(products) / np.sqrt(60))
    assert np.std(products) / np.sqrt(60) < 0.06


def test_zeros_in_the_second_field_inform_the_first():
    found = ensemble(grf.Simulation(BOX, pair([(4, 3, 2)], [0], limits=[0, None])), 600)["A"][:, 4, 3, 2]
    assert found.mean() == pytest.approx(-0.8 * np.sqrt(2 / np.pi), abs=4.5 * found.std() / np.sqrt(600))


@pytest.mark.parametrize("early_bytes", [0, 5e8])
def test_a_field_is_the_same_alone_in_pieces_and_beside_the_others(monkeypatch, early_bytes):
    monkeypatch.setattr(drawing, "_KEPT_BYTES", early_bytes)
    fields = [
        field | {"simulator": {"name": "piecewise", "pieces": 2}}
        for field in pair(CELLS[[5, 90, 203]], [1, -1, 2])
    ]
    wanted = grf.simulate(BOX, fields, 1)
    for suffix in ("npy", "roff"):
        job = {"grid": BOX, "seed": 1, "fields": fields, "output": "{name}." + suffix}
        first, _ = grf.run(job)
        before = first.read_bytes()
        first.unlink()
        assert grf.run(job)[0].read_bytes() == before
    for name, prop in wanted.items():
        np.testing.assert_allclose(np.load(f"{name}.npy"), prop.values, atol=1e-5)
    assert list(json.loads(Path("A.npy.grf.json").read_text())["settings"]["fields"]) == ["A", "B"]


def test_data_too_many_to_krige_together_are_warned_of_and_still_honoured(monkeypatch):
    monkeypatch.setattr(costs, "MAX_DATA", 2)
    with pytest.warns(grf.AccuracyWarning, match="Its data do not inform A"):
        found = grf.simulate(BOX, pair(CELLS[[5, 90, 203]], [1, -1, 2]), 1)
    np.testing.assert_allclose(found["B"].values[*CELLS[[5, 90, 203]].T], [1, -1, 2], atol=1e-5)
    free = grf.simulate(BOX, pair(CELLS[[5, 90, 203]], [1, -1, 2], data=[]), 1)
    np.testing.assert_array_equal(found["A"].values, free["A"].values)
    change = found["B"].values - free["B"].values
    truth.assert_kriged(change, truth.centres(SHAPE), CELLS[[5, 90, 203]], VARIOGRAMS[0])


@pytest.mark.parametrize("form", ["cube", "map"])
def test_a_secondary_enters_by_its_normal_scores(form):
    x, y, z = np.broadcast_arrays(*grf.Box(**BOX).centres(slice(None)))
    secondary = np.exp(0.3 * x + 0.011 * y + 0.0007 * z * (form == "cube"))  # skewed, and rising eastward
    source = {"property": secondary}
    if form == "map":
        source = {"map": xtgeo.RegularSurface(9, 7, 1, 1, xori=0.5, yori=0.5, values=secondary[:, :, 0])}
    scores = stats.zscore(stats.norm.ppf((stats.rankdata(secondary) - 0.5) / SIZE))
    places, values = [5, 90, 203], np.array([1.0, -1, 0.5])
    field = {"name": "Z", "variogram": VARIOGRAMS[0], "correlate": {"with": source, "coefficient": -0.6}}
    field["data"] = by_index(CELLS[places], values)
    prior = 0.64 * truth.correlation(VARIOGRAMS[0], truth.cell_lags(SHAPE))
    weights = np.linalg.solve(prior[np.ix_(places, places)], prior[places]).T
    mean = -0.6 * scores + weights @ (values + 0.6 * scores[places])
    std = np.sqrt((prior - weights @ prior[places]).diagonal().clip(0))
    for kriged, wanted in zip(grf.krige(BOX, field, std=True), (mean, std), strict=True):
        np.testing.assert_allclose(kriged.values.ravel(), wanted, atol=1e-4)
    found = ensemble(grf.Simulation(BOX, field), 500)["Z"].reshape(500, -1)
    assert (np.abs(found.mean(axis=0) - mean) <= 4.5 * std / np.sqrt(500) + 1e-4).all()
    assert (np.abs(found.std(axis=0) - std) <= (4.5 / np.sqrt(1000) + 0.01) * std + 1e-4).all()


def test_a_secondary_is_ranked_within_each_zone_and_facies():
    secondary = (np.random.default_rng(0).normal(size=SIZE) + 10 * ZONES + 5 * FACIES).reshape(SHAPE)
    correlate = {"with": secondary, "coefficient": 1}
    field = {
        "name": "Z",
        "variogram": VARIOGRAMS[0],
        "correlate": correlate,
        "facies": FACIES.reshape(SHAPE),
        "mean": 3,
    }
    values = grf.simulate(BOX, field, 1, zonation=ZONES.reshape(SHAPE)).values.ravel()
    for region in range(1, 5):
        own = region == ZONES + 2 * FACIES
        assert (values[own].mean(), values[own].std()) == pytest.approx((3, 1), abs=1e-5)
        assert (np.argsort(values[own]) == np.argsort(secondary.ravel()[own])).all()


def test_wells_in_a_lower_zone_meet_the_secondary_of_their_own_cells():
    secondary, lower = np.random.default_rng(0).normal(size=SIZE), ZONES == 2
    scores = stats.zscore(stats.norm.ppf((stats.rankdata(secondary[lower]) - 0.5) / lower.sum()))
    places, values = [5, 50, 103], np.array([1.0, -1, 0.5])
    field = {"name": "Z", "variogram": VARIOGRAMS[0], "data": by_index(CELLS[lower][places], values)}
    field["correlate"] = {"with": secondary.reshape(SHAPE), "coefficient": 0.7}
    prior = truth.correlation(VARIOGRAMS[0], truth.cell_lags((9, 7, 2)))[places]
    wanted = 0.7 * scores + np.linalg.solve(prior[:, places], values - 0.7 * scores[places]) @ prior
    found = grf.krige(BOX, field, zonation=ZONES.reshape(SHAPE)).values.ravel()
    np.testing.assert_allclose(found[lower], wanted, atol=1e-4)


def test_secondaries_that_cannot_serve():
    def simulate(source):
        return grf.simulate(
            BOX,
            {"name": "Z", "variogram": VARIOGRAMS[0], "correlate": {"with": source, "coefficient": 0.5}},
            1,
        )

    with pytest.raises(grf.GrfError, match=r"undefined in cell \(1, 1, 3\)"):
        simulate({"property": np.where(ZONES == 2, -999, CELLS[:, 0]).reshape(SHAPE)})
    with pytest.raises(grf.GrfError, match=r"write with: \{property: ai.roff\}"):
        simulate("ai.roff")
    with pytest.warns(grf.GrfWarning, match="the same in all cells"):
        flat = simulate({"property": np.ones(SHAPE)})
    np.testing.assert_array_equal(
        flat.values, grf.simulate(BOX, {"name": "Z", "variogram": VARIOGRAMS[0]}, 1).values
    )


@pytest.mark.parametrize("mean", [0.25, 0.15])
@pytest.mark.filterwarnings("ignore::grf_plugin.GrfWarning")
def test_a_level_that_ordinary_kriging_finds_stays_with_its_own_field(mean):
    places, random = np.arange(3, SIZE, 17), np.random.default_rng(0)
    a, b = 0.25 + 0.03 * random.normal(size=places.size), random.normal(size=5)
    fields = pair(CELLS[places[:5]], b)
    fields[0] |= {"kriging": "ordinary", "mean": mean, "std": 0.03, "data": by_index(CELLS[places], a, "A")}
    prior = np.kron([[1, 0.8], [0.8, 1]], truth.correlation(VARIOGRAMS[0], truth.cell_lags(SHAPE)))
    prior[:SIZE, :SIZE] += 1e6  # A's level is all but unknown
    observed = np.append(places, SIZE + places[:5])
    weights = np.linalg.solve(prior[np.ix_(observed, observed)], prior[observed]).T
    wanted, std = (
        weights @ np.append((a - mean) / 0.03, b),
        np.sqrt((prior - weights @ prior[observed]).diagonal().clip(0)),
    )
    simulation = grf.Simulation(BOX, fields)
    expected = moments(simulation._layout, ("A", CELLS), ("B", CELLS))
    np.testing.assert_allclose(
        [expected[0], np.sqrt(expected[1].diagonal().clip(0))], [wanted, std], atol=1e-3
    )
    found = ensemble(simulation, 300)["B"].reshape(300, -1)
    assert (np.abs(found.mean(axis=0) - wanted[SIZE:]) <= 4.5 * std[SIZE:] / np.sqrt(300) + 1e-3).all()
