"""Programs that several searches agree on."""

import anndata as ad
import numpy as np
import pytest

from helpers import log_normalize, programs
from smssvd_sc import get, tl
from smssvd_sc._core.refined.consensus import consensus
from smssvd_sc._core.refined.constants import Constants
from smssvd_sc._core.refined.spectra import GeneLists
from smssvd_sc._matrix.sources.local_source import LocalSource


def run_with(*gene_lists):
    selected = np.column_stack([np.isin(np.arange(60), genes) for genes in gene_lists])
    return GeneLists(10.0 * selected, selected)


def test_a_program_needs_half_of_the_runs_and_a_gene_half_of_its_programs():
    steady, frequent, fluke = range(10), range(20, 30), range(40, 50)
    runs = [run_with(steady, fluke), run_with(range(11), fluke), *[run_with(frequent, steady)] * 3, run_with(steady)]
    agreed, recurrence = consensus(runs, 60, Constants())
    found = {tuple(np.flatnonzero(genes)): share for genes, share in zip(agreed.selected.T, recurrence, strict=True)}
    assert found == {tuple(steady): 1, tuple(frequent): 0.6}
    assert consensus(runs, 4, Constants())[0].selected.sum(axis=0).tolist() == [4, 4]


def test_refits_find_the_planted_programs_with_the_same_scores_and_passes(monkeypatch):
    (raw, truths), passes, scan = programs(), [], LocalSource.scan
    monkeypatch.setattr(LocalSource, "scan", lambda *args: passes.append(args[2]) or scan(*args))
    once, refitted = (tl.smssvd(ad.AnnData(log_normalize(raw)), n_refits=n, copy=True) for n in (0, 3))
    assert passes[: len(passes) // 2] == passes[len(passes) // 2 :]
    np.testing.assert_array_equal(refitted.obsm["X_smssvd"], once.obsm["X_smssvd"])
    assert "recurrence" not in get.programs(once)
    for genes, activity in truths:
        match = np.corrcoef(activity, get.activity(refitted).T)[0, 1:]
        row = get.programs(refitted).loc[match.argmax()]
        assert (match.max() > 0.8, row["recurrence"]) == (True, 1)
        assert len(set(map(int, row["genes"])) ^ set(genes)) <= 3


@pytest.mark.parametrize("options", [{"n_refits": -1}, {"n_refits": 2, "flavor": "paper"}])
def test_says_when_it_cannot_refit(adata, options):
    with pytest.raises(ValueError, match="n_refits"):
        tl.smssvd(adata, **options)
