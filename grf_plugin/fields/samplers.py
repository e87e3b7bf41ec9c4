"""The sampler of each region."""

from __future__ import annotations

from grf_plugin.fields.region import LatentField
from grf_plugin.simulators.hook import Sampler
from grf_plugin.simulators.registry import prepare


class Samplers:
    """Sets each up when it is first asked for. Regions with equal settings share one."""

    def __init__(self) -> None:
        self._made: dict[object, Sampler] = {}

    def __getitem__(self, region: LatentField) -> Sampler:
        choice = region.extent.settings.simulator
        key = (region.lattice, region.variogram, repr(choice))
        if key not in self._made:
            self._made[key] = prepare(region.lattice, region.variogram, choice)
        return self._made[key]
