"""Whether a system is factored or solved by iteration, and the memory that it takes."""

from __future__ import annotations

import math
from collections.abc import Sequence

from grf_plugin.conditioning.convolution import padded_box
from grf_plugin.conditioning.observations import Latent, Observations
from grf_plugin.errors import GrfError
from grf_plugin.numerics.memory import require_memory

MAX_DATA = 30_000  # to factor; that takes 3.6 GB and some minutes
MAX_INTERVALS = 8_000  # their matrices then take 2 GB, and a realization half a minute
MAX_PICKS = 3_000  # between nodes; their matrix costs sixteen times as much, which then takes some seconds
_FEWEST_TO_ITERATE = 7_000  # fewer are factored in two seconds, and each realization is then quicker
# Data cubed for each node of the padded box, beyond which the factor costs more than four solves by iteration.
_BREAK_EVEN = 6e4
_TYPICAL_LEVEL = 1e-8  # at which the iteration cuts the correlation off
_BYTES_PER_NODE = 24  # the spectrum, and two transforms under way
_BYTES_PER_DATUM = 2000  # the preconditioner, while it is built
_MEND = "Thin the data, or use more zones"


def _padded_nodes(latent: Latent) -> int:
    extent, reach = padded_box(latent.covariance, latent.nodes, _TYPICAL_LEVEL)
    return math.prod(map(int, extent + reach))


def iterates(latents: Sequence[Latent], data: Observations) -> bool:
    """Whether to solve by iteration. It depends on the system alone, so that every process takes the same way."""
    latent, count = latents[0], len(data)
    if (
        len(latents) > 1
        or latent.intrinsic
        or latent.sampler.local
        or latent.has_picks
        or data.is_interval.any()
    ):
        return False
    return count > MAX_DATA or (
        count >= _FEWEST_TO_ITERATE and count**3 > _BREAK_EVEN * _padded_nodes(latent)
    )


def _factor_memory(count: int, intervals: int = 0) -> float:
    """The packed factor; and for interval data, their columns of its inverse and three full matrices."""
    return 4 * count**2 + 16 * count * intervals + 24 * intervals**2


def _iteration_memory(count: int, nodes: int) -> float:
    return _BYTES_PER_DATUM * count + _BYTES_PER_NODE * nodes


def kriging_memory(counts: Sequence[int], intervals: int, nodes: int) -> float:
    """About the most that correlated fields take, from each one's number of data and their lattice's nodes."""
    if sum(counts) <= MAX_DATA:
        return _factor_memory(sum(counts), intervals)
    return sum(
        _factor_memory(own) if own <= MAX_DATA else _iteration_memory(own, 2 * nodes) for own in counts
    )


def require_room_to_iterate(latent: Latent) -> None:
    """Refuse a system whose iteration would not fit in memory."""
    count = len(latent.nodes)
    require_memory(_iteration_memory(count, _padded_nodes(latent)), f"kriging from {count:,} cells", _MEND)


def require_room_to_factor(count: int, intervals: int = 0) -> None:
    """Refuse a system whose factor would be too large."""
    if count > MAX_DATA:
        raise GrfError(
            f"{count:,} cells have data, and for a power variogram, a local azimuth or exact variances the limit is "
            f"{MAX_DATA:,} for each zone and facies. {_MEND}"
        )
    require_memory(_factor_memory(count, intervals), f"kriging from {count:,} cells", _MEND)
