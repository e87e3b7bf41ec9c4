"""The names and codes of a field's facies, and how those of the wells translate to them."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from grf_plugin.data.samples import FIRST_TEXT_CODE, Samples, Sources, is_undefined
from grf_plugin.errors import GrfError, about, unknown
from grf_plugin.model.base import fold
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.data import DataSource
from grf_plugin.settings.facies import EVERY_FACIES, MOST_FACIES, FaciesConfig


def discrete_samples(sources: Sources, source: DataSource, field: str) -> Iterator[Samples]:
    """The wells or tables of a source, with their values read as codes or names."""
    yield from sources.samples(source.model_copy(update={"discrete": True}), field)


def _logged(samples: Samples, source: DataSource) -> dict[int, str | None]:
    """The codes that a log names or holds. One without a name of its own has None."""
    values = np.zeros(0) if samples.values is None else samples.values
    low, high = source.trim or (-np.inf, np.inf)
    named = {code: name for code, name in (samples.codes or {}).items() if name != str(code)}
    codes = {*map(int, np.unique(values[~is_undefined(values)])), *named}
    return {
        code: named.get(code) for code in sorted(codes) if low <= code <= high and code not in source.missing
    }


def _shown_facies(logged: Sequence[tuple[int, str | None]], given: Mapping[str, int]) -> Iterator[str]:
    """The names of the logs' facies, in the order of their codes."""
    known = {code: name for name, code in given.items()} | {code: name for code, name in logged if name}
    for code, name in sorted(logged, key=lambda pair: pair[0]):
        if code < 0 and code not in known:
            raise GrfError(
                f"the data hold the code {code}, and no facies has a negative one. Add missing: [{code}]"
            )
        yield name or known.get(code, str(code))


class Legend:
    """A field's facies. `codes` has them in order, and `names` also has those that only the wells show.

    `unnamed` has the codes that a log holds without a name, and that were taken for the field's own.
    """

    def __init__(self, codes: Mapping[str, int]) -> None:
        self.codes = dict(codes)
        self.names = {code: name for name, code in codes.items()}
        self.unnamed: set[int] = set()
        self._by_name = {fold(name): code for name, code in codes.items()}

    @classmethod
    def of(cls, config: FaciesConfig, sources: Sources) -> Legend:
        """The facies of a facies field, from its settings and its wells."""
        logged: list[tuple[int, str | None]] = []
        with about("data"):
            for source in config.data:
                for samples in discrete_samples(sources, source, config.name):
                    logged += _logged(samples, source).items()
        labels = [label for own in (config, *config.zones.values()) for label in own.proportions]
        if EVERY_FACIES in labels:
            labels += [*config.codes, *_shown_facies(logged, config.codes)]
        facies = list({fold(label): label for label in reversed(labels) if label != EVERY_FACIES}.values())
        facies.sort(key=labels.index)
        if len(facies) > MOST_FACIES:
            raise GrfError(
                f"the data hold {len(facies):,} facies, and the limit is {MOST_FACIES}. Check the log"
            )
        of_logs = {fold(name): code for code, name in reversed(logged) if name and code < FIRST_TEXT_CODE}
        return cls(_assign_codes(facies, config.codes, of_logs))

    @property
    def listing(self) -> str:
        """Each facies with its code, for a message."""
        return ", ".join(f"{name} {code}" for name, code in self.codes.items())

    def spelling(self, label: str) -> str:
        """The field's own spelling of a facies' name."""
        return self.names[self._by_name[fold(label)]]

    def translate(self, samples: Samples, source: DataSource) -> Samples:
        """A log's codes become the field's: by name where the log has one that the field knows, else as they are."""
        if samples.values is None:
            return samples
        values: Array = np.full(len(samples.values), np.nan)
        for code, name in _logged(samples, source).items():
            values[samples.values == code] = self._own_code(code, name)
        return replace(samples, values=values, codes={})

    def _own_code(self, code: int, name: str | None) -> int:
        if name is not None and fold(name) in self._by_name:
            return self._by_name[fold(name)]
        if str(code) in self._by_name:
            return self._by_name[str(code)]
        if name is None and code in self.codes.values():
            self.unnamed.add(code)
            return code
        label = name or f"code {code}"
        stranger = self._by_name.setdefault(fold(label), max(self.names) + 1)
        self.names[stranger] = label
        return stranger


def _assign_codes(facies: list[str], given: Mapping[str, int], logged: Mapping[str, int]) -> dict[str, int]:
    for label in given:
        if fold(label) not in map(fold, facies):
            raise GrfError(f"codes: {unknown('facies', label, facies)}")
    codes = {fold(label): code for label, code in given.items()}
    for name in map(fold, facies):
        code = int(name) if name.isdecimal() and len(name) < 8 else logged.get(name)
        if name not in codes and code is not None and code not in codes.values():
            codes[name] = code
    free = (code for code in itertools.count() if code not in {*codes.values(), *logged.values()})
    return {name: codes[fold(name)] if fold(name) in codes else next(free) for name in facies}
