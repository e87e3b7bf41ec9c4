"""The process behind GRF_SIMULATE, and the checks behind `ert lint`."""

from __future__ import annotations

import functools
import gc
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from grf_plugin.console import guarded
from grf_plugin.errors import GrfError, about
from grf_plugin.findings import collected
from grf_plugin.hosts.ert.advice import advise_conditioned, warn_of_updated_draws
from grf_plugin.hosts.ert.checks import check_fields, latent_lines, prior_is_given
from grf_plugin.hosts.ert.layout_checks import check_layout
from grf_plugin.hosts.ert.outline import job_outline, outline
from grf_plugin.hosts.ert.setup import Setup
from grf_plugin.hosts.ert.updates import adopt_updates, keep_updates
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.ert_parameters import ErtParameters, with_ert_values
from grf_plugin.job.load import Draft, with_treatment
from grf_plugin.job.placeholders import PLACEHOLDER, open_values, placeholders
from grf_plugin.job.runner import Altered, Verdict, run_ensemble

# A step is mostly imports, which leave no garbage. Looking for it as often as Python does slows them.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


@dataclass(frozen=True)
class Step:
    """The step's arguments, with - for one that is not given. `drawn_as` is <REALIZATION>."""

    folder: str
    config: str
    realization: str
    iteration: str
    grid: str
    output: str
    seed: str
    encoded_setup: str = "-"
    drawn_as: str = "-"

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
    read = functools.cache(functools.partial(ErtParameters, Path(), setup.export_name))
    loaded = _with_values(draft, step, read).load(_drawn_as(draft, step, read))
    if setup.template:
        loaded = replace(loaded, path=Path(setup.template))
    if setup.fields is not None:
        with about(loaded.label):
            check_fields(loaded.job, setup)
    from_latent = loaded.job.latent is not None and (not is_prior or prior_is_given(loaded.job, setup))
    named = None if setup.fields is None else tuple(latent_lines(loaded.job, setup))
    loaded = replace(loaded, idle_latents=named)
    ensemble = Ensemble(with_treatment(loaded, from_latent, fill="simulated"))
    if setup.fields is not None and is_prior:
        _check_exchange(ensemble, setup, loaded.label)
    if not is_prior:
        with about(loaded.label):
            adopt_updates(ensemble, setup)
    keep = functools.partial(keep_updates, setup, int(step.realization))
    run_ensemble(ensemble, judge=_make_anew if is_prior or from_latent else keep, seed_may_vary=True)


def _with_values(draft: Draft, step: Step, read: Callable[[], ErtParameters]) -> Draft:
    built_in = {
        "IENS": step.realization,
        "ITER": step.iteration,
        "RUNPATH": Path.cwd(),
        "CONFIG_PATH": step.folder,
    }
    return with_ert_values(draft, int(step.realization), built_in, read)


def _drawn_as(draft: Draft, step: Step, read: Callable[[], ErtParameters]) -> int | None:
    """The number that <REALIZATION> gives. ERT leaves a parameter's <NAME> in a step's arguments as it is."""
    if step.drawn_as == "-":
        return None
    value: object = step.drawn_as
    with about(f"<REALIZATION>={step.drawn_as}"):
        if found := PLACEHOLDER.fullmatch(step.drawn_as):
            name, own = found[1], draft.parameters
            if own and own.design and own.has(name) and not read().has(name):
                value = own.values([name], 0, int(step.realization))[name]
            else:
                value = read().value(name)
        return _whole_number(value)


def _whole_number(value: object) -> int:
    if not (whole := re.fullmatch(r"([0-9]{1,18})(\.0*)?", str(value))):  # a spreadsheet may give 1000.0
        raise GrfError(
            f"{value} is not a whole number from 0. Give one, or a column of the design such as <RMS_SEED>"
        )
    return int(whole[1])


def _check_exchange(ensemble: Ensemble, setup: Setup, label: object, has_ranges: bool = True) -> None:
    with about(label):
        check_layout(ensemble, setup, has_ranges)
    if any(line.is_updated for line in latent_lines(ensemble.job, setup).values()):
        advise_conditioned(ensemble)


def _make_anew(found: Altered) -> Verdict:
    """A run path that is used again holds an earlier experiment's updates, which ERT has in its storage."""
    return "replace" if found.has_record else "refuse"


def lint(step: Step) -> None:
    """Check all that can be known before the run path and its parameters exist."""
    setup = step.setup
    path = Path(setup.template or Path(step.folder, step.config))
    if setup.fields is not None and not setup.template and _is_made_in_run_path(path, step):
        return
    draft = step.draft(path)
    if step.drawn_as != "-" and not PLACEHOLDER.fullmatch(step.drawn_as):
        with about("<REALIZATION>"):
            _whole_number(step.drawn_as)
    loaded = draft.fill({"CONFIG_PATH": step.folder}).validate(leave_open=True)
    if not any(open_values(draft.content.get("parameters"))):
        _ = draft.parameters  # but any of their values may give way to ERT's, so none is tried
    job = loaded.job if loaded else job_outline(draft)
    has_paths = job is not None and not any(open_values([job.output, job.latent and job.latent.output]))
    if job and has_paths:
        with about(path):
            check_fields(job, setup)
        warn_of_updated_draws(job, setup, placeholders(draft.content), str(path))
    if step.grid != "-":
        return
    with collected():  # the run shows the set-up's own warnings
        if loaded and not draft.open_names:
            ensemble, is_exact = Ensemble(with_treatment(loaded, from_latent=False, fill="simulated")), True
        elif has_paths and (setup.fields or setup.has_observations):
            try:
                ensemble, is_exact = outline(draft.set({"parameters": None}))[0], False
            except GrfError:  # its files wait for ERT's values, or for an earlier step
                return
        else:
            return
    if setup.fields is not None:
        _check_exchange(ensemble, setup, path, has_ranges=is_exact)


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
