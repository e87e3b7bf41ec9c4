"""The process behind GRF_SIMULATE, and the checks behind `ert lint`."""

from __future__ import annotations

import json
import re
import sys
from pathlib import Path

from grf_plugin.console import guarded
from grf_plugin.errors import GrfError, unknown
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.load import Draft, with_treatment
from grf_plugin.job.runner import run_ensemble

_PLACEHOLDER = re.compile(r"<([\w:.-]+)>")


def _parameters() -> dict[str, object]:
    """What ERT has sampled for this realization. Older versions group the names."""
    path, values = Path("parameters.json"), dict[str, object]()
    for name, entry in (json.loads(path.read_text()) if path.exists() else {}).items():
        if isinstance(entry, dict) and "value" not in entry:
            values |= entry
        else:
            values[name] = entry["value"] if isinstance(entry, dict) else entry
    return values


def _draft(folder: str, config: str, realization: str, grid: str, output: str, seed: str) -> Draft:
    changes = {"grid": grid if grid == "-" else str(Path(grid).absolute()), "output": output, "seed": seed}
    given = {name: value for name, value in changes.items() if value != "-"}
    draft = Draft(Path(folder, config)).set(given | {"realizations": [realization]})
    if not draft.gives("seed"):
        raise GrfError(
            f"{draft.path}: under ERT the job needs a fixed seed, so that reruns agree. Add seed: 12345"
        )
    return draft


def simulate(
    folder: str, config: str, realization: str, iteration: str, grid: str, output: str, seed: str
) -> None:
    values = _parameters() | {"IENS": realization, "ITER": iteration, "RUNPATH": Path.cwd()}

    def fill(found: re.Match[str]) -> str:
        if (name := found[1].split(":")[-1]) not in values:
            raise GrfError(unknown("ERT parameter", name, values))
        return str(values[name])

    draft = _draft(folder, config, realization, grid, output, seed)
    loaded = draft.replace_text(lambda text: _PLACEHOLDER.sub(fill, text)).load()
    loaded = with_treatment(
        loaded, from_latent=int(iteration) > 0 and loaded.job.latent is not None, fill="simulated"
    )
    # After an update ERT writes its own version of the field here. Overwriting it would undo the history match.
    run_ensemble(Ensemble(loaded), keep_changed=int(iteration) > 0, seed_may_vary=True)


def lint(
    folder: str, config: str, realization: str, iteration: str, grid: str, output: str, seed: str
) -> None:
    """Check all that can be known before the run path and its parameters exist."""
    open_values: list[str] = []

    def note(text: str) -> str:
        open_values.extend(_PLACEHOLDER.findall(text))
        return text

    draft = _draft(folder, config, "0", grid, output, seed).replace_text(note)
    loaded = draft.validate(excuse=lambda complaint: any(f"<{name}>" in complaint for name in open_values))
    if loaded and not open_values and grid == "-":
        Ensemble(loaded)


def main(arguments: list[str]) -> None:
    if arguments[-1] == "--lint":
        lint(*arguments[:-1])
    else:
        simulate(*arguments)


if __name__ == "__main__":
    sys.exit(guarded(lambda: main(sys.argv[1:])))
