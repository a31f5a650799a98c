"""The part of the stencil kernel that all models share.

One pass along a row gives the reaction, the fluxes and the stage's update. Several stages sweep
down the rows together, each one row behind the last, so that their data stay in the cache. A line
is a single row. Arrays come as bare addresses, which halves the time to compile.
"""

from symmosq.numerics.space.volumes import SLOTS

TEMPLATE = f"""\
{{prelude}}
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

STATES = {{states}}
ROWS = 8  # that a stage takes in its turn, so that each finds its neighbours in the nearest cache
NUMBERS = types.CPointer(types.float64)
internal = njit(no_cpython_wrapper=True, **OPTIONS)

@intrinsic
def numbers_at(context, address):
    def build(context, builder, signature, arguments):
        return builder.inttoptr(arguments[0], context.get_value_type(NUMBERS))
    return NUMBERS(types.int64), build

@intrinsic
def at(context, start, offset):
    def build(context, builder, signature, arguments):
        return builder.gep(arguments[0], arguments[1:])
    return NUMBERS(NUMBERS, types.int64), build

# What the calling function writes, it reaches by one argument only. So its loop can be vectorised.
@intrinsic
def arguments_do_not_overlap(context):
    def build(context, builder, signature, arguments):
        for argument in builder.function.args:
            if isinstance(argument.type, ir.PointerType):
                argument.add_attribute("noalias")
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()
    return types.none(), build

# D·z/(e^z - 1), from the series at z/16 and four doublings: expm1 would not be vectorised.
@njit(forceinline=True, no_cpython_wrapper=True, **OPTIONS)
def fitted(diffusion, drift):
    z = min(abs(drift) * (1 / max(diffusion, 1e-150)), 700.0) / 16
    g = 1 + z * (1/2 + z * (1/6 + z * (1/24 + z * (1/120 + z * (1/720 + z * (1/5040))))))
    g *= 1 + z / 2 * g
    g *= 1 + z * g
    g *= 1 + 2 * z * g
    g *= 1 + 4 * z * g
    return diffusion / g

@internal
def update(u, base, f, v, a0, step, width, pitch, plane, {{outputs}}):
    arguments_do_not_overlap()
    one = min(pitch, 1)  # were it plainly 1, LLVM would shuffle neighbours, and loads are quicker
{{before_row}}
    j = 0
    while j < width:
{{cell}}
        j += 1

@internal
def combine(out, p0, p1, p2, p3, k, start, end):
    arguments_do_not_overlap()
    k0, k1, k2, k3 = k[0], k[1], k[2], k[3]
    while start < end:
        out[start] = k0 * p0[start] + k1 * p1[start] + k2 * p2[start] + k3 * p3[start]
        start += 1

@kernel("void(i8, i8, i8, i8, i8, i8, i8, i8, i8, i8, i8, i8, i8)")
def sweep(work, height, width, pitch, plane, fields, values, plan, stages, first, last, rise, fall):
    v, slot, one = numbers_at(values), STATES * plane, 1
    sums = at(numbers_at(work), {SLOTS} * slot + first * pitch)
{{constants}}
    for front in range(first, last + 2 * stages, ROWS):
        for turn in range(stages * ROWS):
            s = turn // ROWS
            row = front - s + turn % ROWS
            if row < first + s * rise or row >= last + s * fall:
                continue
            stage = at(numbers_at(plan), 11 * s)
            a0, line = stage[0], at(numbers_at(work), row * pitch)
            into, u = at(line, int(stage[2]) * slot), at(line, int(stage[3]) * slot)
            base, f = at(line, int(stage[4]) * slot), at(numbers_at(fields), row * pitch)
            if stage[7] != 0 or stage[8] != 1 or stage[9] != 0 or stage[10] != 0:
                p2, p3 = at(line, int(stage[5]) * slot), at(line, int(stage[6]) * slot)
                for i in range(STATES):
                    combine(sums, u, base, p2, p3, at(stage, 7), i * plane, i * plane + width)
                base = sums
{{ghosts}}
            update(u, base, f, v, a0, stage[1], width, pitch, plane, {{output_rows}})

@kernel("Tuple((f8, i8))(i8, i8, i8, i8, i8, i8, i8, i8, i8, f8, i8)")
def worst_error(work, height, width, pitch, plane, s0, s1, s2, s3, h, floors):
    worst, cell, slot = 0.0, 0, STATES * plane
    for i in range(STATES):
        floor = numbers_at(floors)[i]
        for row in range(height):
            line = at(numbers_at(work), i * plane + row * pitch)
            old, old_slope = at(line, s0 * slot), at(line, s1 * slot)
            new, new_slope = at(line, s2 * slot), at(line, s3 * slot)
            for j in range(width):
                error = abs(old[j] - new[j] + h / 2 * (old_slope[j] + new_slope[j]))
                size = abs(new[j]) + floor
                if not error <= worst * size:
                    worst, cell = error / size, row * width + j
                    if worst != worst:
                        return worst, cell
    return worst, cell
"""
