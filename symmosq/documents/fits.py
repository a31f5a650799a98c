"""A fit as a table, as a short report, and as JSON."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import sympy as sp

from symmosq.documents.derivation.setting import model_equations, parameters
from symmosq.documents.phrases import document, missing
from symmosq.documents.tree import Block, Code, Document, Heading, Sketch, paragraph, table
from symmosq.fitting.profiles import Estimate
from symmosq.fitting.result import Fit

NOISES = {
    "drift": "Each generation's classes are predicted from the one before, and drift about that as "
    "in a population of effective size Ne. Genotypes that look alike stay hidden in their class.",
    "multinomial": "The counts in each row are multinomial, about the model's shares.",
    "poisson": "Each count is Poisson, about the model's course.",
    "negative-binomial": "Each count is negative binomial about the model's course, with the "
    "variance mean + mean²/dispersion.",
    "normal": "Each value is normal about the model's course, with the standard deviation sd.",
    "lognormal": "The logarithm of each value is normal about that of the model's course, with "
    "the standard deviation sd.",
}
INTERVALS = (
    "An interval holds the values at which the log-likelihood, with all else fitted anew, is "
    "within 1.92 of its best."
)


def of_fit(fit: Fit) -> Document:
    return document(fit.model, _findings(fit))


def report_of(fit: Fit) -> Document:
    likelihood = fit.terrain.likelihood
    observed = likelihood.unknowns.model.observation
    assert observed
    columns = (
        (Code(name), ("the sum since the last row of ",) * each.is_sum + (each.formula,))
        for name, each in observed.columns.items()
    )
    replicates = (
        (Code(each.name), str(len(each.times)), f"{each.times[0]:g} to {each.times[-1]:g}")
        for each in likelihood.whole_series
    )
    blocks = (
        *_findings(fit),
        Heading("Data and method"),
        paragraph(NOISES[observed.noise], " ", INTERVALS),
        table(["Column", "Measures"], columns),
        table(["Replicate", "Rows", "Times"], replicates),
        Sketch(partial(_pictures, fit)),
        *parameters(fit.model),
        Heading("The model"),
        *(block for block in model_equations(fit.model) if not isinstance(block, Heading)),
    )
    return document(fit.model, blocks)


def record_of(fit: Fit) -> dict[str, Any]:
    def records(estimates: Mapping[str, Estimate]) -> dict[str, Any]:
        return {
            name: {key: _finite(each[key]) for key in ("value", "low", "high")}
            | ({"edges": list(each.edges)} if each.edges else {})
            for name, each in estimates.items()
        }

    return {
        "estimates": records(fit.estimates),
        "log_likelihood": fit.log_likelihood,
        "aicc": _finite(fit.aicc),
        "converged": fit.converged,
        "derived": records(fit.derived),
        "unidentified": [list(names) for names in fit.unidentified],
        "notes": list(fit.notes),
        "missing": list(fit.missing),
    }


def _findings(fit: Fit) -> Iterator[Block]:
    likelihood, heads = fit.terrain.likelihood, ["", "Estimate", "95% interval"]
    replicates = len(likelihood.whole_series)
    yield Heading("Estimates")
    names = (sp.Symbol(name) if name.isidentifier() else Code(name) for name in fit.estimates)
    yield table(
        heads, ((n, *_shown(e)) for n, e in zip(names, fit.estimates.values(), strict=True))
    )
    yield paragraph(
        f"ln L = {fit.log_likelihood:.3f} and AICc = {fit.aicc:.2f}, for {likelihood.size:,} "
        f"observations in {replicates} replicate{'s' * (replicates > 1)}."
    )
    if fit.derived:
        yield Heading("Derived")
        yield table(heads, ((Code(name), *_shown(each)) for name, each in fit.derived.items()))
    if fit.notes:
        yield Heading("Notes")
        yield from map(paragraph, fit.notes)
    yield from missing(fit.missing)


def _shown(estimate: Estimate) -> tuple[str, str]:
    if math.isnan(estimate.low):
        return f"{estimate.value:.6g}", ""
    low, high = (
        f"{estimate[end]:.5g}".replace("inf", "∞")
        + " (the edge of a range)" * (end in estimate.edges)
        for end in ("low", "high")
    )
    return f"{estimate.value:.6g}", f"{low} to {high}"


def _pictures(fit: Fit) -> Iterator[Block]:
    from symmosq.documents.plots.pictures import picture
    from symmosq.documents.plotting import plot

    yield picture(plot(fit, "data"), "data", "The data, as points, and the fit.")
    if fit.converged:
        yield picture(plot(fit, "profiles"), "profiles", "The profile of each estimate.")


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
