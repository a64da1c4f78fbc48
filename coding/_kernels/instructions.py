"""The operations of ``lanes.py`` as plain LLVM IR, which gives the same results on any CPU."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numba.extending
from llvmlite import ir

_extending: Any = numba.extending
_types: Any = numba.types
_cgutils: Any = numba.core.cgutils
_I32, _I64 = ir.IntType(32), ir.IntType(64)
_VECTOR, _HALVES = ir.VectorType(_I64, 8), ir.VectorType(_I32, 16)


class _LanesType(_types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
_extending.register_model(_LanesType)(
    lambda manager, kind: _extending.models.PrimitiveModel(manager, kind, _VECTOR)
)


def _operation(result: Any, emit: Callable[..., Any]) -> Callable[..., Any]:
    """Make a kernel-callable function of ``emit(builder, *values)``; arrays arrive as pointers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = []
        for kind, value in zip(
            signature.args[0], _cgutils.unpack_tuple(builder, arguments[0]), strict=True
        ):
            if isinstance(kind, _types.Array):
                value = context.make_array(kind)(context, builder, value).data
            elif isinstance(kind, _types.Integer):
                value = context.cast(builder, value, kind, _types.uint64)
            values.append(value)
        value = emit(builder, *values)
        return context.get_dummy_value() if result is _types.none else value

    def typer(context: Any, *kinds: Any) -> Any:
        return result(_types.StarArgTuple.from_types(kinds)), generate

    operation: Callable[..., Any] = _extending.intrinsic(typer)
    return operation


def _constant(value: int) -> Any:
    return ir.Constant(_VECTOR, [value] * 8)


def _address(builder: Any, data: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _load(builder: Any, data: Any, index: Any) -> Any:
    return builder.load(_address(builder, data, index), align=4)


def _store(builder: Any, data: Any, index: Any, x: Any) -> None:
    builder.store(x, _address(builder, data, index), align=4)


def _shuffle(builder: Any, x: Any, y: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(x, y, ir.Constant(ir.VectorType(_I32, len(order)), order))


def _repeat(builder: Any, value: Any, kind: Any) -> Any:
    zeros = [0] * kind.count
    first = builder.insert_element(ir.Constant(kind, zeros), value, _I32(0))
    return _shuffle(builder, first, first, zeros)


def _spread(builder: Any, data: Any, index: Any) -> Any:
    value = builder.load(builder.gep(data, [index]))
    return builder.bitcast(_repeat(builder, value, _HALVES), _VECTOR)


def _low(builder: Any, x: Any) -> Any:
    return builder.and_(x, _constant(0xFFFFFFFF))


def _high(builder: Any, x: Any) -> Any:
    return builder.lshr(x, _constant(32))


def _signed(builder: Any, x: Any) -> Any:
    return builder.ashr(builder.shl(x, _constant(32)), _constant(32))


def _trim(builder: Any, x: Any, y: Any) -> Any:
    x = builder.bitcast(x, _HALVES)
    rest = builder.sub(x, builder.bitcast(y, _HALVES))
    return builder.bitcast(builder.select(builder.icmp_unsigned("<", rest, x), rest, x), _VECTOR)


def _tally(builder: Any, total: Any, x: Any) -> Any:
    tops = builder.ashr(builder.bitcast(x, _HALVES), ir.Constant(_HALVES, [8] * 16))
    return builder.bitcast(builder.add(builder.bitcast(total, _HALVES), tops), _VECTOR)


def _centre(builder: Any, x: Any, p: Any) -> Any:
    x, p = builder.bitcast(x, _HALVES), _repeat(builder, builder.trunc(p, _I32), _HALVES)
    large = builder.icmp_signed(">", x, builder.lshr(p, ir.Constant(_HALVES, [1] * 16)))
    return builder.bitcast(builder.select(large, builder.sub(x, p), x), _VECTOR)


def _transpose(builder: Any, target: Any, to: Any, source: Any, at: Any, stride: Any) -> None:
    def step(start: Any, size: Any, count: int) -> Any:
        return builder.add(start, builder.mul(size, _I64(count)))

    for half in range(2):
        lanes = [_load(builder, source, step(at, stride, j)) for j in range(half, 16, 2)]
        for _ in range(3):  # three perfect shuffles transpose eight vectors of eight
            lanes = [
                _shuffle(builder, x, y, [k + other for k in part for other in (0, 8)])
                for x, y in zip(lanes[:4], lanes[4:], strict=True)
                for part in (range(4), range(4, 8))
            ]
        for row, x in enumerate(y for pair in lanes for y in (pair, _high(builder, pair))):
            _store(builder, target, step(to, _I64(8), 2 * row + half), x)


def _mix(builder: Any, rows: Any, data: Any, index: Any) -> Any:
    terms = []
    for k, row in enumerate(_cgutils.unpack_tuple(builder, rows)):
        factor = _spread(builder, data, builder.add(index, _I64(k)))
        terms.append(builder.mul(_signed(builder, row), _signed(builder, factor)))
    return reduce(builder.add, terms)


def _dot64(builder: Any, data: Any, first: Any, second: Any) -> Any:
    terms = []
    for k in range(0, 64, 16):
        x, y = (_load(builder, data, builder.add(at, _I64(k))) for at in (first, second))
        for a, b in (x, y), (_high(builder, x), _high(builder, y)):
            terms.append(builder.mul(_signed(builder, a), _signed(builder, b)))
    return reduce(builder.add, terms)


def _store_total(builder: Any, data: Any, index: Any, x: Any) -> None:
    total = _declare(builder, ir.FunctionType(_I64, [_VECTOR]), "llvm.vector.reduce.add.v8i64")
    builder.store(builder.call(total, [x]), builder.gep(data, [index]))


def _rows(builder: Any, data: Any, index: Any) -> Any:
    rows = [_load(builder, data, builder.add(index, _I64(16 * k))) for k in range(8)]
    return _cgutils.pack_array(builder, rows)


def _first(builder: Any, count: Any) -> Any:
    places = ir.Constant(_HALVES, list(range(16)))
    return builder.icmp_signed("<", places, _repeat(builder, builder.trunc(count, _I32), _HALVES))


def _load_first(builder: Any, data: Any, index: Any, count: Any) -> Any:
    address, mask = builder.gep(data, [index]), _first(builder, count)
    kind = ir.FunctionType(_HALVES, [address.type, _I32, mask.type, _HALVES])
    load = _declare(builder, kind, "llvm.masked.load.v16i32.p0")
    zeros = ir.Constant(_HALVES, [0] * 16)
    return builder.bitcast(builder.call(load, [address, _I32(4), mask, zeros]), _VECTOR)


def _store_first(builder: Any, data: Any, index: Any, count: Any, x: Any) -> None:
    address, mask = builder.gep(data, [index]), _first(builder, count)
    kind = ir.FunctionType(ir.VoidType(), [_HALVES, address.type, _I32, mask.type])
    store = _declare(builder, kind, "llvm.masked.store.v16i32.p0")
    builder.call(store, [builder.bitcast(x, _HALVES), address, _I32(4), mask])


def _prefetch(builder: Any, data: Any, index: Any) -> None:
    address = builder.bitcast(builder.gep(data, [index]), ir.IntType(8).as_pointer())
    kind = ir.FunctionType(ir.VoidType(), [address.type, _I32, _I32, _I32])
    builder.call(_declare(builder, kind, "llvm.prefetch.p0"), [address, _I32(0), _I32(2), _I32(1)])


def _declare(builder: Any, kind: Any, name: str) -> Any:
    return builder.module.globals.get(name) or ir.Function(builder.module, kind, name)


def _as_array(context: Any, pointer: Any, shape: Any) -> Any:
    """``numba.carray``, which itself needs the runtime that kernels go without."""
    kind = _types.Array(pointer.dtype, len(shape), "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lengths = _cgutils.unpack_tuple(builder, arguments[1])
        strides = [_I64(pointer.dtype.bitwidth // 8)]
        for length in reversed(lengths[1:]):
            strides.insert(0, builder.mul(strides[0], length))
        array = context.make_array(kind)(context, builder)
        parts = {"shape": lengths, "strides": strides, "itemsize": strides[-1], "meminfo": None}
        context.populate_array(array, data=arguments[0], **parts)
        return array._getvalue()

    return kind(pointer, shape), generate


as_array = _extending.intrinsic(_as_array)

INSTRUCTIONS = {
    "load": _operation(_LANES, _load),
    "store": _operation(_types.none, _store),
    "load_first": _operation(_LANES, _load_first),
    "store_first": _operation(_types.none, _store_first),
    "store_total": _operation(_types.none, _store_total),
    "prefetch": _operation(_types.none, _prefetch),
    "splat": _operation(_LANES, lambda b, value: _repeat(b, value, _VECTOR)),
    "add": _operation(_LANES, lambda b, x, y: b.add(x, y)),
    "subtract": _operation(_LANES, lambda b, x, y: b.sub(x, y)),
    "mul": _operation(_LANES, lambda b, x, y: b.mul(_low(b, x), _low(b, y))),
    "times": _operation(_LANES, lambda b, x, y: b.mul(_signed(b, x), y)),
    "high": _operation(_LANES, _high),
    "tally": _operation(_LANES, _tally),
    "pack": _operation(_LANES, lambda b, x, y: b.or_(x, b.shl(y, _constant(32)))),
    "high31": _operation(_LANES, lambda b, x: b.lshr(x, _constant(31))),
    "trim": _operation(_LANES, _trim),
    "centre": _operation(_LANES, _centre),
    "transpose": _operation(_types.none, _transpose),
    "eight_rows": _operation(_types.UniTuple(_LANES, 8), _rows),
    "mix": _operation(_LANES, _mix),
    "dot64": _operation(_LANES, _dot64),
}
