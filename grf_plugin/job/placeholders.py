"""Finds the <NAME> values in a job that is not yet validated, and fills them in."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from grf_plugin.model.base import Location

PLACEHOLDER = re.compile(r"<([\w:.-]+)>")
"""A <NAME> in a job, whose value ERT or the key `parameters` gives."""


class Filled(NamedTuple):
    """The value, as text, that has replaced a <NAME> at one key."""

    location: Location
    name: str
    text: str

    @property
    def value(self) -> str | int | float:
        """A number if it reads as one. A label such as 007 stays text."""
        if re.fullmatch(r"[+-]?(0|[1-9][0-9]{0,17})", self.text):
            return int(self.text)
        is_number = re.fullmatch(
            r"[+-]?(?!0[0-9])([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,2})?", self.text
        )
        return float(self.text) if is_number else self.text


def placeholders(node: Any, location: Location = ()) -> Iterator[tuple[Location, str]]:
    """The place and the name of each <NAME> in a part of a job."""
    if isinstance(node, Mapping):
        for key, inner in node.items():
            # A field's unit is a label, in which <mD> means itself. A facies or a zone may be named unit too.
            if key != "unit" or "name" not in node:
                yield from placeholders(inner, (*location, key))
    elif isinstance(node, list | tuple):
        for number, inner in enumerate(node):
            yield from placeholders(inner, (*location, number))
    elif isinstance(node, str | os.PathLike):
        yield from ((location, name) for name in PLACEHOLDER.findall(str(node)))


def open_values(node: Any) -> Iterator[str]:
    """The names between < and > in a part of a job."""
    return (name for _, name in placeholders(node))


def filled_in(node: Any, location: Location, values: Mapping[str, str]) -> Any:
    """A copy with these values in the text at `location`. Other names stay, and other parts are shared."""
    if not location:
        return PLACEHOLDER.sub(lambda found: values.get(found[1], found[0]), str(node))
    copy: Any = dict(node) if isinstance(node, Mapping) else list(node)
    copy[location[0]] = filled_in(node[location[0]], location[1:], values)
    return copy
