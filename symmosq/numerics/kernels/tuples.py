"""The source of arithmetic on a whole state, held as a tuple of COUNT numbers.

A tuple lives in registers, and its operations have no loop to stop the one over lanes from being
vectorised. They are emitted straight as LLVM, because Numba is slow to type them one at a time.
"""

TUPLES = """
from numba import types
from numba.extending import intrinsic

STATE_TYPE, FUSED = types.UniTuple(types.f8, COUNT), ("contract",)

def places(context, builder, w, at):
    first = builder.gep(w, [at], inbounds=True)
    rows = (context.get_constant(types.intp, i * LANES) for i in range(COUNT))
    return [builder.gep(first, [row], inbounds=True) for row in rows]

def parts(builder, values):
    return [builder.extract_value(values, i) for i in range(len(values.type))]

@intrinsic
def load(typing, w, at):
    def emit(context, builder, signature, given):
        state = [builder.load(place) for place in places(context, builder, *given)]
        return context.make_tuple(builder, STATE_TYPE, state)
    return STATE_TYPE(w, types.intp), emit

@intrinsic
def store(typing, w, at, state):
    def emit(context, builder, signature, given):
        for place, value in zip(places(context, builder, *given[:2]), parts(builder, given[2])):
            builder.store(value, place)
    return types.void(w, types.intp, STATE_TYPE), emit

@intrinsic(prefer_literal=True)
def summed(typing, w, l, rows, weights, scale, onto):
    '''Σ scale·weight·row, over states in memory. If `onto`, the first is added as it is.'''
    def emit(context, builder, signature, given):
        sums = None
        for row, weight in zip(parts(builder, given[2]), parts(builder, given[3])):
            at = builder.add(given[1], row)
            terms = [builder.load(place) for place in places(context, builder, given[0], at)]
            if sums or not onto.literal_value:
                factor = builder.fmul(given[4], weight)
                terms = [builder.fmul(factor, y, flags=FUSED) for y in terms]
            sums = [builder.fadd(*two, flags=FUSED) for two in zip(terms, sums)] if sums else terms
        return context.make_tuple(builder, STATE_TYPE, sums)
    return STATE_TYPE(w, types.intp, rows, weights, types.f8, onto), emit

@intrinsic
def chosen(typing, test, a, b):
    def emit(context, builder, signature, given):
        pairs = zip(parts(builder, given[1]), parts(builder, given[2]))
        state = [builder.select(given[0], *pair) for pair in pairs]
        return context.make_tuple(builder, STATE_TYPE, state)
    return STATE_TYPE(types.boolean, STATE_TYPE, STATE_TYPE), emit

def absolute(builder, value):
    return builder.call(builder.module.declare_intrinsic("llvm.fabs", [value.type]), [value])

def added(builder, terms):
    while len(terms) > 1:
        terms = [*terms[2:], builder.fadd(terms[0], terms[1], flags=FUSED)]
    return terms[0]

@intrinsic
def size(typing, state):
    '''Σ |state|.'''
    def emit(context, builder, signature, given):
        return added(builder, [absolute(builder, y) for y in parts(builder, given[0])])
    return types.f8(STATE_TYPE), emit

@intrinsic
def relative(typing, error, before, after, floor):
    '''Σ (error/(|before| + |after| + floor))².'''
    def emit(context, builder, signature, given):
        squares = []
        for e, y, z in zip(*(parts(builder, state) for state in given[:3])):
            scale = added(builder, [absolute(builder, y), given[3], absolute(builder, z)])
            share = builder.fdiv(e, scale)
            squares.append(builder.fmul(share, share, flags=FUSED))
        return added(builder, squares)
    return types.f8(STATE_TYPE, STATE_TYPE, STATE_TYPE, types.f8), emit
"""
