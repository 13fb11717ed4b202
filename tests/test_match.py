"""Programs in another study."""

import warnings

import anndata as ad
import numpy as np
import pandas as pd
import pytest

from helpers import assert_close, log_normalize
from smssvd_sc import get, pl, tl
from smssvd_sc._cli import main

GENES = np.array([f"HLA-{j}" for j in range(600)])


def study(seed, *blocks):
    """Each block of genes rises in its own fifth of the cells."""
    rng, rates = np.random.default_rng(seed), np.tile(np.random.default_rng(0).lognormal(-0.5, 0.5, 600), (500, 1))
    for start, stop in blocks:
        rates[rng.random(500) < 0.2, start:stop] *= 6
    return ad.AnnData(log_normalize(rng.poisson(rates)), var=pd.DataFrame(index=GENES))


@pytest.fixture(scope="module")
def ours():
    return tl.smssvd(study(1, (0, 30), (100, 160), (200, 230)), copy=True)


@pytest.fixture(scope="module")
def theirs():
    """It has our first program, our second in two halves, and one of its own."""
    return tl.smssvd(study(2, (0, 30), (100, 130), (130, 160), (300, 330)), copy=True)


def of(adata, gene):
    return int(get.gene_scores(adata, programs=True).iloc[:, gene].argmax())


def test_a_program_has_its_match_both_halves_or_none(ours, theirs):
    table = tl.match(ours, theirs).set_index("program")
    same, split, lacking = (table.loc[of(ours, gene)] for gene in (0, 100, 200))
    assert (same["match"], same["mutual"], same["also"]) == (of(theirs, 0), True, [])
    assert same["similarity"] > 0.9
    assert set(same["shared_genes"][:30]) == set(GENES[:30])
    assert {split["match"], int(split["also"][0].partition(":")[0])} == {of(theirs, 100), of(theirs, 130)}
    assert pd.isna(lacking["match"])


def test_neither_side_needs_cells_or_the_same_spelling(ours, theirs, tmp_path):
    other = theirs[:0, ::-1].copy()
    other.var["symbol"], other.var_names = other.var_names.str.lower().str.replace("-", "."), "id" + other.var_names
    other.write_h5ad(path := tmp_path / "other.h5ad")
    columns = ["match", "similarity", "p_adjusted"]
    table = tl.match(ours[:0].copy(), path, other_gene_symbols="symbol")
    pd.testing.assert_frame_equal(table[columns], tl.match(ours, theirs)[columns])
    with pytest.raises(ValueError, match=r"too few genes in common: 0.*`other_gene_symbols`"):
        tl.match(ours, other)


def test_well_expressed_genes_that_overlap_by_chance_are_no_match():
    rng, rates = np.random.default_rng(0), np.tile(np.r_[np.full(200, 8.0), np.full(800, 0.3)], (500, 1))
    rates[::4, rng.permutation(200)[:90]] *= 2
    adata = tl.smssvd(ad.AnnData(log_normalize(rng.poisson(rates))), copy=True)
    best = adata.var_names[np.argsort(-adata.X.mean(axis=0))[:200]]
    table = tl.match(adata, {f"set{number}": rng.permutation(best)[:100] for number in range(5)})
    assert table["similarity"].max() > 0.3
    assert table["match"].isna().all()


SAVED = {
    "cNMF": {"sep": "\t"},
    "Excel": {"sep": ";", "decimal": ",", "encoding": "utf-8-sig", "lineterminator": "\r\n"},
    "Unicode text": {"sep": "\t", "encoding": "utf-16", "lineterminator": "\r\n"},
}


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("saved_by", SAVED)
def test_a_table_of_weights_matches_and_names(ours, theirs, tmp_path, saved_by, transposed):
    weights = get.gene_scores(theirs, programs=True).clip(lower=0).set_axis(list("abcd"))
    (weights.T if transposed else weights).to_csv(path := tmp_path / "spectra.txt", **SAVED[saved_by])
    expected = "abcd"[of(theirs, 0)]
    assert tl.match(ours, path)["match"][of(ours, 0)] == expected
    assert get.programs(tl.annotate(ours, path, copy=True))["name"][of(ours, 0)] == expected


def test_a_table_of_weights_with_its_names_last_or_a_faulty_cell(ours, tmp_path):
    weights = get.gene_scores(ours, programs=True).set_axis(list("abc")).T.astype(object).assign(gene=GENES)
    weights.to_csv(path := tmp_path / "weights.csv", index=False)
    assert tl.match(ours, path)["match"].tolist() == list("abc")
    for fault in ("#DIV/0!", "inf"):
        weights.iloc[1, 1] = fault
        weights.to_csv(path, index=False)
        with pytest.raises(ValueError, match=f"holds '{fault}' for 'HLA-1' and 'b'"):
            tl.match(ours, path)


@pytest.mark.parametrize("saved_by", SAVED)
def test_orthologues_serve_matching_and_projecting(ours, tmp_path, saved_by):
    mouse, names = ours.copy(), [f"m{j}" for j in range(600)]
    mouse.var_names = names
    pairs = pd.DataFrame({"id": range(600), "mouse": names, "human": GENES})
    pairs.to_csv(path := tmp_path / "pairs.csv", index=False, **SAVED[saved_by])
    assert tl.match(ours, mouse, orthologues=path)["match"].tolist() == [0, 1, 2]
    projected = tl.project(ad.AnnData(mouse.X, var=mouse.var[[]]), ours, orthologues=path, copy=True)
    assert_close(projected.obsm["X_smssvd"], ours.obsm["X_smssvd"], 1e-4)
    assert projected.var_names.tolist() == names


def test_a_program_replicates_where_its_genes_vary_together(ours):
    new = study(3, (0, 30))[:, np.r_[:200, 225:600]].copy()
    with pytest.warns(UserWarning, match="lack"):
        replicates = get.programs(tl.project(new, ours, copy=True))["replicates"]
    assert [replicates[of(ours, gene)] for gene in (0, 100, 200)] == [True, False, pd.NA]


def test_two_programs_that_share_genes_do_not_deny_each_other():
    reference, new = (study(seed, (0, 20)) for seed in (1, 2))
    rng = np.random.default_rng(0)
    reference.X[rng.random(500) < 0.2, 14:34] += 1.5
    new.X[:, 20:34] += new.X[:, :14].mean(axis=1, keepdims=True)
    new.X -= new.X.min(axis=0)
    with warnings.catch_warnings(action="ignore"):
        assert get.programs(tl.project(new, tl.smssvd(reference, copy=True), copy=True))["replicates"].all()


def test_the_plot_and_the_command(ours, theirs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ax = pl.match(table := tl.match(ours, theirs), show=False)
    assert (len(ax.get_yticklabels()), len(ax.get_xticklabels())) == (2, 3)
    ours.write_h5ad("ours.h5ad")
    theirs.write_h5ad("theirs.h5ad")
    assert main(["match", "ours.h5ad", "--other", "theirs.h5ad", "-o", "out.csv", "--figure", "out.png"]) == 0
    np.testing.assert_allclose(pd.read_csv("out.csv")["similarity"], table["similarity"], rtol=1e-5)
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("form", ["pairs", "MGI", "MGI file"])
def test_a_namesake_comes_before_a_paralogue(ours, form, tmp_path):
    """The table lists each family against itself, and only it can pair the first gene."""
    human = ours.var_names
    mouse = ad.AnnData(ours.X, var=pd.DataFrame(index=["Other", *human[1:].str.swapcase()]))
    kinds = {"human": human, "mouse, laboratory": mouse.var_names}
    family = np.r_[-1, np.arange(len(human) - 1) // 3]
    table = pd.concat(
        [
            pd.DataFrame({"DB Class Key": family, "Common Organism Name": kind, "Symbol": own})
            for kind, own in kinds.items()
        ],
        ignore_index=True,
    )
    if form == "pairs":
        table = table[: len(human)].merge(table[len(human) :], on="DB Class Key")[["Symbol_x", "Symbol_y"]]
    elif form == "MGI file":
        table.to_csv(tmp_path / "HOM.rpt", sep="\t", index=False)
        table = tmp_path / "HOM.rpt"
    projected = tl.project(mouse, ours, orthologues=table, copy=True)
    np.testing.assert_allclose(projected.obsm["X_smssvd"], ours.obsm["X_smssvd"], atol=1e-3)
