"""Draws a truth from the model in job.yml with NumPy alone, so that it shares no code with the ensemble."""

from pathlib import Path
from statistics import NormalDist

import numpy as np
import yaml

JOB = yaml.safe_load(Path(__file__).with_name("job.yml").read_text())
SHAPE = tuple(JOB["grid"]["shape"])
# x, y and depth of each cell, as [i, j, k, axis]
CENTRES = (np.stack(np.indices(SHAPE), axis=-1) + 0.5) * JOB["grid"]["spacing"] + JOB["grid"]["origin"]
MATERN_SCALE = 4.744  # brings the correlation to 0.05 at the range


def gaussian_field(variogram, random):
    """A unit Gaussian field with a matern32 variogram, from the Cholesky factor of its covariance matrix."""
    if variogram["type"] != "matern32":
        raise ValueError(f"truth.py draws only matern32, and job.yml asks for {variogram['type']}")
    east, north, depth = CENTRES.reshape(-1, 3).T
    azimuth = np.radians(variogram["azimuth"])
    in_ranges = (
        (east * np.sin(azimuth) + north * np.cos(azimuth)) / variogram["main_range"],
        (east * np.cos(azimuth) - north * np.sin(azimuth)) / variogram["perp_range"],
        depth / variogram["vertical_range"],
    )
    distance = MATERN_SCALE * np.sqrt(sum(np.subtract.outer(axis, axis) ** 2 for axis in in_ranges))
    factor = np.linalg.cholesky((1 + distance) * np.exp(-distance))
    return (factor @ random.standard_normal(len(factor))).reshape(SHAPE)


def draw(random):
    """FACIES (0 is silt, 1 is sand), PORO and PERMX, each as [i, j, k]."""
    facies, porosity, permeability = JOB["fields"]
    threshold = NormalDist().inv_cdf(facies["proportions"]["SILT"])
    codes = (gaussian_field(facies["variograms"][0], random) > threshold).astype(int)
    truth = {"FACIES": codes, "PORO": np.empty(SHAPE), "PERMX": np.empty(SHAPE)}
    coefficient = permeability["correlate"]["coefficient"]
    for code, name in enumerate(facies["proportions"]):
        cells = codes == code
        scores = gaussian_field(porosity["variogram"], random)[cells]
        moments = porosity["facies"]["codes"][name]
        truth["PORO"][cells] = np.clip(moments["mean"] + moments["std"] * scores, *porosity["limits"])

        independent = gaussian_field(permeability["variogram"], random)[cells]
        scores = coefficient * scores + np.sqrt(1 - coefficient**2) * independent
        moments = permeability["facies"]["codes"][name]
        log_variance = np.log1p((moments["std"] / moments["mean"]) ** 2)
        truth["PERMX"][cells] = moments["mean"] * np.exp(np.sqrt(log_variance) * scores - log_variance / 2)
    return truth
