"""`plot`: choose the picture for a result."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from symmosq.analysis.results import Analysis
from symmosq.control.result import Schedule
from symmosq.documents.plots import (
    branches,
    course,
    patches,
    regimes,
    space,
    style,
    sweep,
    transmission,
)
from symmosq.documents.plots.boundaries import analytic_boundaries
from symmosq.documents.plots.compartments import flow_diagram, has_diagram
from symmosq.documents.plots.fan import fan_chart
from symmosq.documents.plots.fit import fit_panels
from symmosq.documents.plots.phase_plane import has_phase_plane, phase_plane
from symmosq.documents.plots.schedule import schedule_panels
from symmosq.documents.plots.triangle import has_triangle, triangle
from symmosq.errors import ModelError, unknown
from symmosq.fitting.result import Fit
from symmosq.model.model import Model
from symmosq.numerics.chance.result import Ensemble
from symmosq.numerics.continuation import Diagram
from symmosq.numerics.run import Run
from symmosq.numerics.sweeps.result import Sweep
from symmosq.processes.interrupts import interruptible
from symmosq.symbolic_numeric.analyzing import analyze

Drawings = dict[str, Callable[[Axes], None]]  # by kind, with the default first


@interruptible
def plot(
    result: Run | Ensemble | Fit | Schedule | Sweep | Diagram | Analysis | Model,
    kind: str | None = None,
    *,
    ax: Axes | None = None,
    state: str | sp.Symbol | Sequence[str] | None = None,
    time: float | None = None,
    over: Mapping[str, tuple[float, float]] | None = None,
) -> Figure:
    """Draw a result on `ax`, or on a new figure, and return the figure.

    `kind` is course, alleles, triangle or phase for a run; profiles, space-time or plane for a run
    in space; patches or map for one in patches; and triangle, regimes, isoclines, elasticities,
    phase, seasons or flows for an analysis.
    `state` names what to show, `time` a moment in space, and `over` the ranges of the axes of a
    map of regimes or of a phase plane.
    """
    states = [str(state)] if isinstance(state, str | sp.Symbol) else [*map(str, state or ())]
    first = states[0] if states else None
    drawings: Drawings
    if isinstance(result, Run):
        spatial = result.model.space is not None
        drawings = _in_space(result, states, time) if spatial else _in_time(result, states, over)
        drawings = _in_patches(result, states, time) if result.patches else drawings
        drawings["flows"] = partial(flow_diagram, result.model)
    elif isinstance(result, Ensemble):
        drawings = {"fan": lambda a: fan_chart(result, a, states)}
    elif isinstance(result, Fit):
        parts = {"fit": (True, True), "data": (True, False), "profiles": (False, True)}
        drawings = {
            k: partial(fit_panels, result, data=d, profiles=p) for k, (d, p) in parts.items()
        }
    elif isinstance(result, Schedule):
        drawings = {"schedule": lambda a: schedule_panels(result, a, states)}
    elif isinstance(result, Sweep):
        drawings = {"map": lambda a: sweep.sweep_map(result, a, first, analytic_boundaries(result))}
    elif isinstance(result, Diagram):
        drawings = {"branches": lambda a: branches.bifurcation_diagram(result, a, first)}
    elif isinstance(result, Model) and kind == "flows":  # which needs no analysis
        drawings = {kind: partial(flow_diagram, result)}
    elif isinstance(result, Analysis | Model):
        analysis = result if isinstance(result, Analysis) else analyze(result)
        drawings = _of_analysis(analysis, over)
        kind = kind or ("regimes" if over else next(kinds_for(analysis), "regimes"))
    else:
        raise ModelError(f"a {type(result).__name__} has no plot. Give a run or an analysis.")
    if kind is not None and kind not in drawings:
        raise unknown("kind of plot", kind, drawings)
    ax = ax or style.new_axes()
    drawings[kind or next(iter(drawings))](ax)
    figure = ax.figure.figure
    assert isinstance(figure, Figure)
    return figure


def kinds_for(analysis: Analysis) -> Iterator[str]:
    """The plots that this analysis has."""
    if has_triangle(analysis):
        yield "triangle"
    if analysis.transmission and analysis.transmission.isoclines:
        yield "isoclines"
    if analysis.transmission and analysis.transmission.elasticities:
        yield "elasticities"
    if len(regimes.default_spans(analysis)) == 2:
        yield "regimes"
    if has_phase_plane(analysis):
        yield "phase"
    if analysis.seasons and np.ptp(analysis.seasons.states, axis=0).any():
        yield "seasons"
    if has_diagram(analysis.written):
        yield "flows"


def _in_time(run: Run, states: list[str], over: regimes.Spans | None) -> Drawings:
    return {
        "course": lambda ax: course.time_course(run, ax, states),
        "alleles": lambda ax: course.allele_course(run, ax),
        "triangle": lambda ax: triangle(analyze(run.model), ax, (run,)),
        "phase": lambda ax: phase_plane(analyze(run.model), ax, over, (run,)),
    }


def _in_space(run: Run, states: list[str], time: float | None) -> Drawings:
    first = states[0] if states else None
    drawings: Drawings = {
        "profiles": lambda ax: space.profiles(run, ax, states, None if time is None else [time]),
        "space-time": lambda ax: space.space_time(run, ax, first),
        "plane": lambda ax: space.plane(run, ax, first, time),
    }
    return drawings if run.y is None else dict(reversed(drawings.items()))


def _in_patches(run: Run, states: list[str], time: float | None) -> Drawings:
    drawings: Drawings = {
        "patches": lambda ax: patches.panels(run, ax, states),
        "map": lambda ax: patches.villages(run, ax, states[0] if states else None, time),
    }
    is_many = len(run.patches or ()) > patches.MOST_PANELS or time is not None
    return (dict(reversed(drawings.items())) if is_many else drawings) | {
        "course": lambda ax: course.time_course(run, ax, states),
        "alleles": lambda ax: course.allele_course(run, ax),
    }


def _of_seasons(analysis: Analysis, ax: Axes) -> None:
    if analysis.seasons is None or not analysis.seasons.states.any():
        raise ModelError("this plot needs periodic rates, and a population without infection.")
    course.periodic_state(analysis.seasons, analysis.written, ax)


def _of_analysis(analysis: Analysis, over: regimes.Spans | None) -> Drawings:
    return {
        "triangle": lambda ax: triangle(analysis, ax),
        "regimes": lambda ax: regimes.regime_map(analysis, ax, over),
        "isoclines": lambda ax: transmission.isocline_plot(analysis, ax),
        "elasticities": lambda ax: transmission.elasticity_bars(analysis, ax),
        "phase": lambda ax: phase_plane(analysis, ax, over),
        "flows": partial(flow_diagram, analysis.written),
        "seasons": partial(_of_seasons, analysis),
    }
