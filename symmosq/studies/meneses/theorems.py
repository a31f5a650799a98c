"""Chapters 2 and 3: θ-logistic growth, the model, and its three theorems."""

from symmosq.catalog import load
from symmosq.documents.tree import Heading
from symmosq.studies.built_ins import TIMEOUT, analysed, built_in
from symmosq.studies.findings import Formula, formulas
from symmosq.studies.study import Section
from symmosq.symbolic_numeric.analyzing import analyze

R = "(epsilon - delta)"
BIRTHS = "(epsilon/N - r/K^theta*N^(theta - 1))"
# The sums over a_ij, b_ij and c_ij, with the values of Table 3.3.
WILD = "(u1^2 + u1*u2 + u2^2/4)"
MIXED = "(u1*u2 + 2*u1*u3 + u2^2/2 + u2*u3)"
PURE = "(u2^2/4 + u2*u3 + u3^2)"
PRINTED_WITHOUT_CAPTURE = Formula(
    "Eq. (2.12)", "total.N == N_0*K/(N_0^theta + (K^theta - N_0^theta)*exp(-theta*r*t))^(1/theta)"
)
PRINTED_GROWTH = (
    Formula(
        "Eq. (2.14)",
        f"total.N == N_0*K/((K^theta - r*N_0^theta/{R})*exp(-theta*{R}*t)"
        f" + r*N_0^theta/{R})^(1/theta)",
    ),
    Formula("Eq. (2.16)", f"implies(E1.exists, E1.N == ({R}/r)^(1/theta)*K)"),
    Formula(
        "After (2.16)",
        f"implies(0 < {R} < r, E1.N > K)",
        f"implies(0 < {R} < r, E1.N < K)",
        shown="With $R$ < $r$, the population settles at $N$* > $K$",
        mend="$N$* < $K$",
    ),
    Formula("Eq. (3.4), Table 3.3", f"rate.u1 == {BIRTHS}*{WILD} - delta*u1"),
    Formula("Eq. (3.4), Table 3.3", f"rate.u2 == {BIRTHS}*(1 - f)*{MIXED} - delta*u2"),
    Formula("Eq. (3.4), Table 3.3", f"rate.u3 == {BIRTHS}*({PURE} + f*{MIXED}) - delta*u3"),
    Formula(
        "Eq. (5.2)",
        f"rate.u2 == {BIRTHS}*{WILD} - delta*u2 and rate.u3 == {BIRTHS}*{WILD} - delta*u3",
        f"rate.u2 == {BIRTHS}*(1 - f)*{MIXED} - delta*u2"
        f" and rate.u3 == {BIRTHS}*({PURE} + f*{MIXED}) - delta*u3",
        shown="The births of $U_2$ and $U_3$ have the coefficients $a_ij$",
        mend="$b_ij$ and $c_ij$, as in (3.4) and (5.3)",
    ),
)
CROWDING = "r*(N/K)^theta"  # at most R, exactly when N is at most N*
PRINTED_BOUNDS = (
    Formula(
        "Theorem 3.3.1.1",
        f"implies({CROWDING} <= {R}, "
        + " and ".join(f"rate.u{i} >= -delta*u{i}" for i in (1, 2, 3))
        + ")",
        shown="Solutions stay non-negative: up to $N$*, each `rate.u` is at least `-delta*u`",
    ),
    Formula(
        "Theorem 3.3.1.1",
        f"implies({CROWDING} >= {R}, rate.u1 + rate.u2 + rate.u3 <= 0)",
        shown="The total stays at most $N$*: from there up, it does not grow",
    ),
)
# System (3.8), in which time has units of 1/δ. The Jacobian leaves out the last state.
SHARES = {
    "genetics": {"alleles": ["a", "A"], "states": {"u1": "a/a", "u3": "A/A", "u2": "a/A"}},
    "population": {"scale": "frequency", "birth": 1},
    "initial": {"u1": 0.5, "u2": 0.5},
}
ROOT = "sqrt(E3.u3)"
PRINTED_THEOREMS = (
    Formula("Eq. (3.9), u1", "rate.u1 == (u1 + u2 - 1)*u1 + u2^2/4"),
    Formula(
        "Eq. (3.9), u2",
        "rate.u2 == (u1 + u2/2 + u3/2 - 1)*u2 + 2*u1*u3",
        "rate.u2 == (u1 + u2/2 + u3 - 1)*u2 + 2*u1*u3",
        mend="twice $b_23$ for $b_23$",
    ),
    Formula(
        "Eq. (3.9), u3",
        "rate.u3 == u2/4 + (u2 + u3 - 1)*u3",
        "rate.u3 == u2^2/4 + (u2 + u3 - 1)*u3",
        mend="`u2^2/4` for `u2/4`",
    ),
    Formula("Eq. (3.10)", f"E3.u1 == 1 + E3.u3 - 2*{ROOT} and E3.u2 == -2*E3.u3 + 2*{ROOT}"),
    Formula(
        "Theorem 3.3.1.2, eq. (3.13)",
        "rate.u3 + rate.u2/2 == 0 and implies(p_A == u3 + u2/2, E3.u3 == (u3 + u2/2)^2"
        " and E3.u1 == (u1 + u2/2)^2 and E3.u2 == 2*(u1 + u2/2)*(u3 + u2/2))",
        shown="The equilibrium is that of Hardy and Weinberg, at the first allele frequencies",
    ),
    Formula(
        "Eq. (3.14)",
        "rate.u1 == rate.u3 and rate.u1 == -u3*u1 - ((1 - u1 - u3)/2)^2",
        "rate.u1 == rate.u3 and rate.u1 == -u3*u1 + ((1 - u1 - u3)/2)^2",
        mend="a plus before the square",
    ),
    Formula(
        "After (3.14)",
        f"E3.jacobian[0, 0] == -{ROOT} and E3.jacobian[1, 0] == -{ROOT}"
        f" and E3.jacobian[0, 1] == -E3.u1 - {ROOT} + E3.u3",
    ),
    Formula(
        "After (3.14), last entry of J",
        f"E3.jacobian[1, 1] == -E3.u1 - {ROOT} + E3.u1",
        f"E3.jacobian[1, 1] == -E3.u1 - {ROOT} + E3.u3",
        mend="`E3.u3` for the last term",
    ),
    Formula(
        "Theorem 3.3.1.3",
        "E3.eigenvalues[0]*E3.eigenvalues[1] == 0"
        f" and E3.eigenvalues[0] + E3.eigenvalues[1] == E3.u3 - E3.u1 - 2*{ROOT}"
        f" and E3.u3 - E3.u1 - 2*{ROOT} == -1",
        shown="It is degenerate and stable: the eigenvalues are 0 and `u3 - u1 - 2*sqrt(u3)`, "
        "which is negative. (It is −1.)",
    ),
)


def growth() -> Section:
    yield Heading("Growth and inheritance")
    yield "The study’s $R$ is `epsilon - delta`. `E1` is the wild population, at $N$*."
    uncaptured = built_in("mcr", population={"birth": "delta + r*(1 - (N/K)^theta)"})
    yield from formulas(uncaptured, [PRINTED_WITHOUT_CAPTURE])
    yield from formulas(analysed("mcr"), PRINTED_GROWTH)
    yield "In the heading of Table 3.3, the first $a_23$ stands for $a_13$."


def theorems() -> Section:
    yield Heading("The three theorems")
    yield (
        "From (3.9) on, the states are shares, inheritance is Mendelian, and time is in units of "
        "1/$delta$. `E3` is the curve of equilibria."
    )
    yield from formulas(built_in("mcr"), PRINTED_BOUNDS)
    yield from formulas(analyze(load(SHARES), timeout=TIMEOUT), PRINTED_THEOREMS)
    yield (
        "The slips in (3.9), (3.14) and the Jacobian do not reach the theorems, whose equilibria "
        "and eigenvalues are those of the right equations. The first theorem does need its bound "
        "on the total. Far enough above $K$ the birth rate turns negative, and a large release "
        "can get there."
    )
