"""Threads, files and Dask."""

import os
import pickle
import signal

import anndata as ad
import dask
import dask.array as da
import numba
import numpy as np
import pytest
import scipy.sparse as sp
from dask.callbacks import Callback
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_limits

from helpers import assert_close, assert_same, counts, log_normalize
from smssvd_sc import decompose, get, tl
from smssvd_sc._matrix import as_source
from smssvd_sc._matrix.sources import dask_source, local_source, source

DATA = log_normalize(counts(400, 300)[0])


def test_every_layout_gives_the_automatic_result(layout):
    assert_same(decompose(layout(DATA), dtype="float64"), decompose(DATA, dtype="float64"), 1e-9)


def test_more_components_than_one_vector_holds(layout):
    assert_same(decompose(layout(DATA), 20), decompose(DATA, 20))


@pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="needs two threads")
def test_thread_count_changes_only_rounding(flavor, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_ENTRIES", 5_000)
    results, before = [], numba.get_num_threads()
    for n_threads in (1, 2):
        numba.set_num_threads(n_threads)
        with threadpool_limits(n_threads, "blas"):
            results.append(decompose(sp.csr_matrix(DATA), 4, flavor=flavor, dtype="float64"))
    numba.set_num_threads(before)
    assert_same(*results, 1e-9)


@pytest.mark.parametrize(("n_sampled", "n_passes"), [(240, 4), (150, 5)])
def test_a_backed_file_is_read_in_blocks_and_not_written(adata, tmp_path, monkeypatch, constants, n_sampled, n_passes):
    constants(subsample_cells=n_sampled, subsample_entries=(1, 1e9))
    adata.write_h5ad(path := tmp_path / "in.h5ad")
    content, heights, bands = path.read_bytes(), [], local_source.row_bands
    monkeypatch.setattr(source, "BLOCK_ENTRIES", 5_000)
    monkeypatch.setattr(
        local_source, "row_bands", lambda matrix: (heights.append(b.shape[0]) or b for b in bands(matrix))
    )
    backed = ad.read_h5ad(path, backed="r")
    tl.smssvd(backed)
    backed.file.close()
    assert sum(heights) == n_passes * adata.n_obs
    assert max(heights) < adata.n_obs / 4
    assert path.read_bytes() == content
    assert_close(backed.obsm["X_smssvd"], decompose(adata.X).scores)


@pytest.mark.filterwarnings("ignore:.*(zarr|experimental)")
def test_lazily_read_zarr(adata, tmp_path):
    adata.write_zarr(tmp_path / "in.zarr")
    lazy = ad.experimental.read_lazy(tmp_path / "in.zarr")
    tl.smssvd(lazy)
    tl.smssvd(adata)
    assert_close(lazy.obsm["X_smssvd"], adata.obsm["X_smssvd"])
    assert get.signals(lazy)["top_genes"].tolist() == get.signals(adata)["top_genes"].tolist()
    assert_close(get.denoised(lazy).to_numpy(), get.denoised(adata).to_numpy())


@pytest.mark.parametrize("chunks", [(-1, 70), ((0, 399, 1), -1), (33, 33)])
@pytest.mark.parametrize("kind", [np.asarray, sp.csr_array, sp.csc_matrix])
def test_any_dask_chunking(chunks, kind):
    array = da.from_array(DATA, chunks=chunks).map_blocks(kind, meta=kind(DATA[:0, :0]))
    with dask.config.set(scheduler="synchronous"):
        assert_same(decompose(array), decompose(DATA))


@pytest.mark.parametrize(("chunks", "kind"), [((10, -1), sp.csr_matrix), ((-1, 70), sp.csc_matrix)])
def test_low_chunks_are_gathered_and_tall_ones_are_cut(monkeypatch, chunks, kind):
    monkeypatch.setattr(dask_source, "CELLS_IN_A_TASK", 100)
    array, blocks = da.from_array(DATA, chunks=chunks).map_blocks(kind, meta=kind(DATA[:0, :0])), []
    as_source(array).scan(lambda block: ((), (block.start, block.n_cells)), "", blocks.append)
    assert blocks == [(0, 100), (100, 100), (200, 100), (300, 100)]
    assert_same(decompose(array), decompose(DATA))


def test_dask_chunks_of_unknown_size():
    array = da.from_array(DATA, chunks=100)
    assert_same(decompose(array[array[:, 299] < 1]), decompose(DATA[DATA[:, 299] < 1]))


def test_dask_is_computed_once_for_each_pass():
    runs = []
    with Callback(start=runs.append):
        decompose(da.from_array(DATA, chunks=100))
    assert len(runs) == 4


def test_only_sums_the_sample_and_the_scores_reach_the_dask_client(monkeypatch, constants):
    values, sizes, compute = np.tile(DATA, (25, 1)), [], dask.compute

    def measured(*graphs):
        results = compute(*graphs)
        sizes.append(len(pickle.dumps(results)))
        return results

    monkeypatch.setattr(dask, "compute", measured)
    constants(subsample_cells=400, subsample_entries=(1, 1e9), subsample_share=0)
    decompose(da.from_array(values, chunks=(2_500, -1)), 3)
    assert len(sizes) == 5
    assert sum(sizes) < 0.15 * values.nbytes  # half of that is the thousand cells that tell the scale


@pytest.mark.filterwarnings("ignore")  # the cluster's own, on losing a worker
def test_a_cluster_survives_losing_a_worker(tmp_path, monkeypatch):
    monkeypatch.setattr(dask_source, "CELLS_IN_A_TASK", 80)
    marker, client_pid = tmp_path / "killed", os.getpid()

    def load(block, block_id):
        assert os.getpid() != client_pid
        if block_id[0] == 2 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return sp.csr_matrix(block)

    array = da.from_array(DATA, chunks=(80, -1)).map_blocks(load, meta=sp.csr_matrix(DATA[:0, :0]))
    workers = {"n_workers": 2, "threads_per_worker": 1, "processes": True, "local_directory": str(tmp_path)}
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(**workers, **loopback) as cluster, Client(cluster):
        results = [decompose(array, 3, flavor=flavor) for flavor in ("refined", "paper")]
    assert marker.exists()
    for result in results:
        assert_same(result, decompose(DATA, 3, flavor=result.params["flavor"]))
