"""`grf ert-config`."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from grf_plugin.cli.job_commands import parse_changes
from grf_plugin.errors import GrfError, about
from grf_plugin.findings import warn
from grf_plugin.hosts.ert.help_grid import write_help_grid
from grf_plugin.hosts.ert.lines import field_lines, quoted, shared_box, step_line
from grf_plugin.hosts.ert.outline import outline
from grf_plugin.io.text import target_path
from grf_plugin.job.load import Draft


def ert_config(options: Namespace) -> None:
    """Print a job's lines for ERT, and write its help grid."""
    draft = Draft(options.job).set(parse_changes(options.set))
    draft.set_top(grid=options.grid, output=options.output, seed=options.seed, realizations="1")
    ensemble, has_values = outline(draft)
    job = Path(ensemble.loaded.label)
    path = target_path(options.help_grid or f"{job.stem}_help.EGRID")
    with about(job):
        if not draft.gives("seed"):
            raise GrfError("under ERT the job needs a fixed seed, so that reruns agree. Add seed: 12345")
        lines = [f"GRID {quoted(path.as_posix())}", *field_lines(ensemble)]
        lines.append(step_line(job, options.output, options.seed))
        box = shared_box(ensemble)
    if path.suffix.lower() != ".egrid":
        raise GrfError(f"--help-grid {path}: ERT takes a grid's place only from an EGRID. End it in .EGRID")
    if path.resolve() in ensemble.input_paths:
        raise GrfError(f"--help-grid {path} is an input of the job. Choose another name")
    if not (has_values or ensemble.latent_files):
        warn("the job has <NAME> values, so add any INIT_TRANSFORM, OUTPUT_TRANSFORM, MIN and MAX yourself")
    write_help_grid(box, path)
    cells = " x ".join(map(str, box.dimensions))
    print(f"-- The help grid has {cells} cells. Paths start from the folder of the ERT configuration.")
    print(*lines, sep="\n")
