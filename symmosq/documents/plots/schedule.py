"""A schedule, above the states that it leads to."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from symmosq.control.result import Schedule
from symmosq.documents.plots import course, style


def schedule_panels(schedule: Schedule, ax: Axes, states: Sequence[str]) -> None:
    model, place = schedule.model, ax.get_subplotspec()
    assert model.control and place
    count = len(model.control.vary)
    rows = place.subgridspec(count + 1, 1, height_ratios=[1] * count + [1.6])
    *panels, below = rows.subplots(sharex=True, squeeze=False).flat
    ax.set_visible(False)
    for name, panel in zip(model.control.vary, panels, strict=True):
        values = schedule[name]
        if name in model.control.released:
            panel.vlines(schedule.t, 0, values, color=style.INK, linewidth=2.5)
        else:
            panel.stairs(values[:-1], schedule.t, baseline=None, color=style.INK, linewidth=1.4)
        if schedule.constant:
            level = schedule.constant[name.name]
            panel.axhline(
                level, color="grey", linestyle="dashed", linewidth=1, label="best constant"
            )
            style.legend_beside(panel)
        unit = model.parameters[name].unit
        panel.set_ylabel(style.symbol(name) + f" ({style.plain(unit)})" * bool(unit))
    course.time_course(schedule.run, below, states or _usual_states(schedule))
    for panel in (*panels, below):
        panel.spines[["top", "right"]].set_visible(False)


def _usual_states(schedule: Schedule) -> list[str]:
    """Those of any time course, and any other that a goal names alone."""
    model, shown = schedule.model, course.shown_states(schedule.run, None)
    assert model.control
    goals = (*model.control.require, *model.control.throughout)
    sides = (side for each in goals for side in (each.left, each.right) if side in model.states)
    return [state.name for state in dict.fromkeys((*shown, *sides))]
