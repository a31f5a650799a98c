"""What only a process of its own can show."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

import symmosq

COMMAND = [sys.executable, "-m", "symmosq"]


def finished(*arguments, **options):
    return subprocess.run([*COMMAND, *arguments], capture_output=True, timeout=120, **options)


@pytest.mark.parametrize("arguments", [["--help"], ["sweep", "--help"], ["models"]])
def test_help_imports_nothing_heavy(arguments):
    err = finished(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}, text=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in err.splitlines()}
    assert "typer" in imported
    assert not imported & {"sympy", "numpy", "matplotlib"}


def test_version():
    assert finished("--version", text=True).stdout == f"symmosq {symmosq.__version__}\n"


def test_greek_survives_a_console_that_lacks_it():
    assert (
        "θ".encode()
        in finished("models", "mcr", env=os.environ | {"PYTHONIOENCODING": "cp1252"}).stdout
    )


def test_a_reader_that_stops_early_causes_no_traceback():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        [*COMMAND, "simulate", "selection", "--frames", "50000"], **pipes
    ) as process:
        assert process.stdout.readline().startswith(b"t,X,Y,Z")
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode != 1  # which would mean a refuted claim


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process")
@pytest.mark.parametrize(
    "line", ["reproduce", "sweep selection-malaria theta=0.9:1.5:2000 eta=0.9:1.5:2000 -o a.csv"]
)
def test_ctrl_c_ends_cleanly_and_leaves_no_process(line, tmp_path):
    process = psutil.Popen(
        [*COMMAND, *line.split()],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    children = []
    while sum(each.cpu_times().user for each in (process, *children)) < 6:
        time.sleep(0.1)
        assert process.poll() is None
        children = process.children(recursive=True)
    os.killpg(process.pid, signal.SIGINT)
    _, err = process.communicate(timeout=60)
    assert (process.returncode, err.strip()) == (130, b"")
    assert not [c for c in psutil.wait_procs(children, timeout=10)[1] if c.status() != "zombie"]
    assert not (tmp_path / "a.csv").exists()
