"""The first steps of a realization: draw each latent field, and exchange it with a host that updates it."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple, cast

import numpy as np

from grf_plugin.numerics.arrays import Array, Window, window_shape
from grf_plugin.pipeline.region import LatentField
from grf_plugin.simulators.hook import Streaming

_KEPT_BYTES = (
    5e8  # of latent fields that a joint system has needed before their turn; beyond that they are redrawn
)
_MOST_AHEAD = 12e6  # nodes in all the fields that are drawn ahead; about 50 MB
_LEAST_AHEAD = 1e5  # nodes; a smaller field is drawn sooner than it is handed over


class Exchange(NamedTuple):
    """How a realization shares some of its `latents` with a host: it is to `read` them, or to `write` them once each.

    If they are `conditioned`, they hold the fields after conditioning, and else before it.
    """

    latents: Collection[LatentField] = ()
    conditioned: bool = False
    read: Callable[[LatentField], Array] | None = None
    write: Callable[[LatentField, Array], None] | None = None


class Draws:
    """The latent fields of one realization, as drawn or read. The caller may change the arrays that it takes."""

    def __init__(self, seed: int, number: int, exchange: Exchange) -> None:
        self.seed, self.number, self._exchange = seed, number, exchange
        self._read = set(exchange.latents if exchange.read else ())
        self.unwritten = dict.fromkeys(exchange.latents if exchange.write else ())
        self._streams: dict[LatentField, Callable[[Window], Array]] = {}
        self._kept: dict[LatentField, tuple[Window, Array]] = {}
        self._ahead: _Lookahead | None = None

    def is_conditioned(self, latent: LatentField) -> bool:
        """Whether it comes as a field that has been conditioned already."""
        return self._exchange.conditioned and latent in self._read

    def write(self, latent: LatentField, values: Array) -> None:
        """Give the host a whole latent field, unless it has it or does not want it."""
        if latent in self.unwritten and self._exchange.write:
            del self.unwritten[latent]
            self._exchange.write(latent, values)

    def take(self, latent: LatentField, window: Window) -> Array:
        """A latent field at the nodes that the cells in `window` need."""
        if latent in self._kept and self._kept[latent][0] == window:
            return self._kept.pop(latent)[1]
        if latent in self._read and self._exchange.read:
            return self._exchange.read(latent)
        if window == latent.extent.window:
            values = self.whole(latent)
            if not self._exchange.conditioned:
                self.write(latent, values)
            return values
        if latent not in self._streams:
            self._streams[latent] = cast(Streaming, latent.sampler.prepared()).begin(
                latent.seed(self.seed), self.number
            )
        return _checked(latent, self._streams[latent](window), window_shape(window))

    def preview(self, latent: LatentField, window: Window, is_next: bool) -> Array:
        """The same, only to look at. It is kept for `take` if it is the next to be taken, or whole and small enough."""
        values = self.take(latent, window)
        held = values.nbytes + sum(kept.nbytes for _, kept in self._kept.values())
        if is_next or (window == latent.extent.window and held < _KEPT_BYTES):
            self._kept[latent] = window, values
        return values

    def whole(self, latent: LatentField) -> Array:
        """A whole latent field, as its simulator gives it."""
        return self._ahead.take(latent) if self._ahead else self._draw(latent)

    def _draw(self, latent: LatentField) -> Array:
        values = latent.sampler.prepared().draw(latent.seed(self.seed), self.number)
        return _checked(latent, np.require(values, requirements="W"), latent.lattice.shape)

    @contextlib.contextmanager
    def ahead(self, coming: Iterable[LatentField]) -> Iterator[None]:
        """Inside the block, draw the next of these while one is conditioned, merged and written."""
        thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="grf-ahead")
        coming = [latent for latent in coming if latent not in self._read and _may_draw_ahead(latent)]
        self._ahead = _Lookahead(self._draw, coming, thread) if coming else None
        try:
            yield
        finally:
            self._ahead = None
            thread.shutdown(wait=False, cancel_futures=True)


def _checked(latent: LatentField, values: Array, shape: tuple[int, ...]) -> Array:
    if values.shape != shape or values.dtype.kind != "f":
        name = latent.settings.simulator.name
        raise RuntimeError(f"simulator '{name}' gave {values.dtype} values of shape {values.shape}")
    return values


def _may_draw_ahead(latent: LatentField) -> bool:
    """It takes one more thread, so not under a limit on them; and only `fft` is known to be safe in one."""
    choice = latent.settings.simulator
    if choice.name != "fft" or not _LEAST_AHEAD <= latent.lattice.size <= _MOST_AHEAD / 2:
        return False
    is_limited = "OMP_NUM_THREADS" in os.environ or getattr(choice.resolve()[1], "threads", None) is not None
    return latent.threads > 1 and not is_limited


class _Lookahead:
    """Draws in a thread of its own, in the order of `coming`. Nothing is drawn before the first field is taken."""

    def __init__(
        self, draw: Callable[[LatentField], Array], coming: list[LatentField], thread: ThreadPoolExecutor
    ) -> None:
        self._draw, self._coming, self._thread = draw, coming, thread
        self._begun: dict[LatentField, Future[Array]] = {}

    def take(self, latent: LatentField) -> Array:
        """One latent field, drawn now unless it has been. Starts on those that follow."""
        if latent in self._coming:
            self._coming.remove(latent)
        begun = self._begun.pop(latent, None)
        values = begun.result() if begun else self._draw(latent)
        while (
            self._coming and sum(own.lattice.size for own in (*self._begun, self._coming[0])) <= _MOST_AHEAD
        ):
            following = self._coming.pop(0)
            self._begun[following] = self._thread.submit(self._draw, following)
        return values
