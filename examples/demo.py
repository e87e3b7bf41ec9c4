"""Run examples/box.yml and draw its top layer."""

from pathlib import Path

import matplotlib.pyplot as plt
import xtgeo

import grf_plugin as grf

(path,) = grf.run(Path(__file__).with_name("box.yml"))
plt.imshow(xtgeo.gridproperty_from_file(path).values[:, :, 0].T, origin="lower")
plt.savefig(path.with_suffix(".png"))
print(f"wrote {path} and {path.with_suffix('.png')}")
