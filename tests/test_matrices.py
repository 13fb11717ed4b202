"""However a matrix is typed, stored or padded, the result is that of the clean float64 matrix."""

import numpy as np
import pytest
import scipy.sparse as sp

from helpers import analytic_oracle, assert_close, assert_matches_oracle, assert_same, counts, log_normalize, planted
from smssvd_sc import decompose

pytestmark = pytest.mark.filterwarnings("ignore:The paper's flavor took the values as they are")

RAW = counts(100, 150)[0]
LOGGED = log_normalize(RAW)
FEW = {"thresholds": [0.7, 0.5, 0.3, 0.1]}


def check(matrix, clean):
    clean = np.asarray(clean, np.float64)
    assert_matches_oracle(decompose(matrix, 3, flavor="paper", **FEW), analytic_oracle(clean, 3, **FEW))
    assert_same(decompose(matrix, 3), decompose(clean, 3))


@pytest.mark.parametrize("dtype", [*(f"{kind}{size}" for kind in "iu" for size in (1, 2, 4, 8)), "?", "f2", "f4"])
def test_every_number_type(layout, dtype):
    values = (LOGGED if dtype.startswith("f") else RAW).astype(dtype)
    check(layout(values), values)


@pytest.mark.parametrize(("dtype", "mean"), [("float32", 1e4), ("float64", 1e9)])
def test_means_far_larger_than_the_spread(layout, dtype, mean):
    values = (planted(100, 150) + mean * (np.arange(150) % 2)).astype(dtype)
    check(layout(values), values)


@pytest.mark.parametrize("scale", [1e-20, 1e20])
@pytest.mark.parametrize("clean", [LOGGED, planted(100, 150)], ids=["weighted", "unweighted"])
def test_tiny_and_huge_values(layout, flavor, clean, scale):
    result = decompose(layout((clean * scale).astype(np.float32)), 3, flavor=flavor, normalize=False, **FEW)
    expected = decompose(clean, 3, flavor=flavor, **FEW)
    factor = 1 if result.params["noise_weights"] == "trend" else scale
    assert_close(result.scores / factor, expected.scores, 1e-4)
    assert_close(result.loadings, expected.loadings, 1e-4)


def messy(kind):
    """Every entry split in two, some explicit zeros, a pair that cancels, and each row in reverse."""
    clean = kind(LOGGED)
    major = np.repeat(np.arange(len(clean.indptr) - 1), np.diff(clean.indptr))
    lines = np.arange(len(clean.indptr) - 1)
    major = np.concatenate([major, major, lines, lines, lines])
    minor = np.concatenate([clean.indices, clean.indices, lines % 7, lines % 9, lines % 9])
    data = np.concatenate([clean.data / 2, clean.data / 2, 0.0 * lines, np.ones(len(lines)), -np.ones(len(lines))])
    order = np.lexsort((-minor, major))
    return kind((data[order], minor[order], np.searchsorted(major[order], np.arange(len(lines) + 1))), LOGGED.shape)


@pytest.mark.parametrize("kind", [sp.csr_matrix, sp.csr_array, sp.csc_matrix, sp.csc_array])
@pytest.mark.parametrize("index_types", [("i4", "i4"), ("i8", "i8"), ("i4", "i8"), ("i8", "i4")])
def test_untidy_read_only_sparse_matrices(kind, index_types):
    matrix = messy(kind)
    matrix.indices, matrix.indptr = matrix.indices.astype(index_types[0]), matrix.indptr.astype(index_types[1])
    for part in (matrix.data, matrix.indices, matrix.indptr):
        part.flags.writeable = False
    check(matrix, LOGGED)
    assert matrix.nnz == messy(kind).nnz


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    "convert",
    [
        np.asmatrix,
        np.asfortranarray,
        np.ndarray.tolist,
        sp.coo_array,
        lambda x: np.broadcast_to(x, x.shape),  # read-only
        lambda x: np.repeat(x, 2, axis=1)[:, ::2],
        lambda x: x.astype(">f8"),
    ],
)
def test_other_containers(convert):
    check(convert(LOGGED), LOGGED)


def test_constant_genes_get_zeros_and_change_nothing(layout, flavor):
    padded = np.hstack([np.zeros((100, 20)), np.full((100, 20), 0.1), LOGGED])
    result, expected = (decompose(x, 3, flavor=flavor, **FEW) for x in (layout(padded), LOGGED))
    assert not result.loadings[:40].any()
    assert not result.selected[:40].any()
    assert_close(result.loadings[40:], expected.loadings)
    assert_close(result.scores, expected.scores)


def test_empty_cells(layout):
    values = LOGGED * (np.arange(100) >= 50)[:, None]
    check(layout(values), values)


@pytest.mark.parametrize("transform", [np.asarray, log_normalize], ids=["tied", "untied"])
def test_order_does_not_matter(flavor, transform):
    rng = np.random.default_rng(0)
    values = transform(counts(300, 2300)[0])
    rows, columns = rng.permutation(300), rng.permutation(2300)
    options = {"flavor": flavor, **(FEW if flavor == "paper" else {})}
    result, expected = (decompose(sp.csr_matrix(x), 3, **options) for x in (values[rows][:, columns], values))
    assert_close(result.scores, expected.scores[rows], 1e-4)
    assert_close(result.loadings, expected.loadings[columns], 1e-4)


def test_masking_equals_subsetting_even_past_nan(layout, flavor):
    mask = np.arange(150) % 4 > 0
    values = LOGGED.copy()
    values[3, 0] = np.nan
    masked = decompose(layout(values), 3, flavor=flavor, mask_var=mask, **FEW)
    subset = decompose(LOGGED[:, mask], 3, flavor=flavor, **FEW)
    assert not masked.loadings[~mask].any()
    assert_close(masked.loadings[mask], subset.loadings)
    assert_close(masked.scores, subset.scores)
    assert np.isfinite(masked.mean).all()
