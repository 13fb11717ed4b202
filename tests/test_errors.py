"""Bad input fails early, names the cause, and leaves the object as it was."""

import subprocess
import sys
import textwrap

import anndata as ad
import dask.array as da
import numpy as np
import pytest
import scipy.sparse as sp

from helpers import keys_of, planted
from smssvd_sc import decompose, tl
from smssvd_sc._core.input import problem
from smssvd_sc._matrix.blocks.sparse_block import SparseBlock


def fails(adata, error, message, **options):
    before = keys_of(adata)
    with pytest.raises(error, match=message):
        tl.smssvd(adata, **options)
    assert keys_of(adata) == before


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_non_finite_values_are_named(layout, value):
    values = planted()
    values[[0, 119], [7, 150]] = value
    adata = ad.AnnData(layout(values))
    adata.var_names = [f"g{j}" for j in range(200)]
    fails(adata, ValueError, "NaN or infinity in 2 genes: 'g7', 'g150'")


@pytest.mark.parametrize(
    ("values", "message"),
    [(np.zeros((60, 9)), "constant"), (np.full((60, 9), 0.1), "constant"), (planted(1), "one cell")],
)
def test_nothing_to_analyse(layout, values, message):
    fails(ad.AnnData(layout(values)), ValueError, message)


@pytest.mark.parametrize("shape", [(0, 5), (5, 0)])
@pytest.mark.parametrize("kind", [np.zeros, sp.csr_matrix, da.zeros])
def test_empty_matrix(kind, shape):
    fails(ad.AnnData(kind(shape)), ValueError, "empty")


def test_no_matrix():
    fails(ad.AnnData(layers={"log": planted()}), ValueError, "is None.*'log'")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"layer": "nope"}, KeyError, "no layer 'nope'"),
        ({"mask_var": "nope"}, KeyError, "no column 'nope'"),
        ({"mask_var": np.zeros(300, bool)}, ValueError, "keeps no gene"),
        ({"mask_var": [1, 2]}, ValueError, "True or False for each"),
        ({"n_comps": 240}, ValueError, "at most 239"),
        ({"n_comps": 0}, ValueError, "n_comps"),
        ({"n_comps": 2.5}, TypeError, "n_comps"),
        ({"n_comps": True}, TypeError, "n_comps"),
        ({"flavor": "best"}, ValueError, "'refined', 'paper'"),
        ({"null": None}, ValueError, "'analytic'"),
        ({"n_resamples": 0}, ValueError, "n_resamples"),
        ({"thresholds": [2]}, ValueError, "from 0 to 1"),
        ({"thresholds": []}, ValueError, "from 0 to 1"),
        ({"thresholds": "many"}, ValueError, "from 0 to 1"),
        ({"max_signal_dim": -1}, ValueError, "max_signal_dim"),
        ({"max_genes": 0}, ValueError, "max_genes"),
        ({"zero_center": "no"}, TypeError, "zero_center"),
        ({"copy": "no"}, TypeError, "copy"),
        ({"dtype": "int8"}, ValueError, "dtype"),
        ({"dtype": "nope"}, ValueError, "dtype"),
        ({"random_state": "seed"}, TypeError, "random_state"),
        ({"key_added": "a/b"}, ValueError, "key_added"),
        ({"groupby": "nope"}, KeyError, "adata.obs"),
        ({"groupby": "one"}, ValueError, "labels form 1"),
        ({"groupby": "gaps"}, ValueError, "no group label"),
        ({"gene_weights": -np.ones(300)}, ValueError, "gene_weights"),
        ({"subspace": 3}, TypeError, "function"),
        ({"subspace": print, "thresholds": 0}, ValueError, "replaces gene selection"),
    ],
)
def test_bad_options_fail_before_the_matrix_is_read(adata, monkeypatch, options, error, message):
    monkeypatch.delattr(problem, "survey")
    adata.obs["one"], adata.obs["gaps"] = "a", adata.obs["type"].where(adata.obs["type"] != "0")
    fails(adata, error, message, **options)


def test_what_is_no_real_matrix():
    with pytest.raises(TypeError, match="decompose"):
        tl.smssvd(planted())
    with pytest.raises(TypeError, match="real numbers"):
        decompose(planted() * 1j)
    with pytest.raises(ValueError, match="2-D"):
        decompose(np.arange(5))


@pytest.mark.parametrize(("part", "value"), [("indices", 200), ("indices", -1), ("indptr", 10**6)])
@pytest.mark.parametrize("kind", [sp.csr_matrix, sp.csc_matrix])
def test_a_corrupt_sparse_matrix_is_refused(kind, part, value):
    matrix = kind(planted())
    getattr(matrix, part)[5] = value
    with pytest.raises(ValueError, match="corrupt"):
        decompose(matrix)


def test_backed_objects_that_could_not_hold_the_result(adata, tmp_path):
    adata.write_h5ad(tmp_path / "in.h5ad")
    backed = ad.read_h5ad(tmp_path / "in.h5ad", backed="r")
    fails(backed, ValueError, "copy=False", copy=True)
    fails(backed[:100], ValueError, "to_memory")
    backed.file.close()


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"max_genes": 10**6, "flavor": "paper"}, "max_genes"),
        ({"subspace": print}, "dense"),
        ({"null": "bootstrap", "flavor": "paper"}, "null"),
        ({"null": "bootstrap", "max_genes": 10**6}, "null"),
        ({"n_comps": 100}, "n_comps"),
    ],
)
def test_what_cannot_fit_is_refused_with_an_estimate(options, cure):
    with pytest.raises(MemoryError, match=f"needs about [0-9.]+ GB.*{cure}"):
        decompose(da.zeros((10**9, 10**6), chunks=-1), **options)


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's limits")
def test_an_address_space_cap_is_respected():
    script = """
        import resource, psutil, numpy as np, smssvd_sc
        data = np.random.default_rng(0).standard_normal((60, 9000))
        smssvd_sc.decompose(data, 2)
        resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 1500 * 10**6, -1))
        print(smssvd_sc.decompose(data, 2).scores.shape)
        smssvd_sc.decompose(np.broadcast_to(data[0], (9000, 9000)), 2, flavor="paper", max_genes=9000)
    """
    done = subprocess.run([sys.executable, "-c", textwrap.dedent(script)], capture_output=True, text=True, check=False)
    assert done.stdout == "(60, 2)\n"
    assert "MemoryError: This decomposition needs about" in done.stderr


def test_an_interrupt_drops_the_remaining_blocks_and_keeps_the_old_result(fitted, monkeypatch):
    started, before = [], fitted.obsm["X_smssvd"].copy()

    def interrupt(self, *_, **__):
        started.append(self)
        raise KeyboardInterrupt

    monkeypatch.setattr("smssvd_sc._matrix.sources.source.BLOCK_ENTRIES", 100)
    monkeypatch.setattr("smssvd_sc._matrix.sources.local_source.thread_count", lambda: 2)
    monkeypatch.setattr(SparseBlock, "products", interrupt)
    fails(fitted, KeyboardInterrupt, None)
    assert len(started) <= 3
    np.testing.assert_array_equal(fitted.obsm["X_smssvd"], before)
