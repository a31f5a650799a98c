"""A model file, as people really save it, to plain tables."""

import json
import re
import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Any

from symmosq import limits
from symmosq.errors import ModelError
from symmosq.expressions.spelling import plain
from symmosq.model.reading.encoding import decoded
from symmosq.model.reading.toml_errors import syntax_error

_PIECE = re.compile(
    r"""(?P<kept>\"\"\"[\s\S]*?\"\"\"|'''[\s\S]*?'''|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*'|\#.*|\\.)
      | [“”]{3}(?P<long>[^“”]*)[“”]{3}
      | ["“”„«](?P<double>[^"“”»\n]*)["“”»]
      | [‘’](?P<single>[^‘’\n]*)[‘’]
      | (?P<unclosed>["„«].*)
      | (?P<fence>^```\w*$)
      | (?P<word>\w+)
      | (?P<other>[^\x00-\x7f])""",
    re.VERBOSE | re.MULTILINE,
)
# tomllib takes quadratic time and memory over a key such as a.b.c.d.
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{limits.NESTING}}}")


def is_sbml(name: str) -> bool:
    return name.lower().endswith((".xml", ".sbml"))


def read_bytes(path: Path, most: int = limits.FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(most + 1)
    except OSError as error:
        raise ModelError(f"cannot be read ({error.strerror}). Check the path.") from None
    if len(content) > most:
        raise ModelError(f"the file is past the limit of {most:,} bytes. Is it the right one?")
    return content


def tables_of(content: bytes) -> dict[str, Any]:
    """The TOML tables in `content`. Decimals keep every digit."""
    source = _PIECE.sub(_retyped, decoded(content))
    try:
        if _DEEP_KEY.search(_PIECE.sub(lambda piece: "a" if piece["kept"] else piece[0], source)):
            raise RecursionError
        return tomllib.loads(source, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise syntax_error(str(error), source) from None
    except (RecursionError, ValueError, ArithmeticError):
        raise ModelError(
            "a key or a value is nested too deeply, or has too many digits. Shorten it."
        ) from None


def _retyped(piece: re.Match[str]) -> str:
    """Undo a word processor's work, outside strings: curly quotes, true minus signs, θ as a key."""
    match piece.lastgroup:
        case "double" | "single":
            return json.dumps(piece[piece.lastgroup], ensure_ascii=False)
        case "long":
            return f'"""{piece["long"]}"""'
        case "word" if not piece[0].isascii():
            return f'"{piece[0]}"'
        case "other":
            return plain(piece[0])
        case "fence":
            return ""
    return piece[0]
