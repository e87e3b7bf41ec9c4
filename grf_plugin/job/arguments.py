"""What the public functions take, as types and as checks."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

import numpy as np

from grf_plugin.grids.box import Box
from grf_plugin.grids.xtgeo_adapter import is_xtgeo
from grf_plugin.job.config import Job
from grf_plugin.model.lattice import Lattice
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.data import DataSource
from grf_plugin.settings.facies import FaciesConfig
from grf_plugin.settings.field import FieldConfig
from grf_plugin.settings.inputs import PropertyRef
from grf_plugin.settings.latent import LatentSettings
from grf_plugin.signatures import Role, settings_role

if TYPE_CHECKING:  # xtgeo takes a second to import
    import xtgeo

FileName: TypeAlias = str | os.PathLike[str]
Unit: TypeAlias = Literal["m", "ft"]
FieldLike: TypeAlias = FieldConfig | FaciesConfig | Mapping[str, Any]
DataLike: TypeAlias = DataSource | Mapping[str, Any]
LatentLike: TypeAlias = LatentSettings | Mapping[str, Any] | bool
GridLike: TypeAlias = "xtgeo.Grid | xtgeo.RegularSurface | Box | Mapping[str, Any] | FileName"
PropertyLike: TypeAlias = "xtgeo.GridProperty | Array | Mapping[str, Any] | FileName"


class Changes(TypedDict, total=False):
    """The arguments of `grf.run` that say which run is meant."""

    realizations: int | str | Iterable[int] | None
    seed: int | None
    grid: GridLike | None
    output: FileName | None
    set: Mapping[str, Any] | None


def _is_property(given: Any) -> bool:
    return isinstance(given, str | os.PathLike | Mapping | PropertyRef | np.ndarray) or is_xtgeo(
        given, "GridProperty"
    )


def _is_fields(given: Any) -> bool:
    is_list = isinstance(given, Sequence) and not isinstance(given, str)
    return all(map(FIELD.fits, given)) if is_list else FIELD.fits(given)


def _is_values(given: Any) -> bool:
    if isinstance(given, Mapping):
        return "property" in given
    return _is_property(given) or (isinstance(given, Iterable) and not isinstance(given, Box | Lattice))


_BOX, _JOB = settings_role(Box, "shape"), settings_role(Job, "fields")
FILE = Role("a file's name", lambda given: isinstance(given, str | os.PathLike))
GRID = Role(
    "an xtgeo.Grid, a grid file or a Box, or a surface",
    lambda given: FILE.fits(given) or _BOX.fits(given) or is_xtgeo(given, "Grid", "RegularSurface"),
)
GRID_OR_LATTICE = Role(GRID.description, lambda given: GRID.fits(given) or isinstance(given, Lattice))
_CONTINUOUS = settings_role(FieldConfig, "name", "variogram")
FIELD = Role(
    _CONTINUOUS.description, lambda given: _CONTINUOUS.fits(given) or isinstance(given, FaciesConfig)
)
FIELDS = Role(f"{FIELD.description}, or a list of them", _is_fields)
PROPERTY = Role("an xtgeo.GridProperty, an array or a file's name", _is_property)
VALUES = Role(f"{PROPERTY.description}, or many of them", _is_values)
JOB = Role(f"a job file, {_JOB.description}", lambda given: FILE.fits(given) or _JOB.fits(given))
DATA = Role(
    "an entry of a field's `data`, such as {'points': table}",
    settings_role(DataSource, "points", "wells").fits,
)
UNIT = Role("'m' or 'ft'", lambda given: isinstance(given, str) and given in ("m", "ft"))
SCHEDULER = Role("a Dask address or client", lambda given: isinstance(given, str) or hasattr(given, "submit"))
