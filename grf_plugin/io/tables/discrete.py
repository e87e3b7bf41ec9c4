"""Whether a column holds codes, which must not be averaged."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from grf_plugin.data.samples import FIRST_TEXT_CODE, is_undefined
from grf_plugin.errors import GrfError
from grf_plugin.io.tables.columns import Table, bare
from grf_plugin.model.base import fold
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.data import DataSource

_NAME_OF_CODES = re.compile(
    r"((litho|electro)?facies|zones?|lith(o|ology)?|rocktype|region|faultblock)(log|code|id|num)?[0-9]*"
)
_LARGEST_PLAIN_CODE = 9  # larger integers may well be percentages or millidarcies


def read_values(table: Table, column: int, source: DataSource) -> tuple[Array, Mapping[int, str] | None]:
    """A column of values; and the names of its codes, perhaps none, or None if the values are quantities."""
    try:
        values = table.read(column)
    except GrfError:
        if not source.discrete:
            raise
        values, names = _names_as_codes(table, column, source)
        table = replace(table, codes={column: names})
    return values, _codes(table, column, values, source)


def looks_discrete(table: Table, column: int) -> bool:
    """Whether a column is declared discrete, or has a name that codes go by."""
    return column in table.codes or bool(_NAME_OF_CODES.fullmatch(bare(table.names[column])))


def _names_as_codes(table: Table, column: int, source: DataSource) -> tuple[Array, dict[int, str]]:
    """Each name gets a code of its own. Names may stand among codes."""
    cells = table.read_labels(column)
    if source.trim:
        raise GrfError(f"{table.names[column]} holds names, so it cannot be trimmed. Remove 'trim'")
    spellings = {fold(cell): cell for cell in reversed(cells) if isinstance(cell, str)}
    codes = {name: code for code, name in enumerate(sorted(spellings), FIRST_TEXT_CODE)}
    values = np.array([codes[fold(cell)] if isinstance(cell, str) else cell for cell in cells], float)
    return values, {code: spellings[name] for name, code in codes.items()}


def _codes(table: Table, column: int, values: Array, source: DataSource) -> Mapping[int, str] | None:
    if source.discrete is False:
        return None
    defined = values[~is_undefined(values) & ~np.isin(values, source.missing)]
    fractions = defined[defined != np.round(defined)]
    if source.discrete or column in table.codes:
        if len(fractions):
            raise GrfError(
                f"{table.names[column]} is discrete, but holds {fractions[0]:g}. "
                "Correct it, or set discrete: false"
            )
        return table.codes.get(column, {})
    if len(fractions) or not len(defined):
        return None
    are_small = column in table.integers and defined.min() >= 0 and defined.max() <= _LARGEST_PLAIN_CODE
    return {} if are_small or looks_discrete(table, column) else None


def logs_of(table: Table, besides: Collection[int | None]) -> dict[str, Mapping[int, str]]:
    """The names of a table's other columns, each with the names of its codes."""
    return {name: table.codes.get(n, {}) for n, name in enumerate(table.names) if n not in besides}
