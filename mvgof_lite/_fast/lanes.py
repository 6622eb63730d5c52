"""Eight float64 numbers as one value in a kernel, for loops that the compiler vectorises badly.

Lanes take +, −, * and /, with each other or with a number. LLVM maps them to whatever vector
registers the processor has. `load` and `store` check no bounds: pad arrays with `padded`.
At multiples of LANES in an `aligned` array, each stays within one cache line.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from .._types import Array
from .jit import intrinsic

LANES = 8
_VECTOR, _WHOLE = (ir.VectorType(each, LANES) for each in (ir.DoubleType(), ir.IntType(64)))
_FUSE = ("contract",)  # a product and a sum may be one instruction


@extending.register_jitable
def padded(size: int) -> int:
    return -(-size // LANES) * LANES


@extending.register_jitable
def aligned(size: int) -> Array:
    """`size` zeros that start on a cache line."""
    room = np.zeros(size + LANES)
    start = LANES - np.int64(room.ctypes.data) // 8 % LANES
    return room[start : start + size]


def aligned_copy(x: Array) -> Array:
    copy = aligned(x.size).reshape(x.shape)
    copy[...] = x
    return copy


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@extending.register_model(_Lanes)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _Lanes()


def _shuffled(builder: Any, vector: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), LANES)(places))


def _on_vectors(build: Callable[..., Any]) -> Callable[..., Any]:
    """Generate code with `build(builder, *vectors)`, where a number fills all the lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vectors = []
        for value, kind in zip(args, signature.args):
            if kind != _lanes:
                number = context.cast(builder, value, kind, types.float64)
                first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
                value = _shuffled(builder, first, [0] * LANES)
            vectors.append(value)
        return build(builder, *vectors)

    return generate


def _define(operation: Any, instruction: str) -> None:
    extending.type_callable(operation)(lambda _: lambda a, b: _lanes if _lanes in (a, b) else None)
    generate = _on_vectors(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FUSE))
    for kinds in [(_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)]:
        extending.lower_builtin(operation, *kinds)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, index = signature.args[:2]
    kinds: Any = index if isinstance(index, types.BaseTuple) else [index]
    values = cgutils.unpack_tuple(builder, args[1]) if kinds is index else [args[1]]
    places = [context.cast(builder, v, k, types.intp) for v, k in zip(values, kinds)]
    array = context.make_array(kind)(context, builder, args[0])
    return cgutils.get_item_pointer(context, builder, kind, array, places)


def _is_plain(array: Any) -> bool:
    return array.dtype == types.float64 and array.layout == "C"


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """array[index] and the numbers that follow it along the last axis."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return (_lanes(array, index), generate) if _is_plain(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, signature, args)
        builder.store(args[2], builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return (types.void(array, index, _lanes), generate) if _is_plain(array) else None


@intrinsic
def filled(_: Any, number: Any) -> Any:
    return _lanes(number), _on_vectors(lambda builder, a: a)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    return _lanes(a, b), _on_vectors(_larger)


@intrinsic
def where_negative(_: Any, sign: Any, a: Any, b: Any) -> Any:
    """a where sign < 0, and b elsewhere."""

    def build(builder: Any, sign: Any, a: Any, b: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", sign, _VECTOR(None)), a, b)

    return _lanes(sign, a, b), _on_vectors(build)


@intrinsic
def magnitude(_: Any, a: Any) -> Any:
    def build(builder: Any, a: Any) -> Any:
        bits = builder.and_(builder.bitcast(a, _WHOLE), _WHOLE([2**63 - 1] * LANES))
        return builder.bitcast(bits, _VECTOR)

    return _lanes(a), _on_vectors(build)


@intrinsic
def root(_: Any, a: Any) -> Any:
    def build(builder: Any, a: Any) -> Any:
        form, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.sqrt.v{LANES}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, form, name), [a])

    return _lanes(a), _on_vectors(build)


@intrinsic
def largest(_: Any, a: Any) -> Any:
    """The largest of the lanes, as a number."""

    def build(builder: Any, a: Any) -> Any:
        for step in (4, 2, 1):
            a = _larger(builder, a, _shuffled(builder, a, [k ^ step for k in range(LANES)]))
        return builder.extract_element(a, ir.IntType(32)(0))

    return types.float64(a), _on_vectors(build)


@intrinsic
def decay(_: Any, s: Any, limit: Any) -> Any:
    """exp(−s) to a few units in the last place where s < limit ≤ 700, and 0 elsewhere."""

    def build(builder: Any, s: Any, limit: Any) -> Any:
        def linear(a: Any, b: Any, c: Any) -> Any:
            a, b, c = (_VECTOR([v] * LANES) if isinstance(v, float) else v for v in (a, b, c))
            return builder.fadd(builder.fmul(a, b, flags=_FUSE), c, flags=_FUSE)

        # exp(−s) = 2^k exp(−r). Adding `shift` rounds k, and leaves 2^k's exponent in the low bits.
        shift = 1.5 * 2**52 + 1023
        shifted = linear(s, -1 / math.log(2), shift)
        k = builder.fsub(shifted, _VECTOR([shift] * LANES))
        r = linear(k, _LOG_2_TAIL, linear(k, _LOG_2_HEAD, s))
        terms: list[Any] = [(-1) ** power / math.factorial(power) for power in range(13)]
        while len(terms) > 1:  # Estrin's scheme, whose steps need not wait for each other
            pairs = [linear(high, r, low) for low, high in zip(terms[::2], terms[1::2])]
            terms, r = pairs + terms[2 * len(pairs) :], builder.fmul(r, r)
        power = builder.shl(builder.bitcast(shifted, _WHOLE), _WHOLE([52] * LANES))
        value = builder.fmul(terms[0], builder.bitcast(power, _VECTOR))
        return builder.select(builder.fcmp_ordered(">=", s, limit), _VECTOR(None), value)

    return _lanes(s, limit), _on_vectors(build)


_LOG_2_HEAD, _LOG_2_TAIL = 0.6931471803691238, 1.9082149292705877e-10  # k times the head is exact
