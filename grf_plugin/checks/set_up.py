"""Sets a job up and checks it. Every front door goes through here."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from grf_plugin.checks.accuracy import check_samplers, check_systems
from grf_plugin.checks.certainty import check_certainty
from grf_plugin.checks.correlations import check_correlation
from grf_plugin.checks.distributions import check_empty_ordinary, check_limits, check_moments
from grf_plugin.checks.fits import check_fits
from grf_plugin.checks.outliers import Outliers
from grf_plugin.checks.proportions import check_proportions
from grf_plugin.checks.ranges import check_distances, check_unit_cells
from grf_plugin.checks.thin_beds import check_blocked_facies, check_blocked_values
from grf_plugin.data.samples import Sources
from grf_plugin.errors import GrfError, about
from grf_plugin.findings import Finding, emit, merged
from grf_plugin.grids.geometry import Geometry
from grf_plugin.grids.map_placement import MapPlacement
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.memory import require_memory
from grf_plugin.pipeline.field import ContinuousField, FaciesField
from grf_plugin.pipeline.layout import Layout, lay_out
from grf_plugin.pipeline.region import Region
from grf_plugin.settings.field import Fill
from grf_plugin.settings.inputs import PropertyRef
from grf_plugin.settings.latent import LatentSettings
from grf_plugin.settings.ordering import AnyField


def checked_layout(
    geometry: Geometry,
    configs: Sequence[AnyField],
    sources: Sources,
    zonation: PropertyRef | None = None,
    latent: LatentSettings | None = None,
    default_fill: Fill | None = None,
    may_stream: bool = False,
) -> Layout:
    """The layout, with the findings of its checks. Its warnings are emitted; its notes are the caller's to show."""
    layout, findings = lay_out(geometry, configs, sources, zonation, latent, default_fill), {}
    for name, field in layout.fields.items():
        with about(f"field {name}"):
            found = list(_check_values(field, layout)) if isinstance(field, ContinuousField) else []
            if isinstance(field, FaciesField):
                found += [*check_proportions(field), *check_blocked_facies(field)]
            found += [*check_unit_cells(field.latents), *check_distances(field.latents)]
        findings[name] = [*layout.findings[name], *merged(found)]
    emit(*(own for found in findings.values() for own in found if own.is_warning))
    return replace(layout, findings=findings, may_stream=may_stream)


def prepared(layout: Layout) -> Layout:
    """The layout, with its samplers and systems set up. It warns wherever those fall short."""
    if layout.samplers and not layout.streams:
        _require_whole_fields(layout)
    for latents in layout.latents.values():
        emit(*check_samplers(latents))
    emit(*check_systems(layout))
    for field in layout.fields.values():
        emit(*check_certainty(field))
    return layout


def _require_whole_fields(layout: Layout) -> None:
    cells, extents = math.prod(layout.geometry.dimensions), [latent.extent for latent in layout.samplers]
    copies = 2 + any(extent.mask is not None for extent in extents)  # drawn, written, merged
    copies += len(layout.ancestors(layout.names)) + 2 * (len(layout.regions) < len(layout.fields))  # facies
    mend = "Use fewer cells, or simulator piecewise for every field, to .npy, .bgrdecl, .grdecl or .gslib"
    # Each keeps a node for every cell of its zone, and one lattice is drawn at a time.
    on_map = {own.placement for own in extents if isinstance(own.placement, MapPlacement)}
    placing = sum(own.cell_count for own in on_map) + max((own.lattice.size for own in on_map), default=0)
    if on_map:
        mend = "Use fewer cells, or distances: box"
    require_memory(4 * (copies * cells + placing), f"a field of {cells:,} cells", mend)


def _check_values(field: ContinuousField, layout: Layout) -> Iterator[Finding]:
    """A stray sample is refused before its cell is, which could only name the cell's average."""
    outliers = Outliers(field.regions, field.samples) if field.samples else None
    if outliers:
        outliers.refuse()
    for region in field.regions:
        with about(region.extent.name):
            found = [*check_region(region), *check_limits(region)]
            check_partner(region, layout)
        yield from found
        yield from check_correlation(region, layout)
    if field.samples and outliers:
        misfits = [] if field.samples.vouched.all() else list(check_moments(field))
        yield from misfits
        strays = list(outliers.findings(explained={name for own in misfits for name in own.place.regions}))
        yield from strays
        yield from check_fits(
            field, layout, {name for own in (*misfits, *strays) for name in own.place.regions}
        )
        yield from check_blocked_values(field, layout)
        yield from check_empty_ordinary(field, field.samples.data.values)


def check_region(region: Region) -> Iterator[Finding]:
    """Refuses data that the region cannot have, and finds settings that it cannot use."""
    place = region.extent.place
    if region.secondary is not None and not region.secondary.any():
        yield Finding(
            "warning",
            place,
            "the secondary is the same in all cells, so it is not used. Set correlate: null here",
        )
    if region.data and not region.own_loading:
        raise GrfError("a correlation of ±1 leaves no freedom to honour data. Lower the coefficient")
    _refuse_impossible(region)
    if region.settings.kriging == "ordinary" and not region.is_ordinary:
        yield Finding(
            "warning",
            place,
            "every datum is at a limit or within its error of one, so they bound the level on one side "
            "only. The given mean is used, as in simple kriging. Check it, and set kriging: simple here",
        )


def _refuse_impossible(region: Region) -> None:
    if not (region.data and region.scored and region.scored.measurements):
        return
    data, transform, values = region.data, region.transform, region.scored.measurements.values
    is_exact, (low, high) = data.errors == 0, transform.limits
    problem = f"is outside the limits {list(region.settings.limits or ())}. Widen them, or trim the data"
    data.refuse(is_exact & ((values < low) | (values > high)), problem)
    if transform.is_lognormal:
        data.refuse(
            is_exact & (values <= 0), "a lognormal field cannot have. Trim the data to positive values"
        )
    if table := transform.table:
        problem = f"is beyond the distribution's {table.lowest:g} to {table.highest:g}. Give it a tail"
        values = transform.in_table(values, tuple(data.at.T))
        data.refuse(is_exact & ((values < table.lowest) | (values > table.highest)), problem)
    data.refuse(
        ~np.isfinite(region.scored.scores),
        "is not the mean, and std is 0 there. Give that value as the mean, or raise std",
    )


def check_partner(region: Region, layout: Layout) -> None:
    """Refuses a partner that has no variance, or no value in some of the region's cells."""
    if region.partner is None:
        return
    extent = region.extent
    others = [other for other in layout.regions[region.partner] if other.extent.zone is extent.zone]
    if any(other.variogram.is_intrinsic for other in others):
        raise GrfError("a power variogram has no variance to correlate. Remove 'correlate'")
    if others and isinstance(facies := layout.fields.get(others[0].extent.realized_by or ""), FaciesField):
        needed = {code for code in facies.code_names if facies.can_have(extent.zone, code)}
        if extent.realized_by == facies.config.name:
            needed &= {extent.facies}
        others = others if needed <= {other.extent.facies for other in others} else []
    uncovered: Array = np.array(True) if extent.mask is None else extent.mask
    for other in others:
        uncovered = uncovered & (False if other.extent.mask is None else ~other.extent.mask)
    if uncovered.any():
        raise GrfError(f"{region.partner} is not filled in all these cells. Fill it, or set correlate: null")
