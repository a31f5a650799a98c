"""Writing a file so that a failure leaves what was there before."""

import os
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from symmosq.errors import ModelError, choices


def suffix_of(path: str | os.PathLike[str], supported: Collection[str]) -> str:
    """The suffix of an output path, refused unless it can be written."""
    target = Path(path)
    if target.suffix.lower() not in supported:
        raise ModelError(f"{path}: the suffix must name the format. {choices(supported)}")
    if not target.parent.is_dir():
        raise ModelError(f"{path}: the folder {target.parent} does not exist. Create it first.")
    return target.suffix.lower()


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A draft to write to, which takes the place of `path` only if the block succeeds."""
    target = Path(path).resolve()
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".symmosq-") as folder:
            draft = Path(folder) / target.name
            yield draft
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        cause = error.strerror or error
        raise ModelError(f"{path}: cannot write there ({cause}). Choose another path.") from None


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text with the same line endings on every system."""
    write_bytes(path, text.encode())


def write_bytes(path: str | os.PathLike[str], content: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)
