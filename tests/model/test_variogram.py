import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

import grf_plugin as grf
from grf_plugin.model.correlation import Profile
from grf_plugin.model.mixture import fit_mixture
from tests import truth

LAGS = np.indices((7, 7, 7)).reshape(3, -1) - 3
angles, lengths = st.floats(-360, 360), st.floats(0.5, 50)


@given(
    st.sampled_from(list(truth.CORRELATIONS)), st.tuples(lengths, lengths, lengths), angles, angles, angles
)
def test_correlation_follows_the_formulas(kind, ranges, azimuth, dip, rake):
    settings = dict(zip(("main_range", "perp_range", "vertical_range"), ranges, strict=True))
    settings |= {"type": kind, "azimuth": azimuth, "dip": dip, "rake": rake, "nugget": 0.1}
    model = grf.Variogram(**settings).on(grf.Lattice(shape=(4, 4, 4), spacing=(2, 3, 0.5)))
    wanted = truth.correlation(settings, LAGS.T * (2, 3, 0.5))
    np.testing.assert_allclose(model.correlation(*LAGS), wanted, atol=1e-9)
    np.testing.assert_allclose(model.semivariance(*LAGS), 1 - wanted, atol=1e-9)


@given(angles, angles, st.sampled_from(["left", "right"]))
def test_conventions_on_any_rotation_and_handedness(rotation, azimuth, handedness):
    steps = grf.Box(shape=(4, 4, 4), spacing=(2, 3, 1), rotation=rotation, handedness=handedness).steps()
    lattice = grf.Lattice(shape=(4, 4, 4), steps=steps.tolist())
    assert lattice.handedness == handedness
    settings = {"type": "exponential", "main_range": 20, "perp_range": 5, "azimuth": azimuth, "dip": 20}
    for convention, vectors in [
        ("geographic", LAGS.T @ steps),
        ("left_handed", LAGS.T * (2, 3, 1)),  # J plays north
        ("right_handed", (LAGS.T * (2, 3, 1))[:, [1, 0, 2]]),  # I plays north
    ]:
        model = grf.Variogram(**settings, azimuth_convention=convention).on(lattice)
        np.testing.assert_allclose(model.correlation(*LAGS), truth.correlation(settings, vectors), atol=1e-9)


def test_positive_dip_points_down_and_positive_rake_lowers_the_right_side():
    lattice = grf.Lattice(shape=(9, 9, 9))
    north = {"type": "exponential", "main_range": 50, "vertical_range": 2}
    dipping, raked = grf.Variogram(**north, dip=45).on(lattice), grf.Variogram(**north, rake=45).on(lattice)
    assert dipping.correlation(0, 3, 3) > 0.7 > 0.01 > dipping.correlation(0, 3, -3)
    assert raked.correlation(3, 0, 3) > 0.7 > 0.01 > raked.correlation(3, 0, -3)


def test_structures_inherit_only_the_angles_they_leave_out():
    structure = {"type": "spherical", "weight": 0.5, "main_range": 5}
    variogram = grf.Variogram(azimuth=30, structures=[structure, structure | {"azimuth": 0}])
    assert [part.azimuth for part in variogram.components] == [30, 0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"type": "gaussian"}, "add main_range"),
        ({"main_range": 1}, "add a type"),
        ({"type": "gaussian", "main_range": 1, "power": 1.2}, "belongs to type general_exponential"),
        ({"structures": [{"type": "gaussian", "main_range": 1, "weight": 0.5}]}, "sum to 0.5"),
        ({"main_range": 2, "structures": [{"type": "gaussian", "main_range": 1}]}, "cannot stand beside"),
    ],
)
def test_contradictory_variograms_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        grf.Variogram(**settings)


@pytest.mark.parametrize("kind", truth.DECAYING)
@pytest.mark.parametrize(("nearest", "farthest"), [(1e-3, 0.02), (1e-3, 50), (0.5, 50)])
def test_gaussian_mixtures_match_the_variogram(kind, nearest, farthest):
    profile = grf.Structure(type=kind, main_range=1).profile
    d = np.geomspace(nearest, farthest, 500)
    found = fit_mixture(profile, nearest, farthest).semivariance(d)
    np.testing.assert_allclose(found, 1 - truth.CORRELATIONS[kind](d), rtol=2e-3)


def test_smooth_semivariance_keeps_its_precision_at_tiny_distances():
    assert Profile("matern52").semivariance(np.array(1e-9)) == pytest.approx(
        (5.918e-9) ** 2 / 6, rel=1e-9, abs=0
    )
