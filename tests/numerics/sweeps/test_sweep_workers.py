"""The digits do not depend on how the work is shared out, or on its being interrupted."""

import socket

import numpy as np
import pytest

import symmosq
from symmosq.numerics import workers
from symmosq.numerics.sweeps import chunks, sweeping
from symmosq.numerics.sweeps.sweeping import sweep

MODEL = symmosq.load("selection")
GRID = {"theta": np.linspace(0.9, 1.5, 30), "Y": np.linspace(0, 1, 20), "Z": [0, 0.1, 0.2, 0.3]}

pytestmark = pytest.mark.filterwarnings("ignore:.*runs failed")


def outcome(**options):
    result = sweep(MODEL, GRID, until=300, peak="Z", **options)
    return np.array([*result.columns.values()]).tobytes(), result.failures


@pytest.fixture(scope="module")
def expected():
    return outcome(threads=1)


@pytest.fixture
def solved(monkeypatch):
    """The size of each chunk that is solved. The fourth is interrupted."""
    sizes, solve = [], chunks.solve

    def counted(plan, points):
        sizes.append(len(points))
        if len(sizes) == 4:
            raise KeyboardInterrupt
        return solve(plan, points)

    monkeypatch.setattr(chunks, "solve", counted)
    monkeypatch.setattr(sweeping, "CHUNK", 1)
    return sizes


def test_threads_and_chunks_do_not_change_a_digit(expected, monkeypatch):
    assert expected[1] and outcome(threads=3) == expected
    monkeypatch.setattr(sweeping, "LEAST_CHUNK", 37)
    monkeypatch.setattr(sweeping, "CHUNK", 1)
    assert outcome(threads=2) == expected


@pytest.mark.parametrize(("torn", "repeated"), [(0, 1), (5, 2)])
def test_an_interrupted_sweep_resumes_where_it_stopped(expected, solved, tmp_path, torn, repeated):
    with pytest.raises(KeyboardInterrupt):
        outcome(threads=1, checkpoint=tmp_path)
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[: -torn or None])
    assert outcome(threads=1, checkpoint=tmp_path) == expected
    assert outcome(threads=1, checkpoint=file) == expected
    assert sum(solved) == 2400 + repeated * solved[0]


def test_a_sweep_resumes_in_chunks_of_another_size(expected, solved, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        outcome(threads=1, checkpoint=tmp_path)
    sweeping.CHUNK = 10_000  # the fixture puts it back
    assert outcome(threads=1, checkpoint=tmp_path) == expected
    assert solved[-1] != solved[0]


def test_a_checkpoint_is_not_used_for_another_sweep_or_written_over_another_file(tmp_path):
    file = tmp_path / "saved"
    sweep(MODEL, theta=[1], checkpoint=file)
    with pytest.raises(symmosq.ModelError, match="holds another sweep"):
        sweep(MODEL.set(eta=1), theta=[1], checkpoint=file)
    file.write_text("my notes")
    with pytest.raises(symmosq.ModelError, match="holds something else"):
        sweep(MODEL, theta=[1], checkpoint=file)
    assert file.read_text() == "my notes"
    with pytest.raises(symmosq.ModelError, match="checkpoint: cannot use"):
        sweep(MODEL, theta=[1], checkpoint=file / "below")


def test_a_cluster_that_loses_a_worker_gives_the_same_digits(expected, monkeypatch):
    distributed, psutil = pytest.importorskip("distributed"), pytest.importorskip("psutil")
    monkeypatch.setattr(sweeping, "LEAST_CHUNK", 50)
    monkeypatch.setattr(sweeping, "CHUNK", 1)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        victim, on_cluster = psutil.Process(cluster.workers[0].pid), workers.on_cluster

        def losing_a_worker(*arguments):
            for number, finished in enumerate(on_cluster(*arguments)):
                if number == 5:
                    victim.kill()
                yield finished

        monkeypatch.setattr(workers, "on_cluster", losing_a_worker)
        assert outcome(scheduler=cluster.scheduler_address) == expected
        assert not victim.is_running()


def test_a_cluster_without_a_worker_is_not_waited_for_for_ever(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "WORKER_PATIENCE", 0.5)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=0, **options) as cluster,
        pytest.raises(symmosq.ModelError, match="worker"),
    ):
        outcome(scheduler=cluster.scheduler_address)


def test_a_scheduler_that_does_not_answer_is_an_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "PATIENCE", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(symmosq.ModelError, match="no Dask scheduler answers"):
            outcome(scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
