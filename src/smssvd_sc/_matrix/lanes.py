"""A vector of 16 doubles as a numba value.

numba's auto-vectoriser does not keep a row of sums in registers across a sparse loop. LLVM lowers this explicit
vector to whatever the CPU has (AVX-512, AVX2, NEON or scalars), so no instruction set is assumed.

numba's cache watches only the file that holds a kernel: after a change here, delete `__pycache__`.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

WIDTH = 16
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_LANES = _LanesType()


def _row_pointer(context: Any, builder: Any, table_type: Any, table: Any, row: Any) -> Any:
    data = context.make_array(table_type)(context, builder, table).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


@intrinsic
def zeros(_typing: Any) -> Any:
    return _LANES(), lambda *_: ir.Constant(_VECTOR, [0.0] * WIDTH)


@intrinsic
def load(_typing: Any, table: Any, _row: Any) -> Any:
    """Read a row of a C-contiguous float64 table with WIDTH columns."""

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.load(_row_pointer(context, builder, table, *args), align=8)

    return _LANES(table, types.intp), emit


@intrinsic
def store(_typing: Any, table: Any, _row: Any, _value: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        builder.store(args[2], _row_pointer(context, builder, table, *args[:2]), align=8)
        return context.get_dummy_value()

    return types.void(table, types.intp, _LANES), emit


@intrinsic
def add_scaled(_typing: Any, _total: Any, _factor: Any, _vector: Any) -> Any:
    """Compute `total + factor * vector`."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        total, factor, vector = args
        blank, index = ir.Constant(_VECTOR, ir.Undefined), ir.IntType(32)
        first = builder.insert_element(blank, factor, index(0))
        spread = builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(index, WIDTH), [0] * WIDTH))
        return builder.fadd(total, builder.fmul(spread, vector, flags=["contract"]), flags=["contract"])

    return _LANES(_LANES, types.float64, _LANES), emit


@intrinsic
def prefetch(_typing: Any, table: Any, _row: Any) -> Any:
    """Start fetching a row into the cache."""

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        byte, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        hint = builder.module.declare_intrinsic(
            "llvm.prefetch", [byte], ir.FunctionType(ir.VoidType(), [byte, *[flag] * 3])
        )
        row = builder.bitcast(_row_pointer(context, builder, table, *args), byte)
        for offset in range(0, 8 * WIDTH, 64):
            builder.call(hint, [builder.gep(row, [flag(offset)]), flag(0), flag(3), flag(1)])
        return context.get_dummy_value()

    return types.void(table, types.intp), emit
