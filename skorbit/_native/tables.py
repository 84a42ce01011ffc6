"""Reading tables in compiled code, and moving packs by tables of indices.

Nothing here checks bounds.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types

from .simd import LANES, WIDTH, _join, _Pack, _split, _vectors, intrinsic

NOWHERE = 2**32 - 1  # the index of a float that `place` skips
# A pack is picked from a 4×4 patch, whose diagonals touch most of its cache lines.
_DIAGONALS = (0, 3, 5, 6, 9, 10, 12, 15)


@intrinsic
def item(_: Any, array: Any, *index: Any) -> Any:
    """Return an item of a C array, with no test for negative indices.

    A single index counts through the whole array. Integers come as ``intp``.
    """
    kind = types.intp if isinstance(array.dtype, types.Integer) else array.dtype

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view = context.make_array(array)(context, builder, args[0])
        flat, *rest = (builder.extract_value(args[1], i) for i in range(len(index)))
        for axis, i in enumerate(rest, 1):
            flat = builder.mul(flat, builder.extract_value(view.shape, axis))
            flat = builder.add(flat, i)
        value = builder.load(builder.gep(view.data, [flat]))
        return context.cast(builder, value, array.dtype, kind)

    return kind(array, types.StarArgTuple.from_types([types.intp] * len(index))), emit


def _indexed(context: Any, builder: Any, signature: Any, args: Any) -> Iterator[Any]:
    """Yield each ``where[k]`` of a pack, and the address of that item of `array`."""
    array = context.make_array(signature.args[0])(context, builder, args[0]).data
    where = context.make_array(signature.args[2])(context, builder, args[2]).data
    intp = args[1].type
    array = builder.gep(array, [args[1]])
    where = builder.gep(where, [builder.mul(args[3], intp(WIDTH))])
    for k in range(WIDTH):
        index = builder.load(builder.gep(where, [intp(k)]))
        yield index, builder.gep(array, [builder.zext(index, intp)])


@intrinsic
def pick(_: Any, array: Any, origin: Any, where: Any, index: Any) -> Any:
    """Return the pack of floats that lie ``where[WIDTH * index:]`` past `origin`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(context.get_value_type(array.dtype), LANES)
        parts = [vector(ir.Undefined)] * 2
        for k, (_, at) in enumerate(_indexed(context, builder, signature, args)):
            part, lane = divmod(k, LANES)
            value, position = builder.load(at), ir.IntType(32)(lane)
            parts[part] = builder.insert_element(parts[part], value, position)
        return _join(builder, *parts)

    return _Pack(array.dtype)(array, types.intp, where, types.intp), emit


@intrinsic
def place(_: Any, array: Any, origin: Any, where: Any, index: Any, pack: Any) -> Any:
    """Write the floats of a pack to where `pick` reads them."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        parts = _split(builder, args[4])
        for k, (i, at) in enumerate(_indexed(context, builder, signature, args)):
            value = builder.extract_element(parts[k // LANES], i.type(k % LANES))
            with builder.if_then(builder.icmp_unsigned("!=", i, i.type(NOWHERE)), True):
                builder.store(value, at)

    return types.void(array, types.intp, where, types.intp, pack), emit


@intrinsic
def widen(_: Any, integers: Any, index: Any, like: Any) -> Any:
    """Load a pack of signed integers, as floats like those of the pack `like`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        at = _vectors(context, builder, integers, args[0], args[1])
        parts = (builder.load(at(i), align=1) for i in range(2))
        return _join(builder, *(builder.sitofp(x, args[2].type.element) for x in parts))

    return like(integers, types.intp, like), emit


def _prefetch(builder: Any, address: Any) -> None:
    byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
    hint = builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
    at = builder.bitcast(address, byte)
    builder.call(hint, [at, word(0), word(3), word(1)])  # read, keep, data


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring ``array[index]`` into cache."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        _prefetch(builder, _vectors(context, builder, array, args[0], args[1], 1)(0))

    return types.void(array, types.intp), emit


@intrinsic
def prefetch_pack(_: Any, array: Any, origin: Any, where: Any, index: Any) -> Any:
    """Start to bring into cache what `pick` would read."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for k, (_, at) in enumerate(_indexed(context, builder, signature, args)):
            if k in _DIAGONALS:
                _prefetch(builder, at)

    return types.void(array, types.intp, where, types.intp), emit
