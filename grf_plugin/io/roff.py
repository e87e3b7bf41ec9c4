"""Ordinary binary ROFF files, read to the same values as by xtgeo, which takes a second to import.

Each reader gives None for a file that is unusual or damaged. xtgeo then reads it, or says what is wrong.
"""

from __future__ import annotations

import contextlib
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from grf_plugin.grids.plain_grid import PlainGrid
from grf_plugin.io.property_values import PropertyValues, choose
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.threads import blocks

_GRID_TAGS = ("filedata", "dimensions", "translate", "scale", "cornerLines", "zvalues", "active", "subgrids")
_UNDEFINED, _UNDEFINED_BYTE = -999, 255


def read_roff_grid(path: Path) -> PlainGrid | None:
    with _if_ordinary(), _open(path) as content:
        tags: dict[str, dict[str, Any]] = {}
        for tag, keys in content:
            if tag in _GRID_TAGS:
                _require(tag not in tags)
                tags[tag] = _as_dict(keys)
        return _grid(tags)
    return None


def read_roff_property(path: Path, name: str | None) -> PropertyValues | None:
    with _if_ordinary():
        with _open(path) as content:
            names = [
                key[1] for tag, keys in content for key in keys if (tag, key[0]) == ("parameter", "name")
            ]
        chosen, tags = choose(path, name, names), {}
        with _open(path) as content:
            for tag, keys in content:
                if tag == "parameter" and next(keys)[1] != chosen:
                    for _ in keys:  # an array is read only when its value is asked for
                        pass
                elif tag in ("filedata", "dimensions", "parameter"):
                    _require(tag not in tags)
                    tags[tag] = _as_dict(keys)
        return _property(tags)
    return None


@contextlib.contextmanager
def _if_ordinary() -> Iterator[None]:
    with warnings.catch_warnings(record=True), contextlib.suppress(Exception):
        warnings.simplefilter("error", UserWarning)
        yield


@contextlib.contextmanager
def _open(path: Path) -> Iterator[Any]:
    import roffio

    with path.open("rb") as file, roffio.lazy_read(file) as content:
        yield content


def _require(is_ordinary: object) -> None:
    if not is_ordinary:
        raise ValueError("not an ordinary ROFF file")


def _as_dict(keys: Any) -> dict[str, Any]:
    pairs = [(key[0], key[1]) for key in keys]
    _require(len(dict(pairs)) == len(pairs))
    return dict(pairs)


def _numbers(data: Any) -> Array:
    return np.frombuffer(data, np.uint8) if isinstance(data, bytes) else np.asarray(data)


def _shape(tags: dict[str, dict[str, Any]]) -> tuple[int, ...]:
    shape = tuple(int(tags["dimensions"][key]) for key in ("nX", "nY", "nZ"))
    _require(min(shape) > 0)
    return shape


def _grid(tags: dict[str, dict[str, Any]]) -> PlainGrid:
    """ROFF counts layers from the base, and gives a pillar's base before its top."""
    _require(tags["filedata"]["filetype"] == "grid")
    ni, nj, nk = shape = _shape(tags)
    offset = np.array([tags["translate"][f"{axis}offset"] for axis in "xyz"], float)
    scale = np.array([tags["scale"][f"{axis}scale"] for axis in "xyz"], float)
    pillars = (tags["cornerLines"]["data"].reshape(ni + 1, nj + 1, 2, 3)[:, :, ::-1] + offset) * scale
    depths = _depths(tags["zvalues"], (ni + 1, nj + 1, nk + 1), offset[2], scale[2])
    active = _numbers(tags["active"]["data"]).reshape(shape) if "active" in tags else np.ones(shape, bool)
    subgrids = None
    if "subgrids" in tags:
        counts = tags["subgrids"]["nLayers"].tolist()
        _require(sum(counts) == nk and min(counts) > 0)
        subgrids = {
            f"subgrid_{number}": range(last - count + 1, last + 1)
            for number, (count, last) in enumerate(zip(counts, np.cumsum(counts).tolist(), strict=True))
        }
    return PlainGrid(
        pillars.reshape(ni + 1, nj + 1, 6), depths, active[:, :, ::-1].astype(np.int32), subgrids
    )


def _depths(tag: dict[str, Any], nodes: tuple[int, int, int], offset: float, scale: float) -> Array:
    """A node has one depth, or one for each of the four cells around it."""
    splits, given = _numbers(tag["splitEnz"]).reshape(nodes), tag["data"]
    split = np.count_nonzero(splits == 4)
    _require(split + np.count_nonzero(splits == 1) == splits.size)
    _require(given.dtype == np.float32 and given.size == splits.size + 3 * split)
    depths, start = np.empty((*nodes, 4), np.float32), 0
    for rows in blocks(nodes[0], 4 * math.prod(nodes[1:])):
        counts = splits[rows].ravel()
        stop = start + int(counts.sum())
        run = (given[start:stop] + np.float32(offset)) * np.float32(scale)
        if run.size < 4 * counts.size:
            run = run.repeat((4 // counts).repeat(counts))
        # A node's four depths move as one item, which is several times as fast.
        depths[rows].view("V16")[...] = run.view("V16").reshape(-1, *nodes[1:], 1)[:, :, ::-1]
        start = stop
    return depths


def _property(tags: dict[str, dict[str, Any]]) -> PropertyValues:
    _require(tags["filedata"]["filetype"] in ("grid", "parameter"))
    parameter = tags["parameter"]
    given = _numbers(parameter["data"]).reshape(_shape(tags))[:, :, ::-1]
    _require(given.dtype in (np.uint8, np.int32, np.float32, np.float64))
    values, codes = given.astype(float), {}
    if given.dtype.kind == "f":
        _require("codeNames" not in parameter)
        values[np.isclose(values, _UNDEFINED)] = np.nan
    else:
        values[given == (_UNDEFINED_BYTE if given.dtype == np.uint8 else _UNDEFINED)] = np.nan
    if "codeNames" in parameter:
        codes = dict(zip(map(int, parameter["codeValues"]), map(str, parameter["codeNames"]), strict=True))
    return PropertyValues(values, codes)
