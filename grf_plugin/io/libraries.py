"""Puts the errors of the libraries that read files into our own terms."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from grf_plugin.errors import GrfError


@contextlib.contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a bad file into one message."""
    try:
        yield
    except (GrfError, MemoryError):
        raise
    except Exception as error:
        text = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        reason = (text.strip().splitlines() or [type(error).__name__])[0][:200]
        raise GrfError(
            f"{path} cannot be read as {kind} ({reason}). Check the file, or export it again"
        ) from None


@contextlib.contextmanager
def xtgeo_reading(path: Path, kind: str) -> Iterator[Any]:
    """Give xtgeo, to read a file with. A handler keeps Python from printing its log beside our one message."""
    import xtgeo

    logger, handler = logging.getLogger("xtgeo"), logging.NullHandler()
    logger.addHandler(handler)
    try:
        with reading(path, kind):
            yield xtgeo
    finally:
        logger.removeHandler(handler)
