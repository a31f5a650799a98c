from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import symmosq


def reproduce(
    study: Annotated[
        str | None,
        Argument(metavar="[STUDY]", help="ramirez-duque, wyse, meneses, lima or oliveira."),
    ] = None,
    output: Annotated[
        Path, Option("--output", "-o", metavar="DIR", help="Where to write.")
    ] = Path(),
) -> None:
    """Write derivations/ for the built-in models, and reports/ on the five studies."""
    written = symmosq.reproduce(study, output)
    for folder in dict.fromkeys(path.parent for path in written):
        print(f"{folder}: {sum(path.parent == folder for path in written)} files")
