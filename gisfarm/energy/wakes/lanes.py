"""Eight single-precision numbers as one value in compiled code, so that a formula takes eight speeds at once.

The compiler vectorises long loops well, but a farm's loops over speeds are short, and setting them up cost more
than running them. Lanes work with + - * /, and with the functions of numpy that are defined below, so one
formula serves lanes, plain numbers and arrays. LLVM maps them to whatever the processor has.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from gisfarm.core.compiled import shared

LANES = 8

Values: TypeAlias = Any
"""Lanes, a number or an array."""

_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("lanes")


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, _VECTOR)


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    first = builder.insert_element(_VECTOR(None), context.cast(builder, value, kind, types.float32), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _define(function: Any, emit: Callable[..., Any], arity: int, result: Any = _LANES) -> None:
    """Define `function` in compiled code as `emit(builder, *vectors)`, wherever one of its arguments is lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_as_lanes(context, builder, *pair) for pair in zip(values, signature.args, strict=True)))

    def unary(a: Any) -> Any:
        return result if a == _LANES else None

    def binary(a: Any, b: Any) -> Any:
        return result if _LANES in (a, b) else None

    type_callable(function)(lambda context: unary if arity == 1 else binary)
    mixed = [(_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)]
    for kinds in [(_LanesType,)] if arity == 1 else mixed:
        lower_builtin(function, *kinds)(lower)


def _call(name: str, result: Any = _VECTOR) -> Callable[..., Any]:
    def emit(builder: Any, *vectors: Any) -> Any:
        signature = ir.FunctionType(result, [_VECTOR] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, vectors, fastmath=("nnan",))

    return emit


def _total(builder: Any, vector: Any) -> Any:
    for half in (4, 2, 1):
        vector = builder.fadd(vector, _shuffle(builder, vector, vector, [lane ^ half for lane in range(LANES)]))
    return builder.extract_element(vector, ir.IntType(32)(0))


def _shuffle(builder: Any, first: Any, second: Any, lanes: Sequence[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), list(lanes)))


def _less(builder: Any, first: Any, second: Any) -> Any:
    """Emit an integer with a bit set for each lane in which `first` is less than `second`."""
    return builder.zext(builder.bitcast(builder.fcmp_ordered("<", first, second), ir.IntType(LANES)), ir.IntType(64))


_define(np.less, _less, 2, types.uint64)
_define(operator.add, ir.IRBuilder.fadd, 2)
_define(operator.sub, ir.IRBuilder.fsub, 2)
_define(operator.mul, ir.IRBuilder.fmul, 2)
_define(operator.truediv, ir.IRBuilder.fdiv, 2)
_define(np.minimum, _call("minnum"), 2)
_define(np.maximum, _call("maxnum"), 2)
_define(np.copysign, _call("copysign"), 2)
_define(np.sqrt, _call("sqrt"), 1)
_define(np.abs, _call("fabs"), 1)
_define(np.floor, _call("floor"), 1)
_define(np.sum, _total, 1, types.float32)
_define(np.max, _call("vector.reduce.fmax", ir.FloatType()), 1, types.float32)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, place = signature.args[:2]
    numbers = zip(cgutils.unpack_tuple(builder, values[1]), place, strict=True)
    index = [context.cast(builder, *number, types.intp) for number in numbers]
    first = cgutils.get_item_pointer(
        context, builder, kind, context.make_array(kind)(context, builder, values[0]), index
    )
    return builder.bitcast(first, _VECTOR.as_pointer())


def _holds_lanes(array: Any, place: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C" and len(place) == array.ndim)


def _load(context: Any, array: Any, place: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return (_LANES(array, place), emit) if _holds_lanes(array, place) else None


def _store(context: Any, array: Any, place: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _as_lanes(context, builder, values[2], lanes)
        builder.store(vector, _address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return (types.none(array, place, lanes), emit) if _holds_lanes(array, place) else None


def _columns(context: Any, table: Any, place: Any, rows: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row_type = ir.VectorType(ir.FloatType(), 4)
        first = builder.bitcast(_address(context, builder, signature, values), row_type.as_pointer())
        index = builder.fptosi(values[2], ir.VectorType(ir.IntType(32), LANES))
        places = (builder.gep(first, [builder.extract_element(index, ir.IntType(32)(lane))]) for lane in range(LANES))
        found = [builder.load(each, align=4) for each in places]
        a, b, c, d = (_shuffle(builder, found[i], found[i + 4], range(8)) for i in range(4))
        low, high = [0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]  # two 4 × 4 transposes, side by side
        pairs = [(_shuffle(builder, a, b, half), _shuffle(builder, c, d, half)) for half in (low, high)]
        halves = [0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]
        columns = [_shuffle(builder, *pair, half) for pair in pairs for half in halves]
        return context.make_tuple(builder, signature.return_type, columns)

    return (types.UniTuple(_LANES, 4)(table, place, rows), emit) if _holds_lanes(table, place) else None


load: Any = intrinsic(_load)
"""`load(array, (i, s))` gives the lanes from `array[i, s]` on. The last axis must be a multiple of `LANES` long."""
store: Any = intrinsic(_store)
"""`store(array, (i, s), lanes)` puts them there. A number fills all the lanes."""
columns: Any = intrinsic(_columns)
"""`columns(table, (i, 0, 0), rows)` gives the four columns of `table[i]`, with each lane from its own row."""


@shared
def decay(x: Values) -> Values:
    """Return exp(−x) for x ≥ −5, within 2e-6, as the 32nd power of a short series. It stops falling at x = 32."""
    y = np.minimum(x, 32.0) * (-1 / 32)
    value = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * (1 / 720))))))
    for _ in range(5):
        value = value * value
    return value


@shared
def logarithm(x: Values) -> Values:
    """Return ln x, within 1e-4 from 0.01 to 100: the series of artanh, at the eighth root of x."""
    root = np.sqrt(np.sqrt(np.sqrt(x)))
    z = (root - 1) / (root + 1)
    square = z * z
    return 16 * z * (1 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7))))
