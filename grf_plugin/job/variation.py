"""Goes through the realizations of a job with `parameters`, and says each thing about them only once."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from grf_plugin.findings import Finding, Kind, Place, emit
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.placeholders import Filled

_NUMBER = re.compile(r"[-+]?\d[\d.,]*(e[-+]?\d+)?")


def without_numbers(text: str) -> str:
    """What messages have in common if they differ only by a realization's values."""
    return _NUMBER.sub("", text)


class Variation:
    """Shows the warnings that a realization's own values bring, unless an earlier one has had the like."""

    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble, self._shown = ensemble, set[tuple[Kind, Place, str]]()

    def show(self, realization: int, findings: Iterable[Finding]) -> None:
        """Emit those of a realization's findings that are new. The first one's were shown as it was set up."""
        self._shown.update(map(_likeness, self._ensemble.findings))
        for own in findings:
            if _likeness(own) not in self._shown:
                self._shown.add(_likeness(own))
                first = self._ensemble.loaded.of(realization).realization_in_words
                emit(own._replace(text=f"{own.text.rstrip('.')}. First seen in {first}"))

    def laid_out(self, realization: int) -> Ensemble:
        """One realization, with its inputs read and checked."""
        own = self._ensemble.of(realization)
        self.show(realization, own.findings)
        return own

    def check(self) -> None:
        """Raise GrfError for the first realization whose values do not fit the inputs."""
        for realization in self._ensemble.job.realizations if self._ensemble.loaded.template else ():
            self.laid_out(realization)

    def extremes(self) -> set[int]:
        """The realizations that fail first: those with a parameter's least or largest number, or with a new word."""
        if (template := self._ensemble.loaded.template) is None:
            return set()
        names, found = template.draft.open_names, dict[tuple[str, object], tuple[float, int]]()
        for realization in self._ensemble.job.realizations:
            for name, text in template.parameters.values(names, template.seed, realization).items():
                value = Filled((), name, text).value
                for end, rank in [(value, 0.0)] if isinstance(value, str) else [(min, value), (max, -value)]:
                    found[name, end] = min(found.get((name, end), (math.inf, 0)), (rank, realization))
        return {realization for _, realization in found.values()}


def _likeness(finding: Finding) -> tuple[Kind, Place, str]:
    return finding.kind, finding.place, without_numbers(finding.text)


def variation_lines(ensemble: Ensemble) -> list[str]:
    """Says whose values the notes on a set-up are of, if realizations have their own."""
    if ensemble.loaded.template is None:
        return []
    return [
        f"each realization has its own parameters. What follows is of {ensemble.loaded.realization_in_words}"
    ]
