"""What GRF_SIMULATE needs to know of the rest of ERT's configuration. It travels as one argument, in JSON."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import NamedTuple


class ErtField(NamedTuple):
    """A FIELD line. With `forward_init`, ERT reads `init_file` after iteration 0 and writes `output` from then on."""

    name: str
    output: str
    init_file: str
    forward_init: bool


class Setup(NamedTuple):
    """The parts of ERT's configuration that bear on a job.

    `fields` is None if it is unknown. `template` is the file that ERT makes the job from.
    """

    run_path: str = "."
    export_name: str = "parameters"
    template: str | None = None
    is_only_step: bool = False
    fields: list[ErtField] | None = None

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
