"""A worker's side of the pipe: it runs each task that comes, and reports what happens."""

import gc
import io
import os
import signal
import struct
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import IO, Any

from symmosq.errors import ModelError
from symmosq.processes.packing import packed, unpacked

RESULT, ERROR, WARNING, PRINTED, TOLD = b"r", b"e", b"w", b"p", b"t"
_HEAD = struct.Struct("<cQ")  # a message's kind and its length
_replies: list[IO[bytes]] = []


def in_worker() -> bool:
    return bool(_replies)


def tell(value: object) -> None:
    """From inside a task, to the `hear` of its caller."""
    send(_replies[0], TOLD, packed(value))


def send(pipe: IO[bytes], kind: bytes, content: bytes) -> None:
    pipe.write(_HEAD.pack(kind, len(content)) + content)
    pipe.flush()


def received(pipe: IO[bytes]) -> tuple[bytes, bytes] | None:
    """The next message, or None if the other side has gone."""
    if len(head := pipe.read(_HEAD.size)) < _HEAD.size:
        return None
    kind, length = _HEAD.unpack(head)
    return (kind, content) if len(content := pipe.read(length)) == length else None


def serve(*modules: str) -> None:
    """A worker's life. It imports `modules` while its caller is still busy with other things."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the caller hears Ctrl-C, and ends the worker
    sys.set_int_max_str_digits(0)  # z3 takes and gives its numbers as text
    sys.unraisablehook = lambda _: None  # an object that was half made when time ran out
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    gc.set_threshold(50_000)  # imports and algebra make many objects, and little garbage
    _replies.append(pipe := os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)  # so that nothing printed can be taken for a reply
    for module in modules:
        import_module(module)
    sys.stdout = sys.stderr = _Relayed()
    while message := received(sys.stdin.buffer):
        send(pipe, *_reply(message[1]))
    os._exit(0)


def _end_with(caller: int) -> None:
    """A caller that is killed cannot end its workers."""
    while os.getppid() == caller:
        time.sleep(0.5)
    os._exit(1)


def _reply(task: bytes) -> tuple[bytes, bytes]:
    try:
        work: Callable[[], Any] = unpacked(task)
        with warnings.catch_warnings(action="default"):
            warnings.showwarning = _relay_warning
            return RESULT, packed(work())
    except ModelError as error:
        return ERROR, packed(error)
    except Exception:
        return ERROR, packed(RuntimeError(f"a worker failed.\n{traceback.format_exc()}"))


def _relay_warning(message: Warning | str, *_: object, **__: object) -> None:
    send(_replies[0], WARNING, packed(message))


class _Relayed(io.StringIO):
    """It is no terminal, so a worker draws no progress bars of its own."""

    def write(self, text: str) -> int:
        send(_replies[0], PRINTED, packed(text))
        return len(text)
