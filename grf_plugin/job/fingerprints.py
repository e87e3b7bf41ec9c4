"""Hashes of the objects that stand in for files, by all of their content and by nothing else."""

from __future__ import annotations

import hashlib
import pickle
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from grf_plugin.grids.xtgeo_adapter import is_xtgeo, stored_arrays


def fingerprint(source: object) -> str:
    """The SHA-256 of an object's content."""
    digest = hashlib.sha256()
    for part in _content(source):
        if isinstance(part, np.ndarray) and part.dtype.kind in "biuf":
            digest.update(f"{part.dtype}{part.shape}".encode())
            digest.update(np.ascontiguousarray(part).reshape(-1).data)
        else:
            digest.update(repr(part.tolist() if isinstance(part, np.ndarray) else part).encode())
    return digest.hexdigest()


def _content(source: Any) -> Iterator[object]:
    """xtgeo's own `generate_hash` will not do: it prints the arrays, and so sees only their corners."""
    pandas = sys.modules.get("pandas")
    if is_xtgeo(source, "Grid"):
        yield from (*stored_arrays(source), source.subgrids, source.units)
    elif is_xtgeo(source, "GridProperty"):
        yield source.codes
        yield from _content(source.values)
    elif is_xtgeo(source, "RegularSurface"):
        yield [float(getattr(source, name)) for name in ("xori", "yori", "xinc", "yinc", "rotation", "yflip")]
        yield from _content(source.values)
    elif is_xtgeo(source, "Well"):
        yield [(source.get_logtype(log), source.get_logrecord(log)) for log in source.lognames]
        yield from _content(source.get_dataframe())
    elif is_xtgeo(source, "Points", "Polygons", "Wells", "GridProperties"):
        yield from _content(source.get_dataframe())
    elif pandas and isinstance(source, pandas.DataFrame):
        for name, column in source.items():
            yield from (name, column.to_numpy())
    elif isinstance(source, np.ma.MaskedArray):
        yield from (np.ma.getmaskarray(source), source.filled(0))
    else:
        yield np.asarray(source)


def pickle_fingerprint(source: Any) -> str | None:
    """What the records of 0.1.0 hold in its place."""
    try:
        content = (source.generate_hash(), source.subgrids) if is_xtgeo(source, "Grid") else source
        return hashlib.sha256(pickle.dumps(content)).hexdigest()
    except (TypeError, pickle.PicklingError):
        return None
