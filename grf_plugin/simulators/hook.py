"""What a simulator plugin provides."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Protocol, runtime_checkable

import pluggy
from pydantic import BaseModel

from grf_plugin.model.base import StrictSettings, key, one_of
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array

PROJECT = "grf_plugin"
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


class Sampler(Protocol):
    """Draws unit Gaussian fields on one lattice.

    It may also have `memory` (peak bytes of a draw) and `summary` (a line for `grf check`).
    """

    @property
    def error(self) -> float:
        """The largest |correlation delivered - correlation asked for| over lags inside the lattice."""

    def draw(self, seed: int, realization: int = 0) -> Array:
        """A new array of the lattice's shape that depends on nothing but these two numbers."""


@runtime_checkable
class Streaming(Protocol):
    """What a sampler adds so that `grf run` never has to hold its whole field."""

    pieces: list[tuple[slice, ...]]  # slabs across the last axis that has more than one cell
    spare_memory: float  # bytes that the host may use beside a piece

    def begin(self, seed: int, realization: int = 0) -> Callable[[tuple[slice, ...]], Array]:
        """Start a realization. Returns the function that gives any such slab of `draw(seed, realization)`."""


class LocalAnisotropySampler(Sampler, Protocol):
    """Draws fields whose azimuth differs from node to node. `error` holds where the azimuth varies slowly.

    No variogram gives such a field's covariance, so kriging asks the sampler. Nodes are rows (i, j, k).
    """

    def correlation(self, heads: Array, tails: Array) -> Array:
        """The correlation matrix between two lists of nodes."""

    def spread(self, nodes: Array, weights: Array) -> Array:
        """Σ weight·correlation with each of `nodes`, on the whole lattice."""


@dataclass(frozen=True)
class Simulator:
    """A named simulation method. `prepare(lattice, variogram, options)` does the work that draws share.

    With `prepare_turning(lattice, variogram, azimuth, options)`, it takes `local_azimuth`. The lattice then has
    three axes, and `azimuth` holds geographic degrees in an array that broadcasts to it.
    """

    name: str
    options: type[BaseModel]
    prepare: Callable[[Lattice, Variogram, Any], Sampler]
    description: str = ""
    prepare_turning: Callable[[Lattice, Variogram, Array, Any], LocalAnisotropySampler] | None = None


class BuiltinOptions(StrictSettings):
    """Options that every built-in simulator has."""

    dtype: Annotated[Literal["float32", "float64"], one_of("dtype", ("float32", "float64"))] = key(
        "Precision of the values.", default="float32"
    )
    threads: int | None = key(
        "Threads to use; default: the CPU affinity, capped by OMP_NUM_THREADS.", default=None, ge=1, le=256
    )


@hookspec
def grf_simulators() -> Iterable[Simulator]:
    """Return the simulators that a plugin offers."""
    return ()
