"""One HTML file on a finished run. It needs no network and no other file."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from grf_plugin._version import __version__
from grf_plugin.checks.ranges import delivered
from grf_plugin.errors import GrfError
from grf_plugin.findings import library_warnings_ignored
from grf_plugin.io.atomic import replacing
from grf_plugin.io.text import target_path
from grf_plugin.job.arguments import FILE, JOB, Changes, FileName
from grf_plugin.job.load import JobLike
from grf_plugin.numerics.arrays import Array
from grf_plugin.reporting import facies_plots, plots
from grf_plugin.reporting.assessment import Assessment, assess_run
from grf_plugin.reporting.facies_assessment import FaciesAssessment
from grf_plugin.reporting.finished_run import FinishedRun, open_runs
from grf_plugin.reporting.flags import all_flags, all_remarks, spread_left, zone_flags
from grf_plugin.reporting.posterior_plots import plot_update
from grf_plugin.signatures import checked

_START = '<!doctype html>\n<meta charset="utf-8">\n<meta name="generator" content="grf-plugin">\n'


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
    """Write the page, over nothing but an earlier report. Returns its path, and what it shows."""
    path = target_path(where) if where else run.folder / "report.html"
    if path.exists():
        with path.open("rb") if path.is_file() else io.BytesIO() as file:
            if file.read(len(_START)) != _START.encode():
                raise GrfError(
                    f"{path} exists, and is not a grf report. Move it, or name another file with --html"
                )
    assessment = assess_run(run, prior)
    with replacing(path) as file:
        file.write(_START.encode())
        file.writelines(part.encode(errors="replace") for part in _page(assessment))
    return path, assessment


def all_clear(assessment: Assessment) -> str:
    """What to say if there is no flag."""
    if all(zone.follows_model for zone in assessment.every_zone):
        return "Nothing is beyond sampling error."
    if not all(zone.shares_data for zone in assessment.every_zone):
        return "No value is undefined, and the data and limits that all realizations share are kept."
    return "The data are honoured, the limits are kept, and no value is undefined."


def _page(assessment: Assessment) -> Iterator[str]:
    """In parts, so that only one picture is in memory at a time."""
    import jinja2

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"percent": lambda share, digits=1: "" if np.isnan(share) else f"{share:.{digits}%}"}
    templates.globals |= {
        own.__name__.lstrip("_"): own for own in (delivered, spread_left, zone_flags, _facies_shares, _png)
    }
    templates.globals |= {"plots": plots, "facies_plots": facies_plots, "plot_update": plot_update}
    return templates.get_template("report.html").generate(
        assessment=assessment,
        title=f"Quality report: {Path(assessment.label).name}",
        flags=all_flags(assessment),
        remarks=all_remarks(assessment),
        all_clear=all_clear(assessment),
        shows_spread=any(zone.is_updated or zone.prior for zone in assessment.every_zone),
        version=__version__,
    )


def _facies_shares(zone: FaciesAssessment) -> dict[str, Array]:
    """The columns of a zone's table of facies."""
    whole = zone.whole
    columns = {"Target": whole.expected.target}
    if zone.data_values.size:
        columns["In the wells"] = np.mean(zone.data_values == zone.codes[:, None], axis=1)
        columns["Expected with the wells"] = whole.expected.value
    if zone.prior:
        columns["Prior"] = np.mean(zone.prior.whole.found, axis=0)
    found = np.array(whole.found)
    return columns | {
        "Simulated": found.mean(axis=0),
        "Lowest": found.min(axis=0),
        "Highest": found.max(axis=0),
    }


def _png(plot: Callable[[Any], Any], zone: object) -> str:
    """A picture in base 64."""
    with library_warnings_ignored("matplotlib|grf_plugin.reporting"):  # such as of glyphs that the font lacks
        plot(zone).savefig(buffer := io.BytesIO(), format="png", dpi=100, metadata={"Software": None})
    return base64.b64encode(buffer.getvalue()).decode()
