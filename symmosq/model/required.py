"""The first thing that every public function asks of its argument."""

from symmosq.errors import ModelError, shortened
from symmosq.model.model import Model


def require_model(given: object) -> None:
    if not isinstance(given, Model):
        shown = shortened(repr(given)) if isinstance(given, str) else "..."
        raise ModelError(f"a {type(given).__name__} is no model. Give symmosq.load({shown}).")
