"""A sampler that is set up only when it is needed, since kriging and the report mostly do without."""

from __future__ import annotations

import contextlib
import functools
from typing import cast

from grf_plugin.errors import GrfError
from grf_plugin.findings import Place, warn
from grf_plugin.model.covariance import Covariance
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.memory import format_bytes
from grf_plugin.progress import shown_if_slow
from grf_plugin.simulators.hook import LocalAnisotropySampler, Sampler
from grf_plugin.simulators.registry import SimulatorChoice, prepare, prepare_local_anisotropy


class DeferredSampler:
    """A variogram on a lattice, and the simulator that is to draw it. `azimuth` is the local one, if any."""

    def __init__(
        self,
        lattice: Lattice,
        variogram: Variogram,
        choice: SimulatorChoice,
        azimuth: Array | None,
        place: Place,
    ) -> None:
        self.lattice, self.variogram = lattice, variogram
        self._choice, self._azimuth, self._place = choice, azimuth, place
        self._sampler: Sampler | None = None

    @functools.cached_property
    def covariance(self) -> Covariance:
        """The variogram in lags of the lattice. Under a local azimuth it tells only the sill, types and ranges."""
        return self.variogram.on(self.lattice)

    @property
    def max_memory(self) -> float | None:
        """The bytes that the simulator is to stay within, if it has that option."""
        limit = getattr(self._choice.resolve()[1], "max_memory", None)
        return limit if isinstance(limit, float) else None

    def prepared(self, kriging_bytes: float = 0) -> Sampler:
        """The sampler. The first call sets it up, in what kriging leaves of its `max_memory`."""
        if self._sampler is None:
            with shown_if_slow(
                f"{self._place.subject}, {self._place.regions[0]}: setting up {self._choice.name}"
            ):
                self._sampler = self._prepare(kriging_bytes)
        return self._sampler

    def _prepare(self, kriging_bytes: float) -> Sampler:
        if self._azimuth is not None:
            return prepare_local_anisotropy(self.lattice, self.variogram, self._azimuth, self._choice)
        limit = self.max_memory if kriging_bytes else None
        if limit and kriging_bytes < limit:
            with contextlib.suppress(GrfError):  # any other fault is raised again below
                rest = self._choice.model_copy(update={"max_memory": limit - kriging_bytes})
                return prepare(self.lattice, self.variogram, rest)
        sampler = prepare(self.lattice, self.variogram, self._choice)
        if limit:
            warn(
                f"kriging takes {format_bytes(kriging_bytes)}, which leaves too little of max_memory, so it "
                "comes on top. Raise max_memory by that much, or thin the data",
                self._place.subject,
            )
        return sampler

    @property
    def local(self) -> LocalAnisotropySampler | None:
        """Under a local azimuth: the sampler, which alone knows the field's covariance."""
        return None if self._azimuth is None else cast(LocalAnisotropySampler, self.prepared())

    def correlation(self, heads: Array, tails: Array) -> Array:
        """The matrix between two lists of nodes."""
        if local := self.local:
            return local.correlation(heads, tails)
        return self.covariance.correlation(*(tails[:, axis] - heads[:, axis, None] for axis in range(3)))
