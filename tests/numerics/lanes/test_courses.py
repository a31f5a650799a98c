import subprocess
import sys

import numpy as np
import pytest

import symmosq
from symmosq.model.model import Source
from symmosq.model.reading.build import build


def decay(**tables):
    tables = {"parameters": {"k": 1}, "equations": {"u": "-k*u"}, "initial": {"u": 1}, **tables}
    return build(Source("decay", tables, {}, frozenset()))


def test_a_long_run_at_a_fixed_step_is_the_classical_scheme():
    h = 0.01
    run = symmosq.simulate(decay(), until=400, method="rk4", step=h)
    gain = 1 - h + h**2 / 2 - h**3 / 6 + h**4 / 24
    np.testing.assert_allclose(run["u"], gain ** np.round(run.t / h), rtol=1e-10)


def test_a_long_run_still_refuses_a_step_that_is_too_large():
    with pytest.raises(symmosq.SimulationError, match="step: 3 is too large"):
        symmosq.simulate(decay(), until=300_000, method="rk4", step=3)


def test_many_releases_add_up_as_a_geometric_series():
    run = symmosq.simulate(decay(release=[{"time": 1, "every": 1, "add": {"u": 1}}]), until=600)
    assert run["u"][-1] == pytest.approx(1 / (1 - np.exp(-1)), rel=1e-9)


def test_a_short_run_is_solved_and_written_without_numba():
    script = """if True:
        import io, sys, symmosq
        from symmosq.documents.data import write_csv
        write_csv(symmosq.simulate(symmosq.load("selection")), io.StringIO())
        sys.exit("numba" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", script], timeout=120).returncode == 0
