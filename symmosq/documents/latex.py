"""A document as LaTeX that pdflatex compiles with the standard packages."""

import re
import unicodedata

import sympy as sp

from symmosq.documents.layout import column_widths, fitted
from symmosq.documents.notation import Notation
from symmosq.documents.tree import (
    Begin,
    Block,
    Code,
    Document,
    End,
    Equation,
    Equations,
    Heading,
    Line,
    Paragraph,
    Picture,
    Reference,
    Strong,
    Table,
)
from symmosq.expressions.spelling import GREEK

LONG = 24  # rows
PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern}
\usepackage[a4paper,textwidth=16cm,textheight=24cm]{geometry}
\usepackage{amsmath,amsthm,array,booktabs,graphicx,longtable}
\newtheorem{theorem}{Theorem}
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
    "″": "$''$",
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


def latex(document: Document, prefix: str | None = None) -> str:
    """With a `prefix`, each picture is the file that Markdown refers to, if that is there."""
    head = PREAMBLE + rf"\title{{{escaped(document.title)}}}" + "\n\\author{}\n"
    start = "\\begin{document}\n\\maketitle\\vspace{-5em}"
    return f"{head}{start}\n\n{body(document, prefix)}\n\n\\end{{document}}\n"


def body(document: Document, prefix: str | None = None) -> str:
    notation = Notation(document.symbols, document.variables)
    blocks = fitted(document if prefix is None else document.drawn()).blocks
    written = (
        _figure(b, prefix or "") if isinstance(b, Picture) else _block(b, notation) for b in blocks
    )
    text = "\n\n".join(filter(None, written))
    # A blank line beside a display, or inside an environment's edge, would leave a gap.
    text = re.sub(r"\n\n(?=\\begin{align|\\end{(?:theorem|proof)})", "\n", text)
    return re.sub(
        r"(\\end{align\*?}\n)\n(?=where)|(\\begin{(?:theorem|proof)}.*\n)\n", r"\1\2", text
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

    return "".join(map(written, unicodedata.normalize("NFC", text))).replace(
        "{[}U+207B] {[}U+00B9] ", "$^{-1}$"
    )


def _block(block: Block, notation: Notation) -> str:
    if isinstance(block, Heading):
        return f"\\{'sub' * (block.level - 1)}section{{{escaped(block.text)}}}"
    if isinstance(block, Paragraph):
        return _line(block.parts, notation)
    if isinstance(block, Equations) and block.rows:
        return _display(block, notation)
    if isinstance(block, Begin):
        return rf"\begin{{{block.kind}}}" + rf"\label{{{_key(block.label)}}}" * bool(block.label)
    if isinstance(block, End):
        return rf"\end{{{block.kind}}}"
    return _table(block, notation) if isinstance(block, Table) else ""


def _display(block: Equations, notation: Notation) -> str:
    """One with a label has one number, on its last line."""
    lines = []
    for row in block.rows:
        lines += [f"  {left} &{right}" for left, right in aligned(row, notation)]
        lines[-1] += rf" &&\text{{{_line(row.note, notation)}}}" * bool(row.note)
    if not block.label:
        return "\\begin{align*}\n" + " \\\\\n".join(lines) + "\n\\end{align*}"
    joined = " \\notag\\\\\n".join(lines)
    return f"\\begin{{align}}\n{joined} \\label{{{_key(block.label)}}}\n\\end{{align}}"


def _figure(picture: Picture, prefix: str) -> str:
    """The file's name goes into TeX, so one that TeX would act on is left out."""
    path = f"{prefix}{picture.name}.png"
    if not re.fullmatch(r"[\w ./+-]+", path):
        return ""
    return "\n".join(
        (
            rf"\IfFileExists{{{path}}}{{\begin{{figure}}[!htbp]\centering",
            rf"\includegraphics{{{path}}}",
            rf"\caption{{{escaped(picture.caption)}}}\end{{figure}}}}{{}}",
        )
    )


def _key(label: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "-", label)


def _line(parts: Line, notation: Notation) -> str:
    written = []
    for part in parts:
        if isinstance(part, sp.Basic):
            written.append(f"${notation.latex(part)}$")
        elif isinstance(part, str):
            written.append(escaped(part))
        elif isinstance(part, Reference):
            is_display = part.label.startswith(("display", "polynomial"))
            written.append(
                (r"\eqref{%s}" if is_display else r"Theorem~\ref{%s}") % _key(part.label)
            )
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
