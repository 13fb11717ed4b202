"""Names for programs."""

import gzip

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from scipy.linalg import orth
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
    rest, activity = get.scores(types, without="interferon").to_numpy(), get.activity(types).iloc[:, first]
    assert np.linalg.matrix_rank(rest, rtol=1e-5) == 2
    assert np.linalg.norm(activity @ orth(rest, 1e-5)) < 0.7 * np.linalg.norm(activity - activity.mean())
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
    assert row["p_adjusted"] == pytest.approx(8 * hypergeom.sf(19, 300, 20, 20), rel=1e-6, abs=0)
    assert "name" not in get.programs(types)


def test_a_few_genes_of_a_state_far_down_a_list_give_no_name():
    genes, sets = [f"g{j}" for j in range(10_000)], {"state": {f"g{j}" for j in range(15, 20)}}
    assert best_names([genes[:20], genes[19::-1]], sets, set(genes))["name"].tolist() == ["", "state"]


def test_own_names_are_stored_and_outlast_later_calls(types, tmp_path):
    first = program_of(types, "g0")
    tl.annotate(types, names={first: "mine", (first + 1) % 4: "cell cycle (S)"})
    types.write_h5ad(tmp_path / "out.h5ad")
    tl.annotate(back := ad.read_h5ad(tmp_path / "out.h5ad"), SETS)
    assert names(back) == {first: "mine", (first + 1) % 4: "cell cycle (S)"}
    assert np.linalg.matrix_rank(get.scores(back, without="cell cycle"), rtol=1e-5) == 2
    tl.annotate(back, names={first: None})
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
