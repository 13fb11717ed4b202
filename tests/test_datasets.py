import numpy as np
import pytest

from helpers import assert_close
from smssvd_sc.datasets import synthetic


def test_the_truth_is_the_papers():
    adata = synthetic(n_genes=300, n_signals=3, rank=2, noise=0)
    scores, loadings = adata.obsm["true_scores"], adata.varm["true_loadings"]
    assert_close(scores.T @ scores, np.diag(np.square([1, 0.9, 0.6, 0.54, 0.36, 0.324])))
    assert_close(loadings.T @ loadings, np.eye(6))
    assert_close(adata.X, scores @ loadings.T)
    np.testing.assert_array_equal(loadings[:, ::2] != 0, adata.varm["true_support"])
    assert (adata.varm["true_support"].sum(axis=0) == 64).all()


def test_noise_can_spare_disjoint_supports():
    adata = synthetic(noise=0.1, noise_on_support=False, disjoint=True)
    noise, support = adata.X - adata.obsm["true_scores"] @ adata.varm["true_loadings"].T, adata.varm["true_support"]
    assert support.sum(axis=1).max() == 1
    assert np.abs(noise[:, support.any(axis=1)]).max() < 1e-12
    assert noise[:, ~support.any(axis=1)].std() == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize("options", [{"n_samples": 5}, {"support": 2, "rank": 3}, {"noise": -1}])
def test_impossible_requests(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        synthetic(**options)
