"""The drop-in beside the real package, as a black box."""

import gaussianfft as real
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

import grf_plugin as grf
from grf_plugin import gaussianfft as ours
from grf_plugin.gaussianfft import advanced
from tests import truth

lengths = st.floats(1, 3000) | st.sampled_from([100.0, 250.0, 1000.0, 2000.0])
angles = st.floats(-360, 360).map(lambda angle: round(angle, 3)) | st.just(0.0)
variograms = st.tuples(
    st.sampled_from(list(truth.CORRELATIONS)),
    *(lengths, lengths | st.just(-1.0), lengths | st.just(-1.0)),
    *(angles, angles, st.floats(0.2, 2) | st.sampled_from([1.0, 1.2, 1.5, 1.8])),
)
axes = st.lists(
    st.tuples(st.integers(2, 300), st.sampled_from([0.1, 1.0, 7.3, 10.0, 50.0])), min_size=1, max_size=3
)


@settings(max_examples=400)
@given(variograms, st.lists(st.floats(-500, 500), min_size=1, max_size=3))
def test_corr_agrees(arguments, lag):
    assert ours.variogram(*arguments).corr(*lag) == pytest.approx(
        real.variogram(*arguments).corr(*lag), abs=1e-9
    )


@settings(max_examples=1000)
@given(variograms, axes)
def test_simulation_size_agrees(arguments, axes):
    grid = [number for axis in axes for number in axis]
    wanted = real.simulation_size(real.variogram(*arguments), *grid)
    assert ours.simulation_size(ours.variogram(*arguments), *grid) == wanted


def test_the_reports_example_size():
    assert ours.simulation_size(ours.variogram("spherical", 250.0, 125.0), 100, 10.0, 100, 10.0) == [126, 113]


@pytest.mark.filterwarnings("ignore::grf_plugin.AccuracyWarning")
@pytest.mark.parametrize(
    ("kind", "grid", "extra"),
    [
        ("exponential", (200, 1.0), {}),
        ("matern32", (40, 2.0, 30, 1.0), {}),
        ("spherical", (24, 2.0, 20, 1.5, 14, 1.0), {}),
        ("exponential", (40, 2.0, 30, 1.0), {"sx": 0.02, "sy": 0.3}),
        ("exponential", (24, 2.0, 20, 1.5, 14, 1.0), {"sx": 0.3, "sz": 0.02}),
        ("spherical", (40, 2.0, 30, 1.0), {"padx": 0, "pady": 2}),
    ],
)
def test_ensembles_have_the_same_covariance(kind, grid, extra):
    shape, ensembles = grid[::2], []
    for package in (ours, real):
        package.seed(5)
        variogram = package.variogram(kind, 16, 8, 5, azimuth=30, dip=20)
        draws = [package.advanced.simulate(variogram, *grid, **extra) for _ in range(300)]
        assert (draws[0].dtype, draws[0].ndim) == (np.float64, 1)
        ensembles.append(np.array([draw.reshape(shape, order="F") for draw in draws]))
    for lag in [(1, 0, 0), (2, 2, 0), (2, -2, 0), (0, 0, 2), (3, 2, 2), (3, 2, -2), (shape[0] - 1, 0, 0)]:
        if any(lag := lag[: len(shape)]):
            (a, noise_a), (b, noise_b) = (truth.semivariance(fields, lag) for fields in ensembles)
            assert abs(a - b) < 0.01 + 4.5 * np.hypot(noise_a, noise_b), lag


def test_types_are_taken_in_every_spelling_and_unused_parameters_ignored():
    wanted = real.variogram("matern32", 10).corr(4)
    for kind in ("Matern32", "MATERN32", ours.VariogramType.MATERN_32, real.VariogramType.MATERN_32):
        assert ours.variogram(type=kind, main_range=10, power=7).corr(4) == pytest.approx(wanted)
    assert {t.name: t.value for t in ours.VariogramType} == {t.name: t.value for t in real.VariogramType}


def test_it_is_kinder_than_the_original():
    with pytest.raises(grf.GrfError, match="'gaussian'"):
        ours.variogram("gausian", 10)
    with pytest.raises(ValidationError):
        ours.variogram("gaussian", 0)
    assert ours.variogram("exponential", 10, 0, 0).corr(0, 3, 4) == pytest.approx(np.exp(-1.5))
    with pytest.warns(grf.GrfWarning, match="nz=5 is ignored"):
        assert ours.simulate(ours.variogram("gaussian", 3), 10, 1, 1, 1, 5, 1).shape == (10,)


def test_a_seed_restarts_the_sequence_and_the_set_up_is_reused_within_a_bound():
    variogram = ours.variogram("gaussian", 3)
    ours.seed(9)
    first, second = ours.simulate(variogram, 20, 1), ours.simulate(variogram, 20, 1)
    sampler = next(reversed(advanced._samplers.values()))[0]
    ours.seed(9)
    assert ours.seed() == 9
    assert (ours.simulate(ours.variogram("gaussian", 3), 20, 1) == first).all()
    assert (first != second).all()
    assert next(reversed(advanced._samplers.values()))[0] is sampler
    for count in range(2, 30):
        ours.simulate(variogram, count, 1)
    assert len(advanced._samplers) == 8


def test_unseeded_processes_do_not_collide():
    code = """
import multiprocessing
from grf_plugin import gaussianfft as g
def field(_=None):
    print(g.simulate(g.variogram("gaussian", 3), 5, 1)[0], flush=True)
try:
    g.seed()
except RuntimeError:
    field()
    for _ in range(2):
        (child := multiprocessing.get_context("fork").Process(target=field)).start()
        child.join()
"""
    assert len(set(truth.python("-c", code).stdout.split())) == 3
