"""The one place where a user's text file is decoded."""

from __future__ import annotations

import codecs
import glob
import os
import re
import unicodedata
from pathlib import Path
from typing import TextIO

from grf_plugin.errors import GrfError
from grf_plugin.numerics.memory import format_bytes, require_memory

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# As Windows-1252 these bytes are pairs such as Ã¸, which nobody types.
_SURELY_UTF8 = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]|\xef\xbb\xbf")
_WINDOWS = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
_STRAY_BYTES = {0xDC00 + byte: letter for byte, letter in _WINDOWS.items()}


def _spellings(name: str | Path) -> list[str]:
    text = str(name).strip().replace("\\", "/")
    return [str(name), text, unicodedata.normalize("NFC", text), unicodedata.normalize("NFD", text)]


def find_matches(pattern: str, folder: Path) -> list[str]:
    """The names that fit a pattern with * or ?, spelt as freely as for `find_file`."""
    if "\0" in pattern:
        return []
    spellings = map(os.path.expanduser, _spellings(pattern))
    return sorted(next(filter(None, (glob.glob(text, root_dir=folder) for text in spellings)), []))


def target_path(name: str | os.PathLike[str]) -> Path:
    """Where to write a file that a user names, also with backslashes or ~."""
    return Path(os.path.expanduser(os.fspath(name).replace("\\", "/")))


def find_file(name: str | Path, folder: Path = Path()) -> Path:
    """The file that a user means, also if the name has backslashes or another Unicode form."""
    try:
        for spelling in _spellings(name):
            if (path := folder / Path(spelling).expanduser()).is_file():
                return path
        problem = "is a folder" if (folder / name).is_dir() else "does not exist"
    except (OSError, ValueError, RuntimeError) as error:
        problem = f"cannot be opened ({getattr(error, 'strerror', None) or error})"
    if re.search(r"[\0-\x1f]", str(name)):
        raise GrfError(
            f"the name {str(name)!r} holds a control character. Between double quotes \\ starts one; write / instead"
        )
    mend = "Check the name and the folder"
    if found := re.search(r"<[\w:.-]+>", str(name)):
        mend = f"If {found[0]} is to vary, give it a value in 'parameters'"
    raise GrfError(f"{folder / name} {problem}. {mend}")


def existing_file(name: str, folder: Path = Path()) -> Path | None:
    """The file that `find_file` finds, or None."""
    try:
        return find_file(name, folder)
    except GrfError:
        return None


def read_text(path: Path, most_bytes: float) -> str:
    """The decoded text of a user's file. One that is binary, or larger than `most_bytes`, is refused."""
    try:
        if (size := path.stat().st_size) > most_bytes:
            raise GrfError(
                f"{path} is {format_bytes(size)}; the limit is {format_bytes(most_bytes)}. Shorten it"
            )
        require_memory(20 * size, f"reading {path}", "Shorten it")  # as Python strings, cell by cell
        raw = path.read_bytes()
    except OSError as error:
        raise GrfError(f"{path} cannot be read: {error.strerror}") from None
    text = decode(raw)
    if "\0" in text:
        raise GrfError(f"{path} is not a text file. Save it as plain text, in UTF-8")
    return text


def open_text(path: Path) -> TextIO:
    """Open a text file in its own encoding, for a file of numbers that is too large to read at once."""
    with path.open("rb") as file:
        encoding = _encoding(file.read(2000))
    return path.open(encoding=encoding, errors="replace")


def _encoding(head: bytes) -> str:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    if 4 * head.count(0) > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8-sig"


def decode(raw: bytes) -> str:
    """The text in a file's bytes, with newlines for line ends.

    It follows a byte-order mark; else it takes UTF-8, else Windows-1252.
    """
    try:
        text = raw.decode(_encoding(raw[:2000]))
    except UnicodeDecodeError:
        if _SURELY_UTF8.search(raw):  # edited in both encodings
            text = raw.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
        else:
            text = raw.decode("latin-1").translate(_WINDOWS)
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    text = text.replace("\ufeff", "").replace("\u200b", "")
    return text.rstrip("\x1a")  # DOS end-of-file mark
