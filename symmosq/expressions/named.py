"""A read-only mapping from symbols, which may also be looked up by their names."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

import sympy as sp

Value = TypeVar("Value")


class ByName(Mapping[sp.Symbol, Value]):
    def __init__(self, values: Mapping[sp.Symbol, Value]) -> None:
        self._values: dict[sp.Symbol, Value] = dict(values)

    def __getitem__(self, key: sp.Symbol | str) -> Value:
        return self._values[sp.Symbol(key) if isinstance(key, str) else key]

    def __iter__(self) -> Iterator[sp.Symbol]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)
