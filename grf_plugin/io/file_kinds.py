"""Tells the format of a grid or property file: by its content where that says, else by its suffix."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Literal

from grf_plugin.errors import GrfError
from grf_plugin.io.text import open_text

Kind = Literal["roff", "hdf", "xtg", "eclipse", "npy", "zarr", "gslib", "deck"]

HDF_SIGNATURE = b"\x89HDF"
_SIGNATURES: dict[bytes, Kind] = {
    b"roff-bin": "roff",
    HDF_SIGNATURE: "hdf",
    b"\x93NUMPY": "npy",
    (16).to_bytes(4): "eclipse",  # the length of an array's header
}
_FORMATTED_ECLIPSE = re.compile(rb"\s*'.{8}'\s+\d+\s+'\w{4}'")
_OUR_GSLIB = re.compile(r"\d+ realizations by grf-plugin")
_SUFFIXES: dict[str, Kind] = {
    ".roff": "roff",
    ".roffasc": "roff",
    ".npy": "npy",
    ".gslib": "gslib",
    **dict.fromkeys((".egrid", ".fegrid", ".bgrdecl", ".init", ".finit", ".unrst", ".funrst"), "eclipse"),
}
_HEAD = 20_000  # enough for the comments that open a map


def head(path: Path) -> tuple[bytes, str]:
    """The start of a file, as bytes and as text."""
    try:
        with path.open("rb") as binary, open_text(path) as text:
            return binary.read(_HEAD), text.read(_HEAD)
    except OSError as error:
        raise GrfError(f"{path} cannot be read: {error.strerror}") from None


def kind_of(path: Path) -> Kind:
    """The format of a grid or property file. One that is not recognised counts as a deck."""
    if path.is_dir():
        return "zarr"
    raw, text = head(path)
    for signature, kind in _SIGNATURES.items():
        if raw.startswith(signature):
            return kind
    if text.startswith("roff-asc"):
        return "roff"
    if _FORMATTED_ECLIPSE.match(raw):
        return "eclipse"
    if _OUR_GSLIB.match(text):
        return "gslib"
    if path.suffix.lower().startswith(".xtg"):
        return "xtg"
    return _SUFFIXES.get(path.suffix.lower(), "deck")
