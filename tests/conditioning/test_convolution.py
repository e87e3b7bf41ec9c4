"""Both ways of spreading kriging weights give the sum that defines it."""

import numpy as np
import pytest

import grf_plugin as grf
from grf_plugin.conditioning.convolution import Convolver
from grf_plugin.model.lattice import Lattice


@pytest.mark.parametrize("by_sums", [True, False])
@pytest.mark.parametrize("shape", [(30, 25, 12), (30, 25, 1), (30, 1, 12), (1, 1, 40)])
@pytest.mark.parametrize("is_piece", [True, False])
def test_spreading_gives_the_weighted_sum(monkeypatch, by_sums, shape, is_piece):
    monkeypatch.setattr(Convolver, "_sums_are_cheaper", lambda *_: by_sums)
    variogram = grf.Variogram(
        type="spherical", main_range=9, perp_range=5, vertical_range=3, azimuth=40, dip=25
    )
    covariance = variogram.on(Lattice(shape=shape, steps=np.eye(3).tolist()))
    random = np.random.default_rng(1)
    cells, weights = random.integers(0, shape, (60, 3)), random.standard_normal(60)
    cells[:, :2] = np.tile(cells[:10, :2], (6, 1))
    window = tuple(slice(count // 3 * is_piece, count - count // 4 * is_piece) for count in shape)
    lags = (axis[..., None] - own for axis, own in zip(np.mgrid[window], cells.T, strict=True))
    wanted = 1 + covariance.correlation(*lags) @ weights
    values = np.ones(wanted.shape, np.float32)
    Convolver(covariance, cells, 8.0, 1).add(weights, values, window, 1e9)
    np.testing.assert_allclose(values, wanted, atol=2e-5)
