"""Values by cell, and the names of discrete ones."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from grf_plugin.errors import GrfError, unknown
from grf_plugin.model.base import fold
from grf_plugin.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class GridValues:
    """A grid property, with NaN where it is undefined. `codes` names the values of a discrete one."""

    label: str
    values: Array
    codes: Mapping[int, str]


def find_code(kind: str, label: str, names: Mapping[int, str]) -> int:
    """The code that a name or a code stands for. A name wins over a code that is spelt the same."""
    for same in (str, fold):
        for code, name in names.items():
            if same(name) == same(label):
                return code
    if label.strip().removeprefix("-").isdecimal() and len(label) < 20 and int(label) in names:
        return int(label)
    known = (name if name == str(code) else f"{name} ({code})" for code, name in names.items())
    raise GrfError(unknown(kind, label, known))
