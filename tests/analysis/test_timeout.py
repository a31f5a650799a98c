import time

import pytest

import symmosq

HANG = 30  # seconds: far past any timeout here, so that only a hang fails


def intractable():
    states = [f"u{i}" for i in range(7)]
    parameters = {f"a{i}{j}": f"0.{1 + (7 * i + 3 * j) % 9}" for i in range(7) for j in range(7)}
    equations = {
        u: f"{u}*(1 - "
        + " - ".join(f"a{i}{j}*{v}^{1 + (i + j) % 3}" for j, v in enumerate(states))
        + ")"
        for i, u in enumerate(states)
    }
    return symmosq.load({"parameters": parameters, "equations": equations})


@pytest.mark.parametrize("timeout", [1e-6, 2])
def test_an_analysis_out_of_time_says_what_is_missing(timeout):
    begin = time.monotonic()
    analysis = symmosq.analyze(intractable(), timeout=timeout)
    assert time.monotonic() - begin < HANG
    assert not analysis.complete
    assert any("out of time" in each for each in analysis.missing)
    assert "Missing" in str(symmosq.derive(analysis))


def test_a_branch_out_of_time_says_so():
    assert symmosq.branch(symmosq.load("selection"), eta=(0.9, 1.6), timeout=1e-6).missing


def test_a_timeout_must_be_positive():
    with pytest.raises(symmosq.ModelError, match="timeout: 0 is not positive"):
        symmosq.analyze(symmosq.load("selection"), timeout=0)
