"""From source text to a compiled module, compiling only what no earlier process has.

An entry is one file, named by the source, the versions and the processor. It is put in place whole
and carries its own checksum, and it is unpacked into a private folder before Numba reads it. So a
damaged entry is compiled afresh, a read-only cache is only read, and processes cannot collide.
"""

import hashlib
import io
import os
import platform
import sys
import tempfile
import threading
import zipfile
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import ModuleType

from symmosq.errors import ModelError
from symmosq.files import replacing
from symmosq.processes.workers import apart

_DIGEST_BYTES = 32
_STAMP = 1_000_000_000  # Numba drops its code when the source's date changes, so it never does
_LOCK = threading.Lock()


def compiled(source: str) -> ModuleType:
    """The module with this source, which starts with `source.PRELUDE`.

    Give every function that Python calls a signature, as in `@kernel("void(f8[::1], i8)")`: only
    what is compiled during the import is cached. Asking again in one process costs only a hash.
    """
    name = _module_name(source)
    with _LOCK:
        if name not in sys.modules:
            _load(name, source, folder() / f"{name}-{_toolchain()}.bin")
        return sys.modules[name]


def folder() -> Path:
    """$SYMMOSQ_CACHE, or else the user's cache folder. It is safe to delete at any time."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("SYMMOSQ_CACHE") or user_cache_path("symmosq", appauthor=False))


def _module_name(source: str) -> str:
    return f"symmosq_kernel_{hashlib.sha256(source.encode()).hexdigest()[:32]}"


def _toolchain() -> str:
    """A digest of all that machine code depends on, besides its source."""
    import llvmlite.binding as llvm
    import numba
    import numpy as np

    versions = (sys.version, numba.__version__, np.__version__, llvm.llvm_version_info)
    processor = [platform.machine(), llvm.get_host_cpu_name()]
    with suppress(RuntimeError):  # LLVM cannot list them on every system
        processor.append(llvm.get_host_cpu_features().flatten())
    options = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    described = repr((versions, sys.platform, processor, options))
    return hashlib.sha256(described.encode()).hexdigest()[:16]


def _load(name: str, source: str, entry: Path) -> None:
    with tempfile.TemporaryDirectory(prefix="symmosq-", ignore_cleanup_errors=True) as private:
        path = Path(private) / f"{name}.py"
        path.write_text(source, encoding="utf-8")
        os.utime(path, (_STAMP, _STAMP))
        if not _unpack(entry, path.parent / "__pycache__"):
            apart(partial(_compile, name, source, path))  # so that Ctrl-C can stop LLVM
            _pack(path.parent / "__pycache__", entry)
        _execute(name, source, path)


def _compile(name: str, source: str, path: Path) -> None:
    """Numba leaves its machine code beside `path`."""
    _execute(name, source, path)
    del sys.modules[name]


def _execute(name: str, source: str, path: Path) -> None:
    from numba import config

    module = sys.modules[name] = ModuleType(name)  # Numba looks it up by name
    module.__file__ = str(path)
    elsewhere, config.CACHE_DIR = config.CACHE_DIR, ""
    try:
        exec(compile(source, path, "exec"), module.__dict__)
    except BaseException:
        del sys.modules[name]
        raise
    finally:
        config.CACHE_DIR = elsewhere


def _unpack(entry: Path, target: Path) -> bool:
    try:
        content = entry.read_bytes()
    except OSError:
        return False
    digest, archive = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
    if digest != _checksum(entry, archive):
        return False
    with zipfile.ZipFile(io.BytesIO(archive)) as files:
        files.extractall(target)
    return True


def _pack(origin: Path, entry: Path) -> None:
    archive = io.BytesIO()
    with suppress(OSError, ModelError):  # without a cache, the next process compiles again
        with zipfile.ZipFile(archive, "w") as files:
            for path in origin.iterdir():
                files.write(path, path.name)
        entry.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        with replacing(entry) as draft:
            draft.write_bytes(_checksum(entry, archive.getvalue()) + archive.getvalue())


def _checksum(entry: Path, archive: bytes) -> bytes:
    return hashlib.sha256(entry.name.encode() + archive).digest()
