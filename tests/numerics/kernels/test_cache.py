import subprocess
import sys
from unittest.mock import patch

import pytest

from symmosq.numerics.kernels import cache

SOURCE = """
from numba import float64
from symmosq.numerics.kernels.compiling import entry_point

@entry_point(float64)
def double(x):
    return 2 * x
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The cache, beside a package with one kernel."""
    (tmp_path / "own").mkdir()
    (tmp_path / "own/__init__.py").touch()
    (tmp_path / "own/doubling.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("SYMMOSQ_CACHE", str(tmp_path / "cache"))
    yield tmp_path / "cache"
    sys.modules.pop("own", None)
    cache._sources.cache_clear()


def came_from_the_cache():
    """Load the module as a new process would, and check that it works."""
    with patch.object(cache, "apart", wraps=cache.apart) as compiling:
        module = cache.kernel("own", "doubling")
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


def test_a_change_in_a_module_beside_the_kernel_is_seen(folder):
    came_from_the_cache()
    (folder.parent / "own/parts.py").write_text("NEW = 1")
    cache._sources.cache_clear()
    assert not came_from_the_cache()


def test_two_processes_may_compile_at_once(folder):
    script = f"from {cache.__name__} import kernel; print(kernel('own', 'doubling').double(2.0))"
    command = [sys.executable, "-c", script]
    both = [subprocess.Popen(command, stdout=subprocess.PIPE, cwd=folder.parent) for _ in "ab"]
    assert [float(process.communicate(timeout=120)[0]) for process in both] == [4.0, 4.0]
    assert came_from_the_cache()
