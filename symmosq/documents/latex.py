"""A document as LaTeX that pdflatex compiles with the standard packages."""

import re
import unicodedata

import sympy as sp

from symmosq.documents.layout import column_widths, fitted
from symmosq.documents.notation import Notation
from symmosq.documents.tree import (
    Block,
    Code,
    Document,
    Equation,
    Equations,
    Heading,
    Line,
    Paragraph,
    Strong,
    Table,
)
from symmosq.expressions.spelling import GREEK

LONG = 24  # rows
PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern}
\usepackage[a4paper,textwidth=16cm,textheight=24cm]{geometry}
\usepackage{amsmath,array,booktabs,longtable}
\allowdisplaybreaks
\setcounter{MaxMatrixCols}{20}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.6em}
\setlength{\emergencystretch}{6em}
\renewcommand{\arraystretch}{1.3}
\date{}
"""
_CHARACTERS = {
    **{c: "\\" + c for c in "#$%&_{}"},
    **{letter: f"$\\{name}$" for letter, name in GREEK.items()},
    "−": "$-$",
    "×": r"$\times$",
    "·": r"$\cdot$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "–": "--",
    "—": "---",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
    "…": r"\dots{}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "Æ": r"\AE{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "→": r"$\to$",
    "²": "$^2$",
    "³": "$^3$",
    "°": r"$^\circ$",
    "µ": r"$\mu$",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "±": r"$\pm$",
    "≈": r"$\approx$",
    "[": "{[}",
    "*": "{*}",  # after \\ in a table, these would be read as options
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0308\u030a\u030c\u0327", "`'^~=\"rvc", strict=True)
)


def latex(document: Document) -> str:
    head = PREAMBLE + rf"\title{{{escaped(document.title)}}}" + "\n\\author{}\n"
    start = "\\begin{document}\n\\maketitle\\vspace{-5em}"
    return f"{head}{start}\n\n{body(document)}\n\n\\end{{document}}\n"


def body(document: Document) -> str:
    notation = Notation(document.symbols, document.variables)
    text = "\n\n".join(filter(None, (_block(each, notation) for each in fitted(document).blocks)))
    # A blank line beside a display would start a paragraph, and leave a gap.
    return text.replace("\n\n\\begin{align*}", "\n\\begin{align*}").replace(
        "*}\n\nwhere", "*}\nwhere"
    )


def aligned(row: Equation, notation: Notation) -> list[tuple[str, str]]:
    """The lines of an equation, each as what stands left and right of the alignment."""
    value = notation.operand(row.value, row.joint) if row.continued else notation.latex(row.value)
    first = ("", value) if row.name is None else (notation.latex(row.name), f"= {value}")
    return [first, *(("", notation.continuation(more, row.joint)) for more in row.continued)]


def escaped(text: str) -> str:
    """Text that stays text. A character that pdflatex lacks is given by its code."""

    def written(character: str) -> str:
        if character in _CHARACTERS or character.isascii():
            return _CHARACTERS.get(character, character)
        letter, *marks = list(unicodedata.normalize("NFD", character))
        if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
            return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
        return f"{{[}}U+{ord(character):04X}] "

    return "".join(map(written, unicodedata.normalize("NFC", text)))


def _block(block: Block, notation: Notation) -> str:
    if isinstance(block, Heading):
        return f"\\{'sub' * (block.level - 1)}section{{{escaped(block.text)}}}"
    if isinstance(block, Paragraph):
        return _line(block.parts, notation)
    if isinstance(block, Equations) and block.rows:
        lines = (
            f"  {left} &{right}" for row in block.rows for left, right in aligned(row, notation)
        )
        return "\\begin{align*}\n" + " \\\\\n".join(lines) + "\n\\end{align*}"
    return _table(block, notation) if isinstance(block, Table) else ""


def _line(parts: Line, notation: Notation) -> str:
    written = []
    for part in parts:
        if isinstance(part, sp.Basic):
            written.append(f"${notation.latex(part)}$")
        elif isinstance(part, str):
            written.append(escaped(part))
        else:
            font = (
                "texttt"
                if isinstance(part, Code)
                else "textbf"
                if isinstance(part, Strong)
                else "emph"
            )
            written.append(f"\\{font}{{{escaped(part.text)}}}")
    return "".join(written).replace("$$", "${}$")


def _table(table: Table, notation: Notation) -> str:
    widths, wraps = column_widths(table)
    wraps |= len(table.rows) > LONG  # fixed widths spare a longtable its second run of TeX
    columns = "".join(
        rf">{{\raggedright\arraybackslash}}p{{{w:.1f}em}}" if wraps else "l" for w in widths
    )
    header, *rows = (
        " & ".join(_line(cell, notation) for cell in row) + r" \\"
        for row in (table.header, *table.rows)
    )
    if any(re.search(r"\\frac(?!{\d+}{\d+})", row) for row in rows):  # more than a plain fraction
        size = r"\tfrac" if wraps else r"\dfrac"  # tall ones would touch where a cell wraps
        rows = [row.replace(r"\frac", size) + r"\addlinespace" for row in rows]
    rows[-1:] = [row.removesuffix(r"\addlinespace") for row in rows[-1:]]
    if len(rows) > (
        LONG // 2 if wraps or "dfrac" in "".join(rows) else LONG
    ):  # it may have to run over a page
        lines = [rf"\begin{{longtable}}{{{columns}}}", r"\toprule", header, r"\midrule\endhead"]
        return "\n".join([*lines, r"\bottomrule\endfoot", *rows, r"\end{longtable}"])
    lines = [rf"\begin{{center}}\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule"]
    return "\n".join([*lines, *rows, r"\bottomrule", r"\end{tabular}\end{center}"])
