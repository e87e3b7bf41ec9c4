"""YAML and JSON, read so that every scalar stays the text that was typed.

The settings' models then convert the text. So `1e3` is a number where one is due, and a zone
called `NO` or `010` keeps its name.
"""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from grf_plugin.errors import GrfError
from grf_plugin.model.base import Location

MAX_DEPTH = 30
MAX_VALUES = 500_000  # with aliases expanded
_NULLS = ("", "~", "null", "Null", "NULL")
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


@dataclass
class Document:
    """The content of a YAML or JSON file, with the line of each key for messages."""

    content: Any = None
    lines: dict[Location, int] = field(default_factory=dict)

    def line(self, location: Location) -> int | None:
        """The line of a key, or of the nearest key around it."""
        while location and location not in self.lines:
            location = location[:-1]
        return self.lines.get(location)


def parse_document(text: str) -> Document:
    """The document in a YAML or JSON text."""
    text = _without_tabs(_json_as_yaml(text))
    document = Document()
    try:
        _check_depth(text)
        root = yaml.compose(text, _Loader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        start = f" in what starts on line {error.context_mark.line + 1}" if error.context_mark else ""
        raise GrfError(
            f"line {mark.line + 1 if mark else 1}: {error.problem}{start}. Check the indentation and "
            "brackets, and put single quotes round text that holds any of { } [ ] : # \\"
        ) from None
    except (yaml.YAMLError, ValueError) as error:
        raise GrfError(f"this is not YAML or JSON ({str(error).splitlines()[0]})") from None
    if root is not None:
        document.content = _Converter(document.lines).convert(root, (), 0)
    return document


def _json_as_yaml(text: str) -> str:
    """Rewrite what JSON files hold and YAML lacks: // comment lines, and characters escaped as two halves."""
    bare = re.sub(r"^[ \t]*//.*", "", text, flags=re.MULTILINE)
    if not bare.lstrip().startswith("{"):
        return text
    return re.sub(
        r"\\\\|(\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2})",
        lambda match: json.loads(f'"{match[1]}"') if match[1] else match[0],
        bare,
    )


def _without_tabs(text: str) -> str:
    """The text with spaces for tabs.

    YAML forbids tabs as indentation. Their meaning is plain unless other lines indent with spaces.
    """
    tabbed = re.search(r"^ *\t[ \t]*[^\s#]", text, re.MULTILINE)
    if tabbed and re.search(r"^ +[^\s#]", text, re.MULTILINE) and not text.lstrip().startswith("{"):
        line = text.count("\n", 0, tabbed.start()) + 1
        raise GrfError(f"line {line}: this line is indented with a tab and others with spaces. Use spaces")
    return text.replace("\t", "  ")


def _check_depth(text: str) -> None:
    """Refuse too deep nesting. It looks at the event stream, because composing is recursive."""
    depth = 0
    for event in yaml.parse(text, _Loader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise GrfError(f"line {_line(event)}: nested over {MAX_DEPTH} levels deep. Check the brackets")


def _line(node: Any) -> int:
    return int(node.start_mark.line) + 1


class _Converter:
    """Turns YAML nodes into dictionaries, lists and text. It notes their lines, and limits their number."""

    def __init__(self, lines: dict[Location, int]) -> None:
        self.lines, self.count = lines, 0

    def convert(self, node: yaml.Node, location: Location, depth: int) -> Any:
        """The plain value of the node at `location`, with aliases expanded and `<<` merged."""
        self.count += 1
        if self.count > MAX_VALUES or depth > MAX_DEPTH:
            raise GrfError(
                f"line {_line(node)}: with aliases expanded there are over {MAX_VALUES:,} values or "
                f"{MAX_DEPTH} levels. Use fewer aliases, and none that contains itself"
            )
        self.lines.setdefault(location, _line(node))
        if isinstance(node, yaml.ScalarNode):
            if not node.style and node.value.startswith(tuple("“”„‘’")):
                raise GrfError(f"line {_line(node)}: {node.value[:40]} has curly quotes. Use straight ones")
            return None if not node.style and node.value in _NULLS else node.value
        if isinstance(node, yaml.SequenceNode):
            return [self.convert(item, (*location, n), depth + 1) for n, item in enumerate(node.value)]
        assert isinstance(node, yaml.MappingNode)
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for name, value in node.value:
            if not isinstance(name, yaml.ScalarNode):
                raise GrfError(f"line {_line(name)}: a key must be plain text. Put quotes round it")
            if node.flow_style and name.value.isdecimal() and value.value == "":  # {mean: 0,25}
                raise GrfError(
                    f"line {_line(name)}: '{name.value}' stands alone after a comma. "
                    "Write numbers with a decimal point and no thousands separator"
                )
            if name.value == "<<":
                for source in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(source, yaml.MappingNode):
                        raise GrfError(f"line {_line(name)}: '<<' needs the alias of keys with values")
                    merged = self.convert(source, location, depth + 1) | merged
                continue
            if name.value in own:
                first = self.lines[(*location, name.value)]
                raise GrfError(f"line {_line(name)}: '{name.value}' is already set on line {first}. Keep one")
            self.lines[(*location, name.value)] = _line(name)
            own[name.value] = self.convert(value, (*location, name.value), depth + 1)
        return merged | own
