"""What is written through numba's internals computes what NumPy does."""

import re
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.extending import intrinsic

import grf_plugin
from grf_plugin.simulators.sequential.numba_adapter import code_generator


@intrinsic
def combine_rows(_, matrix, factors, first, stop):
    """matrix[0, 1:5] = Σ factors[k]·matrix[k, 1:5] over first <= k < stop, less matrix[first + 1, 1:5]."""

    def write(code, matrix, factors, first, stop):
        top, column = code.indices(first.type(0), 2)
        total = code.variable(code.zeros)
        with code.loop(first, stop) as k:
            product = code.times(code.load(code.entry(matrix, k, column)), code.at(factors.data, k))
            code.store(total, code.plus(code.load(total), product))
        second = code.load(code.entry(matrix, code.indices(first, 2)[1], column))
        code.store(code.entry(matrix, top, column), code.minus(code.load(total), second))

    return numba.void(matrix, factors, numba.int64, numba.int64), code_generator(write, 4)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_vector_code_computes_what_numpy_does(dtype):
    matrix, factors = np.arange(35, dtype=dtype).reshape(5, 7), np.array([9, 2, -3, 5, 9], dtype)
    wanted = matrix.copy()
    wanted[0, 1:5] = factors[1:4] @ matrix[1:4, 1:5] - matrix[2, 1:5]
    numba.njit(lambda matrix, factors: combine_rows(matrix, factors, 1, 4))(matrix, factors)
    np.testing.assert_array_equal(matrix, wanted)


def test_only_the_adapter_imports_numbas_internals():
    internals = re.compile(r"(from|import) (numba\.core|llvmlite)")
    sources = Path(grf_plugin.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if internals.search(path.read_text("utf-8"))] == [
        "numba_adapter.py"
    ]
