"""The `convolution` simulator: white noise tied to cell indices, filtered by FFT."""

from __future__ import annotations

from grf_plugin.model.base import key
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array
from grf_plugin.simulators.hook import BuiltinOptions, LocalAnisotropySampler, Sampler, Simulator, hookimpl


class ConvolutionOptions(BuiltinOptions):
    """The options of the `convolution` simulator."""

    tolerance: float = key(
        "Largest error in correlation, over all lags inside the grid.", default=0.01, ge=1e-6, le=0.5
    )


def _prepare(lattice: Lattice, variogram: Variogram, options: ConvolutionOptions) -> Sampler:
    from grf_plugin.simulators.fft.convolver import prepare_convolution

    return prepare_convolution(lattice, variogram, options)


def _prepare_local_azimuth(
    lattice: Lattice, variogram: Variogram, azimuth: Array, options: ConvolutionOptions
) -> LocalAnisotropySampler:
    from grf_plugin.simulators.fft.local_azimuth import LocalAzimuthConvolution

    return LocalAzimuthConvolution(lattice, variogram, azimuth, options)


@hookimpl
def grf_simulators() -> list[Simulator]:
    """The plugin hook that offers the `convolution` simulator."""
    summary = "As fft, but a seed keeps its pattern when ranges, angles or layers change"
    return [Simulator("convolution", ConvolutionOptions, _prepare, summary, _prepare_local_azimuth)]
