"""Files appear under their final name whole, or not at all."""

from __future__ import annotations

import contextlib
import itertools
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from grf_plugin.errors import GrfError
from grf_plugin.numerics.memory import format_bytes

_TEMPORARY = ".grf-tmp"
_CLAIM = "grf-claim"


@contextlib.contextmanager
def locked(path: Path, wait: bool = True) -> Iterator[bool]:
    """Hold a lock on a file or folder, and say whether it was had. Some file systems have no locks."""
    with contextlib.ExitStack() as stack:
        held = False
        if sys.platform != "win32":
            import fcntl

            with contextlib.suppress(OSError):
                descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
                held = True
        yield held


def _temporary_name(path: Path) -> Path:
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}{_TEMPORARY}")


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


@contextlib.contextmanager
def staging(path: Path, is_folder: bool = False) -> Iterator[Path]:
    """An empty file or folder beside `path`, removed at the end unless it has been committed."""
    temporary = _temporary_name(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with contextlib.ExitStack() as stack:
            stack.callback(_remove, temporary)
            with locked(path.parent):  # so that no sweep comes between making it and locking it
                (temporary.mkdir if is_folder else temporary.touch)()
                stack.enter_context(locked(temporary))
            yield temporary
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


def commit(temporary: Path, path: Path) -> None:
    """Give a finished temporary file or folder its final name, in place of what is there."""
    old = _temporary_name(path)
    if temporary.is_dir() and path.exists():  # a folder cannot be renamed onto another
        path.rename(old)
    os.replace(temporary, path)
    _remove(old)


def sweep(folder: Path) -> None:
    """Remove what killed runs left behind. A live run holds a lock on its temporary files."""
    with locked(folder):
        for leftover in folder.glob(f".*{_TEMPORARY}"):
            with locked(leftover, wait=False) as abandoned:
                if abandoned:
                    _remove(leftover)


@contextlib.contextmanager
def claiming(folder: Path, text: str, most: int) -> Iterator[list[str]]:
    """Show `text` to other processes for as long as the block lasts, and get theirs, up to `most`.

    Of two that start at once, the second gets the first one's. None is got without locks, or in a read-only folder.
    """
    with contextlib.ExitStack() as stack:
        others: list[str] = []
        with contextlib.suppress(OSError):
            own = stack.enter_context(staging(folder / _CLAIM))
            with locked(folder):
                found = (path for path in folder.glob(f".{_CLAIM}.*{_TEMPORARY}") if path != own)
                others = list(itertools.islice(filter(None, map(_live_text, found)), most))
                own.write_text(text, encoding="utf-8")
        yield others


def _live_text(claim: Path) -> str:
    """Empty unless a process is known to hold its lock. A failure to lock it does not prove that."""
    if sys.platform != "win32":
        import fcntl

        with contextlib.suppress(OSError), claim.open(encoding="utf-8") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return file.read()
    return ""


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write to a temporary name beside `path`, and rename it if the block succeeds."""
    with staging(path) as temporary:
        with temporary.open("r+b") as file:
            yield file
        commit(temporary, path)


def write_text(path: Path, text: str) -> None:
    """Write a text file in UTF-8, whole or not at all."""
    with replacing(path) as file:
        file.write(text.encode())


def _nearest_existing(path: Path) -> Path:
    return next(folder for folder in path.absolute().parents if os.path.exists(folder))


def free_space(path: Path) -> float:
    """The free bytes on the disk that `path` would be written to."""
    return shutil.disk_usage(_nearest_existing(path)).free


def require_space(path: Path, needed: float) -> None:
    """Refuse output of `needed` bytes if the disk of `path` has fewer free."""
    if needed > (free := free_space(path)):
        raise GrfError(
            f"the output needs {format_bytes(needed)}, but {_nearest_existing(path)} has {format_bytes(free)} free. "
            "Make room, or write fewer realizations or a binary format"
        )


def require_disk(path: Path, needed: float) -> None:
    """Refuse output that cannot be stored at `path`, before any is made."""
    folder = _nearest_existing(path)
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        raise GrfError(f"{path} cannot be written: {folder} is not a writable folder. Choose another output")
    if path.is_dir() and path.suffix.lower() != ".zarr":
        raise GrfError(f"{path} is a folder. Choose another output")
    require_space(path, needed)
