"""Draw the manual's pictures: make figures, or python docs/figures.py NAME... for some of them."""

import contextlib
import functools
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import grf_plugin as grf
from grf_plugin.qc.plots import plot_ensemble, plot_variograms
from grf_plugin.qc.posterior_plots import plot_update

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs/images"


def conventions():
    box = grf.Box(shape=(120, 120), spacing=(1, 1), rotation=20, handedness="right")
    x, y, _ = box.centres(slice(1))
    figure, row = plt.subplots(1, 3, figsize=(10, 3.9), layout="constrained")
    starts = {"geographic": "north, clockwise", "left_handed": "J towards I", "right_handed": "I towards J"}
    for axes, (convention, start) in zip(row, starts.items(), strict=True):
        settings = {"type": "matern32", "main_range": 60, "perp_range": 8, "azimuth": 30}
        field = {"name": "A", "variogram": settings | {"azimuth_convention": convention}}
        axes.contourf(x[..., 0], y[..., 0], grf.simulate(box, field, seed=1).values[..., 0], 12)
        arrows = {"I": 135 * box.steps()[0, :2], "J": 135 * box.steps()[1, :2], "N": np.array([0, 45])}
        for name, tip in arrows.items():
            axes.annotate(name, (0, 0), tip, ha="center", va="center", arrowprops={"arrowstyle": "<-"})
        axes.set(title=f"{convention}\n30° from {start}", aspect=1, xlim=(-10, 160), ylim=(-135, 55))
        axes.axis("off")
    figure.savefig(IMAGES / "conventions.png", dpi=80)


def midpoint():
    """The comparison in Figures 5 and 8 to 12 of Omre, Sølna and Tjelmeland."""
    sys.path.insert(0, str(ROOT / "examples/midpoint_plugin"))
    from grf_midpoint import MidpointOptions, MidpointSampler

    lattice, (figure, row) = (
        grf.Lattice(shape=(129, 129)),
        plt.subplots(1, 3, figsize=(10, 3.2), layout="constrained"),
    )
    for axes, hurst in zip(row, (0.2, 0.5, 0.8), strict=True):
        variogram = grf.Variogram(type="power", main_range=100, hurst=hurst)
        samplers = {
            "sequential": grf.prepare(lattice, variogram, "sequential"),
            "midpoint": MidpointSampler(lattice, variogram, MidpointOptions()),
        }
        for name, sampler in samplers.items():
            found = grf.estimate_variogram((sampler.draw(1, n) for n in range(1000)), max_distance=100)
            axes.plot(found.distance, found.semivariance / (found.distance / 100) ** (2 * hurst), label=name)
        axes.axhline(1, color="black", linewidth=0.8, label="model")
        axes.set(title=f"hurst {hurst}", xlabel="Lag [cells]", ylim=(0, 2.5))
    row[0].set_ylabel("Variogram delivered / asked for")
    row[0].legend(frameon=False)
    figure.savefig(IMAGES / "midpoint.png", dpi=80)


def demo():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        runpy.run_path(str(ROOT / "examples/demo.py"), run_name="__main__")
        (IMAGES / "demo.png").write_bytes(Path("out/demo/chain.png").read_bytes())


def history_match():
    """Needs ERT and OPM Flow, and takes some minutes."""
    with tempfile.TemporaryDirectory() as folder:
        match = Path(folder, "match")
        subprocess.run(
            [sys.executable, ROOT / "examples/history_match/run.py", "--folder", match], check=True
        )
        history_match_pictures(match)


def history_match_pictures(folder):
    with contextlib.chdir(folder):
        (IMAGES / "history-match.png").write_bytes(Path("match.png").read_bytes())
        found = grf.assess("job.yml", runpath="runs/real-<IENS>/iter-2", prior="runs/real-<IENS>/iter-0")
        permeability = found.zones[-1]
        plot_update(permeability).savefig(IMAGES / "history-match-update.png", dpi=75)


def meander():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        runpy.run_path(str(ROOT / "examples/meander.py"), run_name="__main__")
        (IMAGES / "meander.png").write_bytes(Path("out/meander/PORO.png").read_bytes())


def gallery(script):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        runpy.run_path(str(script), run_name="__main__")
        (IMAGES / f"{script.stem}.png").write_bytes(Path(f"{script.stem}.png").read_bytes())


def tutorial():
    """Run the job that the page shows."""
    page = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        runpy.run_path(str(ROOT / "examples/tutorial_inputs.py"), run_name="__main__")
        Path("job.yml").write_text(page.split("```yaml")[1].split("```")[0], encoding="utf-8")
        grf.run("job.yml")
        zone = grf.assess("job.yml").zones[0]
        plot_ensemble(zone).savefig(IMAGES / "tutorial.png", dpi=70)
        plot_variograms(zone).savefig(IMAGES / "tutorial-variograms.png", dpi=70)


FIGURES = {draw.__name__: draw for draw in (conventions, midpoint, demo, history_match, meander, tutorial)}
FIGURES |= {path.stem: functools.partial(gallery, path) for path in ROOT.glob("examples/gallery/*.py")}

if __name__ == "__main__":
    names = sys.argv[1:] or list(FIGURES)
    if unknown := set(names) - set(FIGURES):
        sys.exit(f"no picture is named {', '.join(sorted(unknown))}. Choose from: {', '.join(FIGURES)}")
    for name in names:
        FIGURES[name]()
