"""The `sequential` simulator: screening sequential simulation (Omre, Sølna and Tjelmeland, 1993)."""

from __future__ import annotations

from typing import Annotated, Literal

from grf_plugin.model.base import key, one_of
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram
from grf_plugin.simulators.hook import BuiltinOptions, Sampler, Simulator, hookimpl


class SequentialOptions(BuiltinOptions):
    """The options of the `sequential` simulator."""

    neighbours: int | None = key(
        "Known nodes that each new node is kriged from; more is slower and more accurate. "
        "Default 16, 48 and 96 in 1, 2 and 3 dimensions; about twice that for spherical and smooth types.",
        "nodes",
        default=None,
        ge=2,
        le=400,
    )
    neighbourhood: Annotated[Literal["nearest", "paper"], one_of("neighbourhood", ("nearest", "paper"))] = (
        key(
            "nearest: in the variogram's own metric. paper: two nodes along each axis and diagonal.",
            default="nearest",
        )
    )


def _prepare(lattice: Lattice, variogram: Variogram, options: SequentialOptions) -> Sampler:
    from grf_plugin.simulators.sequential.sampler import SequentialSampler

    return SequentialSampler(lattice, variogram, options)


@hookimpl
def grf_simulators() -> list[Simulator]:
    """The plugin hook that offers the `sequential` simulator."""
    summary = "Kriging from coarse to fine; time independent of the range; also fractal fields"
    return [Simulator("sequential", SequentialOptions, _prepare, summary)]
