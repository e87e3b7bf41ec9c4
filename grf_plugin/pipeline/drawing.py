"""Draws the next regions' latent fields while this one is conditioned, merged and written."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor

from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.region import LatentField, Region

_MOST_NODES = 12e6  # in all the fields that wait; about 50 MB
_LEAST_NODES = 1e5  # a smaller field is drawn sooner than it is handed over


def may_draw_ahead(region: Region) -> bool:
    """It takes one more thread, so not under a limit on them; and only `fft` is known to be safe in one."""
    choice = region.extent.settings.simulator
    if choice.name != "fft" or not _LEAST_NODES <= region.lattice.size <= _MOST_NODES / 2:
        return False
    is_limited = "OMP_NUM_THREADS" in os.environ or getattr(choice.resolve()[1], "threads", None) is not None
    return region.threads > 1 and not is_limited


class Lookahead:
    """`coming` is the order in which fields are likely to be taken. Nothing is drawn before the first is."""

    def __init__(self, draw: Callable[[LatentField], Array], coming: Iterable[LatentField]) -> None:
        self._draw, self._coming = draw, list(coming)
        self._begun: dict[LatentField, Future[Array]] = {}
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="grf-ahead")

    def take(self, latent: LatentField) -> Array:
        if latent in self._coming:
            self._coming.remove(latent)
        begun = self._begun.pop(latent, None)
        values = begun.result() if begun else self._draw(latent)
        while (
            self._coming and sum(own.lattice.size for own in (*self._begun, self._coming[0])) <= _MOST_NODES
        ):
            following = self._coming.pop(0)
            self._begun[following] = self._thread.submit(self._draw, following)
        return values

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
