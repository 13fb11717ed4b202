"""Memory limits, and what a run leaves behind in the process."""

import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
import scipy.sparse as sp
from threadpoolctl import threadpool_info, threadpool_limits

from helpers import assert_close, counts, log_normalize
from smssvd_sc import decompose
from smssvd_sc._resources import limits, threads
from smssvd_sc._resources.threads import thread_pool


@pytest.fixture
def cgroup(tmp_path, monkeypatch):
    def create(line, files):
        for name, content in {"own": line, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")
        monkeypatch.setattr(limits, "_OWN_CGROUPS", tmp_path / "own")
        monkeypatch.setattr(limits, "_CGROUP_ROOT", tmp_path)
        threads._quotas.cache_clear()

    yield create
    threads._quotas.cache_clear()


def traced_peak(task):
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's limits")
@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("0::/slurm/job_1/step_0", {"slurm/job_1/memory.max": 10**9, "slurm/job_1/step_0/memory.max": "max"}),
        ("7:cpu,memory:/slurm/job_1", {"memory/slurm/job_1/memory.limit_in_bytes": 10**9}),
        ("0::/outside/the/container", {"memory.max": 10**9}),
    ],
)
def test_the_limit_of_a_nested_cgroup_is_respected(cgroup, line, files):
    cgroup(line, {"other_job/memory.max": 1, **files})
    assert list(limits.memory_limits()) == [10**9]
    with pytest.raises(MemoryError, match=r"needs about 1\.00 GB"):
        limits.require_memory(10**9, "This", "")


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's limits")
def test_a_mapped_file_is_not_used_memory(cgroup, monkeypatch):
    cgroup("0::/", {"memory.max": 10**9})
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: SimpleNamespace(rss=9e8, shared=8e8, vms=0))
    with pytest.raises(MemoryError, match=r"0\.90 GB is free"):
        limits.require_memory(9.5e8, "This", "")


def test_the_guard_can_be_overridden(monkeypatch):
    monkeypatch.setenv("SMSSVD_FREE_GB", "0.5")
    with pytest.raises(MemoryError, match=r"0\.50 GB is free.*SMSSVD_FREE_GB"):
        limits.require_memory(10**9, "This", "")
    monkeypatch.setenv("SMSSVD_FREE_GB", "inf")
    limits.require_memory(10**18, "This", "")
    monkeypatch.setenv("SMSSVD_FREE_GB", "lots")
    with pytest.raises(ValueError, match="number of gigabytes"):
        limits.require_memory(1, "This", "")


@pytest.mark.parametrize(
    ("line", "files", "n_threads"),
    [
        ("0::/job/step", {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}, 3),
        ("4:cpu,cpuacct:/job", {"cpu/job/cpu.cfs_quota_us": 50000, "cpu/job/cpu.cfs_period_us": 100000}, 1),
        ("4:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 64),
    ],
)
def test_threads_follow_a_cpu_quota_unless_the_user_chose(cgroup, monkeypatch, line, files, n_threads):
    cgroup(line, files)
    monkeypatch.setattr(threads, "numba", SimpleNamespace(threading_layer=str, get_num_threads=lambda: 64))
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    assert threads.thread_count() == n_threads
    monkeypatch.setenv("NUMBA_NUM_THREADS", "64")
    assert threads.thread_count() == 64


@pytest.mark.filterwarnings("ignore:No signal")
def test_the_estimate_is_within_twice_the_peak_and_counts_only_threads_that_have_a_block(monkeypatch):
    matrix = sp.random(200, 30_000, 0.02, "csr", random_state=0)
    decompose(matrix[:, :11_000])  # compiles the kernels

    def estimates_and_peak(n_threads):
        estimates = []
        for module in ("sources.source", "sources.local_source", "held.rows"):
            monkeypatch.setattr(f"smssvd_sc._matrix.{module}.thread_count", lambda: n_threads)
        monkeypatch.setattr(threads, "thread_count", lambda: n_threads)
        for module in ("input.problem", "refined.sizing", "refined.subsample.selection"):
            monkeypatch.setattr(f"smssvd_sc._core.{module}.require_memory", lambda size, *_: estimates.append(size))
        return estimates, traced_peak(lambda: decompose(matrix))

    (few, _), (many, peak) = map(estimates_and_peak, (1, 64))
    assert many == few
    assert peak / 2 < max(many) < 2 * peak
    monkeypatch.setattr("smssvd_sc._matrix.sources.source.BLOCK_ENTRIES", 10_000)
    assert max(estimates_and_peak(64)[0]) > max(estimates_and_peak(1)[0])


def test_a_negative_entry_does_not_make_blocks_dense():
    values = sp.random(2_000, 6_000, 0.01, "lil", random_state=0)
    values[5:, 0] = 1 + np.random.default_rng(0).random((1_995, 1))
    decompose(clean := values.tocsr(), 2)  # compiles the kernels
    values[0, 0] = -0.1
    stray = values.tocsr()
    assert traced_peak(lambda: decompose(stray, 2)) < 1.5 * traced_peak(lambda: decompose(clean, 2))


def test_zeros_of_a_gene_with_a_lower_floor_are_kept_in_a_sparse_sample(monkeypatch):
    values = log_normalize(counts()[0])
    values[:, 0], values[:3, 0] = np.linspace(0.1, 2, 240), (-1, 0, 0)
    monkeypatch.setattr("smssvd_sc._core.refined.subsample.selection.DENSE_ENTRIES", 0)
    assert_close(decompose(sp.csr_matrix(values)).scores, decompose(values).scores)


def test_a_limit_that_holds_for_one_thread_reaches_the_workers(monkeypatch):
    own = threading.local()
    library = SimpleNamespace(
        get_num_threads=lambda: getattr(own, "n_threads", 8), set_num_threads=lambda n: setattr(own, "n_threads", n)
    )
    monkeypatch.setattr(threads, "_blas_libraries", lambda: [library])
    with thread_pool() as pool:
        assert pool.submit(library.get_num_threads).result() == library.get_num_threads() == 1
    assert library.get_num_threads() == 8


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
    constants(subsample_cells=1_000, subsample_entries=(1, 1))
    matrix = np.random.default_rng(0).standard_normal((200_000, 50), np.float32)
    decompose(matrix[:2_000], 40)
    assert traced_peak(lambda: decompose(matrix, 40)) < 1.5 * 200_000 * 40 * 4
