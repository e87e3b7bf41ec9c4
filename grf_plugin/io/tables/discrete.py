"""Whether a column holds codes, which must not be averaged."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from grf_plugin.data.blocking import is_undefined
from grf_plugin.data.samples import FIRST_TEXT_CODE
from grf_plugin.errors import GrfError
from grf_plugin.io.tables.columns import Table, bare
from grf_plugin.model.base import fold
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.data import DataSource

_NAME_OF_CODES = re.compile(
    r"((litho|electro)?facies|zone|lith(o|ology)?|rocktype|region|faultblock)(log|code|id|num)?[0-9]*"
)
_LARGEST_PLAIN_CODE = 9  # larger integers may well be percentages or millidarcies


def with_names_as_codes(table: Table, column: int, source: DataSource) -> Table:
    """The table with a code of its own for each name in a discrete column. Names may stand among codes."""
    if not source.discrete or table.read_labels is None:
        return table
    with contextlib.suppress(GrfError):
        table.read(column)
        return table
    cells = table.read_labels(column)
    if source.trim:
        raise GrfError(f"{table.names[column]} holds names, so it cannot be trimmed. Remove 'trim'")
    spellings = {fold(cell): cell for cell in reversed(cells) if isinstance(cell, str)}
    codes = {name: code for code, name in enumerate(sorted(spellings), FIRST_TEXT_CODE)}
    values = np.array([codes[fold(cell)] if isinstance(cell, str) else cell for cell in cells], float)
    return replace(
        table,
        read=lambda number: values if number == column else table.read(number),
        codes={**table.codes, column: {code: spellings[name] for name, code in codes.items()}},
    )


def codes_of(table: Table, column: int, values: Array, source: DataSource) -> Mapping[int, str] | None:
    """The names that the source gives its codes, perhaps none; None if the values are quantities."""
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
    return {} if are_small or _NAME_OF_CODES.fullmatch(bare(table.names[column])) else None
