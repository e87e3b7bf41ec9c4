"""Cuts a ROFF file, binary or text, into tags and their keys.

roffio reads text a letter at a time and takes only ASCII, so it is used for writing alone.
"""

from __future__ import annotations

import contextlib
import functools
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from grf_plugin.findings import library_warnings_ignored, warn
from grf_plugin.io.text import decode
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.memory import require_memory

_BINARY_MARK, _TEXT_MARK = b"roff-bin\0", "roff-asc"
_TYPES = {"bool": "u1", "byte": "u1", "int": "i4", "float": "f4", "double": "f8"}
_LONGEST_WORD = 100_000  # bytes of a name or a comment; without a limit a damaged file would be one word
_MOST_WORDS = 1_000_000  # in a file; a grid with a thousand properties of a hundred codes has a tenth of that
_BYTES_PER_LETTER = 8  # the bytes, the text, one array's text, and its numbers, which may be two letters each

_COMMENT = "#[^#]*#"
_SPACE = re.compile(rf"(?:\s++|{_COMMENT})*+")
_WORD = re.compile(r'"[^"]*"|[^\s#"]+')
_NUMBERS = re.compile(rf"(?:[-+.0-9E \t\n]++|e(?=[-+0-9])|True|False|nan|inf|{_COMMENT})*+")

_NEEDS_ESCAPE = re.compile(r"[^ !#-\[\]-~]")
_ESCAPE = re.compile(r"\\u(?!d[89a-f])([0-9a-f]{4})|\\U(000[1-9a-f][0-9a-f]{4}|0010[0-9a-f]{4})")


def escaped(name: str) -> str:
    r"""A name as it is written to a ROFF file, such as Gr\u00e5. xtgeo cannot open one that is not ASCII."""

    def escape(letter: re.Match[str]) -> str:
        code = ord(letter[0])
        return f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"

    return _NEEDS_ESCAPE.sub(escape, name)


def _unescaped(name: str) -> str:
    return _ESCAPE.sub(lambda escape: chr(int(escape[1] or escape[2], 16)), name)


@dataclass(frozen=True)
class Tag:
    """One tag. For each key it has a function that reads the value, since few arrays are needed."""

    name: str
    keys: list[tuple[str, Callable[[], Any]]] = field(default_factory=list)

    def get(self, key: str) -> Any:
        """The value of one key, or None."""
        return next((read() for own, read in self.keys if own == key), None)


@contextlib.contextmanager
def open_tags(path: Path) -> Iterator[list[Tag]]:
    """A file's tags, whose values can be read inside the block. Raises ValueError for a damaged file."""
    with path.open("rb") as file:
        if file.read(len(_BINARY_MARK)) == _BINARY_MARK:
            tags = list(_BinaryReader(file).tags())
        else:
            needed = _BYTES_PER_LETTER * path.stat().st_size
            require_memory(needed, f"reading {path}", "Export it as binary ROFF")
            tags = list(_TextReader(decode(path.read_bytes())).tags())
        yield tags
    if not any(tag.name == "eof" for tag in tags):
        warn(f"{path} has no eof tag, so it may be cut short and lack its last parts. Export it again")


class _Reader:
    """The grammar that both forms share. A key is a type, a name and a value, or an array of them."""

    _words = 0

    def tags(self) -> Iterator[Tag]:
        """Yield the tags in order."""
        while (word := self._keyword()) is not None:
            if word != "tag":
                raise self._unexpected(word, "tag")
            tag = Tag(self._required())
            while (word := self._keyword()) != "endtag":
                tag.keys.append(self._key(word))
            yield tag

    def _key(self, first: str | None) -> tuple[str, Callable[[], Any]]:
        kind = self._keyword() if first == "array" else first
        if kind is None or (kind != "char" and kind not in _TYPES):
            raise self._unexpected(kind, "a type or endtag")
        name = self._required()
        count = int(self._single("int", name)) if first == "array" else None
        if count is None:
            value = self._name() if kind == "char" else self._single(kind, name)
        elif count < 0:
            raise ValueError(f"{self._place()}: {name[:40]} has a length of {count}")
        elif kind == "char":
            value = [self._name() for _ in range(count)]
        else:
            return name, self._array(kind, name, count)
        return name, lambda: value

    def _keyword(self) -> str | None:
        while (word := self._counted_word()) and word.startswith("#"):
            pass
        return word

    def _required(self) -> str:
        if (word := self._counted_word()) is None:
            raise self._unexpected(word, "a name")
        return word

    def _counted_word(self) -> str | None:
        self._words += 1
        if self._words > _MOST_WORDS:
            raise ValueError(f"it is past the limit of {_MOST_WORDS:,} words besides its numbers")
        return self._word()

    def _unexpected(self, word: str | None, wanted: str) -> ValueError:
        found = "the file ends" if word is None else f"{word[:40]!r} stands"
        return ValueError(f"{self._place()}: {found} where {wanted} should be")

    def _place(self) -> str:
        """Where the reader is, for a message."""
        raise NotImplementedError

    def _word(self) -> str | None:
        """The next word, or None at the end of the file."""
        raise NotImplementedError

    def _name(self) -> str:
        """The next value of type char."""
        raise NotImplementedError

    def _single(self, kind: str, name: str) -> Any:
        """The next number."""
        raise NotImplementedError

    def _array(self, kind: str, name: str, count: int) -> Callable[[], Array]:
        """Pass an array of numbers, and return the function that reads it."""
        raise NotImplementedError


class _BinaryReader(_Reader):
    """Words end in a zero byte. Numbers have the byte order in which the key byteswaptest is 1."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._size = os.fstat(file.fileno()).st_size
        self._order = "<"

    def _place(self) -> str:
        return f"byte {self._file.tell():,}"

    def _word(self) -> str | None:
        start = self._file.tell()
        for length in (100, _LONGEST_WORD):  # nearly all words are short
            self._file.seek(start)
            word, end, _ = (ahead := self._file.read(length)).partition(b"\0")
            if end:
                self._file.seek(start + len(word) + 1)
                return decode(word)
        if ahead:
            raise ValueError(f"byte {start:,}: a word has no end")
        return None

    def _name(self) -> str:
        word = self._required()
        if word == "UNKNOWNendtag":  # the date as xtgeo wrote it up to 2.14, with no end to the text
            self._file.seek(-len(b"endtag\0"), os.SEEK_CUR)
        return _unescaped(word)

    def _single(self, kind: str, name: str) -> Any:
        (value,) = self._array(kind, name, 1)()
        if name == "byteswaptest" and value != 1:
            self._order = ">"
        return value

    def _array(self, kind: str, name: str, count: int) -> Callable[[], Array]:
        stored, start = np.dtype(self._order + _TYPES[kind]), self._file.tell()
        if self._file.seek(count * stored.itemsize, os.SEEK_CUR) > self._size:
            raise ValueError(f"it ends within {name[:40]}")
        return functools.partial(self._numbers, start, count, stored)

    def _numbers(self, start: int, count: int, stored: np.dtype[Any]) -> Array:
        self._file.seek(start)
        return np.fromfile(self._file, stored, count).astype(stored.newbyteorder("="), copy=False)


class _TextReader(_Reader):
    """Words are parted by spaces and by #comments#, and names stand in double quotes."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._position = 0
        if (word := self._word()) != _TEXT_MARK:
            raise self._unexpected(word, "roff-asc or roff-bin")

    def _place(self, position: int | None = None) -> str:
        line = 1 + self._text.count("\n", 0, position or self._position)
        return f"line {line}"

    def _pass(self, pattern: re.Pattern[str]) -> slice:
        """Move past what a pattern matches, which may be nothing."""
        start, match = self._position, pattern.match(self._text, self._position)
        self._position = match.end() if match else start
        return slice(start, self._position)

    def _word(self) -> str | None:
        self._pass(_SPACE)
        word = self._text[self._pass(_WORD)]
        if not word and self._position < len(self._text):
            raise ValueError(f"{self._place()}: a {self._text[self._position]} is not closed")
        return word or None

    def _name(self) -> str:
        if not (word := self._required()).startswith('"'):
            raise self._unexpected(word, "a name in double quotes")
        return _unescaped(word[1:-1])

    def _single(self, kind: str, name: str) -> Any:
        self._pass(_SPACE)
        return self._numbers(self._pass(_WORD), kind, name, 1)[0]

    def _array(self, kind: str, name: str, count: int) -> Callable[[], Array]:
        return functools.partial(self._numbers, self._pass(_NUMBERS), kind, name, count)

    def _numbers(self, span: slice, kind: str, name: str, count: int) -> Array:
        text = self._text[span]
        if "#" in text:
            text = re.sub(_COMMENT, " ", text)
        if kind == "bool":  # as roffio writes them
            text = text.replace("True", "1").replace("False", "0")
        try:
            # Older NumPy only warns of text that it cannot read, and stops there. The last 0 then goes missing.
            with library_warnings_ignored(__name__):
                numbers = np.fromstring(text + " 0", sep=" ")[:-1]
        except ValueError:
            fault = "something that is not a number"
        else:
            with np.errstate(over="ignore", invalid="ignore"):
                values = numbers.astype(_TYPES[kind])
            if values.size != count:
                fault = f"{values.size:,} numbers, and should have {count:,}"
            elif values.dtype.kind != "f" and not np.array_equal(values, numbers):
                fault = f"{numbers[values != numbers][0]:g}, which is not of type {kind}"
            else:
                return values
        raise ValueError(f"{self._place(span.start)}: {name[:40]} has {fault}")
