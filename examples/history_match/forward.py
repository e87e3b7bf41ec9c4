#!/usr/bin/env python
"""Stands in for a flow simulator. It runs in each run path, so it imports little.

For each zone it gives the mean porosity of each sector, as from seismic, and log10 of the permeability
between each pair of wells, as from an interference test.
"""

import sys
from pathlib import Path

import numpy as np
import roffio


def read(path):
    """A ROFF property as [i, j, k]. The file counts its layers upward."""
    content = roffio.read(path)
    shape = [content["dimensions"][count] for count in ("nX", "nY", "nZ")]
    return np.reshape(content["parameter"]["data"], shape)[:, :, ::-1].astype(float)


def responses(folder, survey):
    porosity, permeability = read(folder / "PORO.roff"), read(folder / "PERMX.roff")
    seismic, interference = [], []
    for cells in survey["zones"]:
        seismic += [porosity[own].mean() for sector in survey["sectors"] if (own := cells & sector).any()]
        # Layers conduct side by side, and the columns between two wells one after another.
        layers = cells.sum(axis=2)
        columns = np.where(cells, permeability, 0).sum(axis=2) / np.maximum(layers, 1)
        interference += [-np.log10(np.mean(1 / columns[line & (layers > 0)])) for line in survey["lines"]]
    return {"SEISMIC": np.array(seismic), "INTERFERENCE": np.array(interference)}


if __name__ == "__main__":
    for name, values in responses(Path(), np.load(sys.argv[1])).items():
        np.savetxt(f"{name}.txt", values)
