"""What a field needs from the outside world, whether that is files, memory or an RMS project."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, Self

from grf_plugin.errors import GrfError, about
from grf_plugin.grids.geometry import Geometry
from grf_plugin.grids.zones import GridValues, Zone, zones_of
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.data import DataSource
from grf_plugin.settings.field import Distribution
from grf_plugin.settings.inputs import PropertyRef

# The names in a column of text get codes from here up, so that none is taken for a log's own code.
FIRST_TEXT_CODE = 10_000


class UnknownColumnError(GrfError):
    """A table lacks a column that is asked for."""


class Origin(str):
    """The label of a well or table. `well` is the well's own name, if it has one."""

    well: str | None

    def __new__(cls, label: str, well: str | None = None) -> Self:
        origin = super().__new__(cls, label)
        origin.well = well
        return origin


@dataclass(frozen=True, eq=False)
class Samples:
    """One well or table. Rows of `points` are (x, y, z), and of `cells` (i, j, k) from 0; one may be absent."""

    label: Origin
    values: Array | None  # None for a well that lacks the log
    points: Array | None = None
    cells: Array | None = None
    weights: Array | None = None
    has_depth: bool = True  # if not, the grid has one layer, and z is 0
    logs: tuple[str, ...] = ()  # of a well
    codes: Mapping[int, str] | None = None  # if the values are discrete, the names of those that have one
    facies: Array | None = None  # the codes beside the values, for a field within realized facies
    remarks: tuple[str, ...] = ()  # for the note: the columns that were chosen, and what was skipped


class Sources(Protocol):
    """Reads the inputs that settings point at."""

    def take_files(self) -> dict[str, Path]:
        """The files used since the last call, by the names that they were given."""

    def grid_values(self, reference: PropertyRef) -> GridValues:
        """A grid property."""

    def surface(self, source: Any) -> Any:
        """An xtgeo.RegularSurface."""

    def samples(self, source: DataSource, field: str) -> Iterable[Samples]:
        """Each well or table of one entry in a field's `data`."""

    def reference(self, distribution: Distribution, field: str) -> tuple[Array, Array]:
        """The values and weights of a reference table."""


def read_zones(geometry: Geometry, sources: Sources, zonation: PropertyRef | None) -> list[Zone]:
    """The zones of a job."""
    with about("zonation"):
        return zones_of(geometry, sources.grid_values(zonation) if zonation else None)
