"""A document as one HTML file, with its mathematics as MathML: nothing is fetched or run."""

from base64 import b64encode
from html import escape
from urllib.parse import quote

import sympy as sp
from latex2mathml.converter import convert

from symmosq.documents.latex import aligned
from symmosq.documents.layout import fitted
from symmosq.documents.notation import Notation
from symmosq.documents.numbering import numbered
from symmosq.documents.tree import (
    Block,
    Code,
    Document,
    Equations,
    Heading,
    Line,
    Link,
    Paragraph,
    Picture,
    Reference,
    Table,
)

STYLE = """
body { font: 16px/1.55 Georgia, serif; color: #222; background: #fff; max-width: 58em;
       margin: 2em auto; padding: 0 1em; overflow-wrap: break-word }
h1, h2, h3 { line-height: 1.25; margin: 1.5em 0 0.5em }
math { font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math", math; font-size: 1.06em }
code { font-size: 0.88em }
.wide { overflow: auto hidden; margin: 0.6em 0; padding: 0.4em 0 }
.wide td > math { math-style: normal }
table { border-collapse: collapse; margin: 0 auto }
th, td { padding: 0.3em 0.6em; text-align: left; vertical-align: baseline }
thead { border-top: 2px solid; border-bottom: 1px solid }
thead + tbody { border-bottom: 2px solid }
thead + tbody tr + tr { border-top: 1px solid #e4e4e4 }
.equations td { padding: 0.3em 0.12em }
.equations td:first-child { text-align: right }
.equations small { margin-left: 1.5em; color: #555 }
.number { float: right }
figure { margin: 1.5em 0; text-align: center }
figcaption { font-size: 0.92em; text-align: left }
img { max-width: 100% }
"""


def html(document: Document, prefix: str | None = None) -> str:
    """With a `prefix`, pictures are the files that Markdown refers to, and are not embedded."""
    title = escape(document.title)
    return (
        f'<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n'
        f'<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<link rel="icon" href="data:,">\n<title>{title}</title>\n<style>{STYLE}</style>\n'
        f"<h1>{title}</h1>\n{fragment(document, prefix)}\n</html>\n"
    )


def fragment(document: Document, prefix: str | None = None) -> str:
    notation = Notation(document.symbols, document.variables)
    return "\n".join(
        _block(block, notation, prefix) for block in numbered(fitted(document.drawn())).blocks
    )


def _block(block: Block, notation: Notation, prefix: str | None) -> str:
    if isinstance(block, Heading):
        return f"<h{block.level + 1}>{escape(block.text)}</h{block.level + 1}>"
    if isinstance(block, Paragraph):
        return f"<p>{_line(block.parts, notation)}</p>"
    if isinstance(block, Equations):
        rows = []
        for row in block.rows:
            rows += [
                [_mathml(side, display=True) for side in line] for line in aligned(row, notation)
            ]
            rows[-1] += [f"<small>{_line(row.note, notation)}</small>"] * bool(row.note)
        lines = "\n".join(_row("td", cells) for cells in rows)
        number = f'<span class="number">{block.label}</span>' * bool(block.label)
        return f'<div class="wide">{number}<table class="equations">\n{lines}\n</table></div>'
    if isinstance(block, Table):
        head = _row("th", [_line(cell, notation) for cell in block.header])
        body = "\n".join(_row("td", [_line(cell, notation) for cell in row]) for row in block.rows)
        return (
            f'<div class="wide"><table><thead>{head}</thead><tbody>\n{body}\n</tbody></table></div>'
        )
    assert isinstance(block, Picture)
    embedded = f"data:image/png;base64,{b64encode(block.png).decode()}"
    source = embedded if prefix is None else f"{quote(prefix + block.name)}.png"
    caption = escape(block.caption)
    return (
        f'<figure><img src="{source}" alt="{caption}"><figcaption>{caption}</figcaption></figure>'
    )


def _row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>"


def _line(parts: Line, notation: Notation) -> str:
    written = []
    for part in parts:
        if isinstance(part, sp.Basic):
            written.append(_mathml(notation.latex(part)))
        elif isinstance(part, str):
            written.append(escape(part))
        elif isinstance(part, Link):
            written.append(f'<a href="{part.page}.html">{escape(part.text)}</a>')
        elif not isinstance(part, Reference):
            tag = "code" if isinstance(part, Code) else "strong"
            written.append(f"<{tag}>{escape(part.text)}</{tag}>")
    return "".join(written)


def _mathml(latex: str, *, display: bool = False) -> str:
    if not latex:
        return ""
    style = '<math displaystyle="true">' if display else "<math>"
    return style + str(convert(latex.replace(r"\\[2ex]", r"\\"))).partition(">")[2]
