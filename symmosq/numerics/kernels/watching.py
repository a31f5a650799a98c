"""The source that finds peaks and crossings inside a step, on the method's own interpolant.

Row q of `members` lists the states whose sum is watched, padded with −1. `sides[run, q]` is 0 for
a peak, and for a level it is +1 or −1: the way that the sum must go to reach `levels[q]`.
"""

_UNWATCHED = """
@step
def watch(w, members, levels, sides, seen):
    pass
"""

_WATCH = """
@step
def height(c, s):
    return c[0] + s * (c[1] + s * (c[2] + s * (c[3] + s * c[4])))

@step
def summit(c):
    low, high = 0.0, 1.0
    for _ in range(24):
        s = 0.5 * (low + high)
        rising = c[1] + s * (2.0 * c[2] + s * (3.0 * c[3] + s * 4.0 * c[4])) > 0.0
        low, high = (s, high) if rising else (low, s)
    return low

@step
def crossing(c, high):
    low = 0.0
    for _ in range(50):
        s = 0.5 * (low + high)
        low, high = (s, high) if height(c, s) < 0.0 else (low, s)
    return high

@step
def watch(w, members, levels, sides, seen):
    for q in range(len(levels)):
        for l in range(LANES):
            run, h = int(w[RUN + l]), w[STEP + l]
            if run < 0 or w[TAKEN + l] == 0.0:
                continue
            side = sides[run, q]
            if side != 0.0 and seen[run, q] >= 0.0:
                continue
            first = last = out = back = bulge = 0.0
            for m in range(members.shape[1]):
                if members[q, m] >= 0:
                    j = members[q, m] * LANES + l
                    first += w[BEFORE + j]
                    last += w[STATE + j]
                    out += h * w[SETTING_OUT + j]
                    back += h * w[K0 + j]
                    bulge += h * w[BULGE + j]
            if side != 0.0:
                first, last = side * (first - levels[q]), side * (last - levels[q])
                out, back, bulge = side * out, side * back, side * bulge
            rise, where, top = last - first, 1.0, last
            square = 3.0 * rise - 2.0 * out - back + bulge
            c = (first, out, square, out + back - 2.0 * (rise + bulge), bulge)
            best = seen[run, q] if side == 0.0 else 0.0
            if {smooth} and out > 0.0 > back and max(first + out, last - back) > best:
                where = summit(c)
                top = max(height(c, where), last)
            if side == 0.0:
                seen[run, q] = max(best, top)
            elif top >= 0.0:
                seen[run, q] = w[NOW + l] + h * (crossing(c, where) if {smooth} else 1.0)
"""


def watch_source(*, watched: bool, smooth: bool) -> str:
    """`watch`, which does nothing unless something is `watched`. Generations are not `smooth`."""
    return _WATCH.format(smooth=smooth) if watched else _UNWATCHED
