"""The cells that the search holds in memory, and the shortcuts that it takes with them."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from helpers import assert_close, assert_same, counts, log_normalize
from smssvd_sc import decompose
from smssvd_sc._matrix import DenseRows, SparseRows, as_source, kth_largest_size, thread_pool
from smssvd_sc._matrix.sources import local_source, source


@pytest.fixture(autouse=True)
def _threads():
    with thread_pool():
        yield


@pytest.fixture
def passes(monkeypatch):
    """Make even a small sample sparse, and list the passes that are made."""
    labels, scan = [], local_source.LocalSource.scan
    monkeypatch.setattr("smssvd_sc._core.refined.subsample.selection.DENSE_ENTRIES", 0)
    monkeypatch.setattr(local_source.LocalSource, "scan", lambda *args: labels.append(args[2]) or scan(*args))
    return labels


def whole_sample(matrix):
    n_cells, n_genes = matrix.shape
    everything = np.arange(n_cells), np.arange(n_genes), np.zeros(n_genes), np.ones(n_genes)
    return SparseRows(as_source(matrix), *everything, np.float32)


@pytest.mark.parametrize("storage", [DenseRows, SparseRows])
@pytest.mark.parametrize("density", [0.2, 0.01, 0.0005])
def test_a_sample_computes_what_numpy_does_across_blocks_stripes_and_bands(monkeypatch, storage, density):
    monkeypatch.setattr("smssvd_sc._matrix.held.bands._FEWEST_CELLS", 300)
    monkeypatch.setattr(source, "BLOCK_ENTRIES", 1_000)
    rng = np.random.default_rng(0)
    matrix = sp.random(6_000, 60, density, "csr", random_state=0)
    cells, genes, unit = np.sort(rng.choice(6_000, 5_000, replace=False)), np.arange(3, 53), rng.random(50) + 1
    sample = storage(as_source(matrix), cells, genes, np.zeros(50), unit, np.float32)
    x, few = matrix.toarray()[np.ix_(cells, genes)] * unit, np.array([40, 2, 17])

    for width, dtype in [(1, "f4"), (16, "f4"), (17, "f4"), (41, "f4"), (8, "f8"), (25, "f8")]:
        directions, scores = (rng.standard_normal((n, width)).astype(dtype) for n in (50, 5_000))
        assert_close(sample.times(directions), x @ directions, 1e-5)
        assert_close(sample.times(directions[few], few), x[:, few] @ directions[few], 1e-5)
        assert_close(sample.transposed_times(scores), x.T @ scores, 1e-5)
    weight, (linear, quadratic) = rng.random(5_000), rng.random((2, 50))
    assert_close(sample.columns(few), x[:, few])
    assert_close(sample.row_sums(linear, quadratic), x @ linear + x**2 @ quadratic)
    assert_close(sample.power_sums(weight), np.array([(x != 0).sum(axis=0), *(weight @ x**p for p in (1, 2, 3))]))
    np.testing.assert_array_equal(sample.n_nonzero(), (x != 0).sum(axis=1))


def test_single_precision_sums_over_many_cells_stay_accurate():
    sample = whole_sample(sp.csr_matrix(np.ones((200_000, 2), np.float32)))
    assert_close(sample.transposed_times(np.full((200_000, 1), 0.1, np.float32)), np.full((2, 1), 20_000), 2e-5)


def test_the_products_do_not_depend_on_the_number_of_threads(monkeypatch):
    matrix, results = sp.random(1_000, 80, 0.2, "csr", random_state=0), []
    for n_threads in (1, 64):
        monkeypatch.setattr("smssvd_sc._matrix.held.rows.thread_count", lambda n=n_threads: n)
        results.append(whole_sample(matrix).transposed_times(matrix[:, :5].toarray().astype(np.float32)))
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize("options", [{}, {"zero_center": False}, {"batch_key": np.arange(300) % 2}, {"n_comps": 20}])
@pytest.mark.parametrize("shift", [0, -1])
def test_a_sample_of_all_cells_spares_the_last_pass_unless_doubles_are_wanted(passes, options, shift):
    data = log_normalize(counts(300, 200)[0]) + shift
    single = decompose(data, **options)
    assert "scores" not in passes
    double = decompose(data, dtype="float64", **options)
    assert "scores" in passes
    assert_same(single, double, 1e-5)
    assert_close(single.effects, double.effects, 1e-5)


def test_a_sparse_sample_still_tells_when_the_rank_runs_out(passes):
    profiles = sp.random(6, 400, 0.1, "csr", random_state=0)
    with pytest.warns(UserWarning, match="only rank 5"):
        decompose(profiles[np.arange(300) % 6])
    assert "scores" not in passes


@given(n_rows=st.integers(1, 60), k=st.integers(1, 6), seed=st.integers(0, 99))
def test_kth_largest_size_with_ties_and_few_rows(n_rows, k, seed):
    values = np.random.default_rng(seed).integers(-9, 9, (n_rows, 3)).astype(float)
    np.testing.assert_array_equal(kth_largest_size(values, k), np.sort(np.abs(values), axis=0)[-min(k, n_rows)])


def test_a_band_is_never_taller_than_its_cell_numbers_can_count():
    matrix = sp.csr_matrix(([1.0, 2.0], ([5, 1_099_990], [0, 1])), (1_100_000, 2))
    assert_close(whole_sample(matrix).columns(np.arange(2)), matrix.toarray())
