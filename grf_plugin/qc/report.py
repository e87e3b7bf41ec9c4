"""One HTML file on a finished run. It needs no network and no other file."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from html import escape
from pathlib import Path
from typing import Any, Unpack

from grf_plugin._version import __version__
from grf_plugin.errors import GrfError
from grf_plugin.io.atomic import replacing
from grf_plugin.io.text import target_path
from grf_plugin.job.arguments import FILE, JOB, Changes, FileName
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.load import JobLike, load_job
from grf_plugin.job.output_paths import output_folder
from grf_plugin.qc import plots
from grf_plugin.qc.assessment import Assessment, ZoneAssessment, assess_ensemble
from grf_plugin.qc.flags import all_flags, zone_flags
from grf_plugin.signatures import checked

_START = '<!doctype html>\n<meta charset="utf-8">\n<meta name="generator" content="grf-plugin">\n'
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; max-width: 72rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 3rem; border-top: 1px solid #ccc; padding-top: 1rem }
img { width: 100%; vertical-align: top; margin-bottom: 1.5rem } img.half { width: 50% }
.sound, .flags { padding: .8rem 1.2rem; border-left: 6px solid #0072b2; background: #eef6fb }
.flags { border-color: #d55e00; background: #fdf1e7 } .flags ul { margin: 0 }
table { border-collapse: collapse; margin: 1rem 0 } th, td { padding: .2rem 1.5rem .2rem 0; text-align: left }
th { border-bottom: 1px solid #999 } .note { color: #555 }
"""


@checked(job=JOB)
def assess(job: JobLike, **changes: Unpack[Changes]) -> Assessment:
    """Read a finished run, and work out what the report shows.

    Args:
        job: A job file, a Job, or a mapping with its keys.
        **changes: The realizations, seed, grid, output and set that `grf.run` was given.

    Returns:
        An Assessment. Its `zones` go to the functions in `grf_plugin.qc.plots`.
    """
    return assess_ensemble(_ensemble(job, **changes))


@checked(job=JOB, path=FILE)
def report(job: JobLike, path: FileName | None = None, **changes: Unpack[Changes]) -> Path:
    """Write the quality report on a finished run.

    Args:
        job: A job file, a Job, or a mapping with its keys.
        path: The HTML file to write. Default: report.html in the output folder.
        **changes: The realizations, seed, grid, output and set that `grf.run` was given.

    Returns:
        The report's path.
    """
    return write_report(_ensemble(job, **changes), path)[0]


def _ensemble(job: JobLike, **changes: Any) -> Ensemble:
    return Ensemble(load_job(job, changes.pop("set", None), **changes))


def write_report(ensemble: Ensemble, where: FileName | None) -> tuple[Path, list[str]]:
    """Returns the file's path, and the flags."""
    path = target_path(where) if where else output_folder(ensemble.job.output) / "report.html"
    if path.exists():
        with path.open("rb") if path.is_file() else io.BytesIO() as file:
            if file.read(len(_START)) != _START.encode():
                raise GrfError(
                    f"{path} exists, and is not a grf report. Move it, or name another file with --html"
                )
    assessment = assess_ensemble(ensemble)
    with replacing(path) as file:
        for part in _page(assessment):
            file.write(part.encode(errors="replace") + b"\n")
    return path, all_flags(assessment)


def _flag_box(found: list[str]) -> str:
    return f'<div class="flags"><ul>{"".join(f"<li>{escape(flag)}</li>" for flag in found)}</ul></div>'


def _page(assessment: Assessment) -> Iterator[str]:
    title = escape(f"Quality report: {Path(assessment.label).name}")
    yield f'{_START}<html lang="en"><title>{title}</title><style>{_STYLE}</style><h1>{title}</h1>'
    found = all_flags(assessment)
    yield _flag_box(found) if found else '<p class="sound">Nothing is beyond sampling error.</p>'
    heads = ("Field", "Zone", "Realizations", "Data cells", "Stated error", "Result")
    yield f"<table><tr>{''.join(f'<th>{head}</th>' for head in heads)}</tr>"
    for number, zone in enumerate(assessment.zones):
        result = (
            "<b>flagged</b>"
            if zone_flags(zone)
            else "as asked"
            if zone.is_predictable
            else "data only: too many to test the rest"
        )
        link = f'<a href="#z{number}">{escape(zone.zone.name)}</a>'
        cells = (
            escape(zone.field.name),
            link,
            zone.layer.count,
            zone.data_values.size,
            f"{zone.stated_error:.2g}",
            result,
        )
        yield f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
    yield "</table>"
    if assessment.notes:
        items = "".join(f"<li>{escape(note)}</li>" for note in assessment.notes)
        yield f"<details><summary>How the samples were used, and what was fitted</summary><ul>{items}</ul></details>"
    for number, zone in enumerate(assessment.zones):
        yield f'<h2 id="z{number}">{escape(zone.field.name)}, zone {escape(zone.zone.name)}</h2>'
        yield from _section(zone)
    yield f'<p class="note">grf-plugin {__version__}.</p></html>'


def _section(zone: ZoneAssessment) -> Iterator[str]:
    if found := zone_flags(zone):
        yield _flag_box(found)
    if len(zone.regions) > 1:
        yield f'<p class="note">The ellipse and the model are those of {escape(zone.sample.main.extent.label)}.</p>'
    if zone.sample.owner.shape != zone.zone.shape:
        size = " × ".join(map(str, zone.sample.owner.shape))
        yield f'<p class="note">Statistics are from a block of {size} cells.</p>'
    yield _image(plots.plot_map, zone, "half") + _image(plots.plot_histogram, zone, "half")
    yield _image(plots.plot_section, zone) + _image(plots.plot_variograms, zone)
    if zone.layer.count > 1:
        yield _image(plots.plot_ensemble, zone)
    if zone.correlations:
        yield _image(plots.plot_correlations, zone)
    if zone.data_values.size:
        yield _image(plots.plot_misfit, zone)


def _image(plot: Callable[[ZoneAssessment], Any], zone: ZoneAssessment, width: str = "") -> str:
    with warnings.catch_warnings(action="ignore"):  # such as glyphs that the font lacks
        plot(zone).savefig(buffer := io.BytesIO(), format="png", dpi=100, metadata={"Software": None})
    data = base64.b64encode(buffer.getvalue()).decode()
    return f'<img class="{width}" alt="{escape(plot.__doc__ or "")}" src="data:image/png;base64,{data}">'
