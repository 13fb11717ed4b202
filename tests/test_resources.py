"""Memory limits, and what a run leaves behind in the process."""

import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from threadpoolctl import threadpool_info, threadpool_limits

from smssvd_sc import _memory, decompose
from smssvd_sc._matrix import thread_pool


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's limits")
@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("0::/slurm/job_1/step_0", {"slurm/job_1/memory.max": 10**9, "slurm/job_1/step_0/memory.max": "max"}),
        ("7:cpu,memory:/slurm/job_1", {"memory/slurm/job_1/memory.limit_in_bytes": 10**9}),
        ("0::/outside/the/container", {"memory.max": 10**9}),
    ],
)
def test_the_limit_of_a_nested_cgroup_is_respected(tmp_path, monkeypatch, line, files):
    for name, content in {"own": line, "other_job/memory.max": 1, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(_memory, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(_memory, "_CGROUP_ROOT", tmp_path)
    assert list(_memory._cgroup_limits()) == [10**9]
    with pytest.raises(MemoryError, match=r"needs about 1\.00 GB"):
        _memory.require_memory(10**9, "This", "")


@pytest.mark.filterwarnings("ignore:No signal")
def test_the_estimate_is_within_twice_the_peak_however_many_threads_there_are(monkeypatch):
    matrix, estimates = sp.random(200, 30_000, 0.02, "csr", random_state=0), []
    decompose(matrix[:, :11_000])  # compiles the kernels
    for module in ("sources.source", "sources.local_source", "threads"):
        monkeypatch.setattr(f"smssvd_sc._matrix.{module}.thread_count", lambda: 64)
    for module in ("problem", "refined.sizing"):
        monkeypatch.setattr(f"smssvd_sc._core.{module}.require_memory", lambda size, *_: estimates.append(size))
    tracemalloc.start()
    decompose(matrix)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak / 2 < max(estimates) < 2 * peak


def test_overlapping_runs_give_blas_its_threads_back():
    entered, first_left = threading.Barrier(2), threading.Event()

    def second():
        entered.wait()
        with thread_pool():
            entered.wait()
            first_left.wait()

    with threadpool_limits(2, "blas"), ThreadPoolExecutor(1) as pool:
        before, job = threadpool_info(), pool.submit(second)
        with thread_pool():
            entered.wait()
            entered.wait()
        first_left.set()
        job.result()
        assert threadpool_info() == before


def test_a_run_does_not_start_numbas_threads():
    script = "import numba, smssvd_sc as s; s.decompose(s.datasets.synthetic().X, 2); numba.threading_layer()"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert "Threading layer is not initialized" in done.stderr


def test_scores_are_held_once_in_their_own_type(monkeypatch, constants):
    monkeypatch.setattr("smssvd_sc._matrix.sources.source.BLOCK_ENTRIES", 100_000)
    monkeypatch.setattr("smssvd_sc._matrix.sources.local_source.thread_count", lambda: 2)
    monkeypatch.setattr("smssvd_sc._core.fit._ENTRIES_AT_ONCE", 100_000)
    constants(sample_cells=1_000, sample_entries=(1, 1))
    matrix = np.random.default_rng(0).standard_normal((200_000, 50), np.float32)
    decompose(matrix[:2_000], 40)
    tracemalloc.start()
    scores = decompose(matrix, 40).scores
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.4 * scores.nbytes
