"""The kernel's innermost loop, written as vector instructions.

Numba's own loop keeps the running sums in memory and adds them one by one. Here they stay in
three registers of four numbers each. docs/benchmarks.md gives what that gains. llvmlite is the
compiler interface on which Numba itself is built.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .rows import LANES

_PER_REGISTER = 4
_FIRST_LANES = range(0, LANES, _PER_REGISTER)
_INDEX = ir.IntType(64)
_REGISTER = ir.VectorType(ir.DoubleType(), _PER_REGISTER)
_ALIGNMENT = 8  # bytes: that of one number, so that any row may be read


@intrinsic
def add_differences(context: Any, prefix: Any, low: Any, high: Any, count: Any, out: Any) -> Any:
    """out[:LANES] += (prefix[high[:count]] - prefix[low[:count]]).sum(axis=0)"""
    return types.void(prefix, low, high, types.int64, out), _emit


def _emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Write the instructions of `add_differences`. This runs once, when it is compiled."""

    def start_of(argument: int) -> Any:
        array_type = context.make_array(signature.args[argument])
        return array_type(context, builder, arguments[argument]).data

    def address(row: Any, lane: int) -> Any:
        return builder.bitcast(builder.gep(row, [_INDEX(lane)]), _REGISTER.as_pointer())

    def load(row: Any, lane: int) -> Any:
        return builder.load(address(row, lane), align=_ALIGNMENT)

    def prefix_row(positions: Any, interval: Any) -> Any:
        position = builder.zext(builder.load(builder.gep(positions, [interval])), _INDEX)
        return builder.gep(prefix, [builder.mul(position, _INDEX(LANES))])

    prefix = start_of(0)
    low = start_of(1)
    high = start_of(2)
    count = arguments[3]
    out = start_of(4)

    totals = {lane: cgutils.alloca_once_value(builder, load(out, lane)) for lane in _FIRST_LANES}
    with cgutils.for_range(builder, count) as loop:
        at_end = prefix_row(high, loop.index)
        at_start = prefix_row(low, loop.index)
        for lane, total in totals.items():
            difference = builder.fsub(load(at_end, lane), load(at_start, lane))
            builder.store(builder.fadd(builder.load(total), difference), total)
    for lane, total in totals.items():
        builder.store(builder.load(total), address(out, lane), align=_ALIGNMENT)
    return context.get_dummy_value()
