"""The process behind GRF_SIMULATE, and the checks behind `ert lint`."""

from __future__ import annotations

import functools
import gc
import sys
from dataclasses import dataclass, replace
from pathlib import Path

from grf_plugin.console import guarded
from grf_plugin.errors import GrfError, about
from grf_plugin.hosts.ert.checks import check_fields, prior_is_given
from grf_plugin.hosts.ert.outline import job_outline
from grf_plugin.hosts.ert.setup import Setup
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.ert_parameters import ErtParameters, with_ert_values
from grf_plugin.job.load import Draft, with_treatment
from grf_plugin.job.placeholders import open_values
from grf_plugin.job.runner import Altered, Verdict, run_ensemble

# A step is mostly imports, which leave no garbage. Looking for it as often as Python does slows them.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


@dataclass(frozen=True)
class Step:
    """The step's arguments, with - for one that is not given."""

    folder: str
    config: str
    realization: str
    iteration: str
    grid: str
    output: str
    seed: str
    encoded_setup: str = "-"

    @functools.cached_property
    def setup(self) -> Setup:
        """What is known of ERT's configuration."""
        return Setup.decoded(self.encoded_setup)

    def draft(self, path: Path) -> Draft:
        """The job for this realization, with the step's arguments in place."""
        grid = self.grid if self.grid == "-" else str(Path(self.grid).absolute())
        changes = {"grid": grid, "output": self.output, "seed": self.seed}
        given = {name: value for name, value in changes.items() if value != "-"}
        draft = Draft(path).set(given | {"realizations": [self.realization]})
        if not draft.gives("seed"):
            raise GrfError(
                f"{draft.path}: under ERT the job needs a fixed seed, so that reruns agree. Add seed: 12345"
            )
        return draft


def simulate(step: Step) -> None:
    """Make one realization's fields in its run path."""
    setup, is_prior = step.setup, int(step.iteration) == 0
    draft = step.draft(Path(step.config) if setup.template else Path(step.folder, step.config))
    if setup.template:  # its inputs lie beside the file that the user wrote
        draft.folder = Path(setup.template).parent
    loaded = _with_values(draft, step).load()
    if setup.template:
        loaded = replace(loaded, path=Path(setup.template))
    if setup.fields is not None:
        with about(loaded.label):
            check_fields(loaded.job, setup)
    from_latent = loaded.job.latent is not None and (not is_prior or prior_is_given(loaded.job, setup))
    ensemble = Ensemble(with_treatment(loaded, from_latent, fill="simulated"))
    judge = _make_anew if is_prior or from_latent else functools.partial(_keep_updates, step)
    run_ensemble(ensemble, judge=judge, seed_may_vary=True)


def _with_values(draft: Draft, step: Step) -> Draft:
    built_in = {
        "IENS": step.realization,
        "ITER": step.iteration,
        "RUNPATH": Path.cwd(),
        "CONFIG_PATH": step.folder,
    }
    read = functools.partial(ErtParameters, Path(), step.setup.export_name)
    return with_ert_values(draft, int(step.realization), built_in, read)


def _make_anew(found: Altered) -> Verdict:
    """A run path that is used again holds an earlier experiment's updates, which ERT has in its storage."""
    return "replace" if found.has_record else "refuse"


def _keep_updates(step: Step, found: Altered) -> Verdict:
    """Overwriting ERT's own version of a field would undo the history match, so in doubt the file stays."""
    setup, number = step.setup, int(step.realization)
    if setup.fields is None or not found.job_has_changed:
        return "keep"
    erts = {setup.place(path, number) for field in setup.fields for path in (field.output, field.init_file)}
    return "keep" if setup.place(found.path, number) in erts else "replace"


def lint(step: Step) -> None:
    """Check all that can be known before the run path and its parameters exist."""
    setup = step.setup
    path = Path(setup.template or Path(step.folder, step.config))
    if setup.fields is not None and not setup.template and _is_made_in_run_path(path, step):
        return
    draft = step.draft(path)
    loaded = draft.fill({"CONFIG_PATH": step.folder}).validate(leave_open=True)
    if not any(open_values(draft.content.get("parameters"))):
        _ = draft.parameters  # but any of their values may give way to ERT's, so none is tried
    if job := loaded.job if loaded else job_outline(draft):
        with about(path):
            if not any(open_values([job.output, job.latent and job.latent.output])):
                check_fields(job, setup)
    if loaded and not draft.open_names and step.grid == "-":
        Ensemble(with_treatment(loaded, from_latent=False, fill="simulated"))


def _is_made_in_run_path(path: Path, step: Step) -> bool:
    run_path = step.setup.place(".", 0)
    return path.resolve().is_relative_to(run_path) and run_path != Path(step.folder).resolve()


def main(arguments: list[str]) -> None:
    """Run the step, or with --lint only check it."""
    if arguments[-1] == "--lint":
        lint(Step(*arguments[:-1]))
    else:
        simulate(Step(*arguments))


if __name__ == "__main__":
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    status = guarded(lambda: main(sys.argv[1:]))
    gc.freeze()  # nor need Python look on its way out
    sys.exit(status)
