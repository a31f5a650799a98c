"""Chapter 4: nine scenarios, over the shape of crowding θ and the rate of conversion f."""

from dataclasses import replace
from itertools import product

import numpy as np

from symmosq.documents.plots.pictures import picture
from symmosq.documents.plotting import plot
from symmosq.documents.tree import Heading, Picture
from symmosq.expressions.programs import Array
from symmosq.numerics.run import Run
from symmosq.numerics.simulation import simulate
from symmosq.studies.built_ins import analysed, built_in, evaluated
from symmosq.studies.findings import Finding, listing, numbers
from symmosq.studies.panels import one_legend, panels
from symmosq.studies.study import Section, text_table

Case = tuple[float, float]  # f and θ

CASES: list[Case] = list(product((0, 0.2, 0.5), (1, 2, 0.5)))  # in the order of figures 4.1–4.9
PRINTED_COUNTS: dict[Case, dict[str, str]] = {
    (0, 1): {"u1": "165", "u2": "108", "u3": "20"},
    (0, 2): {"u1": "210", "u2": "148", "u3": "25"},
    (0, 0.5): {"u1": "100"},
    (0.2, 1): {"u3": "280"},
    (0.2, 2): {"u3": "380"},
    (0.2, 0.5): {"u3": "165"},
    (0.5, 1): {"u3": "280"},
    (0.5, 2): {"u3": "380"},
}
PRINTED_CHANGES: dict[tuple[Case, Case], str] = {  # in u3, from the first case to the second
    ((0.2, 1), (0.2, 2)): "35.7%",
    ((0.2, 2), (0.2, 0.5)): "56.6%",
    ((0.2, 2), (0.5, 1)): "26.3%",
    ((0.2, 0.5), (0.5, 1)): "69.7%",
}
PRINTED_WEEKS = dict(zip(CASES, ("7", "4", "12", "8", "8", "7", "7", "3", "6"), strict=True))
PRINTED_GONE_BY = 6  # weeks, in figure 4.9
WEEKS = 15
NEARLY_NONE = 0.01  # of the population


def nine_scenarios() -> Section:
    yield Heading("The nine scenarios")
    runs = {
        (f, theta): simulate(built_in("mcr").set(f=f, theta=theta), until=2 * WEEKS, frames=3001)
        for f, theta in CASES
    }
    for case, printed in PRINTED_COUNTS.items():
        what = f"{', '.join(f'${state}$' for state in printed)} at {_named(case)}"
        counts = [np.interp(WEEKS, runs[case].t, runs[case][state]) for state in printed]
        yield numbers(_figure(case), what, " ".join(printed.values()), counts, about=True)
    yield from _extinctions(runs)
    for (first, second), change in PRINTED_CHANGES.items():
        before, after = (float(PRINTED_COUNTS[case]["u3"]) for case in (first, second))
        exact = abs(runs[second]["u3"][-1] / runs[first]["u3"][-1] - 1)
        found = numbers(
            f"{_figure(second)}, against {_figure(first).lower()}",
            f"{'Rise' if after > before else 'Fall'} in $u3$",
            change,
            exact,
            note=f"The counts read off the plots give {abs(after / before - 1):.1%}",
        )
        yield replace(found, approximate=True)
    yield _courses(runs)
    yield Heading("Table 4.1: weeks to settle")
    for case, weeks in PRINTED_WEEKS.items():
        what = f"Weeks at {_named(case)}"
        yield numbers("Table 4.1", what, weeks, settling_time(runs[case]), assumes="A1")
    yield (
        "No one rule is likely to give the whole table. With $f$ = 0.5 the text speaks of when "
        "wild mosquitoes vanish, and elsewhere of when the total settles, which by (2.14) does "
        "not depend on $f$ at all. The last column below gives the first measure."
    )
    yield text_table(
        [
            "Scenario",
            "$N$*",
            f"$u1$, $u2$, $u3$ at week {WEEKS}",
            "Weeks until $u1$ + $u2$ < 1% of $N$*",
        ],
        (
            (_named(case), f"{_total(run):.2f}", listing(_at(run, WEEKS), ".2f"), _vanishing(run))
            for case, run in runs.items()
        ),
    )


def settling_time(run: Run) -> float:
    return _last_above(run, np.abs(run.frames - run.frames[-1]).max(axis=1))


def _last_above(run: Run, amount: Array) -> float:
    level = NEARLY_NONE * _total(run)
    last = np.flatnonzero(amount > level)[-1]
    return float(np.interp(level, amount[[last + 1, last]], run.t[[last + 1, last]]))


def _vanishing(run: Run) -> str:
    others = run["u1"] + run["u2"]
    return "never" if others[-1] > NEARLY_NONE * _total(run) else f"{_last_above(run, others):.1f}"


def _extinctions(runs: dict[Case, Run]) -> Section:
    end = _at(runs[0, 0.5], WEEKS)
    transgenic = 1 - end[0] / end.sum()
    yield Finding(
        _figure((0, 0.5)),
        "The transgenics come close to extinction",
        f"They stay at {transgenic:.2%}, as they must for every $theta$ by Theorem 3.3.1.2",
        transgenic < NEARLY_NONE,
    )
    then = _at(runs[0.5, 0.5], PRINTED_GONE_BY)
    left = 1 - then[2] / then.sum()
    yield Finding(
        _figure((0.5, 0.5)),
        f"Wild and heterozygous mosquitoes are almost gone by about week {PRINTED_GONE_BY}",
        f"They are {left:.4%} of the population",
        left < NEARLY_NONE,
        approximate=True,
    )


def _total(run: Run) -> float:
    return float(evaluated(analysed("mcr").equilibria["E1"].point["u1"], run.model))


def _at(run: Run, week: float) -> Array:
    return np.asarray(run.frames[np.searchsorted(run.t, week)])


def _named(case: Case) -> str:
    return "$f$ = {}, $theta$ = {}".format(*case)


def _figure(case: Case) -> str:
    return f"Figure 4.{CASES.index(case) + 1}"


def _courses(runs: dict[Case, Run]) -> Picture:
    titles = (f"{_figure((f, theta))}: f = {f}, θ = {theta}" for f, theta in CASES)
    figure, axes = panels(titles, columns=3, height=2.3)
    for ax, run in zip(axes, runs.values(), strict=True):
        plot(run, ax=ax)
        ax.set(xlim=(0, WEEKS), ylim=(0, 400))
    one_legend(figure)
    return picture(figure, "scenarios", "Figures 4.1–4.9. The three genotypes in each scenario.")
