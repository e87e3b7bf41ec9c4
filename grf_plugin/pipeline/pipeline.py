"""A layout with its samplers and kriging systems set up, ready for any number of realizations."""

from __future__ import annotations

import math
from typing import cast

from grf_plugin.conditioning.costs import kriging_memory
from grf_plugin.errors import about
from grf_plugin.grids.map_placement import MapPlacement
from grf_plugin.numerics.arrays import Window, whole_window
from grf_plugin.numerics.memory import require_memory
from grf_plugin.pipeline.coupling import groups
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.region import LatentField
from grf_plugin.simulators.hook import Sampler, Streaming


class Pipeline:
    """A layout with all its samplers and systems set up.

    It `streams` if it may, the grid has one zone, and every simulator can make pieces.
    """

    def __init__(self, layout: Layout, may_stream: bool = False) -> None:
        self.layout, self.whole = layout, whole_window(layout.geometry.dimensions)
        latents = [latent for own in layout.latents.values() for latent in own]
        kriging_bytes = self._kriging_memory() if any(own.sampler.max_memory for own in latents) else 0
        self.samplers: dict[LatentField, Sampler] = {}
        for latent in latents:
            with about(f"field {latent.field}: {latent.extent.name}"):
                self.samplers[latent] = latent.sampler.prepared(kriging_bytes)
        self.streams = may_stream and all(
            isinstance(sampler, Streaming)
            and latent.extent.window == self.whole
            and latent.extent.placement.is_direct
            for latent, sampler in self.samplers.items()
        )
        if not self.streams:
            self._require_whole_fields()
        self.systems = layout.systems

    def _kriging_memory(self) -> float:
        """The bytes that all the job's systems take."""
        return sum(
            kriging_memory(
                [own.data_count for own in group if own.scored],
                sum(int(own.scored.is_interval.sum()) for own in group if own.scored),
                group[0].lattice.size,
            )
            for group in groups(self.layout.latents)
        )

    def _require_whole_fields(self) -> None:
        cells = math.prod(self.layout.geometry.dimensions)
        copies = 2 + any(latent.extent.mask is not None for latent in self.samplers)  # drawn, written, merged
        copies += len(self.layout.ancestors(self.layout.names))
        copies += 2 * any(len(field.code_names) for field in self.layout.fields.values())
        mend = "Use fewer cells, or simulator piecewise for every field, to .npy, .bgrdecl, .grdecl or .gslib"
        placements = {latent.extent.placement for latent in self.samplers}
        # Each keeps a node for every cell of its zone, and one lattice is drawn at a time.
        on_map = [own for own in placements if isinstance(own, MapPlacement)]
        placing = sum(own.cell_count for own in on_map) + max((own.lattice.size for own in on_map), default=0)
        if on_map:
            mend = "Use fewer cells, or distances: box"
        require_memory(4 * (copies * cells + placing), f"a field of {cells:,} cells", mend)

    def error(self, name: str) -> float:
        """The largest error in correlation in any of a field's regions."""
        return max(self.latent_error(latent) for latent in self.layout.latents[name])

    def latent_error(self, latent: LatentField) -> float:
        """The error that a latent field's simulator reports, and what its placement adds."""
        return float(self.samplers[latent].error) + latent.extent.placement.error

    def pieces(self, name: str, upward: bool = False) -> list[Window]:
        """The windows in which a field is made. If `upward`, the deepest comes first."""
        if not self.streams:
            return [self.whole]
        pieces = cast(list[Window], cast(Streaming, self.samplers[self.layout.latents[name][0]]).pieces)
        return pieces[::-1] if upward and self.layout.geometry.dimensions[2] > 1 else pieces
