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
    assert [label.get_text() for label in ax.get_yticklabels()] == get.scores(adata).columns.tolist()
    assert [label.get_text() for label in ax.get_xticklabels()] == adata.obs["type"].cat.categories.tolist()
    dots = ax.collections[0]
    sizes = dots.get_sizes()[np.lexsort(np.asarray(dots.get_offsets()).T)].reshape(-1, 6)
    shared = sizes.min(axis=1) > 0.2 * sizes.max(axis=1)
    assert np.flatnonzero(shared).tolist() == [
        np.corrcoef(adata.obs["active"], adata.obsm["X_smssvd"].T)[0, 1:].argmax()
    ]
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
