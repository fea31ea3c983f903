"""Lanes: a cache line of numbers that a kernel works on at once, in vector registers.

    for j in range(0, len(row), DOUBLES):
        store(row, j, kept * load(row, j) + load(news, j))

Left to itself, numba does short loops one number at a time, or first spends as long on checking that their arrays do
not overlap. Lanes have + - * / & and the comparisons, and a plain number on either side stands for every lane, in the
lanes' precision. Each lane rounds as a single number would. Nothing checks bounds, so pad arrays to whole lanes.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from .arrays import Floats
from .compiling import helper
from .interpreting import LINE_BYTES as LINE_BYTES
from .interpreting import PLAIN_LANES

Lanes = Any
SINGLES, DOUBLES = LINE_BYTES // 4, LINE_BYTES // 8
"""How many float32 and float64 numbers fill the lanes."""
_INDEX = ir.IntType(32)


def aligned(values: NDArray[Any]) -> NDArray[Any]:
    """A copy that starts a cache line, so that no load of whole lanes straddles two."""
    room = np.empty(values.nbytes + LINE_BYTES, np.uint8)
    copy = room[-room.ctypes.data % LINE_BYTES :][: values.nbytes].view(values.dtype).reshape(values.shape)
    copy[:] = values
    return copy


def aligned_table(rows: int, columns: int, dtype: type[np.floating[Any]]) -> NDArray[Any]:
    """Zeros, in rows that each start a cache line and are padded to whole lanes."""
    return aligned(np.zeros((rows, columns + -columns % (LINE_BYTES // np.dtype(dtype).itemsize)), dtype))


class _Type(types.Type):  # type: ignore[misc]
    def __init__(self, number: Any, count: int = 0) -> None:
        self.number, self.count = number, count or 8 * LINE_BYTES // number.bitwidth
        super().__init__(f"{self.count} lanes of {number}")


@register_model(_Type)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Type) -> None:
        super().__init__(manager, kind, ir.VectorType(manager[kind.number].get_value_type(), kind.count))


# From here to `_intrinsic` is the machinery that tells numba and LLVM what lanes are. The operations follow it.


def _shuffled(builder: Any, lanes: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(lanes, lanes, ir.VectorType(_INDEX, len(order))(order))


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, kind: _Type) -> Any:
    """Lanes stay as they are, and a plain number is copied to every lane."""
    if given == kind:
        return value
    number = context.cast(builder, value, given, kind.number)
    first = builder.insert_element(context.get_value_type(kind)(None), number, _INDEX(0))
    return _shuffled(builder, first, [0] * kind.count)


def _common(*kinds: Any) -> _Type | None:
    """The one type of lanes among these, if the others are plain numbers."""
    others = {kind for kind in kinds if not isinstance(kind, types.Number)}
    return kind if len(others) == 1 and isinstance(kind := others.pop(), _Type) else None


def _lanewise(emit: Callable[..., Any], first: int = 0) -> Callable[..., Any]:
    """Code for `emit`, whose arguments from the `first` on are all made lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = signature.args[first:]
        kind = _common(*given)
        assert kind
        lanes = [_as_lanes(context, builder, *each, kind) for each in zip(values[first:], given, strict=True)]
        return emit(builder, *values[:first], *lanes)

    return generate


def _define(operation: Any, emit: Callable[..., Any], compares: bool = False) -> None:
    def result(left, right):  # type: ignore[no-untyped-def]
        kind = _common(left, right)
        return _Type(types.boolean, kind.count) if kind and compares else kind

    type_callable(operation)(lambda _: result)
    for sides in ((_Type, _Type), (_Type, types.Number), (types.Number, _Type)):
        lower_builtin(operation, *sides)(_lanewise(emit))


def _define_operators() -> None:
    for name, instruction in {
        "add": "fadd",
        "sub": "fsub",
        "mul": "fmul",
        "truediv": "fdiv",
        "and": "and_",
    }.items():
        for operation in (f"__{name}__", f"__i{name}__"):
            _define(getattr(operator, operation), getattr(ir.IRBuilder, instruction))
    for name, sign in {"lt": "<", "le": "<=", "eq": "==", "ge": ">=", "gt": ">"}.items():
        _define(getattr(operator, name), lambda b, x, y, sign=sign: b.fcmp_ordered(sign, x, y), compares=True)


_define_operators()


def _address(context: Any, builder: Any, signature: Any, values: Any, kind: _Type) -> Any:
    array_kind, at_kind = signature.args[:2]
    is_tuple = isinstance(at_kind, types.BaseTuple)
    given = (
        zip(cgutils.unpack_tuple(builder, values[1]), at_kind, strict=True)
        if is_tuple
        else [(values[1], at_kind)]
    )
    at = [context.cast(builder, index, kind, types.intp) for index, kind in given]
    array = context.make_array(array_kind)(context, builder, values[0])
    first = cgutils.get_item_pointer(context, builder, array_kind, array, at)
    return builder.bitcast(first, context.get_value_type(kind).as_pointer())


def _holds_lanes(array: Any, at: Any) -> bool:
    indices = len(at) if isinstance(at, types.BaseTuple) else 1
    return isinstance(array.dtype, types.Float) and array.layout == "C" and array.ndim == indices


def _call(builder: Any, name: str, *lanes: Any) -> Any:
    kind = lanes[0].type
    name = f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}"
    declared = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(kind, [kind] * len(lanes)), name
    )
    return builder.call(declared, lanes)


def _lesser(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", b, a), b, a)


def _greater(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", b, a), b, a)


def _folded(kind: _Type, combine: Callable[..., Any]) -> Any:
    """Halves are combined until one number is left, so the order is the same on every processor."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        (lanes,) = values
        while half := lanes.type.count // 2:
            lanes = combine(
                builder, *(_shuffled(builder, lanes, [*range(at, at + half)]) for at in (0, half))
            )
        return builder.extract_element(lanes, _INDEX(0))

    return kind.number(kind), generate


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., Lanes]:
    """A definition takes the arguments' types, and returns a signature with its code generator, or None."""
    operation: Callable[..., Lanes] = (
        PLAIN_LANES[definition.__name__] if config.DISABLE_JIT else intrinsic(definition)
    )
    return operation


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values, signature.return_type), align=4)


@_intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    """The numbers from `array[at]` on. `at` has an index for each axis, none of them negative."""
    return (_Type(array.dtype)(array, at), _load) if _holds_lanes(array, at) else None


@_intrinsic
def load_wide(_: Any, array: Any, at: Any, count: Any) -> Any:
    """As many as the constant `count`, which may take several registers."""
    fits = _holds_lanes(array, at) and isinstance(count, types.IntegerLiteral)
    return (_Type(array.dtype, count.literal_value)(array, at, count), _load) if fits else None


@_intrinsic
def store(_: Any, array: Any, at: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values, lanes), align=4)

    return (
        (types.none(array, at, lanes), generate)
        if _holds_lanes(array, at) and lanes.number == array.dtype
        else None
    )


@_intrinsic
def spread(_: Any, number: Any) -> Any:
    """This float32 or float64 in every lane."""
    kind = _Type(number)
    return kind(number), lambda context, builder, _, values: _as_lanes(
        context, builder, values[0], number, kind
    )


@_intrinsic
def lane(_: Any, lanes: Any, at: Any) -> Any:
    return lanes.number(lanes, at), lambda _context, builder, _, values: builder.extract_element(*values)


@_intrinsic
def where(_: Any, condition: Any, yes: Any, no: Any) -> Any:
    return (kind := _common(yes, no)) and (kind(condition, yes, no), _lanewise(ir.IRBuilder.select, first=1))


@_intrinsic
def lesser(_: Any, a: Any, b: Any) -> Any:
    """In each lane. As with `min`, it is `a` if either is NaN."""
    return (kind := _common(a, b)) and (kind(a, b), _lanewise(_lesser))


@_intrinsic
def greater(_: Any, a: Any, b: Any) -> Any:
    return (kind := _common(a, b)) and (kind(a, b), _lanewise(_greater))


@_intrinsic
def magnitude(_: Any, a: Any) -> Any:
    return a(a), _lanewise(lambda builder, lanes: _call(builder, "fabs", lanes))


@_intrinsic
def root(_: Any, a: Any) -> Any:
    return a(a), _lanewise(lambda builder, lanes: _call(builder, "sqrt", lanes))


@_intrinsic
def fused(_: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c`, as one step with one rounding where the processor can."""
    emit = _lanewise(lambda builder, *lanes: _call(builder, "fmuladd", *lanes))
    return (kind := _common(a, b, c)) and (kind(a, b, c), emit)


@_intrinsic
def lowest(_: Any, lanes: Any) -> Any:
    """One number from all the lanes, as with `highest` and `total`."""
    return _folded(lanes, _lesser)


@_intrinsic
def highest(_: Any, lanes: Any) -> Any:
    return _folded(lanes, _greater)


@_intrinsic
def total(_: Any, lanes: Any) -> Any:
    return _folded(lanes, ir.IRBuilder.fadd)


@helper
def whole_lanes(count: int, lanes: int) -> int:
    """`count`, rounded up to a multiple of `lanes`."""
    return (count + lanes - 1) // lanes * lanes


@helper
def bounds(values: Floats) -> tuple[float, float]:
    """The least and the greatest."""
    lows = highs = spread(values[0])
    whole = len(values) - len(values) % DOUBLES
    for j in range(0, whole, DOUBLES):
        lows, highs = lesser(lows, load(values, j)), greater(highs, load(values, j))
    low, high = lowest(lows), highest(highs)
    for j in range(whole, len(values)):
        low, high = min(low, values[j]), max(high, values[j])
    return low, high
