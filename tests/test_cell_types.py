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
WHOLE_TABLE = pytest.mark.filterwarnings("ignore:.* of your .* types cannot be used")
pytestmark = pytest.mark.filterwarnings("ignore:Only types that live anywhere were given[^.]*[.][^.]*[.]$")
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
    tl.cell_types(atlas, tissue="liver")
    assert calls(atlas) == {name: name for name in TYPES} | {"stranger": "unknown"}
    confidence = atlas.obs.groupby("truth")["smssvd_cell_type_confidence"].mean()
    assert confidence["hepatocyte"] > 0.9 > 0.1 > confidence["stranger"]


@WHOLE_TABLE
@pytest.mark.parametrize(("parents", "expected"), [(["stroma", "stroma"], "stroma"), (["stroma", "liver"], "unknown")])
def test_a_cell_that_fits_two_types_alike_gets_their_parent(atlas, parents, expected):
    twins = pd.DataFrame({"set": ["a", "b"], "genes": TABLE["markers"]["fibroblast"], "parent": parents})
    tl.cell_types(atlas, [twins, TABLE.drop("fibroblast").reset_index()])
    assert calls(atlas)["fibroblast"] == expected


def test_markers_that_do_not_rise_together_name_no_cell(atlas):
    scattered = {"mixture": [markers_of("fibroblast")[0], markers_of("hepatocyte")[0], "stranger0"]}
    with pytest.warns(UserWarning, match="100% of the cells are unknown"):
        tl.cell_types(atlas, scattered)


def test_a_cell_that_secretes_much_is_no_plasma_cell():
    secretion = {"secreting": ["XBP1", "SEC11C", "FKBP11", "PRDM1", "MZB1"]}
    adata = tissue([["B cell"], ["secreting", "plasma cell"], ["stranger", "secreting"]] * 80, secretion)
    tl.smssvd(adata)
    tl.cell_types(adata)
    assert calls(adata) == {"B cell": "B cell", "plasma cell": "plasma cell", "secreting": "unknown"}


@WHOLE_TABLE
def test_the_lowest_markers_of_a_subtype_do_not_count(atlas):
    listed = ["CD8A", "CD8B", "ALB", "TTR"]
    mine = pd.DataFrame({"set": "mine", "genes": listed, "parent": "T cell"})
    tl.cell_types(atlas, [mine, TABLE.drop("CD8-positive T cell").reset_index()])
    assert calls(atlas)["CD8-positive T cell"] == "mine"


def test_a_sample_of_one_sorted_type():
    adata = tissue([["hepatocyte", "zone"]] * 100 + [["hepatocyte"]] * 200)
    tl.smssvd(adata)
    tl.cell_types(adata, tissue="liver")
    assert set(adata.obs["smssvd_cell_type"]) == {"hepatocyte"}


def test_projected_cells_of_one_type_get_the_same_calls(atlas):
    cells = atlas.obs["truth"] == "fibroblast"
    tl.cell_types(atlas)
    new = tl.project(atlas[cells].copy(), atlas, copy=True)
    tl.cell_types(new)
    is_near = new.obs["smssvd_novelty"] < 3
    assert new.obs["smssvd_cell_type"][is_near].tolist() == atlas.obs["smssvd_cell_type"][cells][is_near].tolist()
    assert is_near.mean() > 0.9


def test_the_users_markers_join_the_built_in_ones(atlas):
    tl.cell_types(atlas, ["built-in", {"mine": [f"STRANGER{j}" for j in range(5)]}])
    assert (calls(atlas)["stranger"], calls(atlas)["fibroblast"]) == ("mine", "fibroblast")


@WHOLE_TABLE
def test_a_copy_of_the_built_in_file_gives_the_same(atlas):
    mended = tl.cell_types(atlas, str(files("smssvd_sc") / "_naming/cell_types.tsv"), copy=True)
    pd.testing.assert_frame_equal(mended.obs, tl.cell_types(atlas, copy=True).obs)


def test_every_parent_is_in_the_table():
    assert TABLE.index.is_unique
    assert set(TABLE["parent"].dropna()) <= set(TABLE.index)


def test_markers_that_nearly_tie_give_the_parent(atlas):
    listed = markers_of("fibroblast")
    twins = pd.DataFrame(
        {"set": ["a", "b"], "genes": [", ".join(listed[1:]), ", ".join(listed[:-1])], "parent": "both"}
    )
    tl.cell_types(atlas, [twins, {name: markers_of(name) for name in ("T cell", "hepatocyte")}])
    assert (atlas.obs["smssvd_cell_type"][atlas.obs["truth"] == "fibroblast"] == "both").mean() > 0.9


def test_a_constant_added_to_the_values_changes_no_call(atlas):
    shifted = tl.smssvd(ad.AnnData(atlas.X + 3, atlas.obs[["truth"]], atlas.var[[]]), copy=True)
    assert calls(tl.cell_types(shifted, copy=True)) == calls(tl.cell_types(atlas, copy=True))


@pytest.fixture(scope="module")
def skin():
    """Twelve of the 412 cells look like those of a liver."""
    return tl.smssvd(
        tissue([["T cell"], ["fibroblast"], ["B cell"], ["mast cell"]] * 100 + [["hepatocyte"]] * 12), copy=True
    )


@pytest.mark.parametrize(
    ("given", "is_kept"), [(None, False), ("skin", False), ("Liver", True), (["skin", "liver"], True), ("any", True)]
)
def test_a_type_of_one_organ_needs_that_organ(skin, given, is_kept):
    typed = tl.cell_types(skin, tissue=given, copy=True)
    assert (calls(typed)["hepatocyte"] == "hepatocyte") == is_kept
    assert ("liver" in typed.uns["smssvd"]["tissues"]) == is_kept
    assert calls(typed)["fibroblast"] == "fibroblast"


def test_a_subtype_too_rare_for_a_program_is_known_by_its_reads():
    islet, rare = "endocrine cell", "pancreatic epsilon cell"
    kinds = [["T cell"], [islet], [islet, "pancreatic alpha cell"], [islet, "pancreatic beta cell"]]
    adata = tissue(kinds * 100 + [[islet, rare]] * 2)
    tl.smssvd(adata)
    assert not any("GHRL" in genes for genes in get.programs(adata)["genes"])
    tl.cell_types(adata, tissue="pancreas")
    assert {rare} <= set(adata.obs["smssvd_cell_type"].iloc[-2:]) <= {rare, islet}


def test_the_broad_level_gives_lineages(atlas):
    assert calls(tl.cell_types(atlas, level="broad", copy=True))["CD8-positive T cell"] == "T cell"


def test_each_cluster_gets_one_type(atlas):
    atlas.obs["cluster"] = atlas.obs["truth"].mask(np.arange(480) < 12, "fibroblast")
    tl.cell_types(atlas, groupby="cluster")
    mixed = atlas.obs[atlas.obs["cluster"] == "fibroblast"]
    assert set(mixed["smssvd_cell_type"]) == {"fibroblast"}
    np.testing.assert_allclose(mixed["smssvd_cell_type_confidence"], 80 / 90, atol=0.02)


@pytest.mark.parametrize("layout", ["dense", "h5-csr", "dask-csr"], indirect=True)
def test_a_cell_without_a_read_of_its_markers_is_not_given_the_type(atlas, layout):
    cells, values = np.flatnonzero(atlas.obs["truth"] == "hepatocyte")[:5], atlas.X.copy()
    values[np.ix_(cells, atlas.var_names.isin(markers_of("hepatocyte")))] = 0
    atlas.X = None
    with pytest.warns(UserWarning, match="denoised"):
        assert set(tl.cell_types(atlas, tissue="liver", copy=True).obs["smssvd_cell_type"].iloc[cells]) == {
            "hepatocyte"
        }
    counted = ad.AnnData(
        layout(values), **{name: getattr(atlas, name) for name in ("obs", "var", "obsm", "varm", "uns")}
    )
    tl.cell_types(counted, tissue="liver")
    assert set(counted.obs["smssvd_cell_type"].iloc[cells]) == {"unknown"}
    albumin = get.markers(counted).set_index(["cell_type", "gene"]).loc["hepatocyte", "ALB"]
    real = values[counted.obs["smssvd_cell_type"] == "hepatocyte", atlas.var_names.get_loc("ALB")]
    assert albumin[["mean", "detected"]].tolist() == pytest.approx([real.mean(), (real > 0).mean()], rel=1e-4)


@pytest.mark.parametrize(("factor", "expected"), [(10, "erythrocyte"), (0.6, "unknown")])
def test_a_red_cell_needs_a_share_of_haemoglobin(factor, expected):
    adata = tissue([["T cell"], ["fibroblast"], ["erythrocyte"]] * 80)
    adata.X = np.log1p(np.expm1(adata.X) * np.where(adata.var_names.str.startswith("HB"), factor, 1))
    assert calls(tl.cell_types(tl.smssvd(adata, copy=True), copy=True))["erythrocyte"] == expected


def test_mouse_markers_count_beside_stray_reads_of_human_ones():
    stem = "hematopoietic progenitor cell"
    adata = tissue([["T cell"], ["fibroblast"], ["mine"]] * 80, {"mine": TABLE["mouse_markers"][stem].split(", ")})
    adata.var_names = [*adata.var_names[:-4].str.capitalize(), "Spink2", "Cytl1", "Avp", "Crhbp"]
    assert calls(tl.cell_types(tl.smssvd(adata, copy=True), copy=True))["mine"] == stem


def test_a_tissue_goes_with_the_users_markers(atlas):
    tl.cell_types(atlas, {name: markers_of(name) for name in TYPES[:4]}, tissue="lung")
    assert calls(atlas)["hepatocyte"] == "hepatocyte"


def test_a_misspelt_tissue_in_the_users_table_is_named(atlas):
    mine = pd.DataFrame({"set": "mine", "gene": markers_of("fibroblast"), "tissues": "lungs"})
    with pytest.warns(UserWarning, match="'mine' list unknown tissues"):
        tl.cell_types(atlas, [mine, "built-in"], tissue="lung")


def test_a_type_that_cannot_be_used_is_named(atlas):
    with pytest.warns(UserWarning, match="cannot be used.*'mine'"):
        tl.cell_types(atlas, ["built-in", {"mine": ["CD56", "CD16", "NKG7"]}])


def test_the_markers_behind_a_call_are_shown(atlas, tmp_path):
    tl.cell_types(atlas)
    rows = get.markers(atlas).query("cell_type == 'CD8-positive T cell'").set_index("gene")
    assert rows["marker_of"][["CD8A", "CD3E"]].tolist() == ["CD8-positive T cell", "T cell"]
    assert rows["level"]["CD8A"] > 0.6 > 0.1 > rows["level_elsewhere"]["CD8A"]
    pl.report(atlas, page := tmp_path / "page.html")
    assert "<td>epithelial cell</td>" in page.read_text(encoding="utf-8")


def test_the_command(atlas, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    atlas.write_h5ad("in.h5ad")
    flags = ["--tissue", "liver", "--level", "broad", "--groupby", "truth"]
    assert main(["cell-types", "in.h5ad", "-o", "out.h5ad", "--marker-table", "markers.csv", *flags]) == 0
    expected = tl.cell_types(atlas, tissue="liver", level="broad", groupby="truth", copy=True)
    assert calls(out := ad.read_h5ad("out.h5ad")) == calls(expected)
    assert pd.read_csv("markers.csv")["gene"].tolist() == get.markers(out)["gene"].tolist()
    assert "hepatocyte" in capsys.readouterr().out


def test_says_what_is_wrong(fitted):
    with pytest.raises(ValueError, match=r"Run `tl\.cell_types`"):
        get.markers(fitted)
    with pytest.raises(ValueError, match=r"'lungs' is not known.*lung"):
        tl.cell_types(fitted, tissue="lungs")
    with pytest.raises(ValueError, match="its own ancestor"):
        tl.cell_types(fitted, pd.DataFrame({"set": ["a", "b"], "gene": ["g1", "g2"], "parent": ["b", "a"]}))
    with pytest.warns(UserWarning, match="No type has enough markers.*'g0'.*`gene_symbols`"):
        tl.cell_types(fitted)
    assert get.markers(fitted).empty


def test_a_program_without_famous_genes_is_named_after_its_cells():
    adata = tissue([["T cell"], ["fibroblast"], ["B cell"]] * 100, {"T cell": markers_of("T cell")})
    is_t = (adata.obs["truth"] == "T cell").to_numpy()
    own = np.log1p(np.random.default_rng(1).poisson(np.where(is_t, 9, 0.01)[:, None], (300, 150)))
    adata = tl.smssvd(ad.concat([adata, ad.AnnData(own, adata.obs)], axis=1, merge="first"), normalize=False, copy=True)
    table = get.programs(tl.annotate(adata, copy=True), groupby="truth").set_index("active_in")
    assert table.loc["T cell", ["name", "overlap"]].tolist() == ["T cell", 0]


def test_without_a_tissue_no_organ_is_assumed_and_one_is_suggested(atlas):
    with pytest.warns(UserWarning, match='suggest `tissue="liver"`'):
        tl.cell_types(atlas)
    assert calls(atlas)["hepatocyte"] == "epithelial cell"


@pytest.mark.parametrize(
    ("typed_as", "given", "is_named"), [(None, None, False), ("liver", None, True), (None, "liver", True)]
)
def test_programs_get_an_organs_names_only_with_its_tissue(atlas, typed_as, given, is_named):
    tl.cell_types(atlas, tissue=typed_as)
    tl.annotate(atlas, tissue=given)
    assert ("hepatocyte" in set(get.programs(atlas)["name"])) == is_named


def test_defining_genes_decide_between_look_alikes():
    killer = markers_of("natural killer cell")
    states = {"cytotoxic": [*killer, *markers_of("T cell")[:6]], "young": markers_of("pancreatic PP cell")[1:]}
    kinds = [
        ["T cell"],
        ["natural killer cell"],
        ["cytotoxic"],
        ["endocrine cell", "young"],
        ["endocrine cell", "pancreatic PP cell"],
    ]
    typed = calls(tl.cell_types(tl.smssvd(tissue(kinds * 80, states), copy=True), tissue="pancreas", copy=True))
    assert (typed["cytotoxic"], typed["young"]) == ("T cell", "endocrine cell")
    assert typed["pancreatic PP cell"] == "pancreatic PP cell"


@pytest.mark.parametrize("change", ["mask", "raw", "counts"])
def test_markers_come_from_the_object_whatever_the_run_saw(atlas, change):
    adata, others = ad.AnnData(atlas.X, atlas.obs[["truth"]], atlas.var[[]]), ~atlas.var_names.str.isupper()
    if change == "raw":
        adata.raw = adata
        adata = adata[:, others].copy()
    adata.X = np.expm1(adata.X) * 50 if change == "counts" else adata.X
    tl.smssvd(adata, mask_var=others if change == "mask" else None)
    assert calls(tl.cell_types(adata, copy=True)) == calls(tl.cell_types(atlas, copy=True))


def test_ambient_markers_of_the_commonest_type_do_not_count():
    adata = tissue([["hepatocyte"]] * 360 + [["stranger"], ["fibroblast"]] * 25)
    values = np.expm1(adata.X) * np.where(adata.var_names.isin(markers_of("hepatocyte")), 10, 1)
    adata.X = np.random.default_rng(0).poisson(values + 0.1 * values.mean(axis=0))
    typed = calls(tl.cell_types(tl.smssvd(adata, copy=True), tissue="liver", copy=True))
    assert typed == {"hepatocyte": "hepatocyte", "fibroblast": "fibroblast", "stranger": "unknown"}


def test_a_panel_is_judged_by_the_markers_that_it_has():
    panel = {"inhibitory": ["GAD1"], "star": ["AQP4", "MLC1"], "one shared marker": ["CLU"]}
    adata = tl.smssvd(tissue([[name] for name in panel] * 80, panel), copy=True)
    typed = calls(tl.cell_types(adata, tissue="brain", copy=True))
    assert typed == {"inhibitory": "GABAergic neuron", "star": "astrocyte", "one shared marker": "unknown"}


def test_a_program_is_named_after_a_type_only_if_most_of_its_cells_are_of_it():
    shared = {"shared": markers_of("B cell")[3:], "B cell": markers_of("B cell")[:3]}
    adata = tl.smssvd(
        tissue([["shared", "B cell"], ["fibroblast", "shared"], ["fibroblast"], ["T cell"]] * 80, shared), copy=True
    )
    table = get.programs(tl.annotate(adata, copy=True))
    assert table["name"][["PAX5" in genes[:14] for genes in table["genes"]]].isna().all()


@pytest.mark.parametrize(
    ("genes", "name"),
    [
        ("TRBV2 TRAV3 TRBV4-1 TRAV12-2 TRGV9 TRAJ4", "T cell receptor variable genes"),
        ("Igkv1-110 Ighv1-2 Iglv1 Ighv3-6 Igkv4-1 Ighj2", "B cell receptor variable genes"),
        (" ".join(f"ERCC-{n:05}" for n in range(2, 8)), "spike-ins"),
        ("DCNP1 RP11-291B21.2 Gm1234 AC004540.4 LUMP2 Rps2-ps1", "pseudogenes or predicted genes"),
        ("FABP4 AQP3 DUSP9 MMP7 IGFBP7 CASP1", None),
    ],
)
def test_gene_families_are_named_and_technical(genes, name):
    adata = tissue([["T cell"], ["fibroblast"], ["T cell", "family"]] * 60, {"family": genes.split()})
    adata = tl.smssvd(adata[:, ~adata.var_names.str.startswith("family")], normalize=False, copy=True)
    table = get.programs(tl.annotate(adata, copy=True)).fillna({"name": ""})
    (row,) = table[[own[0] in genes.split() for own in table["genes"]]].itertuples()
    assert (row.name, row.technical) == (name or "", bool(name))


def test_fitting_a_lineage_again_keeps_its_types_and_tissue(atlas):
    tl.cell_types(atlas, tissue="liver")
    lineage = atlas[atlas.obs["smssvd_cell_type"].str.contains("T cell")].copy()
    before = lineage.obs["smssvd_cell_type"].copy()
    tl.smssvd(lineage)
    assert lineage.obs["smssvd_cell_type"].equals(before)
    assert lineage.uns["smssvd"]["tissues"] == "liver"


def test_a_few_cells_are_not_outvoted_by_their_neighbours():
    adata = tissue([["T cell"], ["fibroblast"]] * 150 + [["mast cell"]] * 3)
    tl.smssvd(adata, mask_var=~adata.var_names.isin(markers_of("mast cell")))
    assert set(tl.cell_types(adata, copy=True).obs["smssvd_cell_type"].iloc[-3:]) == {"mast cell"}


def test_a_cell_that_fails_its_best_type_does_not_fall_to_a_faint_one():
    odd = [*markers_of("fibroblast"), "EPCAM", *markers_of("mast cell")[:2]]
    adata = tl.smssvd(tissue([["odd"], ["fibroblast"], ["mast cell"]] * 80, {"odd": odd}), copy=True)
    assert calls(tl.cell_types(adata, copy=True))["odd"] in {"unknown", "epithelial cell"}


def with_lower(adata, truth, genes, factor):
    values = np.expm1(adata.X)
    values[np.ix_(adata.obs["truth"] == truth, adata.var_names.isin(genes))] *= factor
    return ad.AnnData(np.random.default_rng(0).poisson(values), adata.obs, adata.var)


def test_activated_cells_keep_their_type_with_less_of_its_defining_genes():
    adata = tissue([["T cell"], ["fibroblast"], ["T cell", "activated"]] * 80)
    adata = tl.smssvd(with_lower(adata, "activated", ["CD3D", "CD3G", "TRAC"], 0.16), copy=True)
    names = tl.cell_types(adata, copy=True).obs.query("truth == 'activated'")["smssvd_cell_type"]
    assert (names == "T cell").mean() > 0.6


def test_a_doublet_of_unrelated_types_is_unknown():
    kinds = [["T cell"], ["fibroblast"], ["endothelial cell"], ["fibroblast", "endothelial cell", "doublet"]]
    adata = tl.smssvd(with_lower(tissue(kinds * 80), "doublet", markers_of("fibroblast"), 0.75), copy=True)
    assert calls(tl.cell_types(adata, copy=True))["doublet"] == "unknown"


def test_a_dendritic_cell_with_many_markers_of_monocytes_keeps_its_type():
    dendritic = "conventional dendritic cell"
    states = {"shared": [*markers_of("monocyte")[:7], "LAMP3"]}
    adata = tl.smssvd(tissue([["T cell"], ["monocyte"], ["shared", dendritic]] * 80, states), copy=True)
    assert calls(tl.cell_types(adata, copy=True))[dendritic].endswith("dendritic cell")
