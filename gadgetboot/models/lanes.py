"""Eight doubles side by side, for the loops that the compiler does not vectorise well itself.

`load(row, i)` gives row[i : i + LANES] as one value, which adds and multiplies lane by lane. LLVM
turns these into whatever vector instructions the processor has. Nothing checks bounds: rows are
contiguous and padded to a multiple of LANES.
"""

import operator
from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numba.np.arrayobj import populate_array

from gadgetboot.core.arrays import Floats

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_ALIGNED = ir.IntType(32)(8)  # bytes: no more than one double


def padded(size: int) -> int:
    """The next multiple of LANES."""
    return -(-size // LANES) * LANES


if TYPE_CHECKING:

    class Lanes:
        def __add__(self, other: "Lanes") -> "Lanes": ...
        def __sub__(self, other: "Lanes") -> "Lanes": ...
        def __mul__(self, other: "Lanes") -> "Lanes": ...
        def __truediv__(self, other: "Lanes") -> "Lanes": ...

    def flat(array: Floats) -> Floats: ...
    def load(row: Floats, start: int) -> Lanes: ...
    def store(row: Floats, start: int, value: Lanes) -> None: ...
    def load_first(row: Floats, start: int, count: int) -> Lanes: ...
    def store_first(row: Floats, start: int, count: int, value: Lanes) -> None: ...
    def spread(value: float) -> Lanes: ...
    def spread_at(row: Floats, place: int) -> Lanes: ...
    def multiply_add(left: Lanes, right: Lanes, addend: Lanes) -> Lanes: ...
    def zero_below(test: Lanes, limit: float, value: Lanes) -> Lanes: ...
    def where_below(test: Lanes, limit: float, then: Lanes, otherwise: Lanes) -> Lanes: ...
    def if_number(test: Lanes, value: Lanes) -> Lanes: ...
    def add_pairs(left: Lanes, right: Lanes) -> Lanes: ...
    def repeat_pairs(value: Lanes) -> Lanes: ...
    def sum_lanes(value: Lanes) -> float: ...

else:

    class _LanesType(types.Type):
        def __init__(self) -> None:
            super().__init__(name="Lanes")

    _lanes = _LanesType()

    @register_model(_LanesType)
    class _LanesModel(models.PrimitiveModel):
        def __init__(self, manager: Any, numba_type: Any) -> None:
            super().__init__(manager, numba_type, _VECTOR)

    def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())

    def _spread(builder: Any, value: Any) -> Any:
        vector = ir.Constant(ir.VectorType(value.type, LANES), None)
        for lane in range(LANES):
            vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
        return vector

    _row = types.Array(types.float64, 1, "C")

    @intrinsic
    def flat(_: Any, array: Any) -> Any:
        """A contiguous array as one row. (numba's `ravel` needs reference counting.)"""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            whole = context.make_array(array)(context, builder, arguments[0])
            row = context.make_array(_row)(context, builder)
            populate_array(row, whole.data, [whole.nitems], [whole.itemsize], whole.itemsize, None)
            return row._getvalue()

        return (_row(array), generate) if array.copy(ndim=1) == _row else None

    @intrinsic
    def load(_: Any, row: Any, start: Any) -> Any:
        """row[start : start + LANES]"""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_address(context, builder, signature, arguments), align=8)

        return (_lanes(row, types.intp), generate) if row == _row else None

    @intrinsic
    def store(_: Any, row: Any, start: Any, value: Any) -> Any:
        """row[start : start + LANES] = value"""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
            return context.get_dummy_value()

        return (types.void(row, types.intp, _lanes), generate) if row == _row else None

    def _masked(builder: Any, name: str, result: Any, count: Any, *operands: Any) -> Any:
        """LLVM's masked load or store of the first `count` lanes. None marks the mask's place."""
        places = ir.VectorType(count.type, LANES)
        mask = builder.icmp_signed("<", places(list(range(LANES))), _spread(builder, count))
        arguments = [mask if operand is None else operand for operand in operands]
        kind = ir.FunctionType(result, [argument.type for argument in arguments])
        full_name = f"llvm.masked.{name}.v{LANES}f64.p0"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, full_name), arguments
        )

    @intrinsic
    def load_first(_: Any, row: Any, start: Any, count: Any) -> Any:
        """As `load`, but lanes from `count` on are 0, and their places are not read."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            address, zeros = _address(context, builder, signature, arguments), _VECTOR(None)
            return _masked(builder, "load", _VECTOR, arguments[2], address, _ALIGNED, None, zeros)

        return (_lanes(row, types.intp, types.intp), generate) if row == _row else None

    @intrinsic
    def store_first(_: Any, row: Any, start: Any, count: Any, value: Any) -> Any:
        """As `store`, but only the first `count` lanes."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            address, count, value = _address(context, builder, signature, arguments), *arguments[2:]
            _masked(builder, "store", ir.VoidType(), count, value, address, _ALIGNED, None)
            return context.get_dummy_value()

        return (types.void(row, types.intp, types.intp, _lanes), generate) if row == _row else None

    @intrinsic
    def spread_at(_: Any, row: Any, place: Any) -> Any:
        """row[place] in every lane, without the test for a negative index."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            data = context.make_array(row)(context, builder, arguments[0]).data
            return _spread(builder, builder.load(builder.gep(data, [arguments[1]])))

        return (_lanes(row, types.intp), generate) if row == _row else None

    @intrinsic
    def spread(_: Any, value: Any) -> Any:
        """The same value in every lane."""
        return _lanes(types.float64), lambda _c, builder, _s, args: _spread(builder, args[0])

    @intrinsic
    def multiply_add(_: Any, left: Any, right: Any, addend: Any) -> Any:
        """left × right + addend, in one instruction where the processor has it."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            function = cgutils.get_or_insert_function(
                builder.module, ir.FunctionType(_VECTOR, [_VECTOR] * 3), f"llvm.fmuladd.v{LANES}f64"
            )
            return builder.call(function, arguments)

        return _lanes(_lanes, _lanes, _lanes), generate

    @intrinsic
    def zero_below(_: Any, test: Any, limit: Any, value: Any) -> Any:
        """0 in the lanes where test < limit, and value in the others."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            below = builder.fcmp_ordered("<", arguments[0], _spread(builder, arguments[1]))
            return builder.select(below, ir.Constant(_VECTOR, None), arguments[2])

        return _lanes(_lanes, types.float64, _lanes), generate

    @intrinsic
    def where_below(_: Any, test: Any, limit: Any, then: Any, otherwise: Any) -> Any:
        """`then` in the lanes where test < limit, and `otherwise` in the others."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            below = builder.fcmp_ordered("<", arguments[0], _spread(builder, arguments[1]))
            return builder.select(below, arguments[2], arguments[3])

        return _lanes(_lanes, types.float64, _lanes, _lanes), generate

    @intrinsic
    def if_number(_: Any, test: Any, value: Any) -> Any:
        """0 in the lanes where test is NaN, and value in the others."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            is_number = builder.fcmp_ordered("ord", arguments[0], arguments[0])
            return builder.select(is_number, arguments[1], _VECTOR(None))

        return _lanes(_lanes, _lanes), generate

    def _pick(builder: Any, left: Any, right: Any, places: Any) -> Any:
        return builder.shuffle_vector(
            left, right, ir.VectorType(ir.IntType(32), LANES)(list(places))
        )

    @intrinsic
    def add_pairs(_: Any, left: Any, right: Any) -> Any:
        """left[0] + left[1], left[2] + left[3], …, and then the same of right."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            left, right = arguments
            even, odd = (_pick(builder, left, right, range(i, 2 * LANES, 2)) for i in (0, 1))
            return builder.fadd(even, odd)

        return _lanes(_lanes, _lanes), generate

    @intrinsic
    def repeat_pairs(_: Any, value: Any) -> Any:
        """value[0], value[0], value[1], value[1], …"""
        places = [lane // 2 for lane in range(LANES)]
        return _lanes(_lanes), lambda _c, builder, _s, args: _pick(
            builder, args[0], args[0], places
        )

    @intrinsic
    def sum_lanes(_: Any, value: Any) -> Any:
        """The sum over the lanes, in pairs."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            terms = [builder.extract_element(arguments[0], ir.IntType(32)(i)) for i in range(LANES)]
            while len(terms) > 1:
                half = len(terms) // 2
                terms = [builder.fadd(terms[i], terms[half + i]) for i in range(half)]
            return terms[0]

        return types.float64(_lanes), generate

    def _define(symbol: Any, instruction: str) -> None:
        @intrinsic
        def apply(_: Any, left: Any, right: Any) -> Any:
            return _lanes(_lanes, _lanes), lambda _c, b, _s, args: getattr(b, instruction)(*args)

        @overload(symbol)
        def _on_lanes(left, right):
            return (lambda left, right: apply(left, right)) if left == right == _lanes else None

    for _name, _instruction in {
        "add": "fadd",
        "sub": "fsub",
        "mul": "fmul",
        "truediv": "fdiv",
    }.items():
        _define(getattr(operator, _name), _instruction)
        _define(getattr(operator, f"i{_name}"), _instruction)
