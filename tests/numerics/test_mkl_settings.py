"""No setting of MKL's ends the process or changes the field."""

import json
import os

import numpy as np
import pytest

import grf_plugin as grf
from tests import truth

pytest.importorskip("mkl_fft")

CASE = {"shape": [30, 20]}, {"type": "spherical", "main_range": 6}
PROGRAM = f"""
import json, grf_plugin as grf
from grf_plugin.numerics.fourier import backend
field = grf.prepare(*{CASE}).draw(1)
print(json.dumps([backend().description, field.tolist()]))"""
NONSENSE = (
    "CBWR",
    "ENABLE_INSTRUCTIONS",
    "NUM_THREADS",
    "DOMAIN_NUM_THREADS",
    "DYNAMIC",
    "FAST_MEMORY_LIMIT",
)


@pytest.mark.parametrize(
    ("settings", "library"),
    [
        ({"MKL_THREADING_LAYER": "TBB"}, "scipy.fft (MKL is not usable: MKL_THREADING_LAYER=TBB"),
        ({"MKL_THREADING_LAYER": "gnu"}, "scipy.fft (MKL is not usable: MKL_THREADING_LAYER=gnu"),
        ({"MKL_INTERFACE_LAYER": "GNU,ILP64"}, "scipy.fft (MKL is not usable: MKL_INTERFACE_LAYER"),
        ({"MKL_THREADING_LAYER": "sequential", "MKL_INTERFACE_LAYER": "LP64"}, "MKL"),
        ({f"MKL_{name}": "nonsense" for name in NONSENSE}, "MKL"),
    ],
)
def test_the_field_is_the_same_under_any_setting(settings, library):
    others = {name: value for name, value in os.environ.items() if not name.startswith(("MKL_", "GRF_FFT"))}
    result = truth.python("-c", PROGRAM, env=others | settings)
    assert result.returncode == 0, result.stdout + result.stderr
    description, field = json.loads(result.stdout.splitlines()[-1])
    assert description.startswith(library)
    np.testing.assert_allclose(field, grf.prepare(*CASE).draw(1), atol=2e-5)
