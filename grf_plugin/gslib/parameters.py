"""GSLIB parameter files: one setting a line, with any comment after it."""

from __future__ import annotations

import math
import re
from pathlib import Path

from grf_plugin.errors import GrfError
from grf_plugin.io.tables.cells import parse_number
from grf_plugin.io.text import existing_file, find_file, read_text

MAX_PARAMETER_BYTES = 1e6
_START = re.compile(r"START(\s+OF\b|:|$)")


class Parameters:
    """A reader of the settings in a GSLIB parameter file.

    Reads the lines after START in order. Lines left over at the end are ignored, as in GSLIB.
    """

    def __init__(self, text: str) -> None:
        lines = [(n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;")]
        start = next((n for n, (_, line) in enumerate(lines) if _START.match(line.upper())), None)
        if start is None:  # GSLIB itself looks at four letters only
            start = next((n for n, (_, line) in enumerate(lines) if line.startswith("STAR")), None)
        if start is None:
            raise GrfError("there is no line 'START OF PARAMETERS:'. Add it above the first setting")
        self._lines = [line for line in lines[:start:-1] if not line[1].startswith("#")]
        self.line = lines[start][0]

    @classmethod
    def read(cls, path: Path) -> Parameters:
        """A reader of the file at `path`."""
        return cls(read_text(path, MAX_PARAMETER_BYTES))

    def fail(self, message: str) -> GrfError:
        """An error to raise, which names the line that was read last."""
        return GrfError(f"line {self.line}: {message}")

    def skip(self, what: str) -> str:
        """Move on one line, and return its text. `what` names the setting, for messages."""
        if not self._lines:
            raise self.fail(f"the file ends here, before the line for {what}. Add the lines that are missing")
        self.line, text = self._lines.pop()
        return text

    def is_numeric(self, ahead: int) -> bool:
        """Whether the line so many after the next one starts with a number."""
        return ahead < len(self._lines) and parse_number(_words(self._lines[-1 - ahead][1])[0]) is not None

    def numbers(self, what: str, count: int, decimals: bool = True) -> list[float]:
        """Read the first `count` numbers on the next line. Without `decimals` a comma can only separate."""
        text = self.skip(what)
        numbers = [parse_number(word) for word in _words(text)[:count]]
        if len(numbers) < count or any(number is None or not math.isfinite(number) for number in numbers):
            raise self.fail(f"expected {count} number{'s' * (count > 1)} for {what}, but found '{text[:50]}'")
        # Commas separate values, so a decimal comma would shift every value after it.
        has_comma = decimals and re.search(r"\d,\d", " ".join(text.split()[:count]))
        if has_comma and parse_number((*_words(text), "")[count]) is not None:
            raise self.fail(
                f"there are too many numbers for {what}. Write decimals with a point, not a comma"
            )
        return [number for number in numbers if number is not None]

    def up_to(self, what: str, most: int, decimals: bool) -> list[float]:
        """Read the numbers that start the next line: at least one, and at most `most`."""
        words = _words(self._lines[-1][1])[:most] if self._lines else []
        count = next((n for n, word in enumerate(words) if parse_number(word) is None), len(words))
        return self.numbers(what, max(count, 1), decimals)

    def whole(self, number: float, what: str, least: int = 0, most: int = 2**62) -> int:
        """`number` as an int. It is refused unless it is whole and from `least` to `most`."""
        if number != int(number) or not least <= number <= most:
            allowed = f"from {least} to {most}" if most < 2**62 else f"of {least} or more"
            raise self.fail(f"{what} must be a whole number {allowed}, not {number:g}")
        return int(number)

    def integer(self, what: str, least: int = 0, most: int = 2**62) -> int:
        """Read the next line's first number, which must be whole and from `least` to `most`."""
        return self.whole(self.numbers(what, 1, decimals=False)[0], what, least, most)

    def name(self, what: str) -> str:
        """Read a file's name from the next line.

        A name ends at the first space, unless it is quoted or its suffix is still to come.
        """
        text = self.skip(what)
        if quoted := re.match(r"""(["'])(.+?)\1""", text):
            return quoted[2]
        text = re.sub(r"(\.\w+)[-\\]file\s.*", r"\1", text)  # a long name may touch its comment
        words = re.split(r"\t|  | [-\\!#/]", text)[0].split()
        last = next((n for n, word in enumerate(words) if Path(word).suffix), 0)
        return " ".join(words[: last + 1]).rstrip(",;")


def _words(text: str) -> list[str]:
    # In Fortran, 3*10.0 is three numbers.
    text = re.sub(r"(?<![^\s,])([1-9])\*([-+.\d][^\s,]*)", lambda m: " ".join([m[2]] * int(m[1])), text)
    # A comment may follow a number with no space before its dash.
    return re.split(r"[\s,;]+", re.sub(r"(?<=[\d.])[-\\!/](?=[A-Za-z ])", " - ", text))


def find_input(name: str, parameter_file: Path) -> Path:
    """The path of an input file: in the working directory, as in GSLIB, or else beside the parameter file."""
    return existing_file(name) or find_file(name, parameter_file.parent)
