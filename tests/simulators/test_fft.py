import os

import numpy as np
import pytest
from scipy import stats

import grf_plugin as grf
from grf_plugin.numerics import fourier as backend
from grf_plugin.numerics.noise import complex_noise
from grf_plugin.numerics.threads import thread_count
from grf_plugin.simulators.fft import circulant, waves
from tests import truth

OBLIQUE = {"main_range": 9, "perp_range": 4, "vertical_range": 3, "azimuth": 30, "dip": 25, "rake": 10}
NESTED = {
    "nugget": 0.1,
    "structures": [
        {"type": "spherical", "weight": 0.4, **OBLIQUE},
        {"type": "gaussian", "weight": 0.3, "main_range": 500},
        {"type": "constant", "weight": 0.2},
    ],
}


@pytest.mark.parametrize(
    ("shape", "variogram"),
    [
        ((40,), {"type": "exponential", "main_range": 15}),
        ((9, 8), {"type": "matern32", **OBLIQUE}),
        ((5, 1, 7), {"type": "general_exponential", **OBLIQUE}),
        ((5, 4, 3), {"type": "spherical", **OBLIQUE}),
        ((5, 4, 3), {"type": "exponential", **OBLIQUE, "main_range": 300, "perp_range": 40}),
        ((5, 4, 3), {"type": "exponential", **OBLIQUE, "dip": 0, "rake": 0, "vertical_range": 900}),
        ((5, 4, 3), NESTED),
        ((3, 3), {"type": "constant"}),
        ((1, 1), {"type": "gaussian", "main_range": 3}),
    ],
)
@pytest.mark.slow
def test_ensemble_has_the_models_covariance_matrix(shape, variogram):
    count = 4000
    sampler = grf.prepare({"shape": shape}, variogram, {"threads": 1})
    fields = truth.ensemble(sampler, count).reshape(count, -1)
    wanted = truth.correlation(variogram, truth.cell_lags(shape))
    noise = np.sqrt((1 + wanted**2) / count)
    assert sampler.error <= 0.01
    assert (np.abs(fields.T @ fields / count - wanted) < sampler.error + 4.5 * noise).all()
    assert stats.kstest(fields[:, -1], "norm").pvalue > 1e-3


def covariance_of_draws(sampler, monkeypatch):
    """The exact covariance of `draw`, which is linear in its noise: feed it one unit at a time."""
    state = {"hot": -1, "seen": 0}

    def unit_noise(seed, block, amplitude):
        noise = np.zeros(2 * amplitude.size, amplitude.dtype)
        if 0 <= state["hot"] - state["seen"] < noise.size:
            noise[state["hot"] - state["seen"]] = np.sqrt(0.5)
        state["seen"] += noise.size
        return noise.view(complex).reshape(amplitude.shape) * amplitude

    for module in (circulant, waves):
        monkeypatch.setattr(module, "complex_noise", unit_noise)
    level = sampler.draw(0).ravel()
    responses = []
    for hot in range(state["seen"]):
        state.update(hot=hot, seen=0)
        responses.append(sampler.draw(0).ravel() - level)
    return np.transpose(responses) @ responses + sampler._plan.constant


@pytest.mark.filterwarnings("ignore::grf_plugin.AccuracyWarning")
@pytest.mark.parametrize(
    ("shape", "variogram", "options"),
    [
        ((30,), {"type": "exponential", "main_range": 12}, {}),
        ((30,), {"type": "gaussian", "main_range": 12}, {"tolerance": 1e-4}),
        ((30,), {"type": "exponential", "main_range": 40}, {"padding": 7}),
        ((16, 12), {"type": "matern52", **OBLIQUE}, {}),
        ((16, 12), {"type": "spherical", **OBLIQUE}, {"padding": [3, 1]}),
        ((16, 12), {"type": "exponential", "main_range": 900, "perp_range": 200, "azimuth": 70}, {}),
        ((16, 6), {"type": "spherical", "main_range": 1e6, "perp_range": 5}, {}),
        ((7, 6, 5), {"type": "general_exponential", **OBLIQUE, "main_range": 5}, {}),
    ],
)
def test_reported_error_is_that_of_the_fields_drawn(shape, variogram, options, monkeypatch):
    sampler = grf.prepare({"shape": shape}, variogram, {"dtype": "float64", "threads": 1, **options})
    delivered = covariance_of_draws(sampler, monkeypatch)
    lags = truth.cell_lags(shape)
    wanted = truth.correlation(variogram, lags)
    assert sampler.error == pytest.approx(np.abs(delivered - wanted).max(), rel=0.02, abs=1e-6)
    if "padding" not in options:
        assert sampler.error <= options.get("tolerance", 0.01)
        adjacent = np.abs(lags).sum(axis=-1) == 1
        np.testing.assert_allclose(1 - delivered[adjacent], 1 - wanted[adjacent], rtol=0.02)


def test_too_little_padding_warns_with_the_figure_that_fields_show():
    with pytest.warns(grf.AccuracyWarning, match=r"off by up to 0\.549"):
        sampler = grf.prepare({"shape": [100]}, {"type": "exponential", "main_range": 20}, {"padding": 3})
    fields = truth.ensemble(sampler, 3000)
    assert np.mean(fields[:, 0] * fields[:, -1]) == pytest.approx(
        sampler.error, abs=4.5 * np.sqrt(1.3 / 3000)
    )


@pytest.mark.parametrize("kind", truth.DECAYING)
@pytest.mark.parametrize(
    "geometry",
    [
        (0.5, 0.5, 0.5, 0, 0),
        (25, 25, 10, 0, 0),
        (3000, 3000, 1200, 0, 0),
        (3000, 0.5, 0.5, 0, 0),
        (8, 4, 1200, 30, 0),
        (200, 2, 2, 30, 20),
        (600, 600, 6, 30, 20),
    ],
    ids=str,
)
@pytest.mark.slow
def test_extreme_ranges_hold_the_tolerance_in_little_memory(kind, geometry):
    names = ("main_range", "perp_range", "vertical_range", "azimuth", "dip")
    variogram = {"type": kind, **dict(zip(names, geometry, strict=True))}
    sampler = grf.prepare({"shape": (30, 28, 12)}, variogram)
    assert sampler.error <= 0.01
    assert sampler.memory < 60e6
    fields = truth.ensemble(sampler, 60)
    for lag in [(1, 0, 0), (0, 1, 0), (0, 0, 1), (5, 9, 4), (29, 0, 0), (0, 0, 11)]:
        wanted = 1 - truth.correlation(variogram, np.array(lag))
        truth.assert_semivariance(fields, lag, wanted, 0.02 * wanted if sum(lag) == 1 else 0.01)


def test_smoothing_multiplies_the_correlation_by_a_gaussian():
    sampler = grf.prepare({"shape": [20000]}, {"type": "exponential", "main_range": 20}, {"smoothing": [0.1]})
    truth.assert_semivariance(truth.ensemble(sampler, 50), [10], 1 - np.exp(-1.5) * 0.1**0.25)


@pytest.mark.parametrize("variogram", [{"type": "matern52", **OBLIQUE}, NESTED])
def test_field_is_the_same_for_any_threads_library_and_precision(variogram, monkeypatch):
    def draw(**options):
        return grf.prepare({"shape": (90, 80, 50)}, variogram, options).draw(7, 3)

    field = draw(threads=1)
    assert field.dtype == np.float32
    np.testing.assert_array_equal(draw(threads=3), field)
    double = draw(dtype="float64")
    assert double.dtype == np.float64
    np.testing.assert_allclose(double, field, atol=2e-5)
    monkeypatch.setenv("GRF_FFT", "scipy")
    assert "scipy" in backend.backend().description
    np.testing.assert_allclose(draw(), field, atol=2e-5)


@pytest.mark.skipif(os.name != "posix" or os.uname().machine != "x86_64", reason="MKL is for x86-64")
def test_mkl_is_used_and_a_broken_one_falls_back_to_scipy(tmp_path):
    assert "FFT library: MKL" in truth.python("-m", "grf_plugin", "simulators").stdout
    (tmp_path / "mkl_fft.py").write_text("raise OSError('libmkl_rt.so: no such file')")
    assert "scipy.fft (MKL is not usable: libmkl_rt" in truth.python("-m", "grf_plugin", "simulators").stdout


def test_plain_arrays_need_neither_xtgeo_nor_a_compiler():
    code = """
import sys, grf_plugin as grf
grf.prepare({"shape": [20, 20]}, {"type": "gaussian", "main_range": 5}).draw(1)
print(sorted({"xtgeo", "numba"} & set(sys.modules)))"""
    assert truth.python("-c", code).stdout.strip() == "[]"


def test_threads_follow_the_environment(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert (thread_count(), thread_count(3)) == (1, 3)


def test_noise_is_standard_normal_and_independent():
    first, second = (complex_noise(5, block, np.full(500_000, np.sqrt(2), np.float32)) for block in (0, 1))
    series = np.array([first.real, first.imag, second.real, second.imag], float)
    assert min(stats.kstest(values, "norm").pvalue for values in series) > 1e-3
    for power in (1, 2):
        np.testing.assert_allclose(np.corrcoef(series**power), np.eye(4), atol=4.5 / np.sqrt(500_000))


def test_power_is_refused_by_name():
    with pytest.raises(grf.GrfError, match="sequential"):
        grf.prepare({"shape": [10]}, {"type": "power", "main_range": 5})


@pytest.mark.parametrize("dtype", ["complex64", "complex128"])
def test_transforms_of_every_small_size_are_right(dtype):
    random, fft = np.random.default_rng(0), backend.backend()
    for size in (size for size in backend.FAST_SIZES if 1 < size < 300):
        for lines in (1, 7, 136):
            values = (random.normal(size=(size, lines)) + 1j * random.normal(size=(size, lines))).astype(
                dtype
            )
            np.testing.assert_allclose(
                fft.down_columns(values.copy()), size * np.fft.ifft(values, axis=0), atol=1e-4
            )
            half = fft.forward_real(values.real.T.copy())
            np.testing.assert_allclose(half, np.fft.rfft(values.real.T), atol=1e-4)
            np.testing.assert_allclose(fft.inverse_real(half, size) / size, values.real.T, atol=1e-4)


def test_a_shape_that_mkl_gets_wrong_goes_to_scipy(monkeypatch):
    mkl_fft = pytest.importorskip("mkl_fft")
    sound, fft = mkl_fft.ifft, backend.MklBackend()
    monkeypatch.setattr(mkl_fft, "ifft", lambda x, **k: sound(x, **k)[:, :: -1 if len(x) == 40 else 1])
    for size in (40, 42):
        values = np.random.default_rng(0).normal(size=(size, 7)).astype("complex64")
        np.testing.assert_allclose(fft.down_columns(values), size * np.fft.ifft(values, axis=0), atol=1e-4)
        assert fft.is_sound("ifft", values.shape, values.dtype, axis=0, norm="forward") == (size == 42)
