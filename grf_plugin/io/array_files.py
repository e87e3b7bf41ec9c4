"""The plain array formats that a run writes: .npy, .gslib, and Zarr stores, which several processes can fill."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from grf_plugin.errors import GrfError, require_extra
from grf_plugin.io.libraries import reading
from grf_plugin.io.property_values import CodeNames, PropertyValues, as_json, choose, from_json
from grf_plugin.io.text import open_text
from grf_plugin.io.write import UNDEFINED
from grf_plugin.numerics.arrays import Array, Window
from grf_plugin.numerics.memory import require_memory

_ONE_COLUMN_GRID = re.compile(r"\s*1\s+(\d{1,9})\s+(\d{1,9})\s+(\d{1,9})\b")


def open_npy(path: Path) -> np.memmap:
    """A .npy file as a read-only array that is mapped into memory."""
    try:
        array: np.memmap = np.load(path, mmap_mode="r", allow_pickle=False)
    except (OSError, ValueError, EOFError) as error:
        raise GrfError(
            f"{path} cannot be read as an array ({error}). Save it again with numpy.save"
        ) from None
    return array


def read_zarr(path: Path, name: str | None) -> PropertyValues:
    """The property in a Zarr store, with its code names."""
    zarr = require_extra("zarr", "dask")
    with reading(path, "a Zarr array"):
        array = zarr.open_array(str(path), mode="r")
        if "name" in array.attrs:
            choose(path, name, [str(array.attrs["name"])])
        require_memory(2 * array.nbytes, f"reading {path}", "Use a smaller grid")
        values = np.asarray(array[...])
    parts = sorted(part for part in path.rglob("*") if part.is_file())
    files = {part.relative_to(path.parent).as_posix(): part for part in parts}
    return PropertyValues(values, from_json(array.attrs.get("codes")), files)


def read_gslib(path: Path, name: str | None) -> PropertyValues:
    """The property in a one-column GSLIB grid file. Its layers run upward, and are put in our order."""
    with reading(path, "a GSLIB grid"), open_text(path) as file:
        file.readline()
        counts = _ONE_COLUMN_GRID.match(file.readline())
        if counts is None:
            raise GrfError(
                f"{path}, line 2: a GSLIB property has one column and the grid's size, as in 1 NX NY NZ. "
                "Add the size, or export it as ROFF or GRDECL"
            )
        choose(path, name, [file.readline().strip()])
        text = file.read()
        values = np.loadtxt(text.splitlines(), ndmin=1, comments=None) if text.strip() else np.zeros(0)
    shape = tuple(int(count) for count in counts.groups())
    if values.shape != (math.prod(shape),):
        raise GrfError(f"{path} has {values.size:,} values for {shape} cells. Give one whole realization")
    values[values == UNDEFINED] = np.nan
    return PropertyValues(values.reshape(shape, order="F")[:, :, ::-1])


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
