"""Paste this into a Python job in RMS, which provides `project`."""

import grf_plugin as grf

JOB = {
    "seed": 2026,
    "zonation": "Zone",  # a name that is not a file's is looked up in the project
    "fields": [
        {
            "name": "PORO",
            "mean": "PORO_TREND",
            "std": 0.04,
            "variogram": {
                "type": "spherical",
                "main_range": 2000,
                "perp_range": 1000,
                "vertical_range": 8,
                "azimuth": 30,
            },
            "facies": {"property": "FACIES", "codes": {"SHALE": {"mean": 0.05, "std": 0.02}}},
            "data": [{"wells": "BW", "log": "PHIT"}],
        }
    ],
}

grf.run_in_rms(project, "Geogrid", JOB)  # noqa: F821
