"""The `fft` simulator: white noise filtered in the Fourier domain."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field, NonNegativeInt

from grf_plugin.errors import GrfError
from grf_plugin.model.base import key
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array
from grf_plugin.simulators.hook import BuiltinOptions, LocalAnisotropySampler, Sampler, Simulator, hookimpl


class FftOptions(BuiltinOptions):
    """The options of the `fft` simulator."""

    tolerance: float = key(
        "Largest error in correlation, over all lags inside the grid.", default=0.01, ge=1e-6, le=0.5
    )
    padding: NonNegativeInt | tuple[NonNegativeInt | None, ...] | None = key(
        "Cells added to every axis, or to each; default: the least that meets the tolerance.",
        "cells",
        default=None,
    )
    smoothing: tuple[Annotated[float, Field(gt=0, le=1)], ...] | None = key(
        "For each axis, the value at one range of a Gaussian that multiplies the correlation; 1 is none.",
        default=None,
    )


def _prepare(lattice: Lattice, variogram: Variogram, options: FftOptions) -> Sampler:
    from grf_plugin.simulators.fft.sampler import FftSampler

    return FftSampler(lattice, variogram, options)


def _prepare_local_azimuth(
    lattice: Lattice, variogram: Variogram, azimuth: Array, options: FftOptions
) -> LocalAnisotropySampler:
    from grf_plugin.simulators.fft.local_azimuth import LocalAzimuthSampler

    if options.padding is not None or options.smoothing is not None:
        raise GrfError("fft takes neither padding nor smoothing with a local_azimuth. Remove them")
    return LocalAzimuthSampler(lattice, variogram, azimuth, options)


@hookimpl
def grf_simulators() -> list[Simulator]:
    """The plugin hook that offers the `fft` simulator."""
    summary = "Fourier filtering of white noise, to a set tolerance"
    return [Simulator("fft", FftOptions, _prepare, summary, _prepare_local_azimuth)]
