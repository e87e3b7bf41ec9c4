"""Where a simulator, or kriging, falls short of what the job asks for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from grf_plugin.conditioning import costs
from grf_plugin.findings import Finding
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.region import LatentField, Region, place_of

if TYPE_CHECKING:
    from grf_plugin.pipeline.systems import System

_HONOURED = 1e-4  # scores; the manual promises a match this close


def check_samplers(latents: Sequence[LatentField]) -> Iterator[Finding]:
    """One finding for a field, with the largest error, if its samplers say that theirs is too large."""
    stated = {latent: getattr(latent.sampler.prepared(), "caution", None) for latent in latents}
    if poor := sorted(filter(stated.get, latents), key=lambda latent: -latent.sampler.prepared().error):
        yield Finding("inaccuracy", place_of(poor), f"{poor[0].settings.simulator.name}: {stated[poor[0]]}")


def check_systems(layout: Layout) -> Iterator[Finding]:
    """Finds the data that kriging does not use in full, or does not quite honour."""
    for system in dict.fromkeys(layout.systems.values()):
        last = list(system.latents)[-1]
        yield from (Finding("inaccuracy", last.extent.place, text) for text in _short_cuts(system, last))
        for region in system.rows:
            if isinstance(region, Region) and (text := _misses(system, region)):
                yield Finding("inaccuracy", region.extent.place, text)


def _short_cuts(system: System, last: LatentField) -> Iterator[str]:
    count = sum(int(own.is_interval.sum()) for own in system.scored.values())
    if count and not system.conditioner.data.is_interval.any():
        yield (
            f"{count:,} data are tied, at a limit or have a skewed error, and at most {costs.MAX_INTERVALS:,} can be "
            f"drawn as intervals, among at most {costs.MAX_DATA:,} data. Each gets one score, which biases the field. "
            "Thin the data, or use more zones"
        )
    if not system.is_exact and system.split_from:
        yield (
            f"it and the fields it is correlated with have {system.split_from:,} data cells, and at most "
            f"{costs.MAX_DATA:,} can be kriged together. Its data do not inform {last.partner}, so the two are less "
            "correlated near them. Thin the data, or use more zones"
        )
    elif not system.is_exact:
        yield (
            f"{last.partner} lies within realized facies and this field does not, so its data do not "
            f"inform {last.partner}, and the two are less correlated near them. Give both the same facies"
        )


def _misses(system: System, region: Region) -> str | None:
    """Words for the data that the numerical nugget makes a field miss. Those in spikes are put right."""
    assert region.data is not None
    scored = system.scored[region]
    misses = np.where(scored.is_spike, 0.0, system.conditioner.misses[system.rows[region]])
    if not (np.abs(misses) > _HONOURED + scored.errors / 2).any():
        return None
    missed = region.transform.to_values(scored.scores - misses, tuple(region.data.at.T)) - region.data.values
    return (
        "the data are too close for so smooth a variogram. To keep the field from swinging, they are missed "
        f"by up to {np.abs(missed[misses != 0]).max():.2g} ({np.abs(misses).max():.2g} std). "
        "A nugget or a rougher type honours them exactly"
    )
