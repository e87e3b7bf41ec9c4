"""The `grf` command. Exit status: 0 success, 2 bad input, 1 anything else."""

from __future__ import annotations

from collections.abc import Sequence

from grf_plugin.cli.parser import build_parser
from grf_plugin.console import guarded


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `grf` with these arguments, or those of the process. Returns the exit status."""
    options = build_parser().parse_args(arguments)
    return guarded(lambda: options.command(options))
