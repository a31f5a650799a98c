"""The results of `check`, `branch`, `simulate` and `sweep` in brief."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import sympy as sp

from symmosq.claims.verdicts import Verdict
from symmosq.documents.phrases import document, is_readable, missing, number
from symmosq.documents.tree import (
    Block,
    Code,
    Document,
    Heading,
    Line,
    paragraph,
    table,
)

if TYPE_CHECKING:
    from symmosq.numerics.continuation import Diagram
    from symmosq.numerics.run import Run
    from symmosq.numerics.sweeps.result import Sweep
    from symmosq.verification.checking import Report


def of_report(report: "Report") -> Document:
    blocks: list[Block] = []
    if report.claims:
        rows = [row for claim in report.claims for row in _claim(claim)]
        blocks += [Heading("Claims"), table(["", ""], rows)]
    if report.checks:
        checks = (
            (
                "passed" if c.passed else "FAILED",
                f"{c.name} (error {c.error:.1e}, tolerance {c.tolerance:g})",
            )
            for c in report.checks
        )
        blocks += [Heading("The solvers against the closed forms"), table(["", ""], checks)]
    blocks += missing(report.missing)
    return Document(report.title, tuple(blocks or [paragraph("There is nothing to check.")]))


def of_diagram(diagram: "Diagram") -> Document:
    parameter = sp.Symbol(diagram.parameter)
    branches = (
        (
            str(k),
            f"{b.at.min():.6g} to {b.at.max():.6g}",
            "throughout" if b.stable.all() else "in part" if b.stable.any() else "nowhere",
        )
        for k, b in enumerate(diagram.branches, 1)
    )
    points = [
        (
            each.kind,
            f"{each.at:.9g}",
            _assignments({s: float(f"{v:.6g}") for s, v in each.point.items() if v})
            or "all states 0",
        )
        for each in diagram.bifurcations
    ]
    blocks = (
        Heading("Branches (numerical)"),
        table(["", parameter, "Eigenvalues stable"], branches),
        Heading("Bifurcations"),
        table(["Kind", parameter, "Point"], points) if points else paragraph("None was found."),
        *missing(diagram.missing),
    )
    return document(diagram.model, blocks)


def of_run(run: "Run") -> Document:
    measure = "Mean at" if run.x is not None else "At"
    heads = [f"{measure} t = {time:g}" for time in run.t[[0, -1]]]
    rows = ((s, number(run[s][0].mean()), number(run[s][-1].mean())) for s in run.model.states)
    return Document(run.model.title, (table(["State", *heads], rows),))


def of_sweep(sweep: "Sweep") -> Document:
    import numpy as np

    size = f"{' × '.join(map(str, sweep.shape))} runs to t = {sweep.until:g}"
    finite = {name: values[np.isfinite(values)] for name, values in sweep.columns.items()}
    rows = ((Code(n), number(v.min()), number(v.max())) for n, v in finite.items() if v.size)
    failed = f", of which {len(sweep.failures)} failed." if sweep.failures else "."
    return Document(
        sweep.model.title, (paragraph(size, failed), table(["Column", "Least", "Greatest"], rows))
    )


def _claim(claim: Verdict) -> Iterator[tuple[str, Line]]:
    name = () if claim.name == claim.statement else (f"{claim.name}: ",)
    yield claim.verdict, (*name, Code(claim.statement))
    if claim.counterexample:
        yield "", ("It is false at ", _assignments(claim.counterexample), ".")
    for result, value in claim.correct.items():
        if is_readable(value) or value.has(sp.Piecewise):
            yield "", ("In fact ", Code(result), " is ", value)
    if claim.note:
        yield "", (claim.note,)


def _assignments(values: dict[str, float]) -> str:
    """With every digit that it takes: a claim may be false only on a sliver."""
    return ", ".join(f"{name} = {value}".removesuffix(".0") for name, value in values.items())
