"""Realizations in GSLIB's order (x fastest, then y, then z upward), as text or binary.

The binary form is a .npy file of float32 with the shape (realizations, nz, ny, nx).
"""

from __future__ import annotations

import itertools
import math
import re
import tokenize
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.io.tables.cells import parse_number
from grf_plugin.io.text import open_text
from grf_plugin.numerics.arrays import Array


class GridFile:
    """One column of a file of gridded realizations, in GSLIB's order.

    Checks that the file is whole, then reads it a layer at a time. `shape` is (nx, ny, nz).
    """

    def __init__(self, path: Path, shape: Sequence[int] | None = None, column: int = 1) -> None:
        self.path, self.column, self.name = path, column, "value"
        with path.open("rb") as file:
            self.is_binary = file.read(6) == np.lib.format.MAGIC_PREFIX
        stored, values = self._scan_binary() if self.is_binary else self._scan_text()
        if shape and stored and tuple(shape) != stored:
            raise GrfError(f"{path} holds a grid of {stored}, not {tuple(shape)}. Correct nx, ny and nz")
        if not (known := shape or stored):
            raise GrfError(f"{path} does not say its grid's size. Give it with --shape NX NY NZ")
        self.shape = tuple(known)
        self.realizations, rest = divmod(values, math.prod(self.shape))
        if rest or not self.realizations:
            raise self._truncated(f"{values:,} values are not whole realizations of {self.shape}")

    def _truncated(self, why: str) -> GrfError:
        return GrfError(
            f"{self.path} is truncated or has another grid: {why}. Check the size, or make it again"
        )

    def _scan_binary(self) -> tuple[tuple[int, ...], int]:
        try:
            array = np.load(self.path, mmap_mode="r")
        except (ValueError, EOFError, OSError, SyntaxError, TypeError, OverflowError, tokenize.TokenError):
            raise self._truncated("it is shorter than its header says") from None
        if array.ndim != 4 or array.dtype != "<f4" or not array.flags.c_contiguous or self.column != 1:
            raise GrfError(f"{self.path} is not the one-column output of `grf sgsim --binary`")
        if not array.size:
            raise self._truncated("it holds no values")
        self._start = int(array.offset)
        return array.shape[:0:-1], array.size

    def _scan_text(self) -> tuple[tuple[int, ...], int]:
        with open_text(self.path) as file:
            promised = re.search(r"(\d{1,9}) realizations by grf", file.readline(10_000))
            counts = re.match(
                r"\s*(\d{1,4})\b(?:\s+(\d{1,9})\s+(\d{1,9})\s+(\d{1,9})\b)?", file.readline(10_000)
            )
            if not counts or not 1 <= self.column <= int(counts[1]):
                raise GrfError(f"{self.path}: line 2 must give the number of columns, at least {self.column}")
            self._width = int(counts[1])
            self.name = [file.readline().strip() for _ in range(self._width)][self.column - 1]
            self._start = 2 + self._width
            values, before, last = 0, "", "\n"
            for line in filter(str.strip, file):
                values, before, last = values + 1, last, line
        if not last.endswith("\n") and len(last) < len(before) - 1 and (promised or last.startswith(" ")):
            raise self._truncated("its last line is cut short")
        shape = tuple(int(count) for count in counts.groups()[1:] if count and int(count))
        if promised and values != int(promised[1]) * math.prod(shape):
            raise self._truncated(f"it has {values:,} values for {promised[1]} realizations of {shape}")
        return shape if len(shape) == 3 else (), values

    def layers(self, first: int, count: int) -> Iterator[Array]:
        """Yield `count` layers as arrays (ny, nx). Layers count from 0, on through the realizations."""
        nx, ny, _ = self.shape
        if self.is_binary:
            for layer in range(first, first + count):
                offset = self._start + 4 * nx * ny * layer
                yield np.fromfile(self.path, "<f4", nx * ny, offset=offset).reshape(ny, nx)
            return
        with open_text(self.path) as file:
            body = filter(str.strip, itertools.islice(file, self._start, None))
            lines = itertools.islice(body, first * nx * ny, None)
            for _ in range(count):
                yield self._parse(list(itertools.islice(lines, nx * ny))).reshape(ny, nx)

    def _parse(self, lines: list[str]) -> Array:
        try:
            values = np.loadtxt(lines, usecols=self.column - 1, ndmin=1, comments=None)
        except ValueError:
            values = np.array([self._parse_untidy(line) for line in lines], float)
        if not (sound := np.abs(values) < 3e38).all():
            raise GrfError(
                f"{self.path}: '{lines[sound.argmin()].strip()[:50]}' has no number in column {self.column}"
            )
        return values

    def _parse_untidy(self, line: str) -> float | None:
        """The value in a line with Fortran's exponents or with commas.

        The number of columns tells separators from decimal commas.
        """
        words = [word.strip(",") for word in line.replace(";", " ").split()]
        if len(words) != self._width:
            words = " ".join(words).replace(",", " ").split()
        if len(words) != self._width:
            raise GrfError(
                f"{self.path}: '{line.strip()[:50]}' has {len(words)} values for {self._width} columns. "
                "Put spaces between values, and write decimals with a point"
            )
        return parse_number(words[self.column - 1].replace(",", "."))
