"""Packs a job for other processes. An xtgeo.Grid holds compiled objects, which pickle refuses."""

from __future__ import annotations

import io
import pickle
from typing import Any

from grf_plugin.errors import GrfError
from grf_plugin.grids.objects import is_xtgeo
from grf_plugin.job.load import LoadedJob

# What a grid has besides its arrays, and that bears on how it or its properties are read.
_GRID_STATE = ("_subgrids", "units", "_filesrc", "_dualporo", "_dualperm", "_dualactnum")


class _Packer(pickle.Pickler):
    def reducer_override(self, given: Any) -> Any:
        if is_xtgeo(given, "Grid"):
            if given._xtgformat != 2:
                given = given.copy()
                given._set_xtgformat2()
            state = {name: getattr(given, name) for name in _GRID_STATE}
            return type(given), (given._coordsv, given._zcornsv, given._actnumsv), state
        if is_xtgeo(given, "GridProperty"):  # without the grid that it is linked to
            return object.__new__, (type(given),), vars(given) | {"_geometry": None}
        return NotImplemented


def pack(loaded: LoadedJob) -> bytes:
    try:
        _Packer(packed := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(loaded)
    except (TypeError, AttributeError, pickle.PicklingError) as error:
        raise GrfError(
            f"{loaded.label}: an object in the job cannot be sent to other processes ({error}). "
            "Give it as a file, or run without workers"
        ) from None
    return packed.getvalue()


def unpack(packed: bytes) -> LoadedJob:
    loaded: LoadedJob = pickle.loads(packed)
    return loaded
