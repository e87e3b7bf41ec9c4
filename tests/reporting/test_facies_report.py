"""The report and the statistics on facies, and on properties within them."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import yaml

import grf_plugin as grf
from grf_plugin.reporting.flags import all_flags

SHAPE = (30, 24, 4)
SHORT = {"type": "spherical", "main_range": 5, "vertical_range": 2}
LONG = {"type": "matern32", "main_range": 60, "vertical_range": 20}
CODES = {"SHALE": 1, "SAND": 2, "COAL": 5}
FACIES = {
    "name": "F",
    "codes": CODES,
    "proportions": {"SHALE": 0.3, "SAND": 0.55, "COAL": 0.15},
    "variograms": [SHORT, SHORT],
    "rule": ["SHALE", ["SAND", "COAL"]],
}
WELLS = {"data": [{"points": "wells.csv"}]}
SHARED = {"rule": [[{"SHALE": 0.3}, "SAND"], ["COAL", "SHALE"]]}
BY_FACIES = {"SHALE": {"mean": 0.05, "std": 0.02}, "SAND": {"mean": 0.25}, "COAL": {"mean": 0.1}}
PORO = {"name": "PORO", "variogram": SHORT, "std": 0.03, "facies": {"field": "F", "codes": BY_FACIES}}
PERM = {
    "name": "PERM",
    "variogram": SHORT,
    "correlate": {"with": "PORO", "coefficient": 0.7},
    "facies": {"field": "F"},
}


@pytest.fixture(autouse=True)
def wells(in_empty_folder):
    """With much more coal than the target has."""
    logs = {(5, 5): (5, 5, 5, 2), (22, 8): (2, 5, 5, 5), (14, 19): (1, 1, 2, 2)}
    porosity = {1: 0.03, 2: 0.29, 5: 0.13}
    rows = [f"{i},{j},{k},{c},{porosity[c]}" for (i, j), log in logs.items() for k, c in enumerate(log, 1)]
    Path("wells.csv").write_text("\n".join(["I,J,K,F,PORO", *rows]))


def job(*fields, count=8, seed=1):
    grid = {"shape": list(SHAPE), "spacing": [1, 1, 1]}
    output = "out/real-{realization}/{name}.npy"
    return {"grid": grid, "seed": seed, "realizations": count, "output": output, "fields": list(fields)}


def flagged(asked, made=None):
    if made:
        grf.run(made)
    return "\n".join(flag for flag in all_flags(grf.assess(asked)) if "were not made by" not in flag)


def stored(name, count=8, folder="out"):
    return np.array([np.load(f"{folder}/real-{number}/{name}.npy") for number in range(count)])


@pytest.mark.parametrize("count", [1, 20])
@pytest.mark.parametrize("variogram", [SHORT, LONG])
@pytest.mark.parametrize("more", [{}, WELLS, WELLS | SHARED])
@pytest.mark.slow
def test_sound_facies_raise_no_flag(more, variogram, count):
    sound = job(FACIES | more | {"variograms": [variogram, variogram]}, count=count)
    assert flagged(sound, sound) == ""


def test_the_expected_shares_and_their_variance_are_those_of_many_realizations():
    medium = {"type": "exponential", "main_range": 25, "vertical_range": 6}
    sound = job(FACIES | WELLS | {"variograms": [medium, medium]}, count=150)
    grf.run(sound)
    expected = grf.assess(sound).facies[0].whole.expected
    shares = np.array([(stored("F", 150) == code).mean(axis=(1, 2, 3)) for code in CODES.values()])
    assert expected.value[2] > 0.19  # the wells' coal shows
    assert (np.abs(shares.mean(axis=1) - expected.value) < 4.5 * shares.std(axis=1) / np.sqrt(150)).all()
    assert (np.abs(np.log(expected.variance / shares.var(axis=1))) < np.log(1.8)).all()


@pytest.mark.parametrize(
    ("asked", "made", "words"),
    [
        ({}, {"proportions": {"SHALE": 0.4, "SAND": 0.45, "COAL": 0.15}}, "proportions are off: SHALE has"),
        ({}, {"codes": CODES | {"SHALE": 5, "COAL": 1}}, "COAL has"),
        ({}, {"codes": CODES | {"COAL": 3}}, "the code of no facies"),
        ({"proportions": {"SHALE": [0.1, 0.5], "SAND": [0.75, 0.35], "COAL": 0.15}}, {}, "by layer are off"),
        ({"proportions": {"SHALE": 0.35, "SAND": 0.65, "COAL": 0}}, {}, "COAL where its proportion is 0"),
        (WELLS, {}, "data cells are not honoured"),
    ],
)
def test_wrong_facies_are_flagged(asked, made, words):
    assert words in flagged(job(FACIES | asked), job(FACIES | made))


def test_a_mirrored_map_of_proportions_is_flagged():
    shale = np.broadcast_to(np.linspace(0.1, 0.7, SHAPE[0])[:, None, None], SHAPE)
    asked, made = (
        job(FACIES | {"proportions": {"SHALE": own, "SAND": 0.85 - own, "COAL": 0.15}})
        for own in (shale, shale[::-1])
    )
    assert "across the map are off" in flagged(asked, made)


@pytest.mark.parametrize(("variogram", "count"), [(SHORT, 8), (LONG, 2)])
@pytest.mark.slow
def test_a_sound_chain_raises_no_flag(variogram, count):
    facies = FACIES | WELLS | {"variograms": [variogram, variogram]}
    sound = job(facies, PORO | WELLS | {"limits": [0.005, 0.4]}, PERM, count=count)
    assert flagged(sound, sound) == ""


def test_each_realizations_own_facies_decide_the_cells():
    sound = job(FACIES, PORO)
    grf.run(sound)
    facies, poro = stored("F"), stored("PORO")
    zones = {zone.label.split()[-1]: zone for zone in grf.assess(sound).zones}
    assert zones["SAND"].level.mean == pytest.approx((poro[facies == 2].mean() - 0.25) / 0.03, abs=1e-4)
    for number, values in enumerate(poro + 0.02 * (facies == 5)):
        np.save(f"out/real-{number}/PORO.npy", values)
    (flag,) = flagged(sound).splitlines()
    assert "facies COAL: the values are" in flag and "too high" in flag


@pytest.mark.slow
def test_the_page_and_the_probabilities_of_an_iteration_beside_its_prior(cli):
    fields = FACIES | WELLS, PORO | {"facies": {"field": "F", "only": ["SAND"]}, "mean": 0.2}
    for seed, folder in enumerate(("prior", "out")):
        with warnings.catch_warnings(action="ignore"):
            grf.run(job(*fields, count=3, seed=seed), output=folder + "/real-{realization}/{name}.npy")
    plain = job(*fields) | {"output": "{name}.npy"}
    del plain["seed"], plain["realizations"]
    Path("job.yml").write_text(yaml.safe_dump(plain, sort_keys=False))
    where = "job.yml", "--runpath", "out/real-<IENS>", "--prior", "prior/real-<IENS>"
    status, output, _ = cli("report", *where, "--html", "page.html")
    assert status == 0 and "flag" not in output
    assert "The rule at" in Path("page.html").read_text(encoding="utf-8")
    assert cli("stats", *where, "--folder", "stats")[0] == 0
    assert not Path("stats/F_mean.npy").exists()
    for name, code in CODES.items():
        after, before = ((stored("F", 3, folder) == code).mean(axis=0) for folder in ("out", "prior"))
        np.testing.assert_allclose(np.load(f"stats/F_{name}_probability.npy"), after, atol=1e-6)
        np.testing.assert_allclose(
            np.load(f"stats/F_{name}_probability_change.npy"), after - before, atol=1e-6
        )
