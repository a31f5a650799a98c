"""`export`: a model for other tools."""

import os

from symmosq.analysis.gaps import MOST_NODES
from symmosq.errors import located
from symmosq.exchange.numpy_module import numpy_module
from symmosq.exchange.sbml_writing import sbml_text
from symmosq.exchange.toml_writing import toml_text
from symmosq.expressions.trees import size, symbols_of
from symmosq.files import suffix_of, write_text
from symmosq.model.flattening import flat
from symmosq.model.model import Model
from symmosq.model.required import require_model
from symmosq.processes.budget import TIMEOUT
from symmosq.processes.interrupts import interruptible
from symmosq.symbolic_numeric.analyzing import analyze


@interruptible
def export(model: Model, path: str | os.PathLike[str], *, timeout: float = TIMEOUT) -> None:
    """Write SBML (.xml or .sbml), a model file (.toml), or NumPy with the closed forms (.py)."""
    require_model(model)
    suffix = suffix_of(path, (".xml", ".sbml", ".toml", ".py"))
    if suffix == ".toml":
        source = toml_text(model)
    elif suffix != ".py":
        flat(model)  # refuses too many patches
        with located(model.source.name, ", "):
            source = sbml_text(model)
    else:
        whole, analysis = flat(model), analyze(model, timeout=timeout)
        forms = {
            name: formula
            for name, formula in (analysis.general or analysis).formulas.items()
            if ".jacobian[" not in name
            and size(formula) < MOST_NODES
            and symbols_of(formula) <= whole.parameters.keys()
        }
        source = numpy_module(whole, forms)
    write_text(path, source)
