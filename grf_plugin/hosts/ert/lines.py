"""The lines of an ERT configuration that go with a job."""

from __future__ import annotations

import math
import os
import re
from pathlib import Path, PurePosixPath

from grf_plugin.errors import GrfError
from grf_plugin.findings import warn
from grf_plugin.grids.box import Box
from grf_plugin.hosts.ert.help_grid import help_box
from grf_plugin.io.roff_tags import escaped
from grf_plugin.job.config import Job
from grf_plugin.job.ensemble import LaidOut

# Of our formats, those that ERT reads.
_SUFFIXES = {"FIELD": (".roff", ".grdecl", ".bgrdecl"), "SURFACE": (".gri",)}


def require_readable(key: str, template: str, keyword: str = "FIELD") -> None:
    """Refuse an output format that ERT cannot read for a FIELD, or for a SURFACE."""
    if (suffix := Path(template).suffix).lower() not in _SUFFIXES[keyword]:
        raise GrfError(
            f"{key}: ERT cannot read {suffix} files as a {keyword}. End it in {' or '.join(_SUFFIXES[keyword])}"
        )


def keyword_of(job: Job) -> str:
    """The keyword by which ERT updates a job: SURFACE if it is to update maps, and else FIELD."""
    is_map = Path(job.output).suffix.lower() in _SUFFIXES["SURFACE"]
    return "SURFACE" if is_map and not job.latent else "FIELD"


def require_readable_name(name: str) -> None:
    """Refuse a field whose name ERT would not find in its file."""
    if escaped(name) != name:
        raise GrfError(
            f"ERT cannot read a FIELD named {name}. Rename the field in ASCII, or add `latent` to the job"
        )


def cannot_update(name: str) -> str:
    """Words for a facies field that is given as an ERT FIELD or SURFACE."""
    return (
        f"{name} is discrete, so ERT cannot update it: that would blend its codes. "
        "Add `latent` to the job, and ERT updates the Gaussian fields behind it"
    )


def shape_follows_ranges(ensemble: LaidOut) -> bool:
    """Whether the box of any latent field depends on its variogram."""
    files, latent = ensemble.latent_files, ensemble.job.latent
    return bool(files and latent and not latent.layers and any(own.extent.is_on_map for own in files.names))


def shared_box(ensemble: LaidOut) -> Box:
    """The one help grid that holds all that ERT updates."""
    geometry = ensemble.layout.geometry
    if not (files := ensemble.latent_files):
        return help_box(geometry, geometry.dimensions)
    on_map = [own.extent for own in files.names if own.extent.is_on_map]
    if shape_follows_ranges(ensemble):
        raise GrfError(
            "with distances: map, a latent field's shape follows its ranges, but all share one help grid. "
            f"Set latent.layers to {max(extent.zone.shape[2] for extent in on_map)} or more"
        )
    by_shape = {latent.lattice.shape: name for latent, name in files.names.items()}
    fewest, most = min(by_shape), max(by_shape)
    if fewest != most:
        raise GrfError(
            f"{by_shape[fewest]} has {fewest[2]} layers and {by_shape[most]} {most[2]}, but they share one help grid. "
            f"Set latent.layers to {most[2]} or more, with room for the thickest realization"
        )
    largest = max(on_map, key=lambda extent: extent.size, default=None)
    return help_box(geometry, most, largest if largest and largest.size else None)


def field_lines(ensemble: LaidOut) -> list[str]:
    """A FIELD line for each latent field, or without `latent` for each property."""
    if files := ensemble.latent_files:
        key, template = "latent.output", files.template
        options = {name: list[str]() for name in files.names.values()}
    else:
        key, template = "output", ensemble.job.output
        options = {field.name: _bounds(ensemble, field.name) for field in ensemble.job.fields}
    require_readable(key, template)
    pattern, lines = _in_run_path(key, template), []
    for name, own in options.items():
        require_readable_name(name)
        path = pattern.replace("{name}", name)
        words = ["FIELD", name, "PARAMETER", path, f"INIT_FILES:{path}", "FORWARD_INIT:True", *own]
        lines.append(" ".join(map(quoted, words)))
    return lines


def surface_lines(ensemble: LaidOut, base: Path) -> list[str]:
    """A SURFACE line for each map. `ert lint` would look for a bare `base` in the working directory."""
    pattern, lines = _in_run_path("output", ensemble.job.output), []
    for name in ensemble.layout.names:
        if _bounds(ensemble, name):
            warn(
                "a SURFACE has no limits or transform, so an update can take it out of its range. "
                "Add `latent` to the job",
                f"field {name}",
            )
        path = pattern.replace("{name}", name)
        words = ["SURFACE", name, f"OUTPUT_FILE:{path}", f"INIT_FILES:{path}"]
        words += [f"BASE_SURFACE:{('<CONFIG_PATH>' / base).as_posix()}", "FORWARD_INIT:True"]
        lines.append(" ".join(map(quoted, words)))
    return lines


def _in_run_path(key: str, template: str) -> str:
    """The template as ERT spells it."""
    path = PurePosixPath(os.path.normpath(template.replace("\\", "/")))
    mend = f'Set {key} to "{{name}}{path.suffix}"'
    if path.is_absolute() or path.parts[0] == ".." or template.startswith("~"):
        raise GrfError(f"{key}: {template} lies outside the run path, where ERT looks for it. {mend}")
    if found := re.search(r"\{realization:[^}]*\}|%|:", str(path)):
        raise GrfError(f"{key}: a path for ERT cannot hold {found[0]}. {mend}")
    return str(path).replace("{realization}", "<IENS>")


def _bounds(ensemble: LaidOut, name: str) -> list[str]:
    """The options that keep an updated property positive and within its limits."""
    if (regions := ensemble.layout.regions.get(name)) is None:
        raise GrfError(cannot_update(name))
    lows, highs = zip(*(region.transform.limits for region in regions), strict=True)
    fill = ensemble.layout.fields[name].filling.fill
    levels = [] if fill is None or isinstance(fill, str) else [fill]
    is_lognormal = all(region.transform.is_lognormal for region in regions)
    options = []
    if is_lognormal and all(level > 0 for level in levels):
        options += ["INIT_TRANSFORM:LOG", "OUTPUT_TRANSFORM:EXP"]
    for key, limit in (("MIN", min(*lows, *levels, math.inf)), ("MAX", max(*highs, *levels, -math.inf))):
        if math.isfinite(limit):
            options.append(f"{key}:{limit:.9g}")
    return options


def step_line(job: Path, output: str | None, seed: str | None) -> str:
    """The FORWARD_MODEL line."""
    given = {"CONFIG": job.as_posix(), "OUTPUT": output, "SEED": seed}
    arguments = ", ".join(f"<{key}>={quoted(text)}" for key, text in given.items() if text is not None)
    return f"FORWARD_MODEL GRF_SIMULATE({arguments})"


def quoted(word: str) -> str:
    """A word, in quotation marks if ERT would split it or take it for a comment."""
    if re.search(r'["\n]', word):
        raise GrfError(f"an ERT configuration cannot hold {word!r}. Rename it without quotation marks")
    return f'"{word}"' if re.search(r"[\s(),=']|--", word) else word
