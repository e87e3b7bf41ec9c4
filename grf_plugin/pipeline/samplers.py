"""The sampler of each region."""

from __future__ import annotations

import contextlib
import hashlib

from grf_plugin.conditioning.costs import kriging_memory
from grf_plugin.errors import GrfError
from grf_plugin.findings import warn
from grf_plugin.numerics.memory import format_bytes
from grf_plugin.numerics.waiting import shown_if_slow
from grf_plugin.pipeline.azimuths import azimuth_at_nodes
from grf_plugin.pipeline.coupling import Regions, groups
from grf_plugin.pipeline.region import LatentField
from grf_plugin.simulators.hook import LocalAnisotropySampler, Sampler
from grf_plugin.simulators.registry import SimulatorChoice, prepare, prepare_local_anisotropy


class Samplers:
    """Sets each up when it is first asked for. Regions with equal settings share one.

    `regions` are all those of the job, whose kriging counts in a simulator's `max_memory`.
    """

    def __init__(self, regions: Regions) -> None:
        self._regions = regions
        self._made: dict[object, Sampler] = {}
        self._turned: dict[object, LocalAnisotropySampler] = {}

    def __getitem__(self, region: LatentField) -> Sampler:
        if turning := self.turning(region):
            return turning
        choice = region.extent.settings.simulator
        key = (region.lattice, region.variogram, repr(choice))
        if key not in self._made:
            with _shown(region):
                self._made[key] = self._prepare(region, choice)
        return self._made[key]

    def _prepare(self, region: LatentField, choice: SimulatorChoice) -> Sampler:
        limit = getattr(choice.resolve()[1], "max_memory", None)
        if not (isinstance(limit, float) and (kriging := self._kriging_memory())):
            return prepare(region.lattice, region.variogram, choice)
        if kriging < limit:
            with contextlib.suppress(GrfError):  # any other fault is raised again below
                rest = choice.model_copy(update={"max_memory": limit - kriging})
                return prepare(region.lattice, region.variogram, rest)
        sampler = prepare(region.lattice, region.variogram, choice)
        warn(
            f"kriging takes {format_bytes(kriging)}, which leaves too little of max_memory, so it "
            "comes on top. Raise max_memory by that much, or thin the data",
            region.field,
        )
        return sampler

    def _kriging_memory(self) -> float:
        return sum(
            kriging_memory(
                [len(own.data) for own in group if own.data],
                sum(int(own.scored.is_interval.sum()) for own in group if own.scored),
                group[0].lattice.size,
            )
            for group in groups(self._regions)
        )

    def turning(self, region: LatentField) -> LocalAnisotropySampler | None:
        """`region.turning`, which is taken from a region with equal settings and azimuths if there is one."""
        if region.local_azimuth is not None and "turning" not in vars(region):
            azimuth, choice = azimuth_at_nodes(region.extent), region.extent.settings.simulator
            digest = hashlib.blake2b(azimuth.tobytes()).digest()
            key = (region.lattice, region.variogram, repr(choice), azimuth.shape, digest)
            if key not in self._turned:
                with _shown(region):
                    self._turned[key] = prepare_local_anisotropy(
                        region.lattice, region.variogram, azimuth, choice
                    )
            region.turning = self._turned[key]
        return region.turning


def _shown(region: LatentField) -> contextlib.AbstractContextManager[None]:
    extent = region.extent
    return shown_if_slow(f"{region.field}, {extent.label}: setting up {extent.settings.simulator.name}")
