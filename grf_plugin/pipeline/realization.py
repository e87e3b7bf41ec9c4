"""From a layout to values: set the simulators up once, then make any realization."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator
from typing import TYPE_CHECKING, TypeAlias, cast

import numpy as np

from grf_plugin.errors import AccuracyWarning, about
from grf_plugin.grids.map_placement import MapPlacement
from grf_plugin.numerics.arrays import (
    Array,
    Window,
    cells_within,
    overlap,
    relative_to,
    whole_window,
    window_shape,
)
from grf_plugin.numerics.memory import require_memory
from grf_plugin.numerics.noise import derive_seed, draw_seed, noise_run
from grf_plugin.pipeline.drawing import Lookahead, may_draw_ahead
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.mosaic import Mosaic
from grf_plugin.pipeline.region import LatentField, Region, caution_once
from grf_plugin.simulators.hook import Sampler, Streaming
from grf_plugin.transforms.scores import ScoredData

if TYPE_CHECKING:
    from grf_plugin.conditioning.conditioner import Outcome
    from grf_plugin.pipeline.systems import System

# Of latent fields to keep from when a joint system needs them; beyond that they are redrawn.
_EARLY_BYTES = 5e8


Exchange: TypeAlias = Callable[[LatentField, Callable[[], Array]], Array]
"""Gives the whole latent field to go on with, from the function that would draw it."""


class Pipeline:
    """A layout with all its samplers set up.

    It `streams` if it may, the grid has one zone, and every simulator can make pieces.
    """

    def __init__(self, layout: Layout, may_stream: bool = False) -> None:
        self.layout, self.whole = layout, whole_window(layout.geometry.dimensions)
        self.samplers: dict[Region, Sampler] = {}
        for region in (region for regions in layout.regions.values() for region in regions):
            with about(f"field {region.field}: {region.extent.label}"):
                self.samplers[region] = layout.samplers[region]
        self.streams = may_stream and all(
            isinstance(sampler, Streaming)
            and region.extent.window == self.whole
            and region.extent.placement.is_direct
            for region, sampler in self.samplers.items()
        )
        if not self.streams:
            self._require_whole_fields()
        for regions in layout.regions.values():
            self._state_shortfall(regions)
        self.systems = layout.systems

    def _state_shortfall(self, regions: list[Region]) -> None:
        """One warning for a field, with the largest error, if samplers say that theirs is too large."""
        stated = {region: getattr(self.samplers[region], "caution", None) for region in regions}
        if poor := [region for region in regions if stated[region]]:
            poor.sort(key=lambda region: -self.samplers[region].error)
            name = poor[0].extent.settings.simulator.name
            caution_once(poor, f"{name}: {stated[poor[0]]}", AccuracyWarning)

    def _require_whole_fields(self) -> None:
        cells = math.prod(self.layout.geometry.dimensions)
        copies = 2 + any(region.extent.mask is not None for region in self.samplers)  # drawn, written, merged
        copies += len({partner for field in self.layout.fields for partner in field.needs})
        copies += 2 * bool(self.layout.discrete)
        mend = "Use fewer cells, or simulator piecewise for every field, to .npy, .bgrdecl, .grdecl or .gslib"
        placements = {region.extent.placement for region in self.samplers}
        # Each keeps a node for every cell of its zone, and one lattice is drawn at a time.
        on_map = [own for own in placements if isinstance(own, MapPlacement)]
        placing = sum(own.cell_count for own in on_map) + max((own.lattice.size for own in on_map), default=0)
        if on_map:
            mend = "Use fewer cells, or distances: box"
        require_memory(4 * (copies * cells + placing), f"a field of {cells:,} cells", mend)

    def error(self, name: str) -> float:
        """The largest error in any of a field's regions."""
        return max(self.region_error(region) for region in self.layout.regions[name])

    def region_error(self, region: Region) -> float:
        """What its simulator reports, and what its placement adds."""
        return float(self.samplers[region].error) + region.extent.placement.error

    def pieces(self, name: str, upward: bool = False) -> list[Window]:
        """The windows in which a field is made. If `upward`, the deepest comes first."""
        if not self.streams:
            return [self.whole]
        pieces = cast(list[Window], cast(Streaming, self.samplers[self.layout.regions[name][0]]).pieces)
        return pieces[::-1] if upward and self.layout.geometry.dimensions[2] > 1 else pieces

    def realize(self, seed: int, number: int) -> Iterator[tuple[str, Array]]:
        """Each field's name and its values in the whole grid."""
        realization = Realization(self, seed, number)
        for name in realization.in_order(self.layout.regions):
            yield name, realization.values(name, self.whole)


class Realization:
    """Makes the fields of one realization, a piece at a time. The whole grid is a piece like any other."""

    def __init__(self, pipeline: Pipeline, seed: int, number: int, exchange: Exchange | None = None) -> None:
        self._exchange = exchange
        self._pipeline, self._layout, self._seed, self._number = pipeline, pipeline.layout, seed, number
        self._begun: dict[Region, Callable[[Window], Array]] = {}
        self._scored: dict[Region, ScoredData | None] = {}  # where this realization has intervals of its own
        self._early: dict[Region, Array] = {}
        self._ahead: Lookahead | None = None
        self._outcomes: dict[System, Outcome] = {}
        self._awaited: set[str] = set()  # the fields whose scores, or facies codes, a later one needs
        self._scores: dict[str, Mosaic] = {}

    def in_order(self, names: Collection[str]) -> Iterator[str]:
        """Each name after those it is correlated with. Scores are kept for later fields, and no longer."""
        fields = [field for field in self._layout.order if field.name in names]
        coming = [own for field in fields for own in self._layout.regions[field.name] if may_draw_ahead(own)]
        ahead = self._ahead = Lookahead(self._draw_now, coming)
        try:
            for number, field in enumerate(fields, 1):
                self._awaited = self._layout.ancestors(fields[number:])
                yield field.name
                self._scores = {name: own for name, own in self._scores.items() if name in self._awaited}
        finally:
            self._ahead = None
            ahead.close()

    def values(self, name: str, piece: Window) -> Array:
        """A field in one piece of the grid, with NaN where it has no value."""
        values = Mosaic(piece)
        self._make(name, piece, values, keep_scores=name in self._awaited and not self._pipeline.streams)
        self._layout.fillings[name].complete(values.values, piece)
        return values.values

    def _make(self, name: str, piece: Window, values: Mosaic | None, keep_scores: bool) -> None:
        """The pipeline: draw, exchange, condition and place; then transform or truncate, and merge."""
        scores, filling = Mosaic(piece), self._layout.fillings[name]
        for region in self._layout.regions[name]:
            extent, window = region.extent, overlap(region.extent.window, piece)
            if extent.number and extent.number > 1:  # it is made with the first Gaussian field of its zone
                continue
            facies = self._scores_of(extent.realized_by, window) if extent.realized_by else None
            gaussian = self._codes(region, window) if extent.number else self._gaussian(region, window)
            spare = filling.spare.get(region)
            if keep_scores:
                scores.add(extent, gaussian - self._level(region), spare, facies)
            if values is not None:
                own = gaussian if extent.number else region.to_values(gaussian, window)
                values.add(extent, own, spare if filling.fill == "simulated" else None, facies)
        if keep_scores:
            self._scores[name] = scores

    def _gaussian(self, region: Region, window: Window) -> Array:
        latent = self._latent(region, window)
        self._condition(region, latent, window)
        gaussian = region.extent.placement.take(latent)
        self._blend(region, gaussian, window)
        return gaussian

    def _codes(self, first: Region, window: Window) -> Array:
        """The facies of a zone, from all its Gaussian fields."""
        truncation = self._layout.discrete[first.field].truncations[first.extent.zone]
        if first not in self._scored:
            self._scored |= {first: first.scored} | truncation.draw_intervals(
                draw_seed(self._seed_of(first), self._number)
            )
        return truncation.to_codes([self._gaussian(region, window) for region in truncation.regions], window)

    def _level(self, region: Region) -> float:
        """What ordinary kriging has added to the scores. A correlated field does not take that over."""
        system = self._pipeline.systems.get(region)
        levels = self._outcomes[system].solution.levels if system else {}
        return region.own_loading * float(levels.get(system.latents[region], 0)) if system else 0.0

    def _latent(self, region: Region, window: Window) -> Array:
        """The latent field at the nodes that the cells in `window` need."""
        if region in self._early:
            return self._early.pop(region)
        if self._exchange:
            return self._exchange(region, lambda: self.draw(region))
        if window == region.extent.window:
            return self.draw(region)
        if region not in self._begun:
            sampler = cast(Streaming, self._pipeline.samplers[region])
            self._begun[region] = sampler.begin(self._seed_of(region), self._number)
        return _checked(region, self._begun[region](window), window_shape(window))

    def draw(self, latent: LatentField) -> Array:
        """A whole latent field, as its simulator gives it."""
        return self._ahead.take(latent) if self._ahead else self._draw_now(latent)

    def _draw_now(self, latent: LatentField) -> Array:
        values = self._layout.samplers[latent].draw(self._seed_of(latent), self._number)
        return _checked(latent, np.require(values, requirements="W"), latent.lattice.shape)

    def _seed_of(self, latent: LatentField) -> int:
        extent = latent.extent
        return derive_seed(self._seed, latent.field, extent.zone.code, extent.number or extent.facies)

    def _scores_of(self, name: str, window: Window) -> Array:
        piece = window if self._pipeline.streams else self._pipeline.whole
        if name not in self._scores or self._scores[name].piece != piece:
            self._scores.pop(name, None)  # or two pieces would be held
            self._make(name, piece, None, keep_scores=True)
        return self._scores[name].values[relative_to(window, piece)]

    def _condition(self, region: Region, latent: Array, window: Window) -> None:
        """Add the kriged difference between the data and the unconditional realization."""
        if (system := self._pipeline.systems.get(region)) is None:
            return
        if system not in self._outcomes:
            self._outcomes[system] = self._solve(system, (region, window), latent)
        kriging, own, solution = (
            system.conditioner.kriging,
            system.latents[region],
            self._outcomes[system].solution,
        )
        if window == region.extent.window:
            kriging.add(own, solution, latent, whole_window(latent.shape))
        else:
            kriging.add(
                own, solution, latent, window, cast(Streaming, self._pipeline.samplers[region]).spare_memory
            )

    def _solve(self, system: System, at_hand: tuple[Region, Window], latent: Array) -> Outcome:
        """Goes through the pieces that hold data, of which one is `at_hand`."""
        unconditional = np.zeros(len(system.cells))
        for region, own in system.latents.items():
            nodes = tuple(region.extent.placement.nodes(system.cells).T)
            for piece in self._pipeline.pieces(region.field):
                window = overlap(region.extent.window, piece)
                inside, local = cells_within(system.cells, window)
                if not own.loadings[inside].any():
                    continue
                drawn = latent if (region, window) == at_hand else self._draw_early(region, window)
                unconditional[inside] += (
                    own.loadings[inside] * drawn[local if window != region.extent.window else nodes]
                )
                del drawn
                if system.leans and region.partner:
                    departure = (
                        region.rho * self._scores_of(region.partner, window)[local] - system.known[inside]
                    )
                    # In a cell of another facies, the partner is another's.
                    if source := region.extent.realized_by:
                        departure *= self._scores_of(source, window)[local] == region.extent.facies
                    unconditional[inside] += np.nan_to_num(departure)
        seeds = [draw_seed(self._seed_of(region), self._number) for region in system.rows]
        errors = [
            noise_run(derive_seed(seed, "measurement error"), 0, rows.stop - rows.start, "float64")
            for seed, rows in zip(seeds, system.rows.values(), strict=True)
        ]
        scored = self._scored.get(at_hand[0])
        instead = (scored.start, scored.bounds) if scored and scored is not at_hand[0].scored else None
        return system.conditioner.realize(unconditional, np.concatenate(errors), seeds[0], instead)

    def _draw_early(self, region: Region, window: Window) -> Array:
        latent = self._latent(region, window)
        if (
            window == region.extent.window
            and sum(kept.nbytes for kept in (latent, *self._early.values())) < _EARLY_BYTES
        ):
            self._early[region] = latent
        return latent

    def _blend(self, region: Region, latent: Array, window: Window) -> None:
        """From the latent field to the scores: add what it is correlated with, and set the data's cells exactly."""
        if region.rho:
            latent *= region.own_loading
            if region.partner is not None:
                latent += region.rho * self._scores_of(region.partner, window)
            elif region.secondary is not None:
                latent += region.rho * region.secondary[relative_to(window, region.extent.window)]
        if region.data and region.scored:
            system = self._pipeline.systems[region]
            scores = (self._outcomes[system].scores + system.known)[system.rows[region]]
            inside, local = cells_within(region.data.cells, window)
            latent[local] = (self._scored.get(region) or region.scored).into_spikes(scores)[inside]


def _checked(latent: LatentField, values: Array, shape: tuple[int, ...]) -> Array:
    if values.shape != shape or values.dtype.kind != "f":
        name = latent.extent.settings.simulator.name
        raise RuntimeError(f"simulator '{name}' gave {values.dtype} values of shape {values.shape}")
    return values
