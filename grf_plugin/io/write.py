"""Property files. The suffix picks the format.

A discrete field has `codes`: ROFF and Eclipse files then hold integers, and the others whole numbers.
"""

from __future__ import annotations

import functools
import io
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from grf_plugin.errors import GrfError, unknown
from grf_plugin.grids.box import Box
from grf_plugin.grids.geometry import Geometry
from grf_plugin.io.maps import as_surface
from grf_plugin.io.numbers import WIDTH, write_integers, write_numbers
from grf_plugin.io.property_values import CodeNames, as_comments
from grf_plugin.io.roff_tags import escaped
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.threads import blocks

UNDEFINED = -999.0
RECORD = 1000  # values in one Fortran record of an Eclipse file


def _filled(values: Array, fill: float, dtype: str = "float32") -> Array:
    """A flat copy in C order with `fill` for NaN."""
    flat = np.array(values, dtype, order="C").reshape(-1)
    if np.isnan(flat.min()):
        flat[np.isnan(flat)] = fill
    return flat


def by_layer(
    pieces: Iterable[Array], fill: float, upward: bool = False, dtype: str = "float32"
) -> Iterator[Array]:
    """Flat runs with I fastest, then J, then K. If `upward`, each piece is taken from its last layer."""
    for piece in pieces:
        rows = piece.T[::-1] if upward else piece.T
        while rows.ndim > 1 and len(rows) == 1:
            rows = rows[0]
        for block in blocks(len(rows), rows[0].size, 1 << 19):
            yield _filled(rows[block], fill, dtype)
        del piece, rows  # or two pieces would be held while the next is made


def stored_shape(geometry: Geometry) -> tuple[int, ...]:
    """The shape of a field in an array file: a box's own, which may have fewer than three axes."""
    return geometry.shape if isinstance(geometry, Box) else geometry.dimensions


def npy_header(shape: tuple[int, ...], dtype: str, fortran_order: bool) -> bytes:
    """The bytes that start a .npy file of this shape and type."""
    header = io.BytesIO()
    layout = {"descr": dtype, "fortran_order": fortran_order, "shape": shape}
    np.lib.format.write_array_header_1_0(header, layout)
    return header.getvalue()


def geoeas_header(name: str, shape: Sequence[int], realizations: int) -> bytes:
    """The three lines that start a GSLIB grid file of one column."""
    return f"{realizations} realizations by grf-plugin\n1 {' '.join(map(str, shape))}\n{name}\n".encode()


class Output(NamedTuple):
    """A field to write. `pieces` are whole layers, with NaN in the cells that have no value."""

    name: str
    geometry: Geometry
    pieces: Iterable[Array]
    codes: CodeNames | None = None


def _roff(file: BinaryIO, output: Output, text: bool = False) -> None:
    import roffio

    (values,) = output.pieces
    parameter: dict[str, Any] = {"name": escaped(output.name)}
    data = _filled(values[:, :, ::-1], UNDEFINED)
    if output.codes:
        parameter |= {
            "codeNames": [escaped(name) for name in output.codes.values()],
            "codeValues": np.array(list(output.codes), np.int32),
        }
        data = data.astype(np.int32)
    content = {
        # A fixed date makes equal fields equal files.
        "filedata": {"filetype": "parameter", "creationDate": "01/01/2000 00:00:00"},
        "dimensions": dict(zip(("nX", "nY", "nZ"), output.geometry.dimensions, strict=True)),
        "parameter": parameter | {"data": data},
    }
    if text:
        wrapper = io.TextIOWrapper(file, encoding="utf-8", newline="\n")
        roffio.write(wrapper, content, roff_format=roffio.Format.ASCII)
        wrapper.detach()
    else:
        roffio.write(file, content)


_roffasc = functools.partial(_roff, text=True)


def _eclipse_blank(codes: CodeNames | None) -> float:
    """What an Eclipse file gets in a cell without a value. It must not pass for a facies."""
    return UNDEFINED if codes and 0 in codes else 0.0


def _grdecl(file: BinaryIO, output: Output) -> None:
    file.write(as_comments(output.codes or {}) + f"{output.name}\n".encode())
    for run in by_layer(output.pieces, _eclipse_blank(output.codes)):
        if output.codes:
            write_integers(file, run)
        else:
            write_numbers(file, run, per_line=6)
    file.write(b"/\n")


def _bgrdecl(file: BinaryIO, output: Output) -> None:
    """Write a binary Eclipse keyword, piece by piece. resfo would need the whole array at once."""
    kind, dtype = (b"INTE", ">i4") if output.codes else (b"REAL", ">f4")

    def records(rows: Array) -> None:
        framed = np.empty((len(rows), rows.shape[1] + 2), dtype)
        framed[:, 1:-1] = rows
        framed.view(">i4")[:, [0, -1]] = 4 * rows.shape[1]
        file.write(framed.tobytes())

    marker = (16).to_bytes(4)
    file.write(
        marker
        + output.name.ljust(8).encode()
        + math.prod(output.geometry.dimensions).to_bytes(4)
        + kind
        + marker
    )
    rest: Array = np.zeros(0, np.float32)
    for run in by_layer(output.pieces, _eclipse_blank(output.codes)):
        whole, rest = np.split(np.append(rest, run), [(rest.size + run.size) // RECORD * RECORD])
        records(whole.reshape(-1, RECORD))
    if rest.size:
        records(rest[None])


def _npy(file: BinaryIO, output: Output) -> None:
    shape = stored_shape(output.geometry)
    for piece in output.pieces:
        if piece.shape == output.geometry.dimensions and piece.flags.c_contiguous:
            file.write(npy_header(shape, piece.dtype.str, fortran_order=False))
            file.write(piece.data)
            return
        if not file.tell():
            file.write(npy_header(shape, piece.dtype.str, fortran_order=True))
        for run in by_layer([piece], np.nan, dtype=piece.dtype.str):
            file.write(run.data)
        del piece


def _gslib(file: BinaryIO, output: Output) -> None:
    file.write(geoeas_header(output.name, output.geometry.dimensions, 1))
    for run in by_layer(output.pieces, UNDEFINED, upward=True):
        write_numbers(file, run, per_line=1)


def _gri(file: BinaryIO, output: Output) -> None:
    assert isinstance(output.geometry, Box)
    (values,) = output.pieces
    as_surface(output.geometry, values).to_file(buffer := io.BytesIO(), fformat="irap_binary")
    file.write(buffer.getvalue())


@dataclass(frozen=True)
class Format:
    """An output format: its writer, its size on disk, and its limits on names and cells."""

    write: Callable[[BinaryIO, Output], None] | None  # None for a Zarr store
    bytes_per_cell: float
    name_pattern: str = ".*"
    name_rule: str = ""
    most_cells: float = math.inf
    streams: bool = True  # takes a field in several pieces
    upward: bool = False  # wants the deepest piece first


_KEYWORD = ("[A-Za-z][A-Za-z0-9_]{0,7}", "at most 8 of A-Z, 0-9 and _, starting with a letter")
FORMATS = {
    ".roff": Format(_roff, 4, most_cells=2**31 - 1, streams=False),
    ".roffasc": Format(_roffasc, 14, most_cells=2**31 - 1, streams=False),
    ".grdecl": Format(_grdecl, WIDTH, *_KEYWORD),
    ".bgrdecl": Format(_bgrdecl, 4.01, *_KEYWORD, most_cells=2**31 - 1),
    ".npy": Format(_npy, 4),
    ".zarr": Format(None, 4),
    ".gri": Format(_gri, 4.1, streams=False),
    ".gslib": Format(_gslib, WIDTH, upward=True),
}


def format_of(path: Path) -> Format:
    """The output format that a path's suffix stands for."""
    if path.suffix.lower() not in FORMATS:
        raise GrfError(unknown("output suffix", path.suffix, FORMATS))
    return FORMATS[path.suffix.lower()]


def check_name(path: Path, name: str) -> None:
    """Refuse a field's name that the format of `path` cannot hold."""
    form = format_of(path)
    if not re.fullmatch(form.name_pattern, name):
        raise GrfError(
            f"the name '{name}' does not fit a {path.suffix} file, which allows {form.name_rule}. "
            "Rename the field, or use another format"
        )


def check_grid(path: Path, geometry: Geometry) -> None:
    """Refuse a grid that the format of `path` cannot hold."""
    form = format_of(path)
    if form.write is _gri and not (isinstance(geometry, Box) and geometry.dimensions[2] == 1):
        raise GrfError(
            "a .gri file holds a map, so the grid must be a surface or a box of one layer. Use .roff"
        )
    if math.prod(geometry.dimensions) > form.most_cells:
        raise GrfError(f"a {path.suffix} file holds at most {form.most_cells:,} cells. Use .npy")
