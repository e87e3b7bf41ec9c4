"""A field's inputs, from files or from the objects that stand in for them."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.fields.data_settings import DataSource
from grf_plugin.fields.inputs import PropertyRef
from grf_plugin.fields.settings import Distribution
from grf_plugin.fields.sources import Samples
from grf_plugin.grids.geometry import Geometry
from grf_plugin.grids.objects import is_xtgeo
from grf_plugin.grids.properties import GridValues
from grf_plugin.io.input_files import InputFiles
from grf_plugin.io.read import read_property, xtgeo_reading
from grf_plugin.io.samples import SampleReader
from grf_plugin.numerics.arrays import Array


class FileSources:
    def __init__(self, geometry: Geometry, folder: Path = Path()) -> None:
        self.geometry, self.files = geometry, InputFiles(folder)
        self._samples = SampleReader(geometry, self.files)

    def take_files(self) -> dict[str, Path]:
        return self.files.take()

    def grid_values(self, reference: PropertyRef) -> GridValues:
        source, name = reference.property, reference.name
        if isinstance(source, str):
            return self.files.once(
                source, name, lambda p: self._values(read_property(p, name, self.geometry), str(p))
            )
        return self._values(source, f"property {getattr(source, 'name', 'array')}")

    def _values(self, source: Any, label: str) -> GridValues:
        array = source.values if is_xtgeo(source, "GridProperty") else source
        if not isinstance(array, np.ndarray) or array.dtype.kind not in "biuf":
            raise GrfError(f"{label} is not an xtgeo.GridProperty or an array of numbers")
        values = np.ma.filled(array.astype(array.dtype if array.dtype.kind == "f" else float), np.nan)
        values, wanted = values.reshape(values.shape + (1,) * (3 - values.ndim)), self.geometry.dimensions
        if values.shape not in (wanted, (*wanted[:2], 1)):
            raise GrfError(
                f"{label} has {array.shape} cells, and the grid {wanted}. Use a property of this grid"
            )
        codes = getattr(source, "codes", None) or {}
        return GridValues(
            label, np.broadcast_to(values, wanted), {int(c): str(name) for c, name in codes.items()}
        )

    def surface(self, source: Any) -> Any:
        def read(path: Path) -> Any:
            with xtgeo_reading(path, "a map") as xtgeo:
                return xtgeo.surface_from_file(path)

        if not isinstance(source, str) and not is_xtgeo(source, "RegularSurface"):
            raise GrfError(f"a map is a file's name or an xtgeo.RegularSurface, not {type(source).__name__}")
        return self.files.once(source, "map", read) if isinstance(source, str) else source

    def samples(self, source: DataSource, field: str) -> Iterator[Samples]:
        return self._samples.samples(source, field)

    def reference(self, distribution: Distribution, field: str) -> tuple[Array, Array]:
        return self._samples.reference(distribution, field)
