"""The source of one step in lane l, by each method.

The attempt moves STATE and its slopes a STEP ahead, if that step can be TAKEN. The judgement then
sets the NEXT step and any OUTCOME. A lane's first step has length 0, and only finds the slopes at
its start. Every branch can be a selection, so that both are vectorised.
"""

from collections.abc import Iterable, Iterator

from symmosq.numerics.kernels.tableaus import RK4, TSITOURAS, Tableau, Weights

# The step goes as error^(−3/16)·(last error)^(1/16): the memory keeps it steady at the limit of
# stability. Square roots in single precision are far cheaper than pow. A stiff run shows as one
# that, at its recent pace, has a million steps still to go.
_ADAPTIVE = """\
t, h, wish = w[NOW + l], w[STEP + l], w[NEXT + l]
squared, taken = w[ERROR + l], w[TAKEN + l] != 0.0
root = np.float32(max(squared, 1e-12) if squared < 1e12 else 1e12)
root = np.sqrt(np.sqrt(np.sqrt(np.sqrt(np.sqrt(root)))))
factor = np.float64(np.float32(SAFETY * w[MEMORY + l]) / (root * root * root))
after = h * min(max(factor, 0.2), 5.0 if taken else 0.8)
whole = h >= wish
w[NEXT + l] = after = min(after if whole | (not taken) else wish, longest)
w[MEMORY + l] = max(np.float64(root), 0.6) if taken & whole else w[MEMORY + l]
tries, mark = w[TRIES + l] + 1.0, w[MARK + l]
due = tries >= 10_000.0
w[TRIES + l], w[MARK + l] = 0.0 if due else tries, t if due else mark
outcome = IN_DOUBT if due & (w[END + l] - t > 100.0 * (t - mark)) else RUNNING
outcome = STALLED if after <= 1e-13 * t else outcome
outcome = NO_VALUE if (h == 0.0) & (not taken) else outcome
w[OUTCOME + l] = BLOWN_UP if taken & (w[SIZE + l] > HUGE) else outcome"""

_FIXED = """\
t = w[NOW + l] + w[STEP + l] * w[TAKEN + l]
w[NEXT + l] = (np.floor(t / longest + 1e-6) + 1.0) * longest - t
doubt = (sharpness > 0.0) & (w[TRIES + l] > 2.0)
w[OUTCOME + l] = (IN_DOUBT if doubt else RUNNING) if w[SIZE + l] < HUGE else {unsound}"""

# For y' = −k·y, the ratio of the first two differences between slopes is k·step/2. Each state
# counts by its own size. A step whose error is much of its movement may be caught in a false
# equilibrium or cycle: that is in doubt if it goes on, or if the run ends so.
_STABILITY = """\
y, h, floor = load(w, STATE + l), w[STEP + l], w[FLOOR + l]
apart, before = relative({later}, y, z, floor), relative({earlier}, y, z, floor)
large = (apart > REACH * REACH / 4.0 * before) & (apart * h * h > 1e-18)
error = relative({error}, y, z, floor)
movement = relative(load(w, K0 + l), y, z, floor) + relative(load(w, K4 + l), y, z, floor)
suspect = (error > SUSPECT * SUSPECT / 2.0 * movement) & (error * h * h > 1e-15)
ending = w[NOW + l] + h >= w[END + l]
doubt = (1.0 if large else 0.0) + ((3.0 if ending else 0.02) if suspect else 0.0)
doubt = 3.0 if least(z) < -1e-4 * most(z) else doubt
doubt = doubt if w[CAP + l] > 2.0 * h else 0.0  # not while it closes in on a switch
w[TRIES + l] += 3.0 if w[REFUSALS + l] > MOST_REFUSALS else doubt"""

_COMMIT = """\
good = w[ERROR + l] <= 1.0
w[TAKEN + l] = 1.0 if good else 0.0
store(w, STATE + l, chosen(good, load(w, TRIAL + l), load(w, STATE + l)))
store(w, K0 + l, chosen(good, load(w, K{last} + l), load(w, K0 + l)))"""

TABLEAUS = {"auto": TSITOURAS, "rk4": RK4, "generations": Tableau(())}


def attempt_lines(method: str, *, watched: bool) -> Iterator[str]:
    """A loop over lanes for each stage, then one to measure the step and one to take it.

    In a single loop the slopes would not fit in the registers, and moving them about costs more
    than the arithmetic. Slope n is in the rows that start at Kn.
    """
    stages = TABLEAUS[method].stages
    for number, row in enumerate(stages or [()], 1):
        jump = "summed(w, l, (STATE, K0), (1.0 - w[STEP + l], w[STEP + l]), 1.0, False)"
        trial = f"z{number} = {_combination(row, onto=True) if row else jump}"
        kept = [f"store(w, TRIAL + l, z{number})"] if number >= len(stages) else []
        slope = f"rates(w, l, {round(sum(row), 14) if row else 1.0!r}, z{number})"
        yield from _loop([trial, *kept, f"store(w, K{number} + l, {slope})"])
    yield from _loop(_measures(method, watched=watched))
    yield from _loop(_COMMIT.format(last=slopes(method) - 1).splitlines())


def slopes(method: str) -> int:
    """How many a step needs, with the one that it starts from."""
    return max(len(TABLEAUS[method].stages), 1) + 1


def _measures(method: str, *, watched: bool) -> Iterator[str]:
    tableau = TABLEAUS[method]
    yield from ("z = load(w, TRIAL + l)", "w[SIZE + l] = size(z)")
    if method == "rk4":
        earlier, later = _combination((-1, 1)), _combination((0, -1, 1))
        error = _combination((0, 0, 0, 1 / 6, -1 / 6))
        yield from (
            "guard(w, l, noise)",
            *_STABILITY.format(earlier=earlier, later=later, error=error).splitlines(),
        )
    if tableau.error:
        yield f"error = {_combination(tableau.error)}"
        yield "misses = relative(error, load(w, STATE + l), z, w[FLOOR + l])"
        yield "w[ERROR + l] = misses * (w[STEP + l] * w[STEP + l] * sharpness)"
        yield "guard(w, l, noise)"
    if watched:  # what the interpolant needs
        yield "store(w, BEFORE + l, load(w, STATE + l))"
        yield "store(w, SETTING_OUT + l, load(w, K0 + l))"
    if watched and tableau.bulge:
        yield f"store(w, BULGE + l, {_combination(tableau.bulge)})"


def _loop(body: Iterable[str]) -> Iterator[str]:
    yield "for l in range(LANES):"
    yield from (f"    {line}" for line in body)


def judge_lines(method: str) -> list[str]:
    unsound = "IN_DOUBT" if method == "rk4" else "BLOWN_UP"
    return (_ADAPTIVE if method == "auto" else _FIXED.format(unsound=unsound)).splitlines()


def _combination(weights: Weights, *, onto: bool = False) -> str:
    """Σ weight·slope or, `onto` the state, a step along that sum."""
    terms = {"STATE": 1.0} if onto else {}
    terms |= {f"K{number}": float(weight) for number, weight in enumerate(weights) if weight}
    rows, scale = f"({', '.join(terms)},)", "w[STEP + l]" if onto else "1.0"
    return f"summed(w, l, {rows}, {tuple(terms.values())}, {scale}, {onto})"
