import subprocess
import sys
from unittest.mock import patch

import pytest

from symmosq.numerics.kernels import cache
from symmosq.numerics.kernels.source import PRELUDE

SOURCE = PRELUDE + '@kernel("f8(f8)")\ndef double(x):\n    return 2 * x\n'


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SYMMOSQ_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def came_from_the_cache():
    """Load the module as a new process would, and check that it works."""
    with patch.object(cache, "apart", wraps=cache.apart) as compiling:
        module = cache.compiled(SOURCE)
    del sys.modules[module.__name__]
    assert module.double(21.0) == 42.0
    assert module.double.stats.cache_hits
    return not compiling.called


def test_a_kernel_is_compiled_once(folder):
    assert [came_from_the_cache(), came_from_the_cache()] == [False, True]


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:900] + b[:899:-1]]
)
def test_a_damaged_entry_is_replaced(folder, damage):
    came_from_the_cache()
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [came_from_the_cache(), came_from_the_cache()] == [False, True]


def test_a_cache_that_cannot_be_written_does_no_harm(folder):
    folder.write_text("a file in the way")
    assert [came_from_the_cache(), came_from_the_cache()] == [False, False]


def test_another_processor_does_not_use_the_entry(folder, monkeypatch):
    came_from_the_cache()
    monkeypatch.setattr("platform.machine", lambda: "another")
    assert not came_from_the_cache()


def test_two_processes_may_compile_at_once(folder):
    script = f"from {cache.__name__} import compiled; print(compiled({SOURCE!r}).double(2.0))"
    both = [subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) for _ in "ab"]
    assert [float(process.communicate(timeout=120)[0]) for process in both] == [4.0, 4.0]
    assert came_from_the_cache()
