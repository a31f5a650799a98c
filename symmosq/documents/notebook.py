"""Any result as typeset mathematics, for Jupyter."""

from functools import singledispatch
from html import escape

from symmosq.analysis.results import Analysis, Equilibrium
from symmosq.control.result import Schedule
from symmosq.documents import ensembles, findings, fits, schedules, summaries
from symmosq.documents.html import fragment
from symmosq.documents.latex import body
from symmosq.documents.tree import Document
from symmosq.fitting.result import Fit
from symmosq.model.model import Model
from symmosq.numerics.chance.result import Ensemble
from symmosq.numerics.continuation import Diagram
from symmosq.numerics.run import Run
from symmosq.numerics.sweeps.result import Sweep
from symmosq.verification.checking import Report

STYLE = """<style>
.symmosq td, .symmosq th { text-align: left; padding: 0.25em 0.6em }
.symmosq td > math { math-style: normal }
.symmosq h2, .symmosq h3 { font-size: 1.1em; margin: 0.8em 0 0.3em }
.symmosq table { margin-left: 1em }
.symmosq .equations tr { background: none !important }
.symmosq .equations td { padding: 0.2em 0.1em }
.symmosq .equations td:first-child { text-align: right }
</style>"""


@singledispatch
def summary(result: object) -> Document:
    assert isinstance(result, Document)
    return result


summary.register(Model, summaries.of_model)
summary.register(Analysis, summaries.of_analysis)
summary.register(Equilibrium, summaries.of_equilibrium)
summary.register(Report, findings.of_report)
summary.register(Diagram, findings.of_diagram)
summary.register(Run, findings.of_run)
summary.register(Ensemble, ensembles.of_ensemble)
summary.register(Fit, fits.of_fit)
summary.register(Schedule, schedules.of_schedule)
summary.register(Sweep, findings.of_sweep)


def html_of(result: object) -> str:
    document = summary(result)
    title = f"<p><strong>{escape(document.title)}</strong></p>"
    classes = "symmosq tex2jax_ignore mathjax_ignore"  # a $ in a title is no mathematics
    return f'{STYLE}<div class="{classes}">{title}{fragment(document)}</div>'


def latex_of(result: object) -> str:
    """For a notebook that is exported to PDF."""
    return body(summary(result))
