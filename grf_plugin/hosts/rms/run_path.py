"""The ERT run path that RMS is working in, from ERT's environment variables or else from FMU's folder names."""

from __future__ import annotations

import json
import os
import re
from pathlib import Path
from typing import NamedTuple

from grf_plugin.errors import GrfError

REALIZATION_VARIABLE = "_ERT_REALIZATION_NUMBER"
_ITERATION_VARIABLE = "_ERT_ITERATION_NUMBER"
_REALIZATION = re.compile(r"real(?:i[sz]ation)?-([0-9]+)")
_ITERATION = re.compile(r"iter-([0-9]+)")
_PREDICTION = re.compile(r"pred(iction)?([-_0-9].*)?")


class RunPath(NamedTuple):
    """One realization's folder in one iteration."""

    folder: Path
    realization: int
    iteration: int

    @property
    def is_prediction(self) -> bool:
        """Whether it is named pred or the like. ERT counts that as iteration 0, but it goes on from a posterior."""
        return bool(_PREDICTION.fullmatch(self.folder.name))

    @property
    def first_folder(self) -> Path:
        """The run path of the same realization in iteration 0."""
        return self.folder.with_name("iter-0") if _ITERATION.fullmatch(self.folder.name) else self.folder

    def awaited(self) -> set[str]:
        """The names of what ERT will read back, such as each FIELD with FORWARD_INIT. Empty if that is unknown."""
        try:
            manifest = json.loads((self.folder / "manifest.json").read_bytes())
        except (OSError, ValueError):
            return set()
        return set(manifest) if isinstance(manifest, dict) else set()


def current_run_path() -> RunPath | None:
    """None in a session that ERT has not started, unless its working folder lies in a run path."""
    named = Path(os.environ.get("_ERT_RUNPATH", ""))
    folder = named if named.is_absolute() else _enclosing() or top_folder()
    realization, iteration = _from_environment(REALIZATION_VARIABLE), _from_environment(_ITERATION_VARIABLE)
    if realization is None:
        realization = _number_in(_REALIZATION, folder.name, folder.parent.name)
    if realization is None and iteration is None and not named.is_absolute():
        return None
    if realization is None:
        raise GrfError(
            f"ERT has started RMS, but {REALIZATION_VARIABLE} is not set, and {folder} is not named "
            "realization-N/iter-M. Let the script that starts RMS pass ERT's variables on"
        )
    # An experiment that is restarted into iter-3 may count its own iterations from 0.
    return RunPath(folder, realization, max(iteration or 0, _number_in(_ITERATION, folder.name) or 0))


def top_folder() -> Path:
    """The folder that holds rms/model, if RMS works there as it does in FMU; else the working folder."""
    here = Path.cwd()
    return here.parents[1] if here.parts[-2:] == ("rms", "model") else here


def _enclosing() -> Path | None:
    """The nearest folder named as a run path, from the working folder up."""
    for folder in (Path.cwd(), *Path.cwd().parents):
        is_case = _ITERATION.fullmatch(folder.name) or _PREDICTION.fullmatch(folder.name)
        if is_case and _REALIZATION.fullmatch(folder.parent.name):
            return folder
    return None


def _number_in(pattern: re.Pattern[str], *names: str) -> int | None:
    return next((int(found[1]) for found in map(pattern.fullmatch, names) if found), None)


def _from_environment(variable: str) -> int | None:
    if not (text := os.environ.get(variable, "").strip()):
        return None
    if not text.isdecimal():
        raise GrfError(f"{variable} is '{text}', where ERT gives a whole number. Unset it outside ERT")
    return int(text)
