"""Tables C.1 and D.1 of Kvernelv, Barker and Abrahamsen (2018), recomputed."""

import numpy as np

import grf_plugin as grf
from benchmarks.common import table

TABLE_C1 = {
    "spherical": 0.52,
    "exponential": 0.43,
    "general_exponential": 0.31,
    "gaussian": 0.15,
    "matern32": 0.25,
    "matern52": 0.21,
    "matern72": 0.19,
}


def range_factor(kind):
    """The largest range, as a share of a periodic 64 x 64 grid, that clipping changes by under 1e-12."""
    lags = np.fft.fftfreq(64, 1 / 64)
    for percent in range(1, 100):
        model = grf.Variogram(type=kind, main_range=0.64 * percent).on(grf.Lattice(shape=(64, 64)))
        wanted = model.correlation(lags[:, None], lags)
        clipped = np.fft.ifft2(np.maximum(np.fft.fft2(wanted).real, 0)).real
        if np.sqrt(np.mean((wanted - clipped) ** 2)) > 1e-12:
            return (percent - 1) / 100


def main():
    row = table("type", "Table C.1", "recomputed")
    for kind, factor in TABLE_C1.items():
        row(kind, factor, range_factor(kind))
    sampler = grf.prepare({"shape": (100, 100)}, {"type": "exponential", "main_range": 100}, {"padding": 300})
    lags = np.array([1, 2, 5, 10, 20, 50, 99])
    lines = np.array([sampler.draw(1, realization)[:, 0] for realization in range(5000)])
    found = np.mean((lines[:, lags] - lines[:, :1]) ** 2, axis=0) / 2
    row = table("lag", "model", "5,000 realizations (Table D.1)", "difference in standard errors")
    for lag, value, wanted in zip(lags, found.tolist(), 1 - np.exp(-0.03 * lags), strict=True):
        row(lag, wanted, value, f"{(value / wanted - 1) / np.sqrt(2 / 5000):.1f}")
