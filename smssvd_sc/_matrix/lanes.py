"""Two cache lines of floats, or one, as a numba value, and dense matrices cut into panels of that width.

numba's auto-vectoriser does not keep a row of sums in registers across a sparse loop. LLVM lowers this explicit
vector to whatever the CPU has (AVX-512, AVX2, NEON or scalars), so no instruction set is assumed.

numba's cache watches only the file that holds a kernel: after a change here, delete `__pycache__`.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model
from numpy.typing import DTypeLike

from .._types import Floats

CACHE_LINE = 64
BYTES = 2 * CACHE_LINE
WIDTH = BYTES // 8  # in doubles
SINGLES_AT_ONCE = BYTES // 4


def as_lanes(table: Floats) -> Floats:
    """Mark a table whose rows are one cache line by a third axis, since numba compiles by rank and not by shape."""
    return table if table.shape[1] * table.itemsize == BYTES else table[:, :, None]


class _Lanes(types.Type):
    def __init__(self, table: Any) -> None:
        self.dtype, self.n_bytes = table.dtype, BYTES if table.ndim == 2 else CACHE_LINE
        super().__init__(name=f"Lanes({self.dtype}, {self.n_bytes})")

    @property
    def vector(self) -> Any:
        bits = self.dtype.bitwidth
        return ir.VectorType(ir.DoubleType() if bits == 64 else ir.FloatType(), 8 * self.n_bytes // bits)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


def _row_pointer(context: Any, builder: Any, table_type: Any, table: Any, row: Any) -> Any:
    data = context.make_array(table_type)(context, builder, table).data
    return builder.gep(builder.bitcast(data, _Lanes(table_type).vector.as_pointer()), [row])


@intrinsic
def zeros(_typing: Any, table: Any) -> Any:
    """Make a zero row of the table's type."""
    return _Lanes(table)(table), lambda *_: ir.Constant(_Lanes(table).vector, None)


@intrinsic
def load(_typing: Any, table: Any, _row: Any) -> Any:
    """Read a row of a C-contiguous table whose rows have BYTES bytes, or that `as_lanes` has marked."""

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.load(_row_pointer(context, builder, table, *args), align=4)

    return _Lanes(table)(table, types.intp), emit


@intrinsic
def store(_typing: Any, table: Any, _row: Any, _value: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        builder.store(args[2], _row_pointer(context, builder, table, *args[:2]), align=4)
        return context.get_dummy_value()

    return types.void(table, types.intp, _Lanes(table)), emit


@intrinsic
def add_scaled(_typing: Any, lanes: Any, _factor: Any, _vector: Any) -> Any:
    """Compute `total + factor * vector`."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        total, factor, vector = args
        blank, index = ir.Constant(total.type, ir.Undefined), ir.IntType(32)
        first = builder.insert_element(blank, factor, index(0))
        spread = builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(index, total.type.count), None))
        return builder.fadd(total, builder.fmul(spread, vector, flags=["contract"]), flags=["contract"])

    return lanes(lanes, lanes.dtype, lanes), emit


@intrinsic
def prefetch(_typing: Any, array: Any, _index: Any) -> Any:
    """Start fetching a row of lanes into the cache, or an item of a vector."""

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        byte, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        hint = builder.module.declare_intrinsic(
            "llvm.prefetch", [byte], ir.FunctionType(ir.VoidType(), [byte, *[flag] * 3])
        )
        if array.ndim == 1:
            start, n_bytes = builder.gep(context.make_array(array)(context, builder, args[0]).data, args[1:]), 1
        else:
            start, n_bytes = _row_pointer(context, builder, array, *args), _Lanes(array).n_bytes
        for offset in range(0, n_bytes, CACHE_LINE):
            builder.call(hint, [builder.gep(builder.bitcast(start, byte), [flag(offset)]), flag(0), flag(3), flag(1)])
        return context.get_dummy_value()

    return types.void(array, types.intp), emit


@intrinsic
def after(_typing: Any, entry: Any) -> Any:
    """Add 1, unseen by LLVM. It would unroll the loop, and a short loop then ends in several mispredicted branches."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        index = args[0].type
        return builder.asm(ir.FunctionType(index, [index]), "", "=r,0", [builder.add(args[0], index(1))], False)

    return entry(entry), emit


def aligned_array(*shape: int, dtype: DTypeLike = np.float64, allocate: Any = np.zeros) -> Any:
    """Allocate on a cache line, since a vector that straddles two lines costs two accesses."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    buffer = allocate(size + CACHE_LINE, np.uint8)
    start = -buffer.ctypes.data % CACHE_LINE
    return buffer[start : start + size].view(dtype).reshape(shape)


def new_panels(n_rows: int, n_columns: int, dtype: DTypeLike = np.float64, allocate: Any = np.zeros) -> list[Floats]:
    """Allocate room for so many columns. The last panel is half as wide if that will do, which is quicker."""
    per_line, per_panel = (size // np.dtype(dtype).itemsize for size in (CACHE_LINE, BYTES))
    widths = (per_panel if left > per_line else per_line for left in range(n_columns, 0, -per_panel))
    return [aligned_array(n_rows, width, dtype=dtype, allocate=allocate) for width in widths]


def to_panels(matrix: Floats) -> list[Floats]:
    panels, width = new_panels(len(matrix), matrix.shape[1], matrix.dtype, np.empty), BYTES // matrix.itemsize
    for first, panel in zip(range(0, matrix.shape[1], width), panels, strict=True):
        columns = matrix[:, first : first + width]
        panel[:, : columns.shape[1]], panel[:, columns.shape[1] :] = columns, 0
    return panels


def from_panels(panels: list[Floats], n_columns: int) -> Floats:
    *full, last = panels
    last = last[:, : n_columns - sum(panel.shape[1] for panel in full)]
    return np.hstack([*full, last]) if full else np.ascontiguousarray(last)
