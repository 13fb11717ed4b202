"""The measures that the benchmarks report."""

import numpy as np
import pytest

from aic import label_aic
from factorizations import spc, svd
from helpers import assert_close, planted
from recovery import signal_errors
from smssvd_sc.datasets import synthetic


def test_errors_ignore_the_order_of_components_and_notice_a_missing_one():
    adata = synthetic(n_genes=300, n_signals=3, rank=2, disjoint=True)
    scores, loadings = adata.obsm["true_scores"].copy(), adata.varm["true_loadings"]
    scores[:, 2] = 0
    assert signal_errors(adata, scores[:, ::-1], loadings[:, ::-1]) == pytest.approx([0, 0.6, 0], abs=1e-9)


def test_spc_meets_its_bound_and_is_the_svd_without_one():
    scores, loadings = spc(planted(), 3, 0.15)
    assert np.abs(loadings).sum(axis=0) == pytest.approx(0.15 * np.sqrt(200))
    assert_close(scores.T @ scores, np.diag(np.square(scores).sum(axis=0)))
    assert_close(np.abs(spc(planted(), 3, 1)[0]), np.abs(svd(planted(), 3)[0]))


def test_aic_of_separated_classes_is_the_penalty_alone():
    labels = np.arange(40) % 2
    scores = np.random.default_rng(0).normal(100 * labels[:, None], size=(40, 2))
    assert label_aic(scores, labels) == pytest.approx(2 * 11)
