from pathlib import Path
from typing import Annotated

import symmosq
from symmosq.cli import options
from symmosq.processes import budget


def derive(
    source: options.Source,
    output: Annotated[Path | None, options.output(".tex, .html, .pdf or .md")] = None,
    changed: options.Set = None,
    fixed: options.Fix = None,
    infected: options.Infected = None,
    timeout: options.Timeout = budget.TIMEOUT,
) -> None:
    """The derivation, step by step. Without a file, it is printed as LaTeX."""
    budget.prepare()
    from symmosq.documents import latex, saving

    options.writable(output, saving.DOCUMENTS)
    model, timeout = options.loaded_within(timeout, source, changed, fixed, infected)
    analysis = symmosq.analyze(model, timeout=timeout)
    options.warn_of(analysis.missing)
    if output:
        symmosq.derive(analysis).save(output)
    else:
        print(latex.latex(symmosq.derive(analysis)), end="")
