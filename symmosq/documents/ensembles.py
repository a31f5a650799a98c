"""An ensemble's summary, for people and as JSON."""

import math
from dataclasses import asdict
from typing import Any

from symmosq.documents.phrases import document
from symmosq.documents.tree import Block, Code, Document, Heading, paragraph, table
from symmosq.numerics.chance.result import Chance, Ensemble
from symmosq.numerics.chance.summary import QUANTILES, Summary, summarised

HEADS = [f"{100 * q:g}%" if q != 0.5 else "Median" for q in QUANTILES]


def of_ensemble(result: Ensemble) -> Document:
    return of_summary(summarised(result))


def of_summary(summary: Summary) -> Document:
    result, end = summary.ensemble, summary.ensemble.t[-1]
    spreads = (
        (name, *map(_number, (each.mean, each.deviation, *each.quantiles)))
        for name, each in summary.spreads.items()
    )
    blocks: list[Block] = [
        paragraph(f"{result.runs:,} runs, {_how(result)}. The seed is {result.seed}."),
        *map(paragraph, _notes(result)),
        Heading(f"At t = {end:g}" + ", over all patches" * bool(result.patches)),
        table(["", "Mean", "SD", *HEADS], spreads),
    ]
    if summary.chances:
        chances = ((Code(test), *_shown(each)) for test, each in summary.chances.items())
        blocks += [
            Heading(f"Chances at t = {end:g}"),
            table(["", "Chance", "95% interval"], chances),
        ]
    for test, wait in summary.waits.items():
        times = (f"> {end:g}" if math.isinf(t) else _number(t) for t in wait.quantiles)
        blocks += [
            Heading(f"The time until {test}"),
            table(
                [f"Chance by t = {end:g}", "95% interval", *HEADS], [(*_shown(wait.chance), *times)]
            ),
        ]
    return document(result.model, blocks)


def record_of(summary: Summary) -> dict[str, Any]:
    result = summary.ensemble

    def ranked(quantiles: tuple[float, ...]) -> dict[str, float | None]:
        return dict(zip(map(str, QUANTILES), map(_finite, quantiles), strict=True))

    return {
        "runs": result.runs,
        "seed": result.seed,
        "method": result.method,
        "until": float(result.t[-1]),
        "failed": len(result.failures),
        "states": {
            name.name: {"mean": _finite(each.mean), "sd": _finite(each.deviation)}
            | {"quantiles": ranked(each.quantiles)}
            for name, each in summary.spreads.items()
        },
        "chances": {test: asdict(each) for test, each in summary.chances.items()},
        "times": {
            test: {"chance": asdict(each.chance), "quantiles": ranked(each.quantiles)}
            for test, each in summary.waits.items()
        },
        "notes": _notes(result),
    }


def _how(result: Ensemble) -> str:
    model = result.model
    if model.discrete:
        return (
            "exact, by "
            + ("Wright–Fisher" if model.dynamics.shares else "Poisson")
            + " generations"
        )
    process = "Moran's process" if model.dynamics.shares else "Gillespie's process"
    return f"exact, by {process}" if result.method == "exact" else f"in leaps of {process}"


def _notes(result: Ensemble) -> list[str]:
    stopped = [
        f"{len(result.failures):,} runs stopped early, and are not in the means and quantiles. "
        f"The first is run {run}: {cause}."
        for run, cause in list(result.failures.items())[:1]
    ]
    return [*result.notes, *stopped]


def _shown(chance: Chance) -> tuple[str, str]:
    return f"{chance.value:.4g}", f"{chance.low:.4g} to {chance.high:.4g}"


def _number(value: float) -> str:
    return "" if math.isnan(value) else f"{value:,.0f}" if 1e3 <= value < 1e9 else f"{value:.4g}"


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
