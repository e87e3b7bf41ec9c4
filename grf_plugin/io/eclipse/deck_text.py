"""Cuts an Eclipse deck (GRDECL) into keywords, and follows its INCLUDEs. Numbers stay text until they are needed."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from grf_plugin.errors import GrfError, about
from grf_plugin.findings import warn
from grf_plugin.io.text import decode, existing_file, find_file
from grf_plugin.numerics.memory import require_memory

SECTIONS = ("RUNSPEC", "GRID", "EDIT", "PROPS", "REGIONS", "SOLUTION", "SUMMARY", "SCHEDULE")
EDITS = frozenset({"EQUALS", "ADD", "MULTIPLY", "COPY", "MINVALUE", "MAXVALUE"})
OTHER_EDITS = frozenset({"EQUALREG", "ADDREG", "MULTIREG", "COPYREG", "COPYBOX", "OPERATE", "OPERATER"})
LOCAL_GRIDS = ("CARFIN", "RADFIN", "RADFIN4", "REFINE")
_REPORTS = frozenset({"RPTGRID", "RPTGRIDL", "RPTINIT", "RPTPROPS", "RPTREGS", "RPTSOL", "RPTRST"})
_HEADERS = frozenset({"DIMENS", "SPECGRID", "MAPAXES", "MAPUNITS", "GRIDUNIT", "GDORIENT", "FILEUNIT"})
_ONE_RECORD = _REPORTS | _HEADERS | {"BOX"}
_RECORD_LISTS = EDITS | OTHER_EDITS | {"PATHS"}
_NAMES_A_FILE = frozenset({"INCLUDE", "IMPORT", "GDFILE"})
_KNOWN = _ONE_RECORD | _RECORD_LISTS | _NAMES_A_FILE
# As in Eclipse 100, which reads what SKIP300 encloses.
_SKIPS = ("SKIP", "SKIP100")
_WITHOUT_DATA = frozenset(
    {"END", "ENDBOX", "ENDFIN", "ENDINC", "ECHO", "NOECHO", "FIELD", "METRIC", "LAB", "PVT-M"}
    | {"DUALPORO", "DUALPERM", "RADIAL", "SPIDER", *SECTIONS}
)
# Whatever follows on the line, as in GRID ======.
_ALWAYS_KEYWORDS = _KNOWN.union(_WITHOUT_DATA, LOCAL_GRIDS, _SKIPS, ["TITLE"])

_DEEPEST = 50  # files within files; far more than any real deck, and far less than Python's stack
_MOST_INCLUDES = 10_000  # a few files that each include the next twice would never end
_MOST_ITEMS = 1000  # that one repeat count may stand for, outside an array
_BYTES_PER_LETTER = 6  # the bytes, the text, the text without comments, and one array's copies

_QUOTED = r"""'[^'\n]*'|"[^"\n]*\""""
_WORD = r"(?!(?i:nan|inf)\b)[^\W\d_][^\s/,'\"]*"
_COMMENT = re.compile(rf"({_QUOTED})|--[^\n]*")
_NEXT = re.compile(r"\S")
_NAME = re.compile(rf"({_WORD})[ \t,]*")
_NUMBER_NEXT = re.compile(r"\s*(?:[-+.\d]|(?i:nan|inf)\b)")
_SLASH_NEXT = re.compile(r"\s*/")
_SIMULATORS_KEYWORD = re.compile(r"[A-Z][A-Z0-9_+-]{0,7}")
# What tells a remark on a keyword's line from its data.
_STARTS_AS_NUMBERS = re.compile(r"(?:[-+.,*\d\s]++|(?<=[\d.])[ed](?=[-+\d])|nan\b|inf\b)*+", re.IGNORECASE)
_CLOSING_SLASH = re.compile(r"(?<![^\W\d_])/|/(?![^\W\d_])")  # not that of kv/kh
_ENDS_AS_RECORD = re.compile(r"[\d*'\"]\s*/\s*$")
_LINE_WITH_WORD = re.compile(r"\n[ \t]*+(?=[^\W\d_])")
_HEADING = re.compile(r"(?:#|[^\W\d_]).*+(?<!/)\n\s*")  # a line that ends in a slash is a record
_UP_TO_SLASH = re.compile(rf"(?:[^/'\"]+|{_QUOTED})*+/")
_FILE_NAME = re.compile(rf"\s*({_QUOTED}|\S*[^\s/])[^/]*?/")
_END_OF_SKIP = re.compile(r"^[ \t]*ENDSKIP\b", re.MULTILINE | re.IGNORECASE)
_ITEM = re.compile(rf"{_QUOTED}|[^\s,]+")


@dataclass(frozen=True)
class Record:
    """The text before a slash. `line` is where it starts."""

    text: str
    line: int
    is_closed: bool = True

    def items(self, count: int) -> list[str | None]:
        """At least `count` items, without quotes. None stands for a default, as in 2*."""
        items: list[str | None] = []
        for word in _ITEM.findall(self.text):
            if repeat := re.fullmatch(r"(\d{1,9})\*(.*)", word):
                items += [repeat[2] or None] * min(int(repeat[1]), _MOST_ITEMS)
            else:
                items.append(word.strip("'\"").strip() or None)
        return items + [None] * (count - len(items))

    def names(self) -> list[str]:
        """The first two items in capitals, which is where an edit names its arrays."""
        return [(item or "").upper() for item in Record(self.text[:200], self.line).items(2)[:2]]


@dataclass(frozen=True)
class Keyword:
    """One keyword of a deck, with its records and where it stands."""

    spelling: str
    path: Path
    line: int
    records: list[Record] = field(default_factory=list)

    @property
    def name(self) -> str:
        """The keyword in capitals."""
        return self.spelling.upper()

    @property
    def is_array(self) -> bool:
        """Whether it may be a cell array: its layout is not known here, and it starts with a number."""
        return self.name not in _KNOWN and bool(self.records and _NUMBER_NEXT.match(self.records[0].text))

    def place(self, line: int | None = None) -> str:
        """The file and line for a message; by default the keyword's own line."""
        return f"{self.path}, line {line or self.line}"

    def cited(self, name: str | None = None) -> str:
        """The keyword, or an array that it edits, with its place in brackets."""
        return f"{name or self.name} ({self.path.name}, line {self.line})"

    def error(self, problem: str, line: int | None = None) -> GrfError:
        """An error to raise: the place, the keyword, and then `problem`."""
        return GrfError(f"{self.place(line)}: {self.spelling[:50]} {problem}")


class Deck:
    """The keywords of an Eclipse deck and of the files that it includes.

    `keywords` are in the order read, up to the section `before`. `files` are the included ones, by their
    names relative to the deck.
    """

    def __init__(self, path: Path, before: str) -> None:
        self.path = path
        self.files: dict[str, Path] = {}
        self.keywords: list[Keyword] = []
        self._aliases: dict[str, str] = {}
        self._includes = 0
        ends = ("END", *SECTIONS[SECTIONS.index(before) :])
        for keyword in self._walk(path, ()):
            if keyword.name in ends and not keyword.is_array:
                break
            self.keywords.append(keyword)

    def _walk(self, path: Path, parents: tuple[Path, ...]) -> Iterator[Keyword]:
        parents = (*parents, path.resolve())
        for keyword in _Scanner(path).keywords():
            if keyword.name == "ENDINC":
                return
            if keyword.name == "PATHS":
                self._aliases |= {str(r.items(2)[0]): str(r.items(2)[1]) for r in keyword.records}
            elif keyword.name == "INCLUDE":
                yield from self._walk(self._included(keyword, parents), parents)
            else:
                yield keyword

    def _included(self, keyword: Keyword, parents: tuple[Path, ...]) -> Path:
        """The path of the file that an INCLUDE names.

        Eclipse starts from the deck's folder. A part that was made to stand alone starts from its own.
        """
        name = re.sub(r"\$(\w+)", lambda m: self._aliases.get(m[1], m[0]), keyword.records[0].text)
        home = self.path.parent
        found = existing_file(name, home) or existing_file(name, keyword.path.parent)
        try:
            path = found or find_file(name, home)
        except GrfError as error:
            raise keyword.error(f"fails: {error}") from None
        if path.resolve() in parents:
            raise keyword.error(f"names {name}, which is being read: the files include each other. Remove it")
        self._includes += 1
        if len(parents) > _DEEPEST or self._includes > _MOST_INCLUDES:
            raise keyword.error(
                f"is past the limit of {_DEEPEST} levels or {_MOST_INCLUDES:,} files. Join some of the files"
            )
        label = path if os.path.isabs(name) else os.path.relpath(path, home)
        self.files[Path(label).as_posix()] = path
        return path


def _text_without_comments(path: Path) -> str:
    try:
        with about(path):
            needed = _BYTES_PER_LETTER * path.stat().st_size
            require_memory(needed, "reading it", "Export it as ROFF or EGRID")
        text = decode(path.read_bytes())
    except OSError as error:
        raise GrfError(f"{path} cannot be read: {error.strerror}") from None
    if "\0" in text:
        raise GrfError(f"{path} cannot be read as GRDECL: it is not text. Check the file, or export it again")
    return re.sub(r"--[^\n]*", _kept_from_dashes, text)  # far quicker than to search for quotes as well


def _kept_from_dashes(rest: re.Match[str]) -> str:
    """What is kept of a line from its first -- on: nothing, unless the dashes are between quotes."""
    before = rest.string[rest.string.rfind("\n", 0, rest.start()) + 1 : rest.start()]
    return _COMMENT.sub(lambda match: match[1] or "", before + rest[0])[len(before) :]


class _Scanner:
    """Cuts one file of a deck into keywords and records.

    Eclipse has some thousand keywords, and the layout of most is not known here. Their records are taken to run
    up to the next word that stands alone on a line or before a number, or that has only a remark after it.

    A simulator skips the rest of a keyword's line. Exporters put data there, so only a remark is skipped here.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.text = path, _text_without_comments(path)
        self.position, self.line = 0, 1

    def keywords(self) -> Iterator[Keyword]:
        """Yield the file's keywords in order, each with its records."""
        self._skip_heading()
        while self._skip_space():
            if self.text[self.position] == "/":  # a spare slash says nothing
                self._skip_line()
                continue
            name = self._keyword_at(self.position)
            if name is None:
                found = self.text[self.position : self.position + 40].splitlines()[0]
                raise GrfError(
                    f"{self.path}, line {self.line}: '{found}' is not a GRDECL keyword. "
                    "Put a keyword before values, and -- before a comment"
                )
            keyword = Keyword(name[1], self.path, self.line)
            self._move(name.end())
            self._skip_remark(keyword)
            self._read_records(keyword)
            yield keyword

    def _skip_heading(self) -> None:
        """Skip text that some exporters put above the first keyword, without the dashes of a comment."""
        self._skip_space()
        end = self.position
        while not self._keyword_at(end):
            line = _HEADING.match(self.text, end)
            if line is None:
                return
            end = line.end()
        if end > self.position:
            warn(
                f"{self.path}, line {self.line}: the text above the first keyword is skipped. Put -- before it"
            )
            self._move(end)

    def _keyword_at(self, position: int) -> re.Match[str] | None:
        name = _NAME.match(self.text, position)
        if name is None or name[1].upper() in _ALWAYS_KEYWORDS:
            return name
        is_alone = self.text[name.end() : name.end() + 1] in ("\n", "")
        if is_alone or _NUMBER_NEXT.match(self.text, name.end()):
            return name
        return name if self._has_remark(name[1], name.end()) else None

    def _has_remark(self, word: str, position: int) -> bool:
        """Whether the rest of the line, if this word is a keyword, is text that is no part of its data."""
        end = self._end_of_line(position)
        rest, name = self.text[position:end], word.upper()
        numbers = _STARTS_AS_NUMBERS.match(rest)
        assert numbers is not None  # it may be empty
        has_numbers = any(map(str.isalnum, numbers[0]))
        if not rest or (has_numbers and rest[numbers.end() : numbers.end() + 1] in ("", "/")):
            return False
        has_numbers_below = bool(_NUMBER_NEXT.match(self.text, end))
        if name in _WITHOUT_DATA:  # data would belong to a second keyword on the line
            return not (has_numbers_below or _ENDS_AS_RECORD.search(rest))
        goes_to_slash = bool(_CLOSING_SLASH.search(rest) or _SLASH_NEXT.match(self.text, end))
        if name in _KNOWN:
            return not (goes_to_slash or (name in _RECORD_LISTS and has_numbers_below))
        if name in _ALWAYS_KEYWORDS:
            return False
        return has_numbers_below or bool(_SIMULATORS_KEYWORD.fullmatch(word) and not goes_to_slash)

    def _skip_remark(self, keyword: Keyword) -> None:
        """Skip a remark on the keyword's line. Warn where a user may expect another reading of that line."""
        first = _NAME.match(self.text, self.position)
        if self._has_remark(keyword.spelling, self.position):
            if first and first[1] in _ALWAYS_KEYWORDS:
                warn(
                    f"{keyword.place()}: {first[1]} is skipped, as a remark after {keyword.spelling[:50]}. "
                    "Give it a line of its own, or put -- before it"
                )
            self._skip_line()
        elif keyword.name in EDITS and self.text[self.position : self._end_of_line(self.position)].strip(
            "/ \t"
        ):
            warn(
                f"{keyword.place()}: the record on the line of {keyword.spelling} is applied, but OPM Flow "
                "would skip it. Move it to the next line"
            )

    def _read_records(self, keyword: Keyword) -> None:
        if keyword.name in _NAMES_A_FILE:
            keyword.records.append(self._file_name(keyword))
        elif keyword.name in _ONE_RECORD:
            keyword.records.append(self._record(keyword))
        elif keyword.name in _RECORD_LISTS:
            while (record := self._record(keyword)).text:
                keyword.records.append(record)
        elif keyword.name == "TITLE":
            self._skip_space()  # its text is the rest of the line, or else the next line
            self._skip_line()
        elif keyword.name in _SKIPS:
            end = _END_OF_SKIP.search(self.text, self.position)
            if end is None:
                raise keyword.error("has no ENDSKIP in this file. Add it")
            self._move(end.end())
        else:
            while self._skip_space() and not self._keyword_at(self.position):
                keyword.records.append(self._loose_record())

    def _file_name(self, keyword: Keyword) -> Record:
        match = _FILE_NAME.match(self.text, self.position)
        if match is None or (keyword.name == "INCLUDE" and self.text[match.end(1) : match.end() - 1].strip()):
            raise keyword.error("needs one file name in quotes, and then /")
        self._move(match.end())
        self._skip_line()
        return Record(match[1].strip("'\"").strip(), keyword.line)

    def _record(self, keyword: Keyword) -> Record:
        self._skip_space()
        match = _UP_TO_SLASH.match(self.text, self.position)
        if match is None:
            raise keyword.error("has no closing /, or a quote that is not closed. Add it")
        return self._take(match.end() - 1, is_closed=True)

    def _loose_record(self) -> Record:
        """Read up to the slash; without one, up to the next keyword, so that none is swallowed."""
        slash = self.text.find("/", self.position)
        end = len(self.text) if slash < 0 else slash
        for line in _LINE_WITH_WORD.finditer(self.text, self.position, end):
            if self._keyword_at(line.end()):
                return self._take(line.start(), is_closed=False)
        return self._take(end, is_closed=slash >= 0)

    def _take(self, end: int, is_closed: bool) -> Record:
        record = Record(self.text[self.position : end], self.line, is_closed)
        self._move(end)
        if is_closed:
            self._skip_line()  # what follows a slash is a comment
        return record

    def _skip_space(self) -> bool:
        """Move to the next character that is not blank. Returns False at the end of the file."""
        match = _NEXT.search(self.text, self.position)
        self._move(match.start() if match else len(self.text))
        return match is not None

    def _skip_line(self) -> None:
        self._move(self._end_of_line(self.position))

    def _end_of_line(self, position: int) -> int:
        end = self.text.find("\n", position)
        return len(self.text) if end < 0 else end

    def _move(self, position: int) -> None:
        self.line += self.text.count("\n", self.position, position)
        self.position = position
