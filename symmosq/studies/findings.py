"""What a study prints beside what symmosq gets. A verdict follows from comparing the two."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from symmosq.analysis.results import Analysis
from symmosq.claims.verdicts import Verdict
from symmosq.model.model import Model
from symmosq.studies.built_ins import TIMEOUT
from symmosq.verification.checking import check

REPRODUCED, MISPRINT, UNDETERMINED = "reproduced", "misprint", "not determined by the text"
VERDICTS = (REPRODUCED, MISPRINT, UNDETERMINED)
READING_ERROR = 0.05  # of a value that the text gives as approximate
MOST_VALUES = 4  # a longer counterexample leaves out the parameters that it does not change


@dataclass(frozen=True)
class Finding:
    """`agrees` is None where the text gives nothing to compare with.

    `assumes` names the assumptions that `computed` rests on. A difference is a misprint only if
    it rests on none, and the printed value is not `approximate`.
    """

    where: str
    printed: str
    computed: str
    agrees: bool | None
    assumes: str = ""
    approximate: bool = False

    @property
    def verdict(self) -> str:
        if self.agrees:
            return REPRODUCED
        is_open = self.agrees is None or self.assumes or self.approximate
        return UNDETERMINED if is_open else MISPRINT


@dataclass(frozen=True)
class Formula:
    """A printed formula as a claim, and what was probably `meant` if it may be wrong.

    `shown` and `mend` stand for the two in the report, where they are too long to read.
    """

    where: str
    printed: str
    meant: str = ""
    shown: str = ""
    mend: str = ""


def numbers(
    where: str,
    what: str,
    printed: str,
    values: float | Iterable[float],
    *,
    about: bool = False,
    assumes: str = "",
    note: str = "",
) -> Finding:
    """`printed` holds one number or several, with the digits that the text gives and any % sign."""
    listed = [*values] if isinstance(values, Iterable) else [values]
    pairs = [*zip(printed.split(), listed, strict=True)]
    agrees = all(matches(each, value, about=about) for each, value in pairs)
    computed = ", ".join(_beside(each, value) for each, value in pairs)
    return Finding(
        where,
        f"{what}: {'about ' * about}{', '.join(printed.split())}",
        f"{computed}. {note}" if note else computed,
        agrees,
        assumes,
        about,
    )


def matches(printed: str, value: float, *, about: bool = False) -> bool:
    """Whether `value` gives `printed` when rounded up or down, or is near one that is `about`."""
    number, scale, places = _read(printed)
    gap = abs(value * scale - number)
    if about:
        rounds_to_tens = places == 0 and number % 10 == 0 and number > 10 and gap <= 5
        if rounds_to_tens or gap <= READING_ERROR * abs(number):
            return True
    return bool(gap < 10.0**-places * (1 - 1e-6))


def formulas(model: Model | Analysis, printed: Sequence[Formula]) -> Iterator[Finding]:
    for formula in printed:
        verdict = _judged(model, formula.printed)
        computed = _outcome(verdict, model.given if isinstance(model, Analysis) else model)
        is_mended = formula.meant and _judged(model, formula.meant).verdict == "proved"
        if verdict.verdict == "refuted" and is_mended:
            computed += f". Read {formula.mend or f'`{formula.meant}`'}, which is proved"
        agrees = {"proved": True, "refuted": False}.get(verdict.verdict)
        yield Finding(formula.where, formula.shown or f"`{formula.printed}`", computed, agrees)


def listing(values: Iterable[float], form: str) -> str:
    return ", ".join(f"{value:z{form}}".replace("-", "−") for value in values)


def _judged(model: Model | Analysis, claim: str) -> Verdict:
    return check(model, claim, timeout=TIMEOUT).claims[0]


def _outcome(verdict: Verdict, model: Model) -> str:
    if verdict.verdict != "refuted":
        return "Proved" if verdict.verdict == "proved" else f"Not decided. {verdict.note}"
    values = verdict.counterexample or {}
    usual = model.values if len(values) > MOST_VALUES else {}
    shown = {name: value for name, value in values.items() if value != usual.get(name)}
    at = [f"${name}$ = {listing([value], '.12g')}" for name, value in shown.items()]
    rest = " with the model’s parameters" * (len(shown) < len(values))
    return f"False at {', '.join(at)}{rest}" if at else f"False{rest}"


def _read(printed: str) -> tuple[float, int, int]:
    """The number, what a value is multiplied by to compare with it, and its decimal places."""
    number = Decimal(printed.removesuffix("%"))
    return float(number), 100 if printed.endswith("%") else 1, -int(number.as_tuple().exponent)


def _beside(printed: str, value: float) -> str:
    """One place more than was printed, or two where the next digit would be a tie."""
    _, scale, places = _read(printed)
    shown = value * scale
    is_tie = abs(abs(shown) * 10 ** (places + 1) % 1 - 0.5) < 1e-3  # noise could tip it either way
    return listing([shown], f".{places + 1 + is_tie}f") + "%" * (scale == 100)
