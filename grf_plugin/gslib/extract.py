"""getsim and getslice: a realization or a slice from a large file, in the memory of one layer."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from grf_plugin.errors import GrfError
from grf_plugin.gslib.gridfile import GridFile
from grf_plugin.gslib.parameters import Parameters
from grf_plugin.io.atomic import replacing
from grf_plugin.io.numbers import write_numbers
from grf_plugin.io.write import geoeas_header
from grf_plugin.numerics.arrays import Array

ORIENTATIONS = ("xy", "xz", "yz")


@dataclass(frozen=True)
class Request:
    """What getsim or getslice is asked to extract, from which file and to which.

    Numbers count from 1, as in GSLIB. No `realization` means all, and no `orientation` every layer.
    """

    input: str | None = None
    output: str | None = None
    realization: int | None = None
    shape: Sequence[int] | None = None
    column: int = 1
    realizations: int = 1  # that the file must hold
    orientation: str | None = None
    slice: int = 1


def parse_getsim(p: Parameters) -> Request:
    """The request in a parameter file of getsim."""
    source, everything = p.name("the file with realizations"), p.integer("extract all realizations", 0, 1)
    number = p.integer("the realization", 0 if everything else 1)
    return Request(source, p.name("the output file"), None if everything else number)


def parse_getslice(p: Parameters) -> Request:
    """The request in a parameter file of getslice."""
    source, column = p.name("the file with realizations"), p.integer("the column", 1)
    count = p.integer("the number of realizations", 1)
    shape = [p.whole(number, "nx, ny and nz", 1) for number in p.numbers("nx, ny and nz", 3)]
    number = p.integer("the realization", 1)
    orientation = ORIENTATIONS[p.integer("the orientation", 1, 3) - 1]
    index = p.integer("the slice", 1)
    return Request(source, p.name("the output file"), number, shape, column, count, orientation, index)


def extract(source: Path, output: Path, request: Request) -> None:
    """Copy the requested realizations, or one slice, from `source` to a Geo-EAS file."""
    if output.exists() and output.samefile(source):
        raise GrfError(f"{output} is the input too. Give the output another name")
    grid = GridFile(source, request.shape, request.column)
    nx, ny, nz = grid.shape
    if (needed := max(request.realization or 1, request.realizations)) > grid.realizations:
        raise GrfError(
            f"{source} holds {grid.realizations} realizations, not {needed}. Ask for fewer; it may be truncated"
        )
    count, first = (1, (request.realization - 1) * nz) if request.realization else (grid.realizations, 0)
    shape, index = (nx, ny, nz), request.slice - 1
    runs: Iterable[Array] = grid.layers(first, count * nz)
    if request.orientation:
        across = 2 - ORIENTATIONS.index(request.orientation)
        if index >= shape[across]:
            raise GrfError(
                f"there is no {request.orientation} slice {request.slice}. Choose from 1 to {shape[across]}"
            )
        shape = ((ny, nz, 1), (nx, nz, 1), (nx, ny, 1))[across]
        rows = (layer.take(index, 1 - across) for layer in runs)
        runs = grid.layers(first + index, 1) if across == 2 else rows
    with replacing(output) as file:
        file.write(geoeas_header(grid.name, shape, count))
        for run in runs:
            write_numbers(file, run.ravel(), per_line=1)
