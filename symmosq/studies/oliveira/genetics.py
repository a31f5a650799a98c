"""Chapter 4, and experiments 6.1 and 6.2: six genotypes, without space."""

import math
import re

from symmosq.documents.plots.pictures import picture
from symmosq.documents.plotting import plot
from symmosq.documents.tree import Heading
from symmosq.numerics.run import Run
from symmosq.numerics.simulation import simulate
from symmosq.studies.built_ins import built_in
from symmosq.studies.findings import Formula, formulas, numbers
from symmosq.studies.panels import one_legend, panels
from symmosq.studies.study import Section

# The list after Table 4.2, in which we read "b23 + c24" as b24 = c24, and "f34 + e44" likewise.
PRINTED_SHARES = {
    "1": "a11 b15 c16 d56 e55 f66",
    "1/2": "a12 a13 b12 b14 b22 b25 b35 c13 c14 e25 c26 d26 c33 d35 c36 f36 d44 d45 e45 d46 f46",
    "1/4": "a22 e22 a23 b23 c23 d23 b24 c24 d24 e24 a33 f33 b34 c34 d34 f34 e44 f44",
}
# The terms of (4.6), with its sums written out: a coefficient, and the two parents.
PRINTED_TERMS = {
    "u1": "a00:11 a22:22 a33:33 a02:12 a03:13 a12:23",
    "u2": "b11:22 b02:12 b04:14 b05:15 b13:23 b14:24 b15:25 b24:34 b25:35",
    "u3": "c22:33 c03:13 c04:14 c06:16 c13:23 c14:24 c16:26 c24:34 c26:36",
    "u4": "d33:44 d13:23 d14:24 d16:26 d24:34 d25:35 d35:45 d36:46 d45:56",
    "u5": "e22:22 e44:44 e55:55 e14:24 e15:25 e34:45",
    "u6": "f33:33 f44:44 f66:66 f24:34 f26:36 f35:46",
}
TOTAL_RATE = " + ".join(f"rate.{state}" for state in PRINTED_TERMS)
SQUARES = " + ".join(f"{state}^2" for state in PRINTED_TERMS)
PAIRS = " + ".join(f"{i}*{j}" for i in PRINTED_TERMS for j in PRINTED_TERMS if i != j)
PRINTED_RATES = {
    "Eq. (4.16)": ("$delta$ = −30 ln 0.9", "3.161", -30 * math.log(0.9)),
    "Eq. (4.20)": (
        "$epsilon$ = ln(4 × 120 × 0.5 × 0.57)/0.33",
        "14.90",
        math.log(4 * 120 * 0.5 * 0.57) / 0.33,
    ),
}
STARTS = {"6.1": {"u1": 200, "u5": 55, "u6": 45}, "6.2": {"u1": 200, "u5": 200, "u6": 200}}
PRINTED_COUNTS = {"6.1": "3833 2104 1721 473 292 196", "6.2": "963 1910 1910 1910 963 963"}
PRINTED_TOTAL = "8618"
PRINTED_PERCENTAGES = "44% 24% 20% 5% 3% 2%"  # of 6.1; the list for 6.2 has five of the six
PRINTED_IMPAIRED = {"6.1": "10%", "6.2": "44%"}
DEFINED_R = 14.9 - 2


def system(*, mended: bool) -> str:
    """(4.6) as a claim. A coefficient not in Table 4.2 is 0, unless mended to name its parents."""
    shares = {name: share for share, names in PRINTED_SHARES.items() for name in names.split()}

    def births(terms: str) -> str:
        return " + ".join(
            f"{1 + (i != j)}*{shares.get(letter + (i + j if mended else index), 0)}*u{i}*u{j}"
            for letter, index, i, j in re.findall(r"(\w)(\d\d):(\d)(\d)", terms)
        )

    return " and ".join(
        f"rate.{state} == (epsilon/N - r/k)*({births(terms)}) - delta*{state}"
        for state, terms in PRINTED_TERMS.items()
    )


def equations() -> Section:
    yield Heading("The model")
    total = f"{TOTAL_RATE} == (epsilon/N - r/k)*({{}}) - delta*N"
    printed = (
        Formula("Eq. (4.3)", total.format("N^2")),
        Formula(
            "Eq. (4.4)",
            total.format(f"{SQUARES} + 2*({PAIRS})"),
            total.format(f"{SQUARES} + {PAIRS}"),
            shown="$N$² is the sum of squares, plus twice the sum of $u_i$·$u_j$ over $i$ ≠ $j$",
            mend="$i$ < $j$",
        ),
        Formula(
            "Eq. (4.6)",
            system(mended=False),
            system(mended=True),
            shown="The six equations, with coefficients such as $a_00$ and $b_11$ that Table 4.2 "
            "does not have",
            mend="each coefficient with the indices of its two parents, and its value from the "
            "list after Table 4.2",
        ),
    )
    yield from formulas(built_in("gr3"), printed)
    for where, arithmetic in PRINTED_RATES.items():
        yield numbers(where, *arithmetic)
    yield (
        "Equation (4.8) and Problem 5.2 repeat the indices of (4.6). In the list after Table 4.2 "
        "we read “b23 + c24” as $b_24$ = $c_24$, and “f34 + e44” as $f_34$ = $e_44$."
    )


def experiments() -> Section:
    yield Heading("Experiments 6.1 and 6.2")
    runs = {name: simulate(built_in("gr3", initial=start)) for name, start in STARTS.items()}
    for name, run in runs.items():
        yield from _at_one_month(name, run)
    figure, axes = panels((f"Figure {name}" for name in runs), columns=2)
    for ax, run in zip(axes, runs.values(), strict=True):
        plot(run, ax=ax)
        dashes = ("solid", "solid", "dashed", "dotted", "dashed", "dotted")  # in 6.2 they coincide
        for drawn, dash in zip(ax.lines, dashes, strict=True):
            drawn.set(linestyle=dash, linewidth=2)
    one_legend(figure)
    yield picture(figure, "genotypes", "Figures 6.1 and 6.2 (A1). In the second, curves coincide.")
    yield (
        "With the $r$ that gives the printed counts, the population settles at $k$ itself, and not "
        "below it as section 4.1 intends. The shares hardly depend on $r$."
    )


def _at_one_month(name: str, run: Run) -> Section:
    where, counts = f"Experiment {name}", run.frames[-1]
    defined = simulate(run.model.set(r=DEFINED_R)).frames[-1]
    what = "$u1$ to $u6$ at month 1"
    yield numbers(f"{where}, r", f"{what}, with $r$ as defined", PRINTED_COUNTS[name], defined)
    yield numbers(where, what, PRINTED_COUNTS[name], counts, assumes="A1")
    note = f"The printed counts add up to {sum(map(int, PRINTED_COUNTS[name].split()))}"
    yield numbers(where, "Their total", PRINTED_TOTAL, counts.sum(), assumes="A1", note=note)
    if name == "6.1":
        yield numbers(where, "Their shares", PRINTED_PERCENTAGES, counts / counts.sum())
    impaired, shares = counts[3:].sum() / counts.sum(), 100 * counts[3:] / counts.sum()
    yield numbers(
        f"{where}, share",
        "The share that senses CO2 less",
        PRINTED_IMPAIRED[name],
        impaired,
        note=f"Its three parts, each rounded, add up to {shares.round().sum():.0f}%",
    )
