"""Results as bytes, and back exactly as they were.

Plain pickling would have SymPy evaluate every formula again, and a Model read its tables again.

A vast formula is small in memory, as it shares its parts. But every cache would compare it with an
equal copy node by node, without end. So it travels with a tag, and comes home as the same object.
"""

import dataclasses
import io
import pickle
import sys
import uuid
from typing import Any

VAST = 10_000  # nodes
MOST_TAGS = 50_000

_tagged: dict[bytes, Any] = {}
_tags: dict[int, bytes] = {}  # by the id of the formula


def packed(value: object) -> bytes:
    stream = io.BytesIO()
    _Pickler(stream, pickle.HIGHEST_PROTOCOL).dump(value)
    return stream.getvalue()


def unpacked(content: bytes) -> Any:
    return pickle.loads(content)


class _Pickler(pickle.Pickler):
    def __init__(self, stream: io.BytesIO, protocol: int) -> None:
        super().__init__(stream, protocol)
        # A library that is not imported has made nothing, and is too slow to import for that.
        sp, flint = sys.modules.get("sympy"), sys.modules.get("flint")
        self._formulas = (
            (sp.Add, sp.Mul, sp.Pow, sp.Rel, sp.Min, sp.Max, sp.Function, sp.Piecewise)
            if sp
            else ()
        )
        self._balls = (flint.acb,) if flint else ()
        self._sizes: dict[int, int] = {}

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, self._formulas):
            if self._size(value) < VAST:
                return _unevaluated, (type(value), *value.args)
            tag = _tags.get(id(value)) or _tag(value, uuid.uuid4().bytes)
            return _vast, (tag, type(value), *value.args)
        if isinstance(value, self._balls):
            parts = (value.real.mid(), value.real.rad(), value.imag.mid(), value.imag.rad())
            return _ball, tuple(tuple(map(int, part.man_exp())) for part in parts)
        if dataclasses.is_dataclass(value) and not isinstance(value, type):
            return type(value), tuple(getattr(value, f.name) for f in dataclasses.fields(value))
        return NotImplemented

    def _size(self, formula: Any) -> int:
        if id(formula) not in self._sizes:
            self._sizes[id(formula)] = 1 + sum(map(self._size, formula.args))
        return self._sizes[id(formula)]


def _tag(formula: Any, tag: bytes) -> bytes:
    if len(_tagged) >= MOST_TAGS:
        _tagged.clear()
        _tags.clear()
    _tagged[tag], _tags[id(formula)] = formula, tag
    return tag


def _vast(tag: bytes, kind: Any, *parts: Any) -> Any:
    if tag not in _tagged:
        _tag(_unevaluated(kind, *parts), tag)
    return _tagged[tag]


def _unevaluated(kind: Any, *parts: Any) -> Any:
    return kind(*parts, evaluate=False)


def _ball(*parts: tuple[int, int]) -> Any:
    import flint

    with flint.ctx.workprec(max(53, *(mantissa.bit_length() for mantissa, _ in parts))):
        return flint.acb(flint.arb(*parts[:2]), flint.arb(*parts[2:]))
