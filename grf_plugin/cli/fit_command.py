"""The command fit."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from grf_plugin.errors import GrfError, unknown
from grf_plugin.findings import warn
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.load import load_job

_FLAGS = {
    "a job file": ("grid", "name", "zone"),
    "properties": ("grid", "name", "zone", "zonation", "distances", "logarithm"),
    "wells": ("log", "logarithm"),
    "a table": ("value", "sheet", "logarithm"),
}


def fit(options: Namespace) -> None:
    """Fit a variogram to properties, wells, a table or a job, and print it."""
    from grf_plugin.variography import fitting

    files, how = options.files, {"type": options.type, "logarithm": options.logarithm}
    if Path(files[0]).suffix.lower() in (".yml", ".yaml", ".json"):
        _warn_of_unused(options, "a job file")
        _fit_job(files[0], options)
    elif options.grid:
        _warn_of_unused(options, "properties")
        properties = ({"property": file, "name": options.name} for file in files)
        where = {"zone": options.zone, "zonation": options.zonation, "distances": options.distances or "box"}
        print(fitting.fit_variogram(properties, options.grid, **where, **how))
    elif options.log:
        _warn_of_unused(options, "wells")
        print(fitting.fit_point_variogram({"wells": files, "log": options.log}, **how))
    elif options.value and len(files) == 1:
        _warn_of_unused(options, "a table")
        table = {"points": files[0], "sheet": options.sheet, "columns": {"value": options.value}}
        print(fitting.fit_point_variogram(table, **how))
    else:
        raise GrfError("give properties with --grid, wells with --log, one table with --value, or a job file")


def _warn_of_unused(options: Namespace, source: str) -> None:
    for flag in sorted({flag for flags in _FLAGS.values() for flag in flags} - set(_FLAGS[source])):
        if getattr(options, flag):
            warn(f"--{flag} has no effect on {source}. Leave it out")


def _fit_job(path: str, options: Namespace) -> None:
    from grf_plugin.grids.zones import find_code
    from grf_plugin.variography.fitting import fit_blocked_data

    ensemble = Ensemble(load_job(path, grid=options.grid))
    layout = ensemble.layout
    names = [name for name in layout.names if name in layout.regions and layout.fields[name].config.data]
    facies = [name for name in layout.names if name not in layout.regions]
    if options.name in facies or (facies and not names):
        raise GrfError(
            f"{path}: {options.name or facies[0]} is discrete, and the variograms of its Gaussian "
            "fields cannot be fitted. Choose a continuous field with data"
        )
    if (name := options.name or next(iter(names), "")) not in names:
        raise GrfError(f"{path}: {unknown('field with data', name, names)}")
    regions = layout.regions[name]
    if options.zone:
        code = find_code("zone", options.zone, {r.extent.zone.code: r.extent.zone.name for r in regions})
        regions = [region for region in regions if region.extent.zone.code == code]
    if not any(region.scored for region in regions):
        raise GrfError(f"{path}: {name} has no data in zone {options.zone}. Choose another")
    if any(region.extent.local_azimuth is not None for region in regions):
        warn(f"{name} has a local_azimuth, but one direction is fitted. Expect too little anisotropy")
    found = fit_blocked_data(regions, options.type)
    print(f"# {name}, from the normal scores of its blocked data")
    if ensemble.loaded.filled:
        print(f"# with the values of {ensemble.loaded.realization_in_words}")
    if ensemble.job.length_unit or layout.geometry.unit != "m":
        found = replace(found, length_unit=layout.geometry.unit)
    print(found)
