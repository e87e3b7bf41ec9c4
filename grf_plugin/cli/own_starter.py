"""A starter job from the user's own grid and wells. Each field in it has been set up once, so that it runs."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from grf_plugin.checks.set_up import checked_layout
from grf_plugin.data.samples import is_undefined, read_zones
from grf_plugin.errors import GrfError, unknown
from grf_plugin.findings import collected
from grf_plugin.grids.surface import Surface
from grf_plugin.grids.zones import Zone
from grf_plugin.io.file_sources import FileSources
from grf_plugin.io.read import read_grid
from grf_plugin.io.tables.columns import bare, is_position
from grf_plugin.model.base import fold
from grf_plugin.settings.data import DataSource
from grf_plugin.settings.inputs import as_reference
from grf_plugin.settings.ordering import parse_field

# Logs of the well's path and of its zones.
_NO_PROPERTY = re.compile(r"[qr]?(md|mdepth|dept|tvd\w*|zone\w*|inc|incl\w*|az|azi\w*|hlen)[0-9]*")
_FACIES = re.compile("facies|lith|rocktype")
_MOST_FIELDS = 6  # a well may have dozens of logs; --log asks for others
_SKEWED = 1.5  # mean over median, from which a positive log is taken as lognormal
_RANGE_SHARES = (
    0.25,
    0.5,
)  # of the grid's width and of a zone's thickness: a guess that shows some structure
_FROM_DATA = {"from": "data"}
_UNCERTAIN = _FROM_DATA | {"uncertain": True}


@dataclass(frozen=True)
class Inputs:
    """The files and logs to start from, as the user typed them."""

    grid: str
    zonation: str | None
    wells: Sequence[str]
    logs: Sequence[str]


class Starter:
    """A first job for the user's own grid and wells. `notes` say which logs are left out, and why."""

    def __init__(self, inputs: Inputs, folder: Path) -> None:
        self._inputs, self._folder = inputs, folder
        self._geometry = read_grid(inputs.grid)
        self._sources = FileSources(self._geometry)
        self._zonation = as_reference(inputs.zonation) if inputs.zonation else None
        zones = read_zones(self._geometry, self._sources, self._zonation)
        self._zones = [zone for zone in zones if not zone.is_empty]
        if not self._zones:
            raise GrfError(f"{inputs.grid} has no active cell. Give another grid")
        self.notes: list[str] = []
        self._fields = self._from_wells() if inputs.wells else [self._without_data()]

    def _without_data(self) -> dict[str, Any]:
        return {"name": "PORO", "mean": 0.22, "std": 0.04, "limits": [0, 1]} | self._variograms(False)

    def _from_wells(self) -> list[dict[str, Any]]:
        found = self._sources.samples(DataSource(wells=tuple(self._inputs.wells)), "\0")
        logs = list({fold(log): log for well in found for log in well.logs}.values())
        if stranger := next((log for log in self._inputs.logs if fold(log) not in map(fold, logs)), None):
            raise GrfError(f"--log: {unknown('log', stranger, logs)}")
        properties = (log for log in logs if not (is_position(log) or _NO_PROPERTY.fullmatch(bare(log))))
        fields: list[dict[str, Any]] = []
        for log in self._inputs.logs or properties:
            if len(fields) == _MOST_FIELDS and not self._inputs.logs:
                self.notes.append(f"{log} is left out, to keep the job short. Ask for it with --log")
                continue
            try:
                fields.append(self._field(log, [field["name"] for field in fields]))
            except GrfError as error:
                if self._inputs.logs:
                    raise
                self.notes.append(f"{log} is left out: {error}")
        if not fields:
            raise GrfError(
                self.notes[0] if self.notes else "the wells have no log of a property. Name one with --log"
            )
        return fields

    def _field(self, log: str, taken: Sequence[str]) -> dict[str, Any]:
        name = re.sub(r"\W+", "_", log.upper(), flags=re.ASCII).strip("_")
        name = name if name[:1].isalpha() else f"LOG_{name}"
        name = f"{name}_{len(taken) + 1}" if name in taken else name
        source = DataSource(wells=tuple(self._inputs.wells), log=log)
        wells = [well for well in self._sources.samples(source, name) if well.values is not None]
        values = np.concatenate([well.values for well in wells if well.values is not None])
        values = values[~is_undefined(values)]
        if not values.size or not np.ptp(values):
            raise GrfError("its values are undefined or all the same")
        is_discrete = any(well.codes is not None for well in wells)
        if is_discrete and not (_FACIES.search(fold(log)) or self._inputs.logs):
            raise GrfError("it holds codes. If those are facies, ask for it with --log")
        field: dict[str, Any] = {"name": name, "data": [{"wells": list(self._inputs.wells), "log": log}]}
        if is_discrete:
            field["proportions"] = _UNCERTAIN
        else:
            field |= {"mean": _UNCERTAIN, "std": _FROM_DATA}
            if values.min() > 0 and values.mean() > _SKEWED * np.median(values):
                field["distribution"] = "lognormal"
            elif values.min() >= 0:
                field["limits"] = [0, 1 if values.max() <= 1 else None]
        field |= self._variograms(is_discrete)
        with collected():  # `grf check` and `grf run` give the findings
            checked_layout(self._geometry, [parse_field(field)], self._sources, self._zonation)
        return field

    def _variograms(self, is_discrete: bool) -> dict[str, Any]:
        def of(zone: Zone) -> dict[str, Any]:
            lengths = np.multiply(zone.shape, zone.lattice().cell_size)
            main, vertical = np.multiply(_RANGE_SHARES, (lengths[:2].max(), lengths[2]))
            variogram = {"type": "matern32" if is_discrete else "spherical", "main_range": _rounded(main)}
            variogram |= {"perp_range": _rounded(main), "vertical_range": _rounded(vertical), "azimuth": 0}
            return {"variograms": [variogram]} if is_discrete else {"variogram": variogram}

        if len(self._zones) == 1:
            return of(self._zones[0])
        return {"zones": {zone.name: of(zone) for zone in self._zones}}

    def text(self) -> str:
        """The job file."""
        return "\n".join(self._lines()) + "\n"

    def _lines(self) -> Iterator[str]:
        yield "# A job for grf-plugin. `grf check` validates it and `grf run` runs it."
        yield f"# Lengths are in {self._geometry.unit}. The variograms are guesses from the grid's size: set your own,"
        yield "# or see what `grf fit` finds in the wells. Azimuths are in degrees clockwise from map north."
        yield from (f"# {' '.join(note.split())}" for note in self.notes)
        yield f"version: 1\ngrid: {_flow(self._relative(self._inputs.grid))}"
        if self._inputs.zonation:
            yield f"zonation: {_flow(self._relative(self._inputs.zonation))}"
        suffix = "gri" if isinstance(self._geometry, Surface) else "roff"
        yield f"seed: 2026\nrealizations: 3\noutput: out/real-{{realization}}/{{name}}.{suffix}\n\nfields:"
        for field in self._fields:
            yield f"  - name: {_flow(field['name'])}"
            for key, value in list(field.items())[1:]:
                if key == "data":
                    value = [value[0] | {"wells": [self._relative(own) for own in self._inputs.wells]}]
                if key == "zones":
                    yield "    zones:"
                    yield from (f"      {_flow(zone)}: {_flow(own)}" for zone, own in value.items())
                else:
                    yield f"    {key}: {_flow(value)}"

    def _relative(self, name: str) -> str:
        """A job's inputs start from its own folder."""
        if os.path.isabs(name) or name.startswith("~"):
            return name
        return Path(os.path.relpath(Path.cwd() / name, self._folder.resolve())).as_posix()


def _rounded(length: float) -> float:
    rounded = float(f"{length:.2g}")
    return int(rounded) if rounded.is_integer() else rounded


def _flow(value: Any) -> str:
    """One line of YAML. Text is quoted unless it is a plain word that stays text."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_flow(own)}" for key, own in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    is_word = isinstance(value, str) and re.fullmatch(r"[A-Za-z][\w./-]*", value, re.ASCII)
    if is_word and value.lower() not in ("null", "true", "false", "yes", "no", "on", "off", "y", "n"):
        return str(value)
    return json.dumps(value, ensure_ascii=not str(value).isprintable())
