"""gaussianfft's own numbers for a seed, beside the real package, and the drop-in under its names."""

import itertools
import os
import re
from pathlib import Path

import gaussianfft as real
import numpy as np
import pytest

import grf_plugin as grf
from grf_plugin import gaussianfft as ours
from tests import truth

TYPES = [member.value for member in real.VariogramType]
GRIDS = [(9, 1.0), (9, 1.0, 6, 2.0), (9, 1.0, 6, 2.0, 5, 0.5)]


@pytest.fixture(autouse=True)
def no_choice(monkeypatch):
    monkeypatch.delenv("GRF_GAUSSIANFFT", raising=False)
    yield
    ours.use_original_streams(None)


def assert_same_fields(seed, calls):
    ours.use_original_streams(True)
    for package in (ours, real):
        package.seed(seed)
    for variogram, grid, options in calls:
        found, wanted = (p.advanced.simulate(p.variogram(*variogram), *grid, **options) for p in (ours, real))
        assert np.isfinite(wanted).all()
        np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-6, err_msg=f"{variogram} {grid} {options}")


def random_call(rng):
    def sometimes(value, otherwise):
        return value if rng.random() < 0.6 else otherwise

    ranges = (rng.uniform(1, 9), sometimes(rng.uniform(1, 9), -1), sometimes(rng.uniform(1, 9), -1))
    angles = (sometimes(rng.uniform(-360, 360), 0), sometimes(rng.uniform(-90, 90), 0))
    variogram = (str(rng.choice(TYPES)), *ranges, *angles, rng.uniform(0.5, 2))
    grid = [x for _ in range(rng.integers(1, 4)) for x in (int(rng.integers(2, 25)), rng.uniform(1, 3))]
    options = {}
    if rng.random() < 0.5:
        options |= {f"pad{axis}": sometimes(int(rng.integers(0, 20)), -1) for axis in "xyz"}
    if rng.random() < 0.5:
        options |= {f"s{axis}": sometimes(rng.uniform(0.01, 1), 1.0) for axis in "xyz"}
    return variogram, grid, options


@pytest.mark.parametrize("case", range(30))
def test_successive_random_calls_agree(case):
    rng = np.random.default_rng(case)
    assert_same_fields(int(rng.integers(2**31)), [random_call(rng) for _ in range(6)])


@pytest.mark.parametrize("seed", [0, 2**32 - 1, 2**32 + 5])
def test_extreme_seeds_and_a_reused_set_up_agree(seed):
    assert_same_fields(seed, [(("exponential", 4), grid, {}) for grid in [*GRIDS, *GRIDS, (1, 1.0)]])


@pytest.mark.parametrize("kind", ["spherical", "constant"])
@pytest.mark.parametrize("ranges", [(0,), (0, 5, 5), (5, 0, 5), (5, 5, 0)])
def test_zero_ranges_agree_and_leave_the_stream_at_the_same_place(kind, ranges):
    variograms = [(kind, *ranges), (kind, *ranges, *[-1] * (3 - len(ranges)), 30, 10), ("exponential", 3)]
    options = [{}, {"sx": 0.5}, {"sy": 0.2, "sz": 0.7}]
    assert_same_fields(3, itertools.product(variograms, GRIDS, options))
    assert ours.variogram(kind, *ranges).corr(0) == real.variogram(kind, *ranges).corr(0)


def test_an_unpadded_first_axis_of_one_cell_is_not_made_even():
    grids = [(1, 1.0, 5, 1.0), (1, 1.0, 5, 1.0, 3, 1.0)]
    assert_same_fields(1, [(("exponential", 4), grid, {"padx": 0}) for grid in grids])


def test_what_gaussianfft_turns_into_garbage_is_refused():
    ours.use_original_streams(True)
    with pytest.raises(grf.GrfError, match="negative range"):
        ours.simulate(ours.variogram("constant", -1), 9, 0.2)
    with pytest.raises(grf.GrfError, match="smoothing factors"):
        ours.advanced.simulate(ours.variogram("gaussian", 3), 9, 1.0, sx=-1)


def test_by_default_only_a_zero_main_range_gives_zeros():
    def field(*ranges):
        ours.seed(1)
        return ours.simulate(ours.variogram("spherical", *ranges), *GRIDS[2])

    assert field(0).tolist() == [0] * 270
    assert (field(4, 0, 0) == field(4)).all()


def test_the_variable_chooses_unless_the_function_has(monkeypatch):
    def field(package):
        package.seed(7)
        return package.simulate(package.variogram("exponential", 4), 9, 1.0)

    default = field(ours)
    assert default != pytest.approx(field(real), abs=0.1)
    monkeypatch.setenv("GRF_GAUSSIANFFT", "original")
    assert field(ours) == pytest.approx(field(real), abs=1e-6)
    ours.use_original_streams(False)
    assert (field(ours) == default).all()
    monkeypatch.setenv("GRF_GAUSSIANFFT", "orignal")
    with pytest.raises(grf.GrfError, match=r"GRF_GAUSSIANFFT.*Did you mean 'original'"):
        field(ours)
    with pytest.raises(grf.GrfError, match="True, False or None"):
        ours.use_original_streams("off")


def test_the_manuals_line_turns_an_unedited_tool_over(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/migration.md").read_text()
    (tmp_path / "sitecustomize.py").write_text(re.search(r"echo '(import .*)' >", manual)[1])
    tool = """
import sys, gaussianfft, nrlib, nrlib.advanced
from gaussianfft.advanced import simulate
assert nrlib is gaussianfft and nrlib.advanced.simulate is simulate
assert "_gaussianfft" not in sys.modules and "numba" not in sys.modules
nrlib.seed(7)
print(*simulate(nrlib.variogram("exponential", 4), 9, 1.0))
"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "GRF_GAUSSIANFFT": "original"}
    result = truth.python("-c", tool, env=environment)
    assert result.returncode == 0, result.stderr
    real.seed(7)
    wanted = real.simulate(real.variogram("exponential", 4), 9, 1.0)
    assert [float(word) for word in result.stdout.split()] == pytest.approx(wanted, abs=1e-6)


def test_a_late_install_warns_once_and_the_default_mode_needs_no_numba():
    code = """
import sys, gaussianfft
sys.modules["numba"] = None
from grf_plugin import gaussianfft as drop_in
drop_in.install()
drop_in.install()
import gaussianfft
assert gaussianfft is drop_in and drop_in.simulate(drop_in.variogram("spherical", 3), 5, 1).any()
"""
    result = truth.python("-c", code)
    assert result.returncode == 0, result.stderr
    assert result.stderr.count("gaussianfft is already imported") == 1
