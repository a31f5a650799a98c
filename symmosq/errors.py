"""What symmosq raises, and how it words it: the place, the cause and the remedy."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class ModelError(ValueError):
    """Bad input: a model, a claim or an argument that cannot be used as it is."""


class SimulationError(ModelError):
    """A run that cannot go on. The message names the cause and the time."""


class ModelWarning(UserWarning):
    """Input that can be used, but that probably does not give what was meant."""


class Intractable(ArithmeticError):
    """The algebra has outgrown what is worth doing exactly. Users never see it."""


@contextmanager
def located(place: str, separator: str = ": ") -> Iterator[None]:
    """Put `place` in front of any ModelError raised inside."""
    try:
        yield
    except ModelError as error:
        raise type(error)(f"{place}{separator}{error}") from None


def unknown(kind: str, name: str, known: Iterable[str]) -> ModelError:
    """The error for a name that is not known, with the nearest one that is."""
    names = list(known)
    near = [other for other in names if other.lower() == name.lower()]
    near = near or get_close_matches(name[:100], names, n=1)
    remedy = f"Did you mean '{near[0]}'?" if near else choices(names)
    return ModelError(f"unknown {kind} '{shortened(name)}'. {remedy}")


def choices(names: Iterable[str]) -> str:
    """A sentence that lists what may be used instead."""
    listed = ", ".join(names)
    return f"Choose from: {shortened(listed, 400)}." if listed else "The model has none."


def shortened(text: str, length: int = 60) -> str:
    """`text`, cut to a length that fits in a message."""
    return text if len(text) <= length else text[: length - 1] + "…"
