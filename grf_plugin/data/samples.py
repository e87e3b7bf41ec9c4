"""What a field needs from the outside world, whether that is files, memory or an RMS project."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np

from grf_plugin.errors import GrfError, about
from grf_plugin.grids.geometry import Geometry
from grf_plugin.grids.zones import GridValues, Zone, zones_of
from grf_plugin.model.base import fold
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.data import DataSource
from grf_plugin.settings.field import Distribution
from grf_plugin.settings.inputs import PropertyRef

T = TypeVar("T")
# The names in a column of text get codes from here up, so that none is taken for a log's own code.
FIRST_TEXT_CODE = 10_000
_MISSING = (-999.0, -999.25, -999.9, -999.99, -9999.0, -9999.25, -99999.0, -999999.0, 9999900.0)


def is_undefined(values: Array) -> Array:
    """True for NaN, for huge values, and for -999 and the other usual codes of a missing one."""
    return np.asarray(
        ~(np.abs(values) < 1e20)
        | np.isin(values.clip(-1e20, 1e20).astype(np.float32), np.array(_MISSING, np.float32))
    )


class UnknownColumnError(GrfError):
    """A table lacks a column that is asked for."""


class Origin(str):
    """The label of a well or table. `well` is the well's own name, if it has one, and `file` where it is from."""

    well: str | None
    file: str

    def __new__(cls, label: str, well: str | None = None, file: str = "the table") -> Self:
        origin = super().__new__(cls, label)
        origin.well, origin.file = well, file
        return origin


@dataclass(frozen=True, eq=False)
class Samples:
    """One well or table. It has `points`, `cells` or both.

    Attributes:
        values: None for a well that lacks the log.
        points: Rows (east, north, depth), in the grid's unit.
        cells: Rows (i, j, k), from 0.
        has_depth: If not, the grid has one layer, and z is 0.
        md: Each sample's place along its well: the measured depth if `has_md`, else the length from the first.
        lengths: Of an interval log, the length of well that each sample stands for.
        rows: Of an interval log, the row of its file that each sample comes from.
        logs: The names of a well's logs or a table's columns, each with the names of its codes.
        codes: If the values are discrete, the names of those that have one.
        facies: The codes of the facies beside the values, with NaN where the log has none.
        zones: Likewise, the zones that a zone log gives.
        remarks: For the note: the columns that were chosen, and what was skipped.
    """

    label: Origin
    values: Array | None
    points: Array | None = None
    cells: Array | None = None
    weights: Array | None = None
    has_depth: bool = True
    md: Array | None = None
    has_md: bool = False
    lengths: Array | None = None
    rows: Array | None = None
    logs: Mapping[str, Mapping[int, str]] = field(default_factory=dict)
    codes: Mapping[int, str] | None = None
    facies: Array | None = None
    zones: Array | None = None
    remarks: tuple[str, ...] = ()


class ByWell(Generic[T]):
    """Things by the name of their well. Failing the same spelling, 55/33-A-1 finds 55_33 A1, and A-1 finds A-01."""

    def __init__(self, items: Iterable[tuple[str | None, T]]) -> None:
        self._items: dict[object, list[T]] = {}
        self.names: dict[str, None] = {}
        for name, item in items:
            if name:
                self.names[name] = None
                for spelling in _spellings(name):
                    self._items.setdefault(spelling, []).append(item)

    def __getitem__(self, name: str | None) -> list[T]:
        return next((self._items[own] for own in _spellings(name or "") if own in self._items), [])


def _spellings(name: str) -> tuple[object, object]:
    parts = re.findall(r"\d+|[^\W\d_]+", fold(name))
    return fold(name), tuple(part.lstrip("0") for part in parts)


class Sources(Protocol):
    """Reads the inputs that settings point at."""

    def take_files(self) -> dict[str, Path]:
        """The files used since the last call, by the names that they were given."""

    def reused(self, key: tuple[object, ...], make: Callable[[], T]) -> T:
        """`reuse.reused` for a step that reads inputs."""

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
        values = sources.grid_values(zonation) if zonation else None
        return sources.reused(("zones", values), lambda: zones_of(geometry, values))
