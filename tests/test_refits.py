"""Programs that several searches agree on."""

import anndata as ad
import numpy as np
import pytest

from helpers import log_normalize, programs, unit_scores
from smssvd_sc import decompose, get, tl
from smssvd_sc._core.refined.programs.consensus import consensus
from smssvd_sc._core.refined.programs.gene_lists import GeneLists
from smssvd_sc._matrix.sources.local_source import LocalSource


def run_with(*gene_lists):
    selected = np.column_stack([np.isin(np.arange(60), genes) for genes in gene_lists])
    return GeneLists(10.0 * selected, selected)


def recurrences(runs, max_genes=60):
    agreed = consensus(runs, max_genes)
    return dict(
        zip((tuple(np.flatnonzero(genes)) for genes in agreed.lists.selected.T), agreed.recurrence, strict=True)
    )


def test_a_program_needs_half_of_the_runs_and_a_gene_half_of_its_programs():
    steady, frequent, fluke = range(10), range(20, 30), range(40, 50)
    runs = [run_with(steady, fluke), run_with(range(11), fluke), *[run_with(frequent, steady)] * 3, run_with(steady)]
    assert recurrences(runs) == {tuple(steady): 1, tuple(frequent): 0.6}
    assert list(map(len, recurrences(runs, 8))) == [8, 8]


def test_with_one_refit_a_program_needs_both_runs():
    assert recurrences([run_with(range(10), range(20, 30)), run_with(range(10), range(40, 50))]) == {
        tuple(range(10)): 1
    }


def test_refits_keep_the_strength_that_all_cells_give(constants):
    constants(subsample_cells=400, subsample_entries=(1, 1))
    adata = ad.AnnData(log_normalize(programs(2_000)[0]))
    once, refitted = (get.programs(tl.smssvd(adata, n_refits=n, copy=True))["strength"] for n in (0, 2))
    assert refitted.max() == pytest.approx(once.max(), rel=1e-5)


def test_refits_keep_to_the_components_asked_for():
    adata = ad.AnnData(log_normalize(programs()[0]))
    once, refitted = (get.programs(tl.smssvd(adata, 2, n_refits=n, copy=True))["genes"] for n in (0, 3))
    assert sorted(int(genes[0]) // 50 for genes in refitted) == sorted(int(genes[0]) // 50 for genes in once)
    assert len(refitted) == 2


def test_refits_leave_out_cells_that_the_seed_chooses():
    values = log_normalize(programs()[0])
    first, again, other = (decompose(values, n_refits=2, random_state=seed).programs.evidence for seed in (0, 0, 1))
    np.testing.assert_array_equal(first, again)
    assert np.abs(first - other).max() > 0.1


def test_recurrence_follows_its_program_into_the_tables_order(monkeypatch):
    def marked_by_top_gene(*arguments):
        agreed = consensus(*arguments)
        agreed = agreed.of(np.arange(agreed.lists.size)[::-1])
        return agreed._replace(recurrence=agreed.lists.evidence.argmax(axis=0) / 1000)

    monkeypatch.setattr("smssvd_sc._core.refined.programs.from_signals.consensus", marked_by_top_gene)
    table = get.programs(tl.smssvd(ad.AnnData(log_normalize(programs()[0])), n_refits=1, copy=True))
    assert table["recurrence"].tolist() == [int(genes[0]) / 1000 for genes in table["genes"]]


def test_rays_point_towards_the_active_cells_after_refits():
    result = decompose(log_normalize(programs()[0]), n_refits=2)
    along = unit_scores(result) @ result.programs.rays
    assert all(np.corrcoef(pair)[0, 1] > 0.7 for pair in zip(along.T, result.programs.activity.T, strict=True))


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
