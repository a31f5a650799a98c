"""A bifurcation diagram: stable equilibria solid, unstable ones dashed, bifurcations by shape."""

from itertools import groupby
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes

from symmosq.documents.plots import style
from symmosq.errors import unknown
from symmosq.expressions.meaning import resolve
from symmosq.expressions.programs import Array
from symmosq.model.model import Model
from symmosq.numerics.continuation import Diagram

MARKERS = {"transcritical": "o", "fold": "s", "pitchfork": "^", "hopf": "D", "flip": "v"}


def bifurcation_diagram(diagram: Diagram, ax: Axes, state: str | sp.Symbol | None = None) -> None:
    """Draw one state, or a genotype that is split into stages, against the parameter."""
    model = diagram.model
    shown = _telling_state(diagram) if state is None else _named(model, str(state))
    parts = model.compartments.of(shown)
    weights = np.array([each in parts for each in model.states], float)
    # Where branches coincide in this state, the stable one must be the one that is seen.
    looks: dict[bool, dict[str, Any]] = {
        True: {"color": style.colour(model, shown), "linewidth": 2.2, "zorder": 3},
        False: {"color": "#666666", "linewidth": 1.2, "linestyle": (0, (4, 3)), "zorder": 2},
    }
    legend = {}
    for stable, at, heights in _stretches(diagram, weights):
        (line,) = ax.plot(at, heights, label="stable" if stable else "unstable", **looks[stable])
        legend[str(line.get_label())] = line
    legend = dict(sorted(legend.items(), key=str))
    for kind, marker in MARKERS.items():
        if found := [each for each in diagram.bifurcations if each.kind == kind]:
            label = "Hopf" if kind == "hopf" else kind
            (legend[label],) = ax.plot(
                [each.at for each in found],
                [sum(each.point[part.name] for part in parts) for each in found],
                marker,
                label=label,
                color=style.INK,
                markerfacecolor="white",
                zorder=4,
            )
    if legend:
        ax.legend(
            legend.values(),
            legend,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=min(len(legend), 5),
            frameon=False,
            columnspacing=1.2,
        )
        _crop_poles(diagram, weights, ax)
    else:
        ax.text(0.5, 0.5, "no isolated equilibrium", ha="center", transform=ax.transAxes)
    name, amount = style.state_label(model, shown), style.amount_label(model, parts)
    ax.set_xlabel(style.parameter_label(model, diagram.parameter))
    ax.set_ylabel(f"{name} at equilibrium" + (f"\n({amount})" if amount != name else ""))


def _named(model: Model, name: str) -> sp.Symbol:
    known = {state.name: state for state in (*model.states, *model.stages)}
    if (found := resolve(name, known)) is None:
        raise unknown("state", name, known)
    return known[found]


def _telling_state(diagram: Diagram) -> sp.Symbol:
    """The largest infected state, of the hosts if any; else the best at telling branches apart."""
    model = diagram.model
    if not diagram.branches:
        return model.states[0]
    largest = np.max([branch.states.max(axis=0) for branch in diagram.branches], axis=0)
    infected = model.infection.infected if model.infection else ()
    if sick := [i for i, state in enumerate(model.states) if state in infected and largest[i] > 0]:
        return model.states[
            max(sick, key=lambda i: (model.states[i] not in model.compartments.parts, largest[i]))
        ]
    at = np.concatenate([branch.at for branch in diagram.branches])
    apart = np.zeros(len(largest))
    for value in np.linspace(at.min(), at.max(), 22)[1:-1]:
        here = [b.states[:-1][np.diff(b.at < value)] for b in diagram.branches]
        gaps = np.diff(np.sort(np.vstack(here), axis=0), axis=0)
        apart += (gaps > 0.02 * largest).sum(axis=0)
    moves = np.any([np.ptp(b.states, axis=0) > 1e-3 * largest for b in diagram.branches], axis=0)
    return model.states[int(np.argmax(4 * apart + 2 * moves + (largest > 0)))]


def _stretches(diagram: Diagram, weights: Array) -> list[tuple[bool, Array, Array]]:
    """The pieces of the branches that are stable throughout, or unstable throughout."""
    pieces, levels = [], dict[float, list[Array]]()
    for branch in diagram.branches:
        heights, first = branch.states @ weights, 0
        # A bifurcation is itself neutral, so a segment is as stable as the better of its ends.
        for stable, run in groupby(branch.stable[:-1] | branch.stable[1:]):
            part = slice(first, (first := first + len([*run])) + 1)
            if not stable and np.ptp(heights[part]) <= 1e-9 * heights[part].max():
                levels.setdefault(float(f"{heights[first]:.6g}"), []).append(branch.at[part])
            else:
                pieces.append((bool(stable), branch.at[part], heights[part]))
    # Dashed lines on top of each other would look solid, so level ones are joined.
    for height, spans in levels.items():
        joined: list[list[float]] = []
        for low, high in sorted((at.min(), at.max()) for at in spans):
            if joined and low <= joined[-1][1]:
                joined[-1][1] = max(high, joined[-1][1])
            else:
                joined.append([low, high])
        pieces += [(False, np.array(ends), np.full(2, height)) for ends in joined]
    return pieces


def _crop_poles(diagram: Diagram, weights: Array, ax: Axes) -> None:
    """Keep a branch that runs off to infinity from flattening the rest."""
    at = np.concatenate([branch.at for branch in diagram.branches])
    heights = np.concatenate([branch.states @ weights for branch in diagram.branches])
    places = ((at - at.min()) / (np.ptp(at) or 1) * 19.999).astype(int)
    tops = sorted(heights[places == place].max() for place in set(places))
    marked = [np.array([*each.point.values()]) @ weights for each in diagram.bifurcations]
    if 0 < (usual := max([*tops[:-2], *marked], default=0)) < tops[-1] / 20:
        ax.set_ylim(-0.1 * usual, 2 * usual)
