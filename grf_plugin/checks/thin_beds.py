"""Beds thinner than the cells. A cell takes one facies, so a facies that is seldom the majority is lost."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from grf_plugin.checks.figures import figure, typical_size
from grf_plugin.data.blocking import facies_in_cells
from grf_plugin.data.cell_data import CellData, Unblocked, one_per_cell
from grf_plugin.errors import listing
from grf_plugin.findings import Finding, Kind, Place, RegionName
from grf_plugin.grids.zones import Zone
from grf_plugin.numerics.arrays import Array, rows_among
from grf_plugin.pipeline.field import ContinuousField, FaciesField, Field
from grf_plugin.pipeline.layout import Layout

_MATTERS = 0.05  # of a property's mean, or of the volume for a facies' share
_SYSTEMATIC = 2.5  # standard errors; cells that round up and down at random get there once in 80 times
_MEND = "Use thinner layers, or log the interbedded rock as a facies of its own"


class _Means(NamedTuple):
    """The mean along some wells, in their cells and in their logs. `error` is the std of the gap by chance."""

    cells: float
    logs: float
    error: float

    @classmethod
    def of(cls, in_cells: Array, in_logs: Array, lengths: Array, cell: Array) -> _Means:
        """From pieces of well, each with its cell's value, its own value, its length and the number of its cell."""
        shares = lengths / lengths.sum()
        gaps = np.bincount(cell, shares * (in_cells - in_logs))
        return cls(float(shares @ in_cells), float(shares @ in_logs), float(np.linalg.norm(gaps)))

    @property
    def gap(self) -> float:
        """How far the cells are from the logs."""
        return abs(self.cells - self.logs)

    @property
    def is_systematic(self) -> bool:
        """Whether the cells err to one side, so that more wells would not even it out."""
        return self.gap > _SYSTEMATIC * self.error


def _shares(in_cells: Array, in_logs: Array, lengths: Array, cell: Array) -> dict[int, _Means]:
    """The share of each facies, by its code, from the facies that the cells take and those that the logs show."""
    return {
        int(code): _Means.of(1.0 * (in_cells == code), 1.0 * (in_logs == code), lengths, cell)
        for code in np.unique(in_logs)
    }


def _counted(samples: Unblocked) -> CellData:
    """The samples that count in fits."""
    return samples.data[samples.data.lengths > 0].counted


def check_blocked_facies(field: FaciesField) -> Iterator[Finding]:
    """Finds facies whose share of the well cells is not their share of the logs."""
    if not (field.data and field.samples):
        return
    samples, found = _counted(field.samples), {}
    blocked = field.samples.in_fits
    cell = rows_among(samples.cells, blocked.cells)
    for region in field.regions:
        own = region.extent.holds(samples.cells)
        shares = _shares(blocked.values[cell[own]], samples.values[own], samples.lengths[own], cell[own])
        if off := [code for code, means in shares.items() if means.gap > _MATTERS and means.is_systematic]:
            code = min(off, key=lambda code: shares[code].cells - shares[code].logs)
            name, (cells, logs, _) = field.legend.names[code], shares[code]
            found[region.extent.zone] = f"{name} is {logs:.0%} of the logs and {cells:.0%} of their cells"
    if found:
        yield _finding("warning", field, found, f"{_MEND}. Proportions from data follow the cells")


def check_blocked_values(field: ContinuousField, layout: Layout) -> Iterator[Finding]:
    """Finds a property within facies whose well cells, which take one facies' samples, do not average as its logs.

    Each facies' samples in a cell are averaged as the job says, so a geometric or harmonic mean makes no gap.
    Cells without a sample of their own facies are left out: plugs from the sand alone say nothing of shares.
    """
    if not field.samples or field.samples.data.facies is None or not (samples := _counted(field.samples)):
        return
    average, extents = field.config.average, [region.extent for region in field.regions]
    source = layout.fields.get(extents[0].realized_by or "")
    beds = one_per_cell(samples, average, layout.geometry.dimensions)[0]
    of_cells = facies_in_cells(beds.cells, extents, source.data if isinstance(source, FaciesField) else None)
    taken = beds[np.asarray(of_cells == beds.facies)]
    assert taken.facies is not None and samples.facies is not None
    cell = rows_among(samples.cells, taken.cells)
    in_logs = beds.values[rows_among(_with_facies(samples), _with_facies(beds))]

    found, by_chance = dict[Zone, str](), dict[Zone, str]()
    for zone in dict.fromkeys(extent.zone for extent in extents):
        own = (cell >= 0) & np.any([one.holds(samples.cells) for one in extents if one.zone is zone], axis=0)
        if not own.any():
            continue
        pieces = samples.lengths[own], cell[own]
        means = _Means.of(taken.values[cell[own]], in_logs[own], *pieces)
        if means.gap > _MATTERS * typical_size(means.logs, in_logs[own]):
            shares = _shares(taken.facies[cell[own]], samples.facies[own], *pieces)
            kept = found if any(one.is_systematic for one in (means, *shares.values())) else by_chance
            kept[zone] = f"the logs average {figure(means.logs)} and their cells {figure(means.cells)}"

    how = "" if average == "arithmetic" else f"Both are of each facies' {average} mean in a cell. "
    if found:
        key = "remove 'facies' from this field" if source else "set log: null in 'facies'"
        yield _finding(
            "warning", field, found, f"{how}{_MEND}; or {key}, so that cells average all their samples"
        )
    if by_chance:
        yield _finding("note", field, by_chance, f"{how}So few cells differ that it may be chance")


def _with_facies(data: CellData) -> Array:
    """Rows (i, j, k, the rank of the facies' code)."""
    assert data.facies is not None
    return np.column_stack([data.cells, np.unique(data.facies, return_inverse=True)[1]])


def _finding(kind: Kind, field: Field, by_zone: dict[Zone, str], mend: str) -> Finding:
    texts = [f"{text} in {zone.name}" if len(by_zone) > 1 else text for zone, text in by_zone.items()]
    return Finding(
        kind,
        Place(field.config.name, tuple(RegionName(zone.name) for zone in by_zone)),
        f"thin beds are lost, as a cell takes one facies: {listing(texts, 3, '; ')}. {mend}",
    )
