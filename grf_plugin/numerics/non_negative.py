"""SciPy's non-negative least squares, without the 0.4 s that importing all of scipy.optimize takes."""

from __future__ import annotations

import contextlib
import functools
import importlib.machinery
import importlib.util
import sys
from pathlib import Path
from typing import Any

import numpy as np

from grf_plugin.numerics.arrays import Array

_CONVERGED = 1  # the compiled solver's status


def non_negative_solution(matrix: Array, wanted: Array, most_iterations: int) -> Array:
    """The x ≥ 0 that brings matrix @ x nearest to `wanted`."""
    if "scipy.optimize" not in sys.modules:
        # The compiled solver is private to SciPy, so any surprise leads to the public function.
        with contextlib.suppress(Exception):
            copies = (np.array(values, float, order="C") for values in (matrix, wanted))
            solution, _, status = _compiled_module().nnls(*copies, most_iterations)
            if status == _CONVERGED and solution.shape == matrix.shape[1:]:
                return np.asarray(solution)

    from scipy.optimize import nnls

    return np.asarray(nnls(matrix, wanted, maxiter=most_iterations)[0])


@functools.cache
def _compiled_module() -> Any:
    """The extension behind scipy.optimize.nnls, loaded without its package."""
    import scipy

    name = "scipy.optimize._slsqplib"
    spec = importlib.machinery.PathFinder.find_spec(name, [str(Path(scipy.__file__).with_name("optimize"))])
    if spec is None or spec.loader is None:
        raise ImportError(name)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    sys.modules.pop(name, None)  # so that SciPy's own import of it goes the usual way
    return module
