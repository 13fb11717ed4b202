import anndata as ad
import numpy as np
import pytest

from helpers import assert_close, cells, log_normalize, planted, programs, purity
from smssvd_sc import get, tl


@pytest.fixture
def two_signals():
    return tl.smssvd(ad.AnnData(planted()), copy=True)


def test_signals(two_signals):
    table = get.signals(two_signals, n_top_genes=4)
    first, second = ({int(name.removesuffix(" (down)")) for name in names.split(", ")} for names in table["top_genes"])
    assert table["n_dims"].tolist() == [2, 1]
    assert len(first) == len(second) == 4
    assert first <= set(range(15))
    assert second <= set(range(20, 40))
    assert table["variance_ratio"].sum() == pytest.approx(two_signals.uns["smssvd"]["variance_ratio"].sum())


def test_genes(two_signals):
    selected, table = two_signals.varm["smssvd_selected"], get.genes(two_signals, 1)
    rows = table["gene"].astype(int)
    assert set(rows) == set(np.flatnonzero(selected[:, 1]))
    np.testing.assert_array_equal(table["loading"], two_signals.varm["smssvd_loadings"][rows, 2])
    np.testing.assert_array_equal(table["effect"], two_signals.varm["smssvd_effects"][rows, 2])
    assert table["evidence"].abs().is_monotonic_decreasing
    assert len(get.genes(two_signals, selected_only=False)) == 3 * 200


def test_denoised_is_closer_to_the_truth(two_signals):
    truth = planted(noise=0)
    assert np.linalg.norm(get.denoised(two_signals) - truth) < 0.3 * np.linalg.norm(two_signals.X - truth)


def test_denoised_is_in_the_units_of_the_input(fitted):
    own = fitted.uns["smssvd"]["component_signal"] == 0
    design = np.column_stack([np.ones(240), fitted.obsm["X_smssvd"][:, own]])
    values = fitted[:, ["g7", "g2"]].X.toarray()
    table = get.denoised(fitted, 0, genes=["g7", "g2"])
    assert table.columns.tolist() == ["g7", "g2"]
    assert_close(table.to_numpy(), design @ np.linalg.lstsq(design, values)[0], 1e-5)


def test_works_after_subsetting(fitted):
    part = fitted[::2, ::-3]
    assert_close(get.denoised(part).to_numpy(), get.denoised(fitted).to_numpy()[::2, ::-3])
    assert set(get.genes(part)["gene"]) <= set(part.var_names)
    assert get.signals(part)["n_dims"].sum() == 5


@pytest.fixture(scope="module")
def with_programs():
    raw, truths = programs()
    adata = ad.AnnData(log_normalize(raw))
    adata.var["symbol"] = [None, "TWIN", "TWIN", *(f"G{j}" for j in range(3, 600))]
    tl.smssvd(adata)
    own = [int(adata.varm["smssvd_selected"][genes].sum(axis=0).argmax()) for genes, _ in truths]
    return adata, truths, own


def test_symbols_name_the_genes_and_identifiers_fill_their_gaps(with_programs):
    adata, _, own = with_programs
    assert {"0", "TWIN", "G3"} <= set(get.genes(adata, own[0], gene_symbols="symbol")["gene"])
    assert get.signals(adata, gene_symbols="symbol")["top_genes"][own[1]].startswith("G")
    by_symbol = get.denoised(adata, genes="TWIN", gene_symbols="symbol")
    np.testing.assert_array_equal(by_symbol, get.denoised(adata, genes=["1", "2"]))
    with pytest.raises(KeyError, match="gene_symbols"):
        get.signals(adata, gene_symbols="nope")


def test_scores_say_what_they_are(with_programs, two_signals):
    adata = with_programs[0]
    table = get.scores(adata)
    np.testing.assert_array_equal(table, adata.obsm["X_smssvd"])
    assert table.columns.tolist() == [
        f"{i}: {top}" for i, top in get.signals(adata, n_top_genes=3)["top_genes"].items()
    ]
    assert [name.split(":")[0] for name in get.scores(two_signals, [1, 0])] == ["1", "0.0", "0.1"]


def test_an_embedding_without_a_signal_forgets_it_alone(with_programs):
    adata, truths, own = with_programs
    rest, active = get.scores(adata, without=own[1]).to_numpy(), [activity > 0 for _, activity in truths]
    assert purity(adata.obsm["X_smssvd"], active[1])[active[1]].mean() > 0.8
    assert purity(rest, active[1])[active[1]].mean() < 0.35
    assert purity(rest, active[2])[active[2]].mean() > 0.8
    with pytest.raises(ValueError, match="leaves no signal"):
        get.scores(adata, 0, without=[0])


@pytest.mark.filterwarnings("ignore")  # the two libraries' own
@pytest.mark.xdist_group("enrichment")
@pytest.mark.parametrize("tool", ["decoupler", "enrich", "prerank"])
def test_enrichment_tools_name_the_programs(with_programs, tmp_path, tool):
    import decoupler
    import gseapy

    adata, truths, own = with_programs
    lines = ("\t".join([f"set{k}", "", *(f"G{j}" for j in genes)]) + "\n" for k, (genes, _) in enumerate(truths))
    (tmp_path / "sets.gmt").write_text("".join(lines))
    file, ranks = str(tmp_path / "sets.gmt"), get.gene_scores(adata, own, gene_symbols="symbol")
    if tool == "decoupler":
        best = decoupler.mt.ulm(ranks, decoupler.pp.read_gmt(file))[0].idxmax(axis=1).tolist()
    elif tool == "enrich":
        lists = get.gene_sets(adata, own, gene_symbols="symbol").values()
        tables = (gseapy.enrich(genes, file, background=ranks.columns.tolist()).res2d for genes in lists)
        best = [table.sort_values("P-value")["Term"].iloc[0] for table in tables]
    else:
        tables = (gseapy.prerank(row, file, permutation_num=20, threads=1).res2d for _, row in ranks.iterrows())
        best = [table.sort_values("ES")["Term"].iloc[-1] for table in tables]
    assert best == ["set0", "set1", "set2", "set3"]


def test_gene_sets_by_direction(two_signals):
    table = get.genes(two_signals, 1)
    (up,), (down,) = (get.gene_sets(two_signals, 1, direction=way).values() for way in ("up", "down"))
    assert up == table.query("effect > 0")["gene"].tolist()
    assert down == table.query("effect < 0")["gene"].tolist() != []


def test_says_what_is_wrong(adata, fitted):
    with pytest.raises(KeyError, match=r"tl\.smssvd"):
        get.signals(adata)
    with pytest.raises(KeyError, match="one of: 'smssvd'"):
        get.signals(fitted, key="other")
    with pytest.raises(ValueError, match="no signal 9"):
        get.genes(fitted, 9)
    with pytest.raises(KeyError, match="'CD4'"):
        get.denoised(fitted, genes=["g1", "CD4"])
    del fitted.varm["smssvd_loadings"]
    with pytest.raises(KeyError, match=r"lacks.*smssvd_loadings"):
        get.genes(fitted)


def test_gene_scores_keep_their_sign(adata, flavor):
    tl.smssvd(adata, 2, flavor=flavor)
    ranking, slopes = get.gene_scores(adata), get.scores(adata).to_numpy().T @ adata.X
    lowest = ranking.iloc[0].to_numpy().argmin()
    assert ranking.iloc[0, lowest] < 0
    assert slopes[0, lowest] < 0


@pytest.mark.parametrize("uns_merge", ["first", "same"])
def test_concatenated_results_say_what_to_do(uns_merge):
    parts = [tl.smssvd(cells(n_types=n_types), copy=True) for n_types in (3, 5)]
    joined = ad.concat(parts, join="outer", merge="first", uns_merge=uns_merge, index_unique="-")
    for table in (get.scores, get.activity, get.denoised):
        with pytest.raises((ValueError, KeyError), match=r"cannot be concatenated|Run `tl.smssvd` first"):
            table(joined)
