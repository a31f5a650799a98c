"""What all plots share: one colour for each genotype, labels that stay text, and units."""

import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

import sympy as sp
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from symmosq.expressions.spelling import GREEK
from symmosq.model.model import Model
from symmosq.model.parts import TOTAL

# Okabe and Ito's palette, and then Tol's muted one: both are safe for colour-blind readers.
COLOURS = (
    *("#0072B2", "#E69F00", "#D55E00", "#009E73", "#CC79A7", "#56B4E9"),
    *("#332288", "#999933", "#882255", "#44AA99", "#000000", "#AA4499"),
)
INK = "#222222"
SHADES = "viridis"
_LETTERS = {word: letter for letter, word in GREEK.items()}


class _Shown(Figure):
    """A notebook shows it, though pyplot has not been set up."""

    def _repr_png_(self) -> bytes:
        self.savefig(drawn := io.BytesIO(), format="png", dpi=100)
        return drawn.getvalue()


def new_axes() -> Axes:
    """Axes on a figure of their own, which pyplot does not keep alive."""
    axes = _Shown(figsize=(6.4, 4.0), dpi=130, layout="constrained").add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def is_own(figure: Figure) -> bool:
    """Whether `new_axes` made it, so that it may be resized."""
    return isinstance(figure, _Shown) and len(figure.axes) == 1


def panels_in(ax: Axes, count: int, *, shared: bool = True) -> list[Axes]:
    """Panels in the place of `ax`, with their scales `shared` or their own."""
    figure, place = ax.figure, ax.get_subplotspec()
    if count == 1 or place is None:
        return [ax] * count
    columns = min(count, 2 if count == 4 else 3 if count <= 9 else 4)
    rows = math.ceil(count / columns)
    if isinstance(figure, Figure) and is_own(figure):
        figure.set_size_inches(2.4 + 2.1 * columns, 1.4 + (1.8 if shared else 2.1) * rows)
    cells = (
        place.subgridspec(rows, columns)
        .subplots(sharex=shared, sharey=shared, squeeze=False)
        .ravel()
    )
    ax.set_visible(False)
    for k, cell in enumerate(cells):
        cell.spines[["top", "right"]].set_visible(False)
        cell.set_visible(k < count)
        cell.tick_params(labelbottom=k + columns >= count or not shared, labelsize="small")
    return list(cells[:count])


def colour(model: Model, state: sp.Symbol) -> str:
    """A genotype's colour depends on its alleles alone: not on its name, sex or stage."""
    whole = model.compartments.whole(state)
    mosquitoes = model.mosquitoes
    genotypes = mosquitoes.genotypes if mosquitoes else {}
    kinds = (
        list(dict.fromkeys(g.loci for g in mosquitoes.table.genome.genotypes)) if mosquitoes else []
    )
    if whole in genotypes:
        return COLOURS[kinds.index(genotypes[whole].loci) % len(COLOURS)]
    others = [
        name for name in (*model.shown, *model.stages, *model.definitions) if name not in genotypes
    ]
    whole = model.compartments[state].stage or state
    return COLOURS[(len(kinds) + (others.index(whole) if whole in others else 0)) % len(COLOURS)]


def plain(text: str) -> str:
    """The user's text, safe from being read as mathematics."""
    return text.replace("$", r"\$")


def symbol(name: str | sp.Symbol) -> str:
    """A parameter's or a state's name, set as mathematics where it is simple enough."""
    head, _, tail = str(name).partition("_")
    if (stem := head.rstrip("0123456789")) and stem != head:
        head, tail = stem, ",".join(filter(None, (head[len(stem) :], tail)))
    head = _LETTERS.get(head, head)
    if len(head) != 1 or (tail and not tail.replace(",", "").isalnum()):
        return str(name).lstrip("_")
    return f"${head}_{{{tail}}}$" if tail else f"${head}$"


def state_label(model: Model, state: sp.Symbol) -> str:
    mosquitoes = model.mosquitoes
    if mosquitoes and state in mosquitoes.genotypes:
        genotype = mosquitoes.table.genome.label(mosquitoes.genotypes[state])
        named = state.name.replace("_", "").startswith("".join(mosquitoes.genotypes[state].alleles))
        return genotype if named else f"{symbol(state)} ({genotype})"
    return symbol(state)


def parameter_label(model: Model, name: str) -> str:
    """A swept parameter with its meaning and unit, or a state's initial value."""
    parameter = model.parameters.get(sp.Symbol(name))
    if parameter is None:
        return f"{symbol(name)} at the start"
    about = f", {plain(parameter.about)}" if parameter.about else ""
    return symbol(name) + about + (f" ({plain(parameter.unit)})" if parameter.unit else "")


def time_label(model: Model) -> str:
    if model.time_unit in ("generation", "step"):
        return model.time_unit
    return f"time ({plain(model.time_unit)})" if model.time_unit else "time"


def amount_label(model: Model, states: Iterable[sp.Symbol]) -> str:
    """What these states measure, as far as the model says."""
    mosquitoes, shown = model.mosquitoes, set(states)
    own = {*model.mosquito_states, *model.stages, TOTAL}
    if mosquitoes and shown <= own:
        counted = "density of mosquitoes" if model.space else "number of mosquitoes"
        return counted if mosquitoes.counted else "share of mosquitoes"
    if shown - model.stages.keys() <= {
        s for t in model.totals if t.value == 1 for s in t.weights
    } and not (mosquitoes and mosquitoes.counted and shown & own):
        return "share"
    return symbol(shown.pop()) if len(shown) == 1 else "density" if model.space else "amount"


def legend_beside(ax: Axes, handles: Sequence[Artist] | None = None, *, left: float = 1) -> None:
    """To the right of the axes, where it hides nothing. A label is given once."""
    by_label = {each.get_label(): each for each in handles or ax.get_legend_handles_labels()[0]}
    look: dict[str, Any] = {"loc": "upper left", "frameon": False, "fontsize": "small"}
    ax.legend(handles=list(by_label.values()), bbox_to_anchor=(left, 1), **look)
