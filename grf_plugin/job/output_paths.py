"""The output template, and the paths that it gives."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from grf_plugin.errors import GrfError, unknown
from grf_plugin.io.text import target_path
from grf_plugin.io.write import check_name

MAX_OUTPUTS = 1_000_000
_PLACEHOLDER = re.compile(r"\{(name)\}|\{realization(?::(0?[1-9])d?)?\}")


def output_path(template: str, name: str, realization: int) -> Path:
    """The path of one output. Only {name}, {realization} and forms such as {realization:03d} are replaced."""
    text = _PLACEHOLDER.sub(lambda found: name if found[1] else format(realization, found[2] or ""), template)
    return target_path(text) if template.startswith("~") else Path(text.replace("\\", "/"))


def existing_outputs(template: str, name: str) -> Iterator[tuple[int, Path]]:
    """A field's outputs that exist, with their realization numbers. The template must have {realization}."""
    marker = 918273645546372819  # a number that no path holds by chance
    before, *after = output_path(template, name, marker).as_posix().split(str(marker))
    spelling = re.compile("([0-9]+)".join(map(re.escape, [before, *after])))
    for found in map(Path, glob.iglob("[0-9]*".join(map(glob.escape, [before, *after])))):
        if (match := spelling.fullmatch(found.as_posix())) and output_path(
            template, name, int(match[1])
        ) == found:
            yield int(match[1]), found


def check_outputs(template: str, names: Sequence[str], realizations: Sequence[int]) -> None:
    """Refuse a template that would lose an output or put one outside its folder."""
    if len(names) * len(realizations) > MAX_OUTPUTS:
        raise GrfError(
            f"the limit is {MAX_OUTPUTS:,} outputs in one run. Select fewer realizations at a time"
        )
    if re.search(r"[\x00-\x1f]", template):
        raise GrfError(
            f"{template!r} holds a control character. Between double quotes \\ starts one; write / instead"
        )
    if stray := re.search(r"\{[^}]*\}?|\}", _PLACEHOLDER.sub("", template)):
        raise GrfError(
            unknown("placeholder", repr(stray[0])[1:-1], ("{name}", "{realization}", "{realization:03d}"))
        )
    for name in names:
        if "{name}" in template and (re.search(r"[/\\:]", name) or not name.strip(". ")):
            raise GrfError(f"the name '{name}' cannot be part of a path. Rename the field without / \\ or :")
        path = output_path(template, name, realizations[-1])
        check_name(path, name)
        try:
            longest = max(len(os.fsencode(part)) for part in path.parts)
        except UnicodeError:
            raise GrfError(
                f"this locale cannot spell the path {path}. Set LANG=C.UTF-8, or use ASCII"
            ) from None
        if longest > 200:
            raise GrfError(f"a part of the path {path} is longer than 200 bytes. Shorten it")
    owners: dict[str, tuple[str, int]] = {}
    # Names that end or start with digits can collide with numbers, as in P1 + 1 and P + 11.
    risky = any(re.search(r"^\d|\d$", name) for name in names) and re.search(r"\}\d*\{", template)
    for realization in realizations if risky else realizations[:2]:
        for name in names:
            path = output_path(template, name, realization)
            other, number = owners.setdefault(os.path.normpath(path).casefold(), (name, realization))
            if (other, number) != (name, realization):
                needed = "{realization}" if other == name else "{name}"
                mend = f"Put {needed} in it" if needed[:-1] not in template else "Separate its placeholders"
                raise GrfError(
                    f"{other} of realization {number} and {name} of realization {realization} "
                    f"would both be written to {path}. {mend}"
                )


def output_folder(template: str) -> Path:
    """The deepest folder that all outputs lie in."""
    return output_path(template.split("{")[0] + "x", "", 0).parent
