"""A field's data by cell, and how the samples in one cell become one value."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from grf_plugin.errors import GrfError, and_more, cell_name
from grf_plugin.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class CellData:
    """One row for each cell with data. `cells` holds (i, j, k) from 0; `origins` the well or table.

    Where facies are blocked from their own samples, a cell has a row for each of the `facies` that those show.
    A sample counts in its cell by its `lengths`, which are 1 but in an interval log.
    `weights` are the user's own, and 0 for data that no fit counts. The user has vouched for the `unsteered`.
    Picks on a map have their own `places`, as fractional indices within their cells.
    """

    cells: Array
    values: Array
    errors: Array
    weights: Array
    origins: Array
    lengths: Array
    unsteered: Array
    facies: Array | None = None
    places: Array | None = None

    @property
    def at(self) -> Array:
        """The places of picks, and else the cells."""
        return self.cells if self.places is None else self.places

    @property
    def counted(self) -> CellData:
        """The rows that count in fits and histograms."""
        return self[self.weights > 0]

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Array) -> CellData:
        return CellData(**{name: own[rows] for name, own in vars(self).items() if own is not None})

    @staticmethod
    def joined(parts: Sequence[CellData]) -> CellData:
        """The rows of all these, of which there is at least one."""
        names = [name for name, own in vars(parts[0]).items() if own is not None]
        return CellData(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in names})

    def sample_in_words(self, row: int) -> str:
        """Such as "well A has 0.2 in cell (1, 4, 2)"."""
        return f"{self.origins[row]} has {self.values[row]:g} in {cell_name(self.cells[row])}"

    def refuse(self, bad: Array, problem: str) -> None:
        """Raise GrfError if any row is bad, and name the first."""
        if bad.any():
            raise GrfError(
                f"{and_more(self.sample_in_words(int(bad.argmax())), int(bad.sum()))}, which {problem}"
            )


@dataclass(frozen=True, eq=False)
class Unblocked:
    """A field's samples before they are averaged. `origins` numbers the wells; `vouched` marks `outliers: keep`.

    `in_fits` has the cells as the samples that count in fits give them.
    """

    data: CellData
    origins: Array
    vouched: Array
    in_fits: CellData


def one_per_cell(data: CellData, mean: str, dimensions: tuple[int, int, int]) -> tuple[CellData, int]:
    """Average the samples in each cell. Also returns how many uncertain ones gave way to exact ones.

    Samples with an error are weighted by their precision.
    The cell's error is that of its best sample: errors within one cell are seldom independent.
    """
    flat = np.ravel_multi_index(tuple(data.cells.T), dimensions)
    if data.facies is not None:
        kinds, kind = np.unique(data.facies, return_inverse=True)
        flat = flat * kinds.size + kind
    order = np.lexsort((data.errors, flat))
    data, is_first = data[order], np.diff(flat[order], prepend=-1) > 0
    first, cell = np.flatnonzero(is_first), is_first.cumsum() - 1
    best = data.errors[first]
    share = np.divide(best[cell], data.errors, out=np.ones(len(data)), where=data.errors > 0) ** 2
    share *= data.lengths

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
    places = None
    if data.places is not None:  # about the cell, so that picks on its node stay exactly there
        places = data.cells[first] + np.column_stack([average(own) for own in (data.places - data.cells).T])
    blocked = replace(data[first], values=values, weights=average(data.weights), places=places)
    return blocked, int(np.sum(share == 0))


def _majority(cell: Array, codes: Array, share: Array) -> Array:
    """For each cell the code with the largest share, and of several the lowest."""
    pairs, pair = np.unique(np.column_stack([cell, codes]), axis=0, return_inverse=True)
    votes = np.bincount(pair.reshape(-1), share).round(9)  # so that rounding does not break a tie
    ranked = pairs[np.lexsort((pairs[:, 1], -votes, pairs[:, 0]))]
    return np.asarray(ranked[np.unique(ranked[:, 0], return_index=True)[1], 1])
