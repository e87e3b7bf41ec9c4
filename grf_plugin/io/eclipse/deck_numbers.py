"""The numbers of a deck's keyword. NumPy parses them, because a ZCORN has millions."""

from __future__ import annotations

import math
import re
from collections.abc import Container

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.findings import library_warnings_ignored
from grf_plugin.io.eclipse.deck_text import Keyword, Record
from grf_plugin.numerics.arrays import Array

_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?|nan|inf)"
_VALUE = rf"(?:0*[1-9]\d*\*(?:{_NUMBER})?|{_NUMBER})"
_BAD_WORD = re.compile(rf"(?<!\S)(?!{_VALUE}(?!\S))\S+", re.IGNORECASE | re.ASCII)
# Between two digits a comma may be a decimal one, so there it does not separate.
_SEPARATING_COMMA = re.compile(r",(?!\d)|(?<!\d),")
_FOR_NUMPY = bytes.maketrans(b"*dD", b" ee")
_SPACE, _STAR = b" *"


def array_values(
    keyword: Keyword, count: int, holder: str, fewer: Container[int] = ()
) -> tuple[Array, Array]:
    """The `count` values that `holder` needs, and which of them are left at their default, as by 5*.

    `fewer` are the smaller counts that will also do.
    """
    record = _only_record(keyword)
    text = _SEPARATING_COMMA.sub(" ", record.text) if "," in record.text else record.text
    try:
        values, repeats, is_default = _runs(text.encode("ascii") + b" ")
    except ValueError:
        raise _bad_word(keyword, text, record.line) from None
    if not record.is_closed:
        raise keyword.error("has no closing /. Add it, or export the file again if it is cut short")
    if (total := repeats.sum()) != count and not (total < count and int(total) in fewer):
        raise keyword.error(
            f"has {total:,.0f} values, and {holder} needs {count:,}. Check that it belongs to this grid"
        )
    if len(values) == total:
        return values, is_default
    return np.repeat(values, repeats.astype(int)), np.repeat(is_default, repeats.astype(int))


def number(keyword: Keyword, record: Record, item: str | None) -> float:
    """One item of a record as a finite number. Fortran's D exponent is allowed."""
    if item is not None and re.fullmatch(_NUMBER, item, re.IGNORECASE):
        value = float(item.lower().replace("d", "e"))
        if math.isfinite(value):
            return value
    found = "nothing" if item is None else f"'{item[:40]}'"
    raise keyword.error(f"has {found} where a number should be. Correct it, or add a missing /", record.line)


def whole_number(keyword: Keyword, record: Record, item: str | None) -> int:
    """One item of a record as a whole number, 1 or more."""
    value = number(keyword, record, item)
    if not value.is_integer() or value < 1:
        raise keyword.error(f"has {item} where a whole number from 1 should be. Correct it", record.line)
    return int(value)


def _only_record(keyword: Keyword) -> Record:
    records = [record for record in keyword.records if record.text]
    if not records:
        raise keyword.error("has no values. Add them, or remove it")
    if records[1:]:
        raise keyword.error("goes on after its closing /. Remove the slash or the text", records[1].line)
    return records[0]


def _runs(raw: bytes) -> tuple[Array, Array, Array]:
    """For each run: its value, its length, and whether it has no value. Raises ValueError for a bad word."""
    letters = np.frombuffer(raw, np.uint8)
    stars = np.flatnonzero(letters == _STAR)
    is_bare = letters[stars + 1] <= _SPACE
    if is_bare.any():
        raw = re.sub(rb"\*(?=\s)", b"*nan", raw)
        letters = np.frombuffer(raw, np.uint8)
        stars = np.flatnonzero(letters == _STAR)
    # Older NumPy only warns of text that it cannot read, and stops there. The last 0 then goes missing.
    with library_warnings_ignored(__name__):
        numbers = np.fromstring(raw.translate(_FOR_NUMPY) + b"0", sep=" ")[:-1]
    in_number = (letters > _SPACE) & (letters != _STAR)
    ends = np.flatnonzero(in_number[:-1] & ~in_number[1:]) + 1
    if len(ends) != len(numbers):
        raise ValueError
    counts = np.flatnonzero(letters[ends] == _STAR)  # which numbers are repeat counts
    lengths = numbers[counts]
    is_misplaced = len(counts) != len(stars) or (np.diff(counts) < 2).any()
    if is_misplaced or not ((lengths >= 1) & (lengths == np.floor(lengths))).all():
        raise ValueError
    values = np.delete(numbers, counts)
    repeats, is_default = np.ones(len(values)), np.zeros(len(values), bool)
    repeated = counts - np.arange(len(counts))
    repeats[repeated], is_default[repeated] = lengths, is_bare
    return values, repeats, is_default


def _bad_word(keyword: Keyword, text: str, first_line: int) -> GrfError:
    word = _BAD_WORD.search(text)
    if word is None:
        return keyword.error("holds something that is not a number. Export the file again")
    mend = "Correct it, or add a missing /"
    if "," in word[0]:
        mend = "Write decimals with a point, and put spaces between values"
    line = first_line + text.count("\n", 0, word.start())
    return keyword.error(f"has '{word[0][:40]}' where a number should be. {mend}", line)
