"""The keys in which the realizations of a run differ, and what that leaves for a report to test."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from typing import Any, TypeAlias

from grf_plugin.errors import GrfError
from grf_plugin.job.load import LoadedJob
from grf_plugin.job.records import plain

Key: TypeAlias = tuple[str, ...]
"""A path into a job, such as ("fields", "PORO", "mean")."""

_OF_CELLS = {"only_zones", "codes"}  # of a field, beside the grid and its zones
# These change neither a region's data nor its limits.
_OF_MODEL = {"variogram", "variograms", "mean", "std", "correlate", "proportions", "rule", "fill"}
_OF_MODEL |= {"simulator", "kriging", "local_azimuth", "distances", "cell_size"}


def varying_keys(jobs: Iterable[LoadedJob]) -> list[Key]:
    """The keys that differ between realizations. Refuses those that decide which cells have values."""
    loaded = next(jobs := iter(jobs))
    first = _settings(loaded)
    keys = list(dict.fromkeys(key for other in jobs for key in _differing(first, _settings(other), ())))
    for key in keys:
        if _decides_cells(key, first):
            raise GrfError(
                f"{loaded.label}: {'.'.join(key)} differs between realizations, so their cells cannot be "
                "compared. Select one with --realization, or those that share it with --realizations"
            )
    return keys


def in_fields(keys: Iterable[Key], names: Collection[str]) -> list[Key]:
    """Those of the keys that belong to these fields."""
    return [key for key in keys if key[1] in names]


def keep_data(keys: Iterable[Key]) -> bool:
    """Whether realizations that differ in these keys still have the same data and limits."""
    return not any(_OF_MODEL.isdisjoint(key[2:]) for key in keys)


def _decides_cells(key: Key, settings: dict[str, Any]) -> bool:
    if key[0] != "fields" or len(key) < 3:
        return True
    if key[2] == "facies" and key[3:4] != ("codes",):
        return bool(settings["fields"][key[1]]["facies"]["only"])
    return key[2] in _OF_CELLS


def _settings(loaded: LoadedJob) -> dict[str, Any]:
    return {
        "grid": plain(loaded.job.grid),
        "zonation": plain(loaded.job.zonation),
        "fields": {field.name: plain(field) for field in loaded.job.fields},
    }


def _differing(first: Any, second: Any, key: Key) -> Iterator[Key]:
    if isinstance(first, dict) and isinstance(second, dict):
        for name in first | second:
            yield from _differing(first.get(name), second.get(name), (*key, name))
    elif first != second:
        yield key
