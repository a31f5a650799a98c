"""[simulation]: how long a run lasts, and by what method."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from symmosq import limits
from symmosq.errors import ModelError, located
from symmosq.model.parts import Simulation
from symmosq.model.reading import tables
from symmosq.model.reading.scope import constant, count, positive

SPLIT_METHODS = ("explicit", "laasonen", "crank-nicolson", "finite-element")
METHODS = ("auto", "rk4", *SPLIT_METHODS)
KEYS = tuple(asdict(Simulation()))


def read_simulation(entry: Any, *, spatial: bool, discrete: bool) -> Simulation:
    table = tables.keyed(entry, KEYS)
    numbers: dict[str, Any] = {}
    for key in (key for key in table if key in ("until", "step", "tolerance", "frames", "weight")):
        with located(key):
            numbers[key] = _number(key, table[key])
    settings = Simulation(
        method=tables.option(table, "method", METHODS),
        splitting=tables.option(table, "splitting", ("sequential", "strang")),
        allow_unstable=tables.flag(table, "allow_unstable"),
        **numbers,
    )
    _check_method(settings, spatial=spatial, discrete=discrete)
    return settings


def overridden(
    settings: Simulation, changes: Mapping[str, Any], *, spatial: bool, discrete: bool
) -> Simulation:
    """`settings` with those `changes` that are not None."""
    given = {key: value for key, value in changes.items() if value is not None}
    kept = {key: value for key, value in asdict(settings).items() if value is not None}
    if given.get("method") == "auto":
        kept.pop("step", None)
    return read_simulation(kept | given, spatial=spatial, discrete=discrete)


def _number(key: str, value: Any) -> float | int:
    if key == "frames":
        if (frames := count(value, limits.FRAMES)) < 2:
            raise ModelError("a run keeps its start and its end. Give 2 or more.")
        return frames
    number = float(constant(value) if key == "weight" else positive(value))
    if key == "weight" and not 0 <= number <= 1:
        raise ModelError(f"{number:g} is out of range. Give 0 (explicit) to 1 (implicit).")
    if key == "tolerance" and not 1e-13 <= number <= 0.1:
        raise ModelError(f"{number:g} is out of range. Give a tolerance from 1e-13 to 0.1.")
    return number


def _check_method(settings: Simulation, *, spatial: bool, discrete: bool) -> None:
    method, step = settings.method, settings.step
    if discrete and (method != "auto" or step):
        raise ModelError("method: discrete generations take one step each. Remove method and step.")
    if method in SPLIT_METHODS and not spatial:
        raise ModelError(f'method: "{method}" is for models with [space]. Use "auto" or "rk4".')
    if method != "auto" and step is None:
        raise ModelError(f'step: the method "{method}" takes a fixed step. Give one.')
    if method == "auto" and step is not None:
        raise ModelError(
            'step: the default method picks its own. Add method = "rk4", or remove it.'
        )
    if step and settings.until and settings.until / step > limits.STEPS:
        raise ModelError(
            f"step: the run would take {settings.until / step:.3g} steps, and the limit is "
            f"{limits.STEPS:,}. Take a larger step."
        )
