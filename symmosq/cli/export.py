from pathlib import Path
from typing import Annotated

import symmosq
from symmosq.cli import options
from symmosq.processes import budget


def export(
    source: options.Source,
    output: Annotated[Path, options.output(".xml or .sbml, .toml, or .py for NumPy")],
    changed: options.Set = None,
    fixed: options.Fix = None,
    infected: options.Infected = None,
    timeout: options.Timeout = budget.TIMEOUT,
) -> None:
    """Write the model as SBML, as a model file, or as a NumPy module."""
    model, timeout = options.loaded_within(timeout, source, changed, fixed, infected)
    symmosq.export(model, output, timeout=timeout)
