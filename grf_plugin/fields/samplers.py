"""The sampler of each region."""

from __future__ import annotations

import hashlib

from grf_plugin.fields.azimuths import azimuth_at_nodes
from grf_plugin.fields.region import LatentField
from grf_plugin.simulators.hook import Sampler, TurningSampler
from grf_plugin.simulators.registry import prepare, prepare_turning


class Samplers:
    """Sets each up when it is first asked for. Regions with equal settings share one."""

    def __init__(self) -> None:
        self._made: dict[object, Sampler] = {}
        self._turned: dict[object, TurningSampler] = {}

    def __getitem__(self, region: LatentField) -> Sampler:
        if turning := self.turning(region):
            return turning
        choice = region.extent.settings.simulator
        key = (region.lattice, region.variogram, repr(choice))
        if key not in self._made:
            self._made[key] = prepare(region.lattice, region.variogram, choice)
        return self._made[key]

    def turning(self, region: LatentField) -> TurningSampler | None:
        """`region.turning`, which is taken from a region with equal settings and azimuths if there is one."""
        if region.local_azimuth is not None and "turning" not in vars(region):
            azimuth, choice = azimuth_at_nodes(region.extent), region.extent.settings.simulator
            digest = hashlib.blake2b(azimuth.tobytes()).digest()
            key = (region.lattice, region.variogram, repr(choice), azimuth.shape, digest)
            if key not in self._turned:
                self._turned[key] = prepare_turning(region.lattice, region.variogram, azimuth, choice)
            region.turning = self._turned[key]
        return region.turning
