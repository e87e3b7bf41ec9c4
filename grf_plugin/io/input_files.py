"""Reads each of a job's input files once, and remembers which were used."""

from __future__ import annotations

import posixpath
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from grf_plugin.errors import about
from grf_plugin.io.tables.formats import MAX_TABLE_BYTES
from grf_plugin.io.text import find_file, read_text
from grf_plugin.reuse import Identity, reused

T = TypeVar("T")


class InputFiles:
    """A cache of a job's input files, which are named relative to `folder`, and a record of those used.

    `geometry` is the grid that they are read for, if any.
    """

    def __init__(self, folder: Path, geometry: object = None) -> None:
        self.folder, self._geometry = folder, Identity(geometry)
        self._read: dict[tuple[Path, object], Any] = {}
        self._used: dict[str, Path] = {}

    def take(self) -> dict[str, Path]:
        """The files used since the last call, by name."""
        used, self._used = self._used, {}
        return used

    def reused(self, key: tuple[object, ...], make: Callable[[], T]) -> T:
        """`reuse.reused` for a step that reads files. They count as used also when the step is taken over."""
        before = self.take()
        made, files = reused((*key, self._geometry), lambda: (make(), self.take()))
        self._used = before | files
        return made

    def once(self, name: str, how: object, read: Callable[[Path], T]) -> T:
        """What `read` makes of a file. It is called once for each file and each `how`."""
        path = self._used[name] = find_file(name, self.folder)
        if (path, how) not in self._read:
            self._read[path, how] = reused(("file", path, how, self._geometry), lambda: read(path))
        result: T = self._read[path, how]
        return result

    def add_beside(self, name: str, files: Mapping[str, Path]) -> None:
        """Remember files that were read for `name`. Their names are relative to its folder."""
        folder = posixpath.dirname(name.replace("\\", "/").rstrip("/"))
        self._used |= {posixpath.normpath(posixpath.join(folder, own)): path for own, path in files.items()}

    def parsed(self, name: str, parse: Callable[[str], T]) -> T:
        """What `parse` makes of a text file, which it is given once. An error names the file."""

        def read(path: Path) -> T:
            text = read_text(path, MAX_TABLE_BYTES)
            with about(path):
                return parse(text)

        return self.once(name, parse, read)
