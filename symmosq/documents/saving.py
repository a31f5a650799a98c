"""`save`: write a result to a file, in the format that its suffix names."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from symmosq.documents.tree import Document
from symmosq.errors import located
from symmosq.files import replacing, suffix_of, write_bytes, write_text
from symmosq.processes.interrupts import interruptible

if TYPE_CHECKING:
    from symmosq.analysis.results import Analysis
    from symmosq.control.result import Schedule
    from symmosq.fitting.result import Fit
    from symmosq.model.model import Model
    from symmosq.numerics.chance.result import Ensemble
    from symmosq.numerics.continuation import Diagram
    from symmosq.numerics.run import Run
    from symmosq.numerics.sweeps.result import Sweep

DOCUMENTS = (".tex", ".html", ".pdf", ".md")
PICTURES = (".png", ".svg", ".pdf")
DATA = (".csv", ".npz")
OF_A_FIT = (*PICTURES, ".html", ".tex", ".md", ".toml")


@interruptible
def save(
    result: "Run | Ensemble | Fit | Schedule | Sweep | Diagram | Analysis | Model | Document",
    path: str | os.PathLike[str],
    kind: str | None = None,
    *,
    state: str | Sequence[str] | None = None,
    time: float | None = None,
    over: Mapping[str, tuple[float, float]] | None = None,
) -> None:
    """Write runs or a sweep as .csv or .npz, a run in space or patches as .gif, or a plot.

    A fit also makes a report, as .html, .tex or .md, and its model as .toml.
    The options are those of `plot`. If writing fails, an existing file stays as it was.
    """
    if isinstance(result, Document):
        return save_document(result, path)
    from symmosq.documents import data
    from symmosq.fitting.result import Fit
    from symmosq.numerics.run import Run

    if isinstance(result, Fit) and suffix_of(path, OF_A_FIT) not in PICTURES:
        return _save_fit(result, path)
    moves = isinstance(result, Run) and bool(result.model.space or result.patches)
    suffix = suffix_of(
        path, (*DATA * isinstance(result, data.Tabular), *PICTURES, *[".gif"] * moves)
    )
    if isinstance(result, Run) and suffix == ".gif":
        from symmosq.documents.plots.animation import write_gif

        return write_gif(
            result, path, state if isinstance(state, str) else next(iter(state or ()), None)
        )
    if isinstance(result, data.Tabular) and suffix == ".npz":
        return data.write_npz(result, path)
    with replacing(path) as draft:
        if isinstance(result, data.Tabular) and suffix == ".csv":
            with draft.open("w", encoding="utf-8", newline="") as stream:
                return data.write_csv(result, stream)
        from symmosq.documents.plotting import plot

        plot(result, kind, state=state, time=time, over=over).savefig(draft, dpi=200)
    return None


def _save_fit(fit: "Fit", path: str | os.PathLike[str]) -> None:
    from symmosq.documents.fits import report_of
    from symmosq.exchange.toml_writing import toml_text

    if suffix_of(path, OF_A_FIT) == ".toml":
        return write_text(path, toml_text(fit.model))
    return save_document(report_of(fit), path)


@interruptible
def save_document(document: Document, path: str | os.PathLike[str]) -> None:
    """The pictures of Markdown and of LaTeX go beside the file, named after it."""
    from symmosq.documents.html import html
    from symmosq.documents.latex import latex
    from symmosq.documents.markdown import markdown
    from symmosq.documents.numbering import pictures_of
    from symmosq.documents.pdf import compiled

    suffix = suffix_of(path, DOCUMENTS)
    if suffix == ".html":
        return write_text(path, html(document))
    if suffix == ".pdf":
        files = {f"{picture.name}.png": picture.png for picture in pictures_of(document)}
        with located(str(path)):
            content, _ = compiled(latex(document, ""), files)
        return write_bytes(path, content)
    prefix = f"{Path(path).stem}-"
    for picture in pictures_of(document):
        write_bytes(Path(path).with_name(f"{prefix}{picture.name}.png"), picture.png)
    return write_text(path, (markdown if suffix == ".md" else latex)(document, prefix))
