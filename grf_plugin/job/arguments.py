"""The types that the public functions take. xtgeo is named only for type checkers, as it is slow to import."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict

from grf_plugin.fields.data_settings import DataSource
from grf_plugin.fields.settings import FieldConfig
from grf_plugin.grids.box import Box
from grf_plugin.numerics.arrays import Array

if TYPE_CHECKING:
    import xtgeo

FileName: TypeAlias = str | os.PathLike[str]
FieldLike: TypeAlias = FieldConfig | Mapping[str, Any]
DataLike: TypeAlias = DataSource | Mapping[str, Any]
GridLike: TypeAlias = "xtgeo.Grid | Box | Mapping[str, Any] | FileName"
PropertyLike: TypeAlias = "xtgeo.GridProperty | Array | Mapping[str, Any] | FileName"


class Changes(TypedDict, total=False):
    """The arguments of `grf.run` that say which run is meant."""

    realizations: int | str | Iterable[int] | None
    seed: int | None
    grid: GridLike | None
    output: FileName | None
    set: Mapping[str, Any] | None
