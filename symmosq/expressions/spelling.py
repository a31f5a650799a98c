"""Formulas as they come out of a PDF, respelled in plain characters."""

import unicodedata
from itertools import groupby

_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _NAMES.split(), strict=True))
_SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("×·⋅∙∗•", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("\u200b\u2061\ufeff", "")
    | {"≤": "<=", "≥": ">=", "⩽": "<=", "⩾": ">=", "≠": "!=", "ˆ": "^"}
)
_BRACKETS = {"<super>": "^({})", "<fraction>": "({})", "": "{}"}


def plain(formula: str) -> str:
    """`formula` with ASCII operators, x² as x^(2), and ½ as (1/2)."""
    if formula.isascii():
        return formula
    runs = (_BRACKETS[kind].format("".join(run)) for kind, run in groupby(formula, _kind))
    return unicodedata.normalize("NFKC", "".join(runs)).translate(_SIGNS).replace("√(", " sqrt(")


def spelled_out(name: str) -> str:
    """`name` with its Greek letters as words, so that θ can find theta."""
    return name if name.isascii() else "".join(GREEK.get(letter, letter) for letter in name)


def comma_remedy(before: str, after: str) -> str:
    """What to write for a number with a comma in it, which is never guessed at."""
    if len(after) == 3 and after.isdigit() and not before.startswith("0"):
        return (
            f"'{before},{after}' has a comma. Write {before}.{after} if it is a decimal comma, "
            f"or {before}{after} if it marks thousands."
        )
    return f"'{before},{after}' has a decimal comma. Write {before}.{after}, with a point."


def _kind(character: str) -> str:
    kind = unicodedata.decomposition(character).partition(" ")[0]
    return kind if kind in _BRACKETS else ""
