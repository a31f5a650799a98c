"""The tables of a model file, and the keys that each may have."""

from collections.abc import Collection

from symmosq.errors import ModelError, located
from symmosq.model.reading import (
    control,
    infection,
    inheritance,
    observe,
    patches,
    population,
    simulation,
    space,
    tables,
)
from symmosq.model.reading.scope import constant

FORMAT = 1
HEADING = ("format", "title", "about", "time_unit")
FREE_TABLES = ("parameters", "definitions", "equations", "next", "totals", "initial", "claims")
KEYED_TABLES: dict[str, Collection[str]] = {
    "genetics": inheritance.KEYS,
    "population": population.KEYS,
    "infection": infection.KEYS,
    "space": space.KEYS,
    "patches": patches.KEYS,
    "simulation": simulation.KEYS,
    "observe": observe.KEYS,
    "control": control.KEYS,
}
KEYS = (*HEADING, *FREE_TABLES, *KEYED_TABLES, "flow", "patch", "release")


def outline(given: tables.Table) -> tables.Table:
    """The file's tables, with the keys of each checked."""
    written = next((value for key, value in given.items() if key.lower() == "format"), FORMAT)
    with located("format"):
        if (version := constant(written)) != FORMAT:
            remedy = "Upgrade it." if version > FORMAT else f"Write format = {FORMAT}."
            raise ModelError(f"this symmosq reads format {FORMAT}, not {written}. {remedy}")
    with located("top level"):
        file = dict(_keyed(given, KEYS))
    for name in [name for name in file if name in (*FREE_TABLES, *KEYED_TABLES)]:
        with located(f"[{name}]"):
            table = tables.mapping(file[name])
            if name in KEYED_TABLES:
                file[name] = _keyed(table, KEYED_TABLES[name], space.REQUIRED * (name == "space"))
            elif name != "claims":  # a name there is no slip, if the heading has its own
                slips = [key for key in ("title", "time_unit") if key in table and key not in file]
                _check_places(slips)
    _check_kind(file)
    return file


def _check_kind(file: tables.Table) -> None:
    for name in ("equations", "flow", "genetics", "space") if "next" in file else ():
        if name in file:
            remedy = (
                'Remove it, and set generations = "discrete".'
                if name == "genetics"
                else f"Remove one: {tables.heading(name)} is for continuous time."
            )
            raise ModelError(
                f"[next]: a map gives every state one step later, so it cannot stand beside "
                f"{tables.heading(name)}. {remedy}"
            )
    has_states = "genetics" in file or any(file.get(name) for name in ("equations", "flow", "next"))
    if ("genetics" in file) != ("population" in file) or not has_states:
        raise ModelError(
            "top level: a model needs [genetics] with [population], or [equations], [[flow]] or "
            "[next]. Add what is missing."
        )


def _keyed(
    table: tables.Table, known: Collection[str], required: Collection[str] = ()
) -> tables.Table:
    _check_places([key for key in table if key.strip().lower() not in known])
    return tables.keyed(table, known, required)


def _check_places(strays: list[str]) -> None:
    """A key belongs to the last [table] above it, so one typed out of order lands elsewhere."""
    for key in strays:
        if key in HEADING:
            raise ModelError(f"'{key}' is out of place. Move it above the first table.")
        for name, keys in KEYED_TABLES.items():
            if key in keys:
                raise ModelError(f"'{key}' is out of place. Move it under [{name}].")
