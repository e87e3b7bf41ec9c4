"""The GEN_KW and design-matrix values that ERT exports to a run path."""

from __future__ import annotations

import contextlib
import json
import math
from collections.abc import Callable, Mapping
from pathlib import Path

from grf_plugin.errors import GrfError, about, unknown
from grf_plugin.io.text import read_text
from grf_plugin.job.load import Draft

_USUAL_NAME = "parameters"
_MOST_BYTES = 200e6  # some millions of parameters
_LOG = "LOG10_"
_DESIGN = "DESIGN_MATRIX"  # the group that ERT leaves out of its text file


class ErtParameters:
    """One run path's parameters. The JSON file has them in full; in newer ERT only the text file has their groups."""

    def __init__(self, run_path: Path, export_name: str = _USUAL_NAME) -> None:
        self._path = run_path / f"{export_name}.json"
        self._values: dict[str, object] = {}  # by NAME, or by GROUP:NAME where the group is known
        for key, entry in self._exported().items():
            if isinstance(entry, dict) and "value" not in entry:
                self._values |= {f"{key}:{name}": value for name, value in entry.items()}
            else:
                self._values[key] = entry["value"] if isinstance(entry, dict) else entry
        listing = run_path / f"{export_name}.txt"
        lines = read_text(listing, _MOST_BYTES).splitlines() if listing.exists() else []
        for label in (line.split()[0] for line in lines if line.strip()):
            group, _, name = label.partition(":")
            if name in self._values and not self._is_logarithm(group, name):
                self._values[label] = self._values[name]

    def _exported(self) -> dict[str, object]:
        text = read_text(self._path, _MOST_BYTES) if self._path.exists() else "{}"
        with contextlib.suppress(ValueError, RecursionError):
            if isinstance(exported := json.loads(text), dict):
                return exported
        raise GrfError(f"{self._path} is not as ERT wrote it. Let no earlier step change it")

    def _is_logarithm(self, group: str, name: str) -> bool:
        """ERT lists a logarithm after the value itself."""
        return group.startswith(_LOG) and f"{group.removeprefix(_LOG)}:{name}" in self._values

    def has(self, name: str) -> bool:
        """Whether ERT has a parameter of this name, in any group."""
        return any(key == name or key.endswith(f":{name}") for key in self._values)

    def value(self, label: str) -> object:
        """The value of NAME, GROUP:NAME or LOG10_GROUP:NAME."""
        if label in self._values:
            return self._values[label]
        group, _, name = label.rpartition(":")
        groups = [key.removesuffix(f":{name}") for key in self._values if key.endswith(f":{name}")]
        groups = [own for own in groups if not self._is_logarithm(own, name)]
        if not group and len(groups) > 1:
            raise GrfError(f"<{name}> is in the groups {', '.join(groups)}. Write <{groups[0]}:{name}>")
        if not group and groups:
            return self._values[f"{groups[0]}:{name}"]
        if group.startswith(_LOG):
            return _logarithm(label, self.value(label.removeprefix(_LOG)))
        has_groups = any(":" in key for key in self._values)
        if name in self._values and not groups and (group == _DESIGN or not has_groups):
            return self._values[name]
        if not self._values:
            raise GrfError(f"<{label}> has no value: ERT has written no {self._path}. Give it a GEN_KW")
        raise GrfError(unknown("ERT parameter", label, self._values))


def with_ert_values(
    draft: Draft, realization: int, built_in: Mapping[str, object], read: Callable[[], ErtParameters]
) -> Draft:
    """The draft with ERT's values in place. The job's own `parameters` give only those that ERT lacks."""
    names, own = draft.fill(built_in).open_names, draft.parameters
    if not names:
        return draft
    with about(draft.label):
        erts = read()
        wanted = [name for name in names if erts.has(name) or not (own and own.has(name))]
        return draft.fill({name: erts.value(name) for name in wanted}, realization)


def export_name_in(run_path: Path) -> str:
    """GEN_KW_EXPORT_NAME, for one who lacks ERT's configuration: ERT writes a .json and a .txt of that name."""
    names = [path.stem for path in run_path.glob("*.json") if path.with_suffix(".txt").exists()]
    return names[0] if len(names) == 1 else _USUAL_NAME


def _logarithm(label: str, value: object) -> float:
    if not isinstance(value, int | float) or value <= 0:
        raise GrfError(f"<{label}> is the logarithm of {value}. Give the parameter a positive distribution")
    return math.log10(value)
