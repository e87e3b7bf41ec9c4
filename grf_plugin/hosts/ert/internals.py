"""Every use of what ERT does not offer to plugins. If any of it moves, the plugin does without it."""

from __future__ import annotations

import importlib
import os
import sys
from collections.abc import Callable, Mapping
from typing import Any

from grf_plugin.findings import library_warnings_ignored, warn
from grf_plugin.hosts.ert.setup import ErtField, Setup

_MOVED = (ImportError, AttributeError, TypeError, ValueError)


def _warn_of_move(error: Exception) -> None:
    warn(
        f"this version of ERT reads its configuration in another way ({error}). GRF_SIMULATE still runs, but it "
        "cannot check FIELD lines, or heed RUN_TEMPLATE and GEN_KW_EXPORT_NAME. Upgrade grf-plugin",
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
    try:
        with library_warnings_ignored("ert"):  # ERT has given them once
            config = _parse(config_file)
        fields = [
            ErtField(
                name, output, options.get("INIT_FILES", ""), options.get("FORWARD_INIT", "").upper() == "TRUE"
            )
            for name, _, output, options in config.get("FIELD", [])
        ]
        sources = {_in_run_path(target): source for source, target in config.get("RUN_TEMPLATE", [])}
    except _MOVED as error:
        _warn_of_move(error)
        return Setup()
    source = sources.get(_in_run_path(job))
    return Setup(
        run_path="<RUNPATH>",
        export_name=config.get("GEN_KW_EXPORT_NAME", "parameters"),
        template=source and os.path.join(os.path.dirname(config_file), source),
        is_only_step=len(config.get("FORWARD_MODEL", [])) == 1,
        fields=fields,
    )


def _in_run_path(path: str) -> str:
    return os.path.normpath(path.removeprefix("<RUNPATH>/"))


def first_run_path(environment: Mapping[str, str]) -> str:
    """The run path of the first realization, from the environment of a step that ERT is validating."""
    return environment.get("_ERT_RUNPATH", ".")


def offer_to_lint(name: str, make: Callable[[], Any], is_workflow: bool = False) -> None:
    """Make a step or a workflow known to `ert lint`, which (in ERT 23 to 26) loads no plugin."""
    owner = getattr(importlib.import_module("ert.config"), "ErtConfig", None)
    table = "PREINSTALLED_WORKFLOWS" if is_workflow else "PREINSTALLED_FORWARD_MODEL_STEPS"
    if "lint" in sys.argv[1:3] and isinstance(known := getattr(owner, table, None), Mapping):
        setattr(owner, table, {**known, name: make()})
