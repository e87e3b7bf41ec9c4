"""The short cuts of a set-up, against plain NumPy and SciPy."""

import itertools

import numpy as np
import pytest

import grf_plugin as grf
from grf_plugin.numerics.memory import work_array
from grf_plugin.numerics.spectra import even_spectrum, half_shape


@pytest.mark.parametrize("size", [(1, 1, 8), (2, 3, 5), (7, 12, 6), (8, 1, 9), (12, 15, 10)])
def test_an_even_spectrum_is_that_of_the_wrapped_function(size):
    def function(i, j, k):
        return np.exp(-np.sqrt((i + 0.5 * j) ** 2 + (j - 0.3 * k) ** 2 + k**2) / 3)

    support = [range(-5, 6), range(-3, 4), range(-4, 5)]
    wrapped = np.zeros(size)
    for lag in itertools.product(*support):
        wrapped[tuple(np.mod(lag, size))] += function(*lag)
    found = np.full(half_shape(size), np.nan)

    def store(columns, values):
        found.reshape(size[0], -1)[:, columns] = values

    even_spectrum(function, support, size, store, 1)
    np.testing.assert_allclose(found, np.fft.rfftn(wrapped).real, atol=1e-11)


@pytest.mark.parametrize(
    ("azimuth", "dip", "even"),
    [
        (0, 0, [True] * 3),
        (30, 0, [False, False, True]),
        (0, 1e-6, [True, False, False]),
        (30, 5, [False] * 3),
    ],
)
def test_axes_are_even_unless_the_ranges_lie_skew_to_them(azimuth, dip, even):
    ranges = {"main_range": 9, "perp_range": 5, "vertical_range": 2}
    variogram = grf.Variogram(type="spherical", azimuth=azimuth, dip=dip, **ranges)
    covariance = variogram.on(grf.Lattice(shape=(9, 9, 9)))
    assert [covariance.is_even_along(axis) for axis in range(3)] == even


def test_work_space_is_reused_but_never_shared():
    with work_array((100,), float) as outer, work_array((100,), float) as inner:
        assert not np.shares_memory(outer, inner)
    with work_array((5, 5), np.complex64) as later:
        assert np.shares_memory(later, outer)
