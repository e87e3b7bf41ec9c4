"""The convolution simulator: the right field, and the same pattern for a seed."""

import numpy as np
import pytest

import grf_plugin as grf
from grf_plugin.errors import AccuracyWarning
from grf_plugin.numerics.cell_noise import Coefficients, NoiseAxis, noise_spectrum
from grf_plugin.simulators.fft import low_band
from tests import truth

RANGES = ("main_range", "perp_range", "vertical_range")


def model(kind, ranges, azimuth=30, **more):
    return {"type": kind, **dict(zip(RANGES, ranges, strict=False)), "azimuth": azimuth, **more}


def prepare(shape, variogram, spacing=None, **options):
    return grf.prepare({"shape": shape, "spacing": spacing}, variogram, {"name": "convolution", **options})


def kept(first, second, count):
    """The correlation of two unit fields over the cells that they share, from their difference."""
    one, other = truth.ensemble(first, count), truth.ensemble(second, count)
    shared = tuple(slice(min(sizes)) for sizes in zip(one.shape, other.shape, strict=True))
    return 1 - np.mean((one[shared] - other[shared]) ** 2) / 2


def noise(seed, before, periods):
    window = [NoiseAxis(axis, *ends) for axis, ends in enumerate(zip(before, periods, strict=True))]
    return np.fft.irfftn(noise_spectrum(seed, window, "float64", 1), periods, (0, 1, 2))


def test_a_node_has_the_same_noise_in_any_window():
    small, large = noise(5, (3, 0, 9), (10, 7, 14)), noise(5, (20, 11, 10), (45, 21, 40))
    np.testing.assert_allclose(small, large[17:27, 11:18, 1:15], atol=1e-10)


def test_the_noise_is_white_and_normal():
    values = noise(1, (32, 32, 32), (64, 64, 64))
    error = 4.5 / np.sqrt(values.size)
    assert abs(values.mean()) < error
    assert abs(np.mean(values**2) - 1) < error * np.sqrt(2)
    assert abs(np.mean(values**4) - 3) < error * np.sqrt(96)
    autocorrelation = np.fft.ifftn(np.abs(np.fft.fftn(values)) ** 2).real.ravel() / values.size
    assert np.abs(autocorrelation[1:]).max() < 1.3 * error  # the largest of 130,000
    for other in (noise(2, (32, 32, 32), (64, 64, 64)), values.transpose(1, 2, 0), values[::-1]):
        assert abs(np.mean(values * other)) < 2 * error


@pytest.mark.parametrize("kind", truth.DECAYING)
@pytest.mark.parametrize(
    ("shape", "ranges", "count"),
    [
        ((50,), (50, 25), 40),
        ((30, 30), (30, 15), 20),
        ((14, 14, 6), (14, 7, 6), 8),
        ((20, 20, 3), (8, 4, 15), 4),
    ],
    ids=["line", "map", "box", "thin"],
)
def test_a_seed_keeps_its_pattern(kind, shape, ranges, count):
    variogram = model(kind, ranges)
    sampler = prepare(shape, variogram)
    assert sampler.error <= 0.01
    assert sampler.rotation_note is None
    assert kept(sampler, prepare(shape, model(kind, (1.1 * ranges[0], *ranges[1:]))), count) >= 0.98
    assert kept(sampler, prepare(shape, variogram, (1.1,) * len(shape)), count) >= 0.98
    assert kept(sampler, prepare(shape, model(kind, ranges, 40)), count) >= 0.97
    for layers in (shape[-1] - 2, 2 * shape[-1]):
        assert kept(sampler, prepare((*shape[:-1], layers), variogram), count) >= 0.99


@pytest.mark.parametrize(
    ("shape", "variogram"),
    [
        ((9, 8, 4), model("spherical", (8, 4, 3), dip=20)),
        ((12, 10, 1), model("exponential", (9, 5, 4), nugget=0.2)),
        ((20, 16, 6), model("gaussian", (30, 15, 12))),
        ((24, 20), model("matern72", (30, 20))),
        ((9, 7), {"structures": [model("constant", (), weight=0.4), model("spherical", (5, 3), weight=0.6)]}),
        ((4, 3), {"type": "constant"}),
        ((4, 3, 1), {"nugget": 1, "type": "spherical", "main_range": 1}),
        ((1,), model("spherical", (5,))),
    ],
)
def test_fields_have_the_variogram(shape, variogram):
    sampler = prepare(shape, variogram)
    fields = truth.ensemble(sampler, 600)
    assert fields.shape == (600, *shape)
    assert np.abs(np.mean(fields**2, axis=0) - 1).max() < 4.5 * np.sqrt(2 / 600)
    ends = np.array(shape) - 1
    for lag in (
        *np.diag(np.minimum(ends, 1)),
        *np.diag(ends),
        ends // 3,
        ends // 3 * (-1) ** np.arange(ends.size),
    ):
        wanted = 1 - truth.correlation(variogram, lag)
        truth.assert_semivariance(fields, lag, wanted, min(sampler.error, 0.03 * wanted) + 1e-6)


@pytest.mark.parametrize("tolerance", [0.1, 0.01, 0.0005])
@pytest.mark.parametrize("kind", ["spherical", "exponential", "gaussian"])
def test_the_stated_error_is_that_of_the_draws(kind, tolerance, monkeypatch):
    """A draw is linear in its normals, so one draw for each of them gives the covariance exactly."""
    chosen = [0]

    def one_normal(self, rows):
        values = np.zeros((1, 1, 2 * self._plane.size))
        values.flat[chosen[0] : chosen[0] + 1] = 1
        return values

    monkeypatch.setattr(Coefficients, "__getitem__", one_normal)
    variogram = model(kind, (15, 15))
    sampler = prepare((20,), variogram, tolerance=tolerance, dtype="float64")
    responses = []
    for chosen[0] in range(sampler.padded_shape[0] + 16):
        responses.append(sampler.draw(1))
    delivered = np.transpose(responses) @ responses
    found = np.abs(delivered - truth.correlation(variogram, truth.cell_lags((20,)))).max()
    assert found == pytest.approx(sampler.error, abs=tolerance / 20)
    assert found <= tolerance


def test_the_short_cut_for_smooth_fields_gives_the_same_field(monkeypatch):
    arguments = (30, 30, 12), model("gaussian", (30, 15, 8))
    short = prepare(*arguments)
    monkeypatch.setattr(low_band, "_MOST_FREQUENCIES", 0)
    assert 0.998 < kept(short, prepare(*arguments), 10) < 1 - 1e-9


@pytest.mark.parametrize("kind", ["exponential", "gaussian"])
def test_threads_and_precision_leave_the_field_alone(kind):
    arguments = (70, 60, 30), model(kind, (20, 10, 6))
    field = prepare(*arguments, threads=1).draw(3)
    np.testing.assert_array_equal(prepare(*arguments, threads=3).draw(3), field)
    np.testing.assert_allclose(prepare(*arguments, dtype="float64").draw(3), field, atol=1e-3)


@pytest.mark.parametrize("shape", [(50,), (20, 20, 5)])
def test_far_beyond_the_grid_it_says_that_the_pattern_is_lost(shape):
    variogram = model("exponential", (1e8, 1e8, 1e8))
    with pytest.warns(AccuracyWarning, match="pattern is lost when ranges"):
        sampler = prepare(shape, variogram)
    np.testing.assert_array_equal(sampler.draw(1), grf.prepare({"shape": shape}, variogram).draw(1))


def test_a_lone_layer_with_a_vast_vertical_range_keeps_all_but_its_layering():
    with pytest.warns(AccuracyWarning, match="lost if layers are added"):
        pair = [prepare((40, 40, 1), model("spherical", (main, 8, 1e6))) for main in (10, 11)]
    assert kept(*pair, 5) >= 0.98


@pytest.mark.parametrize("kind", ["spherical", "exponential", "matern52"])
def test_a_narrow_variogram_says_what_a_turn_loses(kind):
    sampler, turned = (prepare((150, 150), model(kind, (36, 6), azimuth)) for azimuth in (30, 40))
    stated = float(sampler.rotation_note.split("about ")[1][:4])
    assert stated == pytest.approx(kept(sampler, turned, 8), abs=0.035)
    assert "partly lost if the azimuth changes" in sampler.summary


def test_a_variogram_without_a_sill_is_refused():
    with pytest.raises(grf.GrfError, match=r"convolution cannot.*sequential"):
        prepare((9,), {"type": "power", "main_range": 3})
