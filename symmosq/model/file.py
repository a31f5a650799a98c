"""A model file, as people really save it, to plain tables."""

import codecs
import json
import re
import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Any

from symmosq import limits
from symmosq.errors import ModelError, shortened
from symmosq.expressions.spelling import plain

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PIECE = re.compile(
    r"""(?P<kept>\"\"\"[\s\S]*?\"\"\"|'''[\s\S]*?'''|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|\#.*)
      | ["“”„«](?P<double>[^"“”»\n]*)["“”»]
      | [‘’](?P<single>[^‘’\n]*)[‘’]
      | (?P<word>\w+)
      | (?P<other>[^\x00-\x7f])""",
    re.VERBOSE,
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise ModelError(f"cannot be read ({error.strerror}). Check the path.") from None
    if len(content) > limits.FILE_BYTES:
        raise ModelError(
            f"the file is past the limit of {limits.FILE_BYTES:,} bytes. Is it a model file?"
        )
    return content


def tables_of(content: bytes) -> dict[str, Any]:
    """The TOML tables in `content`. Decimals keep every digit."""
    source = _PIECE.sub(_retyped, re.sub(r"\r+\n?", "\n", _decoded(content)).rstrip("\x1a"))
    try:
        return tomllib.loads(source, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(str(error), source) from None
    except (RecursionError, ValueError, ArithmeticError):
        raise ModelError(
            "a value is nested too deeply, or has too many digits. Shorten it."
        ) from None


def _decoded(content: bytes) -> str:
    marked = [encoding for mark, encoding in _MARKS if content.startswith(mark)]
    if not marked and b"\0" in content:
        marked = ["utf-16-be" if content[::2].count(0) > content[1::2].count(0) else "utf-16-le"]
    for encoding in marked or ["utf-8-sig", "cp1252"]:
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise ModelError("this is not text in a known encoding. Save it as plain text, in UTF-8.")


def _retyped(piece: re.Match[str]) -> str:
    """Undo a word processor's work, outside strings: curly quotes, true minus signs, θ as a key."""
    if piece.lastgroup in ("double", "single"):
        return json.dumps(piece[piece.lastgroup], ensure_ascii=False)
    if piece.lastgroup == "word" and not piece[0].isascii():
        return f'"{piece[0]}"'
    return plain(piece[0]) if piece.lastgroup == "other" else piece[0]


def _syntax_error(message: str, source: str) -> ModelError:
    cause, _, position = message.partition(" (at ")
    lines = source.split("\n")
    number = int(found[1]) if (found := re.search(r"line (\d+)", position)) else len(lines)
    line = lines[number - 1].strip()
    bare = re.sub(r'"[^"]*"|#.*', "", line)
    if comma := re.search(r"=\s*-?(\d+),(\d+)", bare):
        remedy = f"'{comma[1]},{comma[2]}' has a decimal comma. Write {comma[1]}.{comma[2]}."
    elif "overwrite" in cause or "twice" in cause or "Duplicate" in cause:
        remedy = "It is given twice: remove one."
    elif re.search(r"[/+*].*=", bare):
        remedy = 'Put a key such as "W/T" in quotes.'
    else:
        remedy = 'Write name = value, with any formula or text in quotes: birth = "r*(1 - N/K)".'
    return ModelError(f"line {number}, {shortened(line)!r}: {cause.lower()}. {remedy}")
