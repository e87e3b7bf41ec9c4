"""Facies from truncated Gaussian fields, against formulas and rejection sampling."""

from pathlib import Path

import numpy as np
import pytest
import xtgeo
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import stats

import grf_plugin as grf
from grf_plugin.facies.rule import Rule
from tests import truth
from tests.conditioning.test_smooth import by_index, ensemble

ROUGH = {"type": "exponential", "main_range": 9, "perp_range": 4, "vertical_range": 5, "azimuth": 30}
SMOOTH = {"type": "matern52", "main_range": 10}
PROPORTIONS = {"SHALE": 0.3, "SAND": 0.5, "COAL": 0.2}
FACIES = {
    "name": "F",
    "proportions": PROPORTIONS,
    "variograms": [ROUGH, SMOOTH],
    "rule": ["SHALE", ["SAND", "COAL"]],
}
BOX = {"shape": (10, 8, 6), "spacing": (1, 1, 1)}
LINE = {"shape": (1, 1, 12), "spacing": (1, 1, 1)}


def frequencies(codes, count=3):
    return np.array([(codes == code).mean(axis=0) for code in range(count)])


def assert_frequencies(codes, wanted, other_count=np.inf):
    error = np.sqrt(wanted * (1 - wanted) * (1 / len(codes) + 1 / other_count))
    assert (np.abs(frequencies(codes, len(wanted)) - wanted) <= 4.7 * error + 1e-9).all()


@pytest.mark.parametrize("rule", [FACIES["rule"], [[{"SHALE": 0.25}, "SAND"], ["COAL", ["SHALE", "SAND"]]]])
def test_each_cell_has_its_proportions_and_0_and_1_hold_exactly(rule):
    i, _, k = np.indices(BOX["shape"])
    shale = np.clip((i - 2) / 5, 0, 1)
    wanted = np.array([shale, (1 - shale) * k / 5, (1 - shale) * (1 - k / 5)])
    field = FACIES | {"proportions": dict(zip(PROPORTIONS, 1.05 * wanted, strict=True)), "rule": rule}
    assert_frequencies(ensemble(grf.Simulation(BOX, field), 600)["F"], wanted)


def test_maps_curves_and_zones():
    surface = xtgeo.RegularSurface(2, 2, 10, 8, values=np.array([[0.0, 0], [0.4, 0.4]]))
    rest = xtgeo.RegularSurface(2, 2, 10, 8, values=1 - surface.values)
    lower = {"proportions": {"SAND": [1, 0.5, 0], "COAL": {"layers": [0, 0.5, 1]}}}
    field = {
        "name": "F",
        "proportions": {"SHALE": surface, "SAND": rest},
        "variograms": [ROUGH],
        "zones": {2: lower},
    }
    i, _, k = np.indices(BOX["shape"])
    shale, coal = 0.04 * (i + 0.5) * (k < 3), np.clip((k - 3) / 2, 0, 1)
    codes = ensemble(grf.Simulation(BOX, field, zonation=1 + k // 3), 500)["F"]
    assert_frequencies(codes, np.array([shale, 1 - shale - coal, coal]))


@pytest.mark.parametrize("form", ["curve", "cube"])
def test_each_zone_takes_its_own_layers_of_the_grids_proportions(form):
    i, _, k = np.indices(BOX["shape"])
    curve = np.array([0.9, 0.6, 0, 0.2, 0.7, 1])
    shale = curve[k] * (1 if form == "curve" else 1 - i / 18)
    given = (curve.tolist(), (1 - curve).tolist()) if form == "curve" else (shale, 1 - shale)
    field = {"name": "F", "proportions": {"SHALE": given[0], "SAND": given[1]}, "variograms": [ROUGH]}
    codes = ensemble(grf.Simulation(BOX, field, zonation=1 + (k >= 2)), 300)["F"]
    assert_frequencies(codes, np.array([shale, 1 - shale]))


def test_a_short_curve_is_stretched_from_the_top_to_the_base_of_the_zone():
    field = {"name": "F", "proportions": {"SHALE": [1, 0], "SAND": [0, 1]}, "variograms": [{"nugget": 1}]}
    (codes,) = ensemble(grf.Simulation({"shape": (50, 50, 4), "spacing": (1, 1, 1)}, field), 1)["F"]
    shale = np.array([1, 0.75, 0.25, 0])  # the two numbers stand at a quarter and three quarters of the depth
    assert_frequencies(codes.reshape(-1, 4), np.array([shale, 1 - shale]))


def test_inactive_cells_have_no_say_in_which_facies_is_commonest():
    grid, is_inactive = xtgeo.create_box_grid(BOX["shape"]), np.indices(BOX["shape"])[0] < 7
    grid._actnumsv[is_inactive] = 0
    shale = np.where(is_inactive, 0.9, 0.2)
    field = {"name": "F", "proportions": {"SHALE": shale, "SAND": 1 - shale}, "variograms": [ROUGH]}
    (path,) = grf.run({"grid": grid, "seed": 1, "fields": [field], "output": "F.npy"}, fill="mean")
    np.testing.assert_array_equal(np.load(path)[is_inactive], 1)


def test_two_gaussian_fields_with_one_variogram_are_independent():
    field = FACIES | {"variograms": [{"nugget": 1}] * 2}
    codes = ensemble(grf.Simulation({"shape": (100, 100), "spacing": (1, 1)}, field), 1)["F"]
    assert_frequencies(codes.ravel(), np.array(list(PROPORTIONS.values())))


def test_indicator_variograms_match_the_bivariate_normal():
    box = {"shape": (60, 60), "spacing": (1, 1), "rotation": 90, "handedness": "right"}  # I north, J east
    codes = ensemble(grf.Simulation(box, FACIES), 100)["F"][..., 0]
    first, second = stats.norm.ppf([0.3, 5 / 7])

    def both_below(threshold, rho):
        return stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf([threshold, threshold])

    for lag in ((1, 0), (3, 2), (3, -2), (0, 5)):
        rho = [truth.correlation(variogram, np.array([lag[1], lag[0]])) for variogram in (ROUGH, SMOOTH)]
        truth.assert_semivariance(1.0 * (codes == 0), lag, 0.3 - both_below(first, rho[0]), 0.002)
        both_sand = both_below(-first, rho[0]) * both_below(second, rho[1])
        truth.assert_semivariance(1.0 * (codes == 1), lag, 0.5 - both_sand, 0.002)


def test_facies_that_the_rule_keeps_apart_do_not_touch():
    field = {"name": "F", "proportions": PROPORTIONS, "variograms": [{"type": "gaussian", "main_range": 40}]}
    (codes,) = ensemble(grf.Simulation({"shape": (200, 200), "spacing": (1, 1)}, field), 1)["F"]
    assert [np.abs(np.diff(codes, axis=axis)).max() for axis in (0, 1)] == [1, 1]


def by_hand(rule, u, v):
    """The three rules below, cut without the package."""
    if rule == "nested":
        return np.where(u < 0.3, 0, np.where(v < 5 / 7, 1, 2))
    if rule == "both ends":
        return np.select([u < 0.1, u < 0.6, u < 0.8], [0, 1, 2], 0)
    return np.where(u < 0.4, np.where(v < 0.375, 0, 1), np.select([v < 1 / 3, v < 7 / 12], [2, 0], 1))


RULES = {
    "nested": {},
    "both ends": {"rule": [{"SHALE": 1 / 3}, "SAND", "COAL", "SHALE"], "variograms": [ROUGH]},
    "cubic": {"rule": [["SHALE", "SAND"], ["COAL", "SHALE", "SAND"]]},
}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.slow
def test_frequencies_near_a_well_match_rejection_sampling(rule):
    random, layers, seen = np.random.default_rng(0), [2, 3, 4, 5, 8], [0, 0, 0, 1, 2]
    u, v = (
        stats.norm.cdf(
            random.multivariate_normal(
                np.zeros(12), truth.correlation(own, truth.cell_lags((1, 1, 12))), 600_000
            )
        )
        for own in (ROUGH, SMOOTH)
    )
    codes = by_hand(rule, u, v)
    kept = codes[(codes[:, layers] == seen).all(axis=1)]
    assert len(kept) > 800
    field = FACIES | RULES[rule] | {"data": by_index([(0, 0, k) for k in layers], seen, "F")}
    assert_frequencies(ensemble(grf.Simulation(LINE, field), 600)["F"][:, 0, 0], frequencies(kept), len(kept))


def test_a_well_in_a_lower_zone_is_cut_at_the_proportions_of_its_own_layer():
    shale = np.array([0.5] * 4 + [0.9, 0.9, 0.7, 0.4, 0.2, 0.1, 0.1, 0.1])
    correlation = truth.correlation(SMOOTH, truth.cell_lags((1, 1, 8)))
    scores = np.random.default_rng(0).multivariate_normal(np.zeros(8), correlation, 100_000)
    codes = 1 * (scores > stats.norm.ppf(shale[4:]))
    kept = codes[codes[:, 5] == 0]
    field = {"name": "F", "proportions": {"SHALE": shale.tolist(), "SAND": (1 - shale).tolist()}}
    field |= {"variograms": [SMOOTH], "data": by_index([(0, 0, 9)], [0], "F")}
    found = ensemble(grf.Simulation(LINE, field, zonation=1 + (np.indices((1, 1, 12))[2] >= 4)), 200)["F"]
    assert_frequencies(found[:, 0, 0, 4:], frequencies(kept, 2), len(kept))


@pytest.mark.parametrize("rule", ["nested", "cubic"])
@pytest.mark.slow
def test_conditioning_leaves_the_proportions_unbiased_over_truths(rule):
    box, field = {"shape": (16, 16, 8), "spacing": (1, 1, 1)}, FACIES | RULES[rule]
    wells = np.array([(i, j, k) for i in (2, 8, 13) for j in (3, 8, 12) for k in range(8)])
    differences = []
    for number, nature in enumerate(ensemble(grf.Simulation(box, field), 40, seed=9)["F"]):
        simulation = grf.Simulation(box, field | {"data": by_index(wells, nature[*wells.T], "F")})
        (codes,) = ensemble(simulation, 1, seed=number)["F"]
        assert (codes == nature)[*wells.T].all()
        differences.append(frequencies(codes.ravel()) - frequencies(nature.ravel()))
    error = np.std(differences, axis=0) / np.sqrt(40)
    assert (np.abs(np.mean(differences, axis=0)) < 4 * error).all()
    assert error.max() < 0.012


rules = st.recursive(
    st.sampled_from("ABC"), lambda inner: st.lists(inner, min_size=2, max_size=3), max_leaves=8
)


@given(rules, st.lists(st.sampled_from([0, 0.1, 0.37]), min_size=3, max_size=3).filter(any))
def test_any_rule_gives_each_facies_its_volume(inner, weights):
    rule, wanted = Rule(["A", ["B", ["C", inner]]], list("ABC"), 3), np.divide(weights, sum(weights))
    low, high = rule.intervals(dict(zip("ABC", wanted, strict=True)), 1)
    volumes = (stats.norm.cdf(high) - stats.norm.cdf(low)).prod(axis=2)[0]
    found = np.array([volumes[[place.facies == name for place in rule.places]].sum() for name in "ABC"])
    np.testing.assert_allclose(found, wanted, atol=1e-12)
    assert ((found == 0) == (wanted == 0)).all()


def write_well(name, x, legend, rows):
    """Rows of depth, facies code and porosity."""
    head = f"1.0\nOil\n{name} 0 0 0\n2\nFacies DISC {legend}\nPORO 1 lin\n"
    Path(f"{name}.w").write_text(head + "".join(f"{x} 2.5 {z} {code} {value}\n" for z, code, value in rows))


@pytest.fixture
def chain(in_empty_folder):
    # The wells number the facies differently, and the first cell of A has a streak of shale.
    write_well(
        "A",
        1.5,
        "1 SHALE 2 SAND 5 COAL",
        [(0.2, 2, 0.24), (0.5, 1, 0.04), (0.8, 2, 0.28), (1.5, 1, 0.06), (2.5, 5, 0.11)],
    )
    write_well("B", 7.5, "1 sand 2 shale", [(0.5, 1, 0.22), (1.5, 2, 0.03)])
    codes = {"SHALE": {"mean": 0.05, "std": 0.01}, "COAL": {"mean": 0.12, "std": 0.01}}
    porosity = {"name": "PORO", "variogram": ROUGH, "mean": 0.25, "std": 0.02, "data": [{"wells": "*.w"}]}
    permeability = {
        "name": "PERM",
        "variogram": ROUGH,
        "mean": 10,
        "correlate": {"with": "PORO", "coefficient": 0.8},
    }
    return [
        permeability | {"facies": {"field": "F"}, "data": by_index([(1, 2, 0)], [11], "PERM")},
        porosity | {"facies": {"field": "F", "codes": codes}},
        FACIES | {"data": [{"wells": "*.w", "log": "Facies"}]},
    ]


def assert_wells_hold(facies, porosity):
    assert facies[[1, 1, 1, 7, 7], 2, [0, 1, 2, 0, 1]].tolist() == [2, 1, 5, 2, 1]
    np.testing.assert_allclose(
        porosity[[1, 1, 1, 7, 7], 2, [0, 1, 2, 0, 1]], [0.26, 0.06, 0.11, 0.22, 0.03], atol=1e-6
    )


def assert_sand_follows_its_wells(facies, porosity, free_scores):
    change = np.where(facies == 2, (porosity - 0.25) / 0.02 - free_scores, np.nan)
    truth.assert_kriged(change, truth.centres(BOX["shape"]), [(1, 2, 0), (7, 2, 0)], ROUGH)


def test_properties_follow_their_own_realizations_facies(chain):
    found = ensemble(grf.Simulation(BOX, chain), 100)
    for facies, porosity in zip(found["F"], found["PORO"], strict=True):
        assert_wells_hold(facies, porosity)
    np.testing.assert_allclose(found["PERM"][:, 1, 2, 0], 11, atol=1e-5)
    free = ensemble(grf.Simulation(BOX, [chain[1] | {"data": []}, chain[2]]), 1)["PORO"][0]
    assert_sand_follows_its_wells(found["F"][0], found["PORO"][0], (free - 0.25) / 0.02)
    for code, (mean, std) in {1: (0.05, 0.01), 2: (0.25, 0.02), 5: (0.12, 0.01)}.items():
        own = found["F"] == code
        assert np.abs(found["PORO"][own] - mean).max() < 5.5 * std
        assert np.corrcoef(found["PORO"][own], found["PERM"][own])[0, 1] == pytest.approx(0.8, abs=0.06)


def test_a_streak_informs_its_own_facies(chain):
    regions = grf.Simulation(BOX, chain)._layout.regions["PORO"]
    assert [region.data.values.round(3).tolist() for region in regions] == [
        [0.04, 0.06, 0.03],
        [0.26, 0.22],
        [0.11],
    ]


def test_a_streak_is_not_held_against_the_partner_of_the_facies_around_it():
    def made(sand_porosity):
        table = {"I": [5] * 3, "J": [4] * 3, "K": [3] * 3, "F": ["SAND", "SHALE", "SAND"]}
        table |= {"A": [sand_porosity, 0.5, sand_porosity], "B": [0.2, -0.3, 0.2]}
        first = {"name": "A", "variogram": ROUGH, "facies": {"field": "F"}, "data": [{"points": table}]}
        second = first | {"name": "B", "correlate": {"with": "A", "coefficient": 0.8}}
        return ensemble(grf.Simulation(BOX, [FACIES | {"data": [{"points": table}]}, first, second]), 3)

    low, high = made(-1), made(1)
    is_shale = low["F"] == 0
    np.testing.assert_allclose(high["B"][is_shale], low["B"][is_shale], atol=1e-4)
    assert is_shale.mean() > 0.05


def test_after_any_update_facies_and_properties_are_rebuilt_and_the_wells_hold(chain):
    job = {
        "grid": BOX,
        "seed": 1,
        "fields": chain,
        "output": "{name}.npy",
        "latent": {"output": "l/{name}.npy", "layers": 8},
    }
    first = [np.load(path) for path in grf.run(job)]
    assert {"F_1", "F_2", "COAL_PORO", "SAND_PERM"} <= {path.stem for path in Path("l").glob("*.npy")}
    np.testing.assert_array_equal(first, [np.load(path) for path in grf.run(job, from_latent=True)])
    for number, path in enumerate(sorted(Path("l").glob("*.npy"))):
        np.save(path, np.random.default_rng(number).normal(size=(10, 8, 8)))
    _, porosity, facies = (np.load(path) for path in grf.run(job, from_latent=True))
    assert (facies != first[2]).mean() > 0.3
    assert_wells_hold(facies, porosity)
    assert_sand_follows_its_wells(facies, porosity, np.load("l/SAND_PORO.npy")[:, :, :6])


def test_the_chain_is_the_same_in_pieces_and_fills_inactive_cells(chain):
    fields = [field | {"simulator": {"name": "piecewise", "pieces": 2}} for field in chain]
    fields[2]["variograms"] = [ROUGH, ROUGH]
    grid = xtgeo.create_box_grid(BOX["shape"])
    whole = ensemble(grf.Simulation(grid, fields), 1)
    grid._actnumsv[8:, 6:] = 0
    for path in grf.run(
        {"grid": grid, "seed": 1, "fields": fields, "output": "{name}.npy"}, fill="simulated"
    ):
        np.testing.assert_allclose(np.load(path), whole[path.stem][0], atol=1e-4)


def test_samples_without_a_facies_are_warned_of(chain):
    chain[0]["data"] = by_index([(1, 2, 0), (4, 4, 4)], [11, 9], "PERM")
    with pytest.warns(grf.GrfWarning, match="1 of 2 samples used, 1 with no facies"):
        grf.Simulation(BOX, chain)


@pytest.mark.parametrize("by", ["zone", "layer"])
def test_proportions_from_wells_are_not_dominated_by_a_cluster(by):
    pad = [(i, j, k) for i in range(3) for j in range(3) for k in range(20)]
    lone = [(i, j, k) for i, j in ((30, 5), (5, 30), (35, 35)) for k in range(20)]
    data = by_index(pad + lone, [0] * 180 + ([1] * 10 + [0] * 10) * 3, "F")
    field = {"name": "F", "proportions": {"from": "data", "by": by}, "variograms": [SMOOTH], "data": data}
    simulation = grf.Simulation({"shape": (40, 40, 20), "spacing": (1, 1, 1)}, field)
    truncation = simulation._layout.fields["F"].regions[0].truncation
    assert truncation.shares["1"] == pytest.approx(0.36, abs=0.04)  # the plain share is 0.125
    if by == "layer":
        assert truncation.proportions["1"][0, 0, [3, 16]] == pytest.approx([0.72, 0], abs=0.07)


def test_a_lower_zones_curve_is_counted_in_its_own_layers_of_the_wells():
    cells = np.array([(i, j, k) for i in (2, 9, 17) for j in (2, 9, 17) for k in range(20)])
    field = {"name": "F", "proportions": {"from": "data", "by": "layer"}, "variograms": [{"nugget": 1}]}
    field["data"] = by_index(cells, 1 * (cells[:, 2] % 15 >= 5), "F")  # 1 in layers 5 to 14
    box = {"shape": (20, 20, 20), "spacing": (1, 1, 1)}
    (codes,) = ensemble(grf.Simulation(box, field, zonation=1 + np.indices(box["shape"])[2] // 10), 1)["F"]
    assert codes.mean(axis=(0, 1))[[1, 8, 11, 18]] == pytest.approx([0, 1, 1, 0], abs=0.08)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"proportions": PROPORTIONS | {"SAND": 0.2}}, "sum to 0.7. Make them"),
        (
            {"proportions": PROPORTIONS | {"SAND": np.where(np.indices(BOX["shape"])[2] == 4, 0.9, 0.5)}},
            r"1.4 in cell \(1, 1, 5\)",
        ),
        ({"proportions": PROPORTIONS | {"SAND": 50}}, "from 0 to 1"),
        (
            {"proportions": {"SHALE": 0.5, "SAND": 0.5, "COAL": 0}},
            r"well A \(A.w\) has COAL in cell \(2, 3, 3\), where its proportion is 0",
        ),
        (
            {"proportions": {"SHALE": 0.5, "SAND": 0.5}, "rule": None, "variograms": [ROUGH]},
            r"well A \(A.w\) has COAL in cell \(2, 3, 3\), but the field's facies are SHALE 1, SAND 2",
        ),
        ({"rule": ["SHALE", ["SAND", "SHALE"]]}, "no place for COAL"),
        ({"rule": ["SHALE", ["SAND", "COLE"]]}, "Did you mean 'COAL'"),
        ({"rule": ["SHALE", "SAND", "COAL"]}, "does not cut field 2"),
        ({"rule": None}, "2 variograms and no rule"),
        ({"rule": [{"SHALE": 0.5}, ["SAND", "COAL", {"SHALE": 0.2}]]}, "shares of SHALE sum to 0.7"),
        ({"rule": ["SHALE", []]}, "a rule is a list"),
        ({"codes": {"SAND": 1, "COAL": 1}}, "same code"),
        ({"mean": 3}, "unknown key 'mean'"),
    ],
)
def test_settings_that_cannot_be_meant(chain, changes, words):
    with pytest.raises((grf.GrfError, ValidationError), match=words):
        grf.Simulation(BOX, chain[2] | changes)
