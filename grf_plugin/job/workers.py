"""Realizations on other processes of this machine, or on a Dask cluster."""

from __future__ import annotations

import concurrent.futures as futures
import contextlib
import functools
import io
import itertools
import multiprocessing
import os
import pickle
import secrets
import signal
import tempfile
import threading
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from grf_plugin.errors import GrfError, require_extra
from grf_plugin.findings import Finding, collected
from grf_plugin.grids.xtgeo_adapter import reduced
from grf_plugin.io.array_files import write_piece
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.load import LoadedJob
from grf_plugin.numerics.arrays import Window
from grf_plugin.numerics.threads import thread_count
from grf_plugin.pipeline.realization import Realization
from grf_plugin.progress import Progress

Todo: TypeAlias = Mapping[int, Sequence[str]]
"""The fields to make, by realization."""
_LARGE_JOB = 1e6  # bytes; sending less with every task costs under a millisecond


class Outcome(NamedTuple):
    """The reason if a realization has failed, and what its own set-up has found."""

    failure: str | None
    findings: Sequence[Finding] = ()


Outcomes: TypeAlias = Generator[tuple[int, Outcome], None, None]
"""Each realization as it ends."""


@dataclass(frozen=True)
class WorkOrder:
    """All that a worker needs to set up the same ensemble."""

    packed_job: bytes | Path  # a file for processes of this machine, so that each task need not carry it
    seed: int
    base: Path = field(default_factory=Path.cwd)
    token: str = field(default_factory=secrets.token_hex)


_lock = threading.Lock()
_kept: dict[str, Any] = {}  # this worker's latest ensemble, and its latest coarse grid


def _ensemble(order: WorkOrder, realization: int) -> Ensemble:
    """Prepared for this realization."""
    with _lock, collected():  # the caller shows the findings
        if _kept.get("token") != order.token:
            _kept.clear()
            packed = order.packed_job
            loaded = unpack(packed.read_bytes() if isinstance(packed, Path) else packed)
            _kept.update(token=order.token, ensemble=Ensemble(loaded, order.seed, order.base))
        return _prepared(_kept["ensemble"], realization)


def _prepared(ensemble: Ensemble, realization: int) -> Ensemble:
    own = ensemble.of(realization)
    _ = own.prepared
    return own


class BadInput(str):
    """The reason for a failure that running again will not mend."""


class BadValues(BadInput):
    """The reason why a realization cannot be set up, as with <NAME> values that do not fit the inputs."""


def _attempt(action: Callable[..., object], *arguments: Any) -> str | None:
    try:
        action(*arguments)
    except Exception as error:
        if os.environ.get("GRF_DEBUG"):
            raise
        if isinstance(error, GrfError):
            return BadInput(error)
        return (
            f"{error.filename}: {error.strerror}"
            if isinstance(error, OSError)
            else f"{type(error).__name__}: {error}"
        )
    return None


def _outcome(set_up: Callable[[int], Ensemble], realization: int, *arguments: Any) -> Outcome:
    """Of `Ensemble.make`, on what `set_up` gives for the realization."""
    ready: list[Ensemble] = []
    if failure := _attempt(lambda: ready.append(set_up(realization))):
        return Outcome(BadValues(failure) if isinstance(failure, BadInput) else failure)
    (own,) = ready
    return Outcome(_attempt(own.make, realization, *arguments), own.findings if own.loaded.filled else ())


def _make(order: WorkOrder, realization: int, names: Sequence[str]) -> Outcome:
    return _outcome(functools.partial(_ensemble, order), realization, names)


def _make_piece(order: WorkOrder, name: str, realization: int, store: Path, window: Window) -> None:
    ensemble, key = _ensemble(order, realization), (order.token, name, realization)
    with _lock:  # one piece at a time, as each is sized to the memory
        if _kept.get("begun", [None])[0] != key:
            _kept["begun"] = key, Realization(ensemble.prepared, order.seed, realization)
        write_piece(order.base / store, window, _kept["begun"][1].values(name, window))


def in_process(ensemble: Ensemble, todo: Todo, progress: Progress) -> Outcomes:
    """Make the realizations here, one after the other."""
    for realization, names in todo.items():
        yield realization, _outcome(functools.partial(_prepared, ensemble), realization, names, progress)


def _start_worker(threads: int) -> None:
    """Ctrl-C is the parent's to handle; and a worker must not outlive a parent that is killed."""

    def follow(parent: Any) -> None:
        parent.join()
        os._exit(1)

    os.environ["OMP_NUM_THREADS"] = str(threads)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, args=[multiprocessing.parent_process()], daemon=True).start()


def in_processes(ensemble: Ensemble, todo: Todo, workers: int) -> Outcomes:
    """Make the realizations in so many processes of this machine."""
    packed = pack(ensemble.loaded)
    if len(packed) < _LARGE_JOB:
        yield from _in_pool(WorkOrder(packed, ensemble.seed), todo, workers)
        return
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "job.pickle")).write_bytes(packed)
        del packed
        yield from _in_pool(WorkOrder(path, ensemble.seed), todo, workers)


def _in_pool(order: WorkOrder, todo: Todo, workers: int) -> Outcomes:
    """A worker that dies takes the pool with it. Those then under way are tried again, each alone."""
    waiting, threads = iter(todo), max(1, thread_count() // workers)
    while True:
        lost: list[int] = []
        with _pool(workers, threads) as pool:
            running: dict[futures.Future[Outcome], int] = {}
            while True:
                for number in itertools.islice(waiting, 0 if lost else workers - len(running)):
                    try:
                        running[pool.submit(_make, order, number, todo[number])] = number
                    except BrokenProcessPool:
                        lost.append(number)
                if not running:
                    break
                for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                    if isinstance(future.exception(), BrokenProcessPool):
                        lost.append(running.pop(future))
                    else:
                        yield running.pop(future), future.result()
        if not lost:
            return
        for number in lost:
            if workers == 1:
                yield number, Outcome("its worker died, perhaps for lack of memory")
            else:
                yield from _in_pool(order, {number: todo[number]}, 1)


class _Spawner(multiprocessing.context.SpawnContext):
    """Remembers the processes that it starts. A pool has no public way to end them before Python 3.14."""

    def __init__(self) -> None:
        self.started: list[Any] = []

    def Process(self, *arguments: Any, **keywords: Any) -> Any:  # type: ignore[override]
        """A new process."""
        self.started.append(super().Process(*arguments, **keywords))
        return self.started[-1]


@contextlib.contextmanager
def _pool(workers: int, threads: int) -> Iterator[futures.ProcessPoolExecutor]:
    pool = futures.ProcessPoolExecutor(workers, spawner := _Spawner(), _start_worker, (threads,))
    try:
        yield pool
    except BaseException:
        for process in filter(lambda process: process.is_alive(), spawner.started):
            process.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def on_cluster(ensemble: Ensemble, todo: Todo, scheduler: Any) -> Outcomes:
    """Make the realizations with Dask, which gives a lost worker's task to another. Takes an address or a client."""
    distributed = require_extra("distributed", "dask")
    with contextlib.ExitStack() as stack:
        client = scheduler
        if isinstance(scheduler, str):
            try:
                client = stack.enter_context(distributed.Client(scheduler, set_as_default=False))
            except (OSError, ValueError) as error:
                raise GrfError(
                    f"no Dask scheduler answers at {scheduler} ({error}). Check the address"
                ) from None

        # Sent once, as a task's result: unlike scattered data, that outlives the workers.
        order = client.submit(WorkOrder, pack(ensemble.loaded), ensemble.seed, Path.cwd(), pure=False)

        def submit(task: Callable[..., object], *arguments: Any) -> Any:
            return client.submit(task, order, *arguments, pure=False)

        def distribute(name: str, realization: int, store: Path, windows: list[Window]) -> None:
            pieces = [submit(_make_piece, name, realization, store, window) for window in windows]
            distributed.wait(pieces)  # for all, so that none writes to a store that has been given up
            client.gather(pieces)

        if ensemble.prepared.streams and ensemble.format.write is None:
            for realization, names in todo.items():
                yield (
                    realization,
                    _outcome(functools.partial(_prepared, ensemble), realization, names, None, distribute),
                )
            return
        waiting, running, ended = iter(todo), dict[Any, int](), distributed.as_completed(loop=client.loop)
        stack.callback(lambda: client.cancel(list(running)))
        while True:
            for number in itertools.islice(waiting, 2000 - len(running)):
                running[future := submit(_make, number, todo[number])] = number
                ended.add(future)
            if not running:
                return
            future = next(ended)
            lost = _attempt(future.result)
            yield running.pop(future), Outcome(lost) if lost else future.result()


class _Packer(pickle.Pickler):
    """Pickles xtgeo's grids and properties too."""

    def reducer_override(self, given: Any) -> Any:
        """How to pickle an object, if it is one of xtgeo's."""
        return reduced(given)


def pack(loaded: LoadedJob) -> bytes:
    """A job as bytes."""
    try:
        _Packer(packed := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(loaded)
    except (TypeError, AttributeError, pickle.PicklingError) as error:
        raise GrfError(
            f"{loaded.label}: an object in the job cannot be sent to other processes ({error}). "
            "Give it as a file, or run without workers"
        ) from None
    return packed.getvalue()


def unpack(packed: bytes) -> LoadedJob:
    """The job that `pack` made these bytes of."""
    loaded: LoadedJob = pickle.loads(packed)
    return loaded
