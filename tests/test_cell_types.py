"""A type for each cell."""

from importlib.resources import files

import anndata as ad
import numpy as np
import pandas as pd
import pytest

from helpers import log_normalize
from smssvd_sc import get, pl, tl
from smssvd_sc._cli import main

TABLE = pd.read_csv(files("smssvd_sc") / "_naming/cell_types.tsv", sep="\t", comment="#", index_col="cell_type")
TYPES = ["T cell", "natural killer cell", "fibroblast", "hepatocyte", "CD8-positive T cell"]


def markers_of(name):
    return [gene.partition("|")[0] for gene in TABLE["markers"][name].split(", ")]


def tissue(cells, states=None):
    """Each cell has the markers of a list of types or `states`, and eight more genes for each."""
    rng, kinds = np.random.default_rng(0), list(dict.fromkeys(name for names in cells for name in names))
    markers = {name: markers_of(name) for name in kinds if name in TABLE.index} | (states or {})
    on = {name: [*markers.get(name, []), *(f"{name}{j}" for j in range(8))] for name in kinds}
    genes = pd.Index([*(gene for name in kinds for gene in on[name]), *(f"g{j}" for j in range(400))]).unique()
    rates = np.tile(np.where(genes.str.match(r"g\d"), 0.3, 0.01), (len(cells), 1))
    for name in kinds:
        rates[np.ix_([name in names for names in cells], genes.isin(on[name]))] = 3
    obs = pd.DataFrame({"truth": [names[-1] for names in cells]}, [f"c{i}" for i in range(len(cells))])
    return ad.AnnData(log_normalize(rng.poisson(rates)), obs, pd.DataFrame(index=genes))


@pytest.fixture(scope="module")
def _atlas():
    kinds = [[name] for name in TYPES[:4]] + [["T cell", TYPES[4]], ["stranger"]]
    return tl.smssvd(tissue(kinds * 80), copy=True)


@pytest.fixture
def atlas(_atlas):
    return _atlas.copy()


def calls(adata):
    return adata.obs.groupby("truth", observed=True)["smssvd_cell_type"].agg(lambda names: names.mode()[0]).to_dict()


def test_cells_get_their_type_or_none(atlas):
    atlas.X = None
    tl.cell_types(atlas)
    assert calls(atlas) == {name: name for name in TYPES} | {"stranger": "unknown"}
    confidence = atlas.obs.groupby("truth")["smssvd_cell_type_confidence"].mean()
    assert confidence["hepatocyte"] > 0.9 > 0.1 > confidence["stranger"]


@pytest.mark.parametrize(("parents", "expected"), [(["stroma", "stroma"], "stroma"), (["stroma", "liver"], "unknown")])
def test_a_cell_that_fits_two_types_alike_gets_their_parent(atlas, parents, expected):
    twins = pd.DataFrame({"set": ["a", "b"], "genes": TABLE["markers"]["fibroblast"], "parent": parents})
    tl.cell_types(atlas, [twins, TABLE.drop("fibroblast").reset_index()])
    assert calls(atlas)["fibroblast"] == expected


def test_markers_that_do_not_rise_together_name_no_cell(atlas):
    scattered = {"mixture": [markers_of("fibroblast")[0], markers_of("hepatocyte")[0], "stranger0"]}
    with pytest.warns(UserWarning, match="100% of the cells are unknown.*rise together"):
        tl.cell_types(atlas, scattered)


def test_a_cell_that_secretes_much_is_no_plasma_cell():
    secretion = {"secreting": ["XBP1", "SEC11C", "FKBP11", "PRDM1", "MZB1"]}
    adata = tissue([["B cell"], ["secreting", "plasma cell"], ["stranger", "secreting"]] * 80, secretion)
    tl.smssvd(adata)
    tl.cell_types(adata)
    assert calls(adata) == {"B cell": "B cell", "plasma cell": "plasma cell", "secreting": "unknown"}


def test_the_lowest_markers_of_a_subtype_do_not_count(atlas):
    listed = ["CD8A", "CD8B", "ALB", "TTR"]
    mine = pd.DataFrame({"set": "mine", "genes": listed, "parent": "T cell"})
    tl.cell_types(atlas, [mine, TABLE.drop("CD8-positive T cell").reset_index()])
    assert calls(atlas)["CD8-positive T cell"] == "mine"


def test_a_sample_of_one_sorted_type():
    adata = tissue([["hepatocyte", "zone"]] * 100 + [["hepatocyte"]] * 200)
    tl.smssvd(adata)
    tl.cell_types(adata)
    assert set(adata.obs["smssvd_cell_type"]) == {"hepatocyte"}


def test_projected_cells_of_one_type_get_the_same_calls(atlas):
    cells = atlas.obs["truth"] == "fibroblast"
    tl.cell_types(atlas)
    new = tl.project(atlas[cells].copy(), atlas, copy=True)
    assert "smssvd_cell_type" not in new.obs
    tl.cell_types(new)
    assert new.obs["smssvd_cell_type"].tolist() == atlas.obs["smssvd_cell_type"][cells].tolist()


def test_the_users_markers_join_the_built_in_ones(atlas):
    tl.cell_types(atlas, ["built-in", {"mine": [f"STRANGER{j}" for j in range(5)]}])
    assert (calls(atlas)["stranger"], calls(atlas)["fibroblast"]) == ("mine", "fibroblast")


def test_a_copy_of_the_built_in_file_gives_the_same(atlas):
    mended = tl.cell_types(atlas, str(files("smssvd_sc") / "_naming/cell_types.tsv"), copy=True)
    pd.testing.assert_frame_equal(mended.obs, tl.cell_types(atlas, copy=True).obs)


def test_every_parent_is_in_the_table():
    assert TABLE.index.is_unique
    assert set(TABLE["parent"].dropna()) <= set(TABLE.index)


def test_the_markers_behind_a_call_are_shown(atlas, tmp_path):
    tl.cell_types(atlas)
    rows = get.markers(atlas).query("cell_type == 'CD8-positive T cell'").set_index("gene")
    assert rows["marker_of"][["CD8A", "CD3E"]].tolist() == ["CD8-positive T cell", "T cell"]
    assert rows["level"]["CD8A"] > 0.6 > 0.1 > rows["level_elsewhere"]["CD8A"]
    pl.report(atlas, page := tmp_path / "page.html")
    assert "<td>hepatocyte</td>" in page.read_text(encoding="utf-8")


def test_the_command(atlas, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    atlas.write_h5ad("in.h5ad")
    assert main(["cell-types", "in.h5ad", "-o", "out.h5ad", "--marker-table", "markers.csv"]) == 0
    assert calls(out := ad.read_h5ad("out.h5ad")) == calls(tl.cell_types(atlas, copy=True))
    assert pd.read_csv("markers.csv")["gene"].tolist() == get.markers(out)["gene"].tolist()
    assert "hepatocyte" in capsys.readouterr().out


def test_says_what_is_wrong(fitted):
    with pytest.raises(ValueError, match=r"Run `tl\.cell_types`"):
        get.markers(fitted)
    with pytest.raises(ValueError, match="its own ancestor"):
        tl.cell_types(fitted, pd.DataFrame({"set": ["a", "b"], "gene": ["g1", "g2"], "parent": ["b", "a"]}))
    with pytest.warns(UserWarning, match="No type has enough markers.*'g0'.*`gene_symbols`"):
        tl.cell_types(fitted)
    assert get.markers(fitted).empty
