"""What GRF_SIMULATE needs to know of the rest of ERT's configuration. It travels as one argument, in JSON."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple


class ErtField(NamedTuple):
    """A FIELD or SURFACE line.

    With `forward_init`, ERT reads `init_file` after iteration 0 and writes `output` from then on. `options` has
    its limits and transforms. `grid` is a FIELD's grid file or a SURFACE's base surface, and `shape` that of a
    FIELD's grid; they are empty if unknown.
    """

    name: str
    output: str
    init_file: str
    forward_init: bool
    keyword: str = "FIELD"
    options: Mapping[str, str] = {}
    grid: str = ""
    shape: Sequence[int] = ()
    is_updated: bool = True

    @property
    def label(self) -> str:
        """What messages call the line."""
        return f"{self.keyword} {self.name}"

    @property
    def is_surface(self) -> bool:
        """Whether it is a SURFACE line."""
        return self.keyword == "SURFACE"


class Setup(NamedTuple):
    """The parts of ERT's configuration that bear on a job.

    Attributes:
        template: The file that ERT makes the job from.
        is_only_step: Whether the forward model has no other step.
        fields: The FIELD and SURFACE lines; None if they are unknown.
        is_only_job: Whether it has no other GRF_SIMULATE.
        has_observations: Without any, ERT cannot update.
        shares_run_path: Whether a realization's iterations all run in one folder.
        updated: The GEN_KW of each parameter that the job mentions and ERT may update.
    """

    run_path: str = "."
    export_name: str = "parameters"
    template: str | None = None
    is_only_step: bool = False
    fields: list[ErtField] | None = None
    is_only_job: bool = False
    has_observations: bool = False
    shares_run_path: bool = False
    updated: Mapping[str, str] = {}

    def encoded(self) -> str:
        """As one argument of the step."""
        return json.dumps(self._asdict())

    @staticmethod
    def decoded(text: str) -> Setup:
        """From that argument, which is - if the configuration is unknown."""
        if text == "-":
            return Setup()
        setup = Setup(**json.loads(text))
        return setup._replace(fields=setup.fields and [ErtField(*field) for field in setup.fields])

    def place(self, path: str | Path, realization: int) -> Path:
        """One spelling for a path that starts from the run path."""
        return Path(os.path.realpath(Path(self.run_path, str(path).replace("%d", str(realization)))))


def in_first_run(text: str) -> str:
    """The text as it is for realization 0 in iteration 0, which stand for all as the configuration is read."""
    return text.replace("<IENS>", "0").replace("<ITER>", "0")
