"""The method for stiff runs: Steinebach's Rodas5P, a Rosenbrock pair of orders 5 and 4.

Each of eight stages solves (I − γhJ)·k = rate + γ·Σ coupling·k + h·lag·∂rate/∂t, with the exact
Jacobian J at the start of the step. Its rate is at y + γh·Σ a·k.
"""

import operator
from collections.abc import Iterable, Sequence
from functools import reduce

from symmosq.expressions.programs import Array
from symmosq.model.model import Model
from symmosq.numerics.faults import HUGE
from symmosq.numerics.kernels.calculus import finite, partials, varying
from symmosq.numerics.kernels.sparse_lu import Row, Solution, solved
from symmosq.numerics.kernels.values import (
    ONE,
    ZERO,
    Pace,
    Value,
    at_least,
    at_most,
    constant,
    equal,
    hoisted,
    inputs,
    substituted,
    where,
)
from symmosq.numerics.lanes.interpolants import at_share, bezier, padded
from symmosq.numerics.lanes.layout import IMPLICIT
from symmosq.numerics.lanes.steps import Method, Step

# fmt: off
GAMMA = 0.21193756319429014
_SIXTH = (-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256,
          0.030198172008377946)
STAGES = [
    (),
    (3.0,),
    (2.849394379747939, 0.45842242204463923),
    (-6.954028509809101, 2.489845061869568, -10.358996098473584),
    (2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641),
    _SIXTH,
    (*_SIXTH, 1),
    (*_SIXTH, 1, 1),
    (*_SIXTH, 1, 1, 1),
]
COUPLINGS = [
    (),
    (-14.155112264123755,),
    (-17.97296035885952, -2.859693295451294),
    (147.12150275711716, -1.41221402718213, 71.68940251302358),
    (165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306),
    (24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125,
     -0.6610691825249471),
    (30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783,
     -19.097331116725623, -28.087943162872662),
    (37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047,
     -40.06618937091002, -54.66780262877968, -9.48861652309627),
]
NODES = (0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664,
         1, 1, 1)
LAGS = (GAMMA, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734, 2.325825639765069,
        0, 0, 0)
BULGES = [
    (25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204,
     0.524948541321073, 1.1241088310450404, 0.4272876194431874, -0.17202221070155493),
    (-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796,
     20.176138334709044, 15.98066361424651, -6.789040303419874, -6.710236069923372),
    (11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643,
     -52.072871366152654, -59.78993625266729, -0.15582684282751913, 4.883087185713722),
]
# fmt: on
PROBES = (0.2, 0.7)  # shares of a step. The error counts double, as it may be worse between.


def rosenbrock(model: Model, *, is_watched: bool = False) -> Method:
    """It raises Intractable if the factors of the matrix are too dense to write out.

    A very fast state is right at the end of any step, though not inside it. So where the
    interpolant `is_watched`, its error is found too, from how far it is from the equations.
    """
    stages, couplings = _weights(STAGES), _weights(COUPLINGS)
    bulges = [(1 + k, 1, row) for k, row in enumerate(_weights(BULGES))]
    step = Step(model, bezier([(1, 0, stages[-1]), *bulges]))
    nodes = list(dict.fromkeys([*step.y, step.t, *varying(step.equations)]))
    sides = inputs("side", len(step.y) + 1, Pace.STAGE)
    solution = _solution(step, nodes, sides)
    slope = [solution.unknowns[i] for i in range(len(step.y))]
    checks = _checks(solution, nodes)
    step.carry([*slope, *checks])
    step.keep(others=[*hoisted(slope, Pace.STATE, step.known), *checks])

    def solve(right: Iterable[Value], lag: float) -> list[Value]:
        return substituted(slope, dict(zip(sides, [*right, constant(lag / GAMMA)], strict=True)))

    for s, (node, lag) in enumerate(zip(NODES, LAGS, strict=True)):
        rates = step.rates_at(node, step.along(stages[s])) if s else step.slopes[0]
        step.keep(solve(map(operator.add, rates, step.summed(couplings[s])), lag))
    misses = [step.summed(stages[-1] - stages[-2])]
    for share in PROBES if is_watched else ():
        rise, pace = at_share(step.points, share)
        residual = map(operator.sub, step.rates_at(share, step.along(rise)), step.summed(pace))
        misses.append([2 * GAMMA * each for each in solve(residual, 0)])
        step.keep(others=misses[-1])
    step.arrive(step.along(stages[-1]))
    error = step.h * step.h * reduce(at_least, map(step.relative, misses))
    least_determinant, stiffness = checks
    error = where(least_determinant > 0, error, HUGE)
    return step.finished(IMPLICIT, error, stiffness * stiffness, order=5)


def _weights(rows: Sequence[Sequence[float]]) -> Array:
    """Of all ten slopes: the first and the last are the plain rates at the ends."""
    return GAMMA * padded([(0, *row) for row in rows], len(NODES) + 2)


def _solution(step: Step, nodes: list[Value], sides: list[Value]) -> Solution:
    """J is never formed. The change along k of each operation in the rates is one more unknown.

    The nodes are the states, the time, and those operations. `sides` are for the first two.
    """
    numbers = {node: i for i, node in enumerate(nodes)}
    rows: dict[int, Row] = {}
    for i, node in enumerate(nodes):
        links = [(operand, finite(slope)) for operand, slope in partials(node)]
        if i < len(step.y):
            links = [(step.equations[i], GAMMA * step.h)]
        rows[i] = {i: ONE}
        for operand, slope in links:
            if (j := numbers.get(operand)) is not None:
                rows[i][j] = rows[i].get(j, ZERO) - slope
    return solved(rows, dict(enumerate(sides)), range(len(step.y)))


def _checks(solution: Solution, nodes: list[Value]) -> list[Value]:
    """The least determinant of a block, and about h times the fastest rate of decay.

    A determinant is below 0 once γh times a rate of growth has passed 1, and the method would then
    damp what should grow. What is exactly 0 stays so, and does not count.
    """
    determinants = (
        reduce(operator.mul, (where(equal(nodes[i], 0), 1, pivot) for i, pivot in block.items()))
        for block in solution.pivots
    )
    pivots = (abs(pivot) for block in solution.pivots for pivot in block.values())
    return [reduce(at_most, determinants, ONE), (reduce(at_least, pivots, ONE) - 1) * (1 / GAMMA)]
