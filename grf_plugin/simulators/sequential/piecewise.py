"""The `piecewise` simulator: a coarse grid first, then one piece at a time (Ortiz and Deutsch)."""

from __future__ import annotations

import re
from typing import Annotated, Any

from pydantic import BeforeValidator

from grf_plugin.model.base import key
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram
from grf_plugin.simulators.hook import Sampler, Simulator, hookimpl
from grf_plugin.simulators.sequential import SequentialOptions


def _bytes(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    match = re.fullmatch(r"\s*([0-9.]+(?:e\+?[0-9]+)?)\s*(?:([kmgt])(i)?)?b?\s*", given.lower())
    if not match:
        raise ValueError(f"write a size as 500MB or 2GB (got {given[:40]})")
    return float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " ")


class PiecewiseOptions(SequentialOptions):
    """The options of the `piecewise` simulator."""

    pieces: int | None = key("Pieces along the last axis; default: from max_memory.", default=None, ge=1)
    ratio: float | None = key(
        "Cells for each node of the coarse grid, along one axis; rounded to a power of two.",
        default=None,
        ge=1,
    )
    overlap: int | None = key(
        "Layers drawn beyond each side of a piece; default: enough to leave no seam.",
        "layers",
        default=None,
        ge=0,
    )
    max_memory: Annotated[
        float | None, BeforeValidator(_bytes, json_schema_input_type=float | str | None)
    ] = key(
        "Memory to stay within, such as 500MB; default 250MB or 250 layers, whichever is more.",
        "bytes",
        default=None,
        gt=0,
    )


def _prepare(lattice: Lattice, variogram: Variogram, options: PiecewiseOptions) -> Sampler:
    from grf_plugin.simulators.sequential.pieces import PiecewiseSampler

    return PiecewiseSampler(lattice, variogram, options)


@hookimpl
def grf_simulators() -> list[Simulator]:
    """The plugin hook that offers the `piecewise` simulator."""
    summary = "The sequential field, made piece by piece, for grids beyond memory"
    return [Simulator("piecewise", PiecewiseOptions, _prepare, summary)]
