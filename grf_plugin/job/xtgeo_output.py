"""A field's values as an xtgeo property or surface."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.grids.geometry import Geometry
from grf_plugin.grids.surface import Surface
from grf_plugin.io.maps import as_surface
from grf_plugin.io.property_values import CodeNames
from grf_plugin.model.base import fold
from grf_plugin.numerics.arrays import Array

if TYPE_CHECKING:
    import xtgeo


def as_xtgeo(
    geometry: Geometry, name: str, values: Array, into: Any = None, codes: CodeNames | None = None
) -> Any:
    """A surface if the grid is one and there is no property to fill; else a property."""
    if into is not None or not isinstance(geometry, Surface):
        return as_property(name, values, into, codes)
    surface = as_surface(geometry, values)
    surface.name = name
    return surface


def as_property(
    name: str, values: Array, into: xtgeo.GridProperty | None = None, codes: CodeNames | None = None
) -> xtgeo.GridProperty:
    """NaN is masked in a new property, and leaves the cell as it was in `into`. With `codes` it is discrete."""
    import xtgeo

    missing = np.isnan(values)
    if into is None:
        ni, nj, nk = values.shape
        into = xtgeo.GridProperty(ncol=ni, nrow=nj, nlay=nk, name=name, discrete=bool(codes))
        dtype = np.int32 if codes else values.dtype
        into.values = np.ma.MaskedArray(np.where(missing, 0, values).astype(dtype), missing)
    else:
        old = into.values
        codes = codes and _joined(name, codes, into.codes, old[missing].compressed())
        merged = np.where(missing, np.ma.getdata(old), values).astype(np.int32 if codes else old.dtype)
        into.values = np.ma.MaskedArray(merged, missing & np.ma.getmaskarray(old))
    if codes:
        into.codes = dict(codes)
        if (
            max(*codes, into.values.filled(0).max()) > np.iinfo(into.roxar_dtype).max
        ):  # xtgeo's default for RMS is one byte
            into.roxar_dtype = np.uint16
    return into


def _joined(name: str, codes: CodeNames, old: CodeNames, kept: Array) -> CodeNames:
    """The names of both. The cells that are `kept` must not become another facies."""
    for code in np.unique(kept).tolist():
        before = str(old.get(code) or code)
        if code in codes and before != str(code) and fold(before) != fold(codes[code]):
            raise GrfError(
                f"{name}: code {code} is {codes[code]} in the field, but {before} in cells that the property "
                "keeps. Give the field the property's codes, with `codes`"
            )
    return dict(sorted({**old, **codes}.items()))
