"""What a field needs from the outside world, whether that is files, memory or an RMS project."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from grf_plugin.errors import GrfError, unknown
from grf_plugin.fields.config import Distribution
from grf_plugin.fields.inputs import DataSource, PropertyRef
from grf_plugin.model.base import fold
from grf_plugin.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class GridValues:
    """A grid property, with NaN where it is undefined. `codes` names the values of a discrete one."""

    label: str
    values: Array
    codes: Mapping[int, str]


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


class Sources(Protocol):
    def take_files(self) -> dict[str, Path]:
        """The files used since the last call, by the names that they were given."""

    def grid_values(self, reference: PropertyRef) -> GridValues: ...

    def surface(self, source: Any) -> Any:
        """An xtgeo.RegularSurface."""

    def samples(self, source: DataSource, field: str) -> Iterable[Samples]: ...

    def reference(self, distribution: Distribution, field: str) -> tuple[Array, Array]:
        """The values and weights of a reference table."""


def find_code(kind: str, label: str, names: Mapping[int, str]) -> int:
    """The code that a name or a code stands for. A name wins over a code that is spelt the same."""
    for same in (str, fold):
        for code, name in names.items():
            if same(name) == same(label):
                return code
    if label.strip().removeprefix("-").isdecimal() and len(label) < 20 and int(label) in names:
        return int(label)
    known = (name if name == str(code) else f"{name} ({code})" for code, name in names.items())
    raise GrfError(unknown(kind, label, known))
