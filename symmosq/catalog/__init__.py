"""The built-in models, which are ordinary model files, and the loading of any model."""

import os
from collections.abc import Iterable, Mapping
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

from symmosq.errors import ModelError, located, unknown
from symmosq.processes.interrupts import interruptible

if TYPE_CHECKING:
    from symmosq.model.model import Model

Origin = str | os.PathLike[str] | Mapping[str, Any]


def models() -> dict[str, str]:
    """The built-in models: each name, with the text of its file."""
    found = sorted(files(__name__).iterdir(), key=lambda file: file.name.removesuffix(".toml"))
    return {
        file.name.removesuffix(".toml"): file.read_text(encoding="utf-8")
        for file in found
        if file.name.endswith(".toml")
    }


@interruptible
def load(source: Origin, *, infected: str | Iterable[str] = ()) -> "Model":
    """A model, from a path, a built-in's name, or a dictionary laid out like a model file.

    In a dictionary, a formula may be a string or a SymPy expression. `infected` names the states
    that carry infection, in place of any that the file names.
    """
    from symmosq.model.model import Source
    from symmosq.model.reading.build import build
    from symmosq.model.reading.infection import with_infected
    from symmosq.model.reading.villages import with_villages

    name, tables = _tables(source)
    with located(name, ", "):
        folder = Path() if isinstance(source, Mapping) else Path(source).parent
        tables = with_villages(with_infected(tables, infected), folder)
    return build(Source(name, tables, {}, frozenset()))


def _tables(source: Origin) -> tuple[str, Mapping[str, Any]]:
    from symmosq.model.reading.file import is_sbml, read_bytes, tables_of
    from symmosq.model.reading.tables import as_data

    if isinstance(source, Mapping):
        with located("model"):
            return "model", as_data(source)
    if not isinstance(source, str | os.PathLike):
        raise ModelError(f"a {type(source).__name__} is no model. Give a path, a name or a dict.")
    path, built_in = Path(source), models()
    if str(source) in built_in and not path.is_file():
        name, content = str(source), built_in[str(source)].encode()
    elif path.name == str(source) and not path.suffix and not os.path.exists(path):  # noqa: PTH110
        raise ModelError(f"no such file, and {unknown('built-in model', path.name, built_in)}")
    else:
        with located(str(source)):
            name, content = path.name, read_bytes(path)
    with located(name, ", "):
        return name, _sbml(content) if is_sbml(name) else tables_of(content)


def _sbml(content: bytes) -> dict[str, Any]:
    from symmosq.exchange.sbml_reading import sbml_tables

    return sbml_tables(content)
