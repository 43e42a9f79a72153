"""The one operation on rows that the filter spends its time in."""

from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

LANES = 4


@intrinsic
def _scale_and_add(typing_context: Any, keep: Any, target: Any, factor: Any, source: Any, size: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), LANES)
        into, out_of = (
            builder.bitcast(
                context.make_array(signature.args[i])(context, builder, arguments[i]).data, vector.as_pointer()
            )
            for i in (1, 3)
        )
        first, everywhere = ir.IntType(32)(0), ir.VectorType(ir.IntType(32), LANES)(None)
        a, b = (
            builder.shuffle_vector(builder.insert_element(vector(None), arguments[i], first), vector(None), everywhere)
            for i in (0, 2)
        )
        integer = arguments[4].type
        blocks = builder.udiv(builder.add(arguments[4], integer(LANES - 1)), integer(LANES))
        with numba.core.cgutils.for_range(builder, blocks) as loop:
            y, x = (builder.gep(each, [loop.index]) for each in (into, out_of))
            total = builder.fadd(builder.fmul(a, builder.load(y, align=8)), builder.fmul(b, builder.load(x, align=8)))
            builder.store(total, y, align=8)

    return numba.void(numba.float64, target, numba.float64, source, numba.int64), generate


scale_and_add: Any = _scale_and_add
"""`scale_and_add(a, y, b, x, size)` is y ← a y + b x, on contiguous rows of `MOST_STATES`, from compiled code.

Rows of some thirty states are too short for LLVM to vectorize, so this works on whole blocks of LANES. What it does
beyond `size` lands in states that are not in use.
"""
