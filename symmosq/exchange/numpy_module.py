"""A model and its closed forms as the source of a Python module that needs only NumPy."""

import builtins
import keyword
from collections.abc import Callable, Iterable, Mapping, Sequence

import sympy as sp

from symmosq.errors import ModelError, located
from symmosq.exchange.listing import listing
from symmosq.exchange.names import Names
from symmosq.exchange.numpy_source import escaped, paragraph, source, wrapped
from symmosq.expressions.programs import EMPTY
from symmosq.expressions.text import text
from symmosq.expressions.trees import jacobian, mentions, symbols_of
from symmosq.expressions.unknown import where_not_known
from symmosq.model.model import Model
from symmosq.model.parts import TIME, Release

_SUPPORT = f'''
def _values(given, *names):
    """The named parameters as arrays: the given values, or else those in PARAMETERS."""
    values = {{**PARAMETERS, **{{SPELLINGS.get(name, name): given[name] for name in given}}}}
    if unknown := sorted(values.keys() - PARAMETERS.keys() - set(names)):
        raise TypeError(f"unknown parameters {{unknown}}; choose from {{list(PARAMETERS)}}")
    if missing := sorted(set(names) - values.keys()):
        raise TypeError(f"give values for {{missing}}")
    return [np.asarray(values[name], dtype=float) for name in names]


def _stack(entries, like=0.0):
    """Entries that are numbers or arrays, broadcast and stacked."""
    return np.array(np.broadcast_arrays(like, *entries)[1:], dtype=float)


def per_head(n):
    """1/n for a population of size n, and 0 for an empty one."""
    return np.where(np.abs(n) >= {EMPTY}, np.divide(1.0, n), 0.0)


def head_power(n, exponent):
    """n**exponent for a population of size n, and 0 where it has no real value."""
    real = (n >= {EMPTY}) | ((n <= -{EMPTY}) & (exponent % 1 == 0)) | (exponent == 0)
    return real * np.where(real, n, 1.0) ** exponent
'''
_USED_IN_FUNCTIONS = (
    *keyword.kwlist,
    *("np", "y", "parameters", "float", "_values", "_stack", "per_head", "head_power", "__debug__"),
)
_USED_IN_MODULE = (
    *_USED_IN_FUNCTIONS,
    *dir(builtins),
    *("STATES", "PARAMETERS", "SPELLINGS", "CLOSED_FORMS", "start", "rhs", "jacobian"),
)


def numpy_module(model: Model, closed_forms: Mapping[str, sp.Basic]) -> str:
    """The source, with a function for each closed form: `E3_X` for the key "E3.X"."""
    if any(mentions(rate, model.axes) for rate in model.equations.values()):
        raise ModelError(
            f"{model.source.name}: the rates depend on position, so there is no rhs(t, y) to "
            "export. Remove x and y from them."
        )
    forms = {key: sp.sympify(form, strict=True) for key, form in closed_forms.items()}
    free = {symbol for form in forms.values() for symbol in symbols_of(form)}
    symbols = dict.fromkeys([TIME, *model.parameters, *model.states, *sorted(free, key=str)])
    writer = _Writer(model, list(symbols))
    functions = Names(forms, [*_USED_IN_MODULE, *map("release_{}".format, _numbers(model))])
    sections = [_heading(model, writer.names, symbols), *writer.dynamics()]
    for key, form in forms.items():
        with located(f"{model.source.name}, {key}"):
            doubt = ": NaN where it is not known" * (where_not_known(form) is not None)
            sections.append(
                writer.function(functions[key], "", f"{key}{doubt}.", [form], _returned)
            )
    listed = "".join(f"    {key!r}: {functions[key]},\n" for key in forms)
    return "\n\n\n".join([*sections, f"CLOSED_FORMS = {{\n{listed}}}", _SUPPORT.strip()]) + "\n"


def _numbers(model: Model) -> range:
    return range(1, len(model.releases) + 1)


def _heading(model: Model, names: Names, symbols: Iterable[sp.Symbol]) -> str:
    paragraphs = [
        model.title,
        model.about,
        f"The unit of time is the {model.time_unit}." if model.time_unit else "",
        "Movement in space is left out: these are the local rates." if model.space else "",
        "Written by symmosq. Each function takes parameters by keyword, as numbers or arrays; "
        "those left out have the values in PARAMETERS. A closed form is NaN where it has no value.",
    ]
    notes = {
        symbol.name: " ".join(filter(None, [each.about, each.unit and f"({each.unit})"]))
        for symbol, each in model.parameters.items()
    }
    values = "".join(
        f"    {name!r}: {value!r},{f'  # {notes[name]}' if notes[name] else ''}\n"
        for name, value in model.values.items()
    )
    spellings = {names[symbol]: symbol.name for symbol in symbols if names[symbol] != symbol.name}
    prose = "\n\n".join(paragraph(p) for p in paragraphs if p)
    return "\n".join(
        [
            f'"""{prose}\n"""\n\nimport numpy as np\n',
            wrapped(f"STATES = {tuple(state.name for state in model.states)!r}", ""),
            f"PARAMETERS = {{\n{values}}}",
            f"SPELLINGS = {spellings!r}  # keywords for the names that Python does not allow",
        ]
    )


class _Writer:
    def __init__(self, model: Model, symbols: Sequence[sp.Symbol]) -> None:
        self.model, self.symbols = model, symbols
        self.names = Names((symbol.name for symbol in symbols), _USED_IN_FUNCTIONS)

    def dynamics(self) -> list[str]:
        model, n = self.model, len(self.model.states)
        what = "The states one step later" if model.discrete else "The rates of change"
        slopes = jacobian(model.equations.values(), model.states).todok()
        matrix = self.names.new("matrix")

        def stacked(like: str) -> Callable[[list[str]], list[str]]:
            def lines(entries: list[str]) -> list[str]:
                rows = zip(entries, model.states, strict=True)
                body = [
                    line for entry, state in rows for line in (f"    # {state}", f"    {entry},")
                ]
                return ["return _stack([", *body, f"]{like})"]

            return lines

        def filled(entries: list[str]) -> list[str]:
            rows = zip(slopes, entries, strict=True)
            return [
                f"{matrix} = [0.0] * {n * n}",
                *(f"{matrix}[{i} * {n} + {j}] = ({entry})" for (i, j), entry in rows),
                f"{matrix} = _stack({matrix}, y[0])",
                f"return {matrix}.reshape({n}, {n}, *{matrix}.shape[1:])",
            ]

        # Juveniles at rest have no formula, so with a life cycle the start is for these values.
        start = map(sp.Float, model.start) if model.settling else model.mean_initial.values()
        tasks = [
            ("start", "", "The initial state.", start, stacked("")),
            ("rhs", "t, y, ", f"{what}.", model.dynamics.runnable.values(), stacked(", y[0]")),
            ("jacobian", "t, y, ", "The derivative of rhs by y.", slopes.values(), filled),
        ]
        for number, release in zip(_numbers(model), model.releases, strict=True):
            after = [release.after.get(state, state) for state in model.states]
            tasks.append((f"release_{number}", "y, ", _when(release), after, stacked(", y[0]")))
        return [self.function(*task) for task in tasks]

    def function(
        self,
        name: str,
        arguments: str,
        summary: str,
        expressions: Iterable[sp.Basic],
        ending: Callable[[list[str]], list[str]],
    ) -> str:
        formulas, states = list(expressions), self.model.states if arguments else ()
        renamed = {symbol: sp.Symbol(self.names[symbol]) for symbol in self.symbols}
        local = Names(map(str, renamed.values()))
        shared, results = listing(formulas, renamed, states, local.new)
        needed = {symbol for formula in formulas for symbol in symbols_of(formula)}
        used = [
            s for s in self.symbols if s in needed and s not in (*states, *[TIME] * bool(states))
        ]
        asked = f"_values({', '.join(['parameters', *(repr(s.name) for s in used)])})"
        body = [f'"""{escaped(summary)}"""']
        if states:
            body.append(
                f"[{', '.join(self.names[s] for s in states)}] = np.asarray(y, dtype=float)"
            )
        body.append(f"[{', '.join(self.names[s] for s in used)}] = {asked}" if used else asked)
        body += [f"{part} = ({source(value)})" for part, value in shared.items()]
        body += ending([source(result) for result in results])
        heading = f'@np.errstate(all="ignore")\ndef {name}({arguments}**parameters):'
        return "\n".join([heading, *(wrapped(line, "    ") for line in body)])


def _returned(entries: list[str]) -> list[str]:
    return [f"return np.asarray({entries[0]})[()]"]


def _when(release: Release) -> str:
    again = f", and again every {text(release.every)}" if release.every is not None else ""
    times = f", {release.times} times in all" if again and release.times else ""
    return f"The state just after the release at t = {text(release.time)}{again}{times}."
