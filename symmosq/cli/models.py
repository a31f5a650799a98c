import tomllib
from typing import Annotated

from typer import Argument

import symmosq
from symmosq.errors import unknown


def models(name: Annotated[str | None, Argument(metavar="[NAME]")] = None) -> None:
    """List the built-in models, or print one's file, to copy and edit."""
    files = symmosq.models()
    if name is None:
        for each, text in files.items():
            print(each.ljust(max(map(len, files)) + 1), tomllib.loads(text)["title"])
    elif name in files:
        print(files[name], end="")
    else:
        raise unknown("built-in model", name, files)
