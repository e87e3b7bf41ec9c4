"""Small Eclipse files, written without the package."""

from pathlib import Path

import numpy as np
import resfo

SHAPE = (4, 3, 2)
CELLS = 24


def corner_points(shape=SHAPE, size=(300.0, 200.0, 10.0), top=9000.0):
    """COORD and ZCORN of a box whose first corner is at x = y = 0."""
    ni, nj, nk = shape
    x, y = np.meshgrid(np.arange(ni + 1) * size[0], np.arange(nj + 1) * size[1])
    coord = np.stack([x, y, 0 * x + top, x, y, 0 * x + top + nk * size[2]], axis=-1)
    surfaces = top + size[2] * np.arange(nk + 1).repeat(2)[1:-1]
    return coord.ravel(), surfaces.repeat(4 * ni * nj)


def keyword(name, values):
    return f"{name}\n{' '.join(map(str, np.ravel(values)))} /\n"


def geometry_text(shape=SHAPE):
    coord, zcorn = corner_points(shape)
    return keyword("COORD", coord) + keyword("ZCORN", zcorn)


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text, encoding="utf-8")
    return str(path)


def write_arrays(path, arrays):
    def typed(values):
        values = np.asarray(values)
        if values.dtype.kind == "U":
            return np.char.ljust(values, 8).astype("S8")
        return values.astype({"f": np.float32, "i": np.int32, "b": bool}[values.dtype.kind])

    form = resfo.Format.FORMATTED if Path(path).suffix[1] == "F" else resfo.Format.UNFORMATTED
    resfo.write(path, [(name.ljust(8), typed(values)) for name, values in arrays], form)
    return str(path)


def write_grid(path, head=(), zcorn=None, actnum=None, tail=(), porosity_model=0):
    """In the format of the suffix. `head` is pairs such as ("GRIDUNIT", ["FEET", ""])."""
    coord, flat = corner_points()
    body = [("COORD", coord), ("ZCORN", flat if zcorn is None else zcorn)]
    body += [] if actnum is None else [("ACTNUM", actnum)]
    if path.lower().endswith(".grdecl"):
        quoted = [(name, [f"'{v}'" if isinstance(v, str) else v for v in values]) for name, values in head]
        return write(path, "".join(keyword(*pair) for pair in [*quoted, ("SPECGRID", SHAPE), *body]))
    if path.lower().endswith(".bgrdecl"):
        return write_arrays(path, [("SPECGRID", [*SHAPE, 1, 0]), *head, *body])
    file_head, grid_head = np.zeros((2, 100), int)
    file_head[[0, 1, 5, 6]] = 3, 2007, porosity_model, 1
    grid_head[[0, 1, 2, 3, 24, 25]] = 1, *SHAPE, 1, 1
    end = ("ENDGRID", np.zeros(0, int))
    return write_arrays(path, [("FILEHEAD", file_head), *head, ("GRIDHEAD", grid_head), *body, end, *tail])


def extent(geometry):
    """The first and the last corner of the grid."""
    last = [np.array([count - 1]) for count in geometry.dimensions]
    return np.array(
        [geometry.corners(*np.zeros((3, 1), int))[0, 0, 0, 0], geometry.corners(*last)[1, 1, 1, 0]]
    )
