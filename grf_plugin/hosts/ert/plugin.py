"""The ERT plugin. ERT imports it at every start, so it stays light and runs the work in other processes."""

from __future__ import annotations

import subprocess
import sys
from typing import Any

import ert

from grf_plugin.hosts.ert.internals import first_run_path, linted_folder, offer_to_lint, read_setup
from grf_plugin.hosts.ert.setup import in_first_run

_STEP_HELP = """
Simulate Gaussian random fields for this realization into its run path, for
``FIELD`` or ``SURFACE`` with ``FORWARD_INIT:True``.

``<CONFIG>`` is a grf-plugin job file, relative to the ERT configuration. It needs a fixed ``seed``.
Optional: ``<GRID>``, a grid file that an earlier step made in the run path; ``<OUTPUT>``; ``<SEED>``;
``<REALIZATION>``, the number to draw with in place of ERT's, or a parameter such as ``<RMS_SEED>``.
A value in the job file such as ``<RANGE>`` is replaced by that GEN_KW or design-matrix parameter.
After iteration 0, fields that ERT has written are left as they are; with ``latent``, the properties
are built from the latent fields that it has written. ``grf ert-config`` prints a job's lines.
"""
_STEP_EXAMPLE = """
.. code-block:: none

    FIELD PORO PARAMETER PORO.roff INIT_FILES:PORO.roff FORWARD_INIT:True
    FORWARD_MODEL GRF_SIMULATE(<CONFIG>=job.yml, <OUTPUT>={name}.roff)
"""
_WORKFLOW_HELP = """
Make a prior ensemble of Gaussian random fields up front, for ``INIT_FILES`` with ``<IENS>``.

Arguments: a grf-plugin job file, then any flags of ``grf run``. Relative paths start from the
folder of the ERT configuration. Realizations that are already complete are skipped.
"""
_WORKFLOW_EXAMPLE = """
.. code-block:: none

    HOOK_WORKFLOW_JOB prior GRF_ENSEMBLE job.yml PRE_EXPERIMENT
    FIELD PORO PARAMETER PORO.roff INIT_FILES:out/real-<IENS>/PORO.roff
"""
_STEP = ["-m", "grf_plugin.hosts.ert.step"]
_OPTIONAL = ("<GRID>", "<OUTPUT>", "<SEED>", "<REALIZATION>")
_SETUP = "<GRF_SETUP>"
_THREADS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")


def _run(*arguments: str, folder: str | None = None) -> tuple[str, list[str]]:
    """Run the command. Returns its complaint, which is empty if it succeeds, and its warnings."""
    command = [sys.executable, *arguments]
    result = subprocess.run(command, capture_output=True, text=True, errors="replace", cwd=folder)
    lines = result.stderr.strip().splitlines()
    problem = (lines or ["grf failed"])[-1].removeprefix("error: ") if result.returncode else ""
    return problem, [line.removeprefix("warning: ") for line in lines if line.startswith("warning: ")]


class Simulate(ert.ForwardModelStepPlugin):  # type: ignore[misc]
    """GRF_SIMULATE, the forward-model step that makes one realization's fields."""

    def __init__(self) -> None:
        super().__init__(
            name="GRF_SIMULATE",
            command=[
                sys.executable,
                *_STEP,
                "<CONFIG_PATH>",
                "<CONFIG>",
                "<IENS>",
                "<ITER>",
                "<GRID>",
                "<OUTPUT>",
                "<SEED>",
                _SETUP,
                "<REALIZATION>",
            ],
            required_keywords=["<CONFIG>"],
            default_mapping=dict.fromkeys((*_OPTIONAL, _SETUP), "-"),
            environment=dict.fromkeys(_THREADS, "<NUM_CPU>")
            | {"GRF_ERT_CONFIG": "<CONFIG_PATH>/<CONFIG_FILE>"},
        )

    def validate_pre_experiment(self, fm_step_json: Any) -> None:
        """Check the job, and settle the arguments: of a step, only `private_args` lasts from here to the run."""
        if "<CONFIG>" not in self.private_args:
            return
        arguments = dict(zip(self.arglist, fm_step_json["argList"], strict=True))
        for key in _OPTIONAL:
            if key not in self.private_args:  # or a global DEFINE of that name would take its place
                arguments[key] = self.private_args[key] = "-"
        environment = fm_step_json["environment"]
        setup = read_setup(environment.get("GRF_ERT_CONFIG", ""), self.private_args["<CONFIG>"])
        self.private_args[_SETUP] = setup.encoded()
        first = setup._replace(run_path=first_run_path(environment))
        arguments[_SETUP] = in_first_run(first.encoded())
        problem, warnings = _run(*arguments.values(), "--lint", folder=linted_folder())
        if problem:
            raise ert.ForwardModelStepValidationError(problem)
        if warnings:
            raise ert.ForwardModelStepWarning(". ".join(warnings))

    @staticmethod
    def documentation() -> Any:
        """What ERT's own manual says of the step."""
        return ert.ForwardModelStepDocumentation(
            category="modelling.reservoir",
            source_package="grf_plugin",
            source_function_name="Simulate",
            description=_STEP_HELP,
            examples=_STEP_EXAMPLE,
        )


class MakeEnsemble(ert.ErtScript):  # type: ignore[misc]
    """GRF_ENSEMBLE, the workflow job that makes a prior ensemble up front."""

    __doc__ = _WORKFLOW_HELP  # ERT's manual shows this, in place of the description that it is given
    stop_on_fail = True

    def run(self, *arguments: str) -> None:
        """Run `grf run` with these arguments, and write every latent field that a FIELD line may name."""
        problem, _ = _run("-m", "grf_plugin", "run", "--fill=simulated", "--all-latent", *arguments)
        if problem:
            raise UserWarning(problem)  # ERT shows this kind without a traceback

    @staticmethod
    def validate(args: list[Any]) -> None:
        """Refuse a job that cannot be read, while ERT reads its configuration."""
        from ert.config import ConfigValidationError

        problem, _ = _run("-m", "grf_plugin", "run", "--dry-run", *map(str, args), folder=linted_folder())
        if problem:
            raise ConfigValidationError.with_context(f"GRF_ENSEMBLE: {problem}", args[0] if args else "")


@ert.plugin(name="grf-plugin")  # type: ignore[untyped-decorator]
def installable_forward_model_steps() -> list[Any]:
    """ERT's hook for forward-model steps."""
    offer_to_lint("GRF_SIMULATE", Simulate)
    return [Simulate]


@ert.plugin(name="grf-plugin")  # type: ignore[untyped-decorator]
def ertscript_workflow(config: Any) -> None:
    """ERT's hook for workflow jobs."""
    config.add_workflow(
        MakeEnsemble,
        name="GRF_ENSEMBLE",
        description=_WORKFLOW_HELP,
        examples=_WORKFLOW_EXAMPLE,
        category="modelling.reservoir",
    )
    offer_to_lint("GRF_ENSEMBLE", lambda: config.get_workflows()["GRF_ENSEMBLE"], is_workflow=True)
