"""Facies that honour three wells, matched to the sand shares of nine sectors with iterative_ensemble_smoother."""

import matplotlib.pyplot as plt
import numpy as np
from iterative_ensemble_smoother import ESMDA

import grf_plugin as grf

box = grf.Box(shape=(45, 45), spacing=(50, 50))
field = {
    "name": "FACIES",
    "proportions": {"SHALE": 0.6, "SAND": 0.4},
    "variograms": [{"type": "matern32", "main_range": 1200, "perp_range": 700, "azimuth": 45}],
    "data": [{"points": {"I": [8, 23, 38], "J": [8, 23, 8], "FACIES": ["SAND", "SAND", "SHALE"]}}],
}
simulation = grf.Simulation(box, field, latent={"conditioned": True})
observed, error = np.array([0.8, 0.3, 0.1, 0.3, 0.8, 0.3, 0.1, 0.3, 0.8]), 0.05


def sand(latent):
    """A realization from its latent field. The seed does not count, as that is conditioned."""
    return simulation.draw(seed=0, latent={"FACIES_1": latent.reshape(45, 45, 1)}).values.data[:, :, 0]


def shares(cells):
    """This stands for your own forward model."""
    return cells.reshape(3, 15, 3, 15).mean(axis=(1, 3)).ravel()


latents = np.column_stack([simulation.latent(seed=1, realization=n)["FACIES_1"].ravel() for n in range(100)])
prior = posterior = [sand(own) for own in latents.T]
smoother = ESMDA(np.full(9, error**2), observed, alpha=4, seed=1)
for _ in range(smoother.num_assimilations()):
    smoother.prepare_assimilation(Y=np.column_stack([shares(own) for own in posterior]))
    latents = smoother.assimilate_batch(X=latents.astype(float))
    posterior = [sand(own) for own in latents.T]

figure, row = plt.subplots(1, 3, figsize=(10, 3.1), layout="constrained")
pictures = {
    "P(sand), prior": np.mean(prior, 0),
    "P(sand), posterior": np.mean(posterior, 0),
    "one of the posterior": posterior[0],
}
for axes, (title, picture) in zip(row, pictures.items(), strict=True):
    image = axes.imshow(picture.T, origin="lower", vmin=0, vmax=1)
    axes.plot([7, 22, 37], [7, 22, 7], "o", color="red", markersize=4)
    axes.set(title=title, xticks=[], yticks=[])
figure.colorbar(image)
figure.savefig("ensemble_smoother.png", dpi=70)
