"""ROFF files, binary or text. They are read to the same values as by xtgeo, which takes a second to import."""

from __future__ import annotations

import contextlib
import io
import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from grf_plugin.findings import library_warnings_ignored
from grf_plugin.grids.cornerpoint import CornerPoint
from grf_plugin.io.libraries import reading
from grf_plugin.io.property_values import PropertyValues, choose
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.threads import blocks

_Tags = dict[str, dict[str, Any]]
_GRID_TAGS = ("dimensions", "translate", "scale", "cornerLines", "zvalues", "active", "subgrids")
_UNDEFINED, _UNDEFINED_BYTE = -999, 255
_OLD_DATE = b"creationDate\0UNKNOWNendtag"  # as xtgeo wrote it up to 2.14, with no end to the text


def read_roff_grid(path: Path) -> CornerPoint:
    """The grid in a ROFF file."""
    tags: _Tags = {}
    with reading(path, "a grid"), _open(path) as content:
        for tag, keys in content:
            if tag in _GRID_TAGS:
                _keep(tags, tag, keys)
        return _grid(tags)


def read_roff_property(path: Path, name: str | None) -> PropertyValues:
    """One of the properties in a ROFF file."""
    with reading(path, "a grid property"):
        with _open(path) as content:
            names = [
                key[1] for tag, keys in content for key in keys if (tag, key[0]) == ("parameter", "name")
            ]
        chosen, tags = choose(path, name, names), _Tags()
        with _open(path) as content:
            for tag, keys in content:
                own = list(keys)  # an array is read only when its value is asked for
                is_chosen = tag == "parameter" and any(key[0] == "name" and key[1] == chosen for key in own)
                if tag == "dimensions" or (is_chosen and tag not in tags):
                    _keep(tags, tag, own)
        return _property(tags)


@contextlib.contextmanager
def _open(path: Path) -> Iterator[Any]:
    """Each tag with its keys. roffio warns that it assumes the usual byte order where a file names none."""
    import roffio

    source: Path | io.BytesIO = path
    with path.open("rb") as file:
        head = file.read(200)
        if _OLD_DATE in head:
            source = io.BytesIO(head.replace(b"UNKNOWN", b"UNKNOWN\0") + file.read())
    with library_warnings_ignored("_roffio"), roffio.lazy_read(source) as content:
        yield content


def _require(is_sound: object, fault: str) -> None:
    if not is_sound:
        raise ValueError(fault)


def _keep(tags: _Tags, tag: str, keys: Any) -> None:
    pairs = [(key[0], key[1]) for key in keys]
    _require(tag not in tags and len(dict(pairs)) == len(pairs), f"it has {tag} or one of its keys twice")
    tags[tag] = dict(pairs)


def _numbers(data: Any) -> Array:
    return np.frombuffer(data, np.uint8) if isinstance(data, bytes) else np.asarray(data)


def _shape(tags: _Tags) -> tuple[int, ...]:
    shape = tuple(int(tags["dimensions"][key]) for key in ("nX", "nY", "nZ"))
    _require(min(shape) > 0, "it has no cells")
    return shape


def _grid(tags: _Tags) -> CornerPoint:
    """The grid in these tags. ROFF counts layers from the base, and gives a pillar's base before its top."""
    _require("cornerLines" in tags and "zvalues" in tags, "it holds no pillars or no depths")
    ni, nj, nk = shape = _shape(tags)
    moves = {"zscale": -1} | tags.get("translate", {}) | tags.get("scale", {})
    offset = np.array([moves.get(f"{axis}offset", 0) for axis in "xyz"], float)
    scale = np.array([moves.get(f"{axis}scale", 1) for axis in "xyz"], float)
    pillars = (tags["cornerLines"]["data"].reshape(ni + 1, nj + 1, 2, 3)[:, :, ::-1] + offset) * scale
    depths = _depths(tags["zvalues"], (ni + 1, nj + 1, nk + 1), offset[2], scale[2])
    active = _numbers(tags["active"]["data"]).reshape(shape) if "active" in tags else np.ones(shape, bool)
    ends = [0, *np.cumsum(tags.get("subgrids", {}).get("nLayers", [])).tolist()]
    _require(ends[-1] in (0, nk) and ends == sorted(ends), "its subgrids do not add up to its layers")
    subgrids = {
        f"subgrid_{n}": slice(*own) for n, own in enumerate(itertools.pairwise(ends)) if own[0] < own[1]
    }
    actnum = active[:, :, ::-1].astype(np.int32)
    return CornerPoint(pillars.reshape(ni + 1, nj + 1, 6), depths, actnum, subgrids)


def _depths(tag: dict[str, Any], nodes: tuple[int, int, int], offset: float, scale: float) -> Array:
    """Four depths at each node. The file gives a node one, or one for each of the four cells around it."""
    splits, given = _numbers(tag["splitEnz"]).reshape(nodes), np.asarray(tag["data"], np.float32)
    split = np.count_nonzero(splits == 4)
    unsplit = np.count_nonzero(splits == 1)
    _require(split + unsplit == splits.size, "it has nodes that are split between layers")
    _require(given.size == splits.size + 3 * split, "its depths do not fit its nodes")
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


def _property(tags: _Tags) -> PropertyValues:
    parameter = tags["parameter"]
    given = _numbers(parameter["data"]).reshape(_shape(tags))[:, :, ::-1]
    values, codes = given.astype(float), {}
    if given.dtype.kind == "f":
        values[np.isclose(values, _UNDEFINED)] = np.nan
    else:
        values[given == (_UNDEFINED_BYTE if given.dtype == np.uint8 else _UNDEFINED)] = np.nan
    if "codeNames" in parameter and "codeValues" in parameter:
        codes = dict(zip(map(int, parameter["codeValues"]), map(str, parameter["codeNames"]), strict=True))
    return PropertyValues(values, codes)
