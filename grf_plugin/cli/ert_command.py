"""`grf ert-config`."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import cast

from grf_plugin.cli.job_commands import parse_changes
from grf_plugin.errors import GrfError, about
from grf_plugin.findings import held_back, warn
from grf_plugin.grids.box import Box
from grf_plugin.hosts.ert.advice import advise_conditioned
from grf_plugin.hosts.ert.help_grid import in_words, write_base_surface, write_help_grid
from grf_plugin.hosts.ert.lines import field_lines, keyword_of, quoted, shared_box, step_line, surface_lines
from grf_plugin.hosts.ert.outline import outline
from grf_plugin.io.text import target_path
from grf_plugin.job.load import Draft


def ert_config(options: Namespace) -> None:
    """Print a job's lines for ERT, and write its help grid."""
    draft = Draft(options.job).set(parse_changes(options.set))
    draft.set_top(grid=options.grid, output=options.output, seed=options.seed, realizations="1")
    ensemble, has_values = outline(draft)
    job = Path(ensemble.loaded.label)
    is_map = keyword_of(ensemble.job) == "SURFACE"
    suffix = ".gri" if is_map else ".EGRID"
    path = target_path(options.help_grid or f"{job.stem}_help{suffix}")
    with about(job), held_back():
        if not draft.gives("seed"):
            raise GrfError("under ERT the job needs a fixed seed, so that reruns agree. Add seed: 12345")
        if is_map:
            lines, box = surface_lines(ensemble, path), cast(Box, ensemble.layout.geometry)
        else:
            lines, box = [f"GRID {quoted(path.as_posix())}", *field_lines(ensemble)], shared_box(ensemble)
        lines.append(step_line(job, options.output, options.seed))
    if path.suffix.lower() != suffix.lower():
        source = "a SURFACE's place from a map" if is_map else "a grid's place only from an EGRID"
        raise GrfError(f"--help-grid {path}: ERT takes {source}. End it in {suffix}")
    if path.resolve() in ensemble.input_paths:
        raise GrfError(f"--help-grid {path} is an input of the job. Choose another name")
    if not (has_values or ensemble.latent_files or is_map):
        warn("the job has <NAME> values, so add any INIT_TRANSFORM, OUTPUT_TRANSFORM, MIN and MAX yourself")
    advise_conditioned(ensemble)
    if is_map:
        write_base_surface(box, path)
        size = f"The base surface has {in_words(box.dimensions[:2])} nodes"
    else:
        write_help_grid(box, path)
        size = f"The help grid has {in_words(box.dimensions)} cells"
    print(f"-- {size}. Paths start from the folder of the ERT configuration.")
    print(*lines, sep="\n")
