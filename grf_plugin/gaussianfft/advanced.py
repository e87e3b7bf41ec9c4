"""`simulate` with padding and smoothing set by hand."""

from __future__ import annotations

import threading
from collections import OrderedDict

import numpy as np

from grf_plugin.gaussianfft._arguments import Variogram, used_axes
from grf_plugin.gaussianfft._seed import next_draw
from grf_plugin.model import variogram as core
from grf_plugin.model.lattice import Lattice
from grf_plugin.numerics.arrays import Array
from grf_plugin.simulators.fft import FftOptions
from grf_plugin.simulators.fft.sampler import FftSampler

__all__ = ["simulate"]

_MOST_SAMPLERS, _MOST_BYTES = 8, 2e9
_samplers: OrderedDict[tuple[Lattice, core.Variogram, FftOptions], FftSampler] = OrderedDict()
_lock = threading.Lock()


def simulate(
    variogram: Variogram,
    nx: int,
    dx: float,
    ny: int = 1,
    dy: float = -1.0,
    nz: int = 1,
    dz: float = -1.0,
    padx: int = -1,
    pady: int = -1,
    padz: int = -1,
    sx: float = 1.0,
    sy: float = 1.0,
    sz: float = 1.0,
) -> Array:
    """A negative padding is chosen automatically. A smoothing factor of 1 or more is no smoothing."""
    counts, spacings = zip(*used_axes(nx, dx, ny, dy, nz, dz), strict=True)
    # With the axes reversed, the engine's C order is the Fortran order that is asked for.
    axes = range(len(counts))[::-1]
    steps = tuple((np.eye(3)[axis] * spacings[axis]).tolist() for axis in axes)
    lattice = Lattice(shape=counts[::-1], steps=steps)
    model = variogram.model
    model = model.model_copy(
        update={"azimuth": 90 - (model.azimuth or 0), "azimuth_convention": "geographic"}
    )
    options = FftOptions(
        padding=tuple(None if (pad := (padx, pady, padz)[axis]) < 0 else pad for axis in axes),
        smoothing=tuple(min((sx, sy, sz)[axis] or 1e-300, 1) for axis in axes),
    )
    return _sampler(lattice, model, options).draw(*next_draw()).reshape(-1).astype(float)


def _sampler(*arguments: *tuple[Lattice, core.Variogram, FftOptions]) -> FftSampler:
    """Keep the latest set-ups, so that a loop of calls pays for one."""
    with _lock:
        _samplers[arguments] = sampler = _samplers.pop(arguments, None) or FftSampler(*arguments)
        while len(_samplers) > 1 and (
            len(_samplers) > _MOST_SAMPLERS or sum(kept.memory for kept in _samplers.values()) > _MOST_BYTES
        ):
            _samplers.popitem(last=False)
        return sampler
