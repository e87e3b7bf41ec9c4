"""The benchmark cases, and ways to time and weigh them."""

import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RELEASES = {"0.1.0": "e3618c9", "0.2.0": "40623e1"}
PEER_RELEASE = os.environ.get("RELEASE", "0.1.0")  # for the topics field and first_fields
GRF = [sys.executable, "-m", "grf_plugin"]


@dataclass(frozen=True)
class Case:
    kind: str
    ranges: tuple
    azimuth: float
    shape: tuple
    spacing: tuple

    @property
    def lattice(self):
        return {"shape": list(self.shape), "spacing": list(self.spacing)}

    @property
    def variogram(self):
        ranges = dict(zip(("main_range", "perp_range", "vertical_range"), self.ranges, strict=False))
        return {"type": self.kind, **ranges, "azimuth": self.azimuth, "azimuth_convention": "right_handed"}

    def prepare(self, simulator="fft"):
        import grf_plugin as grf

        return grf.prepare(self.lattice, self.variogram, simulator)

    def peer(self, package=None):
        if package is None:
            import gaussianfft as package
        grid = [number for axis in zip(self.shape, self.spacing, strict=True) for number in axis]
        return package.simulate(package.variogram(self.kind, *self.ranges, azimuth=self.azimuth), *grid)


CASES = {
    "map": Case("exponential", (2000, 1000), 30, (2000, 2000), (10, 10)),
    "zone": Case("spherical", (2000, 1000, 10), 30, (92, 146, 66), (50, 50, 1)),
    "geomodel": Case("general_exponential", (2000, 1000, 10), 30, (200, 400, 100), (50, 50, 1)),
    "smooth": Case("matern52", (3000, 1500, 20), 45, (200, 200, 50), (50, 50, 1)),
    "long": Case("gaussian", (5000, 2500, 20), 45, (100, 100, 40), (50, 50, 1)),
}

# The cases that means are taken over. "long" is so slow with gaussianfft that it would dominate them.
TYPICAL = ("map", "zone", "geomodel", "smooth")


def seconds(action, clock=time.perf_counter):
    start = clock()
    action()
    return clock() - start


def in_turn(*actions, rounds=7, clock=time.perf_counter):
    """The median seconds of each action, run in turn so that all meet the same machine."""
    times = [[seconds(action, clock) for action in actions] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def beside_peer(case, simulator="fft"):
    """Seconds for gaussianfft, for a first field and for a further field; and the sampler."""
    from grf_plugin.numerics.fourier import backend

    def first():
        if hasattr(backend(), "is_sound"):
            backend().is_sound.cache_clear()
        case.prepare(simulator).draw(1)

    sampler = case.prepare(simulator)
    return *in_turn(case.peer, first, lambda: sampler.draw(2)), sampler


def process(*command):
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True).stdout


def weigh(imports, work):
    """Run code in a new process. Returns its seconds, its peak MB, and its peak MB above the imports."""
    code = f"""
import re, sys, time
sys.path.insert(0, {str(ROOT)!r})
from benchmarks.common import CASES, Case
def status(key):
    return int(re.search(key + r":\\s+(\\d+)", open("/proc/self/status").read())[1]) * 1.024e-3
{imports}
base, start = status("VmRSS"), time.perf_counter()
{work}
print(time.perf_counter() - start, status("VmHWM"), status("VmHWM") - base)"""
    return [float(word) for word in process(sys.executable, "-c", code).splitlines()[-1].split()]


@contextlib.contextmanager
def scratch():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        yield


def table(*header):
    """Print a table's head, and return the function that prints a row."""

    def row(*cells):
        shown = [f"{float(f'{cell:.3g}'):g}" if isinstance(cell, float) else str(cell) for cell in cells]
        print("| " + " | ".join(shown) + " |", flush=True)

    print()
    row(*header)
    row(*["---"] * len(header))
    return row


@contextlib.contextmanager
def released(version):
    """Gives the environment in which a new process, started outside the clone, imports that release."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(
            ["git", "-C", ROOT, "archive", RELEASES[version]], check=True, capture_output=True
        )
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        # Its own entry points, which come before those of the installed version.
        project = tomllib.loads(Path(folder, "pyproject.toml").read_text())["project"]
        plugins = "".join(f"{name} = {own}\n" for name, own in project["entry-points"]["grf_plugin"].items())
        info = Path(folder, f"grf_plugin-{version}.dist-info")
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: grf-plugin\nVersion: {version}\n")
        (info / "entry_points.txt").write_text(f"[grf_plugin]\n{plugins}")
        yield os.environ | {"PYTHONPATH": folder}
