"""The map of the programs."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest

from helpers import counts, log_normalize
from smssvd_sc import get, pl, tl
from smssvd_sc._cli import main

CELL = np.arange(1500)
TYPE = CELL % 3
CELLS_OF = {"type": TYPE == 0, "other": TYPE == 1, "third": TYPE == 2, "sub": (TYPE == 0) & (CELL % 4 == 0)}
CELLS_OF["crossing"] = CELL % 5 == 0


@pytest.fixture(scope="module")
def _planted():
    """Three types, a sub-state of the first, and a state in a fifth of all cells. Each has 20 genes."""
    rng = np.random.default_rng(0)
    rates = np.tile(np.r_[np.full(100, 0.15), rng.lognormal(-0.5, 0.5, 500)], (1500, 1))
    for number, cells in enumerate(CELLS_OF.values()):
        rates[cells, 20 * number : 20 * number + 20] *= 15
    adata = ad.AnnData(log_normalize(rng.poisson(rates)), {"type": TYPE.astype(str)})
    adata.var_names = [f"{name}{gene}" for name in CELLS_OF for gene in range(20)] + [f"g{j}" for j in range(500)]
    return tl.smssvd(adata, copy=True)


@pytest.fixture
def planted(_planted):
    return _planted.copy()


def by_name(adata, **options):
    table = get.programs(adata, **options).reset_index()
    return table.set_axis([genes[0].rstrip("0123456789") for genes in table["genes"]])


def parents(adata):
    table = by_name(adata)
    return {child: table.index[parent] for child, parent in table["parent"].dropna().items()}


def test_a_sub_state_lies_under_its_type_and_a_crossing_state_is_a_root(planted):
    assert set(by_name(planted).index) == set(CELLS_OF)
    assert parents(planted) == {"sub": "type"}
    assert parents(planted[:0, 50:].copy()) == {"sub": "type"}


def test_a_child_of_a_named_type_is_its_state(planted):
    tl.annotate(planted, {"endothelial cell": [f"type{gene}" for gene in range(20)]})
    row = by_name(planted).loc["sub"]
    assert (pd.isna(row["name"]), row["state_of"]) == (True, "endothelial cell")
    assert "endothelial cell state (sub" in get.activity(planted, row["program"]).columns[0]


def test_a_named_state_is_no_parent(planted):
    genes = by_name(planted)["genes"]["type"]
    planted.var_names = planted.var_names.to_series().replace(
        genes[:6], ["ISG15", "MX1", "IFI6", "IFIT1", "IFIT3", "OAS1"]
    )
    tl.annotate(planted)
    assert "interferon" in set(get.programs(planted)["name"])
    assert not parents(planted)


def test_the_fold_change_is_that_of_the_unlogged_top_genes(planted):
    active = get.activity(planted, active=True).to_numpy()
    for row in get.programs(planted).itertuples():
        sums, cells = np.expm1(planted[:, row.genes[:10]].X).sum(axis=1), active[:, row.Index]
        assert row.fold_change == pytest.approx(sums[cells].mean() / sums[~cells].mean(), rel=1e-4)


def test_active_in_names_the_group_with_most_of_the_cells(planted):
    assert "active_in" not in get.programs(planted)
    table = by_name(planted, groupby="type")
    assert table["active_in"][["type", "other", "sub"]].tolist() == ["0", "1", "0"]
    assert table["active_in_share"]["sub"] > 0.95 > 0.4 > table["active_in_share"]["crossing"]
    tl.cell_types(planted, {name: [f"{name}{gene}" for gene in range(8)] for name in ("type", "other", "third")})
    assert by_name(planted)["active_in"]["sub"] == "type"


def test_a_row_that_only_follows_depth_is_technical():
    rng, raw = np.random.default_rng(0), counts(900, 600)[0]
    faint = rng.poisson(0.3 * rng.uniform(0.5, 1.5, (900, 1)), (900, 1500))
    values = np.hstack([log_normalize(raw), 0.9 * np.log1p(faint)])
    table = get.programs(tl.smssvd(ad.AnnData(values), copy=True))
    is_depth = table["genes"].map(lambda genes: int(genes[0]) >= 600)
    assert is_depth.any()
    assert table["technical"].tolist() == is_depth.tolist()


def test_the_picture_has_each_program_once_with_children_below_their_parent(planted):
    planted.var_names = "$_" + planted.var_names
    ax = pl.tree(planted, groupby="type", show=False)
    ax.figure.canvas.draw()
    place = {text.get_text().partition(":")[0]: text.get_position() for text in ax.texts if ": $_" in text.get_text()}
    number = by_name(planted)["program"].astype(str)
    (x, y), (child_x, child_y) = place[number["$_type"]], place[number["$_sub"]]
    assert len(place) == 5
    assert x < child_x
    assert y < child_y < place[number["$_crossing"]][1]


def test_the_command_writes_the_table_and_the_picture(planted, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    planted.write_h5ad("in.h5ad")
    assert main(["programs", "in.h5ad", "-o", "out.tsv", "--groupby", "type", "--figure", "map.png"]) == 0
    written, expected = pd.read_csv("out.tsv", sep="\t"), get.programs(planted)
    assert written["parent"].fillna(-1).tolist() == expected["parent"].fillna(-1).tolist()
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


def map_of(groups, **rates):
    """Fit 1,500 cells in which each named set of 20 genes has these rates, and return the programs' parents."""
    rng = np.random.default_rng(0)
    own = [np.broadcast_to(np.reshape(rate, (1500, -1)), (1500, 20)) for rate in rates.values()]
    background = np.tile(rng.lognormal(-0.5, 0.5, 500), (1500, 1))
    adata = ad.AnnData(log_normalize(rng.poisson(np.hstack([*own, background]))))
    adata.var_names = [f"{name}{gene}" for name in rates for gene in range(20)] + [f"g{j}" for j in range(500)]
    tl.smssvd(adata)
    assert set(by_name(adata).index) >= set(rates)
    if groups:
        tl.annotate(adata, names={int(by_name(adata)["program"][own]): name for own, name in groups.items()})
    return parents(adata)


def rate_in(cells):
    return np.where(cells, 2.5, 0.1)


def test_cells_that_share_a_few_genes_of_a_type_do_not_lie_under_it():
    """Platelets have much CCL5, which makes the program of T cells active in them."""
    is_guest, type_rates = CELL % 30 == 1, np.tile(rate_in(TYPE == 0)[:, None], 20)
    type_rates[:, :4] *= np.where(TYPE == 0, 3, np.where(is_guest, 200, 1))[:, None]
    assert map_of({}, type=type_rates, other=rate_in(TYPE == 2), guest=rate_in(is_guest)) == {}


def test_a_state_that_crosses_two_types_is_no_parent():
    crossing, sub = (CELL % 4 == 0) & (TYPE < 2), (CELL % 12 == 0) & (CELL < 600)
    cells = {"type": TYPE == 0, "other": TYPE == 1, "third": TYPE == 2, "crossing": crossing, "sub": sub}
    assert map_of({}, **{name: rate_in(own) for name, own in cells.items()}) == {"sub": "type"}


def test_an_unnamed_program_that_spans_two_lineages_is_no_parent():
    cells = {"shared": CELL % 6 < 3, "one": CELL % 6 == 0, "other": CELL % 6 == 1, "third": CELL % 6 == 3}
    rates = {name: rate_in(own) for name, own in cells.items()}
    assert map_of({"one": "T cell", "other": "T cell"}, **rates) == {"one": "shared", "other": "shared"}
    assert map_of({"one": "T cell", "other": "fibroblast"}, **rates) == {}


@pytest.mark.parametrize("base", [2, 10])
def test_the_fold_change_does_not_depend_on_the_base_of_the_logarithm(planted, base):
    other = tl.smssvd(ad.AnnData(planted.X / np.log(base)), copy=True)
    np.testing.assert_allclose(get.programs(other)["fold_change"], get.programs(planted)["fold_change"], rtol=1e-3)


@pytest.mark.parametrize(("name", "expected"), [("CD8-positive T cell", {"sub": "type"}), ("B cell", {})])
def test_a_known_type_lies_only_under_its_own_lineage(planted, name, expected):
    number = by_name(planted)["program"]
    tl.annotate(planted, names={int(number["type"]): "T cell", int(number["sub"]): name})
    assert parents(planted) == expected
