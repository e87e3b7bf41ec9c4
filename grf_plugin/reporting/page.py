"""One HTML file on a finished run. It needs no network and no other file."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Callable, Iterator
from html import escape
from pathlib import Path
from typing import Any, TypeVar, Unpack

import numpy as np

from grf_plugin._version import __version__
from grf_plugin.checks.ranges import delivered
from grf_plugin.errors import GrfError
from grf_plugin.findings import library_warnings_ignored
from grf_plugin.io.atomic import replacing
from grf_plugin.io.text import target_path
from grf_plugin.job.arguments import FILE, JOB, Changes, FileName
from grf_plugin.job.load import JobLike
from grf_plugin.reporting import facies_plots, plots
from grf_plugin.reporting.assessment import Assessment, assess_run
from grf_plugin.reporting.facies_assessment import FaciesAssessment
from grf_plugin.reporting.finished_run import FinishedRun, open_runs
from grf_plugin.reporting.flags import all_flags, all_remarks, spread_left, zone_flags
from grf_plugin.reporting.posterior_plots import plot_update
from grf_plugin.reporting.zone_assessment import ZoneAssessment
from grf_plugin.signatures import checked

_Zone = TypeVar("_Zone")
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


@checked(job=JOB, runpath=FILE, prior=FILE)
def assess(
    job: JobLike,
    *,
    runpath: FileName | None = None,
    prior: FileName | None = None,
    **changes: Unpack[Changes],
) -> Assessment:
    """Read a finished run, and work out what the report shows.

    Args:
        job: A job file, a Job, or a mapping with its keys.
        runpath: The run paths of an ERT iteration, such as "runs/real-<IENS>/iter-3".
        prior: Those of the iteration to show beside it.
        **changes: The realizations, seed, grid, output and set that `grf.run` was given.

    Returns:
        An Assessment. Its `zones` go to the functions in `grf_plugin.qc.plots`, and its `facies` to those in
        `grf_plugin.qc.facies_plots`.
    """
    return assess_run(*_runs(job, runpath, prior, **changes))


@checked(job=JOB, path=FILE, runpath=FILE, prior=FILE)
def report(
    job: JobLike,
    path: FileName | None = None,
    *,
    runpath: FileName | None = None,
    prior: FileName | None = None,
    **changes: Unpack[Changes],
) -> Path:
    """Write the quality report on a finished run.

    Args:
        job: A job file, a Job, or a mapping with its keys.
        path: The HTML file to write. Default: report.html in the output folder.
        runpath: The run paths of an ERT iteration, such as "runs/real-<IENS>/iter-3".
        prior: Those of the iteration to show beside it.
        **changes: The realizations, seed, grid, output and set that `grf.run` was given.

    Returns:
        The report's path.
    """
    return write_report(*_runs(job, runpath, prior, **changes), path)[0]


def _runs(
    job: JobLike, runpath: FileName | None, prior: FileName | None, **changes: Any
) -> tuple[FinishedRun, FinishedRun | None]:
    return open_runs(job, runpath, prior, changes.pop("set", None), **changes)


def write_report(
    run: FinishedRun, prior: FinishedRun | None, where: FileName | None
) -> tuple[Path, Assessment]:
    path = target_path(where) if where else run.folder / "report.html"
    if path.exists():
        with path.open("rb") if path.is_file() else io.BytesIO() as file:
            if file.read(len(_START)) != _START.encode():
                raise GrfError(
                    f"{path} exists, and is not a grf report. Move it, or name another file with --html"
                )
    assessment = assess_run(run, prior)
    with replacing(path) as file:
        for part in _page(assessment):
            file.write(part.encode(errors="replace") + b"\n")
    return path, assessment


def all_clear(assessment: Assessment) -> str:
    """What to say if there is no flag."""
    if all(zone.follows_model for zone in assessment.every_zone):
        return "Nothing is beyond sampling error."
    return "The data are honoured, the limits are kept, and no value is undefined."


def _result(zone: ZoneAssessment | FaciesAssessment) -> str:
    if zone_flags(zone):
        return "<b>flagged</b>"
    if not zone.follows_model:
        return "data and limits hold"
    is_tested = isinstance(zone, FaciesAssessment) or zone.is_predictable
    return "as asked" if is_tested else "data only: the rest cannot be predicted"


def _flag_box(found: list[str]) -> str:
    return f'<div class="flags"><ul>{"".join(f"<li>{escape(flag)}</li>" for flag in found)}</ul></div>'


def _page(assessment: Assessment) -> Iterator[str]:
    title = escape(f"Quality report: {Path(assessment.label).name}")
    yield f'{_START}<html lang="en"><title>{title}</title><style>{_STYLE}</style><h1>{title}</h1>'
    found = all_flags(assessment)
    yield _flag_box(found) if found else f'<p class="sound">{all_clear(assessment)}</p>'
    for remark in all_remarks(assessment):
        yield f'<p class="note">{escape(remark)}</p>'
    if assessment.prior:
        yield f'<p class="note">The prior is {escape(assessment.prior.label)}.</p>'
    shows_spread = any(zone.is_updated or zone.prior for zone in assessment.every_zone)
    heads = ["Field", "Zone", "Realizations", "Data cells", "Stated error", "Result"]
    heads += ["Spread left"] if shows_spread else []
    yield f"<table><tr>{''.join(f'<th>{head}</th>' for head in heads)}</tr>"
    for number, zone in enumerate(assessment.every_zone):
        link = f'<a href="#z{number}">{escape(zone.label.removeprefix("zone "))}</a>'
        count, spread = (
            (zone.count, math.nan)
            if isinstance(zone, FaciesAssessment)
            else (zone.layer.count, spread_left(zone))
        )
        cells = (
            escape(zone.field.name),
            link,
            count,
            zone.data_values.size,
            f"{zone.stated_error:.2g}",
            _result(zone),
            "" if math.isnan(spread) else f"{spread:.0%}",
        )[: len(heads)]
        yield f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
    yield "</table>"
    if assessment.notes:
        items = "".join(f"<li>{escape(note)}</li>" for note in assessment.notes)
        yield f"<details><summary>How the samples were used, and what was fitted</summary><ul>{items}</ul></details>"
    mapped = set()  # the facies of a zone share its maps
    for number, zone in enumerate(assessment.every_zone):
        yield f'<h2 id="z{number}">{escape(zone.field.name)}, {escape(zone.label)}</h2>'
        if found := zone_flags(zone):
            yield _flag_box(found)
        if isinstance(zone, FaciesAssessment):
            yield from _facies_section(zone)
        else:
            yield from _section(zone, (zone.field.name, zone.zone) not in mapped)
        mapped.add((zone.field.name, zone.zone))
    yield f'<p class="note">grf-plugin {__version__}.</p></html>'


def _facies_section(zone: FaciesAssessment) -> Iterator[str]:
    whole = zone.whole
    columns = {"Target": whole.expected.target}
    if zone.data_values.size:
        columns["In the wells"] = np.mean(zone.data_values == zone.codes[:, None], axis=1)
        columns["Expected with the wells"] = whole.expected.value
    if zone.prior:
        columns["Prior"] = np.mean(zone.prior.whole.found, axis=0)
    columns["Simulated"] = np.mean(whole.found, axis=0)
    columns["Lowest"], columns["Highest"] = np.min(whole.found, axis=0), np.max(whole.found, axis=0)
    yield f"<table><tr>{''.join(f'<th>{head}</th>' for head in ('Facies', 'Code', *columns))}</tr>"
    for name, code, *shares in zip(zone.names, zone.codes, *columns.values(), strict=True):
        yield f"<tr><td>{escape(name)}</td><td>{code}</td>{''.join(f'<td>{one:.1%}</td>' for one in shares)}</tr>"
    yield "</table>"
    yield _image(facies_plots.plot_facies_map, zone, "half") + _image(facies_plots.plot_rule, zone, "half")
    yield _image(facies_plots.plot_facies_section, zone) + _image(facies_plots.plot_proportions, zone)
    if zone.prior:
        yield '<p class="note">The prior, and then the posterior:</p>'
        yield _image(facies_plots.plot_probabilities, zone.prior)
    if zone.count > 1:
        yield _image(facies_plots.plot_probabilities, zone)
    if zone.data_values.size:
        yield _image(facies_plots.plot_wells, zone)


def _section(zone: ZoneAssessment, has_maps: bool) -> Iterator[str]:
    if zone.regions[0].extent.realized_by and has_maps:
        yield '<p class="note">Maps and section show all facies. The ellipse and the rest are of this one.</p>'
    if len(zone.regions) > 1:
        yield f'<p class="note">The ellipse and the model are those of {escape(zone.sample.main.extent.label)}.</p>'
    for region in zone.regions:
        if spans := delivered(region):
            words = f"Delivered in {region.extent.label} (5 to 95 % of the volume): {spans.in_words(zone.length_unit)}."
            yield f'<p class="note">{escape(words)}</p>'
    if zone.sample.owner.shape != zone.zone.shape:
        size = " × ".join(map(str, zone.sample.owner.shape))
        yield f'<p class="note">Statistics are from a block of {size} cells.</p>'
    if not (has_maps or zone.counts.any()):
        yield '<p class="note">No realization has a value in this facies.</p>'
        return
    yield (_image(plots.plot_map, zone, "half") if has_maps else "") + _image(
        plots.plot_histogram, zone, "half"
    )
    if has_maps:
        yield _image(plots.plot_section, zone)
    yield _image(plots.plot_variograms, zone)
    if has_maps and zone.prior:
        yield _image(plot_update, zone)
    elif has_maps and zone.layer.count > 1:
        yield _image(plots.plot_ensemble, zone)
    if zone.correlations:
        yield _image(plots.plot_correlations, zone)
    if zone.data_values.size:
        yield _image(plots.plot_misfit, zone)


def _image(plot: Callable[[_Zone], Any], zone: _Zone, width: str = "") -> str:
    with library_warnings_ignored("matplotlib|grf_plugin.reporting"):  # such as of glyphs that the font lacks
        plot(zone).savefig(buffer := io.BytesIO(), format="png", dpi=100, metadata={"Software": None})
    data = base64.b64encode(buffer.getvalue()).decode()
    return f'<img class="{width}" alt="{escape(plot.__doc__ or "")}" src="data:image/png;base64,{data}">'
