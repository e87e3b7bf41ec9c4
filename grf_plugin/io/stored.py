"""Reads parts of the files that a run has written, without loading large ones whole."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from grf_plugin.errors import GrfError, require_extra
from grf_plugin.grids.geometry import Geometry
from grf_plugin.io.array_files import open_npy
from grf_plugin.io.maps import read_map
from grf_plugin.io.numbers import WIDTH
from grf_plugin.io.read import read_property
from grf_plugin.io.write import RECORD, UNDEFINED
from grf_plugin.numerics.arrays import Array


class StoredField:
    """One realization in a file that a run has written, from which chosen cells can be read.

    A cell's place in the file is `_origin` + its indices · `_strides`; `_read(first, count)` reads from
    there.
    """

    def __init__(self, path: Path, name: str, geometry: Geometry) -> None:
        self.path, self.shape = path, geometry.dimensions
        (ni, nj, nk), suffix = self.shape, path.suffix.lower()
        self._strides, self._origin = np.array([1, ni, ni * nj]), 0
        self._zarr: Any = None
        self._read: Callable[[int, int], Array]
        cells, size = math.prod(self.shape), path.stat().st_size
        if suffix == ".zarr":
            self._zarr = require_extra("zarr", "dask").open_array(str(path), mode="r")
            self._check(self._zarr.shape)
        elif suffix == ".npy":
            array = open_npy(path)
            self._check(array.shape)
            dtype, offset = array.dtype, array.offset
            self._read = lambda first, n: np.fromfile(path, dtype, n, offset=offset + first * dtype.itemsize)
            if array.flags.c_contiguous:
                self._strides = np.array([nj * nk, nk, 1])
        elif suffix == ".bgrdecl" and size == 24 + 4 * cells + 8 * -(-cells // RECORD):
            with path.open("rb") as file:
                self._word = ">i4" if file.read(20).endswith(b"INTE") else ">f4"
            self._read = self._records
        elif suffix in (".grdecl", ".gslib") and self._find_text(suffix, size - WIDTH * cells):
            self._read = self._text
            if suffix == ".gslib":
                self._strides[2], self._origin = -ni * nj, (nk - 1) * ni * nj
        elif suffix == ".gri":
            self._hold(read_map(path).values)
        else:
            self._hold(read_property(path, name, geometry).values)

    def _check(self, shape: tuple[int, ...]) -> None:
        if (*shape, 1, 1)[:3] != self.shape:
            raise GrfError(f"{self.path} has {shape} cells, and the grid {self.shape}. Run the job again")

    def _hold(self, values: Any) -> None:
        self._check(values.shape)
        flat = np.ma.filled(values.astype(float), np.nan).ravel(order="F")
        flat[flat == UNDEFINED] = np.nan
        self._read = lambda first, count: flat[first : first + count]

    def _find_text(self, suffix: str, spare: int) -> bool:
        """Whether this is a text file of our own, whose values have one width, so that their places are known."""
        with self.path.open("rb") as file:
            if file.peek(2).startswith(b"--"):  # the names of codes, whose widths differ
                return False
            self._start = sum(len(file.readline(1000)) for _ in range(3 if suffix == ".gslib" else 1))
        return spare == self._start + 2 * (suffix == ".grdecl")

    def _text(self, first: int, count: int) -> Array:
        try:
            words = np.fromfile(self.path, f"S{WIDTH}", count, offset=self._start + WIDTH * first)
            values = words.astype(np.float32)
        except ValueError:
            raise GrfError(f"{self.path} is damaged. Run the job again") from None
        return np.where(values == UNDEFINED, np.nan, values)

    def _records(self, first: int, count: int) -> Array:
        places = np.arange(first, first + count)
        places += 7 + 2 * (places // RECORD)  # past the header, and the markers round each record
        words = np.fromfile(self.path, self._word, places[-1] - places[0] + 1, offset=4 * places[0])
        values = words[places - places[0]].astype(np.float32)
        return np.where(values == UNDEFINED, np.nan, values)

    def at(self, cells: Array) -> Array:
        """The values in the cells that are given as rows (i, j, k)."""
        if self._zarr is not None:
            return np.asarray(self._zarr.vindex[*cells.T[: self._zarr.ndim]], float)
        return self._gather(self._origin + cells @ self._strides)

    def block(self, axes: Sequence[range]) -> Array:
        """The values in a block of cells, given as a range of indices along each axis."""
        if self._zarr is not None:
            window = tuple(slice(axis.start, axis.stop, axis.step) for axis in axes)
            values = np.asarray(self._zarr[window[: self._zarr.ndim]], float)
            return values.reshape([len(axis) for axis in axes])
        i, j, k = (stride * np.array(axis) for stride, axis in zip(self._strides, axes, strict=True))
        return self._gather(self._origin + i[:, None, None] + j[:, None] + k)

    def _gather(self, places: Array) -> Array:
        """Read the stretches of the file that hold these places, a million values at most at a time."""
        order = np.argsort(places, axis=None, kind="stable")
        wanted, values = places.ravel()[order], np.empty(places.size)
        cuts = np.flatnonzero((np.diff(wanted) > 20_000) | (np.diff(wanted >> 20) > 0)) + 1
        for here, there in zip(np.split(wanted, cuts), np.split(order, cuts), strict=True):
            if here.size:
                values[there] = self._read(int(here[0]), int(here[-1] - here[0]) + 1)[here - here[0]]
        return values.reshape(places.shape)
