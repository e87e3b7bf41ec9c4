"""A Cholesky factor in LAPACK's rectangular full packed form, which halves the memory."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.threads import blocks, parallel


class Cholesky:
    """The factor L of a symmetric, positive definite matrix L·Lᵀ, such as a kriging system's."""

    def __init__(self, entries: Callable[[Array, Array], Array], diagonal: Array, threads: int) -> None:
        """Factor a symmetric matrix. `entries(rows, columns)` gives it off the diagonal, on an open mesh.

        Raises LinAlgError if it is not positive definite.
        """
        self.count = count = len(diagonal)
        # For an odd order the packed form is n x (n+1)/2, and for an even one (n+1) x n/2. Its column j
        # is column j of the lower triangle, below a row of the trailing triangle.
        width, even = (count + 1) // 2, 1 - count % 2
        packed = np.empty((width, count + even))

        def fill(block: slice) -> None:
            columns = np.arange(block.start, block.stop)[:, None]
            packed[block, block.start + even :] = entries(np.arange(block.start, count), columns)
            trailing = np.arange(block.stop - 1 + even)
            above = entries(width + trailing, width + columns - 1 + even)
            np.copyto(packed[block, : trailing.size], above, where=trailing < columns + even)

        parallel(fill, blocks(width, count), threads)
        leading, trailing = np.arange(width), np.arange(count - width)
        packed[leading, leading + even] = diagonal[:width]
        packed[trailing + 1 - even, trailing] = diagonal[width:]
        self.factor, failed = lapack.dpftrf(count, packed.reshape(-1), transr="N", uplo="L", overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("not positive definite")

    def solve(self, values: Array) -> Array:
        """The solution x of matrix @ x = values, for one right-hand side or a column for each."""
        x, _ = lapack.dpftrs(self.count, self.factor, values.reshape(self.count, -1), transr="N", uplo="L")
        return np.asarray(x).reshape(values.shape)

    def whiten(self, columns: Array) -> Array:
        """L⁻¹ @ columns, which makes values with this covariance matrix independent."""
        return np.asarray(lapack.dtfsm(1.0, self.factor, columns, transr="N", side="L", uplo="L"))
