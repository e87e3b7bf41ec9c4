"""What a field needs from the outside world, whether that is files, memory or an RMS project."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from grf_plugin.grids.properties import GridValues
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.data import DataSource
from grf_plugin.settings.field import Distribution
from grf_plugin.settings.inputs import PropertyRef

# The names in a column of text get codes from here up, so that none is taken for a log's own code.
FIRST_TEXT_CODE = 10_000


@dataclass(frozen=True, eq=False)
class Samples:
    """One well or table. Rows of `points` are (x, y, z), and of `cells` (i, j, k) from 0; one may be absent."""

    label: str
    values: Array | None  # None for a well that lacks the log
    points: Array | None = None
    cells: Array | None = None
    weights: Array | None = None
    has_depth: bool = True  # if not, the grid has one layer, and z is 0
    logs: tuple[str, ...] = ()  # of a well
    codes: Mapping[int, str] | None = None  # if the values are discrete, the names of those that have one
    facies: Array | None = (
        None  # the codes that it shows beside the values, for a field within realized facies
    )
    remarks: tuple[str, ...] = ()  # for the note: the columns that were chosen, and what was skipped


class Sources(Protocol):
    def take_files(self) -> dict[str, Path]:
        """The files used since the last call, by the names that they were given."""

    def grid_values(self, reference: PropertyRef) -> GridValues: ...

    def surface(self, source: Any) -> Any:
        """An xtgeo.RegularSurface."""

    def samples(self, source: DataSource, field: str) -> Iterable[Samples]: ...

    def reference(self, distribution: Distribution, field: str) -> tuple[Array, Array]:
        """The values and weights of a reference table."""
