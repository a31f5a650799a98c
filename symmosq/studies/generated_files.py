"""The mark that a generated file carries, so that no other file is ever replaced."""

import zlib
from collections.abc import Iterable
from pathlib import Path

from symmosq.errors import ModelError

MARK = b"Written by symmosq reproduce, which will overwrite it."
REACH = 200  # bytes from the start, within which the mark lies
PNG_HEADER = 33  # the signature and the first chunk


def marked(name: str, content: bytes) -> bytes:
    """`content` with the mark, as a comment in the format that `name` ends in."""
    if name.endswith(".png"):
        chunk = b"tEXtComment\0" + MARK
        framed = (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4)
        return content[:PNG_HEADER] + framed + content[PNG_HEADER:]
    if name.endswith(".tex"):
        return b"% " + MARK + b"\n" + content
    comment = b"<!-- " + MARK + b" -->\n"
    if name.endswith(".html"):
        doctype, rest = content.split(b"\n", 1)
        return doctype + b"\n" + comment + rest
    return comment + b"\n" + content


def is_marked(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return MARK in file.read(REACH)


def require_ours(paths: Iterable[Path]) -> None:
    """Refuse if anything unmarked stands at one of these paths."""
    others = [
        path for path in paths if (path.exists() or path.is_symlink()) and not is_marked(path)
    ]
    if others:
        more = f" (and {len(others) - 1} more)" if others[1:] else ""
        raise ModelError(
            f"{others[0]}{more}: symmosq did not write this, and will not replace it. "
            "Move it, or choose another folder."
        )
