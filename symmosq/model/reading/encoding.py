"""The bytes of a file as text, in whatever encoding an editor saved them."""

import codecs
import re

from symmosq.errors import ModelError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_REMEDY = "Save the file as plain text, in UTF-8."


def decoded(content: bytes) -> str:
    """`content` as text, with every line ending as \\n."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "")
    if not encoding and b"\0" in content:
        encoding = "utf-16-be" if content[::2].count(0) > content[1::2].count(0) else "utf-16-le"
    try:
        text = content.decode(encoding) if encoding else _unmarked(content)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text or content.startswith((b"PK\3\4", b"%PDF", b"{\\rtf")):
        raise ModelError(f"this is not text in a known encoding. {_REMEDY}")
    return re.sub(r"\r\r\n|\r\n?", "\n", text).rstrip("\x1a")


def _unmarked(content: bytes) -> str:
    """UTF-8, or else Windows-1252 if nothing speaks against it: any bytes would pass for that."""
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        partly_utf8 = not content.decode("utf-8", "ignore").isascii()
        if partly_utf8 or re.search(rb"[\xc0-\xff]{4}", content):
            line = content.count(b"\n", 0, error.start) + 1
            raise ModelError(
                f"line {line}: the text is neither UTF-8 nor Windows-1252. {_REMEDY}"
            ) from None
    return content.decode("cp1252")
