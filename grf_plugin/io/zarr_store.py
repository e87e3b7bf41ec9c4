"""Zarr stores, into which several processes can write the pieces of one field."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from grf_plugin.errors import require_extra
from grf_plugin.io.code_names import CodeNames, as_json
from grf_plugin.numerics.arrays import Array, Window


def create_store(
    path: Path,
    name: str,
    shape: Sequence[int],
    dtype: str,
    pieces: Sequence[Window],
    codes: CodeNames | None = None,
) -> list[Window]:
    """Make an empty array. Returns windows, no thicker than `pieces`, that share no chunk."""
    zarr = require_extra("zarr", "dask")
    whole = [max(piece[axis].stop for piece in pieces) for axis in range(3)]
    thickness = [max(piece[axis].stop - piece[axis].start for piece in pieces) for axis in range(3)]
    chunks = [step if step < count else min(count, 256) for step, count in zip(thickness, whole, strict=True)]
    zarr.create_array(
        str(path),
        shape=tuple(shape),
        chunks=tuple(chunks[: len(shape)]),
        dtype=dtype,
        fill_value=np.nan,
        compressors=None,  # noise does not compress
        dimension_names=tuple("ijk"[: len(shape)]),
        attributes={"name": name} | ({"codes": as_json(codes)} if codes else {}),
    )
    i, j, k = (
        [slice(n, min(n + step, count)) for n in range(0, count, step)]
        for step, count in zip(thickness, whole, strict=True)
    )
    return [(a, b, c) for a in i for b in j for c in k]


def write_piece(path: Path, window: Window, values: Array) -> None:
    """Write the values of one window into a store that `create_store` has made."""
    array = require_extra("zarr", "dask").open_array(str(path), mode="r+")
    array[window[: array.ndim]] = values[(slice(None),) * array.ndim + (0,) * (3 - array.ndim)]


def tidy_store(path: Path) -> None:
    """Remove the half-written chunks of workers that were killed; others have done their pieces again."""
    for leftover in path.rglob("*.partial"):
        leftover.unlink()
