import anndata as ad
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from helpers import batched, keys_of
from smssvd_sc import get, pl, tl

PLOTS = [
    pl.projection_score,
    pl.biplot,
    pl.overview,
    lambda adata, **options: pl.loadings(adata, 0, **options),
    lambda adata, **options: pl.embedding(adata, "smssvd", get.signals(adata).index[-1], **options),
]

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning", "ignore::DeprecationWarning")


@pytest.mark.parametrize("plot", PLOTS)
def test_draws_on_the_given_axes_and_keeps_names_as_text(fitted, plot):
    fitted.var_names = [rf"$\nope{{{j}$" for j in range(300)]
    before, (figure, ax) = keys_of(fitted), plt.subplots()
    assert plot(fitted, ax=ax, show=False) is ax
    figure.canvas.draw()  # raises if a name is parsed as a formula
    assert plt.get_fignums() == [figure.number]
    assert keys_of(fitted) == before


@pytest.mark.parametrize("plot", PLOTS)
def test_shows_once_and_works_on_a_subset(fitted, plot, monkeypatch):
    shown = []
    monkeypatch.setattr(plt, "show", lambda: shown.append(plt.gcf().canvas.draw()))
    assert plot(fitted[:50, ::2], show=True) is None
    assert len(shown) == 1


def test_the_star_marks_the_chosen_subset(adata):
    tl.smssvd(adata, 3, flavor="paper")
    ax = pl.projection_score(adata, show=False)
    column, n_dims = ax.lines[0].get_xydata()[0].astype(int)
    scores = ax.images[0].get_array()
    assert scores[n_dims - 1, column] == scores.max() == adata.uns["smssvd"]["signals"]["projection_score"][0]


@pytest.mark.parametrize("color", [None, "type", "g3"])
def test_the_biplot_separates_selected_genes(fitted, color):
    ax = pl.biplot(fitted, color=color, show=False)
    n_selected = fitted.uns["smssvd"]["signals"]["n_genes"][0]
    assert [len(points.get_offsets()) for points in ax.collections[-2:]] == [300 - n_selected, n_selected]
    assert len(ax.collections[0].get_offsets()) == 240
    assert "type_colors" not in fitted.uns


def test_loadings_has_a_panel_for_each_signal(fitted):
    panels, table = pl.loadings(fitted, n_genes=6, show=False), get.signals(fitted)
    shapes = list(zip(table["n_genes"].clip(upper=6), table["n_dims"], strict=True))
    assert [ax.images[0].get_array().shape for ax in panels] == shapes


def test_the_overview_has_a_segment_for_each_component(fitted):
    widths = [bar.get_width() for bar in pl.overview(fitted, show=False).patches]
    np.testing.assert_allclose(widths, fitted.uns["smssvd"]["variance_ratio"])


def test_embedding_titles_a_panel_for_each_component_and_colours_it_by_the_score(fitted):
    fitted.obsm["spatial"], fitted.var["symbol"] = np.arange(480).reshape(240, 2), fitted.var_names.str.upper()
    panels, scores = (
        pl.embedding(fitted, "spatial", gene_symbols="symbol", show=False),
        get.scores(fitted, gene_symbols="symbol"),
    )
    assert [ax.get_title() for ax in panels] == scores.columns.tolist()
    points = panels[1].collections[0]
    cells = np.asarray(points.get_offsets()[:, 0] // 2, int)
    assert np.corrcoef(points.get_array(), scores.iloc[cells, 1])[0, 1] > 0.9999


def test_the_dotplot_tells_identity_from_activity_and_keeps_names_as_text():
    types = np.arange(600) % 6
    adata = tl.smssvd(batched(types, np.zeros(600, int)), copy=True)
    adata.var_names, adata.obs["type"] = [f"${j}^$" for j in range(400)], pd.Categorical([f"$_{k}_$" for k in types])
    before, ax = keys_of(adata), pl.dotplot(adata, "type", show=False)
    ax.figure.canvas.draw()
    rows = get.scores(adata).columns.get_indexer(texts(ax.get_yticklabels()))
    assert sorted(rows) == list(range(adata.obsm["X_smssvd"].shape[1]))
    assert sorted(texts(ax.get_xticklabels())) == adata.obs["type"].cat.categories.tolist()
    dots = ax.collections[0]
    sizes = dots.get_sizes()[np.lexsort(np.asarray(dots.get_offsets()).T)].reshape(-1, 6)
    shared = sizes.min(axis=1) > 0.2 * sizes.max(axis=1)
    assert rows[shared].tolist() == [np.corrcoef(adata.obs["active"], adata.obsm["X_smssvd"].T)[0, 1:].argmax()]
    assert keys_of(adata) == before


def test_bad_requests_open_no_figure(fitted):
    with pytest.raises(ValueError, match="no signal 7"):
        pl.projection_score(fitted, 7)
    with pytest.raises(KeyError, match="neither"):
        pl.biplot(fitted, color="nope")
    with pytest.raises(ValueError, match="from 0 to 4"):
        pl.biplot(fitted, components=(0, 5))
    with pytest.raises(KeyError, match="no embedding 'umap'"):
        pl.embedding(fitted)
    with pytest.raises(KeyError, match="no column 'nope'"):
        pl.dotplot(fitted, "nope")
    assert not plt.get_fignums()


def test_the_dotplot_has_room_for_long_names(fitted):
    fitted.var_names = fitted.var_names + "_with_a_very_long_name"
    figure = pl.dotplot(fitted, "type", show=False).figure
    drawn = figure.get_tightbbox()
    assert figure.bbox_inches.contains(*drawn.p0)
    assert figure.bbox_inches.contains(*drawn.p1)


def test_a_signal_that_half_of_all_cells_have_is_a_row_of_dots():
    rng, types = np.random.default_rng(0), np.arange(300) % 3
    values = rng.standard_normal((300, 200))
    values[:150, :30] += 4
    adata = tl.smssvd(ad.AnnData(values, obs={"type": types.astype(str)}), copy=True)
    half, everyone = (
        pl.dotplot(adata, "type", 0, show=False, **cutoff).collections[0].get_sizes()
        for cutoff in ({}, {"expression_cutoff": -10})
    )
    np.testing.assert_allclose(half / everyone, 0.5**1.5, rtol=0.01)


@pytest.fixture
def placed(fitted):
    fitted.obsm["X_umap"] = fitted.obsm["spatial"] = np.random.default_rng(0).normal(size=(240, 2))
    fitted.obs["arm"] = np.array(["x", "y"])[np.arange(240) // 120]
    return fitted


def texts(labels):
    return [label.get_text() for label in labels]


def test_a_subset_keeps_the_levels_of_the_run(placed):
    signal = int(get.scores(placed)[placed.obs["type"] == "0"].mean().to_numpy().argmax())
    signal = placed.uns["smssvd"]["component_signal"][signal]
    whole, part = (pl.dotplot(own, "type", signal, show=False).collections[0] for own in (placed, placed[::3]))
    assert sorted(part.get_sizes()) == sorted(whole.get_sizes()[np.asarray(whole.get_offsets())[:, 0] < 1])
    assert part.get_sizes().max() > 0
    colors = (
        np.ravel(pl.embedding(own, "umap", signal, show=False))[0].collections[0].get_array()
        for own in (placed, placed[::3])
    )
    assert set(np.round(next(colors), 4)) >= set(np.round(next(colors), 4))


@pytest.mark.parametrize("plot", [pl.embedding, lambda adata, **options: pl.dotplot(adata, "type", **options)])
def test_save_writes_the_finished_picture(placed, plot, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with plt.rc_context({"svg.fonttype": "none"}):
        plot(placed, save="_x.svg", show=False)
    (picture,) = (path.read_text() for path in tmp_path.rglob("*_x.svg"))
    assert all(label in picture for label in get.scores(placed).columns)


def test_embedding_passes_options_on(placed):
    placed.obs["arm_x"] = placed.obs["arm"] == "x"
    first, second = pl.embedding(placed, programs=[0, 1], title=["a", "b"], vmax=[2, 3], mask_obs="arm_x", show=False)
    assert (first.get_title(), second.get_title()) == ("a", "b")
    assert (first.collections[0].norm.vmax, second.collections[0].norm.vmax) == (2, 3)
    assert np.ma.count(first.collections[0].get_array()) == 120
    assert pl.embedding(placed, return_fig=True) is plt.gcf()
    assert pl.embedding(placed, "spatial", programs=0, show=False).yaxis_inverted()
    assert not first.yaxis_inverted()


def test_dotplot_passes_options_on(placed):
    ax = pl.dotplot(placed, "type", categories_order=["2", "0", "1"], title="Mine", show=False)
    assert texts(ax.get_xticklabels()) == ["2", "0", "1"]
    assert "Mine" in [own.get_title() for own in ax.figure.axes]
    assert {"0_x", "0_y", "1_x"} < set(texts(pl.dotplot(placed, ["type", "arm"], show=False).get_xticklabels()))
    assert sorted(texts(pl.dotplot(placed, "type", dendrogram=True, show=False).get_xticklabels())) == ["0", "1", "2"]
    lazy = pl.dotplot(placed, "type", return_fig=True, swap_axes=False).add_totals()
    assert set(texts(lazy.get_axes()["mainplot_ax"].get_xticklabels())) == set(get.scores(placed))


@pytest.mark.parametrize(
    ("plot", "options"),
    [
        (pl.embedding, {"color": "type"}),
        (pl.embedding, {"edges": True}),
        (pl.embedding, {"projection": "3d"}),
        (pl.embedding, {"title": ["a", "b"]}),
        (pl.dotplot, {"groupby": "type", "layer": "counts"}),
        (pl.dotplot, {"groupby": "type", "dendrogram": "stored"}),
        (pl.dotplot, {"groupby": "type", "categories_order": ["0"]}),
    ],
)
def test_options_that_cannot_work_are_refused(placed, plot, options):
    with pytest.raises(ValueError, match=[*options][-1]):
        plot(placed, **options)
    assert not plt.get_fignums()
