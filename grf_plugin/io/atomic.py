"""Files appear under their final name whole, or not at all."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from grf_plugin.errors import GrfError
from grf_plugin.resources import format_bytes


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write to a temporary name beside `path`, and rename it if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        with temporary.open("wb") as file:
            yield file
        os.replace(temporary, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


def require_disk(path: Path, needed: float) -> None:
    """Refuse output that cannot be stored at `path`, before any is made."""
    folder = next(folder for folder in path.absolute().parents if os.path.exists(folder))
    if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        raise GrfError(
            f"{path} cannot be written: it is a folder, or {folder} is not a writable folder. Choose another"
        )
    if needed > (free := shutil.disk_usage(folder).free):
        raise GrfError(
            f"the output needs {format_bytes(needed)}, but {folder} has {format_bytes(free)} free. "
            "Make room, or write fewer realizations or a binary format"
        )


def write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode())
