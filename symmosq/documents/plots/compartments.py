"""The compartment diagram: a box for each state, and an arrow with its rate for each flow."""

from collections.abc import Sequence

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch, Rectangle
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from symmosq.analysis.residents import wild_alone
from symmosq.documents import phrases
from symmosq.documents.abbreviations import Births, named_births, short_flows
from symmosq.documents.notation import Notation, name_parts
from symmosq.documents.plots import style
from symmosq.documents.plots.graph_layout import Arrow, Drawing, Size, laid_out, pointer
from symmosq.errors import ModelError
from symmosq.expressions.text import text
from symmosq.expressions.trees import size, symbols_of
from symmosq.model.flows import Flow
from symmosq.model.model import Model

MOST_STATES, MOST_FLOWS = 60, 200
MOST_POINTERS = 6  # dotted lines, past which they would hide more than they show
FONT = 11  # points, as are all lengths here
WIDEST_RATE = 135
WIDEST_KEY = 620
LINE = 9  # between the lines of the key


def has_diagram(model: Model) -> bool:
    model = wild_alone(model) if model.dynamics.life else model
    return len(model.states) <= MOST_STATES and len(model.dynamics.flows) <= MOST_FLOWS


def flow_diagram(model: Model, ax: Axes) -> None:
    """A rate that is too long for its arrow is numbered, and given in a key below."""
    if not has_diagram(model):
        raise ModelError(
            f"a diagram holds up to {MOST_STATES} states and {MOST_FLOWS} flows. For the "
            "equations, use derive."
        )
    is_in_part = bool(model.dynamics.life)
    model = wild_alone(model) if is_in_part else model
    births = named_births(model, model.mosquitoes) if model.mosquitoes else None
    variables = [*model.states, *(births.shares.values() if births else ())]
    notation = Notation(phrases.symbols_for(model), variables)
    flows = _merged(short_flows(model))
    rates, key = _rates(flows, model, notation)
    arrows, labels, pointers = list[Arrow](), [], []
    for each, rate in zip(flows, rates, strict=True):
        pointers += [(driver, len(arrows)) for driver in _drivers(each, model)]
        for source, target, amounts in _arrows(each):
            labels.append(rate + amounts)
            arrows.append(Arrow(source, target, _extent(labels[-1])))
    names = {state: _name(model, state, notation) for state in model.states}
    drawing = laid_out({state: _box(name) for state, name in names.items()}, arrows)
    _draw(model, drawing, names, labels, ax)
    for driver, arrow in pointers if len(pointers) <= MOST_POINTERS else ():
        curve = pointer(drawing, driver, arrow)
        ax.plot(*curve.T, color=style.colour(model, driver), ls=":", lw=1.2, zorder=0)
    remarks = [_on_births(births, notation)] if births else []
    remarks += ["Only the wild type, and any steady release, is shown"] * is_in_part
    _frame(drawing, [*key, *remarks, *["Rates are amounts in one step"] * model.discrete], ax)


def _rates(flows: list[Flow], model: Model, notation: Notation) -> tuple[list[str], list[str]]:
    """What stands at each arrow, and the key to those that are numbered."""
    taken = [*model.parameters, *model.definitions, *model.states]
    stems = {name_parts(symbol.name)[0] for symbol in taken}
    letter = next((each for each in "fJFQ" if each not in stems), r"\Phi")
    labels, key = [], list[str]()
    for label in (_typeset(each.rate, notation) for each in flows):
        if label is None or _extent(label)[0] > WIDEST_RATE:
            name = f"${letter}_{{{len(key) + 1}}}$"
            fits = label is not None and _extent(label)[0] <= WIDEST_KEY
            key.append(f"{name} = {label}" if fits else f"{name} is too long to show")
            label = name
        labels.append(label)
    return labels, key


def _drivers(flow: Flow, model: Model) -> list[sp.Symbol]:
    """The states that cause a gain without taking part: the infectious, or parents, or prey."""
    rate = model.written_out(flow.rate.xreplace(dict(model.definitions)))
    infected = set(model.infection.infected if model.infection else ())
    if infected.intersection(flow.targets) and not infected.intersection(flow.sources):
        causes = symbols_of(sp.numer(rate)) & infected
    else:
        causes = frozenset(() if flow.sources else sp.Mul.make_args(rate))
    is_gain = flow.targets and flow.kind not in ("birth", "emergence")
    return [s for s in model.states if is_gain and s in causes and s not in flow.change]


def _merged(flows: Sequence[Flow]) -> list[Flow]:
    """Flows that make the same change share an arrow."""
    found: dict[frozenset[tuple[sp.Symbol, sp.Expr]], Flow] = {}
    for each in (each for each in flows if each.change):
        earlier = found.get(change := frozenset(each.change.items()))
        rate = each.rate if earlier is None else sp.factor_terms(earlier.rate + each.rate)
        found[change] = Flow(rate, each.change, each.kind)
    return list(found.values())


def _arrows(flow: Flow) -> list[tuple[sp.Symbol | None, sp.Symbol | None, str]]:
    """One from each source to each target, with the amounts if they are not one for one."""
    arrows = []
    for source in flow.sources or [None]:
        for target in flow.targets or [None]:
            ends = ((source, -1), (target, 1))
            amounts = [sign * flow.change[state] for state, sign in ends if state is not None]
            shown = (
                " → ".join(map(text, amounts)) if len(set(amounts)) > 1 else f"×{text(amounts[0])}"
            )
            arrows.append((source, target, f" ({shown})" * (set(amounts) != {1})))
    return arrows


def _name(model: Model, state: sp.Symbol, notation: Notation) -> str:
    is_genotype = model.compartments[state].genotype == state
    return style.state_label(model, state) if is_genotype else f"${notation.latex(state)}$"


def _on_births(births: Births, notation: Notation) -> str:
    letter = next(iter(births.shares.values())).name.partition("_")[0]
    mean = f", and ${notation.latex(births.mean)}$ the mean fitness"
    share = f"${letter}_g$ is the share of genotype $g$ in the births"
    return share if births.mosquitoes.counted else share + mean


def _typeset(formula: sp.Expr, notation: Notation) -> str | None:
    """Matplotlib knows most of TeX. What it does not is shown as it would be typed."""
    if size(formula) > phrases.MOST_NODES:
        return None
    try:
        _extent(written := "$" + notation.latex(formula).replace(r"\frac", r"\dfrac") + "$")
    except ValueError:
        return style.plain(text(formula))
    return written


def _extent(label: str) -> Size:
    font = FontProperties(size=FONT)
    width, height, _ = text_to_path.get_text_width_height_descent(label, font, "$" in label)
    return width, height


def _box(name: str) -> Size:
    return max(_extent(name)[0] + 16, 38), 28


def _draw(
    model: Model, drawing: Drawing, names: dict[sp.Symbol, str], labels: list[str], ax: Axes
) -> None:
    """Infected states have a heavy border."""
    infected = model.infection.infected if model.infection else ()
    for state, (left, bottom, right, top) in drawing.boxes.items():
        colour = np.array(to_rgb(style.colour(model, state)))
        box = FancyBboxPatch(
            (left, bottom), right - left, top - bottom, "round,pad=0,rounding_size=5"
        )
        box.set(fc=0.8 + 0.2 * colour, ec=colour, lw=2.4 if state in infected else 1)
        ax.add_patch(box)
        _write(names[state], (left + right) / 2, (bottom + top) / 2, ax)
    for route, label in zip(drawing.routes, labels, strict=True):
        ax.add_patch(
            FancyArrowPatch(
                path=Path(route.points),
                arrowstyle="-|>",
                mutation_scale=11,
                color=style.INK,
                lw=0.9,
            )
        )
        left, bottom, right, top = route.label
        ax.add_patch(Rectangle((left, bottom), right - left, top - bottom, fc="white", zorder=0.5))
        _write(label, (left + right) / 2, (bottom + top) / 2, ax)


def _write(label: str, x: float, y: float, ax: Axes, align: str = "center") -> None:
    ax.text(x, y, label, fontsize=FONT, ha=align, va="center", color=style.INK)


def _frame(drawing: Drawing, key: list[str], ax: Axes) -> None:
    """The key goes below. Text has a fixed size, so the figure is made to fit, or the text is."""
    drawn = [np.reshape(drawing.bounds, (2, 2)), *(line.get_xydata() for line in ax.lines)]
    (left, bottom), (right, top) = np.vstack(drawn).min(axis=0), np.vstack(drawn).max(axis=0)
    for line in key:
        width, height = _extent(line)
        _write(line, left, bottom - LINE - height / 2, ax, "left")
        bottom, right = bottom - LINE - height, max(right, left + width)
    ax.set(xlim=(left - 8, right + 8), ylim=(bottom - 8, top + 8), aspect="equal")
    ax.set_axis_off()
    wanted = np.array([right - left + 16, top - bottom + 16]) / 72
    figure = ax.figure
    if isinstance(figure, Figure) and style.is_own(figure):
        figure.set_layout_engine("none")
        figure.set_size_inches(*wanted)
        ax.set_position((0, 0, 1, 1))
    else:
        scale = (np.array(ax.bbox.size) / figure.dpi / wanted).min()
        for each in ax.texts:
            each.set_fontsize(FONT * scale)
