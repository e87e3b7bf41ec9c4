"""Other runs that write the same ensemble at the same time, with another seed or other settings.

A run that is under way holds a locked claim in its output folder, so a rival stops before it writes. The records
that have changed during the run tell the rest: a rival that has ended, or one on a file system without locks.
"""

from __future__ import annotations

import contextlib
import itertools
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from grf_plugin.errors import GrfError
from grf_plugin.findings import collected, warn
from grf_plugin.io.atomic import claiming
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.output_paths import output_folder
from grf_plugin.job.preflight import MOST_RECORDS, outputs_present
from grf_plugin.job.records import differences, read_record, record_path, recorded_settings, summarize

_MOST_WATCHED = 2000  # outputs; or each task of a large job array would look at them all


class Rivals:
    """Watches an ensemble's outputs from now on. With `may_mix`, other realizations may be made in other ways."""

    def __init__(self, ensemble: Ensemble, may_mix: bool) -> None:
        self._ensemble, self._may_mix = ensemble, may_mix
        self._selected = set(ensemble.job.realizations)
        self._before, self._has_warned = self._stamps(), False

    def _stamps(self) -> dict[tuple[str, int], tuple[int, int] | None]:
        """What tells one writing of a record from the next, by field and realization."""
        present = itertools.islice(outputs_present(self._ensemble), _MOST_WATCHED)
        return {(name, number): _stamp(record_path(path)) for name, number, path in present}

    @contextlib.contextmanager
    def excluded(self) -> Iterator[None]:
        """Refuse to start beside a rival, and keep rivals from starting until the block ends."""
        ensemble, first = self._ensemble, self._ensemble.job.realizations[0]
        files = {os.path.realpath(path): name for name, path in self._files(ensemble.layout.names, 0)}
        shared: dict[str, Any] = {
            "seed": ensemble.seed,
            "from_latent": {} if ensemble.loaded.from_latent else None,
        }
        own = ensemble.of(first)
        claim = {
            "realizations": ensemble.job.realizations,
            "records": {
                place: own.settings(name) | shared | {"default_fill": own.default_fill(name)}
                for place, name in files.items()
            },
        }
        folder = ensemble.base / output_folder(ensemble.job.output)
        with claiming(folder, json.dumps(claim), MOST_RECORDS) as claims:
            for other in _parsed(claims):
                is_shared = not self._selected.isdisjoint(other["realizations"])
                for place in files.keys() & other["records"].keys():
                    name, record = files[place], other["records"][place]
                    is_own = is_shared or "{realization" not in ensemble.job.output
                    if found := self._departure(name, other["realizations"][0], record, is_own):
                        raise GrfError(
                            f"{ensemble.loaded.label}: another run is writing {name} into {folder} right now, and "
                            f"it {found}. {_mend(is_own, 'Wait for it to end')}"
                        )
            self.require_none({})
            yield

    def require_none(self, written: Mapping[int, Sequence[str]]) -> None:
        """Fail if a rival has written since the start. `written` has this run's own fields, by realization."""
        ensemble, has_seen_all = self._ensemble, len(self._before) < _MOST_WATCHED
        changed = [
            (name, number)
            for (name, number), stamp in self._stamps().items()
            if name not in written.get(number, ())
            and stamp != self._before.get((name, number), None if has_seen_all else stamp)
        ]
        suspects = itertools.chain(
            ((number, *file) for number in written for file in self._files(written[number], number)),
            ((number, name, ensemble.path(name, number)) for name, number in changed[:MOST_RECORDS]),
        )
        for number, name, path in suspects:
            is_own = number in self._selected
            if (record := read_record(path)) and (found := self._departure(name, number, record, is_own)):
                raise GrfError(
                    f"{ensemble.loaded.label}: another run has written there meanwhile: {path} {found}. "
                    f"{_mend(is_own, 'Run the job that is meant again, alone')}"
                )

    def _files(self, names: Sequence[str], number: int) -> Iterator[tuple[str, Path]]:
        """These fields' outputs, and their latent files unless each realization has its own set of them."""
        ensemble = self._ensemble
        for name in names:
            latent = {} if ensemble.loaded.template else ensemble.latent_outputs(name, number)
            yield from ((name, path) for path in (ensemble.path(name, number), *latent.values()))

    def _departure(self, name: str, number: int, record: Mapping[str, Any], is_own: bool) -> str:
        """How a record departs from this run, in words that follow its file's name. Empty if it does not.

        A realization that is not this run's own may have other input files, such as a grid of its own.
        """
        ensemble = self._ensemble
        if self._may_mix and not is_own:
            return ""
        if record.get("seed", ensemble.seed) != ensemble.seed:
            return f"has seed {record['seed']} and this run {ensemble.seed}"
        wanted = {"settings": self._settings(name, number, record)}
        if is_own:
            if (record.get("from_latent") is not None) != ensemble.loaded.from_latent:
                return "differs from this run in --from-latent"
            wanted["default_fill"] = ensemble.default_fill(name)
            if not ensemble.loaded.template:
                wanted["inputs"] = ensemble.settings(name)["inputs"]
        reasons = summarize(list(differences(record, wanted)))
        if reasons and not is_own:  # a job array may give each task its own --set
            if not self._has_warned:
                warn(
                    f"another run writes other realizations of {name} with other settings (in this run, {reasons}). "
                    "If that is meant, use `parameters`, so that the report and a rerun know of it",
                    ensemble.loaded.label,
                )
            self._has_warned = True
            return ""
        return reasons and f"has other settings (in this run, {reasons})"

    def _settings(self, name: str, number: int, record: Mapping[str, Any]) -> Any:
        """Those that this run would record. With `parameters`, no realization is laid out for them."""
        loaded, recorded = self._ensemble.loaded, record.get("settings")
        if loaded.template is None:
            return self._ensemble.settings(name)["settings"]
        try:
            with collected():
                job = loaded.of(number).job
        except GrfError:  # such as a design table that has only this run's rows
            return recorded
        return recorded_settings(
            job, recorded.get("fields", [name]) if isinstance(recorded, dict) else [name]
        )


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns


def _parsed(claims: Sequence[str]) -> Iterator[dict[str, Any]]:
    for text in claims:
        try:
            claim = json.loads(text)
        except ValueError:  # it is still being written
            continue
        yield claim


def _mend(is_own: bool, first: str) -> str:
    mend = f"{first}, or give each run an output of its own"
    return mend if is_own else f"{mend}. If the seeds are meant to differ, use --force"
