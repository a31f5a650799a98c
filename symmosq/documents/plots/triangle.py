"""The de Finetti triangle: the shares of three genotypes, with flow, equilibria and separatrix.

A model with three alleles gets the triangle of its gamete pool instead.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

from symmosq.analysis.results import Analysis, Equilibrium
from symmosq.documents.plots import style
from symmosq.documents.plots.equilibria import SEPARATRIX, STREAM, basin_border, mark, mark_curve
from symmosq.errors import ModelError
from symmosq.expressions.programs import Array, array_function
from symmosq.expressions.trees import substitute
from symmosq.model.parts import TIME, X, Y
from symmosq.numerics.run import Run
from symmosq.numerics.system import System

CORNERS = np.array([[0, 0], [1, 0], [0.5, np.sqrt(3) / 2]])


def has_triangle(analysis: Analysis) -> bool:
    mosquitoes, reduced = analysis.model.mosquitoes, analysis.reduction
    if (
        mosquitoes is None
        or mosquitoes.table.genome.sexes
        or mosquitoes.life
        or analysis.in_patches
    ):
        return False
    pooled = reduced is not None and len(reduced.sums) == 3 and len(reduced.coordinates) == 2
    return len(mosquitoes.genotypes) == 3 or (pooled and len(mosquitoes.genotypes) == 6)


def triangle(analysis: Analysis, ax: Axes, runs: tuple[Run, ...] = ()) -> None:
    """`runs` are drawn on it as paths."""
    if not has_triangle(analysis):
        raise ModelError(
            "a triangle needs two or three alleles, and no sexes, stages or patches. Plot a run."
        )
    model, mosquitoes = analysis.model, analysis.model.mosquitoes
    assert mosquitoes
    if len(mosquitoes.genotypes) == 3:
        corners = sorted(
            mosquitoes.genotypes, key=lambda g: len({*mosquitoes.genotypes[g].alleles})
        )
        shares = [genotype / sp.Add(*corners) for genotype in corners]
        labels = [style.state_label(model, genotype) for genotype in corners]
        flow = _genotype_flow(analysis, corners)
        _separatrix(analysis, corners, ax)
    else:
        assert analysis.reduction
        shares = [analysis.reduction.in_genotypes(name) for name in analysis.reduction.sums]
        labels = [style.symbol(name) for name in analysis.reduction.sums]
        flow = _pool_flow(analysis)
    _frame(ax, labels)
    _streamlines(flow, ax)
    for equilibrium in analysis.equilibria.values():
        if equilibrium.exists_now and not equilibrium.endemic:
            at_rest = [substitute(model.written_out(each), equilibrium.point) for each in shares]
            _equilibrium(equilibrium, at_rest, ax)
    measured = array_function((*mosquitoes.genotypes, *model.parameters), shares)
    for run in runs:
        path = measured(*(run[g] for g in mosquitoes.genotypes), *model.values.values())
        x, y = CORNERS.T @ path
        ax.plot(x, y, color=style.COLOURS[3], marker=".", markevery=[0], label="run", zorder=3)
    style.legend_beside(ax, left=0.68)


def _frame(ax: Axes, labels: list[str]) -> None:
    ax.add_patch(Polygon(CORNERS, fill=False, edgecolor=style.INK, linewidth=1))
    for corner, label, rise in zip(CORNERS, labels, (-17, -17, 8), strict=True):
        ax.annotate(label, corner, (0, rise), textcoords="offset points", ha="center")
    ax.set(xlim=(-0.12, 1.12), ylim=(-0.09, 0.95), aspect="equal")
    ax.set_axis_off()


def _barycentric(size: int) -> tuple[Array, Array, Array]:
    """A grid over the triangle's box, and each point's three shares: NaN outside."""
    x, y = np.meshgrid(np.linspace(0, 1, size), np.linspace(0, CORNERS[2, 1], size))
    top = y / CORNERS[2, 1]
    shares = np.array([1 - x - top / 2, x - top / 2, top])
    return x, y, np.where((shares >= 0).all(axis=0), shares, np.nan)


def _streamlines(flow: Callable[[Array], Array], ax: Axes) -> None:
    x, y, shares = _barycentric(161)
    with np.errstate(all="ignore"):
        u, v = np.ma.masked_invalid(np.tensordot(CORNERS.T, flow(shares), 1))
    if np.ma.max(np.ma.hypot(u, v)) > 1e-12:
        ax.streamplot(x, y, u, v, **STREAM)


def _states(analysis: Analysis, corners: list[sp.Symbol], shares: Array) -> tuple[Array, list[int]]:
    """Healthy populations with these shares, as large as the start, and each corner's row."""
    model = analysis.model
    rows = [model.states.index(model.compartments.entry(g)) for g in corners]
    own = System(model).is_mosquito
    states = np.multiply.outer(np.where(own, 0, model.start), np.ones(shares.shape[1:]))
    states[rows] = shares * (model.start[own].sum() or 1)
    return states, rows


def _genotype_flow(analysis: Analysis, corners: list[sp.Symbol]) -> Callable[[Array], Array]:
    model = analysis.model
    changes = [sp.Add(*(model.change[s] for s in model.compartments.of(g))) for g in corners]
    rates = array_function((TIME, X, Y, *model.states, *model.parameters), changes)

    def flow(shares: Array) -> Array:
        change = rates(0, 0, 0, *_states(analysis, corners, shares)[0], *model.values.values())
        return np.asarray(change - shares * change.sum(axis=0))

    return flow


def _pool_flow(analysis: Analysis) -> Callable[[Array], Array]:
    model, reduced = analysis.model, analysis.reduction
    assert reduced
    drift = {**dict.fromkeys(reduced.dependent, -sp.Add(*reduced.drift.values())), **reduced.drift}
    rates = array_function((*reduced.sums, *model.parameters), map(drift.get, reduced.sums))
    return lambda shares: rates(*shares, *model.values.values())


def _separatrix(analysis: Analysis, corners: list[sp.Symbol], ax: Axes) -> None:
    """A level set of p where p is closed, and otherwise the border between two basins."""
    model, line = analysis.model, analysis.line
    present = [e for e in analysis.equilibria.values() if e.exists_now and not e.endemic]
    saddles = [
        e for e in present if e.kind == "saddle" and all(e.values.get(g, 1) for g in corners)
    ]
    if line:
        own = [model.here.real(line.reduction.sums[line.p].get(g, sp.S.Zero)) for g in corners]
        p = model.written_out(line.reduction.in_genotypes(line.p))
        for level in (each.here.real(substitute(p, each.point)) for each in saddles):
            if level is not None and 0 < level < 1:
                ax.plot(
                    *_level_set(np.array(own, float), level).T, label="separatrix", **SEPARATRIX
                )
    elif saddles and not model.space:
        x, y, shares = _barycentric(121)
        inside = np.isfinite(shares[0])
        states, rows = _states(analysis, corners, shares[:, inside])
        system = System(replace(model, space=None))
        basin_border(system, states, (x, y, inside), lambda s: s[rows[0]] / s[rows].sum(axis=0), ax)


def _level_set(own: Array, level: float) -> Array:
    """Where the line Σ own·share = level meets the edges."""
    return np.array(
        [
            CORNERS[a] + (CORNERS[b] - CORNERS[a]) * (level - own[a]) / (own[b] - own[a])
            for a, b in combinations(range(3), 2)
            if own[a] != own[b] and min(own[a], own[b]) <= level <= max(own[a], own[b])
        ]
    )


def _equilibrium(equilibrium: Equilibrium, shares: list[sp.Expr], ax: Axes) -> None:
    here = equilibrium.here
    if equilibrium.free:
        if len(equilibrium.free) == 1:
            along = [{equilibrium.free[0]: sp.Rational(k, 100)} for k in range(101)]
            curve = np.array([[here.extended(at).real(s) for s in shares] for at in along], float)
            mark_curve(equilibrium, curve @ CORNERS, ax)
        return
    place = np.array([here.real(share) for share in shares], float) @ CORNERS
    if np.isfinite(place).all():
        on_the_left = abs(place[1] - np.sqrt(3) * place[0]) < 0.02
        mark(equilibrium, place, (-15 if on_the_left else 14, -6 if place[1] > 0.85 else 5), ax)
