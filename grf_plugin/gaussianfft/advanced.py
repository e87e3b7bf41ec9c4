"""`simulate` with padding and smoothing set by hand."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

import numpy as np

from grf_plugin.findings import Finding, collected, emit
from grf_plugin.gaussianfft._arguments import Variogram, used_axes
from grf_plugin.gaussianfft._original import OriginalFilter
from grf_plugin.gaussianfft._seed import next_draw, original_stream, streams_are_original
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import with_azimuth
from grf_plugin.numerics.arrays import Array
from grf_plugin.simulators.registry import prepare

__all__ = ["simulate"]

_MOST_SAMPLERS, _MOST_BYTES = 8, 2e9
_samplers: OrderedDict[Hashable, tuple[Any, list[Finding]]] = OrderedDict()
_lock = threading.Lock()
_SetUp = TypeVar("_SetUp")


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
    """One field as a flat float64 array in Fortran order, with padding and smoothing set for each axis.

    A negative padding is chosen automatically. A smoothing factor of 1 or more is no smoothing.
    """
    grid = tuple(used_axes(nx, dx, ny, dy, nz, dz))
    if streams_are_original():
        arguments = (variogram, grid, (padx, pady, padz), (sx, sy, sz))
        original = _cached(arguments, lambda: OriginalFilter(*arguments))
        with original_stream(len(grid)) as stream:
            return original.field(stream.normals)

    counts, spacings = zip(*grid, strict=True)
    if variogram.has_zero_sill:
        next_draw()  # so that later fields do not depend on this one's range
        return np.zeros(counts).reshape(-1)
    # With the axes reversed, the engine's C order is the Fortran order that is asked for.
    axes = range(len(counts))[::-1]
    steps = tuple((np.eye(3)[axis] * spacings[axis]).tolist() for axis in axes)
    lattice = Lattice(shape=counts[::-1], steps=steps)
    model = with_azimuth(variogram.model, 90 - (variogram.model.azimuth or 0))
    padding = tuple(None if (pad := (padx, pady, padz)[axis]) < 0 else pad for axis in axes)
    smoothing = tuple(min((sx, sy, sz)[axis] or 1e-300, 1) for axis in axes)
    simulator = {"name": "fft", "padding": padding, "smoothing": smoothing}
    sampler = _cached((lattice, model, *simulator.values()), lambda: prepare(lattice, model, simulator))
    return sampler.draw(*next_draw()).reshape(-1).astype(float)


def _cached(key: Hashable, set_up: Callable[[], _SetUp]) -> _SetUp:
    """The result of `set_up`. The latest are kept, so that a loop of calls pays for one."""
    with _lock:
        if key not in _samplers:
            with collected() as findings:
                _samplers[key] = set_up(), findings
        _samplers.move_to_end(key)
        sampler, findings = _samplers[key]
        while len(_samplers) > 1 and (len(_samplers) > _MOST_SAMPLERS or _cached_bytes() > _MOST_BYTES):
            _samplers.popitem(last=False)
    emit(*findings)
    return cast(_SetUp, sampler)


def _cached_bytes() -> int:
    return sum(getattr(sampler, "memory", 0) for sampler, _ in _samplers.values())
