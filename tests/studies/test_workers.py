import os
import signal
import subprocess
import sys
import time
from contextlib import closing

import psutil
import pytest

import symmosq
from symmosq.studies.workers import results

TASKS = """
import os, time
from dataclasses import dataclass

@dataclass
class Task:
    ending: str = "pass"
    steps: int = 2

    def work(self):
        print("stray output")
        yield os.getpid()
        exec(self.ending)
        yield 0
"""


@pytest.fixture
def task(tmp_path, monkeypatch):
    (tmp_path / "small_tasks.py").write_text(TASKS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "small_tasks", raising=False)
    return __import__("small_tasks").Task


def finished(tasks):
    return [result for result in results(tasks) if result is not None]


def test_every_step_comes_back_and_no_worker_is_left(task):
    found = finished([task(), task(), task()])
    assert (len(found), found.count(0)) == (6, 3)
    assert not any(psutil.pid_exists(pid) for pid in found if pid)


def test_a_worker_has_no_terminal_but_its_messages_are_passed_on(task, capsys):
    finished([task("import sys; print('terminal:', sys.stderr.isatty(), file=sys.stderr)")])
    assert "terminal: False" in capsys.readouterr().err


def test_a_failure_in_a_worker_keeps_its_cause(task):
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        finished([task("1/0")])


def test_a_worker_that_dies_is_an_error_and_not_a_hang(task):
    with pytest.raises(symmosq.SimulationError, match="ended before its work was done"):
        finished([task("os._exit(1)")])


def test_stopping_early_ends_a_busy_worker(task):
    with closing(results([task("time.sleep(600)")])) as steps:
        pid = next(filter(None, steps))
    assert not psutil.pid_exists(pid)


@pytest.mark.skipif(os.name != "posix", reason="needs SIGINT")
def test_ctrl_c_ends_an_unguarded_script_and_its_worker_and_writes_nothing(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import signal, symmosq\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "symmosq.reproduce('oliveira')\n"
    )
    with psutil.Popen([sys.executable, script], cwd=tmp_path, stderr=subprocess.PIPE) as caller:
        while not (workers := caller.children()):
            assert caller.poll() is None
            time.sleep(0.1)
        time.sleep(1)
        workers = caller.children()
        caller.send_signal(signal.SIGINT)
        errors = caller.communicate(timeout=120)[1]
    assert errors.count(b"\nKeyboardInterrupt") == 1
    assert workers
    assert not any(worker.is_running() for worker in workers)
    assert list(tmp_path.iterdir()) == [script]
