"""The values that a job's own `parameters` give each realization: drawn, or read from a design table."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from grf_plugin.errors import about, listing
from grf_plugin.findings import Finding, Place
from grf_plugin.io.input_files import InputFiles
from grf_plugin.io.tables.design import Design
from grf_plugin.io.wells.files import read_table
from grf_plugin.numerics.noise import derive_seed, draw_seed
from grf_plugin.settings.parameters import DesignTable, ParameterSettings

_SHARE_BITS = 52  # of a seed's 63; with one more, the last midpoint would round to 1


class Parameters:
    """The parameters of one job. A design table's file starts from `folder`."""

    def __init__(self, settings: ParameterSettings, folder: Path) -> None:
        self.design: Design | None = None
        self._distributions, self._label = {} if isinstance(settings, DesignTable) else settings, ""
        if isinstance(settings, DesignTable):
            self._label, table = read_table(
                InputFiles(folder), settings.table, settings.sheet, "Write {table: FILE, sheet: NAME}"
            )
            with about(self._label):
                self.design = Design(table)

    @property
    def names(self) -> list[str]:
        """The names that have values."""
        return self.design.names if self.design else list(self._distributions)

    def has(self, name: str) -> bool:
        """Whether <NAME> has a value here."""
        with about(self._label):
            return self.design.column(name) is not None if self.design else name in self._distributions

    def values(self, names: Iterable[str], seed: int, realization: int) -> dict[str, str]:
        """One realization's values, as they would be typed. A draw depends on no other parameter."""
        if self.design:
            with about(self._label):
                return {name: self.design.value(name, realization) for name in names}
        return {name: self._distributions[name].quantile(_share(seed, realization, name)) for name in names}

    def unused(self, used: Collection[str]) -> Iterator[Finding]:
        """Finds the parameters that the job does not use. A design often has columns for other programs."""
        taken = {self.design.column(name) for name in used} if self.design else set(used)
        if not (left := [name for name in self.names if name not in taken]):
            return
        if self.design and len(left) < len(self.names):
            yield Finding("note", Place(self._label), f"the job does not use the columns {listing(left, 10)}")
        else:
            text = (
                f"nothing uses {listing(left, 10)}. Write <{left[0]}> where its value belongs, or remove it"
            )
            yield Finding("warning", Place("parameters"), text)


def _share(seed: int, realization: int, name: str) -> float:
    """A uniform number between 0 and 1, and never either."""
    bits = draw_seed(derive_seed(seed, "parameter", name), realization) % 2**_SHARE_BITS
    return float((bits + 0.5) / 2**_SHARE_BITS)
