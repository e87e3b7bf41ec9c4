"""Packs a job for other processes."""

from __future__ import annotations

import io
import pickle
from typing import Any

from grf_plugin.errors import GrfError
from grf_plugin.grids.xtgeo_adapter import reduced
from grf_plugin.job.load import LoadedJob


class _Packer(pickle.Pickler):
    """Pickles xtgeo's grids and properties too."""

    def reducer_override(self, given: Any) -> Any:
        """How to pickle an object, if it is one of xtgeo's."""
        return reduced(given)


def pack(loaded: LoadedJob) -> bytes:
    """A job as bytes."""
    try:
        _Packer(packed := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(loaded)
    except (TypeError, AttributeError, pickle.PicklingError) as error:
        raise GrfError(
            f"{loaded.label}: an object in the job cannot be sent to other processes ({error}). "
            "Give it as a file, or run without workers"
        ) from None
    return packed.getvalue()


def unpack(packed: bytes) -> LoadedJob:
    """The job that `pack` made these bytes of."""
    loaded: LoadedJob = pickle.loads(packed)
    return loaded
