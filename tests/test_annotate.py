"""Names for programs."""

import gzip
import json

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from scipy.stats import hypergeom

from helpers import cells
from smssvd_sc import get, tl
from smssvd_sc._findings.gene_sets import built_in_sets
from smssvd_sc._findings.naming import best_names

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
        rest = get.scores(types, without="interferon")
    assert np.linalg.norm(rest[::4].mean()) < 0.5 * np.linalg.norm(get.scores(types)[::4].mean())
    with pytest.raises(ValueError, match=r"No program is named 'hypoxia'.*'ribosomal'"):
        get.scores(types, without=["hypoxia"])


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
    assert (name_of(GENES[:20], state=range(15, 20)), name_of(GENES[19::-1], state=range(15, 20))) == ("", "state")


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
        ({"gene_sets": __file__}, ValueError, "Line 1 .* is not GMT"),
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
