"""A field's inputs, from files or from the objects that stand in for them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from grf_plugin.data.samples import Samples, is_undefined
from grf_plugin.errors import GrfError
from grf_plugin.grids.geometry import Geometry
from grf_plugin.grids.xtgeo_adapter import is_xtgeo
from grf_plugin.grids.zones import GridValues
from grf_plugin.io.input_files import InputFiles
from grf_plugin.io.maps import read_map
from grf_plugin.io.read import read_property
from grf_plugin.io.samples import SampleReader
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.threads import blocks
from grf_plugin.reuse import Identity
from grf_plugin.settings.data import DataSource
from grf_plugin.settings.field import Distribution
from grf_plugin.settings.inputs import MapRef, PropertyRef

T = TypeVar("T")

_XTGEO_UNDEFINED_CODE = 2_000_000_000  # of a discrete property; that of a continuous one is above 1e20
_PLAINLY_DEFINED = 998  # no code for a missing value is smaller in size


class FileSources:
    """The `Sources` of a job outside RMS. Relative names start from `folder`."""

    def __init__(self, geometry: Geometry, folder: Path = Path()) -> None:
        self.geometry, self.files = geometry, InputFiles(folder, geometry)
        self._samples = SampleReader(geometry, self.files)

    def take_files(self) -> dict[str, Path]:
        """The files used since the last call, by the names that they were given."""
        return self.files.take()

    def reused(self, key: tuple[object, ...], make: Callable[[], T]) -> T:
        """`reuse.reused` for a step that reads inputs."""
        return self.files.reused(key, make)

    def grid_values(self, reference: PropertyRef) -> GridValues:
        """A grid property, from its file or its object."""
        source = reference.property
        if not isinstance(source, str):
            array = source.values if is_xtgeo(source, "GridProperty") else source
            label = f"property {getattr(source, 'name', 'array')}"
            codes = getattr(source, "codes", None) or {}
            return self.reused(("array", Identity(source)), lambda: self.checked_values(array, codes, label))
        is_store = source.lower().rstrip("/\\").endswith(".zarr")

        def read(file: Path) -> tuple[GridValues, Mapping[str, Path]]:
            path = file.parent if is_store else file
            found = read_property(path, reference.name, self.geometry, reference.date)
            return self.checked_values(found.values, found.codes, str(path)), found.files

        # A Zarr store is a folder, so its files stand for it.
        name = source.rstrip("/\\") + "/zarr.json" if is_store else source
        values, others = self.files.once(name, (reference.name, reference.date), read)
        self.files.add_beside(source, others)
        return values

    def checked_values(self, array: Any, codes: Mapping[int, str], label: str) -> GridValues:
        """An array as a property of this grid, with NaN for the usual codes of a missing value."""
        if not isinstance(array, np.ndarray) or array.dtype.kind not in "biuf":
            raise GrfError(f"{label} is not an xtgeo.GridProperty or an array of numbers")
        shape, wanted = array.shape + (1,) * (3 - array.ndim), self.geometry.dimensions
        if shape not in (wanted, (*wanted[:2], 1)):
            raise GrfError(
                f"{label} has {array.shape} cells, and the grid {wanted}. Use a property of this grid"
            )
        copy = array.astype(array.dtype if array.dtype.kind == "f" else float)
        values = np.ma.filled(copy, np.nan).reshape(shape)
        for rows in blocks(len(values), values[0].size):
            values[rows][_is_undefined_code(values[rows])] = np.nan
        names = {int(c): str(name) for c, name in codes.items() if not _is_undefined_code(np.array(float(c)))}
        return GridValues(label, np.broadcast_to(values, wanted), names)

    def surface(self, source: Any) -> Any:
        """An xtgeo.RegularSurface. `source` is a MapRef where it has a format."""
        source, told = (source.map, source.format) if isinstance(source, MapRef) else (source, None)
        if isinstance(source, str):
            return self.files.once(source, (read_map, told), lambda path: read_map(path, told))
        if not is_xtgeo(source, "RegularSurface"):
            raise GrfError(f"a map is a file's name or an xtgeo.RegularSurface, not {type(source).__name__}")
        return source

    def samples(self, source: DataSource, field: str) -> Iterator[Samples]:
        """Each well or table of one entry in a field's `data`."""
        return self._samples.samples(source, field)

    def reference(self, distribution: Distribution, field: str) -> tuple[Array, Array]:
        """The values and weights of a reference table."""
        return self._samples.reference(distribution, field)


def _is_undefined_code(values: Array) -> Array:
    found = np.asarray(np.abs(values) > _PLAINLY_DEFINED)
    wide = values[found].astype(float)
    found[found.copy()] = is_undefined(wide) | (wide == _XTGEO_UNDEFINED_CODE)
    return found
