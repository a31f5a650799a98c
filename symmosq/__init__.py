"""symmosq: from a Punnett table to a proof.

The names in `__all__` are the whole public interface. Every module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from symmosq.errors import ModelError, ModelWarning, SimulationError
from symmosq.processes.interrupts import interruptible

__version__ = "1.1.0"

if TYPE_CHECKING:
    from symmosq.analysis.results import Analysis
    from symmosq.catalog import load, models
    from symmosq.control.optimizing import optimize
    from symmosq.control.result import Schedule
    from symmosq.documents.derivation import derive
    from symmosq.documents.plotting import plot
    from symmosq.documents.saving import save
    from symmosq.documents.tree import Document
    from symmosq.exchange.exporting import export
    from symmosq.expressions.functions import lambdify
    from symmosq.fitting.fitting import fit
    from symmosq.fitting.result import Fit
    from symmosq.model.model import Model
    from symmosq.numerics.chance.ensembles import ensemble
    from symmosq.numerics.chance.result import Ensemble
    from symmosq.numerics.continuation import Diagram
    from symmosq.numerics.run import Run
    from symmosq.numerics.simulation import simulate
    from symmosq.numerics.sweeps.result import Sweep
    from symmosq.numerics.sweeps.sweeping import sweep
    from symmosq.studies.reproducing import reproduce
    from symmosq.symbolic_numeric.analyzing import analyze
    from symmosq.symbolic_numeric.bifurcations import branch
    from symmosq.verification.checking import Report, check

__all__ = [
    "Analysis",
    "Diagram",
    "Document",
    "Ensemble",
    "Fit",
    "Model",
    "ModelError",
    "ModelWarning",
    "Report",
    "Run",
    "Schedule",
    "SimulationError",
    "Sweep",
    "analyze",
    "branch",
    "check",
    "derive",
    "ensemble",
    "export",
    "fit",
    "lambdify",
    "load",
    "models",
    "optimize",
    "plot",
    "reproduce",
    "save",
    "simulate",
    "sweep",
]

# Each name is imported when first used, so that the command line starts at once.
_HOMES = {
    "Analysis": "analysis.results",
    "Diagram": "numerics.continuation",
    "Document": "documents.tree",
    "Ensemble": "numerics.chance.result",
    "Fit": "fitting.result",
    "Model": "model.model",
    "Report": "verification.checking",
    "Run": "numerics.run",
    "Schedule": "control.result",
    "Sweep": "numerics.sweeps.result",
    "analyze": "symbolic_numeric.analyzing",
    "branch": "symbolic_numeric.bifurcations",
    "check": "verification.checking",
    "derive": "documents.derivation",
    "ensemble": "numerics.chance.ensembles",
    "export": "exchange.exporting",
    "fit": "fitting.fitting",
    "lambdify": "expressions.functions",
    "load": "catalog",
    "models": "catalog",
    "optimize": "control.optimizing",
    "plot": "documents.plotting",
    "reproduce": "studies.reproducing",
    "save": "documents.saving",
    "simulate": "numerics.simulation",
    "sweep": "numerics.sweeps.sweeping",
}


@interruptible
def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'symmosq' has no attribute {name!r}")
    return getattr(import_module(f"symmosq.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
