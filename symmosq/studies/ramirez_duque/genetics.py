"""Section 5.1: the three equilibria and their stability."""

import numpy as np
from matplotlib.axes import Axes

from symmosq.catalog import load
from symmosq.documents.plots import style
from symmosq.documents.plots.pictures import picture
from symmosq.documents.plotting import plot
from symmosq.documents.tree import Heading, Picture
from symmosq.expressions.programs import Array
from symmosq.studies.built_ins import TIMEOUT, analysed, built_in, evaluated
from symmosq.studies.findings import Finding, Formula, formulas, numbers
from symmosq.studies.panels import panels
from symmosq.studies.study import Section
from symmosq.symbolic_numeric.analyzing import analyze

RANGE = (0.5, 1.5)  # of θ and η, in Table 4.3
D = "(2*eta - theta - 1)"
BELOW = f"({D}*(eta^2 - theta))"
WILD, REFRACTORY = "(1 + X - Y)", "(1 - X + Y)"


def _jacobian(name: str, scale: str, *rows: tuple[str, str]) -> tuple[str, str, str]:
    """A matrix as a claim, with nothing to mend, and as it is shown."""
    entries = (
        f"{name}.jacobian[{i}, {j}] == {scale}*({entry})"
        for i, row in enumerate(rows)
        for j, entry in enumerate(row)
    )
    matrix = ", ".join(f"[{', '.join(row)}]" for row in rows)
    return " and ".join(entries), "", f"The Jacobian at {name} is `{scale}*[{matrix}]`"


def _eigenvalue(name: str, value: str) -> tuple[str, str, str]:
    claim = " or ".join(f"{name}.eigenvalues[{i}] == {value}" for i in (0, 1))
    return f"implies({name}.exists, {claim})", "", f"An eigenvalue at {name} is `{value}`"


SIR = {
    "parameters": {"beta": 2, "tau": 3},
    "equations": {"S": "-beta*S*I", "I": "beta*S*I - I/tau"},
    "initial": {"S": 2, "I": 1},
}
PRINTED_SIR = Formula(
    "Eq. (3.3)",
    "rate.S + rate.I - I/tau == 0",
    "rate.S + rate.I + I/tau == 0",
    shown="In the SIR model, $R'$ is `-I/tau`, and $S$ + $I$ + $R$ is constant",
    mend="`+I/tau`",
)
PRINTED_FORMULAS = (
    Formula(
        "Eq. (4.14)",
        f"rate.X == lambda/4*({WILD}^2*(1 - X) - theta*{REFRACTORY}^2*X"
        f" - 2*eta*{WILD}*{REFRACTORY}*X)",
    ),
    Formula(
        "Eq. (4.15)",
        f"rate.Y == lambda/4*(theta*{REFRACTORY}^2*(1 - Y) - {WILD}^2*Y"
        f" - 2*eta*{WILD}*{REFRACTORY}*Y)",
    ),
    Formula("Eq. (5.3)", "E1.X == 1 and E1.Y == 0 and E1.Z == 0"),
    Formula("Eq. (5.4)", "E2.X == 0 and E2.Y == 1 and E2.Z == 0"),
    Formula("Eq. (5.5)", f"E3.X == (eta - theta)^2/{BELOW}"),
    Formula("Eq. (5.6)", f"E3.Y == (eta - 1)^2*theta/{BELOW}"),
    Formula(
        "Eq. (5.7)",
        f"E3.Z == (1 + 4*eta*theta - (theta + 1)*(eta^2 + theta))/{BELOW}",
        f"E3.Z == 2*eta*(eta - 1)*(eta - theta)/{BELOW}",
    ),
    Formula(
        "Eq. (5.8), figure 5.1",
        "implies(E3.exists, 0 < E3.X and 0 < E3.Y and E3.X + E3.Y < 1)",
        shown="E3 lies inside the simplex, where it has a meaning",
    ),
    Formula("Eq. (5.9)", *_jacobian("E1", "lambda", ("-1 + eta", "-eta"), ("0", "-1"))),
    Formula("After (5.9)", "E1.stable == (eta < 1)"),
    Formula("Eq. (5.10)", *_jacobian("E2", "lambda", ("-theta", "0"), ("-eta", "-theta + eta"))),
    Formula("After (5.10)", "E2.stable == (theta > eta)"),
    Formula(
        "Eq. (5.11)",
        *_jacobian(
            "E3",
            f"-lambda/{D}",
            ("eta*(eta - 1)", "eta - theta"),
            ("theta*(eta - 1)", "eta*(eta - theta)"),
        ),
    ),
    Formula("Eq. (5.12)", *_eigenvalue("E3", f"-lambda*(eta^2 - theta)/{D}")),
    Formula("Eq. (5.13)", *_eigenvalue("E3", f"-lambda*(eta - 1)*(eta - theta)/{D}")),
    Formula("Figure 5.2", "E3.stable == (eta > 1 and eta > theta)"),
    Formula(
        "Figure 5.3",
        "implies(E3.exists, E3.stable == (sqrt(E3.X) + sqrt(E3.Y) < 1))",
        shown="E3 is stable below a curve, and unstable above it. The text does not name the "
        "curve; it is the Hardy–Weinberg parabola: `sqrt(E3.X) + sqrt(E3.Y) < 1`",
    ),
    Formula("Figure 5.4", "implies(E3.exists, E3.stable == (eta > 1))"),
)
PRINTED_AT_LEAST_THETA, PRINTED_LEAST_WILD = 0.4, "20%"


def equations_and_equilibria() -> Section:
    yield Heading("Equilibria and their stability")
    yield "The study’s $lambda_x$ is `lambda` here. E1 is wild, E2 transgenic, and E3 coexistence."
    yield from formulas(load(SIR), [PRINTED_SIR])
    yield from formulas(analysed("selection"), PRINTED_FORMULAS)
    theta, _, x, _, stable = _coexistence(*np.meshgrid(*[np.linspace(*RANGE, 81).round(6)] * 2))
    least, limit = x[stable & (theta == RANGE[0])].min(), PRINTED_AT_LEAST_THETA
    yield Finding(
        "Figure 5.5",
        f"At the smallest $theta$, the wild share can be brought below {limit:.0%}",
        f"{least:.1%}",
        bool(least < limit),
    )
    what, printed = "The least wild share with $theta$ < 1", PRINTED_LEAST_WILD
    yield numbers("Figure 5.5", what, printed, x[stable & (theta <= 1)].min(), about=True)
    yield _regimes()
    # A grid would draw patterns that are not in the model.
    yield _positions(*_coexistence(*np.random.default_rng(0).uniform(*RANGE, (2, 30_000))))


def _coexistence(theta: Array, eta: Array) -> tuple[Array, ...]:
    """θ, η, X, Y and stability, at those values where E3 exists."""
    analysis = analysed("selection")
    model, point = analysis.model, analysis.equilibria["E3"]
    exists = evaluated(point.exists, model, theta=theta, eta=eta)
    at = {"theta": theta[exists], "eta": eta[exists]}
    forms = (point.point["X"], point.point["Y"], point.stable)
    return *at.values(), *(evaluated(form, model, **at) for form in forms)


def _regimes() -> Picture:
    figure, (simplex, regimes) = panels(["Figure 5.1", "Figure 5.2"], columns=2, height=3.5)
    coexisting = built_in("selection").set(theta=0.975, eta=1.5)
    plot(analyze(coexisting, timeout=TIMEOUT), "triangle", ax=simplex)
    plot(analysed("selection"), "regimes", ax=regimes, over={"theta": RANGE, "eta": RANGE})
    regimes.lines[-1].remove()  # the mark of the built-in's own values
    legend = regimes.get_legend()
    assert legend
    style.legend_beside(regimes, [each for each in legend.legend_handles[:-1] if each])
    caption = (
        "Figures 5.1 and 5.2. The equilibria and the flow on the simplex, at θ = 0.975 and "
        "η = 1.5 (A4), and which of them are stable."
    )
    return picture(figure, "stability", caption)


def _positions(theta: Array, eta: Array, x: Array, y: Array, stable: Array) -> Picture:
    figure, axes = panels([f"Figure 5.{n}" for n in (3, 4, 5)], columns=3, height=2.6)
    kinds = {"stable": (stable, "o", style.COLOURS[2]), "saddle": (~stable, "x", style.COLOURS[0])}
    for label, (chosen, marker, colour) in kinds.items():
        axes[0].scatter(x[chosen], y[chosen], 2, colour, marker=marker, lw=0.5, label=label)
    axes[0].legend(frameon=False, markerscale=4, fontsize="small")
    for ax, values, name in zip(axes[1:], (eta, theta), ("eta", "theta"), strict=True):
        dots = ax.scatter(x, y, 3, values, cmap=style.SHADES, lw=0)
        figure.colorbar(dots, ax=ax, label=style.symbol(name))
    for ax in axes:
        _parabola(ax)
    caption = (
        "Figures 5.3–5.5. Where E3 lies, for θ and η from 0.5 to 1.5. The curve is the "
        "Hardy–Weinberg parabola."
    )
    return picture(figure, "coexistence", caption)


def _parabola(ax: Axes) -> None:
    p = np.linspace(0, 1, 101)
    ax.plot((1 - p) ** 2, p**2, color=style.INK, linewidth=0.8)
    ax.set(xlabel="wild share, $X$", ylabel="homozygous share, $Y$", xlim=(0, 1), ylim=(0, 1))
