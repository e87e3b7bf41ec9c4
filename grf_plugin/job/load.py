"""From a job file, and changes to it, to a validated job."""

from __future__ import annotations

import copy
import functools
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import BaseModel, ValidationError

from grf_plugin.errors import GrfError, about, listing, unknown
from grf_plugin.findings import emit
from grf_plugin.io.document import Document, parse_document
from grf_plugin.io.text import find_file, read_text
from grf_plugin.job.config import Job
from grf_plugin.job.parameters import Parameters
from grf_plugin.job.placeholders import Filled, filled_in, open_values, placeholders
from grf_plugin.job.seeds import known_seed, proposed_seed
from grf_plugin.model.base import Location, dotted, fold, problems
from grf_plugin.settings.field import Fill, parse_fill
from grf_plugin.settings.latent import as_latent_keys
from grf_plugin.settings.parameters import parse_parameters

MAX_JOB_BYTES = 2e6
JobLike: TypeAlias = Job | Mapping[str, Any] | str | os.PathLike[str]
ANY_VARIOGRAM = {"type": "exponential", "main_range": "1", "vertical_range": "1"}
"""A stand-in for a variogram that is not yet known."""
_MAY_VARY = ("grid", "zonation", "fields")  # the other keys say which ensemble it is


@dataclass(frozen=True)
class LoadedJob:
    """A job, and how this run is to treat it. `default_fill` is for the fields that have no `fill` of their own.

    A job with <NAME> values has those of its first realization, as `filled` lists them. If its own `parameters`
    give any, the `template` has the other realizations' jobs.
    `known_seed` is the prior's, for a job without a seed that is built from its latent files.
    `idle_latents` names latent fields of facies that cannot occur, which a host wants written all the same;
    None stands for all of them. With `drawn_as`, all that is random is drawn as in the realization of that number.
    """

    job: Job
    path: Path | None = None
    from_latent: bool = False
    default_fill: Fill | None = None
    filled: tuple[Filled, ...] = ()
    template: Template | None = None
    known_seed: int | None = None
    idle_latents: tuple[str, ...] | None = ()
    drawn_as: int | None = None

    @property
    def folder(self) -> Path:
        """Where the job's inputs are looked for."""
        return self.path.parent if self.path else Path()

    @property
    def label(self) -> str:
        """What messages call the job."""
        return str(self.path or "job")

    @property
    def realization_in_words(self) -> str:
        """Such as "realization 3 (SAND = 0.31)". Empty for a job without <NAME> values."""
        return _in_words(self.job.realizations[0], self.filled)

    @property
    def subject(self) -> str:
        """What an error in setting the job up is about."""
        return ": ".join(filter(None, [self.label, self.realization_in_words]))

    @property
    def has_no_seed(self) -> bool:
        """Whether it is built from latent files with no seed at all, which is allowed where nothing is drawn."""
        return self.from_latent and self.job.seed is None and self.known_seed is None

    @property
    def draws_parameters(self) -> bool:
        """Whether the seed decides its <NAME> values, and not a design table."""
        return self.template is not None and not self.template.parameters.design

    def of(self, realization: int) -> LoadedJob:
        """The job of one realization alone. Without a template, that is this job."""
        if self.template is None:
            return self
        own = self.template.draft_of(realization, [realization]).validated()
        return replace(self, job=own.job, filled=own.filled, template=None)

    def values_in(self, fields: Iterable[str]) -> dict[str, str | int | float]:
        """The <NAME> values in these fields, and in the keys that all fields share."""
        names = set(fields)
        others = {("fields", n) for n, field in enumerate(self.job.fields) if field.name not in names}
        return {own.name: own.value for own in self.filled if own.location[:2] not in others}


@dataclass(frozen=True)
class Template:
    """A job whose `parameters` are still to give its <NAME> values. They are drawn with `seed`."""

    draft: Draft
    parameters: Parameters
    seed: int
    drawn_as: int | None = None

    def draft_of(self, realization: int, selection: Iterable[int]) -> Draft:
        """The job with one realization's values, for this selection of realizations."""
        number = realization if self.drawn_as is None or self.parameters.design else self.drawn_as
        with about(self.draft.label):
            values = self.parameters.values(self.draft.open_names, self.seed, number)
        return self.draft.copy().set({"realizations": selection}).fill(values, realization)


class Draft:
    """A job that is read but not yet validated."""

    def __init__(self, source: JobLike) -> None:
        self.path: Path | None = None
        self.folder = Path()  # where a design table is looked for
        self._changed: tuple[Location, ...] = ()
        self._filled: tuple[Filled, ...] = ()
        self._realization = 0  # whose values those are
        if isinstance(source, Job | Mapping):
            self._document = Document(source)
            return
        self.path = find_file(os.fspath(source))
        self.folder, text = self.path.parent, read_text(self.path, MAX_JOB_BYTES)
        with about(self.path):
            self._document = parse_document(text)
            if not isinstance(self._document.content, dict):
                raise GrfError("a job has the keys grid and fields. `grf init` writes one to start from")

    @property
    def content(self) -> Any:
        """Its keys as they stand."""
        return self._document.content

    @property
    def label(self) -> str:
        """What messages call the job."""
        return str(self.path or "job")

    def copy(self) -> Draft:
        """A draft that can be changed without changing this one."""
        return copy.copy(self)

    def gives(self, name: str) -> bool:
        """Whether it has this top-level key."""
        return dict(self._document.content).get(name) is not None

    def set(self, changes: Mapping[str, Any]) -> Draft:
        """Change keys by paths such as fields.PORO.mean. A list's items go by name, or by number from 0."""
        for path, value in changes.items():
            with about(f"cannot set {path}"):
                content = self._with(self.content, path.split("."), value, ())
                self._document = replace(self._document, content=content)
        return self

    def set_top(self, **top: Any) -> Draft:
        """Replace top-level keys, unless by None. A grid's file is then relative to the working directory."""
        if isinstance(top.get("grid"), str | os.PathLike):
            top["grid"] = os.path.abspath(os.path.expanduser(top["grid"]))
        return self.set({name: value for name, value in top.items() if value is not None})

    def _with(self, node: Any, steps: list[str], value: Any, location: Location) -> Any:
        if not steps:
            self._changed += (location,)
            return value
        step: str | int = steps[0].strip()
        if isinstance(node, BaseModel):
            node = {
                type(node).model_fields[n].alias or n if n in type(node).model_fields else n: getattr(node, n)
                for n in node.model_fields_set
            }
        if isinstance(node, list | tuple):
            names = [_name_of(item) for item in node]
            labels = [str(number if name is None else name) for number, name in enumerate(names)]
            found = [n for n, label in enumerate(labels) if fold(step) in (fold(label), str(n))]
            if not found:
                raise GrfError(unknown("item", step, labels))
            step, node = found[0], list(node)
            inner = node[step]
        else:
            if location == ("latent",):
                node = as_latent_keys(node)
            # A simulator or a distribution that is given by its name alone can take options too.
            short = {"simulator": "name", "distribution": "type"}.get(str(location[-1])) if location else None
            if not (node is None or isinstance(node, Mapping) or short):
                raise GrfError(f"{dotted(location)} is a single value. Set it as a whole")
            node = dict(node or {}) if node is None or isinstance(node, Mapping) else {short: node}
            inner = node.get(step)
        node[step] = self._with(inner, steps[1:], value, (*location, step))
        return node

    @property
    def _keys(self) -> Any:
        """The content without `parameters`, which a validated job has no more use for."""
        if not isinstance(self.content, Mapping):
            return self.content
        return {name: value for name, value in self.content.items() if name != "parameters"}

    @property
    def open_names(self) -> list[str]:
        """The names of the <NAME> values that are not filled in."""
        return list(dict.fromkeys(open_values(self._keys)))

    def fill(self, values: Mapping[str, object], realization: int | None = None) -> Draft:
        """Replace each <NAME> that has a value here. Messages and records name the values of a `realization`."""
        texts, content = {name: str(value) for name, value in values.items()}, self.content
        found = [Filled(at, name, texts[name]) for at, name in placeholders(content) if name in texts]
        for location in dict.fromkeys(own.location for own in found):
            content = filled_in(content, location, texts)
        self._document = replace(self._document, content=content)
        if realization is not None:
            self._filled, self._realization = (*self._filled, *found), realization
        return self

    @functools.cached_property
    def parameters(self) -> Parameters | None:
        """What its key `parameters` gives. Ask only when all changes are made."""
        if not self.gives("parameters"):
            return None
        try:
            settings = parse_parameters(self.content["parameters"])
        except ValidationError as error:
            location, message, _ = next(problems(error))
            raise self._error(("parameters", *location), message) from None
        with about(self._place(("parameters",))):
            return Parameters(settings, self.folder)

    def validate(self, leave_open: bool = False) -> LoadedJob | None:
        """The job as it stands, or GrfError for its first problem.

        With `leave_open`, a problem in a value that holds a <NAME> does not count. None if there are only such.
        """
        try:
            return LoadedJob(Job.model_validate(self._keys), self.path, filled=self._filled)
        except ValidationError as error:
            for location, message, given in problems(error):
                if not (leave_open and any(open_values(given))):
                    if isinstance(given, str) and (name := next(open_values(given), None)):
                        message += f". If <{name}> is to vary, give it a value in 'parameters'"
                    inside = [own for own in self._filled if _overlap(own.location, location)]
                    raise self._error(location, message, inside if given is not None else ()) from None
            return None

    def validated(self) -> LoadedJob:
        """The job as it stands, or GrfError for its first problem."""
        loaded = self.validate()
        assert loaded is not None
        return loaded

    def load(self, drawn_as: int | None = None) -> LoadedJob:
        """The job with its `parameters`, or GrfError for the first problem in any realization's values."""
        if (parameters := self.parameters) is None:
            return replace(self.validated(), drawn_as=drawn_as)
        self.validate(leave_open=True)
        for location, name in placeholders(self._keys):
            if location[0] not in _MAY_VARY or (location[0], *location[2:]) == ("fields", "name"):
                raise self._error(
                    location, f"this is the same for all realizations. Write it without <{name}>"
                )
        outline = self._outline()
        first, *others = outline.realizations
        for location, name in placeholders(self._keys):
            if not parameters.has(name):
                problem = unknown("parameter", name, parameters.names)
                raise self._error(location, f"<{name}> has no value in realization {first}: {problem}")
        if self.open_names:
            seed = proposed_seed(outline) if outline.seed is None else outline.seed
            template = Template(self, parameters, seed, drawn_as)
            loaded = replace(template.draft_of(first, outline.realizations).validated(), template=template)
        else:
            loaded = self.validated()
        for realization in others:
            loaded.of(realization)
        emit(*parameters.unused([*self.open_names, *(own.name for own in self._filled)]))
        return replace(loaded, drawn_as=drawn_as)

    def _outline(self) -> Job:
        """A job with the same seed, realizations and outputs, which are needed to draw the values."""
        fields, grid = self.content.get("fields"), self.content.get("grid")
        names = [_name_of(field) for field in fields] if isinstance(fields, list | tuple) else []
        stand_ins = [{"name": name, "variogram": ANY_VARIOGRAM} for name in filter(None, names)]
        changes = {"fields": stand_ins or fields, "zonation": None}
        return (
            self.copy().set(changes | {"grid": "any" if isinstance(grid, Mapping) else grid}).validated().job
        )

    def _place(self, location: Location, values: Iterable[Filled] = ()) -> str:
        is_changed = any(location[: len(changed)] == changed for changed in self._changed)
        line = None if is_changed else self._document.line(location)
        parts = [self.label, _in_words(self._realization, values), line and f"line {line}", dotted(location)]
        return ": ".join(str(part) for part in parts if part)

    def _error(self, location: Location, message: str, values: Iterable[Filled] = ()) -> GrfError:
        return GrfError(f"{self._place(location, values)}: {message}")


def _name_of(item: Any) -> Any:
    return item.get("name") if isinstance(item, Mapping) else getattr(item, "name", None)


def _overlap(one: Location, other: Location) -> bool:
    """Whether one key lies within the other."""
    return one[: len(other)] == other[: len(one)]


def _in_words(realization: int, filled: Iterable[Filled]) -> str:
    values = listing(dict.fromkeys(f"{own.name} = {own.text}" for own in filled))
    return f"realization {realization} ({values})" if values else ""


def load_job(source: JobLike, changes: Mapping[str, Any] | None = None, **top: Any) -> LoadedJob:
    """A job with `changes` as for `Draft.set`, and with `top` as for `Draft.set_top`."""
    return Draft(source).set(changes or {}).set_top(**top).load()


def with_treatment(loaded: LoadedJob, from_latent: bool, fill: object) -> LoadedJob:
    """The job with the flags --from-latent and --fill."""
    job = loaded.job
    if from_latent and job.latent and job.seed is None and (seed := known_seed(job)) is not None:
        loaded = replace(loaded, known_seed=seed)
        if loaded.template:  # its first values were drawn with a proposed seed
            template = replace(loaded.template, seed=seed)
            first = template.draft_of(job.realizations[0], job.realizations).validated()
            loaded = replace(loaded, job=first.job, filled=first.filled, template=template)
    try:
        return replace(loaded, from_latent=from_latent, default_fill=parse_fill(fill))
    except ValueError as error:
        raise GrfError(str(error)) from None
