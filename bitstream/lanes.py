"""Short vectors for kernels, where the compiler would not find them by itself.

They lower to plain LLVM vector operations, so every CPU computes the same values at whatever
width it has. Integers wrap in their own type. `+ - * & ^ << >>` work between equal vectors, or with
a scalar on the right.

    row = lanes.load(plane, (y, x), 16)
    lanes.store(out, (y, x), (row * 3 + 2) >> 2)
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable


class Lanes(types.Type):
    """The numba type of `count` values of `dtype`."""

    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        self.is_float = isinstance(dtype, types.Float)
        super().__init__(name=f"Lanes({dtype}, {count})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


def _operation(definition: Callable[..., Any]) -> Any:
    return intrinsic(prefer_literal=True)(definition)


def _pointer(context: Any, builder: Any, kinds: Any, args: Any, lanes: Lanes, down: int = 0) -> Any:
    """The address of `array[index]`, the first two arguments, `down` rows further."""
    array_type, index_type = kinds[:2]
    array = context.make_array(array_type)(context, builder, args[0])
    if hasattr(index_type, "types"):
        parts = zip(cgutils.unpack_tuple(builder, args[1]), index_type.types, strict=True)
        index = [context.cast(builder, part, kind, types.intp) for part, kind in parts]
    else:
        index = [context.cast(builder, args[1], index_type, types.intp)]
    if down:
        index[-2] = builder.add(index[-2], index[-2].type(down))
    checked = context.enable_boundscheck
    if checked:
        last = [*index[:-1], builder.add(index[-1], index[-1].type(lanes.count - 1))]
        cgutils.get_item_pointer(context, builder, array_type, array, last, boundscheck=True)
    first = cgutils.get_item_pointer(
        context, builder, array_type, array, index, boundscheck=checked
    )
    return builder.bitcast(first, context.get_value_type(lanes).as_pointer())


def _shuffle(builder: Any, first: Any, second: Any, order: Any) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), list(order))
    return builder.shuffle_vector(first, second, mask)


def _fold(builder: Any, vector: Any, combine: Callable[[Any, Any], Any]) -> Any:
    while (half := vector.type.count // 2) > 0:
        low, high = (_shuffle(builder, vector, vector, range(at, at + half)) for at in (0, half))
        vector = combine(low, high)
    return builder.extract_element(vector, ir.IntType(32)(0))


def _spread(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    """`value` as `lanes`: itself if it is a vector, else the scalar in every lane."""
    if isinstance(kind, Lanes):
        return value
    empty = ir.Constant(context.get_value_type(lanes), ir.Undefined)
    scalar = context.cast(builder, value, kind, lanes.dtype)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return _shuffle(builder, first, empty, [0] * lanes.count)


def _call(builder: Any, name: str, result: Any, args: list[Any]) -> Any:
    vector = args[-1].type
    element = {"float": "f32", "double": "f64"}.get(str(vector.element), str(vector.element))
    signature = ir.FunctionType(result, [arg.type for arg in args])
    name = f"llvm.{name}.v{vector.count}{element}"
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(function, args)


@_operation
def load(typing: Any, array: Any, index: Any, count: Any) -> Any:
    """`count` (a constant) values along the last axis, from `array[index]` on."""
    lanes = Lanes(array.dtype, count.literal_value)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, signature.args, args, lanes), align=1)

    return lanes(array, index, count), emit


@_operation
def load_pair(typing: Any, array: Any, index: Any, count: Any) -> Any:
    """The two values from `array[index]` on, `count` (a constant) times over, for `dot_pairs`."""
    pair, lanes = Lanes(array.dtype, 2), Lanes(array.dtype, 2 * count.literal_value)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # As one wider number, which a CPU loads into every lane at once.
        wide = Lanes(types.Integer.from_bitwidth(2 * pair.dtype.bitwidth), count.literal_value)
        pointer = _pointer(context, builder, signature.args, args, pair)
        pointer = builder.bitcast(pointer, context.get_value_type(wide.dtype).as_pointer())
        spread = _spread(context, builder, builder.load(pointer, align=1), wide.dtype, wide)
        return builder.bitcast(spread, context.get_value_type(lanes))

    return lanes(array, index, count), emit


@_operation
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write `vector` along the last axis, from `array[index]` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _pointer(context, builder, signature.args, args, vector), align=1)

    return (types.void(array, index, vector), emit) if array.dtype == vector.dtype else None


@_operation
def splat(typing: Any, value: Any, dtype: Any, count: Any) -> Any:
    """`value` in each of `count` lanes of `dtype`, such as `np.int32`."""
    lanes = Lanes(dtype.instance_type, count.literal_value)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _spread(context, builder, args[0], signature.args[0], lanes)

    return lanes(value, dtype, count), emit


@_operation
def unpack(typing: Any, array: Any, values: Any) -> Any:
    """Write a tuple to the start of `array`. numba indexes a tuple by a jump, which is slow."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data = context.make_array(array)(context, builder, args[0]).data
        parts = zip(cgutils.unpack_tuple(builder, args[1]), values, strict=True)
        for at, (part, kind) in enumerate(parts):
            value = context.cast(builder, part, kind, array.dtype)
            builder.store(value, cgutils.gep(builder, data, at))

    return types.void(array, values), emit


@_operation
def convert(typing: Any, vector: Any, dtype: Any) -> Any:
    """Each lane as `dtype`. Integers wrap; floats are cut toward zero and must fit."""
    source, lanes = vector.dtype, Lanes(dtype.instance_type, vector.count)
    wider = lanes.dtype.bitwidth > source.bitwidth
    if vector.is_float:
        name = ("fpext" if wider else "fptrunc") if lanes.is_float else "fptosi"
    elif lanes.is_float:
        name = "sitofp" if source.signed else "uitofp"
    else:
        name = ("sext" if source.signed else "zext") if wider else "trunc"

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, name)(args[0], context.get_value_type(lanes))

    return lanes(vector, dtype), emit


@_operation
def reinterpret(typing: Any, vector: Any, dtype: Any) -> Any:
    """The same bits, read as lanes of `dtype`."""
    target = dtype.instance_type
    lanes = Lanes(target, vector.count * vector.dtype.bitwidth // target.bitwidth)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(lanes))

    return lanes(vector, dtype), emit


@_operation
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes, in their own type, added by halves."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _fold(builder, args[0], builder.fadd if vector.is_float else builder.add)

    return vector.dtype(vector), emit


@_operation
def greatest(typing: Any, vector: Any) -> Any:
    """The greatest of float lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _fold(
            builder, args[0], lambda a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b)
        )

    return vector.dtype(vector), emit


@_operation
def count_leading(typing: Any, vector: Any, value: Any) -> Any:
    """How many integer lanes equal `value`, from the first until one does not."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = _spread(context, builder, args[1], signature.args[1], vector)
        mask = builder.bitcast(builder.icmp_signed("!=", args[0], values), ir.IntType(vector.count))
        return builder.zext(builder.cttz(mask, ir.IntType(1)(0)), ir.IntType(64))

    return types.int64(vector, value), emit


@_operation
def pick(typing: Any, vector: Any, order: Any) -> Any:
    """`vector[order]`. It is one instruction where `order` was loaded from a constant."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        picked = args[0]
        for lane in map(ir.IntType(32), range(vector.count)):
            value = builder.extract_element(args[0], builder.extract_element(args[1], lane))
            picked = builder.insert_element(picked, value, lane)
        return picked

    return vector(vector, order), emit


@_operation
def dot_pairs(typing: Any, first: Any, second: Any) -> Any:
    """Products of int16 lanes, neighbours added, as half as many int32: one x86 instruction."""
    lanes = Lanes(types.int32, first.count // 2)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide = ir.VectorType(ir.IntType(32), first.count)
        products = builder.mul(*(builder.sext(arg, wide) for arg in args))
        even, odd = (
            _shuffle(builder, products, products, range(at, first.count, 2)) for at in (0, 1)
        )
        return builder.add(even, odd)

    return (lanes(first, second), emit) if first == second and first.dtype == types.int16 else None


@_operation
def multiply_add(typing: Any, vector: Any, factor: Any, addend: Any) -> Any:
    """`vector * factor + addend` in floats. It is fused on some CPUs: exact only on integers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        spread = _spread(context, builder, args[1], signature.args[1], vector)
        return _call(builder, "fmuladd", args[0].type, [args[0], spread, args[2]])

    return vector(vector, factor, addend), emit


@_operation
def transpose_square(typing: Any, source: Any, corner: Any, target: Any, place: Any) -> Any:
    """Write the 4×4 square at `source[corner]`, transposed, at `target[place]`."""
    lanes = Lanes(source.dtype, 4)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def rows(at: int) -> list[Any]:
            kinds, values = signature.args[at : at + 2], args[at : at + 2]
            return [_pointer(context, builder, kinds, values, lanes, down) for down in range(4)]

        loaded = [builder.load(row, align=1) for row in rows(0)]
        upper, lower = (_shuffle(builder, loaded[at], loaded[at + 1], range(8)) for at in (0, 2))
        for column, row in enumerate(rows(2)):
            builder.store(_shuffle(builder, upper, lower, range(column, 16, 4)), row, align=1)

    return types.void(source, corner, target, place), emit


def _extreme(comparison: str, vector: Any, other: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        second = _spread(context, builder, args[1], signature.args[1], vector)
        if vector.is_float:
            compare = builder.fcmp_ordered
        else:
            compare = builder.icmp_signed if vector.dtype.signed else builder.icmp_unsigned
        return builder.select(compare(comparison, args[0], second), args[0], second)

    return vector(vector, other), emit


@_operation
def minimum(typing: Any, vector: Any, other: Any) -> Any:
    """The lesser in each lane; `other` may be a scalar."""
    return _extreme("<", vector, other)


@_operation
def maximum(typing: Any, vector: Any, other: Any) -> Any:
    """The greater in each lane; `other` may be a scalar."""
    return _extreme(">", vector, other)


def _define_operator(symbol: Any, on_integers: str, on_floats: str = "") -> None:
    @type_callable(symbol)
    def _type(context: Any) -> Any:
        def result(left: Any, right: Any) -> Any:
            fits = isinstance(left, Lanes) and (left == right or isinstance(right, types.Number))
            return left if fits else None

        return result

    @lower_builtin(symbol, Lanes, Lanes)
    @lower_builtin(symbol, Lanes, types.Number)
    def _emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = signature.args[0]
        name = on_floats if lanes.is_float else on_integers
        if name == "ashr" and not lanes.dtype.signed:
            name = "lshr"
        right = _spread(context, builder, args[1], signature.args[1], lanes)
        return getattr(builder, name)(args[0], right)


for _symbols, _instructions in {
    (operator.add, operator.iadd): ("add", "fadd"),
    (operator.sub, operator.isub): ("sub", "fsub"),
    (operator.mul, operator.imul): ("mul", "fmul"),
    (operator.truediv,): ("", "fdiv"),
    (operator.and_,): ("and_",),
    (operator.xor,): ("xor",),
    (operator.lshift,): ("shl",),
    (operator.rshift,): ("ashr",),
}.items():
    for _symbol in _symbols:
        _define_operator(_symbol, *_instructions)
