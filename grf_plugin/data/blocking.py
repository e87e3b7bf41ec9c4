"""From samples to one value for each cell, with an account of every sample."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from grf_plugin.data.cell_data import CellData, Unblocked, one_per_cell
from grf_plugin.data.locating import as_located, cells_of, likely_slip, pick_places
from grf_plugin.data.samples import ByWell, Samples, is_undefined
from grf_plugin.errors import GrfError, listing, unknown
from grf_plugin.findings import note, warn
from grf_plugin.grids.extent import Extent
from grf_plugin.model.base import fold
from grf_plugin.numerics.arrays import Array, rows_among
from grf_plugin.settings.data import DataSource

STRANGER = -1
"""Stands for a facies or a zone that a log shows, and that the job does not have."""
_NO_FACIES = "with no facies in their well or cell"
_STRANGE = "of a facies that the discrete field does not have"
_OTHER_ZONE = "in another zone than their log says"
_OUTSIDE = "samples outside the grid do not inform the field, not even those just outside its edge"


def with_values(group: Iterable[Samples], source: DataSource, field: str) -> list[Samples]:
    """The wells that have the log, with a warning for the others."""
    group, log = list(group), source.log or source.columns.value or field
    if not group:
        raise GrfError("no row has all the values in 'where'. Check them")
    if not (having := [samples for samples in group if samples.values is not None]):
        raise unknown_log(log, group)
    in_other_file = ByWell((samples.label.well, samples) for samples in having)
    if lacking := [own.label for own in group if own.values is None and not in_other_file[own.label.well]]:
        warn(f"left out for lack of the log {log}: {listing(lacking)}", field)
    return having


def unknown_log(log: str, group: Iterable[Samples]) -> GrfError:
    """The error for a log that none of these wells has."""
    return GrfError(unknown("log", log, dict.fromkeys(name for well in group for name in well.logs)))


def unusable(samples: Samples, source: DataSource) -> dict[str, Array]:
    """The samples that are of no use on any grid, by reason."""
    values, place = samples.values, samples.cells if samples.points is None else samples.points
    assert values is not None and place is not None
    undefined = is_undefined(values) | np.isin(values, source.missing) | ~(np.abs(place) < 1e20).all(axis=1)
    if samples.weights is not None:
        undefined |= is_undefined(samples.weights)
    low, high = source.trim or (-np.inf, np.inf)
    return {"undefined": undefined, "trimmed": (values < low) | (values > high)}


def tally(reasons: dict[str, Array]) -> tuple[Array, dict[str, int]]:
    """The samples to which no reason applies, and a count of the others by the first that does."""
    used, counts = np.ones(len(reasons["undefined"]), bool), {}
    for reason, applies in reasons.items():
        if count := int(np.count_nonzero(used & applies)):
            counts[reason] = count
        used &= ~applies
    return used, counts


def tally_in_words(samples: Samples, used: Array, dropped: dict[str, int]) -> str:
    """The note on one well or table."""
    counts = "".join(f", {count:,} {reason}" for reason, count in dropped.items())
    return "; ".join(
        [f"{samples.label}: {used.sum():,} of {len(used):,} samples used{counts}", *samples.remarks]
    )


class _Account(NamedTuple):
    """What became of one well or table: its usable samples in their cells, and how many were `dropped` for what."""

    samples: Samples
    source: DataSource
    data: CellData
    dropped: dict[str, int]
    text: str


def block_data(
    name: str,
    average: str,
    readings: Iterable[tuple[DataSource, Iterable[Samples]]],
    extents: Sequence[Extent],
    facies_data: CellData | None = None,
    are_picks: bool = False,
) -> tuple[CellData, Unblocked]:
    """A field's data by cell, and the samples that they come from. Each well and table gets a note.

    Within realized facies, the facies field's own data stand in where a well does not show its facies.
    If they `are_picks` on a map, samples keep their places within the cells.
    """
    geometry = extents[0].zone.geometry
    accounts = [
        _account(as_located(samples, source), source, extents, facies_data, are_picks)
        for source, group in readings
        for samples in with_values(group, source, name)
    ]
    if not any(own.data for own in accounts):
        mends = itertools.chain(
            map(_facies_mend, accounts), (likely_slip(own.samples, own.source, geometry) for own in accounts)
        )
        mend = next(filter(None, mends), "Check the coordinates and their unit")
        raise GrfError(f"no sample is usable. {'. '.join(own.text for own in accounts[:3])}. {mend}")
    for own in accounts:
        note(own.text, name)
        # A well's samples above the reservoir are no surprise. A table's, or a well that misses, are.
        is_wasteful = own.dropped.keys() - {_OTHER_ZONE} and not own.source.is_along_wells
        if (mend := _facies_mend(own)) or not own.data or is_wasteful:
            warn(
                f"{own.text}. {mend or ('' if own.data else likely_slip(own.samples, own.source, geometry))}".strip(),
                name,
            )
    _account_for_zones(name, accounts)

    joined = CellData.joined([own.data for own in accounts])
    joined.refuse(joined.weights < 0, "has a negative weight. Correct it, or leave the weights out")
    origins = np.repeat(np.arange(len(accounts)), [len(own.data) for own in accounts])
    vouched = np.array([own.source.outliers == "keep" for own in accounts])[origins]
    how = f"their {average} mean"
    if _are_codes(name, [own for own in accounts if own.data]):
        average, how = "majority", "majority, as they are discrete; a tie goes to the lowest code"
    blocked, overruled = one_per_cell(joined, average, geometry.dimensions)
    note(f"{len(joined):,} samples give {len(blocked):,} cells by {how}", name)
    if overruled:
        note(f"{overruled:,} samples with an error_std give way to exact ones in the same cell", name)
    in_fits = blocked.counted
    if in_fits and any(own.source.in_fits is False for own in accounts):
        in_fits = one_per_cell(joined.counted, average, geometry.dimensions)[0]
    return blocked, Unblocked(joined, origins, vouched, in_fits)


def _account_for_zones(field: str, accounts: Sequence[_Account]) -> None:
    logged = [own for own in accounts if own.samples.zones is not None]
    dropped = sum(own.dropped.get(_OTHER_ZONE, 0) for own in logged)
    total = dropped + sum(len(own.data) for own in logged)
    text = f"zone_log leaves out {dropped:,} of {total:,} samples, which lie {_OTHER_ZONE}"
    if 2 * dropped > total:
        warn(f"{text}. Check that the log and the grid give the zones the same names or codes", field)
    elif logged:
        note(text, field)


def _facies_mend(account: _Account) -> str:
    if _OTHER_ZONE in account.dropped and not account.data:
        return "Check that zone_log and the grid give the zones the same names or codes"
    if _NO_FACIES in account.dropped:
        return "Give them the facies log, under the name that the discrete field reads"
    return "Give the facies the same names or codes in both" if _STRANGE in account.dropped else ""


def _are_codes(field: str, parts: list[_Account]) -> bool:
    """If one source is discrete, all must be able to be."""
    discrete = [samples for samples, *_ in parts if samples.codes is not None]
    if not discrete:
        return False
    for samples, source, data, *_ in parts:
        if source.discrete is False or (data.values != np.round(data.values)).any():
            raise GrfError(
                f"{discrete[0].label} is discrete, and {samples.label} is not. "
                "Check the logs, or set discrete: false on both to average them"
            )
    named: dict[int, tuple[str, str]] = {}
    for samples in discrete:
        for code, name in (samples.codes or {}).items():
            if name == str(code):  # xtgeo's stand-in for a name
                continue
            first, where = named.setdefault(code, (name, samples.label))
            if fold(first) != fold(name):
                warn(f"code {code} is {first} in {where}, but {name} in {samples.label}", field)
                return True
    return True


def _account(
    samples: Samples,
    source: DataSource,
    extents: Sequence[Extent],
    facies_data: CellData | None,
    are_picks: bool,
) -> _Account:
    geometry = extents[0].zone.geometry
    assert samples.values is not None
    values, points = samples.values, samples.points
    weights = np.ones(len(values)) if samples.weights is None else samples.weights
    weights = weights * (source.in_fits is not False)
    reasons = unusable(samples, source)
    undefined = reasons["undefined"]
    cells, remarks = cells_of(samples, ~undefined, geometry)
    inside = ((cells >= 0) & (cells < geometry.dimensions)).all(axis=1)
    cells[~inside] = 0
    if (~inside & ~undefined & ~reasons["trimmed"]).any():
        remarks.append(_OUTSIDE)
    reasons |= {
        "outside the grid": np.asarray(~inside),
        "in inactive cells": np.zeros(len(values), bool)
        if geometry.active is None
        else ~geometry.active[*cells.T],
    }
    zone = np.full(len(cells), np.nan)
    for extent in extents:
        zone[extent.holds(cells)] = extent.zone.code
    is_filled, facies = ~np.isnan(zone), None
    if samples.zones is not None:
        reasons[_OTHER_ZONE] = is_filled & ~np.isnan(samples.zones) & (samples.zones != zone)
    if extents[0].is_blocked_by_facies:
        facies = facies_in_cells(cells, extents, facies_data)
        if samples.facies is not None:
            facies = np.where(np.isnan(samples.facies), facies, samples.facies)
        reasons[_NO_FACIES] = is_filled & np.isnan(facies)
        reasons[_STRANGE] = is_filled & (facies == STRANGER)
    is_taken = np.any([extent.takes(cells, facies) for extent in extents], axis=0)
    reasons["in zones or facies that are not filled"] = ~is_taken
    used, dropped = tally(reasons)
    errors = np.full(len(values), source.error_std)
    origins = np.array([samples.label], object).repeat(len(values))
    lengths = np.ones(len(values)) if samples.lengths is None else samples.lengths
    unsteered = np.full(len(values), source.in_fits is True or samples.weights is not None)
    data = CellData(cells, values, errors, weights, origins, lengths, unsteered, facies)
    text = tally_in_words(replace(samples, remarks=tuple(remarks)), used, dropped)
    data = data[used]
    if are_picks:
        data = replace(
            data, places=pick_places(geometry, data.cells, None if points is None else points[used])
        )
    return _Account(samples, source, data, dropped, text)


def facies_in_cells(cells: Array, extents: Sequence[Extent], facies_data: CellData | None) -> Array:
    """What stands in for a facies log: the facies field's own data, or the facies of a file. NaN if neither does."""
    facies = np.full(len(cells), np.nan)
    if facies_data:
        rows = rows_among(cells, facies_data.cells)
        facies[rows >= 0] = facies_data.values[rows[rows >= 0]]
    for extent in extents:
        if extent.realized_by is None:
            facies[extent.holds(cells)] = extent.facies
    return facies
