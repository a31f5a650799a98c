import csv
import io

import numpy as np
import pytest

import symmosq
from symmosq.documents import data
from symmosq.documents.data import write_csv, write_npz
from symmosq.numerics.run import Run
from symmosq.numerics.sweeps.sweeping import sweep

MODEL = symmosq.load("selection")
FRAMES = np.arange(36.0).reshape(2, 3, 2, 3)
PLANE = Run(MODEL, np.array([0, 0.5]), FRAMES, np.array([10.0, 20]), np.array([1.0, 2, 3]))


def rows_of(result):
    write_csv(result, stream := io.StringIO())
    return list(csv.reader(io.StringIO(stream.getvalue())))


@pytest.fixture(scope="module")
def with_a_failure():
    with pytest.warns(symmosq.ModelWarning):
        return sweep(MODEL, Y=[0.1, 0.7], Z=[0.2, 0.6], until=5, peak="Z")


def test_a_run_reads_back_exactly():
    run = symmosq.simulate(MODEL, until=10)
    head, *rows = rows_of(run)
    assert head == ["t", "X", "Y", "Z"]
    assert (np.array(rows, float) == np.column_stack([run.t, run.frames])).all()


def test_a_run_in_space_has_a_row_for_each_time_and_place():
    head, *rows = rows_of(PLANE)
    assert head == ["t", "x", "y", "X", "Y", "Z"] and len(rows) == 12
    assert [float(cell) for cell in rows[10]] == [0.5, 20, 2, 22, 28, 34]


def test_a_sweep_has_the_swept_values_and_then_the_state():
    result = sweep(MODEL, eta=[1.1, 1.2], theta=[1, 2], until=5, formulas={"a, b": "eta*theta"})
    head, *rows = rows_of(result)
    assert head == ["eta", "theta", "X", "Y", "Z", "a, b"]
    assert rows[1][:2] + rows[1][-1:] == ["1.1", "2.0", "2.2"]
    assert float(rows[1][3]) == result["Y"][0, 1]


def test_a_failed_run_has_nan_and_its_cause_last(with_a_failure):
    head, *rows = rows_of(with_a_failure)
    assert head == ["initial_Y", "initial_Z", "X", "Y", "Z", "peak_Z", "failure"]
    assert rows[3] == ["0.7", "0.6", *["nan"] * 4, "the start of X is negative, or has no value"]
    assert rows[0][-1] == ""


def test_a_large_table_is_written_just_as_a_small_one(with_a_failure, monkeypatch):
    expected = [rows_of(PLANE), rows_of(with_a_failure)]
    monkeypatch.setattr(data, "WORTH_COMPILING", 0)
    monkeypatch.setattr(data, "BLOCK", 20)
    assert [rows_of(PLANE), rows_of(with_a_failure)] == expected


def test_npz_holds_each_array_in_its_own_shape(with_a_failure, tmp_path):
    write_npz(PLANE, tmp_path / "run.npz")
    write_npz(with_a_failure, tmp_path / "sweep.npz")
    with np.load(tmp_path / "run.npz") as run, np.load(tmp_path / "sweep.npz") as swept:
        assert run["x"].tolist() == [10, 20] and (run["Y"] == FRAMES[:, 1]).all()
        assert swept["initial_Y"].tolist() == [[0.1, 0.1], [0.7, 0.7]]
        np.testing.assert_array_equal(swept["Y"], with_a_failure["Y"])
        assert "negative" in swept["failure"][0]


def test_a_path_that_cannot_be_written_is_an_error(tmp_path):
    with pytest.raises(symmosq.ModelError, match="cannot write there"):
        write_npz(PLANE, tmp_path / "missing" / "run.npz")
