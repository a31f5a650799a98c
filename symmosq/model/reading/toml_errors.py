"""Why a line is not TOML, and what to write instead."""

import re

from symmosq.errors import ModelError, shortened
from symmosq.expressions.spelling import comma_remedy

_QUOTED = 'Write name = value, with any formula or text in quotes: birth = "r*(1 - N/K)".'
# Each is matched against the line with its strings emptied and its comment cut off.
_REMEDIES = (
    (r"=\s*-?\.\d|=\s*-?\d+\.(?!\d)", "Put a digit on both sides of the point, as in 0.5."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true or false in lower case."),
    (r"\{[^}]*$", "Keep a { } table on one line, or give it a heading: [genetics.fitness]."),
    (r",\s*\}", "Remove the comma before }."),
    (r'(^|[{,])\s*(""|\w+)\s*:', "Write = in place of the colon."),
    (r"^(\w+'|d\w+\s*/\s*dt)\s*=", 'Name the state alone, as in S = "-beta*S*I".'),
    (r"(^|[{,])[\w ]*[/+*|][^=]*=", 'Put a key such as "W/T" in quotes.'),
)


def syntax_error(message: str, source: str) -> ModelError:
    """The error for one of tomllib's messages."""
    cause, _, position = message.rpartition(" (at ")
    lines = source.rstrip().split("\n")
    number = (
        min(int(found[0]), len(lines)) if (found := re.search(r"\d+", position)) else len(lines)
    )
    line = lines[number - 1].strip()
    place = f"line {number}, {shortened(line)!r}"
    if re.search("overwrite|twice|Duplicate", cause):
        return ModelError(f"{place}: it is given twice. Remove one.")
    return ModelError(f"{place}: this is not valid TOML. {_remedy(cause, line[:500])}")


def _remedy(cause: str, line: str) -> str:
    bare = re.sub(r'"[^"]*"', '""', line).partition("#")[0]
    if comma := re.search(r"=\s*-?(\d+),(\d+)", bare):
        return comma_remedy(comma[1], comma[2])
    if re.search(r"Unescaped '\\'|hex value", cause):
        return "Put text with a backslash in single quotes: '\\alpha'."
    if re.search("[“”]", line):
        return "Straight and curly quotes are mixed: make them all straight."
    if line.count('"') % 2:
        return "Close the quotes."
    return next((remedy for slip, remedy in _REMEDIES if re.search(slip, bare)), _QUOTED)
