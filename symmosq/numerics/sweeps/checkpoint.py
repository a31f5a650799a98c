"""A file that takes each chunk as it is finished, so that a sweep can resume.

After a header that names the sweep, each record has its length and its checksum. One that an
interruption cut short is dropped, and its runs are made again.
"""

import hashlib
import json
import os
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from symmosq import __version__
from symmosq.errors import ModelError
from symmosq.numerics.sweeps.design import Design
from symmosq.numerics.sweeps.plan import Chunk, Plan

Keep = Callable[[int, Chunk], None]  # takes the number of a chunk's first run, and the chunk

_MAGIC = b"symmosq sweep "
_RECORD = struct.Struct("<II")


@contextmanager
def journal(
    place: str | os.PathLike[str] | None, plan: Plan, design: Design, restore: Keep
) -> Iterator[Keep]:
    """Hand the chunks saved earlier to `restore`, and give a function that saves new ones."""
    if place is None:
        yield lambda first, chunk: None
        return
    path, name = Path(place), _fingerprint(plan, design)
    path = path / f"sweep-{name[:16]}.checkpoint" if path.is_dir() else path
    with _reported(path):
        file = path.open("a+b")

    def save(first: int, chunk: Chunk) -> None:
        with _reported(path):
            file.write(_record(first, chunk))
            file.flush()

    try:
        with _reported(path):
            _replay(file, _MAGIC + name.encode() + b"\n", restore)
        yield save
    finally:
        with _reported(path):
            file.close()


@contextmanager
def _reported(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.strerror or error
        raise ModelError(f"checkpoint: cannot use {path} ({cause}). Choose another path.") from None


def _fingerprint(plan: Plan, design: Design) -> str:
    source = plan.model.source
    model = (source.tables, source.changed, sorted(source.fixed))
    described = (__version__, model, plan.swept, plan.settings, plan.watched, design.shape)
    digest = hashlib.sha256((repr(described) + repr(plan.trial) * bool(plan.trial)).encode())
    for axis in design.axes:
        digest.update(axis.tobytes())
    return digest.hexdigest()


def _replay(file: BinaryIO, header: bytes, restore: Keep) -> None:
    file.seek(0)
    found = file.read(len(header))
    if not header.startswith(found):
        holds = "another sweep" if found.startswith(_MAGIC) else "something else"
        raise ModelError(f"checkpoint: {file.name} holds {holds}. Delete it, or name another file.")
    sound = len(header) if found == header else 0
    while len(head := file.read(_RECORD.size)) == _RECORD.size:
        length, checksum = _RECORD.unpack(head)
        if not length or zlib.crc32(body := file.read(length)) != checksum:
            break
        line, _, numbers = body.partition(b"\n")
        first, shape, failures = json.loads(line)
        restore(first, Chunk(np.frombuffer(numbers, "<f8").reshape(shape), dict(failures)))
        sound = file.tell()
    file.seek(sound)
    file.truncate()
    if not sound:
        file.write(header)


def _record(first: int, chunk: Chunk) -> bytes:
    line = json.dumps([first, chunk.table.shape, list(chunk.failures.items())])
    body = line.encode() + b"\n" + chunk.table.astype("<f8").tobytes()
    return _RECORD.pack(len(body), zlib.crc32(body)) + body
