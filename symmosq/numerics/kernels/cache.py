"""Machine code on disk, so that only what no earlier process has compiled is compiled.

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
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib.resources import files
from pathlib import Path
from types import ModuleType

from symmosq import __version__
from symmosq.errors import ModelError
from symmosq.files import replacing
from symmosq.processes.workers import apart

_DIGEST_BYTES = 32
_STAMP = 1_000_000_000  # Numba drops its code when the source's date changes, so it never does
_LOCK = threading.Lock()


def remembered(source: str, build: Callable[[], bytes]) -> bytes:
    """What `build` makes of `source`, with this package."""
    entry = folder() / f"{_digest(source + _sources(__package__))}-{_toolchain()}.bin"
    with suppress(OSError):
        content = entry.read_bytes()
        checksum, built = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
        if checksum == _checksum(entry, built):
            return built
    built = build()
    with suppress(OSError, ModelError):  # without a cache, the next process compiles again
        entry.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        with replacing(entry) as draft:
            draft.write_bytes(_checksum(entry, built) + built)
    return built


def kernel(package: str, name: str) -> ModuleType:
    """A module of Numba functions, which is never imported in the ordinary way.

    Only what it compiles as it is run is cached: see `compiling.entry_point`. It may use the
    modules of its own package and of this one, whose sources are part of the key.
    """
    alias = f"{package}.{name}".replace(".", "_")
    with _LOCK:
        if alias not in sys.modules:
            source = (files(package) / f"{name}.py").read_text(encoding="utf-8")
            build = partial(apart, partial(_compiled, alias, source))  # so that Ctrl-C stops it
            _execute(alias, source, remembered(alias + __version__ + _sources(package), build))
        return sys.modules[alias]


def folder() -> Path:
    """$SYMMOSQ_CACHE, or else the user's cache folder. It is safe to delete at any time."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("SYMMOSQ_CACHE") or user_cache_path("symmosq", appauthor=False))


@cache
def _sources(package: str) -> str:
    modules = (each for each in files(package).iterdir() if each.name.endswith(".py"))
    return _digest("".join(sorted(each.read_text(encoding="utf-8") for each in modules)))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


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
    return _digest(repr((versions, sys.platform, processor, options)))[:16]


def _compiled(alias: str, source: str) -> bytes:
    archive = _execute(alias, source, b"")
    del sys.modules[alias]
    return archive


def _execute(alias: str, source: str, archive: bytes) -> bytes:
    """Run the module beside Numba's files in `archive`, and return those that it leaves."""
    from numba import config

    with tempfile.TemporaryDirectory(prefix="symmosq-", ignore_cleanup_errors=True) as private:
        path, stored = Path(private) / f"{alias}.py", Path(private) / "__pycache__"
        path.write_text(source, encoding="utf-8")
        os.utime(path, (_STAMP, _STAMP))
        if archive:
            zipfile.ZipFile(io.BytesIO(archive)).extractall(stored)
        module = sys.modules[alias] = ModuleType(alias)  # Numba looks it up by name
        module.__file__ = str(path)
        elsewhere, config.CACHE_DIR = config.CACHE_DIR, ""
        try:
            exec(compile(source, path, "exec"), module.__dict__)
        except BaseException:
            del sys.modules[alias]
            raise
        finally:
            config.CACHE_DIR = elsewhere
        return archive or _packed(stored)


def _packed(origin: Path) -> bytes:
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packing:
        for path in origin.iterdir():
            packing.write(path, path.name)
    return archive.getvalue()


def _checksum(entry: Path, content: bytes) -> bytes:
    return hashlib.sha256(entry.name.encode() + content).digest()
