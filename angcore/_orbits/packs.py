"""Eight floats that compiled code handles as one, in the processor's vector registers.

The compiler vectorises long loops by itself. The 13 entries of a Lorenz step are too few for it,
and summing their slopes one by one takes nearly half of the integration. Each lane rounds exactly
as scalar code would. Nothing here checks an index.
"""

# mypy: allow-untyped-defs
# Numba reads these functions' arguments as types.

from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic, models, register_model

AVAILABLE = not config.DISABLE_JIT  # a switch for debugging
WIDTH = 8
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
ALIGNMENT = 8  # bytes: that of one float


class PackType(types.Type):
    """Numba's type for eight floats."""


@register_model(PackType)
class PackModel(models.PrimitiveModel):
    """They are one LLVM vector."""

    def __init__(self, manager, numba_type):
        super().__init__(manager, numba_type, VECTOR)


PACK = PackType("Pack")


def pointer(context, builder, signature, values):
    """Point to ``array[i]``, where these are the first two arguments."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(builder.gep(array.data, [values[1]]), VECTOR.as_pointer())


@intrinsic
def load(typing, array, i):
    """Return ``array[i : i + 8]`` of a contiguous array."""

    def generate(context, builder, signature, values):
        return builder.load(pointer(context, builder, signature, values), align=ALIGNMENT)

    return PACK(array, types.intp), generate


@intrinsic
def store(typing, array, i, pack):
    """Set ``array[i : i + 8]`` of a contiguous array."""

    def generate(context, builder, signature, values):
        builder.store(values[2], pointer(context, builder, signature, values), align=ALIGNMENT)
        return context.get_dummy_value()

    return types.none(array, types.intp, PACK), generate


@intrinsic
def zeros(typing):
    """Return eight zeros."""
    return PACK(), lambda *_: VECTOR([0.0] * WIDTH)


@intrinsic
def add_multiple(typing, total, factor, pack):
    """Return ``total + factor * pack``."""

    def generate(context, builder, signature, values):
        factors = VECTOR(ir.Undefined)
        for lane in range(WIDTH):
            factors = builder.insert_element(factors, values[1], ir.IntType(32)(lane))
        return builder.fadd(values[0], builder.fmul(factors, values[2]))

    return PACK(PACK, types.float64, PACK), generate
