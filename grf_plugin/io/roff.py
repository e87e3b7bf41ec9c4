"""ROFF files, binary or text. They are read to the same values as by xtgeo, which takes a second to import."""

from __future__ import annotations

import itertools
import math
from pathlib import Path
from typing import Any

import numpy as np

from grf_plugin.grids.cornerpoint import CornerPoint
from grf_plugin.io.libraries import reading
from grf_plugin.io.property_values import PropertyValues, choose
from grf_plugin.io.roff_tags import Tag, open_tags
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.threads import blocks

_Tags = dict[str, dict[str, Any]]
_GRID_TAGS = ("dimensions", "translate", "scale", "cornerLines", "zvalues", "active", "subgrids")
_UNDEFINED, _UNDEFINED_BYTE = -999, 255


def read_roff_grid(path: Path) -> CornerPoint:
    """The grid in a ROFF file."""
    with reading(path, "a grid"), open_tags(path) as tags:
        return _grid(_values([tag for tag in tags if tag.name in _GRID_TAGS]))


def read_roff_property(path: Path, name: str | None) -> PropertyValues:
    """One of the properties in a ROFF file."""
    with reading(path, "a grid property"), open_tags(path) as tags:
        parameters = [tag for tag in tags if tag.name == "parameter" and tag.get("name") is not None]
        names = [str(tag.get("name")) for tag in parameters]
        chosen = parameters[names.index(choose(path, name, names))]
        return _property(_values([chosen, *(tag for tag in tags if tag.name == "dimensions")]))


def _require(is_sound: object, fault: str) -> None:
    if not is_sound:
        raise ValueError(fault)


def _values(tags: list[Tag]) -> _Tags:
    values: _Tags = {}
    for tag in tags:
        is_once = tag.name not in values and len(dict(tag.keys)) == len(tag.keys)
        _require(is_once, f"it has {tag.name} or one of its keys twice")
        values[tag.name] = {key: read() for key, read in tag.keys}
    return values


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
    active = tags["active"]["data"].reshape(shape) if "active" in tags else np.ones(shape, bool)
    ends = [0, *np.cumsum(tags.get("subgrids", {}).get("nLayers", [])).tolist()]
    _require(ends[-1] in (0, nk) and ends == sorted(ends), "its subgrids do not add up to its layers")
    subgrids = {
        f"subgrid_{n}": slice(*own) for n, own in enumerate(itertools.pairwise(ends)) if own[0] < own[1]
    }
    actnum = active[:, :, ::-1].astype(np.int32)
    return CornerPoint(pillars.reshape(ni + 1, nj + 1, 6), depths, actnum, subgrids)


def _depths(tag: dict[str, Any], nodes: tuple[int, int, int], offset: float, scale: float) -> Array:
    """Four depths at each node. The file gives a node one, or one for each of the four cells around it."""
    splits, given = tag["splitEnz"].reshape(nodes), np.asarray(tag["data"], np.float32)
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
    given = parameter["data"].reshape(_shape(tags))[:, :, ::-1]
    values, codes = given.astype(float), {}
    if given.dtype.kind == "f":
        values[np.isclose(values, _UNDEFINED)] = np.nan
    else:
        values[given == (_UNDEFINED_BYTE if given.dtype == np.uint8 else _UNDEFINED)] = np.nan
    if "codeNames" in parameter and "codeValues" in parameter:
        codes = dict(zip(map(int, parameter["codeValues"]), map(str, parameter["codeNames"]), strict=True))
    return PropertyValues(values, codes)
