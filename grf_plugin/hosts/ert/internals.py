"""Every use of what ERT does not offer to plugins. If any of it moves, the plugin does without it."""

from __future__ import annotations

import importlib
import itertools
import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from grf_plugin.findings import library_warnings_ignored, warn
from grf_plugin.hosts.ert.setup import ErtField, Setup, in_first_run

_MOVED = (ImportError, AttributeError, TypeError, ValueError)
_OF_VALUES = ("MIN", "MAX", "INIT_TRANSFORM", "OUTPUT_TRANSFORM")  # the options that change a FIELD's values


def _warn_of_move(
    error: Exception, lost: str = "check FIELD lines, or heed RUN_TEMPLATE and GEN_KW_EXPORT_NAME"
) -> None:
    warn(
        f"this version of ERT reads its configuration in another way ({error}). GRF_SIMULATE still runs, but it "
        f"cannot {lost}. Upgrade grf-plugin",
        "grf-plugin",
    )


def _find_parser() -> Callable[[str], Any] | None:
    try:
        from ert.config.parsing import init_user_config_schema, parse
    except ImportError as error:
        _warn_of_move(error)
        return None
    return lambda file: parse(file, init_user_config_schema())


_parse = _find_parser()


def read_setup(config_file: str, job: str) -> Setup:
    """ERT's configuration, read again with its own parser, since ERT shows a step only its arguments."""
    if _parse is None or not os.path.isfile(config_file):  # a configuration may come from no file
        return Setup()
    folder = os.path.dirname(config_file)
    try:
        with library_warnings_ignored("ert"):  # ERT has given them once
            config = _parse(config_file)
        fields = _fields(config, folder)
        sources = {_in_run_path(target): source for source, target in config.get("RUN_TEMPLATE", [])}
        steps = [step[0] for step in config.get("FORWARD_MODEL", [])]
    except _MOVED as error:
        _warn_of_move(error)
        return Setup()
    source, run_path = sources.get(_in_run_path(job)), config.get("RUNPATH", "<ITER>")
    return Setup(
        run_path="<RUNPATH>",
        export_name=config.get("GEN_KW_EXPORT_NAME", "parameters"),
        template=source and os.path.join(folder, source),
        is_only_step=len(steps) == 1,
        fields=fields,
        is_only_job=steps.count("GRF_SIMULATE") == 1,
        has_observations="OBS_CONFIG" in config,
        shares_run_path="<ITER>" not in run_path and run_path.count("%d") < 2,
        updated=_updated(config, Path(folder, in_first_run(source or job))),
    )


def _fields(config: Any, folder: str) -> list[ErtField]:
    def line(keyword: str, name: str, output: str, options: Any, grid: str | None) -> ErtField:
        return ErtField(
            name,
            output,
            options.get("INIT_FILES", ""),
            options.get("FORWARD_INIT", "").upper() == "TRUE",
            keyword,
            {key: options[key] for key in _OF_VALUES if key in options},
            os.path.join(folder, grid) if grid else "",
            is_updated=options.get("UPDATE", "").upper() != "FALSE",
        )

    fields = [
        line("FIELD", name, output, options, options.get("GRID", config.get("GRID")))
        for name, _, output, options in config.get("FIELD", [])
    ]
    shapes = {grid: _shape(grid) for grid in {field.grid for field in fields} if os.path.isfile(grid)}
    return [field._replace(shape=shapes.get(field.grid, ())) for field in fields] + [
        line("SURFACE", name, options.get("OUTPUT_FILE", ""), options, options.get("BASE_SURFACE"))
        for name, options in config.get("SURFACE", [])
    ]


def _shape(grid: str) -> tuple[int, ...]:
    try:
        from ert.field_utils import get_shape

        return tuple(map(int, get_shape(grid) or ()))
    except _MOVED as error:
        _warn_of_move(error, "check the help grid")
        return ()


def _updated(config: Any, job: Path) -> dict[str, str]:
    """Only the parameters that the job mentions, since all of them may not fit in a command line."""
    if not (config.get("GEN_KW") and os.path.isfile(job) and os.access(job, os.R_OK)):
        return {}
    text = job.read_text("utf-8", errors="replace")
    try:
        from ert.config import AnalysisConfig, GenKwConfig

        with library_warnings_ignored("ert"):
            parameters = [own for line in config["GEN_KW"] for own in GenKwConfig.from_config_list(line)]
            mentioned = [own for own in parameters if f"{own.name}>" in text]
            if mentioned and (design := AnalysisConfig.from_dict(config).design_matrix):
                mentioned = design.merge_with_existing_parameters(mentioned)  # its columns are not updated
        return {own.name: own.group for own in mentioned if own.update_strategy is not None}
    except _MOVED as error:
        _warn_of_move(error, "tell which parameters are updated")
        return {}


def _in_run_path(path: str) -> str:
    return os.path.normpath(path.removeprefix("<RUNPATH>/"))


def first_run_path(environment: Mapping[str, str]) -> str:
    """The run path of the first realization, from the environment of a step that ERT is validating."""
    return environment.get("_ERT_RUNPATH", ".")


def linted_folder() -> str | None:
    """The folder of the configuration, if this process is `ert lint`. ERT's other commands move into it."""
    words = [
        word
        for before, word in itertools.pairwise(sys.argv)
        if not word.startswith("-") and not (before.startswith("--l") and "--logdir".startswith(before))
    ]
    return os.path.dirname(os.path.abspath(words[1])) if words[1:] and words[0] == "lint" else None


def offer_to_lint(name: str, make: Callable[[], Any], is_workflow: bool = False) -> None:
    """Make a step or a workflow known to `ert lint`, which (in ERT 23 to 26) loads no plugin."""
    owner = getattr(importlib.import_module("ert.config"), "ErtConfig", None)
    table = "PREINSTALLED_WORKFLOWS" if is_workflow else "PREINSTALLED_FORWARD_MODEL_STEPS"
    if linted_folder() and isinstance(known := getattr(owner, table, None), Mapping):
        setattr(owner, table, {**known, name: make()})
