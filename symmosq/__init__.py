"""symmosq: from a Punnett table to a proof.

The names in `__all__` are the whole public interface. Every module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from symmosq.errors import ModelError, ModelWarning, SimulationError

__version__ = "1.0.0"

if TYPE_CHECKING:
    from symmosq.catalog import load, models
    from symmosq.model.model import Model
    from symmosq.numerics.simulation import simulate

# Each name is imported when first used, so that the command line starts at once.
_HOMES = {
    "Model": "model.model",
    "load": "catalog",
    "simulate": "numerics.simulation",
    "models": "catalog",
}

__all__ = ["Model", "ModelError", "ModelWarning", "SimulationError", "load", "models", "simulate"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'symmosq' has no attribute {name!r}")
    return getattr(import_module(f"symmosq.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
