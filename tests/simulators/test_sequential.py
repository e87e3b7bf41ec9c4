import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import grf_plugin as grf
from grf_plugin.simulators.sequential import kernel
from grf_plugin.simulators.sequential.implied import covariance_columns
from tests import truth
from tests.conftest import ROOT
from tests.simulators.test_fft import NESTED, OBLIQUE


def prepare(shape, variogram, **options):
    return grf.prepare({"shape": shape}, variogram, {"name": "sequential", **options})


def implied(sampler, cells):
    """The exact covariance between `cells` (rows of indices) and every cell, as [cell, *shape]."""
    (ladder,) = sampler.ladders
    order = [axis for axis in sampler._order if axis is not None]
    inner = [count for count, axis in zip(ladder.shapes[0], sampler._order, strict=True) if axis is not None]
    loads = np.zeros((*inner, len(cells)))
    loads[*cells.T[order], np.arange(len(cells))] = 1
    columns = covariance_columns(ladder, 0, loads.reshape(-1, len(cells))).reshape(loads.shape)
    return columns.transpose(-1, *np.argsort(order))[:, *map(slice, sampler.shape)]


def largest_error(sampler, variogram, probes=60):
    last = np.array(sampler.shape) - 1
    cells = np.vstack(
        [0 * last, last, np.random.default_rng(0).integers(0, sampler.shape, (probes, len(last)))]
    )
    vectors = np.moveaxis(np.indices(sampler.shape), 0, -1) - cells.reshape(len(cells), *[1] * len(last), -1)
    return np.abs(implied(sampler, cells) - truth.correlation(variogram, vectors)).max()


def test_exponential_and_linear_are_exact_in_one_dimension():
    variogram = {"type": "exponential", "main_range": 70}
    assert largest_error(prepare([1500], variogram), variogram) < 1e-10
    covariance = implied(prepare([1200], {"type": "power", "main_range": 50}), np.arange(1200)[:, None])
    gamma = (np.diag(covariance) + np.diag(covariance)[:, None]) / 2 - covariance
    np.testing.assert_allclose(gamma, np.abs(truth.cell_lags([1200])[..., 0]) / 50, atol=1e-9)


@pytest.mark.parametrize("kind", truth.DECAYING)
@pytest.mark.parametrize(
    ("shape", "geometry"),
    [
        ((70, 52), {"main_range": 9}),
        ((70, 52), {"main_range": 40, "perp_range": 12, "azimuth": 30}),
        ((34, 24, 14), {"main_range": 40, "perp_range": 20, "vertical_range": 5, "azimuth": 60}),
        ((18, 16, 14), {"main_range": 8}),
    ],
)
@pytest.mark.slow
def test_implied_covariance_meets_the_stated_bounds(kind, shape, geometry):
    variogram = {"type": kind, **geometry}
    sampler = prepare(shape, variogram)
    found = largest_error(sampler, variogram)
    assert found <= {2: (0.04, 0.01), 3: (0.06, 0.03)}[len(shape)][kind == "exponential"]
    assert 0.6 * found < sampler.error < 1.6 * found


def test_more_neighbours_help_and_the_default_beats_the_papers():
    variogram = {"type": "spherical", "main_range": 20}
    paper, few, default = (
        largest_error(prepare((65, 65), variogram, **options), variogram)
        for options in ({"neighbourhood": "paper"}, {"neighbours": 12}, {})
    )
    assert default < paper < 0.05
    assert default < few / 2


@pytest.mark.parametrize("shape", [(700,), (45, 38), (40, 9, 6), (5, 34, 7), (50, 44, 2)])
@pytest.mark.slow
def test_drawn_fields_have_the_covariance_that_the_weights_imply(shape):
    sampler, count = prepare(shape, {"type": "exponential", **OBLIQUE}, neighbours=6, threads=1), 3000
    fields = truth.ensemble(sampler, count)
    cells = np.array([np.array(shape) - 1, np.array(shape) // 2])
    wanted = implied(sampler, cells)
    found = np.tensordot(fields[:, *cells.T], fields, (0, 0)) / count
    assert (np.abs(found - wanted) < 5 * np.sqrt((1 + wanted**2) / count)).all()


@pytest.mark.parametrize(
    "variogram",
    [
        {"type": "exponential", "main_range": 3 / 0.2},
        {"type": "exponential", "main_range": 3 / 0.02},
        {"type": "spherical", "main_range": 20},
        {"type": "gaussian", "main_range": (3 / 0.005) ** 0.5},
        *({"type": "power", "main_range": 1, "hurst": hurst} for hurst in (0.2, 0.5, 0.8)),
    ],
    ids=str,
)
@pytest.mark.slow
def test_the_papers_seven_cases_reproduce_the_variogram_within_four_percent(variogram):
    """Exactly, from the weights: the variogram averaged over pairs of cells along lines through the lattice."""
    sampler, steps = prepare((129, 129), variogram), np.arange(129)
    for i, j in [(steps, 0 * steps + 37), (0 * steps + 64, steps), (steps, steps), (steps, 128 - steps)]:
        covariance = implied(sampler, np.column_stack([i, j]))[:, i, j]
        gamma = (np.diag(covariance) + np.diag(covariance)[:, None]) / 2 - covariance
        vectors = np.column_stack([i - i[0], j - j[0]])[1:101]
        d = truth.distance(variogram, vectors)
        wanted = (
            d ** (2 * variogram["hurst"])
            if "hurst" in variogram
            else 1 - truth.correlation(variogram, vectors)
        )
        np.testing.assert_allclose([np.diag(gamma, lag).mean() for lag in range(1, 101)], wanted, rtol=0.04)
    assert sampler.error < 0.06


@pytest.mark.parametrize(
    ("shape", "variogram"),
    [
        ((300, 260), {"type": "gaussian", "main_range": 5000}),
        ((300, 260), {"type": "gaussian", "main_range": 120, "perp_range": 60, "azimuth": 30}),
        ((60, 50, 30), {"type": "gaussian", "main_range": 900, "vertical_range": 200}),
        ((60, 50, 30), NESTED),
        ((200, 150, 3), {"type": "exponential", **OBLIQUE, "dip": 0, "rake": 0, "vertical_range": 500}),
    ],
)
@pytest.mark.slow
def test_large_ensembles_have_the_variogram_also_for_long_gaussian_ranges(shape, variogram):
    fields = truth.ensemble(prepare(shape, variogram), 150)
    for lag in [(1, 0, 0), (0, 1, 0), (0, 0, 1), (3, 3, 2), (3, -3, 2), (20, 0, 0)]:
        if any(lag := lag[: len(shape)]):
            wanted = 1 - truth.correlation(variogram, np.array(lag))
            truth.assert_semivariance(fields, lag, wanted, 0.04 * wanted)


def test_a_fractal_field_is_anchored_near_a_mean_of_zero():
    fields = truth.ensemble(prepare((100, 80), {"type": "power", "main_range": 10, "hurst": 0.7}), 40)
    assert np.sqrt(np.mean(fields.mean(axis=(1, 2)) ** 2)) < 0.15 * fields.std()


@pytest.mark.parametrize("shape", [(1,), (2,), (1, 1, 400), (2, 2, 200), (301, 2), (3, 1, 333)])
def test_odd_shapes_work(shape):
    field = prepare(shape, {"type": "matern32", "main_range": 4}).draw(1)
    assert field.shape == shape
    assert 0 < np.abs(field).max() < 5


def test_field_is_the_same_for_any_threads_and_precision():
    def draw(**options):
        return prepare((120, 90, 40), {"type": "exponential", "nugget": 0.1, **OBLIQUE}, **options).draw(7, 3)

    np.testing.assert_array_equal(draw(threads=1), draw(threads=3))
    np.testing.assert_allclose(draw(dtype="float64"), draw(), atol=2e-5)


def test_kernel_noise_is_standard_normal_and_independent():
    noise = np.empty((2, 2_000_000), np.float32)
    for seed, out in enumerate(noise):
        kernel.fill_normal(seed, 0, out)
    series = np.vstack([noise.reshape(4, -1), np.roll(noise[0, :1_000_000], 1)]).astype(float)
    assert min(stats.kstest(values, "norm").pvalue for values in series) > 1e-3
    assert np.mean(series**4) == pytest.approx(3, abs=4.5 * np.sqrt(96 / 4e6))
    for power in (1, 2):
        np.testing.assert_allclose(np.corrcoef(series**power), np.eye(5), atol=4.5e-3)


@pytest.mark.parametrize("writable", [True, False])
@pytest.mark.slow
def test_processes_that_start_at_once_agree_with_or_without_a_cache_folder(tmp_path, writable):
    shutil.copytree(ROOT / "grf_plugin", "grf_plugin", ignore=shutil.ignore_patterns("__pycache__"))
    blocker = tmp_path / "grf_plugin/simulators/sequential/__pycache__"
    blocker.touch()  # a file in the folder's place stops root too, which permissions would not
    home = str(tmp_path / "home" if writable else blocker)
    environment = os.environ | {"HOME": home, "XDG_CACHE_HOME": home}
    code = """
import grf_plugin as grf
print(grf.prepare({"shape": [40, 30]}, {"type": "exponential", "main_range": 9}, "sequential").draw(1)[7, 7])"""
    with ThreadPoolExecutor(3) as pool:
        results = list(
            pool.map(lambda _: truth.python("-c", code, env=environment), range(3 if writable else 1))
        )
    results += [truth.python("-c", code, env=environment)] if writable else []
    wanted = prepare((40, 30), {"type": "exponential", "main_range": 9}).draw(1)[7, 7]
    assert [np.float32(result.stdout) for result in results] == [wanted] * len(results)
    assert any(tmp_path.rglob("*.nbi")) == writable
