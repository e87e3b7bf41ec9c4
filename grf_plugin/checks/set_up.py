"""Sets a job up and checks it. Every front door goes through here."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from grf_plugin.checks.accuracy import check_samplers, check_systems
from grf_plugin.checks.limits import check_limits
from grf_plugin.checks.moments import check_empty_ordinary, check_moments
from grf_plugin.checks.outliers import Outliers
from grf_plugin.checks.ranges import check_distances, check_unit_cells
from grf_plugin.checks.regions import check_partner, check_region
from grf_plugin.data.samples import Sources
from grf_plugin.errors import about
from grf_plugin.findings import Finding, emit, merged
from grf_plugin.grids.geometry import Geometry
from grf_plugin.grids.map_placement import MapPlacement
from grf_plugin.numerics.memory import require_memory
from grf_plugin.pipeline.field import ContinuousField
from grf_plugin.pipeline.layout import Layout, lay_out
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
    if field.samples and outliers:
        misfits = [] if field.samples.vouched.all() else list(check_moments(field))
        yield from misfits
        yield from outliers.findings(explained={name for own in misfits for name in own.place.regions})
        yield from check_empty_ordinary(field, field.samples.data.values)
