"""Holds every use of numba's internals and of llvmlite, with which vector instructions are written by hand.

numba's cache looks only at the file of a compiled function. After a change here, delete the cached kernels.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, codegen

HAS_AVX512 = "+avx512f" in codegen.get_host_cpu_features()


class VectorCode:
    """Writes LLVM instructions on vectors of `width` floats. A product may be fused with the sum that takes it."""

    def __init__(self, builder: Any, element: Any, width: int) -> None:
        self._builder = builder
        self._vector = ir.VectorType(element, width)
        self.zeros = ir.Constant(self._vector, None)

    def at(self, pointer: Any, offset: Any) -> Any:
        """The address `offset` elements after `pointer`."""
        return cgutils.gep(self._builder, pointer, offset)

    def entry(self, matrix: Any, row: Any, column: Any) -> Any:
        """The address of matrix[row, column], in C order."""
        width = self._builder.extract_value(matrix.shape, 1)
        return self.at(matrix.data, self._builder.add(self._builder.mul(row, width), column))

    def indices(self, first: Any, count: int) -> list[Any]:
        """`count` successive integers from `first`."""
        return [self._builder.add(first, first.type(n)) for n in range(count)]

    def number(self, pointer: Any) -> Any:
        """The one number at an address."""
        return self._builder.load(pointer)

    def load(self, pointer: Any) -> Any:
        """The vector that starts at an address, which need not be aligned to its size."""
        return self._builder.load(self._builder.bitcast(pointer, self._vector.as_pointer()), align=4)

    def store(self, pointer: Any, values: Any) -> None:
        """Write a vector from an address on."""
        self._builder.store(values, self._builder.bitcast(pointer, self._vector.as_pointer()), align=4)

    def variable(self, values: Any) -> Any:
        """The address of a new variable that starts as `values`. The compiler keeps it in registers."""
        return cgutils.alloca_once_value(self._builder, values)

    def times(self, values: Any, pointer: Any) -> Any:
        """A vector times the number at an address."""
        lane = ir.IntType(32)
        single = self._builder.insert_element(self.zeros, self.number(pointer), lane(0))
        first_lane = ir.Constant(ir.VectorType(lane, self._vector.count), None)
        repeated = self._builder.shuffle_vector(single, single, first_lane)
        return self._builder.fmul(values, repeated, flags=["contract"])

    def plus(self, first: Any, second: Any) -> Any:
        """The sum of two vectors."""
        return self._builder.fadd(first, second, flags=["contract"])

    def minus(self, first: Any, second: Any) -> Any:
        """The difference of two vectors."""
        return self._builder.fsub(first, second, flags=["contract"])

    @contextlib.contextmanager
    def loop(self, first: Any, stop: Any) -> Iterator[Any]:
        """Repeat the instructions of the `with` block for each index from `first` up to `stop`."""
        with cgutils.for_range(self._builder, stop, start=first) as loop:
            yield loop.index


def code_generator(write: Callable[..., None], width: int) -> Callable[..., Any]:
    """What a numba intrinsic returns beside its signature. It calls `write(VectorCode, *arguments)`.

    The first argument is an array, which gives the vectors their precision. An array has its address in `data`.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        unpacked = [
            context.make_array(kind)(context, builder, own) if isinstance(kind, numba.types.Array) else own
            for kind, own in zip(signature.args, arguments, strict=True)
        ]
        write(VectorCode(builder, context.get_value_type(signature.args[0].dtype), width), *unpacked)
        return context.get_dummy_value()

    return generate
