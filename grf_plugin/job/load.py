"""From a job file, and changes to it, to a validated job."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import BaseModel, ValidationError

from grf_plugin.errors import GrfError, about, unknown
from grf_plugin.io.document import Document, parse_document
from grf_plugin.io.text import find_file, read_text
from grf_plugin.job.config import Job
from grf_plugin.model.base import Location, dotted, fold, problems
from grf_plugin.settings.field import Fill, parse_fill

MAX_JOB_BYTES = 2e6
PLACEHOLDER = re.compile(r"<([\w:.-]+)>")
"""A <NAME> in a job file, whose value ERT gives."""
JobLike: TypeAlias = Job | Mapping[str, Any] | str | os.PathLike[str]


@dataclass(frozen=True)
class LoadedJob:
    """A job, and how this run is to treat it. `default_fill` is for the fields that have no `fill` of their own."""

    job: Job
    path: Path | None = None
    from_latent: bool = False
    default_fill: Fill | None = None

    @property
    def folder(self) -> Path:
        """Where the job's inputs are looked for."""
        return self.path.parent if self.path else Path()

    @property
    def label(self) -> str:
        """What messages call the job."""
        return str(self.path or "job")


class Draft:
    """A job that is read but not yet validated."""

    def __init__(self, source: JobLike) -> None:
        self.path, self._changed = None, list[Location]()
        if isinstance(source, Job | Mapping):
            self._document = Document(source)
            return
        self.path = find_file(os.fspath(source))
        text = read_text(self.path, MAX_JOB_BYTES)
        with about(self.path):
            self._document = parse_document(text)
            if not isinstance(self._document.content, dict):
                raise GrfError("a job has the keys grid and fields. `grf init` writes one to start from")

    @property
    def content(self) -> Any:
        """Its keys as they stand."""
        return self._document.content

    def gives(self, name: str) -> bool:
        """Whether it has this top-level key."""
        return dict(self._document.content).get(name) is not None

    def set(self, changes: Mapping[str, Any]) -> Draft:
        """Change keys by paths such as fields.PORO.mean. A list's items go by name, or by number from 0."""
        for path, value in changes.items():
            with about(f"cannot set {path}"):
                self._document.content = self._with(self._document.content, path.split("."), value, ())
        return self

    def set_top(self, **top: Any) -> Draft:
        """Replace top-level keys, unless by None. A grid's file is then relative to the working directory."""
        if isinstance(top.get("grid"), str | os.PathLike):
            top["grid"] = os.path.abspath(os.path.expanduser(top["grid"]))
        return self.set({name: value for name, value in top.items() if value is not None})

    def _with(self, node: Any, steps: list[str], value: Any, location: Location) -> Any:
        if not steps:
            self._changed.append(location)
            return value
        step: str | int = steps[0].strip()
        if isinstance(node, BaseModel):
            node = {
                type(node).model_fields[n].alias or n if n in type(node).model_fields else n: getattr(node, n)
                for n in node.model_fields_set
            }
        if isinstance(node, list | tuple):
            names = [
                item.get("name") if isinstance(item, Mapping) else getattr(item, "name", None)
                for item in node
            ]
            labels = [str(number if name is None else name) for number, name in enumerate(names)]
            found = [n for n, label in enumerate(labels) if fold(step) in (fold(label), str(n))]
            if not found:
                raise GrfError(unknown("item", step, labels))
            step, node = found[0], list(node)
            inner = node[step]
        else:
            # A simulator or a distribution that is given by its name alone can take options too.
            short = {"simulator": "name", "distribution": "type"}.get(str(location[-1])) if location else None
            if not (node is None or isinstance(node, Mapping) or short):
                raise GrfError(f"{dotted(location)} is a single value. Set it as a whole")
            node = dict(node or {}) if node is None or isinstance(node, Mapping) else {short: node}
            inner = node.get(step)
        node[step] = self._with(inner, steps[1:], value, (*location, step))
        return node

    def replace_text(self, change: Callable[[str], str]) -> Draft:
        """Pass every value of a job file through `change`, but for the fields' units."""

        def walk(node: Any) -> Any:
            if isinstance(node, dict):
                return node | {name: walk(value) for name, value in _without_unit(node).items()}
            return [walk(item) for item in node] if isinstance(node, list) else change(node) if node else node

        with about(self.path):
            self._document.content = walk(self._document.content)
        return self

    def validate(self, leave_open: bool = False) -> LoadedJob | None:
        """The job, or GrfError for its first problem.

        With `leave_open`, a problem in a value that holds a <NAME> does not count. None if there are only such.
        """
        try:
            return LoadedJob(Job.model_validate(self._document.content), self.path)
        except ValidationError as error:
            for location, message, given in problems(error):
                if not (leave_open and any(open_values(given))):
                    is_changed = any(location[: len(changed)] == changed for changed in self._changed)
                    line = None if is_changed else self._document.line(location)
                    place = [
                        str(self.path or "job"),
                        f"line {line}" if line else "",
                        dotted(location),
                        message,
                    ]
                    raise GrfError(": ".join(filter(None, place))) from None
            return None

    def load(self) -> LoadedJob:
        """The job, or GrfError for its first problem."""
        loaded = self.validate()
        assert loaded is not None
        return loaded


def open_values(node: Any) -> Iterator[str]:
    """The names between < and > in a part of a job file."""
    if isinstance(node, dict | list):
        for inner in _without_unit(node).values() if isinstance(node, dict) else node:
            yield from open_values(inner)
    elif isinstance(node, str):
        yield from PLACEHOLDER.findall(node)


def _without_unit(node: dict[str, Any]) -> dict[str, Any]:
    """A field's unit is a label, in which <mD> means itself. A facies or a zone may be named unit too."""
    return {key: value for key, value in node.items() if key != "unit" or "name" not in node}


def load_job(source: JobLike, changes: Mapping[str, Any] | None = None, **top: Any) -> LoadedJob:
    """A job with `changes` as for `Draft.set`, and with `top` as for `Draft.set_top`."""
    return Draft(source).set(changes or {}).set_top(**top).load()


def with_treatment(loaded: LoadedJob, from_latent: bool, fill: object) -> LoadedJob:
    """The job with the flags --from-latent and --fill."""
    try:
        return replace(loaded, from_latent=from_latent, default_fill=parse_fill(fill))
    except ValueError as error:
        raise GrfError(str(error)) from None
