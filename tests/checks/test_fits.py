"""A fitted distribution against the shape of its data."""

import re

import numpy as np
import pytest
from scipy import stats

from tests.checks.wells import FITTED, PATTERNS, logged, source, warned

LOGNORMAL = {"distribution": "lognormal"}
WITH_DEPTH = {"mean": {"from": "data", "trends": ["depth"]}}
# Settings, the source's keys, and the values from scores, layers and independent noise.
SOUND = {
    "normal": ({}, {}, lambda z, k, e: 0.2 + 0.08 * z),
    "lognormal": (LOGNORMAL, {}, lambda z, k, e: np.exp(4 + 2 * z)),
    "trend": (LOGNORMAL | WITH_DEPTH, {}, lambda z, k, e: np.exp(8 - 0.4 * k + 1.5 * z)),
    "limits": ({"limits": [0, None]}, {}, lambda z, k, e: np.maximum(0.03 + 0.08 * z, 0)),
    "floor": (LOGNORMAL | {"limits": [10, None]}, {}, lambda z, k, e: np.maximum(np.exp(3 + 2 * z), 10)),
    "errors": (LOGNORMAL, {"error_std": 10}, lambda z, k, e: np.exp(3 + 1.5 * z) + 10 * e),
}


def misfits(cells, values, variogram, settings, **keys):
    field = {"name": "P", "variogram": variogram, "data": [source(cells, P=values) | keys]}
    return [text for text in warned(field | FITTED | settings) if "does not suit" in text]


def sound_misfits(model, pattern, seed):
    (settings, keys, make), (cells, z, variogram) = SOUND[model], logged(pattern, seed)
    noise = np.random.default_rng([seed, 1]).standard_normal(len(z))
    return misfits(cells, make(z, cells[:, 2], noise), variogram, settings, **keys)


def two_humps(low, high, pattern="spread", seed=0):
    """Of these two distributions, 60 % and 40 %."""
    cells, z, variogram = logged(pattern, seed)
    shares = stats.norm.cdf(logged(pattern, seed + 10_000)[1])
    return cells, np.where(z < stats.norm.ppf(0.6), low.ppf(shares), high.ppf(shares)), variogram


PERMEABILITY = stats.lognorm(0.7, scale=0.3), stats.lognorm(0.5, scale=1000)
POROSITY = stats.uniform(0.01, 0.06), stats.norm(0.28, 0.02)


def test_sand_and_tight_rock_under_a_lognormal_get_true_figures_and_both_mends():
    cells, values, variogram = two_humps(*PERMEABILITY)
    (text,) = misfits(cells, values, variogram, LOGNORMAL)
    fitted, logs, _, _, rare, most = (
        float(own.replace(",", "")) for own in re.findall(r"\d[\d,.]*\d|\d", text)
    )
    mu, sigma = np.log(values).mean(), np.log(values).std()
    assert "empirical" in text and "within facies" in text
    assert logs == pytest.approx(values.mean(), rel=0.1) and most == pytest.approx(values.max(), rel=0.01)
    # The fit is declustered, which moves a logarithm's mean and std by a few percent of the std.
    assert np.log(fitted) == pytest.approx(mu + sigma**2 / 2, abs=0.5)
    assert np.log(rare) == pytest.approx(mu + 3.09 * sigma, abs=0.5)
    assert not misfits(cells, values, variogram, {"distribution": "empirical"})


@pytest.mark.parametrize("settings", [{}, WITH_DEPTH, {"limits": [0, 1]}, {"kriging": "ordinary"}], ids=str)
def test_two_humps_under_a_normal_distribution(settings):
    assert misfits(*two_humps(*POROSITY), settings)


def test_permeability_under_a_normal_distribution_turns_negative():
    cells, z, variogram = logged("spread", 0)
    (text,) = misfits(cells, np.exp(4 + z), variogram, {}, outliers="keep")
    assert "of the cells would be negative" in text


def test_a_wrong_shape_that_moves_neither_mean_nor_extremes_is_left_alone():
    cells, z, variogram = logged("spread", 0)
    assert not misfits(cells, 0.25 + 0.02 * (z + np.sign(z) / 2), variogram, {})


@pytest.mark.parametrize("model", SOUND)
def test_data_of_the_fitted_distribution_get_no_warning(model):
    """One in 500 may, so two among these 8 would happen once in 9,000 choices of seeds."""
    assert sum(len(sound_misfits(model, pattern, seed)) for pattern in PATTERNS for seed in range(2)) <= 1
