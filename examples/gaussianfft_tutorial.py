"""The tutorial case of the FFT report. Only the import differs from a gaussianfft script."""

import matplotlib.pyplot as plt
import numpy as np

from grf_plugin import gaussianfft

shape, step = (100, 125), 20.0
variogram = gaussianfft.variogram("general_exponential", 2000.0, 1000.0, azimuth=30.0)
gaussianfft.seed(42)
field = gaussianfft.simulate(variogram, shape[0], step, shape[1], step).reshape(shape, order="F")

# The azimuth turns from the first axis towards the second, so the first is drawn as north.
north, east = (step * np.arange(count) for count in shape)
figure, axes = plt.subplots()
figure.colorbar(axes.contourf(east, north, field, 30))
axes.set(xlabel="East", ylabel="North", aspect=1)
figure.savefig("tutorial.png")
print("wrote tutorial.png")
