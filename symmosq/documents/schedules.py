"""A schedule as a summary, and as JSON."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp

from symmosq.control.result import Schedule
from symmosq.documents.phrases import document
from symmosq.documents.tree import Block, Code, Document, Heading, paragraph, table

MOST_ROWS = 16


def of_schedule(schedule: Schedule) -> Document:
    return document(schedule.model, _blocks(schedule))


def record_of(schedule: Schedule) -> dict[str, Any]:
    model, constant = schedule.model, schedule.constant
    checks = {
        "direct_cost": schedule.direct_cost,
        "change": schedule.change,
        "residual": schedule.residual,
    }
    return {
        "cost": schedule.cost,
        "converged": schedule.converged,
        "t": schedule.t.tolist(),
        "controls": {name: values.tolist() for name, values in schedule.controls.items()},
        "states": {s.name: schedule[s].tolist() for s in (*model.states, *model.stages)},
        "goals": [
            {"goal": each.text, "left": each.left, "right": each.right, "met": each.is_met}
            for each in schedule.goals
        ],
        "constant": constant and {"controls": constant, "cost": schedule.constant_cost},
        "saving": schedule.saving,
        **{key: v if v is not None and math.isfinite(v) else None for key, v in checks.items()},
        "notes": list(schedule.notes),
    }


def _blocks(schedule: Schedule) -> Iterator[Block]:
    yield from map(paragraph, schedule.notes)
    if schedule.converged:
        yield paragraph(
            f"The least cost that was found is {schedule.cost:.6g}. It is a local optimum."
        )
        yield paragraph(_against_a_constant(schedule))
    else:
        yield paragraph(f"This schedule costs {schedule.cost:.6g}.")
    yield from (Heading("The schedule"), *_rows(schedule))
    if schedule.goals:
        rows = (
            (
                "met" if each.is_met else "MISSED",
                Code(each.text),
                f"{each.left:.6g} against {each.right:.6g}",
            )
            for each in schedule.goals
        )
        yield from (Heading("Goals, by our own solver"), table(["", "", ""], rows))
    if schedule.residual is not None:
        checks = [
            ("cost by the optimiser", f"{schedule.direct_cost:.8g}"),
            ("cost by our own solver", f"{schedule.cost:.8g}"),
            ("residual of Pontryagin's conditions", f"{schedule.residual:.1e}"),
        ]
        if not schedule.model.discrete:
            checks += [
                (f"change on going to {len(schedule.t) - 1} intervals", f"{schedule.change:.1e}")
            ]
        yield from (Heading("Checks"), table(["", ""], checks))


def _against_a_constant(schedule: Schedule) -> str:
    if schedule.constant is None:
        return "No constant schedule was found that meets the goals."
    values = ", ".join(f"{name} = {value:.6g}" for name, value in schedule.constant.items())
    saving = "" if schedule.saving is None else f", so this saves {max(schedule.saving, 0):.1%}"
    return f"The best constant one, {values}, costs {schedule.constant_cost:.6g}{saving}."


def _rows(schedule: Schedule) -> Iterator[Block]:
    """Each time at which a control changes, or some of those."""
    control, values = schedule.model.control, np.array(list(schedule.controls.values()))
    assert control
    sizes = np.abs(values).max(axis=1, keepdims=True)
    values = np.where(np.abs(values) > 1e-5 * sizes, values, 0)
    is_released = np.array([[name in control.released] for name in control.vary])
    steps = np.abs(np.diff(values, prepend=np.inf)) > 1e-5 * sizes
    changes = np.flatnonzero(np.where(is_released, values != 0, steps).any(axis=0))
    shown = (
        changes[np.unique(np.linspace(0, len(changes) - 1, MOST_ROWS).round().astype(int))]
        if len(changes)
        else []
    )
    rows = ([f"{schedule.t[k]:.6g}", *(f"{value:.5g}" for value in values[:, k])] for k in shown)
    yield (
        table([sp.Symbol("t"), *control.vary], rows)
        if len(shown)
        else paragraph("Nothing is released.")
    )
    if len(shown) < len(changes):
        yield paragraph(f"These are {len(shown)} of its {len(changes)} steps. A CSV has them all.")
