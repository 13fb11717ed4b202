"""Names for programs."""

import gzip
import json
import warnings
from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from scipy.stats import hypergeom

from helpers import cells
from smssvd_sc import get, tl
from smssvd_sc._naming.enrichment import best_names
from smssvd_sc._naming.gene_sets import built_in_sets

INTERFERON = [f"{family}{j}" for family in ("Ifit", "Ifitm", "Oas", "Gbp") for j in (1, 2, 3)] + ["Isg15", "Mx1"]
SETS = {"first": [f"g{j}" for j in range(20)], "unrelated": [f"g{j}" for j in range(100, 150)]}
GMT = "".join("\t".join([name, "about", *genes]) + "\n" for name, genes in SETS.items())


@pytest.fixture(scope="module")
def _types():
    return tl.smssvd(cells(n_cells=400, n_types=4), copy=True)


@pytest.fixture
def types(_types):
    return _types.copy()


def program_of(adata, gene):
    return int(get.programs(adata)["genes"].map(lambda genes: gene in genes).idxmax())


def names(adata):
    return get.programs(adata)["name"].dropna().to_dict()


def test_built_in_states_are_named_and_can_leave_the_embedding(types):
    types.var["symbol"] = [*INTERFERON, *"uvwxyz", *(f"Rpl{j}" for j in range(20)), "Fos", "Jun", *types.var_names[42:]]
    tl.annotate(types, gene_symbols="symbol")
    first, second = program_of(types, "g0"), program_of(types, "g20")
    assert names(types) == {first: "interferon", second: "ribosomal"}
    assert np.flatnonzero(get.programs(types)["technical"]).tolist() == [second]
    assert get.activity(types).columns[first].startswith(f"{first}: interferon (g")
    with pytest.warns(UserWarning, match="still predict"):  # the other three types imply the first
        rest = get.scores(types, without_programs="interferon")
    assert np.linalg.norm(rest[::4].mean()) < 0.5 * np.linalg.norm(get.scores(types)[::4].mean())
    with pytest.raises(ValueError, match=r"No program is named 'hypoxia'.*'ribosomal'"):
        get.scores(types, without_programs=["hypoxia"])


def test_the_built_in_patterns_match_whole_names():
    sets = built_in_sets(
        ["RPS6", "RPS6KA1", "MT-CO1", "MTOR", "H2-AB1", "HLA-DRB1", "HBEGF", "HBB-BS", "MCM2", "MCM3AP"]
    )
    assert set().union(*sets.values()) == {"RPS6", "MT-CO1", "H2-AB1", "HLA-DRB1", "HBB-BS", "MCM2"}


@pytest.mark.parametrize(
    "content",
    [
        GMT.encode(),
        gzip.compress(GMT.encode()),
        GMT.replace("\n", "\t\t\r\n\r\n").encode("utf-8-sig"),
        GMT.replace("first", '"first"').encode("utf-16"),
    ],
    ids=["plain", "zipped", "spreadsheet", "unicode"],
)
def test_a_gmt_file(types, tmp_path, content):
    (path := tmp_path / "sets.gmt").write_bytes(content)
    tl.annotate(types, path)
    assert names(types) == {program_of(types, "g0"): "first"}


def test_a_dict_and_a_decoupler_table_give_the_hypergeometric_p_value(types):
    network = pd.DataFrame(
        [(name, gene, 1) for name in SETS for gene in SETS[name]], columns=["source", "target", "weight"]
    )
    network = pd.concat([network, pd.DataFrame({"source": "first", "target": types.var_names[20:40], "weight": -1})])
    from_dict, from_table = (get.programs(tl.annotate(types, sets, copy=True)) for sets in (SETS, network))
    pd.testing.assert_frame_equal(from_dict, from_table)
    row = from_dict.loc[program_of(types, "g0")]
    assert row["overlap"] == 20
    levels = types.var["smssvd_weight"] ** -2
    n_background = (levels >= levels[:20].quantile(0.25, "lower") / 2)[20:].sum() + 20
    assert row["p_adjusted"] == pytest.approx(8 * hypergeom.sf(19, n_background, 20, 20), rel=1e-6, abs=0)
    assert "name" not in get.programs(types)


GENES = [f"g{j}" for j in range(10_000)]


def name_of(genes, levels=None, **sets):
    sets = {name: {GENES[j] for j in members} for name, members in sets.items()}
    return best_names([genes], sets, levels or dict.fromkeys(GENES, 1.0))["name"][0]


def test_a_few_genes_of_a_state_far_down_a_list_give_no_name():
    state = [*range(15, 20), *range(100, 130)]
    assert (name_of(GENES[:20], state=state), name_of(GENES[19::-1], state=state)) == ("", "state")


def test_most_of_a_few_markers_among_the_leading_genes_give_a_name():
    markers = [3, 25, 40, 500, 600]
    assert (name_of(GENES[:60], few=markers), name_of(GENES[:30], few=markers)) == ("few", "")


def test_a_third_of_the_markers_give_a_name_only_at_the_head_of_the_list():
    others = range(500, 506)
    assert (name_of(GENES[:60], a=[0, 2, 9, *others]), name_of(GENES[:60], a=[12, 15, 19, *others])) == ("a", "")


@pytest.mark.parametrize(
    ("name", "markers", "built_in", "expected"),
    [
        ("hepatocyte", "ALB APOA2 APOC3 TTR FGA FGB", True, ["epithelial cell"]),
        ("Liver cells", "ALB APOA2 APOC3 TTR FGA FGB", False, ["Liver cells"]),
        ("clotting", "ALB APOA2 APOC3 TTR FGA FGB", False, []),
    ],
)
def test_only_a_type_is_named_by_markers_down_a_long_list(name, markers, built_in, expected):
    rng, markers = np.random.default_rng(0), markers.split()
    values = rng.normal(size=(300, 3000))
    values[:100, :300] += np.linspace(4, 2, 300)
    adata = ad.AnnData(values - values.min(), var=pd.DataFrame(index=GENES[:3000]))
    adata = tl.smssvd(adata, copy=True)
    ranked = get.programs(adata)["genes"][0]
    adata.var["symbol"] = adata.var_names.to_series().replace(dict(zip(ranked[100:], markers, strict=False)))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Only . genes of the sets")
        tl.annotate(adata, None if built_in else {name: markers}, gene_symbols="symbol")
    assert list(names(adata).values()) == expected


def test_a_name_needs_three_genes():
    assert (name_of(GENES[:4], state=range(2)), name_of(GENES[:4], state=range(3))) == ("", "state")


def test_a_name_needs_a_small_adjusted_p_value():
    assert (name_of(GENES[:20], state=range(9_000)), name_of(GENES[:20], state=range(5_000))) == ("", "state")


def test_the_best_set_is_the_specific_one_with_the_top_genes():
    assert name_of(GENES[:20], broad=range(3_000), late=range(5, 20), early=range(15), other=range(8)) == "early"


def test_barely_detected_genes_are_no_background():
    levels = {gene: 1.0 if j < 100 else 0.01 for j, gene in enumerate(GENES)}
    half = range(0, 100, 2)
    assert (name_of(GENES[:20], levels, half=half), name_of(GENES[:20], half=half)) == ("", "half")


def lines(rows, separator="\t"):
    return "".join(separator.join(row) + "\n" for row in rows)


TWO = {"first": SETS["first"], "second": [f"g{j}" for j in range(20, 40)]}
PUBLISHED = {
    "no descriptions.gmt": lines([name, *genes] for name, genes in TWO.items()),
    "weights.gmt": lines([name, "", *(f"{gene},0.5" for gene in genes)] for name, genes in TWO.items()),
    "signs.gmt": lines([name, "", *(f"{gene}+" for gene in genes), "g45-"] for name, genes in TWO.items()),
    "an empty set.gmt": lines([*([name, "na", *genes] for name, genes in TWO.items()), ["lost", "na"]]),
    "columns.gmx": lines([TWO, ["na", "na"], *zip(*TWO.values(), strict=True)]),
    "columns.csv": lines([TWO, *zip(*TWO.values(), strict=True)], ","),
    "long.csv": lines([["gs_name", "gene_symbol"], *([name, gene] for name in TWO for gene in TWO[name])], ";"),
    "titled.csv": lines(
        [["Markers"], ["source", "target", "weight"], *([name, gene, "1"] for name in TWO for gene in TWO[name])]
        + [["falling", f"g{j}", "-1"] for j in range(40, 60)],
        ",",
    ),
    "titled columns.csv": lines([["Markers", ""], TWO, *zip(*TWO.values(), strict=True)], ","),
    "msigdb.json": json.dumps({name: {"geneSymbols": genes} for name, genes in TWO.items()}),
    "nested.json": json.dumps({"global": TWO}),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_sets_are_read_as_they_are_published(types, tmp_path, name):
    (path := tmp_path / name).write_text(PUBLISHED[name])
    tl.annotate(types, path)
    assert names(types) == {program_of(types, "g0"): "first", program_of(types, "g20"): "second"}
    assert set(get.programs(types)["overlap"]) == {0, 20}


def test_identifiers_match_whatever_their_version(types):
    types.var["id"] = [f"ENSG{j:011}.{j % 7}" for j in range(300)]
    tl.annotate(types, {"first": [f"ENSG{j:011}.12" for j in range(20)]}, gene_symbols="id")
    assert names(types) == {program_of(types, "g0"): "first"}


@pytest.mark.parametrize(
    ("sets", "message"),
    [
        (pd.DataFrame({"source": "repressor", "target": SETS["first"], "mor": -1}), "no gene that rises"),
        ({"first": ["g0", "g1"]}, "fewer than the 3 genes"),
    ],
)
def test_says_why_sets_can_name_nothing(types, sets, message):
    with pytest.warns(UserWarning, match=message):
        tl.annotate(types, sets)
    assert not names(types)


def test_the_first_library_that_names_a_program_wins(types):
    first, second = program_of(types, "g0"), program_of(types, "g20")
    types.var["symbol"] = [*(f"Rpl{j}" for j in range(20)), *types.var_names[20:]]
    tl.annotate(types, ["built-in", {"mine": types.var["symbol"][:20], "next": TWO["second"]}], gene_symbols="symbol")
    assert names(types) == {first: "ribosomal", second: "next"}


def test_own_names_are_stored_and_outlast_later_calls(types, tmp_path):
    first = program_of(types, "g0")
    tl.annotate(types, names={first: "mine", (first + 1) % 4: "cell cycle (S)"})
    types.write_h5ad(tmp_path / "out.h5ad")
    tl.annotate(back := ad.read_h5ad(tmp_path / "out.h5ad"), SETS)
    assert names(back) == {first: "mine", (first + 1) % 4: "cell cycle (S)"}
    tl.annotate(back, names={first: None})
    tl.annotate(back, SETS)
    assert first not in names(back)


def test_naming_a_view_leaves_its_parent_alone(types):
    tl.annotate(view := types[:50], SETS)
    assert "name" in get.programs(view)
    assert "name" not in get.programs(types)


@pytest.mark.parametrize("sets", [None, {"mouse": ["Actb", "Cd3e"]}])
def test_says_when_almost_no_gene_matches(types, sets):
    with pytest.warns(UserWarning, match=r"Only 0 genes.*'g0'.*gene_symbols"):
        tl.annotate(types, sets)
    assert not names(types)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"gene_sets": "nope.gmt"}, FileNotFoundError, "no GMT file"),
        ({"gene_sets": Path(__file__).parents[1] / ".gitignore"}, ValueError, "Line 1 .* is not GMT"),
        ({"gene_sets": {"a": "g1 g2"}}, TypeError, "dict of lists"),
        ({"gene_sets": {}}, ValueError, "empty"),
        ({"gene_sets": pd.DataFrame({"gene": ["g1"]})}, ValueError, "'source' and 'target'"),
        ({"names": {0: "a", 9: "b"}}, ValueError, "no program 9"),
        ({"names": ["a"]}, TypeError, "dict from program numbers"),
    ],
)
def test_says_what_is_wrong(types, options, error, message):
    with pytest.raises(error, match=message):
        tl.annotate(types, **options)
    assert "name" not in get.programs(types)


PAIRS = pd.DataFrame([(name, gene) for name in TWO for gene in TWO[name]], columns=["set", "gene"])
FALLING = pd.DataFrame({"set": "falling", "gene": [f"g{j}" for j in range(40, 60)]})
BOTH = pd.concat([PAIRS.assign(change=1.5), FALLING.assign(change=-1.5)], ignore_index=True)
LAYOUTS = {
    "PanglaoDB": PAIRS.set_axis(["cell type", "official gene symbol"], axis=1).assign(species="Mm Hs"),
    "CellMarker": PAIRS.set_axis(["cell_name", "Symbol"], axis=1).assign(cell_type="Normal cell", marker="CD3"),
    "ScType": pd.DataFrame({"cellName": list(TWO), "geneSymbolmore1": [",".join(genes) for genes in TWO.values()]}),
    "Seurat": BOTH.set_axis(["cluster", "gene", "avg_logFC"], axis=1),
    "blank signs": BOTH.assign(change=[1.5] * 40 + [None] * 19 + [-1]).rename(columns={"change": "weight"}),
    "words": BOTH.assign(change=np.where(BOTH["change"] > 0, "Up", "Down")).rename(columns={"change": "direction"}),
    "scanpy": BOTH.set_axis(["group", "names", "pvals_adj"], axis=1).replace({1.5: 1e-9, -1.5: 0.6}),
    "numbered sets": PAIRS.assign(cluster=np.arange(40) // 20),
    "columns": pd.DataFrame(TWO),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("file", [None, "sets.csv", "sets.tsv.gz"])
def test_tables_are_read_as_they_are_published(types, tmp_path, layout, file):
    if file:
        LAYOUTS[layout].to_csv(tmp_path / file, sep="," if "csv" in file else "\t", index="csv" in file)
    tl.annotate(types, tmp_path / file if file else LAYOUTS[layout])
    assert names(types) == {program_of(types, "g0"): "first", program_of(types, "g20"): "second"}


@pytest.mark.parametrize(
    ("table", "message", "columns"),
    [
        (PAIRS.assign(cluster=np.arange(40) % 3), "'set', 'cluster'.*`set_column`", {"set_column": "set"}),
        (PAIRS.assign(marker=[f"g{j}" for j in range(90, 130)]), "'gene', 'marker'", {"gene_column": "gene"}),
        (BOTH, "'change'.*`sign_column`", {"sign_column": "change"}),
        (PAIRS.set_axis(["a", "b"], axis=1), "no known layout", {"set_column": "a", "gene_column": "b"}),
    ],
)
def test_a_table_with_two_readings_is_refused_until_its_columns_are_named(types, tmp_path, table, message, columns):
    table.to_csv(path := tmp_path / "sets.txt", sep="\t", index=False)
    with pytest.raises(ValueError, match=message):
        tl.annotate(types, path)
    tl.annotate(types, path, **columns)
    assert names(types) == {program_of(types, "g0"): "first", program_of(types, "g20"): "second"}


def test_other_files_are_not_read_as_gmt(types, tmp_path):
    BOTH.to_csv(path := tmp_path / "sets.tsv", sep="\t", index=False, header=False)
    with pytest.raises(ValueError, match="not GMT"):
        tl.annotate(types, path)
    path.write_bytes(b"PK\x03\x04\t\n")
    with pytest.raises(ValueError, match="spreadsheet"):
        tl.annotate(types, path)


def with_symbols(adata, *lists):
    """Give the first genes of each type these names."""
    symbols = list(adata.var_names)
    for number, genes in enumerate(lists):
        ranked = get.programs(adata)["genes"][program_of(adata, f"g{20 * number}")]
        for old, new in zip(ranked, genes.split(), strict=False):
            symbols[symbols.index(old)] = new
    adata.var["symbol"] = symbols
    return [program_of(adata, f"g{20 * number}") for number in range(len(lists))]


def test_a_row_is_a_type_a_state_or_technical(types):
    dendritic = "HLA-DRA HLA-DRB1 CD74 HLA-DPB1 HLA-DQA1 HLA-DMA CD1C FCER1A CLEC10A CST3"
    rows = with_symbols(types, dendritic, "HBB HBA1 HBA2 ALAS2 SNCA", "FOS JUN EGR1 ATF3 DUSP1", "x y ISG15 MX1")
    table = get.programs(tl.annotate(types, gene_symbols="symbol", copy=True)).loc[rows]
    assert table[["name", "kind", "nearest"]].fillna("").to_numpy().tolist() == [
        ["type 2 conventional dendritic cell", "type", ""],
        ["erythrocyte", "type", ""],
        ["immediate-early", "technical", ""],
        ["", "", "interferon"],
    ]


def test_a_subtype_must_head_the_row_and_have_no_unrelated_rival(types):
    muscle, buried = "ACTA2 TAGLN CNN1 MYLK OXTR MYH11 MYL9 DES LMOD1", "a b c d e f SLC4A10 TRAV1-2 KLRB1 ZBTB16"
    rows = with_symbols(types, muscle, buried, "FOXP3 IL2RA CTLA4 IKZF2 CD3D CD3E CD2 LCK CD3G")
    tl.annotate(types, gene_symbols="symbol")
    assert names(types) == {rows[0]: "smooth muscle cell", rows[2]: "regulatory T cell"}


def test_the_cell_cycle_is_no_kind_of_t_cell(types):
    cycle = "MKI67 TOP2A BIRC5 CENPF UBE2C CDK1 CCNB1 NUSAP1"
    (row,) = with_symbols(types, cycle)
    for name, expected in {"Gamma delta T cells": {}, "G2M_CHECKPOINT": {row: "G2M_CHECKPOINT"}}.items():
        tl.annotate(types, {name: [*cycle.split(), "g100", "g101", "g102"]}, gene_symbols="symbol")
        assert names(types) == expected


def test_a_gmx_file_of_one_set_and_a_quote_in_a_gmt_description(types, tmp_path):
    genes, expected = [f"g{gene}" for gene in range(20)], {program_of(types, "g0"): "first"}
    (tmp_path / "one.gmx").write_text("\n".join(["first", "na", *genes]))
    (tmp_path / "sets.gmt").write_text('other\t"Cut short, and\tg90\tg91\tg92\n' + "\t".join(["first", "na", *genes]))
    for name in ("one.gmx", "sets.gmt"):
        assert names(tl.annotate(types, tmp_path / name, copy=True)) == expected


@pytest.mark.filterwarnings("ignore:Only . genes")
def test_a_row_is_not_named_after_a_state_whose_genes_ride_along(types):
    (row,) = with_symbols(types, "YBX1 EIF4A1 NPM1 GAPDH PKM ENO1 LDHA TPI1 PGK1 ALDOA")
    assert get.programs(tl.annotate(types, gene_symbols="symbol", copy=True))["name"][row] != "glycolysis"


def test_a_file_with_very_long_lines(types, tmp_path):
    genes = [*(f"g{j}" for j in range(20)), *(f"absent{j}" for j in range(20_000))]
    (path := tmp_path / "wide.gmt").write_text(lines([["first", "na", *genes]]))
    tl.annotate(types, [path])
    assert list(names(types).values()) == ["first"]
