"""Time limits and Ctrl-C, wherever the work is. Without them each of these would run for hours."""

import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest
import slow_steps
from command_line import run
from examples import ROOT

from symmosq.processes.budget import allowing

HANG = 60  # seconds: far past any timeout here, so that only a hang fails


def workers():
    return [each for each in psutil.Process().children() if "serve" in " ".join(each.cmdline())]


@pytest.mark.parametrize("step", [slow_steps.in_python, slow_steps.in_flint])
def test_a_step_that_never_ends_is_stopped_and_leaves_nothing_running(step):
    threads = set(threading.enumerate())
    with allowing(0.3) as budget:
        assert budget.attempt("the answer", step) is None
    assert budget.missing == ["the answer: out of time"]
    assert set(threading.enumerate()) <= threads
    assert workers() == []


def test_the_work_goes_on_without_a_step_that_took_its_worker_down():
    with allowing(20) as budget:
        assert budget.spend("all", slow_steps.both_and_then_a_quick_one) == [None, None, 42]
    assert budget.missing == ["Python: out of time", "FLINT: out of time"]


def test_loading_is_inside_the_timeout(tmp_path):
    (path := tmp_path / "a.toml").write_text(
        '[equations]\nu = "where(tanh((u + 1)^900) < 1, 1, 0)"'
    )
    outcome = run("analyze --timeout 1", path)
    assert outcome.status == 2
    assert "--timeout" in outcome.err


NOTEBOOK = """
import signal, sys, threading, psutil, slow_steps, symmosq
from symmosq.processes.budget import allowing
signal.signal(signal.SIGINT, signal.default_int_handler)
many = symmosq.load({{"parameters": dict.fromkeys("abcde", 1), "equations": {{"u": "a - u"}}}})
swing = symmosq.load({{"parameters": {{"a": 1}}, "equations": {{"u": "a*cos(t) - u^3"}}}})
hard = "a^9 + b^9 + c^9 + d^9 + e^9 >= a*b*c*d*e*(a^4 + b^4 + c^4 + d^4 + e^4)"
symmosq.sweep(swing, a=[1], until=1, method="rk4", step=0.1)
print("ready", flush=True)
try:
    {cell}
except KeyboardInterrupt:
    left = [t for t in threading.enumerate() if t.name != "MainThread" and "Monitor" not in str(t)]
    print(len(left), len(psutil.Process().children()))
print(symmosq.check(many, "a + 1 > a").verdict)
"""


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process")
@pytest.mark.parametrize(
    "cell",
    [
        "symmosq.check(many, [f'{hard} - {k}*a*(a - b)^4' for k in range(500)], timeout=9000)",
        "with allowing(9000) as budget: budget.attempt('it', slow_steps.in_flint)",
        "symmosq.sweep(swing, a=range(1, 9999), until=1e6, method='rk4', step=0.01)",
        "symmosq.ensemble(many.set(a=1e6), runs=9999, until=1e3, method='exact')",
    ],
    ids=["z3", "FLINT", "a kernel", "an ensemble"],
)
def test_ctrl_c_in_a_notebook_leaves_nothing_running_and_the_next_cell_works(cell):
    command = [sys.executable, "-c", NOTEBOOK.format(cell=cell)]
    with subprocess.Popen(command, cwd=ROOT / "tests", stdout=subprocess.PIPE, text=True) as kernel:
        try:
            assert kernel.stdout.readline() == "ready\n"
            time.sleep(4)
            kernel.send_signal(signal.SIGINT)
            assert kernel.communicate(timeout=HANG)[0] == "0 0\nproved\n"
        finally:
            kernel.kill()
