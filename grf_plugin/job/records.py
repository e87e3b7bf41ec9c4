"""The JSON record beside each output. Its recipe is all that the values depend on, and a rerun compares it."""

from __future__ import annotations

import contextlib
import hashlib
import json
import pickle
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from grf_plugin.errors import listing
from grf_plugin.grids.xtgeo_adapter import is_xtgeo, stored_arrays
from grf_plugin.io.atomic import commit, locked, staging
from grf_plugin.io.property_values import RECORD_SUFFIX
from grf_plugin.job.config import Job
from grf_plugin.settings.facies import FaciesSettings, GaussianField
from grf_plugin.simulators.registry import SimulatorChoice

RECORD_VERSION = 1


class State(NamedTuple):
    """What a rerun finds at an output's path, and why that is not current."""

    kind: Literal["missing", "foreign", "damaged", "stale", "current"]
    reasons: tuple[str, ...] = ()


def record_path(output: Path) -> Path:
    """Where the record of an output lies."""
    return output.with_name(output.name + RECORD_SUFFIX)


def sha256(path: Path) -> str:
    """The hash of a file, or of the names and hashes of the files in a folder."""
    if path.is_dir():
        listing = [
            (file.relative_to(path).as_posix(), sha256(file))
            for file in sorted(path.rglob("*"))
            if file.is_file()
        ]
        return hashlib.sha256(json.dumps(listing).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_record(output: Path) -> dict[str, Any]:
    """An output's record. It is empty if there is none, or if it is damaged."""
    try:
        record = json.loads(record_path(output).read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) else {}


def state(output: Path, recipe: Mapping[str, Any]) -> State:
    """What a rerun finds at an output. `recipe` holds the entries that a current record has."""
    if not output.exists():
        return State("missing")
    if not record_path(output).exists():
        return State("foreign", ("there is no record",))
    digest, record = sha256(output), read_record(output)  # in the order opposite to a commit's
    if record.get("sha256") != digest:
        if digest in _replaced(record):
            return State("stale", ("a run was stopped as it replaced the file",))
        return State("damaged", ("the file or its record has been changed since it was written",))
    reasons = tuple(differences(record, recipe))
    return State("stale" if reasons else "current", reasons)


def commit_with_record(temporary: Path, output: Path, entries: Mapping[str, Any]) -> None:
    """Put an output in place, so that a kill at any step leaves no file that looks like another program's.

    Its record goes first. Until the output has followed, that record also vouches for the file that it `replaces`.
    """
    record = {"record_version": RECORD_VERSION, **entries, "sha256": sha256(temporary)}
    place = record_path(output)
    with staging(place) as final, staging(place) if output.exists() else contextlib.nullcontext() as interim:
        _write_record(final, record)
        with locked(output.parent):  # keeps the pair together when two runs race
            old = read_record(output)
            ours = [own for own in (old.get("sha256"), *_replaced(old)) if own and own != record["sha256"]]
            if interim and ours:
                _write_record(interim, record | {"replaces": ours})
                steps = [(interim, place), (temporary, output), (final, place)]
            else:
                steps = [(final, place), (temporary, output)]
            for step in steps:
                commit(*step)


def _write_record(path: Path, record: Mapping[str, Any]) -> None:
    path.write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")


def _replaced(record: Mapping[str, Any]) -> list[Any]:
    """The hashes of the files that grf wrote before, one of which an interrupted commit may have left."""
    return hashes if isinstance(hashes := record.get("replaces"), list) else []


def recorded_settings(job: Job, names: Iterable[str]) -> dict[str, Any]:
    """A record's `settings`: what all fields share, and those of the job's fields that have these names."""
    settings = {
        "grid": "file" if isinstance(job.grid, str) else plain(job.grid),
        "zonation": plain(job.zonation),
    }
    if job.length_unit:
        settings["length_unit"] = job.length_unit
    if job.latent and job.latent.layers:
        settings["latent"] = {"layers": job.latent.layers, "conform": job.latent.conform}
        if job.latent.columns:
            settings["latent"]["columns"] = list(job.latent.columns)
    if job.latent and job.latent.conditioned:
        settings["latent"] = settings.get("latent", {}) | {"conditioned": True}
    fields = {field.name: field for field in job.fields}
    return settings | {"fields": {name: plain(fields[name]) for name in names if name in fields}}


class _WithDefaults(dict[str, Any]):
    """Settings in which a key that is left out has its default. So has a key that an old record predates."""

    def __init__(self, values: Mapping[str, Any], settings: BaseModel) -> None:
        super().__init__(values)
        self._declared: dict[str, FieldInfo] = {
            field.alias or name: field for name, field in type(settings).model_fields.items()
        }

    def default(self, name: str) -> Any:
        """The value that a key has when it is left out."""
        return (
            plain(self._declared[name].get_default(call_default_factory=True))
            if name in self._declared
            else None
        )


class _Object(dict[str, Any]):
    """An object that stands in for a file."""

    def __init__(self, source: object) -> None:
        super().__init__(object=type(source).__name__, content=fingerprint(source))
        self._source = source

    def matches(self, recorded: Any) -> bool:
        """Whether a record holds this object, by the hash of its own release."""
        if isinstance(recorded, dict) and "sha256" in recorded:
            return bool(recorded["sha256"] == pickle_fingerprint(self._source))
        return bool(recorded == self)


def plain(settings: Any, only_given: bool = False) -> Any:
    """Settings as JSON, with defaults filled in. Objects that stand in for files become their hashes."""
    if isinstance(settings, SimulatorChoice):
        simulator, options = settings.resolve()
        return _WithDefaults(
            {"name": simulator.name, **options.model_dump(mode="json", exclude={"threads"})}, options
        )
    if isinstance(settings, BaseModel):
        only_given = only_given or isinstance(settings, GaussianField)  # it inherits the other keys
        values = {
            field.alias or name: plain(getattr(settings, name))
            for name, field in type(settings).model_fields.items()
            if not only_given or name in settings.model_fields_set
        }
        if isinstance(settings, FaciesSettings) and settings.proportions:
            values["order of proportions"] = list(settings.proportions)  # it is the default rule and codes
        return values if only_given else _WithDefaults(values, settings)
    if isinstance(settings, Mapping):  # of a zone or facies, what is left out is inherited
        return {str(name): plain(value, only_given=True) for name, value in settings.items()}
    if isinstance(settings, list | tuple):
        return [plain(item) for item in settings]
    if settings is None or isinstance(settings, str | int | float):
        return settings
    if isinstance(settings, np.generic):
        return settings.item()
    return _Object(settings)


def differences(record: Mapping[str, Any], recipe: Mapping[str, Any]) -> Iterator[str]:
    """In words, each way in which a record departs from the entries that `recipe` has."""
    for entry, wanted in recipe.items():
        recorded = record.get(entry)
        if entry == "settings":
            yield from _changed_keys(recorded, wanted, "")
        elif entry == "inputs":
            known = recorded if isinstance(recorded, dict) else {}
            for name in wanted | known:
                if known.get(name) != wanted.get(name):
                    verb = "is new" if name not in known else "has changed" if name in wanted else "is gone"
                    yield f"the input {name} {verb}"
        elif entry == "from_latent" and recorded != wanted:
            yield (
                "it was built from latent files"
                if wanted is None
                else "it was not built from these latent files"
            )
        elif recorded != wanted:
            label = "grf-plugin's version" if entry == "package_version" else f"the {entry}"
            yield f"{label} has changed from {recorded} to {wanted}"


def summarize(reasons: Sequence[str]) -> str:
    """The first few differences, in one line."""
    return listing(reasons, 3, "; ")


def _changed_keys(recorded: Any, wanted: Any, path: str) -> Iterator[str]:
    """`path` is written as for --set."""
    if isinstance(wanted, _Object):
        if not wanted.matches(recorded):
            yield f"the {wanted['object']} given as {path} has changed"
        return
    if isinstance(recorded, list) and isinstance(wanted, list) and len(recorded) == len(wanted):
        recorded, wanted = dict(enumerate(recorded)), dict(enumerate(wanted))
    if not (isinstance(recorded, dict) and isinstance(wanted, dict)):
        if recorded != wanted:
            yield f"the key {path} has changed from {_shown(recorded)} to {_shown(wanted)}"
        return
    for name in wanted | recorded:
        inner = f"{path}.{name}".lstrip(".")
        if name not in wanted:
            yield f"the key {inner} is gone"
        elif name in recorded:
            yield from _changed_keys(recorded[name], wanted[name], inner)
        elif not isinstance(wanted, _WithDefaults) or wanted[name] != wanted.default(name):
            yield f"the key {inner} is new"


def _shown(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 40 else text[:37] + "..."


def fingerprint(source: object) -> str:
    """The SHA-256 of an object's content."""
    digest = hashlib.sha256()
    for part in _content(source):
        if isinstance(part, np.ndarray) and part.dtype.kind in "biuf":
            digest.update(f"{part.dtype}{part.shape}".encode())
            digest.update(np.ascontiguousarray(part).reshape(-1).data)
        else:
            digest.update(repr(part.tolist() if isinstance(part, np.ndarray) else part).encode())
    return digest.hexdigest()


def _content(source: Any) -> Iterator[object]:
    """xtgeo's own `generate_hash` will not do: it prints the arrays, and so sees only their corners."""
    pandas = sys.modules.get("pandas")
    if is_xtgeo(source, "Grid"):
        yield from (*stored_arrays(source), source.subgrids, source.units)
    elif is_xtgeo(source, "GridProperty"):
        yield source.codes
        yield from _content(source.values)
    elif is_xtgeo(source, "RegularSurface"):
        yield [float(getattr(source, name)) for name in ("xori", "yori", "xinc", "yinc", "rotation", "yflip")]
        yield from _content(source.values)
    elif is_xtgeo(source, "Well"):
        yield [(source.get_logtype(log), source.get_logrecord(log)) for log in source.lognames]
        yield from _content(source.get_dataframe())
    elif is_xtgeo(source, "Points", "Polygons", "Wells", "GridProperties"):
        yield from _content(source.get_dataframe())
    elif pandas and isinstance(source, pandas.DataFrame):
        for name, column in source.items():
            yield from (name, column.to_numpy())
    elif isinstance(source, np.ma.MaskedArray):
        yield from (np.ma.getmaskarray(source), source.filled(0))
    else:
        yield np.asarray(source)


def pickle_fingerprint(source: Any) -> str | None:
    """What the records of 0.1.0 hold in its place."""
    try:
        content = (source.generate_hash(), source.subgrids) if is_xtgeo(source, "Grid") else source
        return hashlib.sha256(pickle.dumps(content)).hexdigest()
    except (TypeError, pickle.PicklingError):
        return None
