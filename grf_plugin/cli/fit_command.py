"""The command fit."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from grf_plugin.errors import GrfError, unknown
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.load import load_job
from grf_plugin.qc.variograms import EmpiricalVariogram


def fit(options: Namespace) -> None:
    from grf_plugin.qc import fitting

    files, how = options.files, {"type": options.type, "logarithm": options.logarithm}
    if Path(files[0]).suffix.lower() in (".yml", ".yaml", ".json"):
        print(fitting.fit(_job_data(files[0], options), options.type))
    elif options.grid:
        properties = ({"property": file, "name": options.name} for file in files)
        print(
            fitting.fit_variogram(
                properties, options.grid, zone=options.zone, zonation=options.zonation, **how
            )
        )
    elif options.log:
        print(fitting.fit_point_variogram({"wells": files, "log": options.log}, **how))
    elif options.value and len(files) == 1:
        print(fitting.fit_point_variogram({"points": files[0], "columns": {"value": options.value}}, **how))
    else:
        raise GrfError("give properties with --grid, wells with --log, one table with --value, or a job file")


def _job_data(path: str, options: Namespace) -> EmpiricalVariogram:
    """A field's blocked data as normal scores, with distances along the layers, as they are simulated."""
    from grf_plugin.grids.properties import find_code
    from grf_plugin.qc.points import cloud

    layout = Ensemble(load_job(path, grid=options.grid)).layout
    names = [field.name for field in layout.fields if field.data]
    if (name := options.name or next(iter(names), "")) not in names:
        raise GrfError(f"{path}: {unknown('field with data', name, names)}")
    regions = layout.regions[name]
    if options.zone:
        code = find_code("zone", options.zone, {r.extent.zone.code: r.extent.zone.name for r in regions})
        regions = [region for region in regions if region.extent.zone.code == code]
    if not (
        groups := [
            (r.data.cells @ r.lattice.step_vectors, r.scored.scores) for r in regions if r.data and r.scored
        ]
    ):
        raise GrfError(f"{path}: {name} has no data in zone {options.zone}. Choose another")
    print(f"# {name}, from the normal scores of its blocked data")
    return cloud(groups)
