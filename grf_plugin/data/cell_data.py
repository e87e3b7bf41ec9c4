"""A field's data by cell, and how the samples in one cell become one value."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.numerics.arrays import Array

_COLUMNS = ("cells", "values", "errors", "weights", "origins")


@dataclass(frozen=True, eq=False)
class CellData:
    """One row for each cell with data. `cells` holds (i, j, k) from 0; `origins` the well or table.

    Within realized facies, a cell has a row for each of the `facies` that its samples show.
    `unblocked` holds all the field's samples, whichever rows are picked.
    """

    cells: Array
    values: Array
    errors: Array
    weights: Array
    origins: Array
    facies: Array | None = field(default=None, kw_only=True)
    unblocked: Unblocked | None = field(default=None, kw_only=True)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Array) -> CellData:
        facies = None if self.facies is None else self.facies[rows]
        return CellData(
            *(getattr(self, name)[rows] for name in _COLUMNS), facies=facies, unblocked=self.unblocked
        )

    @staticmethod
    def joined(parts: Sequence[CellData]) -> CellData:
        columns = (np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS)
        facies = [part.facies for part in parts if part.facies is not None]
        return CellData(*columns, facies=np.concatenate(facies) if facies else None)

    def refuse(self, bad: Array, problem: str) -> None:
        if bad.any():
            row, others = int(bad.argmax()), np.count_nonzero(bad) - 1
            cell = ", ".join(str(index + 1) for index in self.cells[row])
            more = f" (and {others:,} more)" if others else ""
            raise GrfError(
                f"{self.origins[row]} has {self.values[row]:g} in cell ({cell}){more}, which {problem}"
            )


@dataclass(frozen=True, eq=False)
class Unblocked:
    """One row for each sample. `origins` numbers the wells and tables; `vouched` marks `outliers: keep`."""

    data: CellData
    origins: Array
    vouched: Array


def one_per_cell(data: CellData, mean: str, dimensions: tuple[int, int, int]) -> tuple[CellData, int]:
    """Exact samples overrule uncertain ones, and the others are weighted by their precision.

    The cell's error is that of its best sample: errors within one cell are seldom independent.
    """
    flat = np.ravel_multi_index(tuple(data.cells.T), dimensions)
    if data.facies is not None:
        kinds, kind = np.unique(data.facies, return_inverse=True)
        flat = flat * kinds.size + kind
    order = np.lexsort((data.errors, flat))
    data = data[order]
    _, first, cell = np.unique(flat[order], return_index=True, return_inverse=True)
    best = data.errors[first]
    share = np.divide(best[cell], data.errors, out=np.ones(len(data)), where=data.errors > 0) ** 2

    def average(values: Array) -> Array:
        return np.bincount(cell, np.where(share > 0, values, 0) * share) / np.bincount(cell, share)

    if mean in ("geometric", "harmonic"):
        data.refuse(
            data.values < 0,
            f"has no {mean} mean. Leave such values out with missing or trim, or use average: arithmetic",
        )
    with np.errstate(divide="ignore"):
        if mean == "majority":
            values = _majority(cell, data.values, share)
        elif mean == "geometric":
            values = np.exp(average(np.log(data.values)))
        elif mean == "harmonic":
            values = 1 / average(1 / data.values)
        else:
            values = average(data.values)
    # Rounding must not carry the mean of equal values past them, and so past a limit.
    values = values.clip(np.minimum.reduceat(data.values, first), np.maximum.reduceat(data.values, first))
    return replace(data[first], values=values, weights=average(data.weights)), int(np.sum(share == 0))


def _majority(cell: Array, codes: Array, share: Array) -> Array:
    """For each cell the code with the largest share, and of several the lowest."""
    pairs, pair = np.unique(np.column_stack([cell, codes]), axis=0, return_inverse=True)
    votes = np.bincount(pair.reshape(-1), share).round(9)  # so that rounding does not break a tie
    ranked = pairs[np.lexsort((pairs[:, 1], -votes, pairs[:, 0]))]
    return np.asarray(ranked[np.unique(ranked[:, 0], return_index=True)[1], 1])
