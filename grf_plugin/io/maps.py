"""Maps, through xtgeo. It goes by the suffix alone, so the format is found here."""

from __future__ import annotations

import re
import struct
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from grf_plugin.data.samples import is_undefined
from grf_plugin.errors import GrfError
from grf_plugin.grids.box import Box
from grf_plugin.grids.surface import Surface
from grf_plugin.io.file_kinds import HDF_SIGNATURE, head
from grf_plugin.io.libraries import xtgeo_reading
from grf_plugin.io.text import decode
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.inputs import MAP_FORMATS, MAP_SUFFIXES

_SIGNATURES = {
    struct.pack(">ii", 32, -996): "irap_binary",
    struct.pack("=ii", 1, 1101): "xtg",
    HDF_SIGNATURE: "hdf",
}
_TEXT_FORMATS = {
    "irap_ascii": re.compile(r"\A\s*-996\s"),
    "zmap": re.compile(r"^\s*@.*,\s*GRID\s*,", re.MULTILINE | re.IGNORECASE),
    "gxf": re.compile(r"^#(POINTS|ROWS)\s*$", re.MULTILINE),
    "ijxyz": re.compile(r"\A(?:\s*[#@!].*\n)*+(?:\s*\d+[ \t]+\d+(?:[ \t]+[-+.\deE]+){3}[ \t]*\n){2}"),
}
_IRAP_HEADER = 19  # numbers


def map_format(path: Path) -> str | None:
    """xtgeo's name for a map file's format, told by the content. None if it is not recognised."""
    raw, text = head(path)
    for signature, name in _SIGNATURES.items():
        if raw.startswith(signature):
            return name
    if b"Content=Map" in raw:
        return "petromod"
    return next((name for name, pattern in _TEXT_FORMATS.items() if pattern.search(text)), None)


def read_map(path: Path, told: str | None = None) -> Any:
    """The map in a file, as an xtgeo.RegularSurface. `told` is the format, if the user gave one."""
    name = told or map_format(path) or MAP_SUFFIXES.get(path.suffix.lower())
    if name is None:
        raise GrfError(
            f"{path} cannot be read as a map: its format is not recognised. "
            f"Add 'format', one of: {', '.join(MAP_FORMATS)}"
        )
    with xtgeo_reading(path, f"a map in the format {name}") as xtgeo:
        if name not in _TEXT_FORMATS:
            return xtgeo.surface_from_file(path, fformat=name)
        text = decode(path.read_bytes())
        if name == "irap_ascii":
            _check_irap_length(path, text)
        with tempfile.TemporaryDirectory() as folder:  # not all of xtgeo's readers take a stream
            plain = Path(folder, path.name)
            plain.write_text(text, encoding="ascii", errors="replace")
            return xtgeo.surface_from_file(plain, fformat=name)


def surface_grid(surface: Any) -> Surface:
    """An xtgeo.RegularSurface as a grid."""
    defined = ~(np.ma.getmaskarray(surface.values) | is_undefined(np.ma.getdata(surface.values)))
    if not defined.any():
        raise GrfError(
            "the surface has no defined node. Give one that has values where the field is to have them"
        )
    return Surface.of(surface, defined)


def as_surface(box: Box, values: Array) -> Any:
    """The values in a box of one layer as an xtgeo.RegularSurface, with a node at each cell's centre."""
    import xtgeo

    x, y = box.first_node
    xinc, yinc = (*box.spacing, 1.0)[:2]
    return xtgeo.RegularSurface(
        *box.dimensions[:2],
        xinc=xinc,
        yinc=yinc,
        xori=x,
        yori=y,
        yflip=1 if box.handedness == "left" else -1,
        rotation=box.rotation % 360,
        values=np.ma.masked_invalid(values[:, :, 0]),
    )


def _check_irap_length(path: Path, text: str) -> None:
    """Refuse an Irap text file with the wrong number of values. xtgeo does not count them."""
    words = text.split()
    nodes, found = int(words[1]) * int(words[8]), len(words) - _IRAP_HEADER
    if found != nodes:
        raise GrfError(f"{path} has {found:,} values for {nodes:,} nodes. Export the map again")
