"""Formulas as they come out of a PDF, respelled in plain characters."""

import re
import unicodedata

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
    | {"≤": "<=", "≥": ">=", "⩽": "<=", "⩾": ">=", "≠": "!=", "√": " sqrt", "ˆ": "^"}
)


def plain(formula: str) -> str:
    """`formula` with ASCII operators, and x² as x^(2)."""
    raised = re.sub("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: f"^({power[0]})", formula)
    return unicodedata.normalize("NFKC", raised).translate(_SIGNS)


def spelled_out(name: str) -> str:
    """`name` with its Greek letters as words, so that θ can find theta."""
    return "".join(GREEK.get(letter, letter) for letter in name)
